"""A labelled latency matrix, in the shapes in which people have one."""

import re

import pytest

import ctrlplace
from tests.support.formats import workbook

FULL = [[0, 1, 9, 4], [1, 0, 2, 5], [9, 2, 0, 6.5], [4, 5, 6.5, 0]]
SHAPES = {
    "full": ",a,b,c,d\na,0,1,9,4\nb,1,0,2,5\nc,9,2,0,6.5\nd,4,5,6.5,0\n",
    "named corner": "from/to,a,b,c,d\na,0,1,9,4\nb,1,0,2,5\nc,9,2,0,6.5\nd,4,5,6.5,0\n",
    "no corner": "a b c d\na 0 1 9 4\nb 1 0 2 5\nc 9 2 0 6.5\nd 4 5 6.5 0\n",
    "title": "Measured in March 2024\n\n;a;b;c;d\na;-;1;9;4\nb;1;-;2;5\nc;9;2;-;6,5\nd;4;5;6,5;-\n",
    "no diagonal": ",a,b,c,d\na,,1,9,4\nb,1,,2,5\nc,9,2,,6.5\nd,4,5,6.5,\n",
    "typed, no diagonal": "a b c d\na 1 9 4\nb 1 2 5\nc 9 2 6.5\nd 4 5 6.5\n",
    "upper": ",a,b,c,d\na,0,1,9,4\nb,,0,2,5\nc,,,0,6.5\nd,,,,0\n",
    "upper, no diagonal": ",a,b,c,d\na,,1,9,4\nb,,,2,5\nc,,,,6.5\nd,,,,\n",
    "upper, typed": "a b c d\na 0 1 9 4\nb 0 2 5\nc 0 6.5\nd 0\n",
    "upper, trimmed": ",b,c,d\na,1,9,4\nb,,2,5\nc,,,6.5\n",
    "upper and zeros": ",a,b,c,d\na,0,1,9,4\nb,0,0,2,5\nc,0,0,0,6.5\nd,0,0,0,0\n",
    "lower": ",a,b,c,d\na,0\nb,1,0\nc,9,2,0\nd,4,5,6.5,0\n",
    "lower, no diagonal": "node,a,b,c,d\na\nb,1\nc,9,2\nd,4,5,6.5\n",
    "lower, trimmed": ",a,b,c\nb,1,,\nc,9,2,\nd,4,5,6.5\n",
    "lower, as R prints it": "    a   b   c\nb   1\nc   9   2\nd   4   5 6.5\n",
    "other column order": ",D,C,B,A\na,4,9,1,0\nb,5,2,0,1\nc,6.5,0,2,9\nd,0,6.5,5,4\n",
    "round trips": "RTT (ms),a,b,c,d\na,0,2,18,8\nb,,0,4,10\nc,,,0,13\nd,,,,0\n",
    "totals": ",a,b,c,d,Total\na,0,1,9,4,14\nb,,0,2,5,7\nc,,,0,6.5,6.5\nd,,,,0,0\nSum,0,1,11,15.5",
    "workbook": workbook(
        m=[(None, *"abcd"), *((n, *r) for n, r in zip("abcd", FULL, strict=True))]
    ),
}


def entries(network):
    matrix = network.matrix
    return {
        (network.ids[row], network.ids[column]): matrix.latency[i, j]
        for i, row in enumerate(matrix.rows)
        for j, column in enumerate(matrix.columns)
    }


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_full_matrix(read, shape, numbered):
    content, ids = SHAPES[shape], "abcd"
    if numbered and isinstance(content, str):
        ids = ["10", "20", "30", "40"]
        content = re.sub(
            r"\b[a-dA-D]\b", lambda letter: ids["abcd".index(letter[0].lower())], content
        )
    network = read(content)
    assert network.ids == tuple(ids)
    assert (len(network.switches), len(network.sites), len(network.links)) == (4, 4, 0)
    assert entries(network) == {(ids[i], ids[j]): FULL[i][j] for i in range(4) for j in range(4)}


@pytest.mark.parametrize(
    "header", [",US,EU", "switch,US,EU", "Office,US,EU", "switch,Site A,Site B", "switch,8,9"]
)
@pytest.mark.parametrize("rows", [["s1", "s2", "s3"], ["1", "2", "3"]])
def test_sites_need_not_be_switches(read, header, rows):
    if header.startswith("Office") and rows[0] == "1":
        header = f"node{header[6:]}"
    network = read(f"{header}\n{rows[0]},1,2\n{rows[1]},3,4\n{rows[2]},5,6\n", strict=True)
    assert network.ids == (*rows, *header.split(",")[1:])
    assert (network.switches.tolist(), network.sites.tolist()) == ([0, 1, 2], [3, 4])
    assert network.matrix.latency.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_a_matrix_is_used_as_given(read):
    network = read(",a,b,c\na,0,1,9\nb,1,0,1\nc,8,1,0\n", strict=True)
    plan = ctrlplace.evaluate(network, at=["c"], metrics=["max-latency"])
    assert plan.to_dict()["metrics"]["max-latency"] == 9
    with pytest.raises(ctrlplace.InputError, match="matrix has none"):
        ctrlplace.evaluate(network, at=["c"], metrics=["disjoint-paths"])


def test_a_latency_to_itself_is_a_repair(read):
    network = read(",a,b\na,0.3,1\nb,1,0\n")
    assert entries(network)["a", "a"] == 0
    assert "itself" in network.repairs[0]


def test_a_faulty_matrix_is_refused_with_its_cell(refusal):
    assert "between 'a' and 'c'" in refusal(",a,b,c\na,0,1,\nb,1,0,1\nc,,1,0\n")
    assert "line 3, column 'c': '-1'" in refusal(",a,b,c\na,0,1,2\nb,1,0,-1\nc,2,1,0\n")
    assert "'a' twice" in refusal(",a,b\na,0,1\na,1,0\n")
    assert "without labels" in refusal("0,1,2\n1,0,3\n2,3,0\n")
    assert "matrix has none" in refusal(SHAPES["full"], hops=True)
    assert "no row" in refusal(",x\na,1\n", nodes="name,switch\nx,yes\n")
