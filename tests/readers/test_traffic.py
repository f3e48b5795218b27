"""Traffic tables, and their steps in time."""

import datetime
import gzip

import pandas as pd
import pytest

import ctrlplace
from ctrlplace.readers.formats.traffic import offer_both_ways, read_series
from tests.support.field_formats import write_totem, write_totem_domain
from tests.support.formats import (
    table,
    tar,
    workbook,
    write_sndlib_native,
    write_sndlib_xml,
    zipped,
)

LINKS = "a,b,1\nb,c,1\nx,y,1\n"


def flows(traffic):
    columns = (traffic.source, traffic.target, traffic.volume)
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.fixture
def series(read, file):
    def steps(content):
        path = content if hasattr(content, "is_dir") else file(content)
        return [(label, flows(step)) for label, step in read_series(path, read(LINKS))]

    return steps


@pytest.mark.parametrize(
    "content",
    [
        "source,target,volume\na,c,1.5\nb,a,2\n",
        "Demands\nMbps;TO;From\n1,5;C;A\n2;a;b\n0;b;c\n",
        "a,c,1.5\nb,a,2\n",
        "src dst sessions\na c 1.5\nb a 2\n",
        "time,src,dst,traffic\n2,a,c,1\n1,b,a,2\n1,a,c,0.5\n",
        "from,to,value\na,c,.75\nb,a,2\na,c,.75\n",
        ",a,b,c\na,,0,1.5\nb,2,,\n",
        write_sndlib_xml("abc", [], demands=[(0, 2, 1.5), (1, 0, 2)]),
        workbook(
            links=[("from", "to", "ms")],
            flows=[("from", "to", "demand"), ("a", "c", 1.5), ("b", "a", 2)],
        ),
    ],
    ids=range(9),
)
def test_each_form_gives_the_same_demands(read, content):
    assert flows(read(LINKS, traffic=content).demands) == [(0, 2, 1.5), (1, 0, 2)]


def test_both_ways_is_offered_only_where_no_pair_has_its_reverse(read, caplog):
    assert flows(read(LINKS, traffic="a,c,2\n", both_ways=True).demands) == [(0, 2, 2), (2, 0, 2)]
    read(LINKS, traffic="a,c,2\nc,a,1\nb,c,1\n")
    assert "--both-ways" not in caplog.text
    offer_both_ways(read(LINKS, traffic="a,c,2\nb,b,1\n").demands)
    assert caplog.text.count("--both-ways") == 1


def test_flows_outside_the_planned_network_are_dropped_and_told(read, series):
    network = read(LINKS, traffic="a,c,2\nx,a,1\n")
    assert flows(network.demands) == [(0, 2, 2)]
    assert "Dropped 1 flow" in network.repairs[-1]
    assert series("a,c,2\nx,a,1\n") == [("all", [(0, 2, 2)])]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("from,to,volume\na,b,1\na,cc,1\n", ["line 3", "unknown node 'cc'", "closest: 'c'"]),
        ("from,to,volume\na,b,-1\n", ["line 2", "negative"]),
        ("from,to,volume\na,b,\n", ["line 2", "no volume"]),
        ("from,to,volume\na,b,0\n", ["above 0"]),
        ("from,to,peak,mean\na,b,1,2\n", ["'peak'", "volume"]),
        ("from,to,latency\na,b,1\n", ["'latency'", "volume"]),
    ],
)
def test_faulty_traffic_is_refused_with_its_cause(refusal, content, words):
    message = refusal(LINKS, traffic=content)
    assert all(word in message for word in words), message


def timed(times):
    return table([("time", "from", "to", "volume"), *((t, "a", "b", 1) for t in times)])


