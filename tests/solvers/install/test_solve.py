"""`auto` for install-latency, against brute force and the paper's methods."""

import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.solvers.incumbent import Incumbent
from ctrlplace.solvers.install import bound, proof, solve
from ctrlplace.solvers.registry import PLACE
from tests.support import slow as plain
from tests.support.networks import random_network
from tests.support.slow_clustering import Slow, assignment_of, clusters_of

# Under a limit on switches, the best plan of these questions gives a host to another controller.
HOSTS_HAD_BETTER_LEAVE = [141, 171, 345]


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    """Most of these questions cannot be closed by the stages that they are left with."""
    run = Incumbent.run
    monkeypatch.setattr(Incumbent, "run", lambda self, stages, *_, **__: run(self, stages, "round"))


def auto(network, k, **options):
    return ctrlplace.place(network, k, objective="install-latency", **options)


def without(monkeypatch, *stages):
    for stage in stages:
        monkeypatch.setattr(solve._Search, stage, lambda *_: ())


def small_question(seed):
    """The plan of `auto`, and the optima with a free assignment and with hosts kept."""
    rng = np.random.default_rng(seed)
    network, k = random_network(seed, 7, roles=seed % 2), int(rng.choice([1, 2, 2, 3, 3, 3]))
    tightest = -(-len(network.switches) // k)
    most = tightest + int(rng.integers(2)) if seed % 5 < 2 else None
    keep = rng.choice(network.sites, int(seed % 7 < 2)).tolist()
    candidates = rng.choice(network.sites, 4, replace=False).tolist() if seed % 4 == 0 else None
    plan = auto(network, k, keep=keep, candidates=candidates, max_switches=most)
    assert len(plan.controllers if most else clusters_of(plan)) == k
    return plan, *Slow(network).optima(k, keep=keep, candidates=candidates, most=most)


@pytest.mark.parametrize("seed", [*range(50), *HOSTS_HAD_BETTER_LEAVE])
def test_the_proof_alone_finds_the_optimum(seed, monkeypatch):
    without(monkeypatch, "anneal", "match_baselines")
    plan, free, own = small_question(seed)
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(free))
    if seed in HOSTS_HAD_BETTER_LEAVE:
        assert free < own
    if "max_switches" not in plan.question:
        assert own == pytest.approx(free)


@pytest.mark.parametrize("seed", range(50, 80))
def test_the_annealing_alone_finds_the_optimum(seed, monkeypatch):
    without(monkeypatch, "prove", "match_baselines")
    if seed % 2:
        monkeypatch.setattr(bound, "_MOST_STEPS", 0)
    if seed % 4 == 0:
        monkeypatch.setattr(solve, "_SMALL", 0)
    plan, free, own = small_question(seed)
    assert plan.objective.value == pytest.approx(own)
    assert plan.objective.bound <= free + 1e-9


@pytest.mark.parametrize("effort", [5e4, 1e5, 3e5])
@pytest.mark.parametrize("seed", range(4))
def test_a_proof_that_is_given_up_leaves_a_valid_bound(seed, effort, monkeypatch):
    network = random_network(seed, 11)
    without(monkeypatch, "anneal", "match_baselines")
    optimum = auto(network, 2, max_switches=6)
    monkeypatch.setattr(proof, "_EFFORT", effort)
    monkeypatch.setattr(proof, "_LEAST_ROUND", 1)
    assert auto(network, 2, max_switches=6).objective.bound <= optimum.objective.bound + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_never_worse_than_the_best_nearest_plan_even_unaided(seed, monkeypatch):
    without(monkeypatch, "anneal", "match_baselines", "_descend")
    monkeypatch.setattr(proof, "_EFFORT", 0)
    network = random_network(seed, 11, roles=seed % 2)
    slow = Slow(network)
    best = min(
        slow.install(plain.nearest(slow.d, slow.switches, sites))
        for sites in itertools.combinations(network.sites.tolist(), 3)
    )
    assert auto(network, 3).objective.value <= best + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_never_worse_than_a_method_of_the_paper_even_unaided(seed, monkeypatch):
    without(monkeypatch, "anneal", "prove", "_descend")
    # The worst of starts, so that only the paper's methods can bring the value down.
    monkeypatch.setattr(
        solve._Search, "_deal", lambda s, rows: s.points.candidates[rows[s.cost[rows].argmax(0)]]
    )
    network = random_network(seed, 24, roles=seed % 2)
    for name, method in PLACE.items():
        if method.objective == "install-latency":
            theirs = ctrlplace.place(network, None if method.chooses_k else 4, method=name)
            ours = auto(network, len(theirs.controllers))
            assert ours.objective.value <= theirs.objective.value + 1e-9, name


def test_the_surrogate_alone_comes_near_the_optimum(monkeypatch):
    network = ctrlplace.load("topozoo/Bellcanada")
    optimum = auto(network, 3).objective.value
    without(monkeypatch, "prove", "match_baselines")
    monkeypatch.setattr(solve, "_WHEN_SMALL", [])
    unaided = auto(network, 3).objective.value
    monkeypatch.setattr(solve, "_WHEN_SMALL", [(None, None)])
    assert auto(network, 3).objective.value < 1.01 * optimum < unaided


def test_att_mpls_is_proven():
    plan = auto("topozoo/AttMpls", 3)
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(15.162132))
    assert plan.objective.value == pytest.approx(Slow(plan.network).install(assignment_of(plan)))


@pytest.mark.parametrize(("nodes", "k"), [(30, 3), (60, 9)])
def test_the_same_plan_for_any_number_of_threads(nodes, k):
    one, three = (auto(ctrlplace.random_network(nodes), k, jobs=jobs) for jobs in (1, 3))
    assert (one.assignment, one.objective) == (three.assignment, three.objective)
    assert one.status == ("optimal" if k == 3 else "feasible")


def test_a_limit_on_switches_holds_on_a_larger_network():
    plan = auto(ctrlplace.random_network(60), 10, max_switches=6, keep="7")
    assert [len(members) for members in clusters_of(plan).values()] == [6] * 10
    assert "7" in plan.controllers


def test_too_little_room_is_infeasible():
    with pytest.raises(ctrlplace.InfeasibleError, match="--max-switches"):
        auto(random_network(0, 9), 2, max_switches=4)


def test_with_no_time_there_is_a_plan_that_says_so():
    plan = auto(ctrlplace.random_network(60), 5, time_limit=0)
    assert (len(clusters_of(plan)), plan.status, plan.stopped) == (5, "feasible", "time-limit")
    assert "cut short" in plan.notes[0]


@pytest.mark.parametrize(
    ("network", "k", "value"),
    [
        (from_links(3, [(0, 1), (1, 2)], [0, 0]), 2, 0),
        (from_links(3, [(0, 1), (1, 2)], [1, 2]), 3, 2),
        (from_links(2, [(0, 1)], [1], switches=np.array([1])), 2, None),
    ],
)
def test_degenerate_networks(network, k, value):
    assert auto(network, k).objective.value == value
