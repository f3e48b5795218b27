"""`genetic`: pymoo's genetic algorithm, on sets of k sites, for any objective.

Parents win a tournament of two, and the best of parents and children live on. One that keeps the
rules beats one that does not. No set of sites is in the population twice.
"""

from typing import Any

import numpy as np

from ctrlplace.baselines.classic.evolution import best_found, bred, need_pymoo
from ctrlplace.baselines.classic.search import drawn, ids, is_forced
from ctrlplace.model.problem import Problem

_POPULATION, _GENERATIONS = 50, 100


def solve(problem: Problem) -> list[str]:
    need_pymoo("genetic")
    if is_forced(problem):
        return ids(problem, drawn(problem))
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.crossover import Crossover
    from pymoo.core.mutation import Mutation

    class Breeding(Crossover):  # type: ignore[misc]
        def _do(self, _shape: Any, parents: Any, *_: Any, **__: Any) -> Any:
            return bred(problem, parents.swapaxes(0, 1).reshape(-1, problem.k))[None]

    first = np.array([drawn(problem) for _ in range(_POPULATION)])
    first[:, len(problem.keep) :].sort(axis=1)
    algorithm = GA(_POPULATION, first, crossover=Breeding(2, 1, prob=1.0), mutation=Mutation())
    algorithm.mating.n_max_iterations = 3  # the tries for children that are new
    return best_found(problem, algorithm, _GENERATIONS, np.asarray, n_var=problem.k)
