"""Real Raft. A busy machine can only add time, so no test sets an upper bound on one."""

import json
from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.emulation import cluster, writes
from ctrlplace.emulation import emulate as module
from ctrlplace.emulation.writes import Writes, Written
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk


def ring(**options):
    """Members at 0, 1 and 2. Without the link 0--1, the way between those two takes 26 ms."""
    network = from_links(4, [(0, 1), (1, 2), (2, 3), (3, 0)], [2.0, 6.0, 10.0, 10.0])
    risks = (Risk("duct", (), (0, 3)), Risk("grid", (1, 2)))
    return ctrlplace.evaluate(replace(network, risks=risks), "0,1,2", consensus=True, **options)


def assert_times(commits, predicted):
    assert {member: row["predicted"] for member, row in commits.items()} == predicted
    for row in commits.values():
        assert (
            row["measured"] is None
            if row["predicted"] is None
            else row["measured"] >= row["predicted"]
        )


@pytest.mark.usefixtures("folder")
def test_the_others_elect_a_leader_when_theirs_falls_silent(cli, tmp_path):
    ring(leader="1").save(tmp_path / "plan.json")
    options = "--flows 0 --fail 1 --dilate 7 --time-limit 300 -o"
    assert (
        "On real Raft"
        in cli("emulate", tmp_path / "plan.json", *options.split(), tmp_path / "e.json").out
    )
    result = ctrlplace.read_result(tmp_path / "e.json")
    assert result.to_dict() == json.loads((tmp_path / "e.json").read_text())
    found, after = result.cluster, result.cluster["after"]
    by_leader = {
        "0": {"0": 4, "1": 8, "2": 20},
        "1": {"0": 8, "1": 4, "2": 16},
        "2": {"0": 28, "1": 24, "2": 12},
    }
    assert_times(found["commits"], by_leader[found["leader"]])
    assert after["majority"]
    assert after["seconds"] > 0
    assert_times(after["commits"], {"0": 32, "2": 32} | {after["leader"]: 16})
    assert [len(line.get_xdata()) for line in result.plot().axes[0].lines[:2]] == [3, 2]
    ctrlplace.report(result, tmp_path / "page.html")
    assert "Measured afterwards" in (tmp_path / "page.html").read_text()


@pytest.mark.usefixtures("folder")
def test_with_the_majority_gone_no_write_commits(monkeypatch):
    monkeypatch.setattr(writes, "_ELECTIONS", 1)
    result = ctrlplace.emulate(ring(), flows=0, fail="grid", crash=True, dilate=1, time_limit=300)
    after = result.cluster["after"]
    assert (after["leader"], after["seconds"], after["majority"]) == (None, None, False)
    assert_times(after["commits"], {"0": None})
    assert "no write commits, as no majority is left" in repr(result)


@pytest.mark.usefixtures("folder")
def test_after_a_cut_the_writes_take_the_detour():
    result = ctrlplace.emulate(ring(), flows=0, fail="0--1", dilate=1, time_limit=300)
    after = result.cluster["after"]
    by_leader = {
        "0": {"0": 40, "1": 92, "2": 80},
        "1": {"0": 64, "1": 12, "2": 24},
        "2": {"0": 52, "1": 24, "2": 12},
    }
    assert_times(after["commits"], by_leader[after["leader"]])


@pytest.fixture
def pretend(monkeypatch):
    """Give `emulate` these time stamps. The list gains the course that it has asked for."""
    courses = []

    def give(written):
        monkeypatch.setattr(module, "need_open_vswitch", lambda: None)
        monkeypatch.setattr(cluster, "measure_writes", lambda c, _: courses.append(c) or written)
        return courses

    return give


def test_a_member_that_is_cut_off_has_no_wire_and_no_prediction(pretend):
    before = Writes(0, {0: [0.9, 0.5], 1: [0.9], 2: [2.1]})
    after = Writes(2, {1: [2.5], 2: [1.3]})
    courses = pretend(Written("a", 100, Writes(0, {0: [0.01]}), before, {1: 1.6, 2: 1.5}, after))
    result = ctrlplace.emulate(ring(), flows=0, fail="duct")
    assert courses[0].blow.between[0] == [0, np.inf, np.inf]
    assert result.cluster["commits"]["0"] == {"predicted": 4, "measured": 5}
    assert result.cluster["after"]["seconds"] == 1.5
    assert_times(result.cluster["after"]["commits"], {"0": None, "1": 24, "2": 12})
    assert "Cut off from the leader: 0." in repr(result)
    assert not result.busy


def test_a_matrix_runs_its_cluster_alone_and_a_run_that_is_cut_short_claims_nothing(pretend):
    table = ctrlplace.load(np.array([[0, 1, 7], [1, 0, 5], [7, 5, 0]]), unit="ms")
    plan = ctrlplace.evaluate(table, "0,1,2", consensus=True)
    pretend(Written("a", 10, Writes(0, {0: [0.01]}), Writes(0, {0: [0.03]})))
    result = ctrlplace.emulate(plan, fail="0")
    assert (result.flows, result.busy, result.cluster["after"]) == (0, True, None)
    assert result.cluster["commits"]["2"] == {"predicted": 16, "measured": None}
    assert "ended before the cluster's failure" in repr(result)
    with pytest.raises(ctrlplace.InputError, match="--flows needs links"):
        ctrlplace.emulate(plan, flows=5)
    pretend(Written())
    with pytest.raises(ctrlplace.NoPlanError, match="before a write was measured"):
        ctrlplace.emulate(plan)


def test_what_would_be_ignored_is_refused():
    with pytest.raises(ctrlplace.InputError, match="takes none along"):
        ctrlplace.emulate(ring(), fail="0--1", crash=True)
    with pytest.raises(ctrlplace.InputError, match="name one controller"):
        ctrlplace.emulate(ctrlplace.evaluate(ring().network, "0,1"), fail="0--1")
