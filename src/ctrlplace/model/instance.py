"""A view of a problem as arrays. Rows are positions among the candidates, and columns switches."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import loose

_BLOCK = 1 << 20
_HELD = {"capacity", "max-switches", "max-latency", "intact max-latency", "max-response", "pairs"}
TAKES = frozenset({*_HELD, "avg-response", "survive"})
"""The rules that the arrays state in full."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Its limits are those while nothing is down. `in_failure` has those of the other cases."""

    context: Context
    rules: Rules
    seed: int = 0

    @property
    def limit(self) -> float:
        """On each switch's response time."""
        return self.rules.most("max-response")

    @property
    def mean(self) -> float:
        """On the mean response time."""
        return self.rules.most("avg-response")

    @property
    def radius(self) -> float:
        """On each switch's `latency`."""
        return self.rules.radius(self.context)

    @property
    def survive(self) -> bool:
        return self.rules.survive

    @cached_property
    def latency(self) -> Floats:
        return np.ascontiguousarray(self.context.reach(self.rules.candidates))

    @cached_property
    def rates(self) -> Floats:
        """Without a queue each switch counts 1, and `capacity` is more than all of them."""
        context = self.context
        return context.rates if context.has_queue else np.ones(len(context.network.switches))

    @cached_property
    def capacity(self) -> Floats:
        candidates = self.rules.candidates
        if not self.context.has_queue:
            return np.full(len(candidates), len(self.rates) + 1.0)
        return self.context.capacities[candidates]

    @cached_property
    def fixed(self) -> Bools:
        """Whether each site must be open, by `keep`."""
        return np.isin(self.rules.candidates, self.rules.keep)

    @property
    def site_count(self) -> int:
        return len(self.rules.candidates)

    @cached_property
    def grain(self) -> float:
        return queue.rate_grain(self.rates)

    @property
    def trips(self) -> float:
        return float(queue.trips(self.context.settings))

    @property
    def wait(self) -> float:
        """The time in a queue is this over the spare capacity."""
        timed = self.context.has_queue and self.context.network.unit == "ms"
        return queue.wait_factor(self.context.settings) if timed else 0.0

    @property
    def most(self) -> int:
        """The most switches at one controller."""
        return min(self.rules.max_switches or len(self.rates), len(self.rates))

    def reseeded(self, effort: int) -> "Instance":
        """For a later round of stages, which would otherwise retrace the first."""
        return self if effort == 1 else dataclasses.replace(self, seed=self.seed + effort)

    def under(self, rules: Rules) -> "Instance":
        """Itself, with its tables, where these are its own rules."""
        own = self.rules
        alike = rules.candidates is own.candidates and np.array_equal(rules.keep, own.keep)
        if alike and (rules.constraints, rules.survives) == (own.constraints, own.survives):
            return self
        return dataclasses.replace(self, rules=rules)

    def within(self, metric: Metric, level: float) -> "Instance":
        """With one more limit, which holds while nothing is down."""
        return self.under(self.rules.requiring(metric, level))

    @property
    def others(self) -> frozenset[str]:
        """The names of the rules that the arrays leave out."""
        return self.rules.names - TAKES

    @cached_property
    def taken(self) -> "Instance":
        """Without those."""
        return self.under(self.rules.where(lambda rule: self.rules.name_of(rule) in TAKES))

    @cached_property
    def unbounded(self) -> "Instance":
        """Without `mean`."""
        return self.under(self.rules.without(["avg-response"]))

    @cached_property
    def running(self) -> "Instance":
        """Without `survive`."""
        return self.under(self.rules.without(["survive"]))

    @property
    def plain(self) -> "Instance":
        """With only the limits on each switch and each controller, while nothing is down."""
        return self.running.taken.unbounded

    @property
    def for_each(self) -> "Instance":
        """`plain`, with the bound on the mean held by each switch."""
        return self.plain.within(METRICS["max-response"], self.mean)

    @cached_property
    def in_failure(self) -> "Instance":
        """What the controllers that are left must keep, once one has failed."""
        return self.under(self.rules.in_failure)

    @property
    def unrestricted(self) -> bool:
        """Whether `in_failure` drops no rule."""
        return not self.fixed.any() and all(rule.outlasts for rule in self.rules.constraints)

    def caps(self, sites: Ints | slice | int, switches: Ints | None = None) -> Floats:
        """For each site and switch, the most load that the site can carry with that switch.

        A pair can be used where this is at least the switch's own rate.
        """
        pairs = (sites,) if switches is None else (np.asarray(sites)[..., None], switches)
        latency = self.latency[pairs]
        capacity = np.asarray(self.capacity[sites])[..., None]
        caps = queue.load_limits(capacity, self.trips * latency, self.wait, self.limit)
        caps[latency > loose(self.radius)] = -1.0
        return queue.reachable_loads(caps, self.grain)

    def blocks(self) -> list[slice]:
        """The sites in slices, so that a table of one slice is small."""
        sites, step = len(self.capacity), max(1, _BLOCK // len(self.rates))
        return [slice(first, min(first + step, sites)) for first in range(0, sites, step)]

    @cached_property
    def _surveyed(self) -> tuple[Bools, Floats]:
        usable, top = np.empty(self.latency.shape, bool), np.empty(len(self.capacity))
        for block in self.blocks():
            caps = self.caps(block)
            usable[block] = caps >= self.rates
            top[block] = (caps * usable[block]).max(axis=1).clip(min=0.0)
        return usable, top

    @property
    def usable(self) -> Bools:
        """The pairs that keep the limits with no other load."""
        return self._surveyed[0]

    @property
    def most_loads(self) -> Floats:
        """No site carries more than this, even after a failure."""
        return (self.in_failure if self.survive else self)._surveyed[1]

    def rows(self, nodes: Ints) -> Ints:
        return np.searchsorted(self.rules.candidates, nodes)

    def placement(self, owner: Ints, backup: Ints | None = None) -> Placement:
        """Each switch on the site `owner`. The controllers are the sites in use, and the kept."""
        nodes = self.rules.candidates
        used = np.concatenate(
            [self.rules.keep, nodes[owner], [] if backup is None else nodes[backup]]
        )
        controllers = np.unique(used).astype(np.int64)
        return Placement(controllers, nodes[owner], None if backup is None else nodes[backup])

    def holds(self, placement: Placement) -> bool:
        """Whether it keeps all the rules, by the metrics' own definitions."""
        return self.rules.broken_by(self.context, placement) is None
