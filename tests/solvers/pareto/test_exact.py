"""Enumeration and search against brute force, for every metric under random rules."""

import math

import cloudpickle as pickle
import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics import stranded
from ctrlplace.metrics.table import METRICS, metrics_named
from ctrlplace.model.problem import Problem
from ctrlplace.runtime import cluster
from ctrlplace.solvers.pareto import columns, enumeration, single
from ctrlplace.solvers.pareto import solve as pareto
from ctrlplace.solvers.pareto.front import Front
from tests.support import known
from tests.support.networks import INDEPENDENT, for_every_metric, random_network
from tests.support.slow_frontier import every_value, random_question, signed, unbeaten

FOUR = "avg-latency,max-latency,inter-latency,imbalance"


@pytest.fixture
def as_if_large(monkeypatch):
    """Take the paths of a large question: a search first, then many shares and tasks."""
    monkeypatch.setattr(pareto, "_TINY", 0)
    monkeypatch.setattr(single, "_AT_ONCE", 0)
    monkeypatch.setattr(single, "_PATIENCE", 3)
    monkeypatch.setattr(enumeration, "_STEPS_A_SHARE", 1)
    monkeypatch.setattr(enumeration, "_MOST_SHARES", 9)


def check_frontier(seed, metric, nodes=9, **own):
    network, k, criteria, options = random_question(seed, metric, nodes)
    asked = ask(network, options)
    truth = every_value(asked.context, asked.rules, k, metrics_named(criteria))
    if not truth:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.tradeoff(network, k, criteria, **options, **own)
        return
    result = ctrlplace.tradeoff(network, k, criteria, **options, **own)
    assert result.complete
    assert np.allclose(signed(result), unbeaten(truth.values()), rtol=0, atol=2e-7)
    signs = np.array([METRICS[name].sign for name in criteria])
    for point in result.frontier:
        sites = tuple(map(int, point.controllers))
        assert signs * list(point.values.values()) == pytest.approx(truth[sites], abs=1e-9)
    if own.get("levels") == "all":
        worst = signs * np.max(list(truth.values()), axis=0)
        assert [level.reserve for level in result.levels.values()] == pytest.approx(worst)


def check_optimum(seed, metric, nodes=9):
    network, k, _, options = random_question(seed, metric, nodes)
    asked, objective = ask(network, options), METRICS[metric]
    truth = every_value(asked.context, asked.rules, k, [objective, METRICS["avg-latency"]])
    found = single.solve(Problem(asked.context, asked.rules, k, objective), asked.budget)
    if not truth:
        assert (found.placement, objective.sign * found.bound) == (None, math.inf)
        return None
    best = min(tuple(np.round(values, 8)) for values in truth.values())
    values = truth[tuple(found.placement.controllers.tolist())]
    assert values[0] == pytest.approx(best[0], abs=1e-7)
    assert objective.sign * found.bound == pytest.approx(best[0], rel=1e-6, abs=1e-7)
    return values[1] - best[1]


@pytest.mark.parametrize("method", ["enumerate", "search"])
def test_a_mean_is_summed_in_order_so_that_every_worker_rounds_it_alike(method):
    network = ctrlplace.load("sndlib/germany50")
    context = ask(network, {}).context
    for point in ctrlplace.tradeoff(network, 3, FOUR, method=method).frontier:
        sites = np.array([network.index[node] for node in point.controllers])
        near = context.latency(sites).min(axis=0)
        assert point.values["avg-latency"] == near.cumsum()[-1] / len(near)


@pytest.mark.parametrize("metric", INDEPENDENT)
def test_the_frontier_equals_brute_force(metric):
    for seed in range(4):
        check_frontier(seed, metric, levels="all" if seed == 2 else None)


@pytest.mark.parametrize("metric", INDEPENDENT)
def test_the_frontier_equals_brute_force_in_shares(metric, as_if_large):
    check_frontier(4, metric)


@pytest.mark.parametrize("metric", INDEPENDENT)
def test_one_metric_is_optimal_and_ties_go_to_the_lower_mean_latency(metric):
    for seed in range(5, 8):
        assert (check_optimum(seed, metric) or 0) < 1e-7


