import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.mip import highs
from ctrlplace.mip.flow_setup import flow_setup
from ctrlplace.network.build import from_links
from ctrlplace.solvers.flow_setup import optimise, proof, search
from tests.support import known
from tests.support.networks import random_network
from tests.support.slow_flows import optimum, random_flows, random_rules, with_flows


def instance(seed, nodes):
    network = random_network(seed, nodes, roles=seed % 4 == 0)
    if seed % 2:
        network = with_flows(network, random_flows(network, seed, 3 * nodes))
    k = 1 + (seed % 5 > 0) + (seed % 5 > 2)
    return network, k, random_rules(network, k, seed)


def placed(network, k, **options):
    """The proven optimum, or infinity."""
    try:
        plan = ctrlplace.place(network, k, objective="flow-setup", **options)
    except ctrlplace.InfeasibleError:
        return math.inf
    assert plan.status == "optimal"
    return plan.objective.value


def compact(network, k, **rules):
    asked = ask(network, rules)
    model = asked.rules.program(asked.context, k)
    model.mip.objective = flow_setup(model)
    return highs.solve(model.mip, asked.budget).bound


@pytest.fixture
def no_search(monkeypatch):
    """Plans are taken as they come, so that the proof must find the optimum by itself."""
    monkeypatch.setattr(search, "descend", lambda *_: None)
    for name in ("spread", "descend_within"):
        monkeypatch.setattr(search, name, lambda _costs, sites, slot, _budget: (sites, slot))


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_brute_force_and_the_compact_model(seed):
    network, k, rules = instance(seed, 7)
    expected = pytest.approx(optimum(network, k, **rules), rel=1e-6)
    assert placed(network, k, **rules) == expected
    assert compact(network, k, **rules) == expected


@pytest.mark.parametrize("seed", range(15))
def test_the_papers_program_agrees_with_brute_force(seed):
    network, k, rules = instance(seed, 5)
    expected = pytest.approx(optimum(network, k, **rules), rel=1e-6)
    assert placed(network, k, method="paper-mip", **rules) == expected


@pytest.mark.parametrize("seed", range(60, 90))
def test_the_proof_needs_no_good_start(seed, no_search):
    network, k, rules = instance(seed, 8)
    assert placed(network, k, **rules) == pytest.approx(optimum(network, k, **rules), rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_ways_for_large_networks_agree_with_the_compact_model(seed, monkeypatch):
    monkeypatch.setattr(optimise, "_LARGE", 0)
    monkeypatch.setattr(proof, "_WIDE", 100)
    network, k, rules = instance(seed, 22)
    assert placed(network, k, **rules) == pytest.approx(compact(network, k, **rules), rel=1e-6)


def test_without_room_for_the_flows_the_bound_is_still_valid(monkeypatch):
    network = random_network(3, 20)
    best = placed(network, 4)
    monkeypatch.setattr(optimise, "_LARGE", 0)
    monkeypatch.setattr(optimise, "_MOST_BYTES", 0)
    plan = ctrlplace.place(network, 4, objective="flow-setup", time_limit=0.5)
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")
    assert 0.7 * best < plan.objective.bound < best <= plan.objective.value + 1e-9


@pytest.mark.parametrize(
    "row",
    known.known_rows(lambda arguments: "flow-setup" in arguments),
    ids=lambda row: row["arguments"],
)
def test_known_values(row, cli):
    document = cli(*known.arguments(row), "--json").json
    assert known.agrees(row, document)
    assert document["status"] == "optimal" or document["objective"] is None


def test_dense_traffic_on_abilene_goes_to_sunnyvale_and_kansas_city():
    plan = ctrlplace.place("topozoo/Abilene", 2, objective="flow-setup")
    names = {plan.network.names[plan.network.index[node]] for node in plan.controllers}
    assert names == {"Sunnyvale", "Kansas City"}


@pytest.mark.parametrize("rules", [{}, {"max_switches": 5}])
def test_with_no_time_there_is_a_plan_and_a_valid_bound(rules):
    plan = ctrlplace.place("topozoo/AttMpls", 5, objective="flow-setup", time_limit=0, **rules)
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")
    assert plan.objective.bound < 19.94 < plan.objective.value


def test_the_plan_does_not_depend_on_the_jobs(monkeypatch):
    monkeypatch.setattr(optimise, "_LARGE", 0)
    monkeypatch.setattr(search, "_THREADED", 0)
    network = random_network(4, 30)
    one, two = (ctrlplace.place(network, 4, objective="flow-setup", jobs=n) for n in (1, 2))
    assert dict(one.assignment) == dict(two.assignment)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_latency_does_not_matter(unit):
    network = random_network(6, 12)
    scaled = from_links(12, network.links, network.latency * unit)
    assert placed(scaled, 3) == pytest.approx(placed(network, 3) * unit, rel=1e-6)


def test_a_switch_without_flows_goes_to_its_nearest_controller():
    line = from_links(6, [(v, v + 1) for v in range(5)], np.ones(5))
    plan = ctrlplace.place(with_flows(line, [(0, 1, 1.0), (5, 4, 1.0)]), 2, objective="flow-setup")
    assert list(plan.assignment.values()) == ["0", "0", "0", "5", "5", "5"]


def test_one_switch_has_no_flow():
    plan = ctrlplace.place(from_links(1, [], []), 1, objective="flow-setup")
    assert (plan.controllers, plan.objective.value) == (("0",), None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["topozoo/TataNld"], "binary variables"),
        (["topozoo/Abilene", "--assign", "nearest"], "cannot keep --assign nearest"),
        (["topozoo/Abilene", "--objective", "max-latency"], "flow-setup only"),
    ],
)
def test_the_papers_program_says_what_it_cannot_do(arguments, words, cli):
    ran = cli("place", *arguments, "-k", 2, "--method", "paper-mip")
    assert ran.code == 2
    assert words in ran.err


def test_the_papers_program_says_when_the_plan_is_not_its_own():
    plan = ctrlplace.place("topozoo/Abilene", 2, method="paper-mip", keep=0, time_limit=0)
    assert (plan.status, plan.objective.bound) == ("feasible", None)
    assert "found no plan in time" in plan.notes[0]
