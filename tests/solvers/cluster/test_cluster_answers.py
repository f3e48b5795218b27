"""What a planner is told of a cluster, of homes and of scenarios."""

import dataclasses
import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Scenario, Server
from ctrlplace.network.risks import Risk
from ctrlplace.solvers.cluster import kinds, sites
from tests.solvers.cluster.test_cluster_mixes import holds, options_of, question, truth
from tests.support.networks import allowing

RING = from_links(list("ABCDEF"), [0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 0], [1, 1, 1, 4, 4, 4])
LOAD = {"rate": 100, "capacity": 1000}


def test_a_request_waits_for_the_leader_and_its_commit():
    def reaction(**options):
        plan = ctrlplace.evaluate(RING, at="A,B,C", consensus=True, **options)
        return plan.metrics["max-reaction"], plan.leader

    # E is 5 from C. A commit takes 2 at each member, and C lies 2 from A and 1 from B.
    assert reaction() == (10 + 4 + 2, None)
    assert reaction(leader="B") == (10 + 2 + 2, "B")
    assert reaction(leader="C", commits=2) == (8 + 2 * (4 + 2), "C")  # now F, on A, is worst
    assert reaction(commits=0) == (10, None)
    assert reaction(leader="best") == (14, "B")


@pytest.mark.parametrize("word", ["any", "best"])
def test_a_node_with_the_id_of_a_leader_rule_is_not_pinned(word):
    def answers(name):
        network = dataclasses.replace(
            from_links(["A", name, *"CDEF"], RING.links.ravel(), RING.latency),
            servers=(Server("small", 700, 1), Server("large", 2000, 3)),
        )
        options = {"consensus": True, "rate": 100}
        plan = ctrlplace.place(network, 3, objective="avg-reaction", leader=word, **options)
        front = ctrlplace.tradeoff(network, 3, "price,max-response", **options)
        return plan.objective.value, [point.values for point in front.frontier]

    assert answers(word) == answers("B")


def test_two_members_on_one_grid_lose_the_quorum():
    network = dataclasses.replace(RING, risks=(Risk("grid", (0, 1), ()),))
    plan = ctrlplace.evaluate(network, at="A,B,C", consensus=True, survive="risks")
    assert plan.verdict["broken"][0] == {"case": "risk grid", "rule": "quorum", "value": 1.0}
    assert repr(plan).startswith("Target missed: the risk grid loses the quorum")
    assert not plan.verdict["passed"]
    down = ctrlplace.evaluate(plan, fail="grid")
    assert repr(down).startswith("No switch is served with the risk grid down: the quorum is lost")
    assert not {"A", "B"} <= set(
        ctrlplace.place(network, 3, consensus=True, survive="all").controllers
    )


def test_a_round_trip_holds_on_the_detour_too():
    plan = ctrlplace.evaluate(RING, at="A,B,C", require="inter-rtt<=5", survive="node")
    assert plan.metrics["inter-rtt"] == 4
    assert plan.verdict["broken"] == [{"case": "node B", "rule": "inter-rtt<=5", "value": 26.0}]
    assert "losing the node B gives an inter-rtt of 26" in repr(plan)


def test_a_refusal_names_the_case_that_no_plan_outlasts():
    network = dataclasses.replace(RING, risks=(Risk("west", (0, 1), ()), Risk("far", (4,), ())))
    with pytest.raises(ctrlplace.InfeasibleError, match="None outlasts the loss of the risk west"):
        ctrlplace.place(network, 3, candidates="A,B,C", consensus=True, survive="risks")


def test_a_refusal_names_several_cases_where_none_is_fatal_alone():
    risks = [Risk(name, tuple(map("ABCD".index, name)), ()) for name in ("AB", "CD", "B")]
    network = dataclasses.replace(RING, risks=tuple(risks))
    with pytest.raises(ctrlplace.InfeasibleError) as refusal:
        ctrlplace.place(network, 3, candidates="A,B,C,D", consensus=True, survive="risks")
    named = str(refusal.value).partition("one at a time: ")[2].partition(".")[0]
    assert sorted(named.split(" and ")) == ["the risk AB", "the risk CD"]


def test_several_controllers_fail_as_a_verdict_names_them(tmp_path):
    plan = ctrlplace.evaluate(RING, at="A,B,C", consensus=True, survive=2, **LOAD)
    case = plan.verdict["broken"][0]["case"]
    assert case == "controllers A, B"
    for result in (ctrlplace.evaluate(plan, fail=case), ctrlplace.simulate(plan, fail=case)):
        result.save(tmp_path / "down.json")
        assert "the controllers at A, B down" in str(ctrlplace.read_result(tmp_path / "down.json"))
    apart = ctrlplace.evaluate(RING, at="A,B,C", **LOAD)
    assert set(ctrlplace.evaluate(apart, fail=case).assignment.values()) == {"C"}
    assert list(ctrlplace.simulate(apart, fail=case, requests=2000).controllers) == ["C"]