@pytest.mark.parametrize(
    "times",
    [
        ["-1", "2", "2.5", "10"],
        ["t1", "t2", "t10"],
        ["2024-01-31 23:00", "2024-02-01", "2024-02-01T09:30:00"],
        ["2024-02-01T09:00+05:00", "2024-02-01T06:00Z"],
        ["31/01/2024", "1/2/2024 9:00", "1/2/2024 10:00", "02/02/24"],
        ["1/31/2024", "2/1/2024 11:00 AM", "2/1/2024 1:00 PM"],
        ["02.01.2024", "01.02.2024"],
        ["1/2/2024 9:00", "1/2/2024 10:00"],
        ["30 Dec 2023", "Jan 2, 2024", "1 February 2024"],
        ["8:00", "10:00", "12:30"],
        ["9am", "11am", "1pm"],
        ["20040301-2355", "20040302-0000", "20040302-0005"],
    ],
)
def test_steps_come_in_time_order(series, times):
    assert [label for label, _ in series(timed(times[::-1]))] == times


@pytest.mark.parametrize("times", [["morning", "noon", "evening"], ["22:00", "23:00", "0:00"]])
def test_times_without_a_certain_order_keep_that_of_the_file(series, caplog, times):
    assert [label for label, _ in series(timed(times))] == times
    assert "file's order" in caplog.text


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "02/01/2024"], "line 2: the date '01/02/2024' is ambiguous"),
        (["13/01/2024", "01/13/2024"], "line 3: '01/13/2024' does not fit"),
        (["2024-01-01", "soon"], "line 3: 'soon' is no date"),
        (["2024-01-01", "2024-02-30"], "line 3: '2024-02-30' is no date"),
        (["2024-01-01T00:00Z", "2024-01-02"], "line 3: only some"),
        (["1", ""], "line 3: the time is missing"),
    ],
)
def test_unclear_times_are_refused(series, times, message):
    with pytest.raises(ctrlplace.InputError, match=message):
        series(timed(times))


def test_a_step_sums_its_rows_and_may_be_empty(series):
    content = "step,from,to,volume\n1,a,b,1\n2,a,b,0\n1.0,a,b,2\n"
    assert series(content) == [("1", [(0, 1, 3)]), ("2", [])]


def test_date_and_time_can_stand_apart_or_be_cells_of_a_workbook(series):
    expected = [("2024-01-01 09:00", [(0, 1, 2)]), ("2024-01-02 08:00", [(0, 1, 1)])]
    assert (
        series("date,time,from,to,volume\n2024-01-02,08:00,a,b,1\n2024-01-01,09:00,a,b,2\n")
        == expected
    )
    rows = [(datetime.datetime(2024, 1, day, 10 - day), "a", "b", 3 - day) for day in (2, 1)]
    assert series(workbook(flows=[("time", "from", "to", "volume"), *rows])) == expected


def test_a_folder_of_sndlib_files_is_a_series(series, tmp_path):
    folder = tmp_path / "demands"
    folder.mkdir()
    (folder / "a.xml").write_bytes(write_sndlib_xml("abc", [], time="20040302-0000"))
    native = write_sndlib_native("abc", [], demands=[(2, 0, 4)], time="20040301-2355")
    (folder / "b.txt").write_bytes(native)
    (folder / "README").write_text("What these are.")
    assert series(folder) == [("20040301-2355", [(2, 0, 4)]), ("20040302-0000", [])]


def test_files_without_a_time_go_by_their_names(series, tmp_path):
    folder = tmp_path / "demands"
    folder.mkdir()
    for hour in (10, 9):
        (folder / f"matrix-5min-{hour}.csv").write_text(f"a,b,{hour}\n")
    assert series(folder) == [("9", [(0, 1, 9)]), ("10", [(0, 1, 10)])]


TWO_STEPS = [[(0, 1, 5), (2, 0, 1.5)], [(0, 1, 7)]]
TOTEM = {
    "tm/b.xml": write_totem([("a", "b", 5), ("c", "a", 1.5)], "2005-01-01T00:00:00"),
    "tm/a.xml": gzip.compress(write_totem([("a", "b", 7)], "2005-01-01T00:15:00")),
    "topology.xml": write_totem_domain("ab", [(0, 1, 1)]),
    "tm/README": "About these files",
    "__MACOSX/tm/a.xml": b"\0\5",
}


