"""The exports that are data, and the inventory."""

import csv
import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.output.cells import cell
from ctrlplace.output.exports.inventory import read_inventory
from ctrlplace.results.summaries.summary import printable
from tests.support.networks import random_network, to_networkx
from tests.support.showing import HOSTILE, NAMES, matrix_plan, pacific


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("seed", range(3))
def test_the_csv_has_each_switch_with_its_latencies(seed):
    network = random_network(seed, 10, roles=True)
    plan = ctrlplace.evaluate(network, network.sites[:3].tolist())
    between = dict(nx.all_pairs_dijkstra_path_length(to_networkx(network)))
    table = rows(ctrlplace.export(plan, "csv"))
    assert list(table[0])[:4] == ["switch", "controller", "backup", "latency"]
    assert {row["switch"]: row["controller"] for row in table} == plan.assignment
    assert {row["switch"]: row["backup"] for row in table} == plan.backup
    for row in table:
        reach = between[int(row["switch"])]
        assert float(row["latency"]) == pytest.approx(reach[int(row["controller"])])
        assert float(row["backup_latency"]) == pytest.approx(reach[int(row["backup"])])


def test_names_stay_text_in_the_csv_and_the_terminal(cli, tmp_path):
    ctrlplace.evaluate(pacific(), "n1").save(tmp_path / "plan.json")
    ran = cli("export", tmp_path / "plan.json", "--to", "csv")
    table = rows(ran.out)
    assert [row["switch_name"] for row in table[:5]] == [n.replace("=", "'=") for n in HOSTILE]
    assert {(row["controller_name"], row["backup"]) for row in table} == {("'=1+1", "")}
    shown = cli("evaluate", tmp_path / "plan.json").out
    assert all(name in shown for name in HOSTILE)
    assert "\x1b" not in ran.out + shown
    cells = [cell(value) for value in ("-1", -2.5e-9, "-1+1", " @a", "\t=1", np.nan)]
    assert cells == ["-1", "-2.5e-09", "'-1+1", "' @a", "\\t=1", ""]


def test_geojson_is_longitude_first_and_cut_at_the_date_line(plan):
    features = json.loads(ctrlplace.export(plan, "geojson"))["features"]
    nodes, links, assigned = (
        [f for f in features if f["properties"]["kind"] == kind]
        for kind in ("node", "link", "assignment")
    )
    assert [node["properties"]["name"] for node in nodes] == list(NAMES)
    assert {n["properties"]["id"]: n["properties"]["controller"] for n in nodes} == plan.assignment
    assert nodes[0]["geometry"] == {"type": "Point", "coordinates": [139.7, 35.7]}
    assert (len(links), len(assigned)) == (11, 5)
    west, east = links[3]["geometry"]["coordinates"]
    crossing = pytest.approx(-17.7 + 3.4 * 1.9 / 11.2)
    assert west == [[178.1, -17.7], [180, crossing]]
    assert east == [[-180, crossing], [-170.7, -14.3]]


def test_graphml_opens_in_networkx_and_in_ctrlplace(plan, tmp_path):
    ctrlplace.export(plan, "graphml", tmp_path / "plan.graphml")
    graph = nx.read_graphml(tmp_path / "plan.graphml")
    assert dict(graph.nodes(data="controller")) == plan.assignment
    assert [name for _, name in graph.nodes(data="name")] == list(map(printable, NAMES))
    assert graph.number_of_edges() == 11
    again = ctrlplace.evaluate(tmp_path / "plan.graphml", plan.controllers)
    assert again.metrics["avg-latency"] == plan.metrics["avg-latency"]


def test_graphml_declares_no_key_twice(plan):
    keys = ElementTree.fromstring(ctrlplace.export(plan, "graphml")).findall("{*}key")
    assert len({key.get("id") for key in keys}) == len(keys) > 10


def test_graphml_keeps_the_marks_of_transit_nodes(tmp_path):
    marks = np.arange(len(pacific())) % 3 == 1
    plan = ctrlplace.place(replace(pacific(), transit=marks), 2)
    ctrlplace.export(plan, "graphml", tmp_path / "plan.graphml")
    assert ctrlplace.load(tmp_path / "plan.graphml").transit.tolist() == marks.tolist()


def test_a_matrix_is_exported_where_that_needs_no_links():
    plan = matrix_plan()
    latency = [float(row["latency"]) for row in rows(ctrlplace.export(plan, "csv"))]
    assert latency == pytest.approx(plan.network.matrix.latency[:, [0, 2]].min(axis=1))
    assert len(nx.parse_graphml(ctrlplace.export(plan, "graphml"))) == 9
    for kind, words in (("mininet", "needs links"), ("geojson", "needs coordinates")):
        with pytest.raises(ctrlplace.InputError, match=words):
            ctrlplace.export(plan, kind)


def test_a_trade_off_stands_for_its_choice_and_a_schedule_for_nothing(tradeoff, schedule):
    assert ctrlplace.export(tradeoff, "csv") == ctrlplace.export(tradeoff.choice, "csv")
    with pytest.raises(ctrlplace.InputError, match="not one plan"):
        ctrlplace.export(schedule, "csv")


