"""What holds for each of the paper's methods, on networks with ties, zeros and transit nodes."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest

import ctrlplace
from ctrlplace.baselines.aziz import partition
from ctrlplace.baselines.aziz.growth import Thresholds, grow
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Matrix
from tests.support import slow as plain
from tests.support.networks import random_network
from tests.support.slow_clustering import Slow, assignment_of, clusters_of

SEARCHING = ["dbcp-local", "rcls", "g-spici", "i-spici", "m-spici"]
ALL = ["dbcp", "w-dbcp", "spici", *SEARCHING]


def run(network, method, **options):
    return ctrlplace.place(network, 3 if method == "rcls" else None, method=method, **options)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("seed", range(9))
def test_controllers_follow_rule_7_and_no_move_helps(seed, method):
    network = random_network(seed, 26 if seed == 0 else 12, roles=seed % 2)
    sites = network.sites[:: 2 if seed % 4 == 1 else 1].tolist()
    plan, slow = run(network, method, candidates=sites, seed=seed), Slow(network)
    found, d = clusters_of(plan), slow.d
    if method.startswith("dbcp"):
        d = plain.distances(dataclasses.replace(network, latency=np.ones(len(network.links))))
    assert list(found) == [slow.controller(members, d, sites) for members in found.values()]
    assert plan.objective.value == pytest.approx(slow.install(assignment_of(plan)))
    assert plan.details["cost-latency"] == pytest.approx(len(found) * plan.objective.value)
    assert (plan.objective.name, plan.status) == ("install-latency", "feasible")
    assert plan.details.get("local-search") == ("complete" if method in SEARCHING else None)
    for v, home in assignment_of(plan).items() if method in SEARCHING else ():
        for other in set(found) - {home}:
            changed = [[u for u in found[home] if u != v], [*found[other], v]]
            heads = [slow.controller(members, d, sites) for members in changed]
            if None not in heads:
                moved = {u: c for c, members in zip(heads, changed, strict=True) for u in members}
                assert slow.install(assignment_of(plan) | moved) >= plan.objective.value - 1e-9


def slow_spici(w, count, second_seed, least):
    """Algorithms 2, 3, 5 and 6 in exact numbers, with every sum taken anew."""

    def support(v, others):
        return sum(w.get((v, u), 0) for u in others)

    def density(members):
        return sum(support(v, members) for v in members) / len(members) / (len(members) - 1)

    free = list(range(count))
    while free:
        members = [max(free, key=lambda v: support(v, free))]
        while beside := [v for v in free if v not in members and support(v, members)]:
            if second_seed and len(members) == 1:
                t = max(
                    beside, key=lambda v: (math.ceil(5 * support(v, members)), support(v, free))
                )
            else:
                t = max(beside, key=lambda v: support(v, members))
            if len(members) > 1 and not (
                support(t, members) >= least * len(members) * density(members)
                and density([*members, t]) > least
            ):
                break
            members.append(t)
        free = [v for v in free if v not in members]
        yield members


@pytest.mark.parametrize("second_seed", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_growth_against_the_listings(seed, second_seed):
    rng, least = np.random.default_rng(seed), Fraction(1 + seed % 5, 10)
    w, links = {}, [{} for _ in range(16)]
    for u, v in ctrlplace.random_network(16, 20 + 2 * seed, seed=seed).links.tolist():
        w[u, v] = w[v, u] = Fraction(1, int(rng.choice([1, 1, 2, 3, 5])))
        links[u][v] = links[v][u] = float(w[u, v])
    found = grow(links, Thresholds(float(least), float(least)), second_seed=second_seed)
    assert list(found) == list(slow_spici(w, 16, second_seed, least))


@pytest.mark.parametrize("method", ["spici", "g-spici", "i-spici", "m-spici", "w-dbcp"])
def test_the_unit_and_a_waypoint_on_each_link_change_nothing(method, monkeypatch):
    monkeypatch.setattr(partition, "local_search", lambda *_: True)
    network = ctrlplace.random_network(20, max_latency=2)
    halves = [(end, 20 + link) for link, ends in enumerate(network.links) for end in ends]
    roles = {"switches": np.arange(20), "sites": np.arange(20)}
    split = from_links(20 + len(network.links), halves, np.repeat(network.latency, 2) / 8, **roles)
    assert run(split, method).assignment == run(network, method).assignment


def test_transit_nodes_are_neither_switches_nor_sites():
    network = dataclasses.replace(random_network(3, 12), transit=np.arange(12) % 3 == 0)
    for method in ALL:
        plan = run(network, method, skip_transit=True)
        assert sorted(map(int, plan.assignment)) == [v for v in range(12) if v % 3]
        assert set(plan.controllers) <= set(plan.assignment)


@pytest.mark.parametrize("method", ALL)
def test_one_switch_and_no_latency(method):
    k = 1 if method == "rcls" else None
    lone = from_links(2, [(0, 1)], [1], switches=np.array([1]))
    assert ctrlplace.place(lone, k, method=method).controllers == ("1",)
    flat = from_links(3, [(0, 1), (1, 2)], [0, 0])
    assert ctrlplace.place(flat, k, method=method).objective.value == 0


@pytest.mark.parametrize("method", SEARCHING)
def test_a_search_cut_short_says_so(method):
    plan = run(ctrlplace.random_network(40), method, time_limit=0)
    assert clusters_of(plan)
    assert (plan.stopped, plan.details["local-search"]) == ("time-limit", "cut short")
    assert "The local search was cut short" in repr(plan)


@pytest.mark.parametrize("method", ["dbcp", "rcls", "m-spici"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"keep": "1"}, "--keep"),
        ({"max_switches": 5}, "--max-switches"),
        ({"require": "max-latency<=9"}, "'max-latency<=9'"),
        ({"assign": "nearest"}, "--assign nearest"),
        ({"rate": 1, "capacity": 50}, "each load below its capacity"),
    ],
)
def test_a_rule_that_a_method_cannot_honour(method, options, words):
    with pytest.raises(ctrlplace.InputError, match=f"{method} cannot (keep|honour) {words}.*auto"):
        run(random_network(0), method, **options)


@pytest.mark.parametrize("method", ["dbcp", "rcls", "spici"])
def test_a_matrix_or_sites_that_are_no_switches_are_refused(method):
    matrix = from_matrix(3, Matrix(np.arange(3), np.arange(3), 1 - np.eye(3)))
    with pytest.raises(ctrlplace.InputError, match="needs links"):
        run(matrix, method, objective="avg-latency")
    apart = dataclasses.replace(random_network(0), switches=np.arange(4), sites=np.arange(4, 8))
    with pytest.raises(ctrlplace.InputError, match="none of the candidate sites is a switch"):
        run(apart, method)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--method dbcp --cutoff 5ms", "counts hops"),
        ("--method w-dbcp --cutoff 0", "above 0"),
        ("--method w-dbcp --cutoff far", "cannot read"),
        ("--method spici --support-threshold -1", "not negative"),
        ("--method i-spici --density-threshold nan", "--density-threshold"),
        ("--method spici --cutoff 2", "goes with --method dbcp"),
        ("--method rcls", "-k 3"),
    ],
)
def test_bad_options(cli, arguments, words):
    ran = cli("place", "topozoo/Abilene", *arguments.split())
    assert ran.code == 2
    assert words in " ".join(ran.err.split())


def test_a_method_that_chooses_k_says_that_it_passes_over_the_one_given(cli):
    plain_run, given = (
        cli("place", "topozoo/Abilene", "--method", "w-dbcp", "--json", *k) for k in ([], ["-k", 9])
    )
    assert given.json["controllers"] == plain_run.json["controllers"]
    assert "-k is not used" in given.err
    assert "-k" not in plain_run.err


def test_a_cutoff_takes_a_unit_and_the_output_has_the_product(cli):
    runs = [
        cli("place", "topozoo/Abilene", "--method", "w-dbcp", "--cutoff", cutoff, "--json").json
        for cutoff in ("5", "0.005s", "15")
    ]
    assert runs[0]["assignment"] == runs[1]["assignment"] != runs[2]["assignment"]
    assert "Cost-latency product" in cli("place", "topozoo/Abilene", "--method", "dbcp").out
