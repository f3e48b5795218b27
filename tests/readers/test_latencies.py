"""Which field gives a link's latency, and in which unit."""

import math

import networkx as nx
import pytest

import ctrlplace

PLACES = "name,lat,lng\na,0,0\nb,0,90\nc,90,0\n"
QUARTER = math.pi / 2 * 6371 / 200


@pytest.mark.parametrize(
    ("field", "value", "ms"),
    [
        ("latency", "8", 8),
        ("Latency (ms)", "8", 8),
        ("LinkDelay", "8", 8),
        ("delay_us", "8000", 8),
        ("Delay [µs]", "8000", 8),
        ("delayMs", "8", 8),
        ("latencyus", "8000", 8),
        ("delay (s)", "0.008", 8),
        ("delay_ns", "8e6", 8),
        ("one-way delay in seconds", "0.008", 8),
        ("delay_us", "8ms", 8),
        ("delay", "0.008 s", 8),
        ("rtt", "16", 8),
        ("RTT_us", "16000", 8),
        ("RTTms", "16", 8),
        ("Round-trip time (ms)", "16", 8),
        ("round trip latency", "0.016s", 8),
        ("latency p50", "8", 8),
        ("weight (ms)", "8", 8),
        ("dist", "1600", 8),
        ("km", "1600", 8),
        ("Length (m)", "1600000", 8),
        ("distance_mi", "1000", 8.04672),
        ("miles", "1000", 8.04672),
        ("length", "1000 miles", 8.04672),
        ("delay", "0", 0),
    ],
)
def test_a_unit_can_stand_in_the_name_or_the_value(read, field, value, ms):
    network = read(f"from,to,{field}\na,b,{value}\n", strict=True)
    assert (network.latency.tolist(), network.unit) == ([pytest.approx(ms)], "ms")


def test_an_edge_table_can_hold_the_coordinates_of_its_ends(read):
    network = read("src,src_lat,src_lon,dst,Dst Latitude,Dst Longitude\na,0,0,b,0,90\n")
    assert network.latency.tolist() == pytest.approx([QUARTER])


def test_a_unit_can_have_a_column_of_its_own(read):
    assert read("from,to,delay,unit\na,b,500,us\nb,c,2,ms\n").latency.tolist() == [0.5, 2]


def test_the_order_is_latency_length_great_circle_weight(read):
    def first(fields, values, **options):
        network = read(f"from,to,{fields}\na,b,{values}\nb,c,{values}\n", **options)
        return network.latency[0], network.unit

    assert first("weight,km,rtt,delay", "9,400,7,1", nodes=PLACES) == (1, "ms")
    assert first("weight,km,rtt", "9,400,7", nodes=PLACES) == (3.5, "ms")
    assert first("weight,km", "9,400", nodes=PLACES) == (2, "ms")
    assert first("weight", "9", nodes=PLACES) == (pytest.approx(QUARTER), "ms")
    assert first("cost", "9") == (9, "cost")
    assert first("weight,delay", "9,1", latency_field="Weight") == (9, "ms")
    assert first("km,delay", "400,1", latency_field="km") == (2, "ms")
    assert first("km,delay", "400,4", hops=True) == (1, "hops")


@pytest.mark.parametrize(
    "field", ["speed", "LinkSpeedRaw", "bandwidth", "capacity (Mbps)", "delay_jitter", "tilt"]
)
def test_speed_and_unknown_fields_are_no_latency(read, field):
    network = read(f"from,to,{field}\na,b,100\n")
    assert (network.unit, network.latency.tolist()) == ("hops", [1])
    assert "--nodes" in network.repairs[0]
    assert ("--latency-field" in network.repairs[0]) == (field in ("delay_jitter", "tilt"))


def test_a_gap_is_filled_from_the_next_source_and_told(read):
    network = read("from,to,delay,km\na,b,1,\nb,c,,400\nc,a,,\n", nodes=PLACES)
    assert network.latency.tolist() == pytest.approx([1, 2, QUARTER])
    assert len(network.repairs) == 2


@pytest.mark.parametrize("value", ["-1", "NaN", "inf", "1e999", "fast", "5 km", "1.2.3", "10Gbps"])
def test_a_bad_latency_is_refused_with_its_line(refusal, value):
    assert f"line 3: '{value}'" in refusal(f"from,to,delay\na,b,1\nb,c,{value}\n", nodes=PLACES)


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, True, [1], 10**400])
def test_a_bad_latency_in_a_graph_is_refused_with_its_link(value):
    with pytest.raises(ctrlplace.InputError, match="link 'a' to 'b'"):
        ctrlplace.load(nx.Graph([("a", "b", {"delay": value})]))


def test_what_cannot_be_decided_is_refused(refusal):
    assert "line 3: the link has no latency" in refusal("from,to,delay,weight\na,b,1,1\nb,c,,1\n")
    assert "line 3: the link has no 'weight'" in refusal("from,to,weight\na,b,1\nb,c,\n")
    assert "--latency-field" in refusal("from,to,delay,latency\na,b,1,2\n")
    assert "closest: 'delay'" in refusal("from,to,delay\na,b,1\n", latency_field="dealy")
    assert "speed" in refusal("from,to,bandwidth\na,b,1\n", latency_field="bandwidth")
    assert "contradict" in refusal("a,b,1\n", latency_field="latency", hops=True)


def test_stretch_lengthens_great_circles_and_nothing_that_was_measured(read, caplog):
    links = "source,target,latency\na,b,8\nb,c,\n"
    assert read(links, nodes=PLACES, stretch=1.5).latency == pytest.approx([8, 1.5 * QUARTER])
    assert "--stretch counts for 1 link." in caplog.text
    assert read(PLACES, stretch="2").distances()[0] == pytest.approx([0, 2 * QUARTER, 2 * QUARTER])
    plain, long = (ctrlplace.load("topozoo/Abilene", stretch=x).latency for x in (None, 3))
    assert long == pytest.approx(3 * plain)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("source,target,km\na,b,8\nb,c,9\n", {"nodes": PLACES}, "from elsewhere: the field 'km'"),
        (",A,B,C\nA,0,1,2\nB,1,0,2\nC,2,2,0\n", {}, "from elsewhere: as measured"),
        ("name,x,y\na,0,0\nb,300,400\n", {}, "from elsewhere: the straight lines"),
        (PLACES, {"hops": True}, "contradict"),
        (PLACES, {"stretch": 0.5}, "between 1 and 100"),
    ],
)
def test_stretch_is_never_ignored(refusal, content, options, cause):
    assert cause in refusal(content, **{"stretch": 2} | options)


def test_a_network_is_not_stretched_twice(read):
    with pytest.raises(ctrlplace.InputError, match="read before"):
        ctrlplace.load(read(PLACES, stretch=2), stretch=2)
