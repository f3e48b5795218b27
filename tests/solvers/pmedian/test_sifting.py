"""The solver for networks with no table, made to run on small ones."""

import gc
import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.paths import distances
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian import core, sifting
from ctrlplace.solvers.pmedian.matrix_free import MatrixFree
from ctrlplace.solvers.pmedian.median import Median
from tests.support.networks import any_kind_of_network


@pytest.mark.parametrize("seed", range(30))
def test_sifting_finds_the_optimum_and_no_bound_passes_it(seed, monkeypatch):
    for name, value in {"_ENTRIES": 20, "_ENTRIES_A_SWITCH": 0, "_ROUNDS": 2}.items():
        monkeypatch.setattr(sifting, name, value)
    monkeypatch.setattr(core, "_SWEEPS", 5)
    rng, network, k = np.random.default_rng(seed), any_kind_of_network(seed, 22), 1 + seed % 4
    weights = rng.integers(0, 4, 22).astype(float) if seed % 7 < 3 else np.ones(22)
    kept, cost = np.arange(int(seed % 5 == 0)), distances(network, np.arange(22)) * weights
    every = np.array(list(itertools.combinations(range(22), k)))
    best = cost[every[(every[:, 0] == 0) | (not len(kept))]].min(axis=1).sum(axis=1).min()
    problem, bounds = MatrixFree(network, np.arange(22), k, kept, weights, 0.0, 1e9), []
    if seed % 3 == 0:
        problem = Median(cost, k, kept, weights, 0.0, 1e9)
    search = sifting.Sifting(problem, Budget(20), seed)
    search.on_progress = lambda _, bound: bounds.append(bound)
    search.search([], 1)
    search.prove()
    assert search.proven
    assert len(set(search.sites)) == k
    assert search.value == pytest.approx(best) == cost[search.sites].min(axis=0).sum()
    assert max(bounds) <= best + 1e-9


@pytest.mark.parametrize("question", ["avg-latency", "max-latency", "limited"])
@pytest.mark.parametrize("seed", range(12))
def test_a_plan_is_the_same_with_no_table(seed, question, monkeypatch):
    network, k = any_kind_of_network(seed, 30), 2 + seed % 4
    options = {"candidates": list(map(str, range(4, 30))), "keep": "7"} if seed % 3 == 0 else {}
    if question == "limited":
        radius = ctrlplace.place(network, k, objective="max-latency", **options).objective.value
        options["require"] = f"max-latency<={1.05 * radius}"
    else:
        options["objective"] = question
    tabled = ctrlplace.place(network, k, **options)
    monkeypatch.setattr("ctrlplace.model.problem._MOST_TABLED_PAIRS", 0)
    monkeypatch.setattr("ctrlplace.metrics.context._MOST_SCORED_PAIRS", 0)
    monkeypatch.setattr("ctrlplace.metrics.context.distances", None)
    plan = ctrlplace.place(network, k, **options)
    scored = ctrlplace.evaluate(network, at=tabled.controllers)
    assert plan.status == "optimal"
    assert plan.objective.value == pytest.approx(tabled.objective.value)
    assert scored.metrics == pytest.approx({**scored.metrics, **tabled.metrics})
    assert (scored.assignment, scored.backup) == (tabled.assignment, tabled.backup)


@pytest.mark.parametrize("sifts", [False, True])
def test_a_finished_question_lets_go_of_its_tables(sifts, monkeypatch):
    def tables():
        return sum(isinstance(each, Median) for each in gc.get_objects(0))

    if sifts:
        monkeypatch.setattr(sifting, "_LARGE_TABLE", 0)
    network = ctrlplace.random_network(30)
    ctrlplace.place(network, 3)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        ctrlplace.place(network, 3)
        assert tables() == 0
    finally:
        gc.enable()