def test_a_written_inventory_reads_back_whatever_the_ids(tmp_path):
    ids = (*HOSTILE, "007", "-a", "x,y")
    plan = ctrlplace.evaluate(replace(pacific(), ids=ids, names=ids), ["=1+1", "007"])
    text = ctrlplace.export(plan, "inventory", tmp_path / "inventory.csv")
    inventory = read_inventory(tmp_path / "inventory.csv", plan)
    assert inventory.given("bridge") == {node: f"s{n}" for n, node in enumerate(ids, 1)}
    assert ctrlplace.export(plan, "inventory", inventory=tmp_path / "inventory.csv") == text


def test_the_networks_own_dpids_reach_the_exports_of_a_saved_plan(tmp_path, caplog):
    dpids = np.array([f"{0xBEEF0 + n:016x}" for n in range(7)] + [""], object)
    saved = tmp_path / "plan.json"
    ctrlplace.evaluate(replace(pacific(), dpid=dpids), "n0").save(saved)
    written = [row["dpid"] for row in rows(ctrlplace.export(saved, "inventory"))]
    assert written == [f"of:{dpid}" for dpid in dpids[:7]] + [""]
    (tmp_path / "i.csv").write_text("node,address,dpid\nn0,192.0.2.1,\nn1,,b\nn7,,a")
    script = ctrlplace.export(saved, "onos", inventory=tmp_path / "i.csv")
    assert [dpid in script for dpid in dpids[:3]] == [True, False, True]
    assert "in place of the network's own for =1+1." in caplog.text
    ctrlplace.export(saved, "graphml", tmp_path / "plan.graphml")
    assert ctrlplace.load(tmp_path / "plan.graphml").dpid.tolist() == dpids.tolist()
    assert dpids[0] in ctrlplace.export(saved, "geojson")
    assert "beef" not in ctrlplace.export(saved, "mininet")


def test_an_inventory_may_be_typed_in_many_ways(plan, tmp_path):
    (tmp_path / "i.csv").write_text(
        "Our sites\nName;IP address;Port;Datapath ID\n"
        "o'hare;192.0.2.1;;0x2A\n"
        "$x$;ssl:ctl.example:7;;00:00:00:00:00:00:01:00\n"
        "$(id);2001:db8::1;6633;of:0000000000000010\n",
        encoding="utf-16",
    )
    inventory = read_inventory(tmp_path / "i.csv", plan)
    assert {node: str(address) for node, address in inventory.given("address").items()} == {
        "n4": "tcp:192.0.2.1:6653",
        "n3": "ssl:ctl.example:7",
        "n2": "tcp:[2001:db8::1]:6633",
    }
    assert [int(dpid, 16) for dpid in inventory.given("dpid").values()] == [42, 256, 16]


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("ovs", ",s2,", ",$(id),", r"line 3: '\$\(id\)' in 'bridge' is no valid bridge"),
        ("ovs", ",s2,", ",--all,", "no valid bridge"),
        ("ovs", ",s2,", ",s1,", "same bridge.*ovsdb"),
        ("ovs", ",s2,", ",,", r"no bridge for =1\+1"),
        ("ovs", "tcp:127.0.0.1:6654", "", r"no address for \$x\$"),
        ("ovs", "127.0.0.1:6654", "127.0.0.1:6653", "same address"),
        ("ovs", "127.0.0.1:6654", "127.0.0.256", "no valid address"),
        ("ovs", "6654", "66540", "no valid address"),
        ("ovs", ",ovsdb,", ",Controller IP,", "both 'address' and 'Controller IP'"),
        ("ovs", "n1,", "n11,", "unknown node 'n11'"),
        ("ovs", "n1,", "n2,", "second bridge"),
        ("ovs", "node,name,", "a,b,", "expected a header"),
        ("onos", "of:0000000000000002", "2E+15", "no valid dpid"),
        ("onos", "6654", "6654", "same ONOS node id"),
        ("csv", "", "", "takes no --inventory"),
        ("osv", "", "", "closest: 'ovs'"),
    ],
)
def test_a_bad_inventory_is_refused_and_nothing_is_written(plan, tmp_path, kind, old, new, words):
    text = ctrlplace.export(plan, "inventory").replace(old, new, 1)
    (tmp_path / "i.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.export(plan, kind, tmp_path / "out", inventory=tmp_path / "i.csv")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", ["ovs", "onos"])
def test_no_address_is_guessed_for_real_equipment(plan, kind):
    with pytest.raises(ctrlplace.InputError, match="--to inventory"):
        ctrlplace.export(plan, kind)


def test_the_mininet_script_holds_nothing_of_the_inventory(plan, tmp_path, caplog):
    (tmp_path / "i.csv").write_text("node,address,bridge,dpid\nn0,192.0.2.1,core,0xbeef")
    script = ctrlplace.export(plan, "mininet", inventory=tmp_path / "i.csv")
    assert script == ctrlplace.export(plan, "mininet")
    assert "inventory is not used" in caplog.text


def test_an_export_never_replaces_its_plan(cli, plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    assert (
        cli("export", tmp_path / "plan.json", "--to", "csv", "-o", tmp_path / "plan.json").code == 2
    )
    assert ctrlplace.read_result(tmp_path / "plan.json").assignment == plan.assignment
