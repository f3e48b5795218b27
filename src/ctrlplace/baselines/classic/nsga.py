"""`nsga-ii`: pymoo's genetic algorithm, on sets of k sites.

Deb, Pratap, Agarwal and Meyarivan, "A Fast and Elitist Multiobjective Genetic Algorithm: NSGA-II"
(2002). Rules count by the paper's constrained domination. The answer is the last population.
"""

import math
from typing import Any

import numpy as np

from ctrlplace.baselines.classic.evolution import bred, need_pymoo, rated
from ctrlplace.baselines.classic.search import Scorer, drawn, ids, is_forced
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Ints

_POPULATION, _GENERATIONS = 100, 200
_SHARE_OF_TIME = 0.8


def solve(problem: Problem) -> list[list[str]]:
    need_pymoo("nsga-ii")
    if is_forced(problem):
        return [ids(problem, drawn(problem))]
    with problem.part(_SHARE_OF_TIME) as part:  # the answer has yet to be checked
        return [ids(problem, sites) for sites in _evolve(part)]


def _evolve(problem: Problem) -> Ints:
    from pymoo.algorithms.moo.nsga2 import RankAndCrowding
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem as Shape

    scorer, kept = Scorer(problem), len(problem.keep)
    shape = Shape(n_var=problem.k, n_obj=len(problem.criteria), n_ieq_constr=1)
    survival, population = RankAndCrowding(), Population.empty()
    seen: set[bytes] = set()
    every = math.comb(len(problem.sites) - kept, problem.k - kept)
    children = np.array([drawn(problem) for _ in range(_POPULATION)])
    children[:, kept:].sort(axis=1)
    for _ in range(_GENERATIONS):
        new = {row.tobytes(): row for row in children if row.tobytes() not in seen}
        seen.update(new)
        if new:
            batch = np.array(list(new.values()))
            born = Population.new(X=batch, **rated(scorer, batch))
            merged = Population.merge(population, born)
            population = survival.do(shape, merged, n_survive=_POPULATION, random_state=problem.rng)
        if problem.budget.expired or len(seen) == every:
            break
        children = _bred(problem, population)
    return np.asarray(population.get("X"))


def _bred(problem: Problem, population: Any) -> Ints:
    """Children of parents that won a tournament of two: on the rules, then rank, then crowding."""
    merit = [(one.CV[0], one.get("rank") or 0, -(one.get("crowding") or 0)) for one in population]
    pairs = problem.rng.integers(len(population), size=(2 * _POPULATION, 2)).tolist()
    parents = population.get("X")[[min(pair, key=merit.__getitem__) for pair in pairs]]
    return bred(problem, parents)
