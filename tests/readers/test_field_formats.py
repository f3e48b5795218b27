"""What is special to each format of controllers, emulators, generators, maps and drawings."""

import csv
import io
import json

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.geometry import EARTH_RADIUS_KM
from tests.support import field_formats as write
from tests.support.field_formats import collection, feature
from tests.support.formats import in_order, named_links
from tests.support.networks import DATA, needs_data

NAMES, LINKS = list("abc"), [(0, 1, 4), (1, 2, 7)]
PATH = [("a", "b", 4), ("b", "c", 7)]
DEGREE = EARTH_RADIUS_KM * np.pi / 180 / 200
"""The ms of one degree along the equator or a meridian."""


def onos(u, v, **more):
    return {"src": {"device": u, "port": "1"}, "dst": {"device": v, "port": "1"}} | more


def odl(u, v):
    return {"source": {"source-node": u}, "destination": {"dest-node": v}}


def miniedit(switches, links):
    return {
        "switches": [{"opts": {"hostname": name} | more} for name, more in switches.items()],
        "links": [{"src": u, "dest": v, "opts": options} for u, v, options in links],
    }


def gnpy(elements, *chains):
    steps = [{"from_node": c[n], "to_node": c[n + 1]} for c in chains for n in range(len(c) - 1)]
    listed = [
        {"uid": uid, "type": kind}
        if isinstance(kind, str)
        else {"uid": uid, "type": "Fiber", "params": {"length": kind}}
        for uid, kind in elements.items()
    ]
    return {"elements": listed, "connections": steps}


def points(**places):
    return [feature("Point", list(place), name=name) for name, place in places.items()]


FLOW = {"topology-id": "flow:1", "link": [odl("a", "b"), odl("b", "a"), odl("host:1", "a")]}
REPETITA = """NODES 2
label x y
a 0.0 0.0
b 0.0 0.0

EDGES 1
label src dest weight bw delay
L 0 1 9 9 {}
"""
CLAB = """
name: lab
topology:
  kinds: {linux: {image: alpine}}
  nodes:
    no: &router {kind: nokia_srlinux}
    007: {<<: *router}
    frr: {kind: linux, image: "frrouting/frr"}
    pc: {kind: linux}
  links:
    - endpoints: ["no:e1", "007:e1"]
    - type: veth
      endpoints: [{node: 007, interface: e2}, {node: frr, interface: eth1}]
    - endpoints: ["pc:eth1", "no:e2"]
    - endpoints: ["no:e3", "host:tap0"]
    - {type: macvlan, endpoint: {node: frr, interface: eth2}}
"""
GEXF = """<gexf><graph defaultedgetype="directed">
<attributes class="edge">
<attribute id="d" title="delay"><default>7</default></attribute></attributes>
<nodes><node id="group"><nodes><node id="a"/><node id="b"/></nodes></node><node id="c"/></nodes>
<edges><edge source="b" target="c"/>
<edge source="a" target="b"><attvalues><attvalue for="d" value="3"/></attvalues></edge>
<edge source="b" target="a"><attvalues><attvalue for="d" value="5"/></attvalues></edge>
<edge source="c" target="b" type="undirected">
<attvalues><attvalue for="d" value="9"/></attvalues></edge>
</edges></graph></gexf>"""
GRAPHML = """<graphml><graph edgedefault="{}"><node id="a"/><node id="b"/>
<edge source="a" target="b" ms="2" {both}/><edge source="b" target="a" ms="4" {both}/>
<edge source="a" target="b" ms="5" {one}/><edge source="b" target="a" ms="7" {one}/>
</graph></graphml>"""
MIXED = [("a", "b", 2), ("a", "b", 4), ("a", "b", 6)]

