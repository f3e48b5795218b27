"""Random networks written in each format come back, and damaged files raise only our errors."""

import json
import random

import networkx as nx
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import ctrlplace
from ctrlplace.network.schema import network_from_dict
from ctrlplace.readers.formats.traffic import read_series
from ctrlplace.readers.tables.text import composed
from tests.support import field_formats, formats
from tests.support.formats import in_order, named_links, tar
from tests.support.networks import random_network

TRICKY = ["NA", "007", "7", "null", "a,b", 'say "hi"', "x;y", "<&>", "O'Hare", "東京", "10.0.0.1"]
TRICKY += ["Site 1", "Site 2", "x", "a", "b", "1", "2", "3", "1.5", "US", "#1", "-", "a|b", "5 km"]
WORDS = st.text("abcXYZäß東 019_-,;.'\"&<>/()", min_size=1, max_size=8)
NAMES = st.lists(
    st.sampled_from(TRICKY) | WORDS.map(lambda word: composed(" ".join(f"N{word}".split()))),
    min_size=2,
    max_size=9,
    unique_by=str.casefold,
)


def links_of(seed, count, simple=False):
    """Each pair runs one way only, since a table joins a link with its reverse."""
    network = random_network(seed, count)
    pairs = zip(network.links.tolist(), network.latency.tolist(), strict=True)
    links = [(*sorted(ends), round(latency, 6)) for ends, latency in pairs]
    return list({link[:2]: link for link in links}.values()) if simple else links


@pytest.mark.parametrize("write", formats.ANY_NAMES, ids=lambda write: write.__name__)
def test_any_network_comes_back(write, tmp_path):
    @settings(max_examples=15 if write is formats.write_xlsx else 40, phases=[Phase.generate])
    @given(NAMES, st.integers(0, 1000))
    def check(names, seed):
        links = links_of(seed, len(names))
        (tmp_path / "network").write_bytes(write(names, links))
        try:
            network = ctrlplace.load(tmp_path / "network")
        except ctrlplace.InputError as error:
            # A few rows of numbers without a header can have two meanings.
            assert write in (formats.write_headerless, formats.write_spaces)
            assert "header" in str(error) or "matrix" in str(error)
        else:
            assert named_links(network) == in_order((names[u], names[v], ms) for u, v, ms in links)

    check()


@pytest.mark.parametrize("seed", range(15))
def test_the_formats_with_plain_names_come_back(read, seed):
    count = 3 + seed
    names, links = [str(node + 1) for node in range(count)], links_of(seed, count, simple=True)
    expected = in_order((names[u], names[v], ms) for u, v, ms in links)
    assert named_links(read(formats.write_pmed(names, links))) == expected
    assert named_links(read(formats.write_edge_list(names, links))) == expected

    rng = random.Random(seed)
    places = [(rng.uniform(-180, 180), rng.uniform(-90, 90)) for _ in names]
    demands = [(v, u, 1 + ms) for u, v, ms in links]
    xml, native = (
        read(write(names, links, places, demands)).to_dict() | {"name": ""}
        for write in (formats.write_sndlib_xml, formats.write_sndlib_native)
    )
    assert xml == native
    assert [(node["longitude"], node["latitude"]) for node in xml["nodes"]] == places
    assert [flow["volume"] for flow in xml["demands"]] == [volume for *_, volume in demands]


@pytest.mark.parametrize("seed", range(15))
def test_a_matrix_comes_back(read, seed):
    rng = random.Random(seed)
    rows, columns = (rng.sample("abcdefgh", rng.randint(1, 6)) for _ in range(2))
    values = [[0 if row == column else rng.uniform(1, 9) for column in columns] for row in rows]
    body = [(row, *line) for row, line in zip(rows, values, strict=True)]
    network = read(formats.table([("", *columns), *body], rng.choice(",;\t")))
    assert [network.ids[node] for node in network.matrix.rows] == rows
    assert [network.ids[node] for node in network.matrix.columns] == columns
    assert network.matrix.latency.tolist() == values


def distances(links):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(links)
    rows = nx.all_pairs_dijkstra_path_length(graph)
    return {(u, v): length for u, row in rows for v, length in row.items()}


def assert_same_distances(network, names, links):
    expected = distances((names[u], names[v], ms) for u, v, ms in links)
    assert distances(named_links(network)) == pytest.approx(expected, abs=1e-6)


def slow_links(seed, count):
    """No link is 0, which the check of sense may refuse and Floodlight has for not measured."""
    return [(u, v, round(ms + 0.25, 4)) for u, v, ms in links_of(seed, count)]


@pytest.mark.parametrize("write", field_formats.WRITERS, ids=lambda write: write.__name__)
def test_the_formats_of_the_field_give_the_same_distances(write, read):
    for seed in range(12):
        count = 2 + seed
        names, links = [f"n{node}" for node in range(count)], slow_links(seed, count)
        network = read(write(names, links))
        if write in field_formats.NAMED:
            names = list(map(field_formats.NAMED[write], range(count)))
        if write in field_formats.IN_HOPS:
            links = [(u, v, 1) for u, v, _ in links]
        assert_same_distances(network, names, links)
        assert len(network.links) == len(links) or write is field_formats.write_json_neighbours


PER_MS = {"ms": 1, "us": 1000, "s": 0.001, "km": 200, "m": 2e5, "mi": 200 / 1.609344, "rtt": 2}


