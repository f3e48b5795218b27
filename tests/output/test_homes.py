"""The exports hold every controller that a plan's verdict counts on."""

import csv
import io
import re
import subprocess
from dataclasses import replace

import networkx as nx
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk
from tests.support.networks import random_network

LINE = from_links(6, [0, 1, 1, 2, 2, 3, 3, 4, 4, 5], [1, 2, 3, 4, 5])
STAND_INS = {
    "ovs": 'set_controllers() { shift; echo "$@"; }\n',
    "onos": 'request() { case $1 in "") echo "$@" >&2 ;; */role) echo \'"127.0.0.1"\' ;; esac; }\n'
    "await_master() { :; }\n",
}


@pytest.fixture
def run(tmp_path):
    """Run a script whose functions only print what they would send."""

    def script(plan, to, *arguments):
        ids = plan.network.ids
        rows = "".join(f"{v},127.0.0.{n + 1},br{n},{n + 1}\n" for n, v in enumerate(ids))
        (inventory := tmp_path / "i.csv").write_text("node,address,bridge,dpid\n" + rows)
        text = ctrlplace.export(plan, to, inventory=inventory)
        text = re.sub(r"(?m)^(?=failed=0|status=0)", lambda _: STAND_INS[to], text)
        env = dict.fromkeys(("ONOS_URL", "ONOS_USER", "ONOS_PASSWORD"), "x")
        command = ["/bin/sh", "-s", *map(str, arguments)]
        return subprocess.run(command, input=text, text=True, capture_output=True, env=env)

    return script


def bridges(plan, ran):
    """Each switch that is set, in order, with its controllers."""
    assert ran.returncode == 0, ran.stderr
    ids, lines = plan.network.ids, ran.stdout.splitlines()
    return [
        (ids[int(line.split()[0][2:])], [ids[int(n) - 1] for n in re.findall(r"\.(\d+):", line)])
        for line in lines
    ]


@pytest.mark.parametrize("options", [{"survive": 2}, {"survive": "all", "consensus": True}])
def test_a_bridge_gets_each_controller_that_it_takes_in_a_promised_case(run, options):
    network = random_network(2, 9)
    ids, sites = network.ids, network.ids[:5]
    pairs = [(a, b) for a in range(5) for b in range(a)]
    network = replace(network, risks=tuple(Risk(f"r{a}{b}", (a, b)) for a, b in pairs))
    plan = ctrlplace.evaluate(network, sites, **options)
    given = dict(bridges(plan, run(plan, "ovs")))
    taken = {switch: set(homes) for switch, homes in plan.homes.items()}
    for a, b in pairs:
        if options["survive"] == 2:
            distance, left = network.distances(), [n for n in range(5) if n not in (a, b)]
            for v, switch in enumerate(ids):
                if set(plan.homes[switch]) == {ids[a], ids[b]}:
                    taken[switch].add(ids[min(left, key=distance[v].__getitem__)])
        else:
            for switch, own in ctrlplace.evaluate(plan, fail=f"r{a}{b}").assignment.items():
                taken[switch].add(own)
    assert max(map(len, taken.values())) > 2
    for switch, controllers in given.items():
        assert controllers[:2] == plan.homes[switch] and taken[switch] <= set(controllers)
        assert options["survive"] != 2 or taken[switch] == set(controllers)


@pytest.mark.parametrize(
    ("options", "homes"),
    [
        ({}, "01"),
        ({"homes": 1}, "0"),
        ({"homes": 3, "survive": 3}, "013"),
        ({"require": "failover-latency<=99", "controller_failures": 2}, "013"),
        ({"require": "stranded<=9"}, "0135"),
        ({"require": "stranded<=9", "homes": 2}, "01"),
    ],
)
def test_a_rule_on_failures_counts_on_more_but_never_on_more_than_the_homes(run, options, homes):
    plan = ctrlplace.evaluate(LINE, "0,1,3,5", **options)
    assert bridges(plan, run(plan, "ovs"))[0] == ("0", list(homes))


def test_the_data_have_the_further_homes_and_the_leader(tmp_path):
    plan = ctrlplace.evaluate(LINE, "0,3,5", homes=3, consensus=True, leader="3")
    text = ctrlplace.export(plan, "csv", tmp_path / "plan.csv")
    for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff"))):
        assert [row["controller"], row["backup"], row["home_3"]] == plan.homes[row["switch"]]
        assert row["leader"] == "3"
    assert ctrlplace.evaluate(LINE, assignment=tmp_path / "plan.csv", homes=3).homes == plan.homes
    nodes = nx.parse_graphml(ctrlplace.export(plan, "graphml")).nodes
    assert [node for node in nodes if nodes[node]["leads"]] == ["3"]
    assert nodes["0"]["home_3"] == "5"
    script = ctrlplace.export(plan, "mininet")
    assert "Pin its leader at 3" in script and "('c3', 15.0)" in script


def test_the_onos_script_warns_of_a_home_that_is_no_standby(run):
    ran = run(ctrlplace.evaluate(LINE, "0,3,5", homes=3), "onos")
    lacking = re.findall(r"127\.0\.0\.(\d) is no standby of of:0+(\d)", ran.stderr)
    assert ran.returncode == 0 and [c for c, switch in lacking if switch == "1"] == ["4", "6"]
    assert [c for c, switch in lacking if switch == "6"] == ["4"]


@pytest.mark.parametrize("homes", [None, 2])
def test_a_script_has_a_part_for_each_member_that_is_replaced(run, homes):
    today = ctrlplace.evaluate(LINE, "0,2,4", consensus=True, homes=homes)
    plan = ctrlplace.evaluate(LINE, "1,3,5", consensus=True, homes=homes, today=today)
    assert [run(plan, to, *part).returncode for to in STAND_INS for part in ([], [4])] == [2] * 4
    opened, closed = (
        [step["controller"] for step in plan.today.steps if step["action"] == action]
        for action in ("open", "close")
    )
    now, masters = dict(today.homes), dict(today.assignment)
    for part in (1, 2, 3):
        now |= bridges(plan, run(plan, "ovs", part))
        for switch, node in re.findall(r'of:0+(\d)".*\.(\d)"', run(plan, "onos", part).stderr):
            masters[str(int(switch) - 1)] = str(int(node) - 1)
        members = {*today.controllers, *opened[:part]} - {*closed[:part]}
        assert masters == {switch: own[0] for switch, own in now.items()}
        assert all(own[0] in members for own in now.values())
        assert all(len(members.intersection(own)) >= 2 for own in now.values())
    assert now == plan.homes
