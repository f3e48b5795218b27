"""The public collections, against what their publishers say of them."""

import json
import math
import re
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest
import topohub

import ctrlplace
from tests.support.formats import named_links, write_sndlib_native
from tests.support.networks import DATA, needs_data


@needs_data
def test_each_zoo_network_is_the_same_in_both_formats_and_can_be_planned():
    tally = Counter()
    for path in sorted((DATA / "zoo").glob("*.gml")):
        pair = ctrlplace.load(path), ctrlplace.load(path.with_suffix(".graphml"))
        gml, graphml = (network.to_dict() for network in pair)
        assert gml | {"links": named_links(pair[0])} == graphml | {"links": named_links(pair[1])}
        one, other = (ctrlplace.place(network, 2).to_dict() for network in pair)
        assert one["status"] == other["status"] == "optimal"
        assert one["objective"]["value"] == pytest.approx(other["objective"]["value"])
        repairs = " ".join(gml["repairs"])
        tally.update(word for word in ("parallel", "pieces") if word in repairs)
        tally.update(all=1, whole=not re.search("pieces|coordinates", repairs))
    assert tally == {"all": 276, "parallel": 96, "pieces": 23, "whole": 75}


@needs_data
@pytest.mark.parametrize("name", ["Abilene", "Airtel", "Cogentco"])
def test_a_zoo_file_has_the_links_that_networkx_finds(name):
    path = DATA / "zoo" / f"{name}.graphml"
    assert named_links(ctrlplace.load(path)) == named_links(ctrlplace.load(nx.read_graphml(path)))


@needs_data
@pytest.mark.parametrize(
    ("name", "sizes"),
    [("abilene", (12, 15, 132)), ("geant", (22, 36, 462)), ("germany50", (50, 88, 662))],
)
def test_sndlib_has_its_published_sizes_in_both_forms(read, name, sizes):
    path = DATA / "sndlib" / f"{name}.xml"
    network = ctrlplace.load(path, strict=True)
    assert (len(network), len(network.links), len(network.demands)) == sizes

    text = path.read_text("latin-1")
    nodes = re.findall(r'<node id="(.+?)">.*?<x>(.+?)</x>\s*<y>(.+?)</y>', text, re.DOTALL)
    names = [node[0] for node in nodes]
    pairs = re.findall(
        r"<source>(.+)</source>\s*<target>(.+)</target>\s*(?:<demandValue>(.+)<)?", text
    )
    pairs = [(names.index(u), names.index(v), volume) for u, v, volume in pairs]
    native = write_sndlib_native(
        names, pairs[: sizes[1]], [n[1:] for n in nodes], pairs[sizes[1] :]
    )
    assert read(native).to_dict() | {"name": name} == network.to_dict()

    copy = ctrlplace.load(f"sndlib/{name}")
    assert copy.demands.volume.sum() == pytest.approx(network.demands.volume.sum())
    assert copy.latency.sum() == pytest.approx(network.latency.sum(), rel=1e-3)


@needs_data
@pytest.mark.parametrize(
    ("number", "routers", "links"),
    [(1221, 108, 151), (1239, 315, 972), (1755, 87, 161), (3967, 79, 147)],
)
def test_rocketfuel_lists_each_link_both_ways(number, routers, links):
    network = ctrlplace.load(DATA / "rocketfuel" / f"{number}.latencies.intra")
    assert (len(network) + len(network.excluded), len(network.links)) == (routers, links)
    assert network.unit == "ms"


@needs_data
def test_os3e_takes_its_latencies_from_the_node_table():
    network = ctrlplace.load(DATA / "os3e/links.csv", nodes=DATA / "os3e/nodes.csv", strict=True)
    assert (len(network), len(network.links), network.unit) == (34, 42, "ms")


@pytest.mark.parametrize("key", ["topozoo/AttMpls", "sndlib/polska", "sndlib/ta1", "gabriel/25/0"])
def test_a_key_its_json_and_its_graph_agree(read, key):
    network, document = ctrlplace.load(key), topohub.get(key)
    for other in (
        read(json.dumps(document)),
        ctrlplace.load(nx.node_link_graph(document, edges="edges")),
    ):
        assert (other.ids, other.unit) == (network.ids, network.unit)
        assert named_links(other) == named_links(network)
    places = {node["id"]: node["pos"] for node in document["nodes"]}
    link = document["edges"][0]
    if key == "sndlib/ta1":  # its positions are pixels
        expected = "cost", math.dist(places[link["source"]], places[link["target"]])
    else:
        expected = "ms", link["dist"] / 200
    assert (network.unit, network.latency[0]) == (expected[0], pytest.approx(expected[1]))


def test_sea_cables_carry_paths_but_are_no_switches():
    network = ctrlplace.load("backbone/world", skip_transit=True)
    assert (len(network), len(network.switches), len(network.sites)) == (3815, 1866, 1866)


def test_a_file_wins_over_a_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "topozoo").mkdir()
    (tmp_path / "topozoo/Abilene").write_text("a,b,1\n")
    assert (len(ctrlplace.load("topozoo/Abilene")), len(ctrlplace.load("topozoo/attmpls"))) == (
        2,
        25,
    )


def test_plain_inputs_import_nothing_heavy(file):
    script = (
        "import sys, ctrlplace\n"
        "for source in sys.argv[2:]: ctrlplace.load(source)\n"
        "ctrlplace.load(sys.argv[2], nodes=sys.argv[1])\n"
        "heavy = 'networkx scipy pydantic openpyxl charset_normalizer numba dateutil'.split()\n"
        "print(*set(heavy) & set(sys.modules))"
    )
    files = map(file, ["name,lat,lon\na,1,2\nc,3,4\n", "a,b\nb,c\n", "3 2 1\n1 2 5\n2 3 1\n"])
    command = [sys.executable, "-c", script, *files, "topozoo/AttMpls"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
