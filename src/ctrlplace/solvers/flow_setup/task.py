"""One decision: the sites and assignment with the least flow setup time plus cost of change.

A controller is a slot from 0 to k - 1, which it keeps when it moves. Sites are positions in
`rules.candidates`, and switches positions in `network.switches`.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import Shares
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.solvers.flow_setup.change import Layout, Prices
from ctrlplace.solvers.flow_setup.min_cut import Arcs, arcs_of
from ctrlplace.units import loose


class Costs(NamedTuple):
    """A task as the kernels take it. The mean path latency is left out."""

    latency: Floats
    """From each site to each switch."""
    start: Floats
    """Twice the share of the flows that start at each switch."""
    arcs: Arcs
    inflow: Floats
    """Twice the share of the flows that come from the arc's other end."""
    home: Ints
    """Each switch's slot in the last plan, or -1."""
    origin: Ints
    """Each slot's site in the last plan, or -1."""
    pinned: Bools
    """The slots that may not move."""
    move_cost: float
    reassign_cost: float
    most_moves: int
    most_switches: int
    radius: float
    penalty: float
    """What a broken rule adds: more than any plan costs that keeps them all."""


@dataclass(frozen=True, eq=False)
class Task:
    """Each of the rules' requirements must have rows in `mip.metrics`."""

    context: Context
    rules: Rules
    k: int
    shares: Shares
    seed: int = 0
    last: Layout | None = None
    prices: Prices = field(default_factory=Prices)
    """They count only where there is a last plan."""

    @cached_property
    def costs(self) -> Costs:
        rules, k, count = self.rules, self.k, len(self.shares.start)
        latency = np.ascontiguousarray(self.context.latency(rules.candidates))
        arcs, passing = arcs_of(self.shares)
        worst = float(latency.max()) * 2 * (self.shares.start.sum() + passing.sum())
        if self.last is None:
            home, origin, prices = np.full(count, -1), np.full(k, -1), Prices()
            origin[: len(rules.keep)] = rules.kept
            pinned = origin >= 0
        else:
            home, origin, prices = self.last.slot, self.positions(self.last.sites), self.prices
            pinned = np.isin(self.last.sites, rules.keep)
        move_cost, reassign_cost = prices.move, prices.reassign
        if self.may_stay:  # past this a change is ruled out, and a higher price only costs digits
            move_cost, reassign_cost = (min(p, 2 * worst or 1.0) for p in prices[:2])
        radius = rules.limit("max-latency")
        return Costs(
            latency,
            2 * self.shares.start,
            arcs,
            2 * passing,
            home,
            origin,
            pinned,
            float(move_cost),
            float(reassign_cost),
            k if prices.most_moves is None else min(k, prices.most_moves),
            min(count, rules.max_switches or count),
            math.inf if radius is None else loose(radius),
            float(2 * (worst + k * move_cost + count * reassign_cost)) or 1.0,
        )

    @cached_property
    def may_stay(self) -> bool:
        """Whether there is a last plan that keeps the rules."""
        return (
            self.last is not None
            and self.rules.broken_by(self.context, self.last.placement) is None
        )

    @property
    def has_other_rules(self) -> bool:
        """Whether some rule is not in `costs`, and so only a program can keep it."""
        return bool(self.rules.names - {"max-latency", "max-switches", "nearest"})

    @property
    def tells_apart(self) -> bool:
        """Whether it matters which controller goes to a site."""
        return self.costs.reassign_cost > 0 and self.k > 1

    def positions(self, nodes: Ints) -> Ints:
        """The nodes as sites, with -1 for one that is no candidate."""
        position = np.full(len(self.context.network), -1)
        position[self.rules.candidates] = np.arange(len(self.rules.candidates))
        return position[nodes]

    def slotted(self, sites: Ints) -> Ints:
        """The k distinct `sites` by slot: each slot gets its origin where it can."""
        origin = self.costs.origin
        slots = np.where(np.isin(origin, sites), origin, -1)
        slots[slots < 0] = np.setdiff1d(sites, origin)
        return slots
