"""The search over sets of sites. Values carry the objective's sign."""

import contextlib
import functools
import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.table import CONTROLLERS, DOWNTIMES, METRICS
from ctrlplace.metrics.witnesses import TIED
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.rules import OF_CLUSTERS
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget, whole_bound
from ctrlplace.solvers import routing
from ctrlplace.solvers.cluster.homes import below, usual_mean
from ctrlplace.solvers.cluster.kinds import best_on
from ctrlplace.solvers.cluster.master import Master
from ctrlplace.solvers.cluster.sites import Sites
from ctrlplace.solvers.queueing.counting import counting_bound

_TIES, _TIE_SLACK, _NEIGHBOURS, _FEW_SETS, _TURNS = 12, 0.02, 2_000, 50_000, 30
_REACTIONS = ("avg-reaction", "max-reaction")


def solve(
    problem: Problem,
    budget: Budget,
    *,
    prove: bool = True,
    starts: Sequence[Placement] = (),
    floor: float = -math.inf,
) -> Solution:
    """The `starts` are tried first, and need not keep the rules. No plan is below `floor`."""
    problem.site_latency(budget)
    problem.prepare()
    with problem.part(0.93) as part:
        search = Search(part, math.inf if prove else 0, floor)
        bound = search.run(starts)
    if not search.ranked:
        return Solution(None, problem.objective.sign * bound)
    (value, first), *others = search.ranked
    if prove and not budget.expired:
        with contextlib.suppress(OutOfTimeError), problem.part(0.2, quiet=True) as part:
            first = _among_ties(part, first, value)
    last = search.ranked[-1][0] if len(others) == problem.alternatives else math.inf
    proven = bound >= search.below(last)
    if problem.objective.name == "stranded":
        bound = whole_bound(bound)
    return Solution(
        first,
        problem.objective.sign * min(bound, value),
        alternatives=tuple(plan for _, plan in others),
        alternatives_proven=proven,
    )


def _among_ties(problem: Problem, plan: Placement, value: float) -> Placement:
    """One of the same value with few changes from today or a low mean, by a short search."""
    context, objective = problem.context, problem.objective
    counted = objective is CONTROLLERS and not problem.alternatives
    ties = [METRICS["changes"]] * (counted and context.settings.today is not None)
    if (witnesses := objective.witnesses(context)) is not None and not problem.alternatives:
        counted, value = True, value * (1 + witnesses.width * TIED)  # countless sets tie
        problem = _narrowed(problem, plan)
    for tie in [*ties, *{usual_mean(context)} - {objective}]:
        tied = problem.requiring(objective, objective.sign * value).seeking(tie)
        tied = tied if counted else tied.under(tied.rules.on(plan.controllers))
        search = Search(replace(tied, k=len(plan.controllers)), _TIES, slack=_TIE_SLACK)
        search.ranked.append((tie(context, plan) or 0.0, plan))
        search.run()
        problem, objective, (value, plan) = tied, tie, search.ranked[0]
    return plan


def _narrowed(problem: Problem, plan: Placement) -> Problem:
    """To the plan's sites, and as many of the most central as leave few sets."""
    rules, k = problem.rules, len(plan.controllers)
    central = rules.candidates[np.argsort(problem.site_latency().sum(axis=1), kind="stable")]
    others = central[~np.isin(central, plan.controllers)]
    room = sum(math.comb(k + more, k) <= _FEW_SETS for more in range(1, len(others) + 1))
    return problem.under(replace(rules, candidates=np.union1d(plan.controllers, others[:room])))


