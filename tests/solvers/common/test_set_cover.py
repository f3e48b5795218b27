import itertools

import numpy as np
import pytest

from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common import dominance, set_cover
from ctrlplace.solvers.common.set_cover import Cover
from ctrlplace.solvers.common.set_cover_kernels import grouped, mark_nested
from ctrlplace.solvers.pcenter import center
from ctrlplace.solvers.pcenter.center import CenterSearch


@pytest.mark.parametrize("drop_outer", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_one_row_stays_of_each_that_is_not_dominated(seed, drop_outer):
    marks = np.random.default_rng(seed).random((25, 6)) < 0.5
    marks[:, seed % 6] |= ~marks.any(axis=1)
    (row, column), stand_in = marks.nonzero(), np.arange(25)
    mark_nested(
        grouped(row, column, 25), grouped(column, row, 6), drop_outer, stand_in, Budget().flag
    )
    sets = [frozenset(np.flatnonzero(~line if drop_outer else line)) for line in marks]
    stay = [sets[r] for r in np.flatnonzero(stand_in == np.arange(25))]
    assert len(stay) == len(set(stay))
    assert set(stay) == {one for one in sets if not any(one < other for other in sets)}
    assert all(sets[r] <= sets[stand_in[r]] for r in range(25))


@pytest.mark.parametrize("small", [200, 0])
@pytest.mark.parametrize("seed", range(40))
def test_every_answer_to_a_set_cover_is_true(seed, small, monkeypatch):
    monkeypatch.setattr(set_cover, "_SMALL", small)
    monkeypatch.setattr(set_cover, "_ROUNDS", 3)
    rng = np.random.default_rng(seed)
    covers, k = rng.random((13, 24)) < 0.35, int(rng.integers(1, 6))
    covers[0] |= ~covers.any(axis=0)
    possible = any(covers[list(s)].any(axis=0).all() for s in itertools.combinations(range(13), k))
    asked = Cover(*covers.T.nonzero()[::-1], covers.shape, k, Budget())
    answers = [asked.search(np.arange(k), 0, rng)]
    if not answers[0].settled:
        answers += [asked.search(np.arange(k), 3, rng), asked.relax(), asked.decide(1000)]
        assert (answers[1].sets is not None) == possible
    assert answers[-1].impossible != possible
    for sets, impossible in answers:
        assert not (impossible and possible)
        assert sets is None or (len(sets) <= k and covers[sets].any(axis=0).all())


@pytest.mark.parametrize("small", [200, 0])
def test_the_linear_program_refutes_a_ring_that_needs_one_set_more(small, monkeypatch):
    monkeypatch.setattr(set_cover, "_SMALL", small)
    apart = np.abs(np.arange(31)[:, None] - np.arange(31))
    items, sets = (np.minimum(apart, 31 - apart) <= 1).nonzero()
    assert Cover(sets, items, (31, 31), 10, Budget()).relax().impossible
    assert not Cover(sets, items, (31, 31), 11, Budget()).relax().impossible


def test_rounding_in_the_duals_refutes_no_cover_that_just_fits():
    apart = np.abs(np.arange(30)[:, None] - np.arange(30))
    items, sets = (np.minimum(apart, 30 - apart) <= 1).nonzero()
    ring = Cover(sets, items, (30, 30), 10, Budget())
    for dual in np.linspace(0.1, 1, 50, dtype=np.float32):
        assert not ring._needs_more(np.full(30, dual))


@pytest.mark.parametrize("way", ["usual", "no search", "large", "large, no search", "large, few"])
@pytest.mark.parametrize("seed", range(8))
def test_each_way_finds_the_center(seed, way, monkeypatch):
    if "no search" in way:
        monkeypatch.setattr(set_cover, "tabu_search", lambda *_: False)
    if "large" in way:
        monkeypatch.setattr(set_cover, "_SMALL", 0)
        monkeypatch.setattr(set_cover, "_ROUNDS", 1)
        monkeypatch.setattr(center, "_WHOLE", 8)
    if "few" in way:
        monkeypatch.setattr(center, "FEW_SITES", 0)
    latency, kept = np.random.default_rng(seed).uniform(0, 9, (12, 30)), np.arange(seed % 2)
    every = [s for s in itertools.combinations(range(12), 4) if set(kept) <= set(s)]
    best = min(latency[list(s)].min(axis=0).max() for s in every)
    search = CenterSearch(latency, 4, kept, Budget(), seed)
    search.minimise()
    assert tuple(search.sites) in every
    assert search.value == search.bound == best == latency[search.sites].min(axis=0).max()


@pytest.mark.parametrize("seed", range(5))
def test_sites_that_cover_the_hardest_switches_cover_all(seed, monkeypatch):
    covers = np.random.default_rng(seed).random((7, 60)) < 0.6
    covers[:2, covers.sum(axis=0) < 2] = True
    hardest = dominance.hardest_switches(covers, Budget().flag)
    assert 2 < len(hardest) < 30
    for sites in itertools.product([False, True], repeat=7):
        covered = covers[list(sites)].any(axis=0)
        assert covered[hardest].all() == covered.all()
    monkeypatch.setattr(dominance, "_MOST_HARD", 2)
    few, choices = dominance.hardest_switches(covers, Budget().flag), covers.sum(axis=0)
    assert sorted(choices[few]) == sorted(choices[hardest])[:2]
