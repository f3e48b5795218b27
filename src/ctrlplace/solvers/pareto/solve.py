"""The frontier of several criteria: enumerated where that can end in time, or else searched."""

import contextlib
from typing import NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.model.problem import Problem
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto import enumeration, search, single
from ctrlplace.solvers.pareto.allocation import may_pass_nearest
from ctrlplace.solvers.pareto.front import Front
from ctrlplace.solvers.pareto.search import Search
from ctrlplace.solvers.pareto.space import Space
from ctrlplace.solvers.pareto.starts import filled, simple_starts

_TINY = 2e7
_STEPS_A_SEED = 3e8
_LARGEST_CLUSTER = 1e3


class Found(NamedTuple):
    front: Front
    complete: bool
    method: str
    worst: Floats | None = None
    """Each column's worst value over every placement that keeps the rules, if asked for."""


def find_frontier(
    space: Space, budget: Budget, seed: int, *, method: str, worst: bool, scheduler: str | None
) -> Found:
    """`method` is `auto`, `enumerate` or `search`. `worst` turns the pruning off."""
    if (space.tables.floor > space.limits).any():
        return Found(space.empty(), True, "enumerate")
    steps, allowed = enumeration.steps_unpruned(space), enumeration.steps_allowed(budget)
    reach = allowed * (4 if worst else enumeration.MOST_PRUNING)
    reach = max(_TINY, reach * (_LARGEST_CLUSTER if scheduler else 1))
    forced = method == "enumerate" or worst or scheduler is not None
    if forced and steps > reach:
        raise _too_many(space, worst)
    searcher = Search(space, budget, seed)
    front = space.offer(space.empty(), simple_starts(space, seed), budget)
    if not len(front) and space.overdue:
        raise space.overdue
    if method != "search" and steps <= reach:
        if steps > _TINY:  # a good front prunes from the start
            budget.report("searching")
            front = searcher.improve(front, search.SINGLE, min(steps / 36, allowed / 20))
        sure = forced or steps <= allowed / 4
        with budget.part(1.0 if sure else 0.85) as part:
            front, complete, extremes = enumeration.enumerate_all(
                space,
                front,
                part,
                most_steps=np.inf if sure else allowed,
                prune=not worst,
                scheduler=scheduler,
            )
        if complete or sure:
            return Found(front, complete, "enumerate", extremes if worst and complete else None)
    found = _search(searcher, front, seed)
    # With no point, the time is better spent on the same question with switches that may move.
    handed_on = not len(found.front) and may_pass_nearest(
        space.inputs.context, space.rules, space.k
    )
    if method == "search" or found.complete or handed_on or budget.expired:
        return found
    if steps <= reach:  # the sample may have misled, and a better front prunes more
        front, complete, _ = enumeration.enumerate_all(space, found.front, budget)
        return Found(front, complete, "enumerate" if complete else "search")
    endless = budget.limit == np.inf  # and no search ends in a proof
    return found if endless else Found(_restart(searcher, found.front), False, "search")


def _search(searcher: Search, front: Front, seed: int) -> Found:
    """Pareto local search, from `front` and from the best that is found for each criterion."""
    space, budget = searcher.space, searcher.budget
    effort = min(_STEPS_A_SEED, enumeration.steps_allowed(budget) / 20 / len(space.criteria))
    for metric in space.criteria:
        if budget.expired:
            break
        budget.report(f"finding the best {metric.name}")
        problem = Problem(space.inputs.context, space.rules, space.k, metric, seed)
        sites, bound = None, -np.inf
        share = 0.4 / len(space.criteria)
        with budget.part(share, quiet=True) as part, contextlib.suppress(OutOfTimeError):
            sites, bound = single.optimise(problem, part, (), effort, effort)
        if bound == np.inf:  # no placement keeps the rules
            return Found(front, True, "search")
        if sites is not None:
            front = space.offer(front, sites, budget)
    while len(front) and front.visits.min() < search.EVERY and not budget.expired:
        budget.report(f"searching, {len(front):,} points")
        front = searcher.improve(front, search.EVERY, enumeration.STEPS_A_SECOND)
    return Found(front, False, "search")


def _restart(searcher: Search, front: Front) -> Front:
    """Use the rest of the time: descend from shaken points, or from anywhere if there is none."""
    space, rng = searcher.space, searcher.rng
    while not searcher.budget.expired:
        searcher.budget.report(f"searching, {len(front):,} points")
        start = (
            rng.choice(front.sites) if len(front) else filled(space, rng.permutation(searcher.free))
        )
        front = searcher.improve(searcher.restarted(front, searcher.shaken(start), _TINY))
    return front


def _too_many(space: Space, worst: bool) -> InputError:
    count = enumeration.placements(space)
    size = f"{count:,}" if count < 10**15 else f"over 1e{int(count.bit_length() * 0.301) - 1}"
    what = "--levels all measures every placement" if worst else "an enumeration was asked for"
    way_out = "set the levels with --reserve" if worst else "search with --method auto"
    return InputError(
        f"{what}, and {size} placements cannot be done within the time limit. "
        f"Raise --time-limit, narrow the sites with --candidates, or {way_out}."
    )