@pytest.mark.parametrize("unit", PER_MS)
@pytest.mark.parametrize("write", field_formats.ANY_UNIT, ids=lambda write: write.__name__)
def test_any_unit_and_any_names_give_the_same_distances(write, unit, read):
    """The unit is in the field's name, or else it is given as an option."""
    kind = "length" if unit in ("km", "m", "mi") else "latency"
    for seed in range(6):
        rng = random.Random(f"{unit}{seed}")
        names = rng.sample(TRICKY, rng.randint(2, 9))
        links = slow_links(seed, len(names))
        scaled = [(u, v, ms * PER_MS[unit]) for u, v, ms in links]
        field, options = (kind, {"unit": unit}) if seed % 2 else (f"{kind} ({unit})", {})
        assert_same_distances(read(write(names, scaled, field), **options), names, links)


ROUNDS = 100
PIECES = [b"", b"\n", b",", b";", b'"', b" ", b"-", b"#", b"[", b"]", b"(", b")", b"<", b">", b"{"]
PIECES += [b"}", b"\0", b"\xff", b"\t", b"NaN", b"null", b"1e999", b"9" * 30, b"0", b"/", b":"]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        other = rng.randrange(len(data) + 1)
        piece = rng.choice([rng.choice(PIECES)] * 3 + [data[other : other + 20], rng.randbytes(1)])
        data = data[:start] + piece + data[start + rng.choice([0, 1, 1, 3, 30, 10**6]) :]
    return data


NAMED = ["a", "b", "Köln", "7"]
LINKS = [(0, 1, 1.5), (1, 2, 2), (0, 2, 0), (2, 3, 12.25)]
WRITERS = (*formats.WRITERS, *field_formats.WRITERS)
SAMPLES = {write.__name__: write(NAMED, LINKS) for write in WRITERS} | {
    "json matrix": b'{"unit": "ms", "data": {"a": {"a": 0, "b": 1.5}, "b": {"a": 2, "b": null}}}',
    "json lists": b'{"nodes": ["a", "b"], "matrix": [[0, 1.5], [2, 0]]}',
    "dot scopes": b'strict digraph "g" {node [x=1]; a:p -> {b; subgraph s {c}} [label=<<i>4</i>>]}',
    "geojson routes": field_formats.collection(
        field_formats.feature("Point", [1, 2], name="a"),
        field_formats.feature("Point", [3, 2], id=7),
        field_formats.feature("MultiLineString", [[[1, 2], [2, 3]], [[2, 3], [3.001, 2]]]),
    ),
    "traffic of TOTEM": field_formats.write_totem([("a", "b", 1.5), ("7", "a", 2)], "2024-01-02"),
    "traffic by pair": b"time,a-b,OD_b_7,7->a\n09:00,1,2.5,\n10:00,0,3,4\n",
    "traffic in a tar": tar({"t1.csv": "a,b,1", "t2.csv": "b,7,2"})[:2560],
    "traffic in a zip": formats.zipped({"t1.csv": "a,b,1", "t2.csv": "b,7,2"}),
    "matrix": b"rtt,a,b,c\na,0,1,2\nb,1,,3.5\nc,2,3.5,0\n",
    "topohub": b'{"graph": {"demands": {"0": {"1": 2}}}, "nodes": [{"id": 0, "pos": [1.5, 2]}, '
    b'{"id": 1, "pos": [3, 4]}], "edges": [{"source": 0, "target": 1, "ecmp_fwd": 1, "dist": 3}]}',
    "saved": json.dumps(random_network(1, 3).to_dict()).encode(),
    "nodes": "id,name,lat,lon,rate,switch\na,A,1°2'N,2,3k,yes\nKöln,K,4.5,-6,7,no\n".encode(),
    "traffic": "time,from,to,volume\n13/1/2024 9:00,a,7,1\n2024-01-14,Köln,b,2.5\n".encode(),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_raises_only_our_errors(kind, tmp_path):
    rng, path, links = random.Random(kind), tmp_path / "damaged", tmp_path / "links"
    links.write_bytes(SAMPLES["write_csv"])
    refused = 0
    for _ in range(ROUNDS):
        path.write_bytes(mutated(SAMPLES[kind], rng))
        try:
            if kind.startswith("traffic"):
                read_series(path, ctrlplace.load(links, traffic=path))
            else:
                network = (
                    ctrlplace.load(links, nodes=path) if kind == "nodes" else ctrlplace.load(path)
                )
                network_from_dict(json.loads(json.dumps(network.to_dict(), allow_nan=False)), "")
        except ctrlplace.Error as error:
            assert not str(error).startswith((":", ", network")), (
                "what was read is no sound network"
            )
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "kind", ["gzip", "xlsx", "json", "graphml", "gml", "pmed", "sndlib_xml", "sndlib_native"]
)
def test_a_file_that_is_cut_short_is_refused(kind, refusal):
    names = [f"n{node}" for node in range(12)]
    data = getattr(formats, f"write_{kind}")(names, links_of(4, 12, simple=True))
    for share in (0.2, 0.35, 0.5, 0.65, 0.8, 0.9):
        assert "cut short" in refusal(data[: int(share * len(data))])


@pytest.mark.parametrize("kind", ["repetita", "inet", "brite", "dot", "gexf", "gnpy", "geojson"])
def test_a_file_of_the_field_that_is_cut_short_is_refused(kind, refusal):
    names = [f"n{node}" for node in range(12)]
    data = getattr(field_formats, f"write_{kind}")(names, links_of(4, 12, simple=True))
    for share in (0.2, 0.35, 0.5, 0.65, 0.8, 0.9):
        assert "cut short" in refusal(data[: int(share * len(data))])
