"""A table of any shape and unit gives its network or a refusal, and never another network."""

import io
import random
import zipfile

import pytest

import ctrlplace
from tests.readers.test_round_trip import mutated
from tests.support.formats import workbook
from tests.support.table_shapes import SHAPES, is_same, options_for, random_case

each_shape = pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.__name__)


@each_shape
def test_a_random_network_keeps_its_distances(shape, read):
    seeds, refused = range(5 if "merged" in shape.__name__ else 40), 0
    for seed in seeds:
        rng = random.Random(seed)
        written = shape(case := random_case(rng), rng)
        try:
            network = read(written.content, **options_for(case, written))
        except ctrlplace.InputError:
            refused += 1
        else:
            assert is_same(network, case, written), (seed, written.content)
    can_be_ambiguous = "matrix" in shape.__name__ or shape.__name__ == "sections"
    assert refused <= len(seeds) // 8 * can_be_ambiguous


@each_shape
def test_a_damaged_table_raises_only_our_errors(shape, read):
    rng, refused = random.Random(shape.__name__), 0
    for _ in range(4):
        content = shape(random_case(rng), rng).content
        for _ in range(10):
            options = rng.choice([{}, {}, {"unit": "km"}, {"unit": "cost"}, {"missing": 0}])
            try:
                read(
                    mutated(content if isinstance(content, bytes) else content.encode(), rng),
                    **options,
                )
            except ctrlplace.InputError:
                refused += 1
    assert refused


def distances(network):
    return network.distances().round(6).tolist()


CHAIN = [[0, 2, 5, 9], [2, 0, 3, 7], [5, 3, 0, 4], [9, 7, 4, 0]]
LINKS = "a b 2\nb c 3\nc d 4\n"


def adjacency(marker):
    return ",a,b,c,d\na,0,2,_,_\nb,2,0,3,_\nc,_,3,0,4\nd,_,_,4,0\n".replace("_", marker)


@pytest.mark.parametrize(
    ("content", "options", "told"),
    [
        (adjacency("0"), {}, "0 for no link"),
        (adjacency("65535"), {}, "65535 for no link"),
        (adjacency("7"), {"missing": 7}, ""),
        (adjacency("M"), {"missing": "M"}, ""),
        ('"",V1,V2,V3,V4\n1,0,2,0,0\n2,2,0,3,0\n3,0,3,0,4\n4,0,0,4,0\n', {}, "as links"),
        (f"4 3\na 1 1\nb 2 2\nc 3 3\nd 4 4\n{LINKS}", {}, "no header"),
        (f"# Links\n{LINKS}# Demands\na d 1\n", {}, "'Demands' is not used"),
        (f"# Nodes (x, y)\na 1 1\nb 2 2\nc 3 3\nd 4 4\n# Links (ms) of 2024\n{LINKS}", {}, ""),
        (",a,b,c,d\n" + "".join(f",{','.join(map(str, row))}\n" for row in CHAIN), {}, "no labels"),
        (f"% a chain\n% 4 4 3\n{LINKS}", {}, "read as ms"),
        ("4 3\nfrom to delay\n" + LINKS, {}, ""),
        ("no,here,there,ms\n1,0,1,2\n2,1,2,3\n3,2,3,4\n", {}, "'here' and 'there'"),
        ("from,to,agg_cost\na,b,2\nb,c,3\nc,d,4\n", {}, "'agg_cost'"),
        ("from,to,ms\nAsti,Bari,2\nBari,Como,3\nComo.,Enna,4\n", {}, "'Como.' as 'Como'"),
        ("from,to,ms\na,b,2\n,c,5\nb,c,3\n,d,7\nc,d,4\n", {}, "row above"),
        (
            workbook(
                s=[
                    ("name", "rate"),
                    ("a", 5),
                    (),
                    ("from", "to", "ms"),
                    *map(str.split, LINKS.splitlines()),
                ]
            ),
            {},
            "",
        ),
    ],
)
def test_what_is_assumed_is_told(read, caplog, content, options, told):
    assert distances(read(content, **options)) == CHAIN
    assert told in caplog.text