CASES = {
    "ONOS without hosts and inactive links": (
        [
            onos("a", "b", annotations={"latency": "4000000"}),
            onos("b", "a"),
            onos("b", "c", annotations={"latency": "PT0.007S"}),
            onos("a", "c", state="INACTIVE"),
            {"src": {"host": "00:01/None"}, "dst": {"device": "a"}, "type": "EDGE"},
        ],
        PATH,
        ["nanoseconds", "1 link whose 'state' is 'INACTIVE'", "1 host"],
    ),
    "ONOS's configuration": (
        {
            "links": {
                "netconf:r-1:830/1-of:2/1": {"basic": {"delay": 0.004}},
                "of:2/2-of:3/1": {"basic": {"allowed": False}},
            }
        },
        [("netconf:r-1:830", "of:2", 4)],
        [],
    ),
    "ONOS with annotations of the user's": (
        [onos("a", "b", annotations={"latency_ms": "4"}), onos("b", "c", annotations={"km": 1400})],
        PATH,
        [],
    ),
    "Floodlight, one way each": (
        [
            {"src-switch": u, "dst-switch": v, "direction": "unidirectional", "latency": ms}
            for u, v, ms in [("a", "b", 3), ("b", "a", 5), ("b", "c", 7)]
        ],
        PATH,
        [],
    ),
    "Floodlight with nothing measured": (
        [{"src-switch": "a", "dst-switch": "b", "latency": 0}],
        [("a", "b", 1)],
        ["hop"],
    ),
    "Ryu with its switches": (
        {"switches": [{"dpid": "a"}], "links": [{"src": {"dpid": "a"}, "dst": {"dpid": "b"}}]},
        [("a", "b", 1)],
        [],
    ),
    "OpenDaylight, one topology": (
        {"network-topology:topology": [FLOW]},
        [("a", "b", 1)],
        ["1 host"],
    ),
    "OpenDaylight, several": (
        {"network-topology": {"topology": [{"topology-id": "x", "link": [odl("p", "q")]}, FLOW]}},
        [("a", "b", 1)],
        ["flow:1"],
    ),
    "RFC 8345": (
        {"ietf-network:networks": {"network": [{"ietf-network-topology:link": [odl("a", "b")]}]}},
        [("a", "b", 1)],
        [],
    ),
    "RFC 8795": (
        {"link": [odl("a", "b") | {"m:te": {"te-link-attributes": {"te-delay-metric": 4000}}}]},
        PATH[:1],
        ["µs"],
    ),
    "MiniEdit's bare and missing delays": (
        miniedit({n: {} for n in "abc"}, [("a", "b", {"delay": "4000"}), ("b", "c", {"bw": 1})]),
        [("a", "b", 4), ("b", "c", 0)],
        ["µs", "no delay"],
    ),
    "containerlab": (
        CLAB,
        [("no", "007", 1), ("007", "frr", 1), ("no", "pc", 1)],
        ["('pc') for hosts"],
    ),
    "containerlab's export, with a dummy link": (
        {
            "clab": {},
            "nodes": {"a": {}, "b": {}},
            "links": [
                {"endpoints": {"a": {"node": "a"}, "z": {"node": "b"}}, "vars": {"delay": "4ms"}},
                {"endpoints": {"a": {"node": "b", "peer": "dummy"}}},
            ],
        },
        PATH[:1],
        [],
    ),
    "Mini-NDN": (
        "[nodes]\nA: _\nc:\n[switches]\nb: _\n[links]\n; old\na:b delay=4ms # new\n"
        "b:c loss=1 delay=0.007s\n[faces]\na:c cost=1",
        [("A", "b", 4), ("b", "c", 7)],
        [],
    ),
    "ndnSIM skips a reverse": (
        "router\na\nb\nc\nlink\na b 1Mbps 1 4ms\nb a 1Mbps 1 9ms\nb c 1Mbps 1 0.007",
        PATH,
        ["Skipped 1 line", "seconds"],
    ),
    "Repetita in µs": (REPETITA.format(4000), [("a", "b", 4)], ["as µs"]),
    "DEFO in ms": (REPETITA.format(4), [("a", "b", 4)], ["as ms"]),
    "BRITE without delays": (
        b"Topology: ( 2 Nodes, 1 Edges )\nModel ( 3 ): 2 \0\n\nNodes: (2)\n0 1 1\n1 2 2\n"
        b"Edges: (1):\n0 0 1 800.00 -1.00 10 0 1 E_AS U\n",
        [("0", "1", 4)],
        [],
    ),
    "GNPy from transceiver to transceiver": (
        gnpy({"a": "Transceiver", "f": 300, "s": "Fused", "g": 500, "b": "Transceiver"}, "afsgb"),
        [("a", "b", 4)],
        [],
    ),
    "DOT's chains, scopes and ports": (
        '/* ours */ Graph "x y" { rankdir=LR; edge [delay=7]\n a:e1:n -- b [delay="4" + "ms"]\n'
        "# 1\n subgraph s { edge [delay=1]; c -- d -- e } b -- {c; f} // last\n"
        'e [label=<<b>E</b>>]; f [label="F\\n1", pos="1,2"]; a -- e [style=invis] }',
        [*PATH, ("c", "d", 1), ("d", "e", 1), ("b", "F 1", 7)],
        ["1 invisible edge"],
    ),
    "DOT, strict": ("strict graph { a -- b [ms=9]; b -- a [ms=4]; b -- c [ms=7] }", PATH, []),
    "DOT, directed": ("digraph{a->b[ms=3]b->a[ms=5]b->c[ms=7]}", PATH, []),
    "DOT's labels": (
        'graph { a -- b [label="800 km", len=2]; b -- c [label="1400km"] }',
        PATH,
        ["label"],
    ),
    "DOT's labels with more in them": (
        r'graph { a -- b [label="10G, 4ms"]; b -- c [label="100M\n7 ms"] }',
        PATH,
        ["label"],
    ),
    "DOT's bare labels": ("graph { a -- b [label=4]; b -- c [label=7] }", PATH, ["cost"]),
    "DOT's speeds are no metres": (
        'graph { a -- b [label="100M"] }',
        [("a", "b", 1)],
        ["labels are not used"],
    ),
    "DOT's len is no km": ("graph { a -- b [len=4]; b -- c [len=7] }", PATH, ["cost"]),
    "GEXF": (GEXF, [*PATH, ("b", "c", 9)], []),
    "GraphML, directed but for some": (
        GRAPHML.format("directed", both='directed="false"', one=""),
        MIXED,
        [],
    ),
    "GraphML, undirected but for some": (
        GRAPHML.format("undirected", both="", one='directed="true"'),
        MIXED,
        [],
    ),
    "GeoJSON goes by the route": (
        collection(
            *points(a=(1, 0), b=(3, 3)), feature("LineString", [[1, 0], [3, 0, 99], [3, 3]])
        ),
        [("a", "b", 5 * DEGREE)],
        [],
    ),
    "GeoJSON's lengths in metres or degrees": (
        collection(
            *points(a=(1, 0), b=(1.1, 0)),
            feature("LineString", [[1, 0], [1.1, 0]], length=12000, Shape_Length=0.1),
        ),
        [("a", "b", 0.06)],
        ["metres"],
    ),
    "GeoJSON cuts at a point": (
        collection(
            *points(a=(1, 0), b=(2, 0), c=(4, 0)), feature("LineString", [[1, 0], [2, 0], [4, 0]])
        ),
        [("a", "b", DEGREE), ("b", "c", 2 * DEGREE)],
        ["Cut 1 line"],
    ),
    "GeoJSON across the date line": (
        collection(
            *points(a=(179, 0), b=(-179, 0)),
            feature("MultiLineString", [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]]),
        ),
        [("a", "b", 2 * DEGREE)],
        [],
    ),
    "GeoJSON's named and loose ends": (
        collection(
            *points(a=(1, 0), b=(2, 0), c=(4, 0)),
            feature(None, None, source="a", target="b", ms=4),
            feature("LineString", [[2.001, 0], [4, 0]], ms=7),
            feature("Polygon", []),
        ),
        PATH,
        ["Moved 1 end", "1 feature"],
    ),
    "GeoJSON of lines alone": (
        collection(
            feature("LineString", [[1, 0], [2, 0]], source="a", target="b", ms=4),
            feature("LineString", [[2, 0], [3, 0]], source="b", target="c", ms=7),
        ),
        PATH,
        ["no points"],
    ),
    "Markdown with prose and two tables": (
        "<!-- made by hand -->\n# Net\n\nEither a | b, or not.\n\n"
        "from | to | RTT\n--- | --- | ---\n[a](x) | `b` | 8\nb | c | 14\n"
        "\n## Sites\n\n| name | rate |\n|-|-|\n| a | 5 |\n",
        PATH,
        [],
    ),
    "JSON of neighbours": (
        {"a": {"b": 4}, "b": {"a": 4, "c": 7}, "c": {"b": 7}},
        PATH,
        ["as a link"],
    ),
    "JSON of triples": ([["a", "b", 4], ["b", "c", 7]], PATH, []),
    "YAML of nodes and links": (
        "nodes: [{id: a}, {id: b}]\nlinks:\n  # one\n  - source: a\n    target: b\n    delay: 4\n",
        PATH[:1],
        [],
    ),
    "YAML of pairs": ("links:\n- [1, 2]\n- [2, 3]\n", [("1", "2", 1), ("2", "3", 1)], []),
    "Inet without weights": ("2 1\n0 10 10\n1 20 20\n0 1\n", [("0", "1", 1)], []),
    "JSON of pandas' columns": (
        {"source": {"0": 1, "1": 2}, "target": {"0": 2, "1": 3}, "ms": {"0": 4, "1": 7}},
        [("1", "2", 4), ("2", "3", 7)],
        [],
    ),
}


