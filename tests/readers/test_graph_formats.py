"""GraphML, GML, node-link JSON and NetworkX graphs, as their usual writers give them."""

import io
import json

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from tests.support.formats import named_links, write_sndlib_native, write_sndlib_xml

LINKS = [("Köln", "Oslo & Co", 2.5), ("Köln", "Paris", 4)]

YED = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/>
<key for="graphml" id="d7" yfiles.type="resources"/>
<key attr.name="latency" attr.type="double" for="edge" id="d8"><default>4.0</default></key>
<key for="edge" id="d10" yfiles.type="edgegraphics"/>
<graph edgedefault="directed" id="G">
 <node id="n0" yfiles.foldertype="group">
  <data key="d6"><y:ProxyAutoBoundsNode><y:Realizers active="0"><y:GroupNode>
   <y:NodeLabel>Region</y:NodeLabel></y:GroupNode></y:Realizers></y:ProxyAutoBoundsNode></data>
  <graph edgedefault="directed" id="n0:">
   <node id="n0::n0"><data key="d6"><y:ShapeNode><y:Geometry x="10.0" y="20.0"/>
    <y:NodeLabel x="1" y="2">Köln<y:LabelModel><y:SmartNodeLabelModel distance="4.0"/>
    </y:LabelModel></y:NodeLabel></y:ShapeNode></data></node>
   <node id="n0::n1"><data key="d6"><y:ShapeNode><y:NodeLabel hasText="false"/>
    <y:NodeLabel>Paris</y:NodeLabel></y:ShapeNode></data></node>
  </graph>
 </node>
 <node id="n1"><data key="d6"><y:ImageNode><y:NodeLabel>Oslo
 &amp; Co</y:NodeLabel></y:ImageNode></data></node>
 <edge id="n0::e0" source="n0::n0" target="n0::n1"><data key="d10"><y:PolyLineEdge>
  <y:EdgeLabel>7 ms</y:EdgeLabel></y:PolyLineEdge></data></edge>
 <edge id="e0" source="n1" target="n0::n0"><data key="d8">2.5</data><data key="d10">
  <y:PolyLineEdge><y:EdgeLabel>200 km</y:EdgeLabel></y:PolyLineEdge></data></edge>
</graph><data key="d7"><y:Resources/></data></graphml>"""

GEPHI = (
    """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="label" attr.type="string" for="node" id="label"/>
<key attr.name="Edge Label" attr.type="string" for="edge" id="edgelabel"/>
<key attr.name="weight" attr.type="double" for="edge" id="weight"/>
<key attr.name="x" for="node" id="x"/><key attr.name="y" for="node" id="y"/>
<key attr.name="size" attr.type="float" for="node" id="size"/>
<key attr.name="Delay" attr.type="double" for="edge" id="delay"/>
<graph edgedefault="undirected">
"""
    + "".join(
        f'<node id="{n}"><data key="label">{label}</data><data key="size">10.0</data>'
        f'<data key="x">{n}1.5</data><data key="y">-{n}0.5</data></node>'
        for n, label in enumerate(["Köln", "Paris", "Oslo &amp; Co"])
    )
    + """
<edge id="0" source="0" target="1"><data key="weight">1.0</data><data key="delay">4.0</data></edge>
<edge id="1" source="0" target="2"><data key="weight">1.0</data><data key="delay">2.5</data></edge>
</graph></graphml>"""
)

IGRAPH = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<!-- Created by igraph -->
<key id="v_name" for="node" attr.name="name" attr.type="string"/>
<key id="v_lat" for="node" attr.name="lat" attr.type="double"/>
<key id="v_lon" for="node" attr.name="lon" attr.type="double"/>
<key id="e_latency" for="edge" attr.name="latency" attr.type="double"/>
<graph id="G" edgedefault="undirected">
<node id="n0"><data key="v_name">Köln</data><data key="v_lat">NaN</data><data key="v_lon">NaN</data>
</node><node id="n1"><data key="v_name">Paris</data></node>
<node id="n2"><data key="v_name">Oslo &amp; Co</data></node>
<edge source="n0" target="n1"><data key="e_latency">4</data></edge>
<edge source="n0" target="n2"><data key="e_latency">2.5</data></edge>
</graph></graphml>"""

GML = """Creator "yFiles" # a comment
graph
[
  directed 1
  node [ id 7 label "K&ouml;ln" graphics [ x 1.0 y 2.0 ] note "in C:\\" ]
  node [ id 8 label "Paris" note "say \\"hi\\" [ now" ]
  node [ id 9 label "Oslo & Co" ]
  edge [ source 7 target 8 id "e0" delay 4 ]
  edge [ source 8 target 7 id "e0" delay 4.0E0 ]
  edge [ source 9 target 7 delay "2.5ms" ]
]"""

D3 = json.dumps(
    {
        "nodes": [{"name": "Köln"}, {"name": "Paris"}, {"name": "Oslo & Co"}],
        "links": [{"source": 0, "target": 1, "ms": 4}, {"source": 2, "target": 0, "ms": 2.5}],
    }
)


def graph_of(kind=nx.Graph):
    return kind([(u, v, {"latency": ms}) for u, v, ms in LINKS])


