"""Which switch may use which site: the columns `group` and `allow`, and a matrix's empty cells."""

import json

import networkx as nx
import numpy as np
import pytest

import ctrlplace

LINKS = 'from,to,ms\nGraz,Linz,1\nLinz,"Ulm, DE",2\n"Ulm, DE",Bonn,3\n'
NODES = """name,Group,Allowed sites
Graz,AT,at
Linz,AT,"DE, Graz"
"Ulm, DE",DE,
Bonn,DE,"Ulm, DE|Linz"
"""
BARRED = [[0, 0, 0, 1], [0, 1, 0, 0], [1, 0, 0, 0], [1, 0, 0, 1]]


def barred(network):
    return network.barred(network.sites).astype(int).tolist()


def reopened(read, network):
    return read(json.dumps(network.to_dict(), allow_nan=False))


def test_a_switch_may_use_the_groups_and_sites_that_it_lists(read):
    network = read(LINKS, nodes=NODES)
    assert barred(network) == barred(reopened(read, network)) == BARRED
    assert barred(ctrlplace.load(network.to_networkx())) == BARRED
    assert network.barred(np.array([3, 0])).astype(int).tolist() == [BARRED[3], BARRED[0]]


def test_a_graph_can_give_a_list():
    graph = nx.path_graph(3)
    graph.nodes[0]["allow"] = [1, 2]
    assert barred(ctrlplace.load(graph)) == [[1, 0, 0], [0, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize("nodes", ["name,group\nGraz,AT\n", "name,allow\nGraz,Graz;Linz\n"])
def test_where_nothing_is_barred_there_is_no_table(read, nodes):
    network = read("from,to\nGraz,Linz\n", nodes=nodes)
    assert network.barred(network.sites) is None


def test_an_unknown_name_is_refused(refusal):
    message = refusal(LINKS, nodes=NODES.replace("AT,at", "AT,ATT"))
    assert "'Graz'" in message and "'ATT'" in message and "'AT'" in message


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("switch,x,y\na,1,\nb,,2\nc,,\nd,3,4\n", {}),
        ("switch,x,y\na,1,inf\nb,-,2\nc,n/a,-\nd,3,4\n", {}),
        ("switch,x,y\na,1,77\nb,77,2\nc,77,77\nd,3,4\n", {"missing": 77}),
        ("client,site,ms\na,x,1\nb,y,2\nc,x,\nd,x,3\nd,y,4\n", {}),
        ('{"a": {"x": 1}, "b": {"y": 2}, "c": {"x": null}, "d": {"x": 3, "y": 4}}', {}),
    ],
)
@pytest.mark.parametrize("packed", [False, True])
def test_an_empty_cell_bars_its_pair(read, caplog, monkeypatch, content, options, packed):
    monkeypatch.setattr("ctrlplace.network.matrix.MANY_NODES", 1 if packed else 100)
    network = read(content, **options)
    assert "may not use that site" in caplog.text
    for same in (network, reopened(read, network)):
        assert same.distances().tolist() == [[1, np.inf], [np.inf, 2], [np.inf] * 2, [3, 4]]
        assert barred(same) == [[0, 1, 1, 0], [1, 0, 1, 0]]