def content_of(case):
    return case if isinstance(case, str | bytes) else json.dumps(case)


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_its_links_and_tells_what_was_assumed(name, read, caplog):
    content, links, told = CASES[name]
    assert named_links(read(content_of(content))) == in_order(links)
    assert all(words in caplog.text for words in told), caplog.text


def test_the_unit_option_settles_a_format_that_names_none(read, refusal):
    assert read(REPETITA.format(4000), unit="ms").latency.tolist() == [4000]
    assert read(write.write_inet(NAMES, LINKS)).unit == "cost"
    assert read(write.write_inet(NAMES, LINKS), unit="km").latency.tolist() == [0.02, 0.035]
    assert "--unit" in refusal(write.write_brite(NAMES, LINKS), unit="us")


def test_counts_above_a_ring_are_not_inet(read):
    network = read("3 3\n0 1 4\n1 2 7\n2 0 9\n")
    assert named_links(network) == [("0", "1", 4), ("0", "2", 9), ("1", "2", 7)]


def test_what_needs_no_controller_is_no_switch(read):
    switches = {"s1": {}, "r2": {"switchType": "legacyRouter"}, "s3": {"dpid": "ff"}}
    network = read(json.dumps(miniedit(switches, [("s1", "r2", {}), ("r2", "s3", {})])))
    assert network.switches.tolist() == [0, 2]
    assert list(network.dpid) == [f"{1:016x}", "", f"{255:016x}"]
    assert read(CLAB).switches.tolist() == [0, 1, 2]
    star = [feature("LineString", [[2, 2], list(end)]) for end in ((1, 1), (3, 1))]
    network = read(collection(*points(a=(1, 1), b=(3, 1)), *star))
    assert (len(network), network.switches.tolist(), network.sites.tolist()) == (3, [0, 1], [0, 1])


