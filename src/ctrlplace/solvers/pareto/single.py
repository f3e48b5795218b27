"""Any one metric under any rules, with each switch on its nearest controller.

Enumeration with pruning gives the proof, of infeasibility too. Where it cannot end in time, an
iterated local search gives the plan, and a relaxation the bound.
"""

import math
from collections.abc import Iterable

import numpy as np

from ctrlplace.metrics.bulk import Candidates
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto import enumeration, search
from ctrlplace.solvers.pareto.columns import has_column
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.solvers.pareto.search import Search
from ctrlplace.solvers.pareto.space import Space
from ctrlplace.solvers.pareto.starts import filled, simple_starts, unconstrained_optimum
from ctrlplace.units import exceeds

_AT_ONCE = 3e8
"""An enumeration of no more steps than this needs no search before it."""
_SEARCH_STEPS = 3e9
_PATIENCE = 60
_SLOW_STEPS = 1e5
_SLOW = {
    "detour-latency",
    "risk-latency",
    "install-latency",
    "flow-setup",
    "avg-response",
    "max-response",
}


def fits(problem: Problem) -> bool:
    """Whether no other assignment can do better than the nearest."""
    context, rules = problem.context, problem.rules
    if rules.nearest or problem.k == 1:
        return True
    binding = [rule.metric for rule in rules.constraints if rule.binds(context, rules.candidates)]
    if any(metric.assignment == "matters" for metric in (problem.objective, *binding)):
        return False
    return context.network.matrix is None or not (
        Candidates(context, rules.candidates, problem.site_latency()).hosts_pass_nearer_sites
    )


def of_sites(problem: Problem) -> Problem:
    """Less the rules that another assignment than the nearest could help to keep."""
    rules = problem.rules.constraints
    return problem.without({rule.name for rule in rules if rule.metric.assignment == "matters"})


def can_enumerate(problem: Problem, budget: Budget) -> bool:
    """Whether every placement can be measured within the limit, even if none is pruned."""
    rules, switches = problem.rules, len(problem.context.network.switches)
    slow = sum(metric.name in _SLOW or not has_column(metric) for metric in set(problem.metrics))
    walked = enumeration.prefixes(len(rules.candidates), len(rules.keep), problem.k)
    return walked * (80 + switches / 2 + _SLOW_STEPS * slow) <= enumeration.steps_allowed(budget)


def solve(
    problem: Problem, budget: Budget, starts: Iterable[Ints] = (), most_steps: float = math.inf
) -> Solution:
    """The best plan with the nearest assignment. `starts` are arrays of node numbers.

    A bound is given only where the problem `fits`. Among ties, `avg-latency` decides.
    """
    exact, allowed = fits(problem), min(most_steps, enumeration.steps_allowed(budget))
    searching = min(_SEARCH_STEPS, allowed / 4)
    searching, proving = (searching, allowed) if exact else (searching / 4, searching)
    sites, bound = optimise(problem, budget, starts, searching, proving)
    placement = None if sites is None else problem.placed(sites)
    return Solution(placement, problem.objective.sign * bound if exact else None)


def optimise(
    problem: Problem, budget: Budget, starts: Iterable[Ints], searching: float, proving: float
) -> tuple[Ints | None, float]:
    """The best sites found in so many steps, and a bound on the objective times its sign."""
    question = problem.context, problem.rules, problem.k, [problem.objective], budget
    space = Space(*question)
    candidates, floor = problem.rules.candidates, space.tables.floor
    if (floor > space.limits).any():
        return None, math.inf
    given = [np.flatnonzero(np.isin(candidates, nodes)) for nodes in starts]
    seeds = [*(filled(space, sites) for sites in given), *simple_starts(space, problem.seed)]
    bound, steps = float(floor[0]), enumeration.steps_unpruned(space)
    if steps > _AT_ONCE:
        for metric in dict.fromkeys(problem.metrics):
            with budget.part(0.1, quiet=True) as part:
                sites, least = unconstrained_optimum(space, metric, problem.seed, part)
            rule = problem.rules.tightest.get(metric.name)
            if rule is not None and exceeds(least, rule.ceiling):
                return None, math.inf
            bound = max(bound, least) if metric is problem.objective else bound
            seeds = seeds if sites is None else [sites, *seeds]
        relaxed = Space(*question, relaxed=True) if np.isfinite(space.limits).any() else space
        seeds = _iterate(Search(relaxed, budget, problem.seed), seeds, bound, searching)
    front = space.offer(space.empty(), np.array(seeds), budget)
    proven = steps > _AT_ONCE and len(front) and not exceeds(front.values[0, 0], bound)
    if not proven and steps <= max(_AT_ONCE, proving * enumeration.MOST_PRUNING):
        front, complete, _ = enumeration.enumerate_all(
            space, front, budget, most_steps=max(_AT_ONCE, proving)
        )
        if complete:
            bound = float(front.values[:, 0].min(initial=math.inf))
    if not len(front) and space.overdue:
        raise space.overdue
    return front.sites[front.values[:, 0].argmin()] if len(front) else None, bound


def _iterate(searcher: Search, seeds: list[Ints], bound: float, effort: float) -> list[Ints]:
    """Descend from each seed, then from shaken copies of the best. Gives the allowed finds."""
    space, budget = searcher.space, searcher.budget
    metric = space.criteria[0]

    def best_of(front: Front) -> float:
        return float(front.values[space.allowed(front), 0].min(initial=math.inf))

    def steps() -> float:
        return min(effort / 4, effort - searcher.steps)

    best = space.offer(space.empty(), np.array(seeds), budget)
    best = searcher.improve(best, search.PAIRS, steps())
    idle = 0
    while idle < _PATIENCE and searcher.steps < effort and not budget.expired:
        value = best_of(best)
        budget.report(metric.name, metric.sign * value, metric.sign * bound)
        if not exceeds(value, bound) or not len(best):
            break
        allowed = best.sites[space.allowed(best)]
        around = searcher.rng.choice(allowed if len(allowed) else best.sites)
        start = seeds.pop() if seeds else searcher.shaken(around)
        best = searcher.improve(searcher.restarted(best, start, steps()), search.PAIRS, steps())
        idle = 0 if exceeds(value, best_of(best)) else idle + 1
    return list(best.sites[space.allowed(best)])
