import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ctrlplace.latency.balanced import Balanced, ascend, assign
from ctrlplace.latency.median import Median
from ctrlplace.runtime.budget import Budget


def slow_assignment(cost, least, most):
    """Each site as `most` seats, of which the first `least` must be taken."""
    seats = (
        np.repeat(cost, most, axis=0) - 1e4 * np.tile(np.arange(most) < least, len(cost))[:, None]
    )
    rows, columns = linear_sum_assignment(seats)
    return cost[rows // most, columns].sum(), rows // most, columns


def random_problem(seed, sites, k):
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 9, (sites, 23)) + 1.0 * rng.integers(0, 9, (sites, 1))
    least, most = int(rng.integers(23 // k + 1)), int(rng.integers(23 // k + 1, 12))
    return Balanced(Median(cost, k, np.empty(0, int), np.ones(23)), least, most, 23)


@pytest.mark.parametrize("seed", range(40))
def test_the_assignment_is_the_cheapest(seed):
    problem = random_problem(seed, 5, 5)._replace(spread=[1, 2, 4, 23][seed % 4])
    cost = problem.median.cost
    windows = [(low, min(problem.most, low + problem.spread)) for low in range(problem.least, 5)]
    best = min(slow_assignment(cost, low, high)[0] for low, high in windows if 5 * high >= 23)
    owner, total = assign(problem, np.arange(5), Budget())
    assert total == best == cost[owner, np.arange(23)].sum()
    assert np.ptp(np.bincount(owner, minlength=5)) <= problem.spread


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_close_and_keeps_the_pairs_of_the_optimum(seed):
    problem = random_problem(seed, 8, 3)
    best, site, switch = np.inf, None, None
    for sites in map(np.array, itertools.combinations(range(8), 3)):
        total, rows, columns = slow_assignment(problem.median.cost[sites], *problem[1:3])
        if total < best:
            best, site, switch = total, sites[rows], columns
    priced = ascend(problem, np.zeros(23), Budget(), lambda *_: best + 1)
    assert 0.9 * best <= priced.bound <= best + 1e-9
    usable = priced.usable(problem, best + 1e-6)
    assert usable[site, switch].all()
    assert not usable.all()
