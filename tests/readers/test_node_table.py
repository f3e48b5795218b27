"""The table that `--nodes` names."""

import networkx as nx
import numpy as np
import pytest

from tests.support.formats import workbook, write_gml

LINKS = "Köln,007,1\n007,3,2\n"


@pytest.mark.parametrize(
    "table",
    [
        "name,latitude,longitude\nKöln,50.5,-6.25\n007,1,2\n",
        "Sites\n\nLNG;Lat;Node\n-6,25;50,5;KÖLN\n2;1;007\n".encode("cp1252"),
        "city\tLatitude (°N)\tLong\nKöln\t50°30'N\t6°15'0\"W\n007\t1 N\t2E\n".encode("utf-16"),
        "Köln,50.5,−6.25\n007,1,2\n",
        "Standort,lat,lon,owner\nKöln,50.5,353.75,us\n007,1,2,\n3.0,,,\n007,1,2,them\n",
        workbook(
            links=[("from", "to")],
            nodes=[("id", "lat", "lon"), ("Köln", 50.5, -6.25), ("007", 1, 2)],
        ),
    ],
    ids=range(6),
)
def test_coordinates_as_people_write_them(read, table):
    network = read(LINKS, nodes=table)
    found = np.column_stack([network.latitude, network.longitude])
    assert np.array_equal(found, [[50.5, -6.25], [1, 2], [np.nan] * 2], equal_nan=True)


def test_rates_capacities_and_roles(read):
    table = "Name,Rate (req/s),Capacity,Switch,Candidate\nKöln,2k,,Yes,no\n007,,30000,FALSE,\n"
    network = read(LINKS, nodes=table)
    assert np.array_equal(network.rate, [2000, np.nan, np.nan], equal_nan=True)
    assert network.capacity[1] == 30000
    assert (network.switches.tolist(), network.sites.tolist()) == ([0, 2], [1, 2])


def test_a_tick_means_yes_and_its_absence_no(read):
    assert read(LINKS, nodes="name,candidate\nKöln,x\n007,\n3,\n").sites.tolist() == [0]


def test_unlisted_nodes_stay_candidates_and_that_is_told(read, caplog):
    assert len(read(LINKS, nodes="name,candidate\nKöln,yes\n").sites) == 3
    assert "leaves out 2 nodes" in caplog.text


def test_the_first_column_can_be_called_switch(read):
    assert read(LINKS, nodes="switch,rate\n007,5\n").rate[1] == 5


def test_ids_and_names_find_their_nodes(read):
    network = read("1,2,5\n", nodes="id,name\n2,Oslo\n1,Rome\n")
    assert (network.ids, network.names) == (("1", "2"), ("Rome", "Oslo"))
    assert read("Rome,Oslo,5\n", nodes="id,name,rate\n1,Oslo,7\n").rate[1] == 7
    # As NetworkX writes GML: the ids count from 0, and the labels from 1.
    shifted = write_gml("123", [(0, 1, 1), (1, 2, 1)])
    assert read(shifted, nodes="name,rate\n1,7\n").rate[0] == 7
    assert read(shifted, nodes="id,rate\n1,7\n").rate[1] == 7


def test_x_and_y_are_planar(read):
    network = read("a,b\n", nodes="name,x,y\na,0,0\nb,3,4\n")
    assert (network.unit, network.latency.tolist()) == ("cost", [5])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,rate\nKöln,1\nKoln,2\n", ["line 3", "unknown node 'Koln'", "closest: 'Köln'"]),
        ("name,rate\n7,1\n", ["unknown node '7'", "'007'"]),
        ("name,rate\nKöln,1\nköln,2\n", ["line 3", "twice"]),
        ("name,rate\nKöln,-1\n", ["line 2", "negative"]),
        ("name,lat,lon\nKöln,91,0\n", ["line 2", "past 90"]),
        ("name,lat,lon\nKöln,5 E,0\n", ["line 2", "no angle"]),
        ("name,lat,lon\nKöln,5,\n", ["line 2", "no longitude"]),
        ("name,switch\nKöln,maybe\n", ["line 2", "yes or no"]),
        ("name,candidate,rate\nKöln,yes,\n007,,1\n", ["line 3", "could mean either"]),
        ("name,switch\nKöln,no\n007,no\n3,no\n", ["no node is left as a switch"]),
        ("name,rate,canddiate\nKöln,1,no\n", ["'canddiate'", "candidate"]),
        ("name,capacity (Gbps)\nKöln,1\n", ["another unit"]),
        ("Köln,500\n", ["needs a header"]),
        ("name,rate\n", ["no rows"]),
    ],
)
def test_a_faulty_node_table_is_refused_with_its_cause(refusal, table, words):
    message = refusal(LINKS, nodes=table)
    assert all(word in message for word in words), message


def test_a_repeated_name_asks_for_an_id(refusal):
    twins = write_gml(["Rome", "Rome"], [(0, 1, 1)])
    assert "Use an id: '0', '1'" in refusal(twins, nodes="name,rate\nRome,1\n")


QUESTIONS = {
    "place": ["-k", 2],
    "size": ["--max-response", 9, "--capacity", 1000, "--rate", 1],
    "tradeoff": ["-k", 2, "--criteria", "avg-latency,max-latency"],
    "adapt": ["-k", 2],
    "evaluate": ["--at", "site"],
}


@pytest.mark.parametrize("command", QUESTIONS)
def test_roles_and_transit_hold_in_every_command(cli, file, command):
    # The transit hub, and the switch that is no candidate, would be the best sites.
    star = nx.star_graph(["hub", "a", "b", "c", "site"])
    nx.set_edge_attributes(star, 1, "delay")
    star.add_node("hub", Internal=0)
    network = file("\n".join(nx.generate_graphml(star)))
    nodes = file("name,switch,candidate\na,yes,no\nb,yes,no\nsite,no,yes\n")
    options = ["--nodes", nodes, "--traffic", file("a,b,9\nb,a,9\n"), "--skip-transit", "--json"]
    result = cli(command, network, *QUESTIONS[command], *options).json
    for plan in result.get("steps") or [result.get("choice", result)]:
        assert set(plan["assignment"]) == {"a", "b", "c"}
        assert set(plan["controllers"]) <= {"c", "site"}