@pytest.mark.parametrize("metric", INDEPENDENT)
def test_one_metric_is_optimal_after_a_search(metric, as_if_large):
    check_optimum(8, metric)


@pytest.mark.parametrize("metric", ["stranded", "disjoint-paths"])
def test_tables_too_large_to_build_give_way_to_the_definitions(metric, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_FLOW_STEPS", 0)
    monkeypatch.setattr(stranded, "_MOST_LISTING_STEPS", 0)
    for seed in range(3):
        check_frontier(seed, metric)


@pytest.mark.parametrize("goals", [1, 2, 5])
def test_a_front_keeps_one_of_each_unbeaten_vector(goals):
    rng = np.random.default_rng(goals)
    values = rng.integers(0, 7, (400, goals)) * 1.0
    values[:, -1] = 3 * goals - values[:, :-1].sum(axis=1) + rng.integers(0, 3, 400)
    values *= 1 + rng.uniform(0, 1e-10, values.shape)
    front = Front.empty(goals, 1, goals, -1)
    for rows in np.split(np.arange(400), 4):
        front = front.merged(values[rows], rows[:, None].copy())
    assert sorted(map(tuple, front.values.round(7).tolist())) == unbeaten(values)
    assert (front.values == values[front.sites[:, 0]]).all()


@pytest.mark.parametrize("method", ["enumerate", "search"])
def test_the_result_does_not_depend_on_the_threads(method, as_if_large, monkeypatch):
    monkeypatch.setattr("ctrlplace.solvers.pareto.search._STEPS_A_ROUND", 1e3)
    network = random_network(1, 24)
    one, three = (ctrlplace.tradeoff(network, 4, method=method, jobs=jobs) for jobs in (1, 3))
    assert one.frontier == three.frontier
    assert one.complete == (method == "enumerate")


def test_shares_survive_pickling_and_a_lost_one_is_owned_up_to(as_if_large, monkeypatch):
    def scatter_map(address, function, items, budget):
        done = [pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(i))))) for i in items]
        return done if address == "whole" else [None, *done[1:]]

    monkeypatch.setattr(cluster, "scatter_map", scatter_map)
    question = random_network(2, 14), 4, f"{FOUR},stranded,detour-latency"
    spread = ctrlplace.tradeoff(*question, scheduler="whole")
    assert spread.complete
    assert spread.frontier == ctrlplace.tradeoff(*question).frontier
    assert not ctrlplace.tradeoff(*question, scheduler="lossy").complete


def test_the_search_finds_nearly_all_of_a_known_frontier():
    exact, found = (
        set(signed(ctrlplace.tradeoff("topozoo/AttMpls", 5, method=method)))
        for method in ("enumerate", "search")
    )
    assert len(exact & found) >= 0.98 * len(exact)


def test_a_time_limit_of_zero_still_gives_a_choice():
    result = ctrlplace.tradeoff(random_network(0, 60), 9, time_limit=0)
    assert (result.complete, result.stopped) == (False, "time-limit")
    assert len(result.choice.controllers) == 9


@pytest.mark.parametrize(
    "row", known.known_rows(lambda text: text.startswith("tradeoff")), ids=lambda row: row["value"]
)
def test_known_values(cli, row):
    assert known.agrees(row, cli(*known.arguments(row), "--json").json)


@pytest.mark.parametrize("metric", [m for m in METRICS.values() if m.assignment == "ignored"])
def test_place_takes_each_metric_of_the_sites_as_objective_and_as_requirement(metric):
    network, options = for_every_metric(random_network(3, 10), 3)
    options = options if metric.name == "changes" else {}  # from today, changes break the ties
    best = ctrlplace.place(network, 3, objective=metric.name, **options)
    rule = f"{metric.name}{'>=' if metric.maximise else '<='}{best.objective.value}"
    held = ctrlplace.place(network, 3, require=rule, **options)
    assert (best.status, held.status) == ("optimal", "optimal")
    assert held.objective.value == pytest.approx(best.metrics["avg-latency"])
