"""`--risks`, the fields that name risks, and a workbook's sheet of them."""

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import ctrlplace
from ctrlplace.network.risks import Risk

LINKS = "source,target,latency\nA,B,1\nB,C,2\nC,A,3\nC,D,4\nC,D,5\n"
HEADER = "risk,node,source,target,probability\n"


def members(network):
    """By name: the nodes, the links' latencies, and the probability."""
    return {
        r.name: ([network.ids[v] for v in r.nodes], network.latency[list(r.links)].tolist(), r[3])
        for r in network.risks
    }


def test_a_table_has_a_row_for_each_member(read, file):
    rows = "duct,,B,A,2%\n007,D,,,0.1\nduct,,B,C,\nbridge,,C,D,\n007,,A,C,0.1\n"
    assert members(read(LINKS, risks=file(HEADER + rows))) == {
        "duct": ([], [1, 2], 0.02),
        "007": (["D"], [3], 0.1),
        "bridge": ([], [4, 5], None),
    }


@pytest.mark.parametrize("field", ["srlg", "duct", "Risk"])
def test_fields_name_risks_and_a_table_adds_to_them(read, file, field):
    links = f"source,target,latency,{field}\nA,B,1,x;y\nB,C,2,\nC,D,4,y\nC,D,5,7 8\n"
    network = read(links, nodes=f"name,{field}\nA,\nB,x\n", risks=file(HEADER + "y,,,,0.5\n"))
    assert members(network) == {
        "x": (["B"], [1], None),
        "y": ([], [1, 4], 0.5),
        "7": ([], [5], None),
        "8": ([], [5], None),
    }


def test_a_graph_and_a_data_frame():
    graph = nx.Graph([("A", "B", {"latency": 1, "srlg": [10, 11]}), ("B", "C", {"latency": 2})])
    network = ctrlplace.load(graph, risks=pd.DataFrame({"risk": [10], "node": ["C"]}))
    assert network.risks == (Risk("10", (2,), (0,)), Risk("11", (), (0,)))


def test_a_workbook_has_its_risks_on_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    risks = book.active
    risks.title, links = "Risks", book.create_sheet("Links")
    for row in [("source", "target", "risk", "probability"), ("A", "B", 12, 0.25)]:
        risks.append(row)
    for row in [("source", "target", "latency"), ("A", "B", 1), ("B", "C", 2)]:
        links.append(row)
    book.save(tmp_path / "net.xlsx")
    assert members(ctrlplace.load(tmp_path / "net.xlsx")) == {"12": ([], [1], 0.25)}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("r,Z,,,", "'Z'"),
        ("r,,A,Z,", "'Z'"),
        ("r,,A,,", "only one end"),
        ("r,,A,D,", "no link joins 'A' and 'D'"),
        ("r,,,,0.1", "gives the risk 'r' no member"),
        ("r,A,,,often", "'often'"),
        ("r,A,,,-0.1", "'-0.1'"),
        ("r,A,,,1.5", "is past 1"),
        ("ok,B,,,0.2", "0.2 here, and 0.5 above"),
    ],
)
def test_a_bad_row_gets_its_line_and_its_cause(refusal, file, row, cause):
    message = refusal(LINKS, risks=file(f"{HEADER}ok,A,,,0.5\n{row}\nlast,C,,,\n"))
    assert "line 3" in message and cause in message


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (HEADER + "a,A,,,0.6\nb,B,,,0.5\n", "add up to 1.1"),
        (HEADER, "a header but no rows"),
        ("what,where\nduct,A\n", "expected a header with risk"),
    ],
)
def test_a_bad_table_gets_its_cause(refusal, file, table, cause):
    assert cause in refusal(LINKS, risks=file(table))


def test_a_matrix_has_no_links_to_lose(refusal, file):
    matrix = ",A,B,C\nA,0,1,2\nB,1,0,2\nC,2,2,0\n"
    table = file("risk,source,target\nduct,A,B\n")
    assert "the member is a link, and a latency matrix has none" in refusal(matrix, risks=table)


@pytest.mark.parametrize(
    "table",
    [
        {"risks": "risk,node\ngrid,A\ngrid,B\n"},
        {"nodes": "name,risk\nA,grid\nB,grid\nC,\nD,\n"},
    ],
)
def test_the_nodes_of_a_matrix_fail_together(file, tmp_path, table):
    matrix = file(",A,B,C,D\nA,0,1,7,9\nB,1,0,5,6\nC,7,5,0,2\nD,9,6,2,0\n")
    options = {key: file(text) for key, text in table.items()}
    lone = ctrlplace.evaluate(matrix, "A,B", **options)
    assert [entry["case"] for entry in lone.verdict["warnings"]] == ["risk grid"]
    assert not lone.notes
    ctrlplace.evaluate(matrix, "B,D", **options).save(tmp_path / "plan.json")
    after = ctrlplace.evaluate(tmp_path / "plan.json", fail="grid")
    assert after.metrics["max-latency"] == 2
    assert after.metrics["avg-latency"] == 1
    with pytest.raises(ctrlplace.InputError, match="risk-latency needs links"):
        ctrlplace.place(matrix, 2, objective="risk-latency", **options)
