"""`avg-latency`, `max-latency` and `coverage` as p-median and p-center problems.

Each switch goes to its nearest controller, which is best for all three. Besides candidates and
kept sites, the solvers here take limits on `max-latency` and `inter-latency`.
"""

import dataclasses
import math

import numpy as np

from ctrlplace.engines.problem import Problem, Solution
from ctrlplace.latency.center import CenterSearch
from ctrlplace.latency.cover_kernels import maximal_rows
from ctrlplace.latency.median import Median, MedianSearch
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.latency import covered, known_between
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.units import TOLERANCE

_TAKES = {
    "avg-latency": {"nearest", "max-latency", "inter-latency"},
    "coverage": {"nearest", "max-latency", "inter-latency"},
    "max-latency": {"nearest", "max-latency"},
}
_SMALL = 30_000
_TIE_EFFORT = 2e7


def fits(problem: Problem) -> bool:
    name = problem.objective.name
    return name in _TAKES and problem.constraints <= _TAKES[name]


def solve(problem: Problem, budget: Budget) -> Solution:
    """The optimum of a problem that `fits`. Among ties, `avg-latency` is improved."""
    latency, kept = problem.latency(budget), problem.rules.kept
    impossible = Solution(None, problem.objective.sign * math.inf)
    limit = problem.rules.limit("max-latency")
    radius = math.inf if limit is None else limit + TOLERANCE
    starts = []
    if limit is not None or problem.objective.name == "max-latency":
        center = CenterSearch(latency, problem.k, kept, budget, problem.seed)
        if not center.reach(radius):
            return impossible if center.bound > radius else Solution(None)
        if problem.objective.name == "max-latency":
            center.minimise()
            tie = min(radius, center.value * (1 + 1e-12))
            median = _averaging(problem, latency, latency > tie)
            return _solution(problem, _polish(problem, median, center.sites, budget), center.bound)
        starts = [center.sites]
    conflict = _conflicts(problem, budget)
    if len(conflict):
        if conflict[np.ix_(kept, kept)].any():
            return impossible
        starts = _compatible_starts(problem, conflict)
    barred = None if limit is None else latency > radius
    if problem.objective.name == "coverage":
        return _cover_most(problem, barred, conflict, starts, budget)
    median = dataclasses.replace(_averaging(problem, latency, barred), conflict=conflict)
    share = 1 / problem.scenario.weights.sum()
    search = _minimise(problem, median, starts, budget, 0.0, share)
    if search.sites is None:
        return impossible if search.proven else Solution(None)
    return _solution(problem, search.sites, search.bound * share)


def _solution(problem: Problem, sites: Ints, bound: float) -> Solution:
    return Solution(nearest(problem.scenario, problem.rules.candidates[sites]), bound)


def _minimise(
    problem: Problem, median: Median, starts: list[Ints], budget: Budget, base: float, rate: float
) -> MedianSearch:
    """Solve `median`, whose total `t` stands for the objective's value `base + rate * t`."""
    search = MedianSearch(median, budget, problem.seed)
    search.on_progress = lambda: budget.report(
        problem.objective.name,
        None if search.sites is None else base + rate * search.value,
        base + rate * search.bound,
    )
    search.search(starts, 0 if len(median.conflict) else 2)
    search.prove()
    return search


def _averaging(problem: Problem, latency: Floats, barred: Bools | None) -> Median:
    """The problem of `avg-latency`, without the `barred` pairs."""
    scenario, network = problem.scenario, problem.scenario.network
    weights = scenario.weights
    cost = latency * weights if scenario.settings.weighted else latency
    lengths = network.latency if network.matrix is None else network.matrix.latency
    median = Median(cost, problem.k, problem.rules.kept, weights, _grain(lengths) * _grain(weights))
    if barred is None:
        return dataclasses.replace(median, ceiling=_above(cost.max(axis=0)))
    ceiling = _above(cost.max(axis=0, where=~barred, initial=0.0))
    return dataclasses.replace(median, cost=np.where(barred, ceiling, cost), ceiling=ceiling)


