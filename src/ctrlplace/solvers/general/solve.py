"""The solver for every question that no other takes whole.

It goes from cheap to dear: the same question with fewer rules, a search over sites, local search,
a Lagrangian bound, a list of sets, a program for HiGHS, and on a small problem every plan in turn.
"""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import known_between
from ctrlplace.metrics.table import METRICS
from ctrlplace.mip.fairness import least_squares
from ctrlplace.mip.metrics import LIMITS, is_formulated
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import latency, routing
from ctrlplace.solvers.capacitated.limits import LoadLimits, counts_fail, loads_bind
from ctrlplace.solvers.enumeration import Enumeration
from ctrlplace.solvers.general import listing, program
from ctrlplace.solvers.general.relaxation import relaxation
from ctrlplace.solvers.general.repair import repair
from ctrlplace.solvers.incumbent import Best, Goal, best_placement
from ctrlplace.units import loose

_AVERAGE = METRICS["avg-latency"]
_SMALL, _FOR_HIGHS = 2_500, 25_000
"""Pairs of site and switch."""
_BRIEF_STEPS = 2e8
_MOST_FOR_LEVELS = 4_000
"""Switches. Half their square is the number of values that `fairness` may take."""
_EARLY_PLANS, _PLANS, _CUTS = 10_000, 50_000, 200
"""The plans that a first round scores before HiGHS and after it, and those that HiGHS cuts off."""


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    try:
        problem.site_latency(budget)
    except OutOfTimeError:
        if problem.objective.needs == "links" or problem.rules.names - {"nearest"}:
            raise
        return latency.spread_out(problem)
    if not prove:
        return _Search(problem, budget, "plan").run().solution()
    best = _Search(problem, budget, "proof").run()
    if best.plan is None and not problem.rules.names - {"nearest"}:
        return Solution(latency.spread_out(problem).placement)  # no value came in time
    if best.plan is not None and problem.objective.name in (
        "max-latency",
        "coverage",
        "reassigned",
        "max-load",
        "fairness",
    ):
        tied = problem.requiring(problem.objective, problem.objective.sign * best.value)
        with budget.part(0.5, quiet=True) as part:
            averaged = dataclasses.replace(tied, objective=_AVERAGE)
            best.plan = _Search(averaged, part, "round").run(best.plan).plan
    return best.solution()


