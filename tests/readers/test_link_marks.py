"""What a file says beside its links: their status, their time, their scale, and its own format."""

import json

import pytest

from tests.readers.test_planning_tables import formatted
from tests.support.formats import workbook

RING = [("a", "b", 5), ("b", "c", 5), ("a", "c", 1)]


def marked(heading, up, down):
    rows = (f"{u},{v},{ms},{mark}\n" for (u, v, ms), mark in zip(RING, (up, up, down), strict=True))
    return f"from,to,ms,{heading}\n{''.join(rows)}"


def te_link(u, v, ms):
    te = {
        "te-link-attributes": {
            "te-delay-metric": 1000 * ms,
            "admin-status": "up" if ms > 1 else "down",
        }
    }
    return {"source": {"source-node": u}, "destination": {"dest-node": v}, "ietf-te:te": te}


def totem_link(u, v, ms):
    status = "UP" if ms > 1 else "DOWN"
    ends = f'<from node="{u}"/><to node="{v}"/>'
    return f"<link>{ends}<status>{status}</status><delay>{ms}</delay></link>"


@pytest.mark.parametrize(
    "content",
    [
        marked("Status", "In service", "Retired"),
        marked("Oper. status", "", "down"),
        marked("Circuit status", "active", "planned"),
        marked("Loss", "0%", "100%"),
        marked("enabled", "TRUE", "FALSE"),
        marked("In service", "1", "0"),
        marked("Decommissioned", "", "x"),
        json.dumps(
            {
                "nodes": list("abc"),
                "links": [{"source": u, "target": v, "ms": ms, "up": ms > 1} for u, v, ms in RING],
            }
        ),
        json.dumps({"network": [{"network-id": "n", "link": [te_link(*link) for link in RING]}]}),
        '<domain><topology><nodes><node id="a"/><node id="b"/><node id="c"/></nodes><links>'
        + "".join(totem_link(*link) for link in RING)
        + "</links></topology></domain>",
    ],
)
def test_a_link_that_is_not_in_service_carries_no_path(read, caplog, content):
    assert read(content).distances()[0].tolist() == [0, 5, 10]
    assert "Left out 1 link" in caplog.text


def test_a_column_that_means_something_else_drops_no_link(read):
    assert len(read(marked("State", "Ohio", "Utah")).links) == 3
    assert len(read(marked("date", "2019", "2021")).links) == 3
    assert not read(marked("risk", "low", "high")).risks


def floodlight(*latencies):
    return json.dumps(
        [{"src-switch": n, "dst-switch": n + 1, "latency": ms} for n, ms in enumerate(latencies)]
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (marked("status", "up", "in repair"), ["line 4", "'in repair'"]),
        (marked("status", "1", "0"), ["no known status"]),
        (marked("status", "down", "down"), ["no link is in service"]),
        ("snapshot,from,to,ms\nmon,a,b,1\nmon,b,c,1\ntue,a,b,7\n", ["line 4", "'snapshot'"]),
        (
            '<gexf><graph><node id="a"/><node id="b"/><edge source="a" target="b" end="3"/>'
            '<edge source="a" target="b" start="3"/></graph></gexf>',
            ["one moment"],
        ),
        (floodlight(4, 0, 6), ["no latency"]),
        (
            "Site A,Device A,Site B,Device B,m\nx,r1,x,r2,4\nx,r2,y,r3,9\n",
            ["'Site A'", "'Device A'"],
        ),
        ("from,to,km\na,b,1.200\nb,c,340\n", ["'1.200'", "thousands"]),
        ("1,Graz,47.07,15.44,350\n2,Linz,48.30,14.29,266\n3,Wels,48.16,14.02,317\n", ["header"]),
        ("import networkx as nx\ng = nx.Graph()\n", ["Python", "GraphML"]),
        ('[[links]]\nsource = "a"\n', ["TOML"]),
        ("@nodes\nlabel\n0\n1\n@arcs\n0 1\n", ["LEMON"]),
        ("s1 lo:  s1-eth1:h1-eth0 s1-eth2:s2-eth2\n", ["Mininet"]),
        ("IS-IS Level-2 Link State Database:\nLSPID  LSP Seq Num\n", ["IS-IS"]),
        ("c roads\np sp 3 2\na 1 2 7\na 2 3 4\n", ["DIMACS"]),
        (
            "Dear all,\nhere is what we said\nabout it last week\nsee you\nand so on from me\n",
            ["no format"],
        ),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_true_cause(refusal, content, words):
    message = refusal(content)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    "content",
    [
        "Round-trip times\nfrom,to,latency\na,b,8\n",
        "# ping, in us\na b 8000\n",
        "# RTT between the sites\n,a,b\na,0,8\nb,8,0\n",
        "One-way delay (half the RTT)\nfrom,to,delay\na,b,4\n",
        "Round trips; lengths in m\nfrom,to,length\na,b,800000\n",
        "# Round trips\nBy source.\n## Old\nIn km.\n## New\n|x|a|b|\n|-|-|-|\n|a|0|8|\n|b|8|0|\n",
        '{"pings": {"a": {"a": 0, "b": 8}, "b": {"a": 8, "b": 0}}}',
        ",a,b\na,0,8\nb,8,0\n\nAll values are round trips\n",
        "from,to,length,unit\na,b,80000000,cm\n",
        "from,to,ms\na,b,4\nTotal,,4\n",
        workbook(RTT=[("from", "to", "latency"), ("a", "b", 8)]),
        formatted([("from", "to", "delay"), ("a", "b", 4000)], '0" µs"'),
    ],
)
def test_a_scale_can_stand_anywhere(read, content):
    assert read(content).distances()[0, 1] == pytest.approx(4)