def test_a_plan_says_what_it_assumes():
    assert "add --consensus" in str(ctrlplace.place(RING, 2))
    assert "--consensus" not in str(ctrlplace.place(RING, 1))
    assert "no more failures than one of 3" in str(ctrlplace.place(RING, 4, consensus=True))
    assert len(ctrlplace.size(RING, consensus=True, max_switches=3).controllers) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leader": "A"}, "goes with --consensus"),
        ({"commits": 2}, "goes with --consensus"),
        ({"consensus": True, "one_way": True}, "cannot go with --one-way"),
        ({"objective": "max-reaction"}, "Add --consensus"),
        ({"survive": "risks"}, "has none"),
        ({"survive": "lnk"}, "link"),
    ],
)
def test_a_mix_that_means_nothing_is_refused(options, message):
    with pytest.raises(ctrlplace.InputError, match=message):
        ctrlplace.place(RING, 3, **options)


def test_each_scenario_is_a_case_and_the_plan_keeps_them(tmp_path):
    day, night = np.array([[450.0, 450, 100, 0, 0, 0], [0, 0, 100, 450, 450, np.nan]])
    network = dataclasses.replace(RING, scenarios=(Scenario("day", day), Scenario("night", night)))
    given = ctrlplace.evaluate(network, at="A,D", max_response=20, **LOAD)
    (broken, *_) = given.verdict["broken"]
    assert (broken["case"], broken["rule"]) == ("nothing down, scenario night", "capacity")
    given.save(tmp_path / "given.json")
    assert ctrlplace.read_result(tmp_path / "given.json").verdict == given.verdict
    assert given.verdict["cases"] == 3 * 3 and given.details["worst-scenario"] == "night"
    assert [domain["load"] for domain in given.domains.values()] == [900, 1000]
    plan = ctrlplace.size(network, max_response=20, **LOAD)
    assert len(plan.controllers) == 2  # the peaks together, 2,000, would need three
    plan.save(tmp_path / "plan.json")
    again = ctrlplace.evaluate(tmp_path / "plan.json")
    assert again.verdict["kept"] and list(again.details["scenarios"]) == [
        "day",
        "night",
        "own rates",
    ]
    hardest = ctrlplace.simulate(plan, requests=2000).question["scenario"]
    assert hardest == plan.details["worst-scenario"]
    with pytest.raises(ctrlplace.InputError, match="F has no rate in the scenario 'night'"):
        ctrlplace.size(network, max_response=20, capacity=1000)


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_homes_have_room_for_their_sessions(seed, monkeypatch):
    """By Hall's condition on every set of switches, and with the sets of sites not listed."""
    monkeypatch.setattr(sites, "_MOST_SETS", 0)
    rng, reach, most, spare = np.random.default_rng(seed), 7, 4 + seed % 3, seed % 2
    latency, price = rng.uniform(1, 10, (9, 8)), rng.integers(5, 20, 17) * 1.0
    nodes = {"switches": np.arange(9), "sites": np.arange(9, 17)}
    network = from_matrix(17, Matrix(*nodes.values(), latency), price=price, **nodes)
    groups = np.array(list(itertools.product([0, 1], repeat=9)))

    def fits(chosen):
        near = latency[:, chosen] <= reach
        if spare:  # both homes are in reach
            return (np.minimum(groups @ near, most).sum(axis=1) >= 2 * groups.sum(axis=1)).all()
        first = (np.minimum(groups @ near, most).sum(axis=1) >= groups.sum(axis=1)).all()
        return first and len(chosen) * most >= 18

    subsets = (list(c) for k in range(2, 9) for c in itertools.combinations(range(8), k))
    best = next(c for c in sorted(subsets, key=lambda c: price[9:][c].sum()) if fits(c))
    rules = {"max_sessions": most, "survive": spare, "require": f"max-latency<={reach}"}
    plan = ctrlplace.size(network, objective="price", **rules)
    assert (plan.status, plan.objective.value) == ("optimal", price[9:][best].sum())
    assert all(len(set(homes)) == 2 for homes in plan.homes.values())
    assert np.unique([*plan.homes.values()], return_counts=True)[1].max() <= most


def test_where_sets_and_kinds_are_too_many_to_list_no_bound_is_false(monkeypatch):
    monkeypatch.setattr(sites, "_MOST_SETS", 0)
    monkeypatch.setattr(kinds, "_MOST_CHOICES", 0)
    checked = 0
    for seed in range(100, 118):
        network, k, objective, ask = question(seed)
        if (
            "," in objective
            or "scenarios" in ask
            or not (right := truth(network, k, objective, ask))
        ):
            continue
        solve, count = (ctrlplace.place, [k]) if k else (ctrlplace.size, [])
        allowed = allowing(network, ask.get("barred", ()))
        plan = solve(allowed, *count, objective=objective, **options_of(network, ask))
        assert len(holds(network, plan, ask)["price"]), seed
        assert plan.objective.bound - 1e-6 <= right[0][0] <= plan.objective.value + 1e-6, seed
        checked += 1
    assert checked >= 4
