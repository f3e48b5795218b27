"""What runs today: how it is given, the steps from it, and the scripts that take them."""

import dataclasses
import re
import subprocess

import numpy as np
import pytest

import ctrlplace
from ctrlplace import InputError
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Server
from tests.support.networks import random_network

PATH = from_links(5, [0, 1, 1, 2, 2, 3, 3, 4], [1, 1, 3, 1])


def replay(plan):
    """Whether no move overloads its target. Every switch must have a controller throughout."""
    network, today = plan.network, plan.today
    at, opened, safe = dict(today.assignment), set(today.controllers), True
    for step in today.steps:
        if step["action"] == "move":
            assert at[step["switch"]] == step["from"]
            at[step["switch"]] = step["to"]
            load = sum(network.rate[network.index[v]] for v, c in at.items() if c == step["to"])
            safe &= load < network.capacity[network.index[step["to"]]]
        else:
            opened ^= {step["controller"]}
        assert set(at.values()) <= opened
    assert (at, opened) == (plan.assignment, set(plan.controllers))
    actions = [step["action"] for step in today.steps]
    assert actions == sorted(actions, key=["open", "move", "close"].index)
    return safe


def test_the_steps_lead_to_the_plan_and_say_whether_they_are_safe():
    verdicts = []
    for seed in range(120):
        rng, network = np.random.default_rng(seed), random_network(seed, 8, rates=True)
        ids, sites = np.array(network.ids), rng.choice(8, 4, replace=False)
        old, new = rng.choice(sites[:3], 8), rng.choice(sites[seed % 2 :][:3], 8)
        loads = [np.bincount(owners, network.rate, 8) for owners in (old, new)]
        network = dataclasses.replace(network, capacity=np.maximum(*loads) + rng.choice([1, 150]))
        today = ctrlplace.evaluate(network, assignment=dict(zip(ids, ids[old], strict=True)))
        mapping = dict(zip(ids, ids[new], strict=True))
        plan = ctrlplace.evaluate(network, assignment=mapping, today=today)
        assert plan.today.safe == replay(plan) != ("No order" in " ".join(plan.notes))
        assert plan.metrics["reassigned"] == (old != new).sum()
        assert plan.today.metrics == {**today.metrics, "changes": 0, "reassigned": 0}
        verdicts.append(plan.today.safe)
    assert 0.5 < np.mean(verdicts) < 1


def test_two_full_controllers_exchange_switches_by_way_of_a_third():
    network = dataclasses.replace(PATH, rate=np.array([5.0, 5, 0, 0, 0]), capacity=np.full(5, 6.0))
    old, new = ({**dict.fromkeys("234", "4"), "0": a, "1": b} for a, b in ("01", "10"))
    today = ctrlplace.evaluate(network, assignment=old)
    plan = ctrlplace.evaluate(network, assignment=new, today=today)
    assert replay(plan) and len(plan.today.steps) == 3


def test_a_server_grows_before_the_moves_and_shrinks_after_them():
    servers = (Server("small", 250, 1), Server("large", 450, 2))
    network = dataclasses.replace(PATH, rate=np.full(5, 100.0), servers=servers)
    today = ctrlplace.evaluate(network, "0,4")
    plan = ctrlplace.evaluate(
        network, assignment=dict(zip("01234", "00444", strict=True)), today=today
    )
    assert [(step["action"], step["to"]) for step in plan.today.steps] == [
        ("server", "large"),
        ("move", "4"),
        ("server", "small"),
    ]


def test_today_is_saved_and_asked_again(cli, tmp_path):
    ctrlplace.evaluate(PATH, "0,2").save(old := tmp_path / "old.json")
    plan = cli("place", old, "-k", 2, "--today", old, "-o", new := tmp_path / "new.json", "--json")
    assert ctrlplace.read_result(new).to_dict() == plan.json
    assert ctrlplace.evaluate(new).to_dict()["today"] == plan.json["today"]
    by_nodes = cli("place", old, "-k", 2, "--today", "0", "--today", "2", "--json")
    assert by_nodes.json["today"] == plan.json["today"]


def test_todays_sites_need_not_be_candidates(tmp_path):
    whole = random_network(3, 8, rates=True)
    narrow = dataclasses.replace(whole, sites=np.arange(2, 8))
    options = {"metrics": "all", "capacity": 9000, "within": 2, "today": whole.ids[1], "price": 1}
    options["node_availability"] = 0.999
    plans = [ctrlplace.evaluate(each, whole.ids[:3], **options) for each in (whole, narrow)]
    for name in set(plans[0].metrics) - {"root-latency"}:
        assert plans[0].metrics[name] == plans[1].metrics[name], name
    assert len(plans[1].metrics) > len(METRICS) - 6
    plans[1].save(saved := tmp_path / "plan.json")
    assert ctrlplace.evaluate(saved).metrics == plans[1].metrics
    assert ctrlplace.simulate(saved, requests=2000).switches
    ctrlplace.report(saved, tmp_path / "plan.html")


def test_a_wrong_today_is_refused_with_its_cause():
    plan = ctrlplace.evaluate(PATH, "0,2")
    matrix = from_matrix(3, Matrix(np.arange(3), np.arange(2), np.ones((3, 2))))
    capped = dataclasses.replace(
        PATH, sites=np.arange(4), rate=np.ones(5), capacity=np.array([9, 9, 9, 9, np.nan])
    )
    for network, options, message in [
        (PATH, {"objective": "changes"}, "Give --today"),
        (PATH, {"today": "9"}, "unknown node '9'"),
        (PATH, {"today": ""}, "names no node"),
        (PATH, {"today": "gone.json"}, "gone.json"),
        (dataclasses.replace(PATH, names=tuple("abcde")), {"today": plan}, "another network"),
        (from_links(6, [0, 1, 1, 2, 2, 3, 3, 4, 4, 5], [1] * 5), {"today": plan}, "switch '5'"),
        (matrix, {"today": "2"}, "no column"),
        (capped, {"today": "4"}, "no capacity"),
    ]:
        with pytest.raises(InputError, match=message):
            ctrlplace.place(network, 2, **options)


def test_the_scripts_touch_only_what_changes(tmp_path):
    rows = "".join(f"{n},127.0.0.{n + 1},br{n},{n + 1}\n" for n in range(5))
    (inventory := tmp_path / "inventory.csv").write_text("node,address,bridge,dpid\n" + rows)

    def scripts(at):
        plan = ctrlplace.evaluate(PATH, at, today="0,2,4")
        texts = [ctrlplace.export(plan, to, inventory=inventory) for to in ("ovs", "onos")]
        for text in texts:
            subprocess.run(["sh", "-n"], input=text, text=True, check=True)
        return texts

    # 3 and 4 move to the new site. The others keep their controller and their backup.
    ovs, onos = scripts("0,2,3")
    assert re.findall(r"set_controllers \S+ br(\d)", ovs) == ["3", "4"]
    assert re.findall(r'"\$1" \S+(\d)\b', onos.split("request()")[0].replace(" 127", "\n")) == [
        "4",
        "5",
    ]
    assert "Before it: Open the controller at 3" in ovs and "After it: Close" in onos
    # Only 1 moves, and 0 gets it as its backup, as does 2.
    ovs, _ = scripts("0,1,2,4")
    assert re.findall(r"set_controllers \S+ br(\d)", ovs) == ["1", "0", "2"]
    assert "set_controllers '' br" not in scripts("0,2,4")[0]