def test_an_indirect_link_of_onos_is_the_last_resort(read):
    links = [{"src": f"of:{n}/1", "dst": f"of:{n + 1}/2", "type": "DIRECT"} for n in (1, 2, 3)]
    links.append({"src": "of:1/3", "dst": "of:4/3", "type": "INDIRECT"})
    assert read(json.dumps(links)).distances()[0].tolist() == [0, 1, 2, 3]


def test_gnpy_within_its_api(read):
    elements = [{"uid": uid, "type": "gnpy-network-topology:Roadm"} for uid in "ab"]
    elements.append({"uid": "f", "type": "gnpy-network-topology:Fiber", "params": {"length": 50}})
    connections = [{"from_node": u, "to_node": v} for u, v in ("af", "fb")]
    topology = {
        "gnpy-network-topology:topology": {"elements": elements, "connections": connections}
    }
    assert read(json.dumps({"gnpy-api:api": topology})).latency.tolist() == [0.25]


def test_two_routes_are_two_links_whichever_way_they_are_drawn(read):
    def links(*routes):
        shapes = [{"type": "LineString", "coordinates": route} for route in routes]
        features = [{"geometry": shape} for shape in shapes]
        return len(read(json.dumps({"type": "FeatureCollection", "features": features})).links)

    north, south = ([[15, 47], [16, latitude], [17, 47]] for latitude in (48, 45))
    assert (links(north, south[::-1]), links(north, north[::-1])) == (2, 1)


def test_positions_are_in_the_order_that_lies_among_cities(read, refusal):
    def graph(places):
        nodes = [{"id": n, "pos": place} for n, place in enumerate(places)]
        return json.dumps(
            {"nodes": nodes, "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}
        )

    iberia = [(40.42, -3.7), (38.72, -9.14), (41.39, 2.17)]
    assert read(graph([place[::-1] for place in iberia])).latitude[0] == 40.42
    assert read(graph([(40.7, -74.0), (42.4, -71.1), (41.9, -87.6)])).latitude[0] == 40.7
    assert "latitude" in refusal(graph([(48.2, 16.4), (47.5, 19.0), (50.1, 14.4)]))


@pytest.mark.parametrize("value", [998, 999, 1000, 1023])
def test_the_digits_of_a_value_do_not_make_it_a_marker(read, refusal, value):
    def matrix(ac, ad, bd):
        return f",a,b,c,d\na,0,2,{ac},{ad}\nb,2,0,3,{bd}\nc,{ac},3,0,4\nd,{ad},{bd},4,0\n"

    assert read(matrix(value, value, value)).distances()[0].tolist() == [0, 2, 5, 9]
    assert f"--missing {value}" in refusal(matrix(5, value, 7))
    assert read(matrix(5, value, 7), missing="none").distances()[0, 3] == value
