"""The choices that were tried, the best sets of sites among them, and what is proven of the rest.

A set's best mean lies between its `floor` and its plan's. It is worked out exactly only where the
order hangs on it.
"""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.problem import Solution
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.facility import assigning
from ctrlplace.solvers.facility.cuts import Cuts
from ctrlplace.solvers.facility.task import Task
from ctrlplace.units import PROVEN_GAP

_SMALL = 5_000
"""Pairs of controller and switch."""


@dataclass(eq=False)
class Entry:
    choice: Ints
    value: float
    plan: Placement | None = None
    mean: float = math.inf
    floor: float = 0.0
    """Infinite once it is proven that there is no plan."""
    lowered: float = 0.0
    """The greatest effort that a search for a better assignment has had."""
    screened: bool = False

    @property
    def sites(self) -> bytes:
        return (self.choice >= 0).tobytes()

    def may_beat(self, mean: float) -> bool:
        return self.floor < mean * (1 - PROVEN_GAP)


class Ranking:
    def __init__(self, task: Task, cuts: Cuts, budget: Budget) -> None:
        self.task, self._cuts, self._budget = task, cuts, budget
        self._tried: dict[bytes, Entry] = {}
        self._best: dict[bytes, Entry] = {}
        self.alive: list[Entry] = []
        """The choices that are not ruled out."""
        self.top: list[Entry] = []
        self.content = False
        """Whether any plan ends the search."""
        self.unseen = 0.0
        """No choice that is yet to be tried has a lower value."""
        self._proven = 0.0

    @property
    def last(self) -> tuple[float, float]:
        """The value and the mean to beat for a place in `top`."""
        if self.content and self.top:
            return 0.0, 0.0
        full = len(self.top) == self.task.wanted
        return (self.top[-1].value, self.top[-1].mean) if full else (math.inf, math.inf)

    @property
    def undecided(self) -> list[Entry]:
        """The choices that may have a plan, and then a place in `top`."""
        return [
            entry
            for entry in self.alive
            if entry.plan is None and (entry.value, entry.floor) < self.last
            if not self.is_dearer(entry.choice)
        ]

    @property
    def bound(self) -> float:
        """On the value of each set of sites for which no plan is known.

        It never falls: one search may leave a choice undecided that another has ruled out.
        """
        if not (self.content and self.top):  # which leaves the undecided out
            least = min([self.unseen, *(entry.value for entry in self.undecided)])
            self._proven = max(self._proven, self.task.tighten(least))
        return self._proven

    @property
    def closed(self) -> bool:
        """Whether the values in `top` are proven the least."""
        return self.task.reaches(self.bound, self.last[0])

    def raise_bound(self, bound: float) -> None:
        self.unseen = max(self.unseen, bound)
        best = self.top[0].value if self.top else math.inf
        self._budget.report(self.task.objective.name, best, min(best, self.bound))

    def is_dearer(self, choice: Ints) -> bool:
        """Whether the same sites have a plan with cheaper servers."""
        known = self._best.get((choice >= 0).tobytes())
        return known is not None and known.value < self.task.total(choice)

    def offer(
        self,
        choice: Ints,
        plan: Placement | None = None,
        floor: float = 0.0,
        *,
        thorough: bool = True,
        screened: bool = False,
    ) -> Entry:
        """Try a choice, or take the `plan` that it is known to have. `floor` bounds its mean.

        Unless it is `thorough`, a choice that is hard to decide is left for later. One that a
        bound has `screened` is spared the cuts.
        """
        task, key = self.task, choice.tobytes()
        entry = self._tried.get(key) or Entry(choice.copy(), task.total(choice))
        entry.floor = max(entry.floor, floor)
        if key in self._tried and plan is None:
            return entry
        self._tried[key] = entry
        if not task.affords(choice) or assigning.plainly_fails(left := task.on(choice)):
            entry.floor = math.inf
            return entry
        self.alive += [entry] * (entry not in self.alive)
        self._take(entry, plan and dataclasses.replace(plan, servers=None))
        self._take(entry, assigning.closest(left))
        if left.rules.nearest and entry.plan is not None:
            entry.floor = entry.mean
        elif task.tie.name == "avg-latency":
            least = left.latency.min(axis=0)
            entry.floor = max(entry.floor, np.average(least, weights=left.context.weights))
        entry.screened = screened and not task.large
        if entry.plan is None and self._is_cut_off(entry, deep=False):
            self._rule_out(entry)
        elif entry.plan is None:
            exact = thorough and left.latency.size <= _SMALL
            if not (exact and assigning.is_quick(left)):
                self._take(entry, assigning.search(left, self._budget))
            if entry.plan is None and exact:
                self.decide(entry, 0.05)
        return entry

    def _take(self, entry: Entry, plan: Placement | None) -> None:
        if plan is None or plan is entry.plan:
            return
        left = self.task.on(entry.choice)
        if (mean := self.task.tie(left.context, plan) or 0.0) < entry.mean and left.holds(plan):
            entry.plan, entry.mean = plan, mean
            known = self._best.setdefault(entry.sites, entry)
            self._best[entry.sites] = min(known, entry, key=_order)
            self.top = sorted(self._best.values(), key=_order)[: self.task.wanted]
            self.raise_bound(0.0)

    def _is_cut_off(self, entry: Entry, *, deep: bool) -> bool:
        cuts = self._cuts.broken(self._cuts.opened(entry.choice), deep=deep)
        return not entry.screened and next(cuts, None) is not None

    def _rule_out(self, entry: Entry) -> None:
        entry.floor = math.inf
        self.alive.remove(entry)

    def decide(self, entry: Entry, share: float) -> None:
        """Find a plan for a choice, or rule it out, in this share of the time."""
        if self._is_cut_off(entry, deep=True):
            self._rule_out(entry)
            return
        with self._budget.part(share, quiet=True) as part:
            found = assigning.decide(self.task.on(entry.choice), part)
        self._take(entry, found.placement)
        if found.placement is None and found.bound == math.inf:
            self._rule_out(entry)

    def lower(self, entry: Entry, boost: float) -> None:
        """Search for a better assignment, unless that was done with as much effort."""
        if entry.plan is not None and entry.lowered < boost and entry.may_beat(entry.mean):
            entry.lowered, left = boost, self.task.on(entry.choice)
            self._take(entry, assigning.lower(left, self.task.tie, entry.plan, boost, self._budget))

    def prove(self, entry: Entry, mean: float, nodes: int) -> None:
        """Find a choice's best plan below `mean`, or show that there is none."""
        cutoff = mean * (1 - PROVEN_GAP / 4)
        with self._budget.part(0.5, quiet=True) as part:
            found = assigning.prove(
                self.task.on(entry.choice), self.task.tie, entry.plan, cutoff, part, nodes
            )
        self._take(entry, found.placement)
        entry.floor = max(entry.floor, min(found.bound or 0.0, entry.mean))

    def doubts(self) -> list[tuple[Entry, float]]:
        """The choices that may belong further up, each with the mean that it would have to beat."""
        found = []
        by_value = {v: list(tied) for v, tied in itertools.groupby(self.top, lambda e: e.value)}
        for entry in self.alive:
            ahead = by_value.get(entry.value, [])
            own = self._best.get(entry.sites)
            if own is entry and entry in ahead:
                ahead = ahead[: ahead.index(entry)]
            elif own in ahead:
                ahead = ahead[: ahead.index(own) + 1]
            if ahead and entry.may_beat(ahead[-1].mean) and not self.is_dearer(entry.choice):
                found.append((entry, ahead[-1].mean))
        return found

    def solution(self, *, ordered: bool) -> Solution:
        """`ordered` says that no untried choice ties with the last value and has a lower mean."""
        plans = [
            dataclasses.replace(e.plan, servers=e.choice[e.choice >= 0])
            if self.task.has_kinds and not self.task.even
            else e.plan
            for e in self.top
            if e.plan is not None
        ]
        if not plans:
            return Solution(None, self.bound)
        return Solution(
            plans[0],
            min(self.bound, self.top[0].value),
            alternatives=tuple(plans[1:]),
            alternatives_proven=self.closed and ordered and not self.doubts(),
        )


def _order(entry: Entry) -> tuple[float, float]:
    return entry.value, entry.mean
