"""The frontier where kinds of server cost money: a point is a set of sites with a kind for each.

Sets come in batches. Those that are dominated even with the largest servers at the lowest price
drop out. The others take their kinds one controller at a time, with the same test at each step.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.bulk import Candidates
from ctrlplace.metrics.consensus import (
    commit_times,
    may_lead,
    named_leader,
    request_waits,
    worst_waits,
)
from ctrlplace.metrics.price import site_prices
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Frontier, Problem
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.solvers.backups import backed_up
from ctrlplace.solvers.pareto.failures import members, shortfall
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.units import loose

_BY_KIND = ("price", "avg-response", "max-response")
_CELLS = 1_000_000
_CELLS_A_SECOND = 2e8
_LOT = 4_000


def matter(problem: Problem) -> bool:
    """Whether the kinds are a choice to weigh. Otherwise the largest, or the cheapest, will do."""
    context, paid = problem.context, METRICS["price"] in problem.metrics
    return paid and context.has_queue and bool(context.network.servers)


class _Batch(NamedTuple):
    sites: Ints
    values: Floats
    parts: Floats
    """By set, controller, kind and `_BY_KIND`. It is infinite for a kind that will not do."""
    to_come: Floats
    """By set and controller: the least that it and the later ones bring."""


class Equipped:
    """`front.sites` holds the positions of the sites, and then their kinds."""

    def __init__(self, problem: Problem) -> None:
        context, rules, goals = problem.context, problem.rules, len(problem.criteria)
        self._problem, self._k = problem, problem.k
        latency = np.ascontiguousarray(problem.site_latency(problem.budget))
        self._candidates = Candidates(context, rules.candidates, latency)
        held = rules.without(
            ["nearest", "capacity", "max-switches", "max-sessions"]
        ).constraints  # see `_batch`
        self._metrics = [*problem.criteria, METRICS["avg-latency"], *(rule.metric for rule in held)]
        limits = [min(rule.ceiling, np.finfo(float).max) for rule in held]
        self._limits = np.array([*[np.finfo(float).max] * (goals + 1), *limits])
        names = [metric.name for metric in self._metrics]
        self._varying = [(j, _BY_KIND.index(n)) for j, n in enumerate(names) if n in _BY_KIND]
        self._every_kind = "avg-response" in names or "max-response" in names[:goals]
        self._prices = site_prices(context, rules.candidates)
        self._capacity = context.server_capacities(rules.candidates)
        self._prune = problem.tuning.get("levels") != "all"
        self._inexact = rules.scenarios
        """Whether the mean response here is only a bound: that of one scenario."""
        self._every_kind |= rules.chooses_homes or self._inexact or not self._prune
        self.front = Front.empty(len(names), 2 * self._k, goals, goals)
        self.worst = np.full(len(names), -np.inf)
        self._failed: dict[bytes, list[Floats]] = {}
        self.whole = True
        """Whether all that was offered has been seen through."""

    def offer(self, sites: Ints) -> None:
        """Rows of ascending positions among the candidates."""
        step = max(1, _CELLS // (self._k * self._candidates.latency.shape[1]))
        for first in range(0, len(sites), step):
            if self._ended():
                return
            values = self._optimistic(sites[first : first + step])
            kept = self._hopeful(values)
            if self._problem.rules.chooses_homes and kept.any():
                lot = sites[first : first + step][kept]
                kept[kept] = shortfall(self._problem.rules, self._candidates, lot, None) == 0
            if kept.any():
                batch = self._batch(sites[first : first + step][kept], values[kept])
                rows = np.arange(len(batch.sites))
                self._extend(
                    batch, rows, np.zeros((len(rows), 0), np.int64), np.zeros((len(rows), 3))
                )

    def _ended(self) -> bool:
        budget = self._problem.budget
        self.whole &= not (
            budget.expired and (len(self.front) > 0 or budget.elapsed > budget.limit + 0.2)
        )
        return not self.whole

    def _hopeful(self, values: Floats) -> Bools:
        kept = np.asarray((values <= self._limits).all(axis=1))
        if self._prune and kept.any():
            kept[kept] = self.front.non_dominated(values[kept])
        return kept

    def _optimistic(self, sites: Ints) -> Floats:
        """The values that no kind changes, and bounds on the others."""
        context = self._problem.context
        stand_ins = {name: METRICS[name.replace("response", "latency")] for name in _BY_KIND[1:]}
        stand_ins["price"] = METRICS["avg-latency"]
        metrics = [stand_ins.get(metric.name, metric) for metric in self._metrics]
        slow = [metric for metric in metrics if metric.definition.witnesses]
        quick = [METRICS["avg-latency"] if metric in slow else metric for metric in metrics]
        values = self._candidates.measure(sites, quick, self._problem.budget)
        values *= [metric.sign for metric in quick]
        for j, which in self._varying:
            if which == 0:
                values[:, j] = (
                    self._prices[sites].sum(axis=1) + self._k * context.server_prices.min()
                )
            else:
                values[:, j] *= queue.trips(context.settings) * (not context.settings.weighted)
        if columns := [j for j, metric in enumerate(metrics) if metric in slow]:
            values[:, columns] = 0.0
            due = np.flatnonzero(self._hopeful(values))
            values[due[:, None], columns] = self._candidates.measure(
                sites[due], slow, self._problem.budget
            )
        self.whole &= not self._problem.budget.expired
        return values

    def _batch(self, sites: Ints, values: Floats) -> _Batch:
        context, rules, k = self._problem.context, self._problem.rules, self._k
        member = members(self._candidates, sites)
        delay = queue.trips(context.settings) * self._candidates.latency[sites] * member
        count = member.sum(axis=2, keepdims=True)
        capacity = self._capacity[sites]
        usual = wait = queue.waits(context.settings, capacity, (member @ context.rates)[..., None])
        if len(context.scenarios) > 1:
            peak = np.max([member @ each.rates for each in context.scenarios], axis=0)
            wait = queue.waits(context.settings, capacity, peak[..., None])
        fits = np.isfinite(wait) & (count <= rules.most("max-switches"))
        usual[~fits] = wait[~fits] = 0.0
        if context.settings.consensus:
            each, shared = self._commit_waits(sites, count[..., 0])
            usual, wait = usual + shared[..., None], wait + each[..., None]
        price = self._prices[sites][..., None] + context.server_prices
        share = (delay.sum(axis=2, keepdims=True) + count * usual) / member.shape[2]
        worst = (delay.max(axis=2, keepdims=True) + wait) * (count > 0)
        fits &= worst <= loose(rules.most("max-response"))
        if not self._every_kind:
            cheapest = np.where(fits, price, np.inf).argmin(axis=2)
            fits &= cheapest[..., None] == np.arange(price.shape[2])
        parts = np.where(fits[..., None], np.stack([price, share, worst], axis=3), np.inf)
        least = np.pad(parts.min(axis=2), ((0, 0), (0, 1), (0, 0)))
        for c in range(k - 1, -1, -1):
            least[:, c] = _joined(least[:, c], least[:, c + 1])
        return _Batch(sites, values, parts, least)

    def _commit_waits(self, sites: Ints, sizes: Ints) -> tuple[Floats, Floats]:
        context = self._problem.context
        between = self._candidates.between(self._problem.budget)[sites[..., None], sites[:, None]]
        leads = may_lead(
            self._candidates.nodes[sites], np.ones(sites.shape, bool), named_leader(context)
        )
        waits = request_waits(context.settings.commits, between, commit_times(between, self._k))
        return worst_waits(waits, leads, sizes)

    def _admit(self, values: Floats, sites: Ints, kinds: Ints) -> None:
        """Offer the front those of these plans that some backups take through each failure."""
        problem, found = self._problem, np.column_stack([sites, kinds])
        context, rules, lots = problem.context, problem.rules, [np.arange(len(values))]
        if not len(values):
            return
        if singly := rules.chooses_homes or self._inexact:
            short = shortfall(rules, self._candidates, sites, self._capacity[sites, kinds])
            lots = [np.array([row]) for row in np.lexsort(values.T[::-1]) if not short[row]]
        for lot in lots:
            if singly:
                if self._ended() or not self._hopeful(values[lot])[0]:
                    continue
                if self._inexact:
                    placement = replace(problem.placed(sites[lot[0]]), servers=kinds[lot[0]])
                    for j, _ in self._varying:
                        values[lot, j] = self._metrics[j](context, placement)
                    broken = rules.of_first_homes.broken_by(context, placement)
                    if broken or not self._hopeful(values[lot])[0]:
                        continue
                try:
                    if not self._outlasts(sites[lot[0]], kinds[lot[0]]):
                        continue
                except OutOfTimeError:
                    self.whole = False
                    return
            self.front = self.front.merged(values[lot], found[lot])
            self.worst = np.maximum(self.worst, values[lot].max(axis=0, initial=-np.inf))

    def _outlasts(self, sites: Ints, kinds: Ints) -> bool:
        """No smaller servers do where these fail. After a first failure, the largest are tried."""
        problem, capacity = self._problem, self._capacity[sites, kinds]
        failed = self._failed.setdefault(sites.tobytes(), [])
        if any((capacity <= larger).all() for larger in failed):
            return False
        placement = replace(problem.placed(sites), servers=kinds)
        if backed_up(problem.context, problem.rules, placement, problem.budget) is not None:
            return True
        failed.append(capacity)
        if len(failed) == 1:
            self._outlasts(sites, self._capacity[sites].argmax(axis=1))
        return False

    def _extend(self, batch: _Batch, rows: Ints, kinds: Ints, totals: Floats) -> None:
        """Go on from the `kinds` of the first controllers of some sets, and their `totals`."""
        slot = kinds.shape[1]
        values, ahead = batch.values[rows], _joined(totals, batch.to_come[rows, slot])
        for j, which in self._varying:
            values[:, j] = ahead[:, which]
        kept = np.flatnonzero(self._hopeful(values))
        if slot == self._k:
            self._admit(values[kept], batch.sites[rows[kept]], kinds[kept])
            return
        for first in range(0, len(kept), _LOT):
            if self._ended():
                return
            lot = kept[first : first + _LOT]
            at, kind = np.nonzero(np.isfinite(batch.parts[rows[lot], slot, :, 0]))
            lot = lot[at]
            further = _joined(totals[lot], batch.parts[rows[lot], slot, kind])
            self._extend(batch, rows[lot], np.column_stack([kinds[lot], kind]), further)

    def enumerate(self) -> bool:
        """Offer every set of sites, if that may end in time. True if it did."""
        problem = self._problem
        kept = problem.rules.kept
        free = np.setdiff1d(np.arange(len(problem.rules.candidates)), kept)
        count = math.comb(len(free), self._k - len(kept))
        cells = self._k * self._candidates.latency.shape[1]
        if count * cells > _CELLS_A_SECOND * max(5 * min(problem.budget.remaining, 1e6), 0.1):
            return False
        done = 0
        for chosen in _combinations(len(free), self._k - len(kept)):
            self.offer(np.sort(np.hstack([free[chosen], np.tile(kept, (len(chosen), 1))]), axis=1))
            if not self.whole:
                return False
            done += len(chosen)
            problem.budget.report(f"enumerating, {done / count:.0%}")
        return True

    def improve(self) -> None:
        """Move one controller of each point to every other site, until no new point comes."""
        seen, rules, k = set[tuple[int, ...]](), self._problem.rules, self._k
        while self.whole and (
            due := {tuple(row) for row in self.front.sites[:, :k].tolist()} - seen
        ):
            seen.add(sites := min(due))
            others = np.setdiff1d(np.arange(len(rules.candidates)), sites)
            for slot in np.flatnonzero(~np.isin(sites, rules.kept)):
                moved = np.tile(sites, (len(others), 1))
                moved[:, slot] = others
                self.offer(np.sort(moved, axis=1))

    def frontier(self, complete: bool, method: str) -> Frontier:
        sites, kinds = np.hsplit(self.front.sites, 2)
        worst = self.worst if complete and not self._prune else None
        nodes = self._problem.rules.candidates[sites]
        return Frontier(nodes, self.front.values, complete, method, worst, list(kinds))


def _joined(one: Floats, other: Floats) -> Floats:
    """Prices and parts of the mean add up, and the worst response is the greater."""
    both = one + other
    both[:, 2] = np.maximum(one[:, 2], other[:, 2])
    return both


def _combinations(n: int, k: int) -> Iterator[Ints]:
    """All, in lots that share their first members."""
    depth = max(d for d in range(k + 1) if d <= 1 or math.comb(n, d) <= 30_000)
    tails = np.array(list(itertools.combinations(range(n), depth)), np.int64)
    if depth == k:
        yield tails
        return
    for head in itertools.combinations(range(n - depth), k - depth):
        rest = tails[np.searchsorted(tails[:, 0], head[-1], "right") :]
        yield np.hstack([np.tile(head, (len(rest), 1)), rest])
