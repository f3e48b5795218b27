"""`place` for a latency or a response, where a budget must pay for sites and capacity.

Every choice of k controllers has one value, their count. So the best mean is the tie's, and a worst
case is found by asking for any choice that keeps a level.
"""

import contextlib
import math
from collections.abc import Callable

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.facility.solve import Search
from ctrlplace.solvers.facility.task import Task, usual_tie
from ctrlplace.solvers.incumbent import Best, best_placement


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    if not prove:
        return any_plan(problem)
    best, instance = best_placement(problem, budget), problem.instance
    with contextlib.suppress(OutOfTimeError):
        if problem.objective.name.startswith("avg"):
            best_mean(problem, instance, best)
        else:
            with problem.without(["price"]).part(0.3, quiet=True) as free:
                best.learn(routing.solve(free))
            by_levels(problem, instance, best, best.offer)
    return best.solution()


def best_mean(problem: Problem, instance: Instance, best: Best) -> None:
    search = Search(Task(instance, CONTROLLERS, problem.objective, problem.k), problem.budget)
    ranking = search.ranking
    try:
        if best.plan is not None:
            ranking.offer(search.task.choice_of(best.plan), best.plan)
        search.values()
        search.ties(exact=True)
    finally:
        best.offer(ranking.top[0].plan if ranking.top else None)
    if ranking.top:
        floors = (entry.floor for entry in ranking.alive)
        best.raise_bound(min(best.cutoff, search.mean_tree.bound, *floors))
    elif ranking.closed:
        best.raise_bound(math.inf)


def _paid(problem: Problem) -> Metric:
    return METRICS["price"] if "price" in problem.rules.names else CONTROLLERS


def any_plan(problem: Problem) -> Solution:
    """A plan, an infinite bound, or neither."""
    instance = problem.instance
    search = Search(Task(instance, _paid(problem), usual_tie(instance), problem.k), problem.budget)
    search.values(any_plan=True)
    found = search.ranking.solution(ordered=False)
    return problem.impossible if found.bound == math.inf else Solution(found.placement)


def by_levels(
    problem: Problem, instance: Instance, best: Best, offer: Callable[[Placement | None], bool]
) -> None:
    """Halve the gap and ask just below the best, in turns."""
    objective, budget, halve = problem.objective, problem.budget, False
    counted = objective.kind == "count" and not problem.context.settings.weighted
    while not best.closed and not budget.expired:
        halve = not halve and 0.01 * abs(best.value) < best.value - best.bound < math.inf
        level = (best.bound + best.value) / 2 if halve else best.cutoff
        if counted and level < math.inf:
            level = math.ceil(level)
            most = level - 1.0
        else:
            most = (
                2 * level - objective.ceiling(objective.sign * level) if level < math.inf else level
            )
        held = instance.within(objective, objective.sign * most)
        task = Task(held, _paid(problem), usual_tie(instance), problem.k)
        search = Search(task, budget)
        search.values(any_plan=True)
        if search.ranking.top:
            entry = search.ranking.top[0]
            improved = best.offer(entry.plan)
            if objective.assignment != "ignored":
                left = Problem.of(task.on(entry.choice).running, budget, problem.k, objective)
                with left.part(0.3, quiet=True) as part:
                    improved |= offer(routing.solve(part).placement)
            if not improved:
                return
        elif search.ranking.closed:
            best.raise_bound(level)
        else:
            return
