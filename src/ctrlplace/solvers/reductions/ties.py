"""Among plans of one value, the one with the fewest `changes` from today."""

import contextlib
import dataclasses
from functools import partial

import numpy as np

from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.metrics.today import changes, running
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Ints
from ctrlplace.solvers import routing
from ctrlplace.solvers.general.repair import relocated

_SMALL, _LARGE = 400, 25_000
"""Pairs of a site and a switch: up to which a proof settles the tie, and past which only swaps."""
_MEANS = ("avg-latency", "avg-response", "flow-setup", "install-latency")
"""These seldom tie but by a swap."""
_SECONDS_TO_SCORE = 0.004
"""For one alternative, on some hundreds of nodes."""


def solve(problem: Problem) -> Solution:
    """`--method auto`. It leaves time to score the alternatives."""
    if not problem.alternatives:
        return fewest_changes(problem, routing.solve(problem))
    scoring = _SECONDS_TO_SCORE * problem.alternatives / max(problem.budget.remaining, 1e-9)
    with problem.part(max(0.6, 1 - scoring)) as part:
        return fewest_changes(part, routing.solve(part))


def fewest_changes(problem: Problem, solution: Solution) -> Solution:
    """Plans of one price are left as they are, since the mean decides among them."""
    context, objective, first = problem.context, problem.objective, solution.placement
    decided = objective.definition.by_site is not None and objective is not CONTROLLERS
    if context.settings.today is None or first is None or decided or problem.rules.of_cluster:
        return solution
    if (value := objective(context, problem.equip(first))) is None:
        return solution
    tied, best = problem.requiring(objective, value), first
    with contextlib.suppress(OutOfTimeError):
        best = _swapped_back(tied, best)
        unused = np.setdiff1d(_usable(problem), best.controllers)
        if changes(context, best) and len(unused) and not problem.budget.expired:
            best = _searched(problem, tied, best)
    if best is first:
        return solution
    others = [p for p in (first, *solution.alternatives) if not _same_sites(p, best)]
    kept = tuple(others[: problem.alternatives])
    return dataclasses.replace(solution, placement=best, alternatives=kept)


def _usable(problem: Problem) -> Ints:
    return np.intersect1d(running(problem.context).controllers, problem.rules.candidates)


def _same_sites(a: Placement, b: Placement) -> bool:
    return np.array_equal(a.controllers, b.controllers)


def _swapped_back(tied: Problem, best: Placement) -> Placement:
    """Move controllers from new sites to today's, with their switches or on the nearest."""
    context, today = tied.context, running(tied.context).controllers
    for site in np.setdiff1d(_usable(tied), best.controllers):
        new = np.setdiff1d(best.controllers, np.union1d(today, tied.rules.keep))
        closest = new[np.argsort(context.between(np.append(new, site))[-1, :-1])[:8]]
        for gone in closest:
            if tied.budget.expired:
                return best
            trials = [moved := relocated(best, gone, site)]
            trials[:0] = [nearest(context, moved.controllers)] * (moved.backup is None)
            if found := [each for each in map(tied.equip, trials) if not tied.broken_by(each)]:
                best = found[0]
                break
    return best


def _searched(problem: Problem, tied: Problem, best: Placement) -> Placement:
    """The same question for `changes`, with the value as a rule. It is one round unless small."""
    counted = problem.objective is CONTROLLERS
    pairs = len(problem.rules.candidates) * len(best.assignment)
    if pairs > (_SMALL if problem.objective.name in _MEANS else _LARGE):
        return best
    asked = dataclasses.replace(
        problem if counted else tied,
        objective=METRICS["changes"],
        k=len(best.controllers),
        alternatives=0,
    )
    with asked.part(0.5, quiet=pairs > _SMALL) as part:
        found = routing.solve(part).placement
    return min([best, found or best], key=partial(changes, problem.context))