class _Search:
    def __init__(self, problem: Problem, budget: Budget, goal: Goal) -> None:
        self.problem, self.budget, self.goal = problem, budget, goal
        problem.within(budget).prepare()
        self.best = best_placement(problem, budget)
        self.starts: list[Placement] = []
        """Placements that are worth a search from, whether or not they keep the rules."""
        self.enumeration = Enumeration(problem, self.best)
        self.unformulated = [rule.metric for rule in problem.rules.constraints if not rule.has_rows]
        """The metrics that the program lacks."""
        self.unformulated += [problem.objective] * (not is_formulated(problem.objective))
        self.large = problem.site_latency().size > _SMALL
        weak = any(m.needs == "links" or m.definition.witnesses for m in problem.metrics)
        self.brief = not (self.unformulated or weak) and problem.site_latency().size <= _FOR_HIGHS
        """Whether HiGHS is likely to close the gap, so that a long search would only delay it."""
        self.begun = False

    def run(self, start: Placement | None = None, effort: int = 1) -> Best:
        self.learn(Solution(start))
        if counts_fail(self.problem):
            self.best.raise_bound(math.inf)
        if start is None or not self.budget.expired:
            self.best.run(self.stages, self.goal, effort=effort)
        return self.best

    def learn(self, solution: Solution) -> None:
        self.starts += [solution.placement] if solution.placement else []
        self.best.learn(solution)

    @contextlib.contextmanager
    def subproblem(self, share: float) -> Iterator[Budget]:
        """A part of the time for another solver, which may not get as far as an answer."""
        with self.budget.part(share, quiet=True) as part, contextlib.suppress(OutOfTimeError):
            yield part

    @cached_property
    def loads(self) -> LoadLimits | None:
        problem = self.problem
        return LoadLimits(problem, self.best, self.budget) if loads_bind(problem) else None

    def stages(self, effort: int) -> Iterator[None]:
        problem, best, budget = self.problem, self.best, self.budget
        again, self.begun = self.begun, True
        if not again:
            yield from self.first_stages(effort)
        elif self.loads is not None:
            self.loads.shake(effort)
            yield
            if self.loads.bounds:
                yield from self.loads.prove(branch=self.goal == "proof")
        if again and (self.unformulated or problem.rules.nearest or self.brief):
            yield from self.by_sites(effort)
        usable = self.loads.usable if self.loads else None
        unguided = self.large and usable is None and self.goal != "plan" and not self.brief
        if again or unguided or any(m.assignment == "matters" for m in self.unformulated):
            for start in [best.plan] if best.plan else self.starts:
                with budget.part(0.25) as part:
                    best.offer(repair(problem, start, part, effort))
                yield
        if self.loads and self.loads.bounds and not problem.rules.nearest:
            yield from listing.prove(problem, best, self.loads, budget, effort)
        small = self.enumeration.possible and not problem.rules.nearest
        blind = self.large and problem.objective in self.unformulated
        with budget.part(0.25 if small else 1.0) as part:
            if (levels := _levels(problem)) is not None:
                _bisect(problem, best, levels, part, effort)
            elif best.plan is None or not (blind or (self.large and self.goal == "round")):
                # With no rows for the objective, HiGHS could only cut off one plan at a time.
                cuts = effort * (_CUTS // 20 if small else _CUTS)
                program.prove(problem, best, part, usable, cuts, first=blind or self.goal == "plan")
        yield
        yield from self.enumeration.advance(_PLANS * effort)

    def first_stages(self, effort: int) -> Iterator[None]:
        """The stages that would give the same again."""
        problem, best = self.problem, self.best
        self.relax()
        if not best.closed and (best.plan is None or self.goal != "plan") and self.loads:
            for start in self.starts:
                self.loads.offer(start.controllers)
        yield
        yield from self.by_sites(1)
        if any(m.assignment == "matters" for m in self.unformulated):
            yield from self.enumeration.advance(_EARLY_PLANS * effort)
        if self.loads is None or not self.loads.whole:
            for start in self.starts:
                with self.budget.part(0.25) as part:
                    program.reassign(problem, best, start.controllers, part)
                yield
        if best.plan is None:
            yield from self.each_rule_alone()
        if self.loads is not None and self.loads.bounds:
            yield from self.loads.prove(branch=self.goal == "proof")
            if not self.loads.whole and (sites := self.loads.controllers) is not None:
                with self.budget.part(0.25) as part:
                    program.reassign(problem, best, sites, part)
                yield

    def relax(self) -> None:
        """Solve the question with fewer rules, for a bound and a start."""
        with self.subproblem(0.3) as part:
            if found := relaxation(self.problem.within(part), prove=self.goal == "proof"):
                self.learn(found)
        if not self.starts and not self.best.closed:
            plain = self.problem.seeking(_AVERAGE).without(self.problem.rules.names)
            with self.subproblem(0.1) as part:
                self.learn(Solution(routing.any_plan(plain, part).placement))

    def by_sites(self, effort: int) -> Iterator[None]:
        """Search over sites alone, each switch on its nearest controller."""
        from ctrlplace.solvers.pareto import single

        problem = dataclasses.replace(self.problem, seed=self.problem.seed + effort - 1)
        easier = problem if single.fits(problem) else single.of_sites(problem)
        names = easier.rules.names | {problem.objective.name}
        if not single.fits(easier):
            easier = problem
        elif names <= {"avg-latency", "max-latency", "inter-latency", "coverage", "pairs"} and (
            easier is not problem and problem.objective.name != "inter-latency"
        ):
            return  # the latency solvers have done as much
        whole = easier is problem and single.can_enumerate(easier, self.budget)
        starts = [self.best.plan] if effort > 1 and self.best.plan else self.starts
        found = Solution(None)
        with self.subproblem(1.0 if whole else 0.4) as part:
            steps = _BRIEF_STEPS * effort if self.brief and easier is not problem else math.inf
            found = single.solve(easier, part, [start.controllers for start in starts], steps)
        self.learn(found if single.fits(easier) else Solution(found.placement))
        yield
        if found.placement is not None and self.loads is not None:
            self.loads.offer(found.placement.controllers)
            yield

    def each_rule_alone(self) -> Iterator[None]:
        """A required metric's optimum is a good start, or shows that its limit is too tight."""
        for requirement in self.problem.rules.requirements:
            if (metric := requirement.metric).name not in LIMITS:
                alone = self.problem.seeking(metric).without([metric.name])
                with self.subproblem(0.3) as part:
                    found = relaxation(alone.within(part)) or Solution(None)
                    self.learn(Solution(found.placement))
                    if found.bound is not None and not requirement.met_by(found.bound):
                        self.best.raise_bound(math.inf)
                yield


def _levels(problem: Problem) -> Floats | None:
    """Every value that the objective times its sign can take, where they can be listed."""
    context, name = problem.context, problem.objective.name
    if name in ("max-latency", "failover-latency"):
        return np.unique(problem.site_latency())
    if name == "inter-latency":
        between = np.sort(known_between(context, problem.rules.candidates), axis=1)
        return np.unique(between[between >= between[:, problem.k - 1].min()])
    switches, k = len(context.network.switches), problem.k
    if name == "imbalance" and not context.settings.weighted:
        return np.arange(min(1, switches % k), switches + 1.0)
    if name == "max-load" and not context.settings.weighted:
        return np.arange(-(-switches // k), switches + 1.0)
    if name == "fairness" and not context.settings.weighted and switches <= _MOST_FOR_LEVELS:
        # A sum of squares is even or odd as the sum is.
        return -(switches**2) / (k * np.arange(least_squares(switches, k), switches**2 + 1.0, 2))
    return None


def _under(level: float) -> float:
    """The least that still equals `level`."""
    return level if level == math.inf else float(-loose(-level))


def _bisect(problem: Problem, best: Best, levels: Floats, budget: Budget, effort: int) -> None:
    """Find the least level that, required of the objective, still leaves a plan."""
    best.raise_bound(float(levels[0]))
    low = 0
    while not best.closed and not budget.expired:
        low = max(low, int(np.searchsorted(levels, _under(best.bound))))
        high = int(np.searchsorted(levels, _under(best.value)))
        if low >= high:
            if low == np.searchsorted(levels, _under(best.bound)):
                best.raise_bound(best.value)
            return
        # Without a plan, first ask whether there is any. A measure of load is mostly at its best.
        lowest = problem.objective.kind != "time" and low == 0
        middle = high - 1 if best.plan is None else low if lowest else (low + high) // 2
        limited = problem.requiring(
            problem.objective, problem.objective.sign * float(levels[middle])
        )
        averaged = dataclasses.replace(limited, objective=_AVERAGE)
        with budget.part(1.0 if high - low == 1 else 0.4, quiet=True) as part:
            trial = _Search(averaged, part, "plan").run(best.plan, effort)
        if not best.offer(trial.plan):
            low = middle + 1
            if trial.bound == math.inf:
                best.raise_bound(float(levels[low]) if low < len(levels) else math.inf)
