import itertools

import numpy as np
import pytest

from ctrlplace.solvers.common.fixing import reduced_costs


@pytest.mark.parametrize("seed", range(10))
def test_a_reduced_cost_is_the_least_loss_of_going_against_the_choice(seed):
    rng = np.random.default_rng(seed)
    gain, quota = rng.integers(0, 9, 7) * 1.0, (rng.integers(1, 4), rng.integers(1, 5))
    every = np.array(list(itertools.product([False, True], repeat=7)))
    every = every[(every[:, :3].sum(axis=1) == quota[0]) & (every[:, 3:].sum(axis=1) == quota[1])]
    totals = every @ gain
    chosen = every[totals.argmax()]
    others = [totals[every[:, c] != chosen[c]].max(initial=-np.inf) for c in range(7)]
    assert (reduced_costs(gain, chosen, np.array([0, 3, 7])) == totals.max() - others).all()
