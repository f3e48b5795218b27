"""`avg-latency`, `max-latency` and `coverage` as p-median and p-center problems.

Each switch goes to its nearest controller, which is best for all three. Besides candidates and
kept sites, the solvers here take limits on `max-latency` and `inter-latency`.
"""

import dataclasses
import math

import numpy as np

from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.latency import covered
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.network.paths import OutOfTimeError, distances
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.dominance import maximal_rows
from ctrlplace.solvers.pcenter.center import CenterSearch
from ctrlplace.solvers.pcenter.latencies import Searched
from ctrlplace.solvers.pmedian.costs import (
    averaging,
    compatible_starts,
    conflicts,
    counting,
    matrix_free_averaging,
)
from ctrlplace.solvers.pmedian.median import MedianSearch
from ctrlplace.solvers.pmedian.problem import Costs
from ctrlplace.solvers.pmedian.sifting import median_search
from ctrlplace.units import loose

_SMALL = 30_000
_TIE_EFFORT = 2e7


def solve(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution:
    """The optimum. Among ties, `avg-latency` is improved."""
    try:
        return _solve(problem, budget, prove)
    except OutOfTimeError:
        if problem.rules.names - {"nearest"}:
            raise
        return spread_out(problem)


def spread_out(problem: Problem) -> Solution:
    """Each next site as far as possible from the others. It takes k searches, not one a node."""
    network, candidates = problem.context.network, problem.rules.candidates
    sites = list(problem.rules.keep) or [candidates[0]]
    reach = distances(network, np.array(sites), candidates).min(axis=0)
    while len(sites) < problem.k:
        reach[np.searchsorted(candidates, sites)] = -1.0
        sites.append(candidates[reach.argmax()])
        reach = np.minimum(reach, distances(network, np.array(sites[-1:]), candidates)[0])
    note = "The work ended before all paths were known: the sites are only spread out."
    return Solution(nearest(problem.context, np.array(sites)), None, (note,))


def _solve(problem: Problem, budget: Budget, prove: bool) -> Solution:
    kept, name = problem.rules.kept, problem.objective.name
    matrix_free = (
        problem.matrix_free and name != "coverage" and "inter-latency" not in problem.rules.names
    )
    latency = None if matrix_free else problem.site_latency(budget)

    conflict = conflicts(problem, budget)

    def averaging_within(radius: float) -> Costs:
        if latency is None:
            return matrix_free_averaging(problem, radius)
        barred = None if radius == math.inf else latency > radius
        return dataclasses.replace(averaging(problem, barred), conflict=conflict)

    impossible, radius = problem.impossible, loose(problem.rules.radius(problem.context))
    starts = []
    if radius < math.inf or name == "max-latency":
        source = Searched(problem.network, problem.rules.candidates) if latency is None else latency
        center = CenterSearch(source, problem.k, kept, budget, problem.seed)
        if not center.reach(radius):
            return impossible if center.bound > radius else Solution(None)
        if name == "max-latency":
            center.minimise()
            if budget.expired:
                return _solution(problem, center.sites, center.bound)
            median = averaging_within(min(radius, center.value * (1 + 1e-12)))
            return _solution(problem, _polish(problem, median, center.sites, budget), center.bound)
        starts = [center.sites]
    if len(conflict):
        if conflict[np.ix_(kept, kept)].any():
            return impossible
        starts = compatible_starts(problem, conflict)
    if name == "coverage":
        barred = None if radius == math.inf else problem.site_latency() > radius
        return _cover_most(problem, barred, conflict, starts, budget)
    median = averaging_within(radius)
    share = 1 / problem.context.weights.sum()
    search = _searched(problem, median, starts, budget, 0.0, share)
    if prove or search.sites is None:
        search.prove()
    if search.sites is None:
        return impossible if search.proven else Solution(None)
    return _solution(problem, search.sites, search.bound * share)


def _solution(problem: Problem, sites: Ints, bound: float) -> Solution:
    return Solution(nearest(problem.context, problem.rules.candidates[sites]), bound)


def _searched(
    problem: Problem, median: Costs, starts: list[Ints], budget: Budget, base: float, rate: float
) -> MedianSearch:
    """Search `median`, whose total `t` stands for the objective's value `base + rate * t`."""
    search = median_search(median, budget, problem.seed)
    search.on_progress = lambda best, bound: budget.report(
        problem.objective.name,
        None if best.sites is None else base + rate * best.value,
        base + rate * bound,
    )
    search.search(starts, 0 if len(median.conflict) else 2)
    return search


def _polish(problem: Problem, median: Costs, sites: Ints, budget: Budget) -> Ints:
    """Lower the total of `sites` with bounded effort."""
    search = median_search(median, budget, problem.seed)
    search.search([sites])
    if math.prod(median.shape) <= _SMALL:
        search.prove(_TIE_EFFORT)
    return sites if search.sites is None else search.sites


def _cover_most(
    problem: Problem, barred: Bools | None, conflict: Bools, starts: list[Ints], budget: Budget
) -> Solution:
    """Cover the most with the non-dominated sites, then improve the tie."""
    latency, kept = problem.site_latency(), problem.rules.kept
    covers = covered(problem.context, latency)
    switches = covers.shape[1]
    rows = np.arange(len(covers))
    if not len(conflict) and barred is None:
        useful = np.union1d(maximal_rows(covers, budget.flag), kept)
        rows = np.union1d(useful, np.setdiff1d(rows, useful)[: max(0, problem.k - len(useful))])
    median = counting(problem, barred)
    median = dataclasses.replace(
        median, cost=median.cost[rows], kept=np.searchsorted(rows, kept), conflict=conflict
    )
    search = _searched(problem, median, starts, budget, 1.0, -1 / switches)
    search.prove()
    if search.sites is None:
        return Solution(None, -math.inf if search.proven else None)
    sites: Ints = rows[search.sites]
    if not budget.expired:
        # One switch more outside the radius outweighs any gain in latency.
        tied = averaging(problem, None)
        cost = tied.cost + tied.ceiling * ~covers
        if barred is not None:
            cost[barred] = tied.ceiling * (search.value + 1)
        tied = dataclasses.replace(tied, cost=cost, grain=0.0, ceiling=math.inf, conflict=conflict)
        sites = _polish(problem, tied, sites, budget)
    return _solution(problem, sites, 1 - search.bound / switches)