@pytest.mark.parametrize(
    "content",
    [
        "time,OD_a-b,OD_c-a\n2024-01-02,7,\n2024-01-01,5,1.5\n",
        "Our traffic\na -> b;c to a;Step\n5;1,5;1\n7;0;2\n",
        ',"(a, b)",c_a\n0,5,1.5\n1,7,0\n',
        "time,a-b,c-a,Remarks,Sum\n1,5,1.5,busy,6.5\n2,7,0,,7\nTotal,12,1.5,,13.5\n",
        "a:b c:a\n5 1.5\n7 0\n",
        "| t | a→b | c→a |\n|--|--|--|\n| 1 | 5 | 1.5 |\n| 2 | 7 | |\n",
        *(tar(TOTEM, packing) for packing in ("", "gz", "bz2", "xz")),
        zipped(TOTEM),
        zipped({"day10/tm.csv": "a,b,7", "day9/tm.csv": "a,b,5\nc,a,1.5"}),
    ],
    ids=range(12),
)
def test_steps_by_column_or_in_an_archive(series, read, content):
    assert [step for _, step in series(content)] == TWO_STEPS
    assert sorted(flows(read(LINKS, traffic=content).demands)) == [(0, 1, 12), (2, 0, 1.5)]


def test_a_dataframe_of_flows_pairs_or_a_matrix(read):
    network = read(LINKS)
    long = pd.DataFrame(
        {"time": [1, 1, 2], "from": [*"aca"], "to": [*"bab"], "volume": [5, 1.5, 7]}
    )
    wide = pd.DataFrame(
        {("a", "b"): [5, 7], ("c", "a"): [1.5, None]}, pd.date_range("2024", periods=2)
    )
    for frame in (long, wide):
        assert [flows(step) for _, step in read_series(frame, network)] == TWO_STEPS
    matrix = pd.DataFrame([[0, 5], [2, 0]], [*"ab"], [*"ab"])
    assert flows(ctrlplace.load(network, traffic=matrix).demands) == [(0, 1, 5), (1, 0, 2)]


def test_the_demands_of_repetita(series):
    assert series("DEMANDS 1\nlabel src dest bw\ndemand_0 a b 5\n") == [("all", [(0, 1, 5)])]


def test_a_pair_that_can_be_parted_in_two_ways_is_refused(refusal):
    links = "from,to\na,a-b\na-b,b-c\nb-c,c\n"
    assert "'a-b-c' could begin" in refusal(links, traffic="time,a-b-c,c-a\n1,2,3\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,a-b,b-c,a-z\n1,1,2,3\n", "'a-z'"),
        ("a_z,a_b,b_c\n1,2,3\n", "'a_z'"),
        ("time,a-b,b-c\n1,1,much\n", "line 2, column 'b-c'"),
        (write_totem([("a", "z", 1)]), "'a' to 'z': unknown node"),
        (tar({"x/1.csv": "a,z,1"}), "x/1.csv, line 1"),
        (tar(TOTEM)[:1024], "cut short"),
        (zipped(TOTEM)[:200], "cut short"),
        (zipped({"README": "x"}), "no files"),
        (zipped({"inner.zip": zipped(TOTEM)}), "zip archive"),
    ],
    ids=range(9),
)
def test_faulty_columns_and_archives_are_refused(refusal, content, words):
    assert words in refusal(LINKS, traffic=content)


@pytest.mark.parametrize("pack", [zipped, lambda files: tar(files, "bz2"), tar])
def test_an_archive_counts_towards_the_limit_as_a_whole(refusal, monkeypatch, pack):
    monkeypatch.setattr("ctrlplace.readers.tables.limits.MAX_BYTES", 1 << 20)
    step = b"a,b,1\n" * 70_000
    files = {f"{n}.csv": gzip.compress(step) if pack is tar else step for n in range(3)}
    assert "past the limit" in refusal(LINKS, traffic=pack(files))
