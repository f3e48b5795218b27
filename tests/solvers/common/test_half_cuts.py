"""The cuts of a set cover against every cover."""

import itertools

import numpy as np
from scipy import optimize, sparse

from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.half_cuts import tighten

EVERY = np.array(list(itertools.product([0, 1], repeat=13)))


def instance(seed):
    rng = np.random.default_rng(seed)
    holds = np.array([rng.permutation(13) < rng.integers(2, 5) for _ in range(24)]) * 1.0
    return holds, EVERY[(EVERY @ holds.T).all(axis=1)]


def test_no_cover_is_cut_off_and_most_gaps_close():
    gaps = closed = 0
    for seed in range(25):
        holds, covers = instance(seed)
        fewest = covers.sum(axis=1).min()
        for k in (fewest, fewest + 1):
            rows, least, usable = tighten(sparse.csr_array(holds), k, Budget())
            assert (covers @ rows.T >= least).all()
            assert not covers[covers.sum(axis=1) <= k][:, ~usable].any()
        if optimize.linprog(np.ones(13), -holds, -np.ones(24)).fun <= fewest - 1 + 1e-9:
            gaps += 1
            closed += not tighten(sparse.csr_array(holds), fewest - 1, Budget()).usable.any()
    assert gaps >= 3 and closed >= 0.7 * gaps
