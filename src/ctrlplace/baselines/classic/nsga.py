"""`nsga-ii`: pymoo's genetic algorithm, on sets of k sites.

Deb, Pratap, Agarwal and Meyarivan, "A Fast and Elitist Multiobjective Genetic Algorithm: NSGA-II"
(2002). A child has the sites that its parents share, and the rest from either. A mutation swaps
one site. Rules count by the paper's constrained domination. The answer is the last population.
"""

import math
from typing import Any

import numpy as np

from ctrlplace.baselines.classic.search import Scorer, drawn, ids, is_forced, swapped
from ctrlplace.errors import InputError
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Ints

_POPULATION, _GENERATIONS = 100, 200
_CROSSING, _MUTATING = 0.9, 0.5
_SHARE_OF_TIME = 0.8
_HUGE = 1e100


def solve(problem: Problem) -> list[list[str]]:
    try:
        import pymoo  # noqa: F401
    except ImportError:
        raise InputError(
            "the method nsga-ii needs pymoo. Install it with: pip install 'ctrlplace[nsga]'"
        ) from None
    if is_forced(problem):
        return [ids(problem, drawn(problem))]
    with problem.part(_SHARE_OF_TIME) as part:  # the answer has yet to be checked
        return [ids(problem, sites) for sites in _evolve(part)]


def _evolve(problem: Problem) -> Ints:
    from pymoo.config import Config

    Config.warnings["not_compiled"] = False  # it would be printed among the results
    from pymoo.algorithms.moo.nsga2 import RankAndCrowding
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem as Shape

    scorer, kept = Scorer(problem), len(problem.keep)
    shape = Shape(n_var=problem.k, n_obj=len(problem.criteria), n_ieq_constr=1)
    survival, population = RankAndCrowding(), Population.empty()
    seen: set[bytes] = set()
    every = math.comb(len(problem.sites) - kept, problem.k - kept)
    children = np.array([drawn(problem) for _ in range(_POPULATION)])
    for _ in range(_GENERATIONS):
        children[:, kept:].sort(axis=1)
        new = {row.tobytes(): row for row in children if row.tobytes() not in seen}
        seen.update(new)
        if new:
            batch = np.array(list(new.values()))
            costs, violations = (np.clip(x, -_HUGE, _HUGE) for x in scorer.rated(batch))
            born = Population.new(X=batch, F=costs, G=violations[:, None])
            merged = Population.merge(population, born)
            population = survival.do(shape, merged, n_survive=_POPULATION, random_state=problem.rng)
        if problem.budget.expired or len(seen) == every:
            break
        children = _bred(problem, population)
    return np.asarray(population.get("X"))


def _bred(problem: Problem, population: Any) -> Ints:
    """Children of parents that won a tournament of two: on the rules, then rank, then crowding."""
    rng, kept = problem.rng, len(problem.keep)
    merit = [(one.CV[0], one.get("rank") or 0, -(one.get("crowding") or 0)) for one in population]
    pairs = rng.integers(len(population), size=(2 * _POPULATION, 2)).tolist()
    parents = population.get("X")[[min(pair, key=merit.__getitem__) for pair in pairs]]
    children: Ints = parents[::2].copy()
    for child, other in zip(children, parents[1::2], strict=True):
        if rng.random() < _CROSSING:
            own, others = set(child[kept:].tolist()), set(other[kept:].tolist())
            either = rng.permutation(sorted(own ^ others))[: len(own - others)]
            child[kept:] = [*sorted(own & others), *either]
    mutated = rng.random(_POPULATION) < _MUTATING
    return np.where(mutated[:, None], swapped(problem, children), children)
