"""Under limits on load: every set of sites that may beat the best plan, the likeliest first.

The nearest assignment, with no limit on load, bounds what a set can reach. The walk of `pareto`
lists the sets whose bound is below the best plan and that keep the other rules. The cheapest flow
rules out most of those, and HiGHS assigns the rest. The bound is that of the next set in the list.
"""

import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.capacitated.limits import LoadLimits
from ctrlplace.solvers.cluster.kinds import best_on
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.pareto import enumeration, single
from ctrlplace.solvers.pareto.columns import has_column
from ctrlplace.solvers.pareto.space import Space
from ctrlplace.solvers.pareto.stages import Inputs, Stage

_STEPS, _PRUNING, _SETS, _FLOWS_AN_ASSIGNMENT = 1e9, 300, 6_000, 80
"""A first round's walk, the most that pruning is hoped to spare, and its flows."""


def prove(
    problem: Problem, best: Best, loads: LoadLimits, budget: Budget, effort: int
) -> Iterator[None]:
    """Where the sets are too many to list, the best of those that were met may shorten the list."""
    context, objective, work = problem.context, problem.objective, _SETS * effort
    cutoff = math.inf
    while work > 0 and (best.cutoff < cutoff or work == _SETS * effort):
        cutoff = best.cutoff
        floors, sets, whole = _below(problem, cutoff, budget, _STEPS * effort, 12 * _SETS * effort)
        work, end = work - 1, 0 if whole else work - _SETS * effort // 5
        for floor, sites in zip(floors, sets, strict=True):
            best.raise_bound(min(floor, best.cutoff) if whole else None)
            if floor >= best.cutoff or budget.expired or (work := work - 1) < end:
                break
            if loads.may_improve(sites):
                work, rules = work - _FLOWS_AN_ASSIGNMENT, problem.rules.on(sites)
                found = best_on(context, rules, objective, best.cutoff, budget, 0.0)
                best.offer(found.plan)
                whole &= found.bound >= best.cutoff
                yield
        else:
            best.raise_bound(best.cutoff if whole and not budget.expired else None)
        yield


def _below(
    problem: Problem, cutoff: float, budget: Budget, steps: float, most: int
) -> tuple[Floats, Ints, bool]:
    """The sets' bounds, ascending; their nodes; and whether `steps` and `most` sets reached all."""
    nothing = np.empty(0), np.empty((0, problem.k), np.int64), False
    objective, lots = problem.objective, list[Ints]()
    easier = single.of_sites(problem).requiring(objective, objective.sign * cutoff)
    if not single.fits(easier) or not all(map(has_column, easier.metrics)):
        return nothing
    space = Space(easier.context, easier.rules, easier.k, [objective], budget)
    if enumeration.steps_unpruned(space) > _PRUNING * steps:
        return nothing

    def note(_: Inputs, batch: Ints, __: Budget) -> Floats:
        lots.append(batch)
        return np.full(len(batch), np.nan)

    space.stages.append((Stage(note, steps / most, rare=True), 0))
    space.threaded = False  # or what a part of the walk meets would depend on the threads
    whole = enumeration.enumerate_all(space, space.empty(), budget, most_steps=steps).complete
    sets = np.unique(np.vstack([nothing[1], *lots]), axis=0)
    floors = objective.sign * space.inputs.measure(sets, [objective], budget)[:, 0]
    order = np.argsort(floors, kind="stable")
    listed = floors[order], problem.rules.candidates[sets[order]], whole
    return nothing if budget.expired else listed
