"""The steps from today for clusters and homes, replayed by a check of its own."""

import dataclasses
import json
from collections import Counter

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from tests.support.networks import allowing, random_network


def replay(plan, homes, leaders):
    """From today's `homes` and `leaders`. Gives the limits passed and the most members."""
    network, question, today = plan.network, plan.question, plan.today
    homes, members, passed = dict(homes), set(today.controllers), {}
    largest, count = len(members), question.get("homes", 1)
    for step in today.steps:
        if "switch" in step:
            switch = step["switch"]
            before, after = homes[switch], step.get("homes") or [step["to"]]
            homes[switch] = after
            assert len(set(after)) == len(after) >= min(len(before), count)
            assert (step.get("from", after[0]), step.get("to", before[0])) == (before[0], after[0])
            load = sum(network.rate[network.index[v]] for v in homes if homes[v][0] == after[0])
            if after[0] != before[0] and load >= network.capacity[network.index[after[0]]]:
                passed["capacity"] = None
            sessions = Counter(node for own in homes.values() for node in own)
            most = max((sessions[node] for node in {*after} - {*before}), default=0)
            if most > question.get("max_sessions", most):
                passed["max-sessions"] = max(most, passed.get("max-sessions", 0))
        elif step["action"] == "lead":
            leaders = {step["controller"]}
        elif step["action"] == "open":
            assert step["controller"] not in members
            members.add(step["controller"])
        else:
            members.remove(step["controller"])
            assert len(members) >= len(plan.controllers)
            if question.get("consensus") and step["controller"] in (
                leaders or [step["controller"]]
            ):
                assert step["heir"] in members and step["heir"] in plan.controllers
        assert step.get("members", len(members)) == len(members)
        assert {node for own in homes.values() for node in own} <= members
        assert (leaders or set()) <= members
        largest = max(largest, len(members))
    assert members == set(plan.controllers)
    assert homes == {switch: own[:count] for switch, own in plan.homes.items()}
    assert plan.leader is None or leaders == {plan.leader} or len(members) == 1
    return passed, largest


def question(seed):
    rng, network = np.random.default_rng(seed), random_network(seed, 10, rates=True)
    ids, count = np.array(network.ids), [None, 2, 3][seed % 3]
    old, new = (ids[rng.choice(10, rng.choice([3, 3, 5]), replace=False)] for _ in range(2))
    new = old if seed % 7 < 2 else new
    options = {"consensus": seed % 4 > 0, "homes": count}
    leads = options["consensus"] and seed % 5 < 2
    both = [
        {"at": at, "assignment": dict(zip(ids, rng.choice(at, 10), strict=True)), **options}
        | {"leader": at[0] if leads else None}
        for at in (old, new)
    ]
    roomy = dataclasses.replace(network, capacity=np.full(10, 1e9))
    plans = [ctrlplace.evaluate(roomy, **each) for each in both]
    loads = [[p.domains.get(node, {}).get("load", 0) for node in ids] for p in plans]
    capacity = np.maximum(*loads) + rng.choice([1, 200, 1e4])
    network = dataclasses.replace(network, capacity=capacity)
    if count:
        most = max(domain["sessions"] for plan in plans for domain in plan.domains.values())
        both[1]["max_sessions"] = most + rng.integers(2)
    today = ctrlplace.evaluate(network, **both[0])
    return today, ctrlplace.evaluate(network, **both[1], today=today)


def test_the_steps_keep_the_quorum_the_leader_and_the_homes_and_say_what_they_pass():
    safe, in_turns = [], []
    for seed in range(60):
        today, plan = question(seed)
        homes = {v: own[: plan.question.get("homes", 1)] for v, own in today.homes.items()}
        passed, largest = replay(plan, homes, today.leader and {today.leader})
        assert plan.today.broken == passed and plan.today.safe == (not passed), seed
        assert ("NOT SAFE" in repr(plan)) == bool(passed) == ("No order" in " ".join(plan.notes))
        safe.append(not passed)
        if plan.question.get("consensus"):
            in_turns.append(largest <= 1 + max(len(each.controllers) for each in (today, plan)))
            assert in_turns[-1] or plan.network.capacity.min() < 1e4 or "homes" in plan.question
    assert 0.7 < np.mean(safe) < 1 and 0.5 < np.mean(in_turns) < 1


LINE = from_links(6, [0, 1, 1, 2, 2, 3, 3, 4, 4, 5], [1, 2, 3, 4, 5])


def test_a_cluster_replaces_one_member_at_a_time_and_its_leader_first(tmp_path):
    today = ctrlplace.evaluate(LINE, "0,2,4", consensus=True, leader="0", homes=3)
    plan = ctrlplace.evaluate(LINE, "1,3,5", consensus=True, leader="5", homes=3, today=today)
    replay(plan, today.homes, {"0"})
    own = [(s["action"], s.get("members")) for s in plan.today.steps if "controller" in s]
    assert own == [("open", 4), ("lead", None), ("close", 3), *[("open", 4), ("close", 3)] * 2]
    assert "Hand the leadership to 5." in repr(plan)
    plan.save(tmp_path / "plan.json")
    assert ctrlplace.read_result(tmp_path / "plan.json").to_dict() == plan.to_dict()
    assert not ctrlplace.evaluate(plan, today=plan).today.steps
    document = plan.to_dict()
    document["today"]["steps"][2]["homes"][0] = "nowhere"
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(ctrlplace.InputError, match="nowhere"):
        ctrlplace.read_result(tmp_path / "plan.json")


def test_a_member_stays_while_a_switch_may_use_no_other():
    network = allowing(LINE, [(site, v) for v in (0, 5) for site in range(6) if abs(site - v) > 1])
    plan = ctrlplace.evaluate(network, "1,2,4", consensus=True, today="0,2,5")
    replay(plan, {v: [own] for v, own in plan.today.assignment.items()}, None)
    moves = {(step["switch"], step["to"]) for step in plan.today.steps if "to" in step}
    assert {to for switch, to in moves if switch in "05"} == {"1", "4"}


def test_two_controllers_at_their_limit_exchange_sessions():
    def plan_from(sites):
        old, new = (dict(zip("012345", own, strict=True)) for own in ("000111", "111000"))
        today = ctrlplace.evaluate(LINE, sites, assignment=old, homes=1)
        plan = ctrlplace.evaluate(LINE, sites, assignment=new, homes=1, max_sessions=3, today=today)
        assert replay(plan, today.homes, None)[0] == plan.today.broken
        return plan

    assert plan_from("0,1").today.broken == {"max-sessions": 4}
    assert "NOT SAFE: on the way, a controller has 4 sessions, over 3" in repr(plan_from("0,1"))
    assert plan_from("0,1,2").today.safe and len(plan_from("0,1,2").today.steps) == 7


def test_a_switch_with_one_session_today_gains_its_second():
    today = ctrlplace.evaluate(LINE, "0,5", homes=1)
    plan = ctrlplace.evaluate(LINE, "0,5", homes=2, today=today)
    assert [step["action"] for step in plan.today.steps] == ["homes"] * 6
    assert replay(plan, today.homes, None) == ({}, 2)
