"""The fewest controllers under any rules: bounds from fewer rules, then a plan for each count.

Where one more controller can do no harm, a count that is ruled out takes all below it along, and
the search bisects. Otherwise every count is tried in turn.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers import routing
from ctrlplace.solvers.backups import backed_up
from ctrlplace.solvers.enumeration import enumerable, plans
from ctrlplace.solvers.incumbent import Best, fewest_controllers
from ctrlplace.solvers.queueing import fewest as sizing
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.covering import covering

_EARLY_PLANS = 3_000


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    instance = problem.instance
    best = fewest_controllers(instance, budget)
    problem.prepare()
    with budget.part(0.93) as part:
        best.run(partial(_stages, instance, best, part), "proof" if prove else "plan", part)
    if prove:
        sizing.lower_mean(instance, best, budget)
    return best.solution()


def _stages(instance: Instance, best: Best, budget: Budget, effort: int) -> Iterator[None]:
    instance = instance.reseeded(effort)
    context, rules = instance.context, instance.rules
    best.raise_bound(sizing.quick_bound(instance))
    if context.has_queue or instance.survive or rules.max_switches:
        with budget.part(0.3, quiet=True) as part:
            found = sizing.least_count(instance.taken, part, prove=False)
            best.learn(found)
            if found.placement is not None and not best.closed:
                best.offer(Annealer(instance, part).lower(found.placement))
        yield
    with budget.part(0.4) as part:
        sites, bound = covering(instance, part).solve()
    best.raise_bound(bound)
    if sites is not None:
        _offer(instance, nearest(context, rules.candidates[sites]), best, budget)
    yield
    with budget.part(0.6 if instance.survive else 1.0) as part:
        yield from _by_count(instance, best, part)
    if exact.needs_views(instance):  # where HiGHS is slow to rule out even a few
        yield from itertools.islice(_every_plan(instance, best, budget), _EARLY_PLANS * effort)
    if instance.survive and (model := exact.program(instance, None)) is not None:
        best.learn(exact.fewest_in(model, instance, budget, best.bound, best.value, None, effort))
    yield
    yield from _every_plan(instance, best, budget)


def _every_plan(instance: Instance, best: Best, budget: Budget) -> Iterator[None]:
    """Try all plans of each count from the bound up, while they are few enough."""
    context, rules = instance.context, instance.rules
    while enumerable(problem := Problem.of(instance, budget, int(best.bound))):
        for placement in plans(problem, lambda: math.inf):
            if placement is not None and instance.running.holds(placement):
                best.offer(backed_up(context, rules, placement, budget))
            yield
        best.raise_bound(problem.k + 1)
        yield


def _offer(instance: Instance, placement: Placement, best: Best, budget: Budget) -> bool:
    """Offer a placement that was made with no thought of failures, with backups if needed."""
    if instance.survive and len(placement.controllers) > 1 and not instance.holds(placement):
        placement = Annealer(instance, budget).repair(placement, backups_only=True)[0]
    return best.offer(placement)


def _by_count(instance: Instance, best: Best, budget: Budget) -> Iterator[None]:
    """Ask for a plan with each k: in growing steps up to the first plan, and then below."""
    sites, monotone = instance.site_count, instance.rules.is_monotone(instance.context)
    # The route for failures asks this one about each set of sites, and is not asked back.
    asked = instance.running if instance.fixed.all() else instance
    ruled_out: set[int] = set()
    undecided: set[int] = set()

    def attempt(k: int, share: float) -> None:
        with budget.part(share, quiet=True) as part:
            found = routing.any_plan(Problem.of(asked, part, k))
        if found.placement is None and found.bound == math.inf:
            ruled_out.update(range(1 if monotone else k, k + 1))
        elif found.placement is None or not _offer(instance, found.placement, best, budget):
            undecided.update(range(1 if monotone else k, k + 1))
        while best.bound in ruled_out:
            best.raise_bound(best.bound + 1)

    def left() -> list[int]:
        counts = range(int(best.bound), int(min(best.value, sites + 1)))
        return [k for k in counts if k not in ruled_out and k not in undecided]

    step = 0
    while best.plan is None and (counts := left()):
        attempt(counts[min(step, len(counts) - 1)] if step < 2 * sites else counts[0], 0.2)
        step = 2 * step + 1
        yield
    for share in (0.3, 1.0):
        while counts := left():
            attempt(counts[len(counts) // 2 if monotone else 0], share)
            yield
        if budget.stopped is None:  # more time would change nothing
            return
        undecided.clear()