def written(write):
    data = io.BytesIO()
    write(graph_of(), data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        YED,
        GEPHI,
        IGRAPH,
        IGRAPH.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        IGRAPH.replace("UTF-8", "UTF-16").encode("utf-16"),
        GML,
        D3,
        written(nx.write_graphml),
        written(nx.write_gml),
        *(json.dumps(nx.node_link_data(graph_of(), edges=key)) for key in ("links", "edges")),
    ],
    ids=range(11),
)
def test_each_writer_gives_the_same_network(read, content):
    network = read(content, strict=True)
    assert (len(network), network.unit, named_links(network)) == (3, "ms", LINKS)


def test_labels_drawn_on_links_can_be_the_latency(read):
    assert read(YED, latency_field="label").latency.tolist() == [7, 1]


def test_a_drawing_is_no_geography(read):
    bare = GEPHI.replace('key="delay"', 'key="a"').replace('key="weight"', 'key="b"')
    assert read(bare).unit == "hops"


def test_networkx_edge_lists_keep_their_fields(read):
    graph = nx.Graph(
        [("a", "b", {"kind": "x, 'y'", "delay": np.float64(2)}), ("b", 3, {"km": 200})]
    )
    assert read("\n".join(nx.generate_edgelist(graph))).latency.tolist() == [2, 1]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_every_kind_of_networkx_graph_loads(kind):
    assert named_links(ctrlplace.load(kind(graph_of()), strict=True)) == LINKS


def test_nodes_of_any_type_become_text(read):
    grid = nx.grid_2d_graph(1, 2)
    saved = json.dumps(nx.node_link_data(grid, edges="edges"))
    assert ctrlplace.load(grid).ids == read(saved).ids == ("(0, 0)", "(0, 1)")
    with pytest.raises(ctrlplace.InputError, match="'1' is used twice"):
        ctrlplace.load(nx.Graph([(1, "1")]))


def test_pos_is_degrees_only_where_it_can_be():
    def load(one, other):
        graph = nx.path_graph(2)
        nx.set_node_attributes(graph, {0: one, 1: other}, "pos")
        network = ctrlplace.load(graph)
        return network.unit, round(network.latency[0], 3)

    assert load((10.5, 0), (11.5, 0)) == ("ms", 0.556)
    assert load((0.1, 0.1), (0.4, 0.5)) == ("cost", 0.5)
    assert load((0.5, 0), (300.5, 400)) == ("cost", 500)


def test_planning_fields_of_nodes_are_read_unless_they_mean_something_else(caplog):
    graph = graph_of()
    graph.add_node("Paris", rate=5, candidate=False, switch="OVS", Internal=0)
    network = ctrlplace.load(graph)
    assert (network.rate[2], network.sites.tolist(), len(network.switches)) == (5, [0, 1], 3)
    assert "'switch' is not used" in caplog.text
    assert "marks 1 node" in caplog.text
    assert ctrlplace.load(graph, skip_transit=True).switches.tolist() == [0, 1]


def test_sndlib_pixels_are_planar(read):
    links = [(0, 1, 0)]
    small = write_sndlib_xml("ab", links, [(0, 0), (3, 4)], kind="pixel")
    large = write_sndlib_native("ab", links, [(0, 0), (300, 400)])
    for content, length in ((small, 5), (large, 500)):
        network = read(content)
        assert (network.unit, network.latency.tolist()) == ("cost", [length])
        assert "planar" in network.repairs[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (IGRAPH.replace('target="n2"', 'target="n3"'), ["link 'n0' to 'n3'", "closest"]),
        (IGRAPH.replace('id="n1"', 'id="n0"'), ["node 2", "'n0' is used twice"]),
        (IGRAPH.replace(">2.5<", ">NaN<"), ["link 'n0' to 'n2'", "'NaN'"]),
        (IGRAPH.replace("NaN", "95"), ["node 'n0'", "past 90"]),
        (IGRAPH.replace("</graph>", "</graph><graph/>"), ["second graph"]),
        (IGRAPH.replace("</graph>", "<hyperedge/></graph>"), ["hyperedge"]),
        (GML.replace("delay 4 ]", "delay -4 ]"), ["line 8", "negative"]),
        (GML.replace("source 9 ", ""), ["line 10", "no source"]),
        (GML.replace('Co" ]', 'Co"'), ["line 8", "] is missing"]),
        ('{"nodes": [1, 2], "links": [{"source": 1}]}', ["link 1", "target"]),
        ('{"nodes": [1, 2], "links": []}', ["no links"]),
        ('{"nodes": [], "links": []}', ["no nodes"]),
        ('{"type": "FeatureCollection"}', ["no network"]),
        ("<!DOCTYPE html>\n<html><br>", ["raw file"]),
        ("<kml><Document/></kml>", ["KML", "GeoJSON"]),
        ("<plan><site/></plan>", ["<plan>", "GraphML"]),
        (write_sndlib_xml("ab", [], demands=[(0, 1, 5)]), ["--traffic"]),
        (write_sndlib_xml("ab", [(0, 1, 0)], [(0, 0), (0, 95)]), ["node 'b'", "past 90"]),
    ],
    ids=range(18),
)
def test_a_faulty_graph_is_refused_with_its_place(refusal, content, words):
    message = refusal(content)
    assert all(word in message for word in words), message