@pytest.mark.parametrize(
    "writer",
    [write.write_onos, write.write_floodlight, write.write_ryu, write.write_opendaylight],
    ids=lambda writer: writer.__name__,
)
def test_datapath_ids_reach_the_inventory(writer, file, cli, tmp_path):
    """The switches are numbered from 10 and backwards, so no default could give the same."""
    content = writer([f"n{n}" for n in range(12)], [(11, 10, 1), (10, 9, 1)])
    plan = tmp_path / "plan.json"
    plan.write_text(cli("place", file(content), "-k", 1, "--json").out)
    rows = csv.DictReader(io.StringIO(cli("export", plan, "--to", "inventory").out))
    assert sorted(row["dpid"] for row in rows) == [f"of:{n:016x}" for n in (10, 11, 12)]


def test_gexf_from_networkx(read):
    graph = nx.Graph([("a", "b", {"weight": 4}), ("b", "c", {"weight": 7})])
    graph.nodes["a"]["viz"] = {"position": {"x": 1.5, "y": 2.5, "z": 0}}
    network = read("\n".join(nx.generate_gexf(graph)))
    assert (named_links(network), network.unit) == (PATH, "cost")


SQUARE = [[0, 8, 30], [8, 0, 14], [30, 14, 0]]


def nested(cell=lambda value: value):
    return {
        u: {v: cell(SQUARE[i][j]) for j, v in reversed([*enumerate("abc")])}
        for i, u in enumerate("abc")
    }