def _above(worst: Floats) -> float:
    """A total that no plan reaches, from each switch's worst cost."""
    return 2 * float(worst.sum()) or 1.0


def _grain(values: Floats) -> float:
    """The greatest decimal step of which all values are multiples, or 0."""
    for digits in range(7):
        scaled = values * 10.0**digits
        whole = np.rint(scaled)
        if whole.max(initial=0) < 1e9 and (np.abs(scaled - whole) <= 1e-15 * whole).all():
            return float(np.gcd.reduce(whole.astype(np.int64), axis=None, initial=0) / 10**digits)
    return 0.0


def _polish(problem: Problem, median: Median, sites: Ints, budget: Budget) -> Ints:
    """Lower the total of `sites` with bounded effort."""
    search = MedianSearch(median, budget, problem.seed)
    search.search([sites])
    if median.cost.size <= _SMALL:
        search.prove(_TIE_EFFORT)
    return sites if search.sites is None else search.sites


def _cover_most(
    problem: Problem, barred: Bools | None, conflict: Bools, starts: list[Ints], budget: Budget
) -> Solution:
    """Coverage is the p-median problem in which a switch pays 1 unless it is covered."""
    latency, kept = problem.latency(), problem.rules.kept
    covers = covered(problem.scenario, latency)
    switches = covers.shape[1]
    rows = np.arange(len(covers))
    if not len(conflict) and barred is None:
        useful = np.union1d(maximal_rows(covers, budget.flag), kept)
        rows = np.union1d(useful, np.setdiff1d(rows, useful)[: max(0, problem.k - len(useful))])
    cost, ceiling = (~covers[rows]).astype(np.float64), switches + 1.0
    if barred is not None:
        cost[barred] = ceiling
    counting = Median(
        cost, problem.k, np.searchsorted(rows, kept), np.ones(switches), 1.0, ceiling, conflict
    )
    search = _minimise(problem, counting, starts, budget, 1.0, -1 / switches)
    if search.sites is None:
        return Solution(None, -math.inf if search.proven else None)
    sites, missed = rows[search.sites], search.value
    if not budget.expired:
        # One switch more outside the radius outweighs any gain in latency.
        tied = _averaging(problem, latency, None)
        cost = tied.cost + tied.ceiling * ~covers
        ceiling = tied.ceiling * (missed + 1)
        if barred is not None:
            cost[barred] = ceiling
        tied = dataclasses.replace(tied, cost=cost, grain=0.0, ceiling=math.inf, conflict=conflict)
        sites = _polish(problem, tied, sites, budget)
    return _solution(problem, sites, 1 - search.bound / switches)


def _conflicts(problem: Problem, budget: Budget) -> Bools:
    """The pairs of candidates that are too far apart, or an empty table if there are none."""
    if (limit := problem.rules.limit("inter-latency")) is not None and problem.k > 1:
        between = known_between(problem.scenario, problem.rules.candidates, budget)
        if (conflict := between > limit + TOLERANCE).any():
            return conflict
    return np.zeros((0, 0), bool)


def _compatible_starts(problem: Problem, conflict: Bools) -> list[Ints]:
    """Sets of k sites without a conflict, each gathered around one site. There may be none."""
    latency, kept = problem.latency(), problem.rules.kept
    between = problem.scenario.between(problem.rules.candidates)
    usable = np.setdiff1d(np.flatnonzero(~conflict[kept].any(axis=0)), kept)
    central = usable[np.argsort(latency[usable].sum(axis=1), kind="stable")]
    starts: list[Ints] = []
    for seed in np.union1d(central[:16], central[:: len(central) // 48 + 1]):
        sites, room = list(kept), np.isin(np.arange(len(conflict)), usable)
        while len(sites) < problem.k and room.any():
            sites.append(np.where(room, between[seed], np.inf).argmin())
            room &= ~conflict[sites[-1]]
            room[sites[-1]] = False
        if len(sites) == problem.k:
            starts.append(np.array(sites, np.int64))
    return starts
