"""`pareto-annealing`: several annealing walks, whose weights push them apart along the frontier.

Czyżak and Jaszkiewicz's Pareto simulated annealing, which Lange et al. bring to this problem in
"Heuristic Approaches to the Controller Placement Problem in Large Scale SDN Networks" (2015).
The answer is every placement that was met and that no other beats.
"""

import math

import numpy as np

from ctrlplace.baselines.classic.search import Scorer, drawn, ids, is_forced, swapped
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Floats, Ints

_WALKS, _MOST_STEPS = 10, 90
"""The walks, and the steps of each at one temperature."""
_HOTTEST, _COOLING, _LEVELS = 0.5, 0.9, 38
"""A temperature is a share of a criterion's range."""
_PUSH = 1.05
_SHARE_OF_TIME = 0.8


def solve(problem: Problem) -> list[list[str]]:
    if is_forced(problem):
        return [ids(problem, drawn(problem))]
    with problem.part(_SHARE_OF_TIME) as part:  # the answer has yet to be checked
        return [ids(problem, sites) for sites in _anneal(part)]


def _anneal(problem: Problem) -> Ints:
    rng, scorer = problem.rng, Scorer(problem)
    walks = np.array([drawn(problem) for _ in range(_WALKS)])
    costs, violations = scorer.rated(walks)
    weights = rng.dirichlet(np.ones(costs.shape[1]), _WALKS)
    met = [(walks.copy(), costs.copy(), violations.copy())]
    free = problem.k - len(problem.keep)
    steps = min(_MOST_STEPS, free * (len(problem.sites) - problem.k))
    for cooled in _COOLING ** np.arange(_LEVELS):
        scale = _ranges(np.concatenate([costs, *(part[1] for part in met)]))
        met = [_non_dominated(met)]
        for _ in range(steps):
            if problem.budget.expired:
                break
            # While it is hot, a step replaces up to half of the sites.
            swaps, near = rng.integers(1, math.ceil(free * cooled / 2) + 1, _WALKS), walks
            for swap in range(swaps.max()):
                near = np.where((swaps > swap)[:, None], swapped(problem, near), near)
            new, broken = scorer.rated(near)
            met.append((near, new, broken))
            old, scaled = (np.nan_to_num(x / scale, posinf=1e9, neginf=-1e9) for x in (costs, new))
            weights = _pushed(weights, old, rng)
            loss = (weights * (scaled - old)).sum(axis=1)
            passes = loss <= _HOTTEST * cooled * rng.exponential(size=_WALKS)
            taken = (broken < violations) | ((broken == violations) & passes)
            walks[taken], costs[taken], violations[taken] = near[taken], new[taken], broken[taken]
        if problem.budget.expired:
            break
    found = _non_dominated(met)[0]
    return found if len(found) else walks


def _ranges(costs: Floats) -> Floats:
    finite = costs[np.isfinite(costs).all(axis=1)]
    ranges = np.ptp(finite, axis=0) if len(finite) else np.ones(costs.shape[1])
    return np.where(ranges > 0, ranges, 1.0)


def _pushed(weights: Floats, costs: Floats, rng: np.random.Generator) -> Floats:
    """Each walk favours the criteria on which it leads the closest walk that it does not beat."""
    lead = costs[None] - costs[:, None]
    distance = np.where((lead >= 0).all(axis=2), np.inf, np.abs(lead).sum(axis=2))
    raised = lead[np.arange(len(costs)), distance.argmin(axis=1)] >= 0
    alone = np.isinf(distance).all(axis=1)
    raised[alone] = rng.random((alone.sum(), costs.shape[1])) < 0.5
    pushed = np.maximum(weights * np.where(raised, _PUSH, 1 / _PUSH), 1e-3)
    return np.asarray(pushed / pushed.sum(axis=1, keepdims=True))


def _non_dominated(met: list[tuple[Ints, Floats, Floats]]) -> tuple[Ints, Floats, Floats]:
    """Of the placements that keep the rules, one for each point that no other beats."""
    sites, costs, violations = map(np.concatenate, zip(*met, strict=True))
    rest = np.lexsort(costs.T[::-1])
    rest, kept = rest[violations[rest] == 0], []
    while len(rest):
        kept.append(rest[0])
        rest = rest[(costs[rest] < costs[rest[0]]).any(axis=1)]
    return sites[kept], costs[kept], violations[kept]
