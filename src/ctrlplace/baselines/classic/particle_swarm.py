"""`particle-swarm`: pymoo's adaptive particle swarm, for any objective.

After Kennedy and Eberhart. A particle is k points in a plane, and each point takes the nearest site
that is still free. The plane is that of the two principal components of the sites' latencies to the
switches, so it needs no coordinates.
"""

import numpy as np

from ctrlplace.baselines.classic.evolution import best_found, need_pymoo
from ctrlplace.baselines.classic.search import drawn, free_sites, ids, is_forced
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Floats, Ints

_PARTICLES, _STEPS = 50, 100
_LANDMARKS = 100


def solve(problem: Problem) -> list[str]:
    need_pymoo("particle-swarm")
    if is_forced(problem):
        return ids(problem, drawn(problem))
    from pymoo.algorithms.soo.nonconvex.pso import PSO

    free, kept = free_sites(problem), problem.rules.kept
    plane, count = _plane(problem)[free], problem.k - len(kept)

    def decode(particles: Floats) -> Ints:
        rows, taken = np.arange(len(particles))[:, None], np.empty((len(particles), count), int)
        for slot in range(count):
            point = particles[:, 2 * slot] + 1j * particles[:, 2 * slot + 1]
            apart = np.abs(point[:, None] - plane)
            apart[rows, taken[:, :slot]] = np.inf
            taken[:, slot] = apart.argmin(axis=1)
        return np.hstack([np.tile(kept, (len(particles), 1)), free[taken]])

    return best_found(problem, PSO(_PARTICLES), _STEPS, decode, n_var=2 * count, xl=0.0, xu=1.0)


def _plane(problem: Problem) -> np.ndarray:
    """Each site as a complex number in the unit square. Ranks spread the sites evenly."""
    latency = problem.latency[:: 1 + len(problem.switches) // _LANDMARKS].T
    components = np.linalg.svd(latency - latency.mean(axis=0), full_matrices=False)[0]
    x, y = (components[:, [0, min(1, components.shape[1] - 1)]].argsort(axis=0).argsort(axis=0)).T
    return np.asarray((x + 0.5 + 1j * (y + 0.5)) / len(latency))
