"""The fewest controllers that keep a bound on each switch's response time."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ctrlplace.baselines.cheng import incremental_greedy, partition, primal_dual
from ctrlplace.baselines.zeng import allocation_merge, greedy_fill
from ctrlplace.errors import InputError
from ctrlplace.mip.siting import MOST_PAIRS
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.arrays import Bools
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing.count_bound import full_enough, lagrangian_bound
from ctrlplace.solvers.queueing.covering import Covering
from ctrlplace.solvers.queueing.packing import Packing, first_owners, usual_effort
from ctrlplace.solvers.queueing.reach import Reach, is_whole, list_pairs
from ctrlplace.solvers.queueing.starts import served

_TINY = 250
_SMALL = 3_000
"""Up to this many pairs, the exact model is quicker than more search."""


def first_plan(
    instance: Instance, reach: Reach, best: Best, budget: Budget, effort: int = 1
) -> None:
    """The greedy's plan or, where that gets stuck, one that may use every site."""
    owner = first_owners(instance, reach)
    if (owner < 0).any() or not best.offer(instance.placement(owner)):
        every = np.flatnonzero((np.diff(reach.first) > 0) | instance.fixed)
        packing = Packing(instance, reach, every, budget)
        best.offer(packing.fewest(len(every), math.inf, usual_effort(instance) * effort))


def try_heuristics(instance: Instance, best: Best, budget: Budget) -> None:
    """Offer the plans of the papers' heuristics, so that none of them can do better."""
    with budget.part(0.3) as part:
        for paper in (incremental_greedy, primal_dual, partition, allocation_merge, greedy_fill):
            if not part.expired:
                with contextlib.suppress(InputError):  # `partition` without coordinates
                    best.offer(paper.solve(Problem.of(instance, part)).placement)


def _by_covering(instance: Instance, reach: Reach, best: Best, budget: Budget) -> Iterator[None]:
    with budget.part(0.25) as part:
        sites, bound = Covering(instance, part).solve(nodes=200)
    best.raise_bound(bound)
    yield
    if sites is not None and best.bound <= len(sites) < best.value:
        best.offer(served(instance, reach, instance.rules.candidates[sites], budget))
        yield


def _exactly(
    instance: Instance, sites: Bools, best: Best, budget: Budget, nodes: int | None
) -> Solution:
    """Ask the exact model for a smaller plan on `sites`."""
    if budget.expired or instance.usable[sites].sum() > 2 * MOST_PAIRS:
        return Solution(None)
    allowed = sites[:, None] & full_enough(instance, best.value - 1)
    if (model := exact.program(instance, None, allowed)) is None:
        return Solution(None)
    return exact.fewest_in(model, instance, budget, best.bound, best.value, nodes)


def stages(
    instance: Instance, best: Best, budget: Budget, effort: int, *, prove: bool
) -> Iterator[None]:
    """Work on `best`, from cheap to dear, pausing wherever the gap may have closed."""
    reach, steps = list_pairs(instance, budget), usual_effort(instance) * effort
    if best.plan is None:
        first_plan(instance, reach, best, budget, effort)
    yield

    def search(packings: list[Packing], boost: int) -> None:
        low, below = best.bound, best.value
        for found in budget.map(lambda each: each.fewest(low, below, steps * boost), packings):
            best.offer(found)

    packings = []
    if best.plan is not None:
        packings.append(Packing(instance, reach, instance.rows(best.plan.controllers), budget))
        search(packings, 1)
        yield
    small = len(reach.switch) <= _SMALL
    # Where the controllers stay half empty, distance alone decides, and the sites' program knows.
    roomy = not small and best.value > 2.5 * best.bound
    if roomy:
        yield from _by_covering(instance, reach, best, budget)
    useful, share = np.ones(instance.site_count, bool), None
    if is_whole(instance):
        with budget.part(0.4) as part:
            relaxed = lagrangian_bound(instance, reach, best.value, part)
        best.raise_bound(relaxed.bound)
        yield
        useful, share = relaxed.useful(best.value - 1), relaxed.share
    if best.plan is not None:
        start = instance.rows(best.plan.controllers)
        packings.append(Packing(instance, reach, start, budget, stream=1))
        search(packings, 4 if prove else 1)
        yield
    if not small and not roomy:
        yield from _by_covering(instance, reach, best, budget)
    if not small and prove:
        try_heuristics(instance, best, budget)
        yield
        search(packings, 16)
        yield
    if prove and share is not None and best.plan is not None and len(reach.switch) > _TINY:
        # The exact model finds plans far sooner on the few sites that the relaxation favours.
        core = np.zeros(len(share), bool)
        core[np.argsort(-share, kind="stable")[: 2 * int(best.value) + 2]] = True
        with budget.part(0.3) as part:
            best.offer(_exactly(instance, core & useful, best, part, nodes=1000).placement)
        yield
    if prove or small:
        with budget.part(0.95 if small else 0.7) as part:
            best.learn(_exactly(instance, useful, best, part, None if prove else 200))
        yield
    if prove:
        try_heuristics(instance, best, budget)
        search(packings, 100)