class Search:
    """Once it has a plan, it tries only `patience` more sets, each to within the share `slack`."""

    def __init__(
        self, problem: Problem, patience: float, floor: float = -math.inf, slack: float = 0.0
    ) -> None:
        self._floor, self._slack = max(floor, problem.objective.floor), slack
        self._problem, self._budget, self._patience = problem, problem.budget, patience
        self._sites = Sites(problem)
        self._open: dict[tuple[int, ...], float] = {}
        """The sets whose homes are not settled, with their bounds."""
        self.ranked: list[tuple[float, Placement]] = []

    def below(self, value: float) -> float:
        return below(value) if self._sites.own is None else self._sites.own.below(value)

    @property
    def _cutoff(self) -> float:
        full = len(self.ranked) > self._problem.alternatives
        return self.below(self.ranked[-1][0]) if full else math.inf

    @property
    def _ended(self) -> bool:
        done = self._cutoff <= self._floor or (bool(self.ranked) and self._patience <= 0)
        return done or self._budget.expired

    def run(self, starts: Sequence[Placement] = ()) -> float:
        """Gives a bound on the sets that are not `ranked`."""
        problem, bound = self._problem, math.inf
        if self._sites.leaderless:
            return bound
        with contextlib.suppress(OutOfTimeError):
            bound = self._floor
            for plan in starts:
                value = problem.objective(problem.context, plan)
                if value is not None and not problem.broken_by(plan):
                    self._rank(problem.objective.sign * value, plan)
            for nodes in dict.fromkeys(tuple(plan.controllers.tolist()) for plan in starts):
                if not self._ended:
                    self._visit(np.searchsorted(problem.rules.candidates, nodes))
            bound = self._of_count(problem.k) if problem.k else self._of_any_count()
            for row in sorted(self._open, key=self._open.__getitem__):
                if self._open[row] < self._cutoff and not self._ended:
                    self._visit(np.array(row), 1.0)
        return max(self._floor, min([bound, self._sites.cutoff, *self._open.values()]))

    def _of_count(self, k: int) -> float:
        if self._sites.own is not None:
            return self._by_witnesses(k)
        if (sets := self._sites.listed(k)) is not None and self._sites.can_rank(sets):
            return self._in_order(sets)
        if self._problem.objective.definition.by_site is not None:
            return self._by_master(range(k, k + 1))
        return self._nearby(k)

    def _by_witnesses(self, k: int) -> float:
        """The master soon finds them, but is blind to some rules. The listing is not."""
        sites, bound, master, cutoff = self._sites, 0.0, None, math.nan
        count = math.comb(int((~sites.fixed).sum()), max(0, k - int(sites.fixed.sum())))
        turns, listed = _TURNS if count > _FEW_SETS else 1, functools.cache(sites.listed)
        with self._budget.part(0.6) as part:
            while (turns > 0 or listed(k) is None) and not part.expired:
                if master is None or cutoff != sites.cutoff:
                    master, cutoff = Master(self._problem, sites, range(k, k + 1)), sites.cutoff
                row, proven = master.cheapest(part)
                self._report(bound := max(bound, proven))
                blind = row is None or sites.excess(row[None])[0]
                if row is not None and not blind:
                    self._visit(row)
                if bound >= self._cutoff or self._ended:
                    return bound
                if row is None:
                    break
                turns -= _TURNS // 2 if blind else 1
        return max(bound, self._nearby(k) if (sets := listed(k)) is None else self._in_order(sets))

    def _of_any_count(self) -> float:
        """A cluster has an odd number of members."""
        problem, sites, bound = self._problem, self._sites, math.inf
        odd, name = problem.context.settings.consensus, problem.objective.name
        if (fewest := counting_bound(problem.instance)) == math.inf:
            return bound
        counts = range(int(fewest) | odd, len(sites.fixed) + 1, 1 + odd)
        for done, k in enumerate(counts):
            if (least := np.sort(sites.costs(name))[:k].sum()) >= self._cutoff or self._ended:
                return float(min(bound, least))
            many = math.comb(len(sites.fixed), k) > _FEW_SETS and not sites.apart.any()
            if not many and (sets := sites.listed(k)) is not None:
                bound = min(bound, self._in_order(sets))
            elif odd and sites.witnessed():  # whose rows need the quorum
                bound = min(bound, self._by_master(range(k, k + 1)))
            else:
                return min(bound, self._by_master(counts[done:]))
        return bound

    def _in_order(self, sets: Ints) -> float:
        """Try all, the lowest bound first. Gives the bound of the first that is left."""
        floors, size = self._sites.floors(sets), 16
        order = np.argsort(floors, kind="stable")
        while len(order) and floors[order[0]] < self._cutoff and not self._ended:
            lot, order, size = order[:size], order[size:], min(2 * size, 20_000)
            while len(lot := lot[self._sites.excess(sets[lot]) == 0]):
                known = self._sites.known
                while len(lot) and known == self._sites.known:
                    if floors[lot[0]] >= self._cutoff or self._ended:
                        return float(floors[lot[0]])
                    self._report(floors[lot[0]])
                    self._visit(sets[lot[0]])
                    lot = lot[1:]
        return float(floors[order[0]]) if len(order) else math.inf

    def _by_master(self, counts: range) -> float:
        master, bound = Master(self._problem, self._sites, counts), 0.0
        for turn in itertools.count(1):
            if self._ended:
                break
            row, proven = master.cheapest(self._budget)
            self._report(bound := max(bound, proven))
            if row is None or bound >= self._cutoff:
                break
            if not self._sites.excess(row[None])[0]:
                self._visit(row)
            if turn & (turn - 1) == 0:  # at ever longer intervals, a plan that is not the cheapest
                self._grow(row, counts)
        return bound

    def _grow(self, row: Ints, counts: range) -> None:
        """Add the sites that bring a set closest to the rules, until it has a plan."""
        sites, before = self._sites, self._cutoff
        while len(row) < counts[-1] and self._cutoff == before and not self._ended:
            others = np.setdiff1d(np.arange(len(sites.fixed)), row)
            others = others[:: 1 + len(others) // _NEIGHBOURS]
            sets = np.sort(np.column_stack([np.tile(row, (len(others), 1)), others]), axis=1)
            floors, excess = sites.floors(sets), sites.excess(sets, whole=True)
            if floors.min() >= before:
                return
            best = np.lexsort((floors, excess))[0]
            if len(row := sets[best]) in counts and not excess[best]:
                self._visit(row)

    def _nearby(self, k: int) -> float:
        """Best-first swaps. The optimum for independent controllers is the start and the bound."""
        problem, sites, rng = self._problem, self._sites, self._problem.rng
        relaxed, factor = _independent(problem)
        with relaxed.part(0.3, quiet=True) as part:
            found = routing.solve(part)
        unknown = found.bound is None or not factor
        bound = problem.objective.floor if unknown else factor * (found.bound or 0.0)
        nodes = problem.rules.keep if found.placement is None else found.placement.controllers
        first = [*np.flatnonzero(sites.fixed), *np.searchsorted(problem.rules.candidates, nodes)]
        sets = np.sort([list(dict.fromkeys([*first, *rng.permutation(len(sites.fixed))]))[:k]])
        for _, plan in self.ranked[:1] if sites.own else ():
            sets = np.vstack([sets, np.searchsorted(problem.rules.candidates, plan.controllers)])
        waiting, seen = list[tuple[float, float, tuple[int, ...]]](), set[tuple[int, ...]]()
        while bound < self._cutoff and not self._ended:
            self._report(bound)
            keys = sites.excess(sets, whole=True).tolist(), sites.floors(sets).tolist()
            for entry in zip(*keys, map(tuple, sets.tolist()), strict=True):
                if entry[2] not in seen:
                    seen.add(entry[2])
                    heapq.heappush(waiting, entry)
            if not waiting:
                break
            excess, floor, best = heapq.heappop(waiting)
            row, sets = np.array(best), sets[:0]
            if (now := sites.excess(row[None], whole=True)[0]) > excess + 1e-12:  # by a newer case
                heapq.heappush(waiting, (now, floor, best))
                continue
            if not now and floor < self._cutoff:
                self._visit(row)
            others = np.setdiff1d(np.arange(len(sites.fixed)), row)
            slots, new = (a.ravel() for a in np.meshgrid(np.flatnonzero(~sites.fixed[row]), others))
            drawn = rng.permutation(len(new))[:_NEIGHBOURS]
            sets = np.tile(row, (len(drawn), 1))
            sets[np.arange(len(drawn)), slots[drawn]] = new[drawn]
            sets.sort(axis=1)
        return bound

    def _visit(self, row: Ints, share: float = 0.3) -> None:
        problem, key = self._problem, tuple(row.tolist())
        rules = problem.rules.on(nodes := problem.rules.candidates[row])
        if self._sites.crowded(row):
            return
        self._patience -= bool(self.ranked)
        self._open.setdefault(key, problem.objective.floor)
        own = [value for value, plan in self.ranked if np.array_equal(plan.controllers, nodes)]
        if not own and self._sites.refuted(nodes):
            del self._open[key]
            return
        cutoff = min([self._cutoff, *map(below, own)]) * (1 - self._slack)
        with self._budget.part(share, quiet=True) as part:
            found = best_on(problem.context, rules, problem.objective, cutoff, part, self._slack)
        for failure in found.witnesses:
            self._sites.learn(failure)
        self._open[key] = found.bound
        if self._slack or found.bound >= min(cutoff, below(found.value)):
            del self._open[key]
        if found.plan is not None:
            self._rank(found.value, found.plan)

    def _rank(self, value: float, plan: Placement) -> None:
        """Each set of sites stands once, with its best plan."""
        best: dict[bytes, tuple[float, Placement]] = {}
        for entry in sorted([*self.ranked, (value, plan)], key=lambda entry: entry[0]):
            best.setdefault(entry[1].controllers.tobytes(), entry)
        self.ranked = [*best.values()][: 1 + self._problem.alternatives]
        self._sites.cutoff = math.inf if self._sites.own is None else self._cutoff

    def _report(self, bound: float) -> None:
        objective, value = self._problem.objective, self.ranked[0][0] if self.ranked else math.inf
        least = min(bound, value, *self._open.values())
        self._budget.report(objective.name, objective.sign * value, objective.sign * least)


def _independent(problem: Problem) -> tuple[Problem, float]:
    """A relaxation in the papers' model, and the factor from its bound to a signed one here."""
    objective, factor = problem.objective, float(problem.objective.sign)
    if objective.name in _REACTIONS:
        objective, factor = METRICS[objective.name.replace("reaction", "latency")], 2.0
    if objective.name in DOWNTIMES:  # only for a start
        objective, factor = METRICS["avg-latency"], 0.0
    easier = problem.seeking(objective).without([*OF_CLUSTERS, *_REACTIONS, "survive"])
    return replace(easier, context=problem.context.busiest().independent()), factor
