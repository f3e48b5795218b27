"""The classic baselines, against their definitions and against enumeration."""

import itertools
import sys
from collections import Counter

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics import bulk
from ctrlplace.runtime.clock import CLOCK

PLACING = [
    "random",
    "greedy",
    "k-means",
    "farthest-first",
    "annealing",
    "genetic",
    "particle-swarm",
]
FRONTIER = ["nsga-ii", "pareto-annealing"]
CRITERIA = "avg-latency,inter-latency,imbalance"


def value(network, sites, metric="avg-latency", **options):
    return ctrlplace.evaluate(network, sites, metrics=metric, **options).metrics[metric]


@pytest.fixture(autouse=True)
def few_generations(monkeypatch):
    monkeypatch.setattr("ctrlplace.baselines.classic.genetic._GENERATIONS", 8)
    monkeypatch.setattr("ctrlplace.baselines.classic.particle_swarm._STEPS", 20)


@pytest.fixture
def line(tmp_path):
    """Six nodes at 0, 1, 3, 7, 12 and 20."""
    text = "source,target,latency\nA,B,1\nB,C,2\nC,D,4\nD,E,5\nE,F,8\n"
    (tmp_path / "line.csv").write_text(text)
    return ctrlplace.load(tmp_path / "line.csv")


@pytest.mark.parametrize(
    ("objective", "options"),
    [("avg-latency", {}), ("max-latency", {}), ("coverage", {"within": 60}), ("imbalance", {})],
)
def test_greedy_adds_the_first_site_that_gains_most(objective, options):
    network, chosen = ctrlplace.random_network(10, seed=3), []
    sign = -1 if objective == "coverage" else 1
    for k in (1, 2, 3):
        rest = [site for site in network.ids if site not in chosen]
        costs = [sign * value(network, [*chosen, site], objective, **options) for site in rest]
        chosen.append(rest[np.argmin(np.round(costs, 9))])
        plan = ctrlplace.place(network, k, objective=objective, method="greedy", **options)
        assert set(plan.controllers) == set(chosen)
        assert (plan.status, plan.objective.bound) == ("feasible", None)


def test_farthest_first_starts_at_the_centre(line):
    found = [ctrlplace.place(line, k, method="farthest-first").controllers for k in (1, 2, 3, 4)]
    assert ["".join(sites) for sites in found] == ["E", "AE", "AEF", "ADEF"]
    narrowed = ctrlplace.place(line, 2, method="farthest-first", candidates="C,D,E")
    assert narrowed.controllers == ("C", "E")


@pytest.mark.parametrize("seed", range(4))
def test_k_means_ends_with_each_centre_at_its_clusters_median(seed):
    network = ctrlplace.random_network(14, seed=seed)
    plan = ctrlplace.place(network, 3, method="k-means", seed=seed)
    for centre in plan.controllers:
        members = [switch for switch, owner in plan.assignment.items() if owner == centre]
        rows = [network.index[switch] for switch in members]
        totals = network.distances()[np.ix_(rows, rows)].sum(axis=0)
        assert totals[members.index(centre)] == pytest.approx(totals.min())


def test_random_reaches_every_set_about_as_often(line):
    plans = (
        ctrlplace.place(line, 3, method="random", keep="A", candidates="B,C,D,E", seed=seed)
        for seed in range(240)
    )
    counts = Counter(plan.controllers for plan in plans)
    assert set(counts) == {("A", *pair) for pair in itertools.combinations("BCDE", 2)}
    assert 22 < min(counts.values()) <= max(counts.values()) < 60


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "coverage", "within": 50},
        {"objective": "failover-latency", "keep": "0"},
        {"require": "imbalance<=1"},
        {"max_switches": 4},
        {"rate": 10, "capacity": 45},
    ],
)
@pytest.mark.parametrize("method", PLACING[-3:])
def test_a_search_finds_the_optimum_of_a_small_question_under_any_rule(method, options):
    network = ctrlplace.random_network(11, seed=1)
    best = ctrlplace.place(network, 3, assign="nearest", **options)
    plan = ctrlplace.place(network, 3, method=method, **options)
    assert best.status == "optimal"
    assert plan.objective.value == pytest.approx(best.objective.value)


@pytest.mark.parametrize("method", PLACING)
def test_sites_seeds_and_rules_are_honoured(method, line, tmp_path):
    for k in (1, 2, 4):
        plans = [
            ctrlplace.place(line, k, method=method, keep="F", candidates="A,C,D", seed=5)
            for _ in range(2)
        ]
        assert plans[0].controllers == plans[1].controllers
        assert {"F"} <= set(plans[0].controllers) <= set("ACDF")
    (tmp_path / "m.csv").write_text("client,X,Y,Z\na,1,5,9\nb,2,5,8\nc,9,6,1\nd,8,7,2\n")
    assert len(ctrlplace.place(tmp_path / "m.csv", 2, method=method).controllers) == 2
    with pytest.raises(ctrlplace.NoPlanError, match="max-latency<=1"):
        ctrlplace.place(line, 2, method=method, require="max-latency<=1")


@pytest.mark.parametrize("method", FRONTIER)
@pytest.mark.parametrize(
    "options", [{}, {"keep": "2", "candidates": "0,1,3,4,5,6,7", "require": "imbalance<=3"}]
)
def test_a_small_frontier_is_found_whole_and_never_called_complete(method, options):
    network = ctrlplace.random_network(10, seed=2)
    exact, found = (
        ctrlplace.tradeoff(network, 3, CRITERIA, method=way, **options) for way in ("auto", method)
    )
    assert (exact.complete, found.complete, found.method) == (True, False, method)
    points = [[list(point.values.values()) for point in one.frontier] for one in (exact, found)]
    assert np.array(points[1]) == pytest.approx(np.array(points[0]))


@pytest.mark.parametrize("method", ["greedy", "annealing", "genetic", "particle-swarm", *FRONTIER])
def test_a_search_ends_with_a_plan_at_the_time_limit(method, monkeypatch):
    """On a clock that only scoring moves, by 10 ms for each placement."""
    measure, scored = bulk.measure, []

    def slow(context, sites, batch, *rest):
        scored.extend(batch)
        return measure(context, sites, batch, *rest)

    monkeypatch.setattr(bulk, "measure", slow)
    monkeypatch.setattr(CLOCK, "now", lambda: len(scored) / 100)
    ask = ctrlplace.tradeoff if method in FRONTIER else ctrlplace.place
    result = ask(ctrlplace.random_network(40), 6, method=method, time_limit=1.5)
    assert result.stopped == "time-limit"
    assert 100 < len(scored) < 165


@pytest.mark.parametrize("method", PLACING[-2:])
def test_a_population_improves_with_its_generations(method, monkeypatch):
    network = ctrlplace.random_network(60, seed=1)
    later = ctrlplace.place(network, 6, method=method).objective.value
    monkeypatch.setattr("ctrlplace.baselines.classic.genetic._GENERATIONS", 1)
    monkeypatch.setattr("ctrlplace.baselines.classic.particle_swarm._STEPS", 1)
    assert later < ctrlplace.place(network, 6, method=method).objective.value


def test_without_pymoo_the_extra_is_named(line, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo", None)
    with pytest.raises(ctrlplace.InputError, match=r"ctrlplace\[nsga\]"):
        ctrlplace.tradeoff(line, 2, method="nsga-ii")
