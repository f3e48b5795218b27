"""The search for the cheapest, or the fewest, sites that outlast the failure of any one.

It keeps the limits of each switch and each controller, and no other rule. See `resiting`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.draws import seeded
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing import pairing, resiting
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.queueing.reach import Reach, joined, list_pairs

_FIRST_WORK, _WORK = 20_000, 50_000
"""For each switch."""
_STAGES = 20
_MANY = 2_000
"""Controllers, past which one search at a time takes memory enough."""


class Found(NamedTuple):
    choice: Ints
    """Each site's kind of server, or -1."""
    plan: Placement | None = None


class Standby:
    def __init__(
        self,
        instance: Instance,
        reaches: Sequence[Reach],
        cost: Floats,
        reduced_cost: Floats,
        counts: tuple[int, int],
        budget: Budget,
    ) -> None:
        """`reaches` has each kind's pairs after a failure, and `counts` the fewest and most sites.

        The costs are by site and kind. Where the reduced one is infinite, the offer is left out.
        """
        self._instance, self._budget, self._counts = instance, budget, counts
        site, self._kind = np.nonzero(np.isfinite(reduced_cost))
        reach, self._unit = joined(reaches, site, self._kind), float(instance.rates.mean()) or 1.0
        self._offers = resiting.Offers(
            reach._replace(cap=reach.cap / self._unit),
            instance.usable[site.repeat(np.diff(reach.first)), reach.switch],
            site.copy(),
            cost[site, self._kind],
            reduced_cost[site, self._kind],
            instance.fixed[site],
            counts[0],
        )

    def first(self, choice: Ints, effort: int = 1) -> Found | None:
        """Any plan, by adding sites to `choice`."""
        offers, count = self._offers, max(self._counts[0], int((choice >= 0).sum()))
        work, flag = _FIRST_WORK * effort * len(self._instance.rates), self._budget.flag
        while np.diff(offers.reach.first_site).min() >= 2 and not self._budget.expired:
            seats, pairs = self._state(Found(choice), 2 * count, effort)
            pace = resiting.Pace(0.0, 0.0, 0.0, np.inf, _steps(pairs, count))
            resiting.search(offers, seats, pairs, pace, 0.0, work, flag)
            found = self._found(seats, pairs.at)
            if seats.least[0] < np.inf:
                return found
            if (seats.offer < 0).any() or (count := len(seats.offer)) == self._counts[1]:
                break
            choice = found.choice
        return None

    def better(self, start: Found, enough: float, effort: float, stream: int) -> list[Found]:
        """What two searches find from a plan, each until it costs no more than `enough`."""
        count, offers = int((start.choice >= 0).sum()), self._offers

        def search(number: int) -> Found:
            seats, pairs = self._state(start, count + count // 5, 2 * stream + number)
            cost = offers.cost[start.choice[offers.site] == self._kind].sum()
            least = 0.4 * len(pairs.rate) / (cost or 1.0)  # a controller is worth 0.4 of its domain
            thrift = 2 * least
            work = int(_WORK * effort * len(pairs.rate) / _STAGES)
            for faults, luck in np.geomspace([max(1, 0.06 * count), 4], [0.3, 0.5], _STAGES):
                pace = resiting.Pace(least, faults, luck, float(enough), _steps(pairs, count))
                thrift = resiting.search(
                    offers, seats, pairs, pace, thrift, work, self._budget.flag
                )
            if seats.least[0] == np.inf:
                return start
            best = seats._replace(offer=seats.saved_offer[resiting.BEST])
            return self._found(best, seats.saved_at[resiting.BEST])

        return self._budget.map(search, range(1 if count > _MANY else 2))

    def _found(self, seats: resiting.Seats, at: Ints) -> Found:
        choice, taken = np.full(self._instance.site_count, -1), seats.offer[seats.offer >= 0]
        choice[self._offers.site[taken]] = self._kind[taken]
        nodes = self._instance.rules.candidates
        own, backup = np.split(nodes[self._offers.site[seats.offer[at]]], 2)
        return Found(choice, Placement(nodes[choice >= 0], own, backup))

    def _state(self, start: Found, slots: int, stream: int) -> tuple[resiting.Seats, pairing.Pairs]:
        instance, offers, level = self._instance, self._offers, resiting.TRIAL
        slots, switches = min(slots + 3, self._counts[1]), len(instance.rates)
        pairs = pairing.unpaired(
            instance.rates / self._unit,
            instance.most,
            slots,
            min(slots, int(np.diff(offers.reach.first_site).max())),
            seeded(instance.seed, stream),
        )
        seats = resiting.Seats(
            offer=np.full(slots, -1),
            slot=np.full(instance.site_count, -1),
            saved_offer=np.full((2, slots), -1),
            saved_at=np.full((2, 2 * switches), -1),
            least=np.full(1, np.inf),
            reached=np.full(switches, -1),
        )
        taken = np.flatnonzero(start.choice[offers.site] == self._kind)
        seats.saved_offer[level, : len(taken)] = taken
        if (plan := start.plan) is not None and plan.backup is not None:
            homes = np.append(plan.assignment, plan.backup)
            seats.saved_at[level] = np.searchsorted(plan.controllers, homes)
        return seats, pairs


def _steps(pairs: pairing.Pairs, count: int) -> int:
    """A move disturbs about one domain."""
    return 4 + len(pairs.rate) // count // 8


class Fewest:
    """The same search, for the number of controllers."""

    def __init__(self, instance: Instance, best: Best, budget: Budget) -> None:
        self._instance, self._best, sites = instance, best, instance.site_count
        self.reach, ones = list_pairs(instance.in_failure, budget, times=2), np.ones((sites, 1))
        counts = int(min(counting_bound(instance), sites)), sites
        self._standby = Standby(instance, [self.reach], ones, ones, counts, budget)

    def _choice(self, nodes: Ints) -> Ints:
        return np.where(np.isin(self._instance.rules.candidates, nodes), 0, -1)

    def grow(self, nodes: Ints, effort: int = 1) -> None:
        """Offer a plan that starts from these nodes, of which the kept are some."""
        if found := self._standby.first(self._choice(nodes), effort):
            self._best.offer(found.plan)

    def shrink(self, effort: float, stream: int) -> None:
        if (plan := self._best.plan) is not None:
            start = Found(self._choice(plan.controllers), plan)
            for found in self._standby.better(start, self._best.bound, effort, stream):
                self._best.offer(found.plan, on_tie=True)