@pytest.mark.parametrize("names", ["abcxyz", "012345"])
def test_links_to_leaves_are_no_section_of_nodes(read, names):
    rows = "a x 1\nb y 1\nc z 1\n\na b 1\nb c 1\n".replace(" 1", " 9")
    assert len(read(rows.translate(str.maketrans("abcxyz", names))).links) == 5


def test_a_matrix_of_zeros_and_ones_is_in_hops(read):
    for yes, no in (("1", "0"), ("1.0", ""), ("True", "False")):
        network = read(
            ",a,b,c\na,n,y,n\nb,y,n,y\nc,n,y,n\n".replace("y", yes).replace("n", no), missing=0
        )
        assert (network.unit, distances(network)[0]) == ("hops", [0, 1, 2])
    assert read(",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n").unit == "hops"


def test_two_nodes_at_one_place_are_no_marker(read, caplog):
    assert distances(read(",a,b,c\na,0,0,5\nb,0,0,5\nc,5,5,0\n"))[0] == [0, 0, 5]
    assert "taken as a latency" in caplog.text


def test_switches_and_sites_can_be_numbered_apart(read):
    network = read("client,site,ms\n0,0,9\n0,1,2\n1,0,3\n1,1,8\n2,0,4\n2,1,5\n")
    assert network.ids == ("0", "1", "2", "site 0", "site 1")
    assert distances(network) == [[9, 2], [3, 8], [4, 5]]


PAIRS = "".join(
    f"{u},{v},{3 * m + n + 1}\n" for m, u in enumerate("abc") for n, v in enumerate("xyz")
)


def test_the_header_says_whether_all_pairs_are_links_or_a_matrix(read, refusal):
    assert "client and site" in refusal(f"from,to,ms\n{PAIRS}")
    assert distances(read(f"client,site,ms\n{PAIRS}")) == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert len(read(f"node A,node B,ms\n{PAIRS}").links) == 9


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("4 4\n1 2\n2 3\n3 4\n1 3\n", "line 1: this could be a link"),
        ("5 7\n" + LINKS, "cut short"),
        ("1 1 2\n2 2 3\n3 3 4\n4 1 3\n", "link's number"),
        ("Oslo 59.9 10.7\nBern 46.9 7.4\nRiga 56.9 24.1\n", "name, latitude, longitude"),
        (",a,b,c,d\na,0,2,5,-1\nb,2,0,3,7\nc,5,3,0,4\nd,-1,7,4,0\n", "between 'a' and 'd'"),
        (adjacency("M"), "'M' is no usable number"),
        (adjacency("20"), "stands for many pairs"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0a\nsize 12\n", "git lfs pull"),
        ("set NODES := a b;\nparam d := a b 1;\n", "AMPL"),
        ("a,a,1\nb,b,2\n", "one node"),
        ("a,b,c,d\n7,2,5,9\n2,8,3,7\n5,3,1,4\n9,7,4,6\n3,1,1,2\n", "no labels"),
        ("a,b,c\n,2,5\n2,,3\n5,3,\n9,7,4\n", "no labels"),
        (
            "from,to,ms\n0,0,9\n0,1,2\n0,2,5\n1,0,3\n1,1,8\n1,2,-1\n2,0,4\n2,1,-1\n2,2,7\n3,0,1\n3,1,2\n3,2,3\n",
            "no latency between",
        ),
    ],
)
def test_a_doubt_about_the_shape_is_refused(refusal, content, words):
    assert words in refusal(content)


def test_formulas_that_were_never_calculated_are_refused(read, refusal):
    def with_saved_value(value):
        book = zipfile.ZipFile(io.BytesIO(workbook(s=[("from", "to", "ms"), ("a", "b", "=1+1")])))
        with zipfile.ZipFile(data := io.BytesIO(), "w") as changed:
            for name in book.namelist():
                text = book.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
                changed.writestr(name, text.replace(b"<v></v>", b"<v>%d</v>" % value))
        return data.getvalue()

    assert "never calculated" in refusal(with_saved_value(0))
    assert read(with_saved_value(2)).latency.tolist() == [2]