@pytest.mark.parametrize(
    ("document", "options", "share"),
    [
        (nested(), {}, 1),
        (nested(lambda value: value or None), {}, 1),
        (nested(lambda value: f"{value * 1000} us"), {}, 1),
        ({"metadata": {"percentile": 50}, "data": nested()}, {"unit": "rtt"}, 0.5),
        ({"rtt_ms": nested()}, {}, 0.5),
        ({"unit": "us", "ping": nested(lambda value: value * 1000)}, {}, 0.5),
        ({"a": {"b": 8, "c": 30}, "b": {"c": 14}}, {}, 1),
        ({"nodes": list("abc"), "matrix": SQUARE}, {}, 1),
        ({"columns": list("abc"), "index": list("abc"), "data": SQUARE}, {}, 1),
    ],
)
def test_a_matrix_in_json_is_used_as_given(read, document, options, share):
    network = read(json.dumps(document), **options)
    assert network.ids == ("a", "b", "c")
    assert network.matrix.latency / share == pytest.approx(np.array(SQUARE))


def test_a_matrix_without_a_unit_tells_how_to_give_round_trips(read, caplog):
    read(json.dumps({"rtt": nested()}))
    assert "pings" not in caplog.text
    read(json.dumps(nested()))
    assert "pings" in caplog.text


@needs_data
def test_the_round_trips_between_cloud_regions():
    path = DATA / "cloud" / "aws-p50.json"
    network, given = ctrlplace.load(path, unit="rtt"), json.loads(path.read_text())["data"]
    matrix = network.matrix
    for row, latencies in zip(matrix.rows, matrix.latency.tolist(), strict=True):
        own = given[network.ids[row]]
        assert latencies == [0 if c == row else own[network.ids[c]] / 2 for c in matrix.columns]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
MANY = " ".join(f"n{n}" for n in range(1100))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"devices": [{"id": "of:1"}]}, "save the links"),
        ([onos("a", "b"), {"src": 5}], "link 2"),
        ({"topology": [{"topology-id": "flow:1"}]}, "no links"),
        ({"topology": [FLOW | {"topology-id": "x"}, FLOW | {"topology-id": "y"}]}, "several"),
        (miniedit({"a": {}}, [("a", "z", {})]), "unknown node 'z'"),
        (BOMB + CLAB, "aliases"),
        (CLAB + "x: &x [*x]", "aliases"),
        (CLAB + "x: " + "[" * 50_000, "nesting"),
        (CLAB + "x: !!python/object/apply:os.getcwd []", "not valid YAML"),
        (CLAB + "x: !!int y", "not valid YAML"),
        (CLAB.replace('"pc:eth1", ', ""), "two ends"),
        ("[nodes]\na: _\n[links]\na:b delay=1ms", "line 4: unknown node 'b'"),
        ("router\na\nb\nlink\na b 1Mbps 1 4ms\nb", "line 6"),
        (gnpy({"a": "Roadm", "f": 1, "g": 1}, "afgf"), "one connection in"),
        (gnpy({"a": "Roadm", "f": "fibre", "b": "Roadm"}, "afb"), "unknown type 'fibre'"),
        (gnpy({"a": "Roadm", "f": -1, "b": "Roadm"}, "afb"), "length"),
        ("graph { a -- b [delay=1] } graph { }", "Keep one"),
        ("graph {\n a-1 -- b [ ; }", "line 2"),
        ("graph " + "{" * 500, "nesting"),
        (f"graph {{ {{{MANY}}} -- {{{MANY}}} }}", "limit"),
        (GEXF.replace('value="3"/>', 'value="3" end="1"/><attvalue for="d" value="4"/>'), "time"),
        (collection(feature("Point", [500000, 4649776])), "EPSG:4326"),
        (
            collection(*points(a=(1, 0), b=(3, 0)), feature("LineString", [[1, 0], [2, 0]])),
            "111 km",
        ),
        (
            collection(
                *points(a=(1, 0), b=(1, 0), c=(2, 0)), feature("LineString", [[1, 0], [2, 0]])
            ),
            "several points",
        ),
        ({"a": {"rate": 4, "capacity": 9}, "b": {"rate": 5, "capacity": 9}}, "--nodes"),
        ({"p50": nested(), "p90": nested()}, "'p50', 'p90'"),
        (nested() | {"b": {"a": "slow", "b": 0, "c": 1}}, "row 2, column 'a'"),
        (write.write_totem([]), "--traffic"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_faulty_file_is_refused_with_its_cause(refusal, content, words):
    assert words in refusal(content_of(content))
