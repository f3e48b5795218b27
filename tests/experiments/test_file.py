"""What a study file means, and how its mistakes are told."""

import pytest

import ctrlplace
from ctrlplace.results.summaries.any_result import summarise
from tests.support.studies import LINKS

HEAD = '[[experiment]]\nname = "a"\n'
GOOD = HEAD + 'network = "links.csv"\n'


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[[experiment]\n", "line 1"),
        ("title = 'x'", "[[experiment]]"),
        ("[experiment]\nk = 1", "[[experiment]]"),
        ("titel = 'x'\n" + GOOD, "'title'"),
        ("version = 2\n" + GOOD, "version"),
        (HEAD + "k = 2", "has no network"),
        (HEAD + "k = 2\nnetwork = 'topozoo/Abilen'", "topozoo/Abilene"),
        (HEAD + "k = 2\nnetwork = 'nets/*.gml'", "matches 'nets/*.gml'"),
        (HEAD + "k = 2\nnetwork = 7", "a network is"),
        (HEAD + "k = 2\nnetwork = {generator = 'randon'}", "'random'"),
        (HEAD + "k = 2\nnetwork = {generator = 'random'}", "needs nodes"),
        (HEAD + "k = 2\nnetwork = {generator = 'random', node = 9}", "'nodes'"),
        (HEAD + "k = 2\nnetwork = {generator = 'zeng', sites = 'x'}", "cannot use"),
        (GOOD + "k = 2\nvary.network.nodes = [9]", "is for a generator"),
        (GOOD + "k = 2\n" + GOOD + "k = 3", "two experiments"),
        (GOOD + "command = 'plaec'", "'place'"),
        (GOOD + "k = 2\ntime_limit = 3", "'time-limit'"),
        (GOOD + "k = 2\njobs = 3", "unknown option of place 'jobs'"),
        (GOOD + "k = 2\ntime-limit = 2026-01-01", "time-limit"),
        (GOOD + "k = 2\nhops = 'no'", "must be true or false"),
        (GOOD + "k = true", "cannot be true or false"),
        (GOOD + "k = [1, 2]", "vary.k = [1, 2]"),
        (GOOD + "k = '1-3'", 'vary.k = "1-3"'),
        (GOOD + "vary.k = 3", "needs a list"),
        (GOOD + "vary.k = '3-1'", "needs a list"),
        (GOOD + "vary.k = [1, 1]", "twice"),
        (GOOD + "k = 2\nvary.k = [1]", "both fixed and varied"),
        (GOOD + "vary.k = [1]\nvary.size = [{label = 'x', k = 2}]", "both set k"),
        (GOOD + "vary.size = [{k = 2}]", "needs a label"),
        (GOOD + "vary.status = [{label = 'x', k = 2}]", "Rename vary.status"),
        (GOOD + "vary.k = '1-2000'\nvary.seed = '1-2000'", "more than 1,000,000"),
        (GOOD + "vary.k = [2, 7]", "experiment a, k = 7"),
        (GOOD + "k = 2\nvary.method = ['auto', 'rlcs']", "'rcls'"),
        (GOOD + "k = 2\nvary.objective = ['avg-latency', 'coverage']", "--within"),
        (GOOD + "k = 2\nkeep = 'Z'", "unknown node 'Z'"),
        (GOOD + "k = 2\nmetrics = 'strandde'", "'stranded'"),
        (GOOD + "k = {like = 'auto'}", "method that chooses k"),
        (GOOD + "k = 2\nwithin = {uniform = [3, 1]}", "[LOW, HIGH]"),
        (GOOD + "k = 2\ncommand = 'adapt'\ntraffic = 'gone.csv'", "gone.csv"),
        (GOOD + "k = 2\ncommand = 'adapt'\ntraffic = 'study.toml'", "a: study.toml"),
        (GOOD + "k = 2\n[[experiment.plot]]\nx = 'netwrok'", "'network'"),
        (GOOD + "k = 2\n[[experiment.plot]]\ny = 'value'", "needs a column for x"),
        (GOOD + "k = 2\n[[experiment.plot]]\nx = 'k'\nover = 'steps'", "command adapt"),
        (GOOD + "k = 2\n[[experiment.plot]]\nx = 'k'\nseires = 'k'", "'series'"),
    ],
)
def test_a_mistake_is_told_before_any_work(cli, write, inline, tmp_path, text, told):
    ran = cli("study", write(text), "-o", tmp_path / "out")
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert told in ran.err
    assert "study.toml" in ran.err
    assert not inline
    assert not (tmp_path / "out").exists()


def test_every_row_is_what_the_command_gives(write, inline, tmp_path):
    file = write(
        """
        [defaults]
        network = ["links.csv", "topozoo/Abile*"]
        vary.k = "1-3 by 2"
        [[experiment]]
        vary.objective = ["avg-latency", "max-latency"]
        metrics = "quorum-latency"
        [[experiment]]
        k = 2
        vary.unit = [{label = "ms"}, {label = "hops", hops = true}]
        """
    )
    rows = ctrlplace.study(file, tmp_path / "out").rows
    assert [row["k"] for row in rows] == [1, 1, 3, 3] * 2 + [2] * 4
    for row in rows:
        source = tmp_path / "links.csv" if row["network"] == "links.csv" else "topozoo/Abilene"
        hops = row["unit"] == "hops"
        plan = ctrlplace.place(source, row["k"], objective=row["objective"], hops=hops)
        assert (row["status"], row["value"]) == ("optimal", plan.objective.value)
        saved = ctrlplace.read_result(tmp_path / "out" / row["plan"])
        assert saved.assignment == plan.assignment
        quorum = ctrlplace.evaluate(plan, metrics="quorum-latency").metrics["quorum-latency"]
        assert row["metrics.quorum-latency"] == (quorum if row["experiment"] == "1" else None)


def test_a_pattern_finds_files_and_cases_that_fail_are_recorded(write, inline, tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets" / "long.csv").write_text(LINKS)
    (tmp_path / "nets" / "short.csv").write_text("source,target,latency\nA,B,9\n")
    file = write(HEAD + "network = 'nets/*.csv'\nvary.k = [1, 3]\nrequire = 'max-latency<=4'")
    study = ctrlplace.study(file, tmp_path / "out")
    statuses = [row["status"] for row in study.rows]
    assert statuses == ["infeasible", "optimal", "infeasible", "failed"]
    assert "1 case failed: " + study.rows[3]["message"] in repr(study)


def test_methods_meet_the_same_drawn_instance(write, inline, tmp_path):
    file = write(
        GOOD
        + """
        objective = "coverage"
        k = 2
        rate = {uniform = [10, 20]}
        within = {uniform = [1, 2], diameters = 0.5}
        vary.seed = "0-1"
        vary.time-limit = [30, 60]
        """
    )
    rows = ctrlplace.study(file, tmp_path / "out").rows
    rates = [ctrlplace.read_result(tmp_path / "out" / row["plan"]).network.rate for row in rows]
    assert list(rates[0]) == list(rates[1]) != list(rates[2]) == list(rates[3])
    assert len(set(rates[0])) == 6
    assert all(10 <= rate <= 20 for rate in rates[0])
    assert rows[0]["within"] == rows[1]["within"] != rows[2]["within"]
    assert all(6 <= row["within"] <= 7 for row in rows)  # the diameter is 10


def test_a_ratio_compares_only_answers_to_one_question(write, inline, tmp_path):
    file = write(
        """
        [[experiment]]
        network = {generator = "random", nodes = 12}
        objective = "install-latency"
        vary.seed = [0, 1]
        vary.method = ["dbcp", {label = "auto", k = {like = "dbcp"}},
                       {label = "alone", method = "rcls", k = 11}]
        """
    )
    rows = ctrlplace.study(file, tmp_path / "out").rows
    for dbcp, auto, alone in (rows[:3], rows[3:]):
        assert auto["controllers"] == dbcp["controllers"] < 11
        assert dbcp["best"] == auto["value"]
        assert dbcp["best-bound"] == auto["bound"]
        assert dbcp["ratio"] == dbcp["value"] / auto["value"] > 1
        assert alone["ratio"] is None
    assert rows[0]["best"] != rows[3]["best"]


def test_quick_and_only_narrow_the_grid(write, inline, tmp_path):
    file = write(
        """
        [defaults]
        network = "gabriel/10/*"
        vary.k = "1-5"
        [[experiment]]
        name = "plain"
        [[experiment]]
        name = "own"
        quick = {network = "links.csv", vary.k = [3, 4, 5]}
        """
    )
    study = ctrlplace.study(file, tmp_path / "out", quick=True, only="own")
    assert [(row["network"], row["k"]) for row in study.rows] == [
        ("links.csv", k) for k in (3, 4, 5)
    ]
    assert study.pending == 2 * 2
    with pytest.raises(ctrlplace.InputError, match="'plain'"):
        ctrlplace.study(file, tmp_path / "out", only="plane")


MIXED = """
[[experiment]]
network = {generator = "random", nodes = 9, seed = 4}
vary.k = [1, 6]
vary.seed = [0, 1]
vary.method = ["auto", "rcls", "dbcp"]
"""


def test_methods_without_an_objective_meet_on_one(write, inline, tmp_path):
    study = ctrlplace.study(write(MIXED), tmp_path / "out")
    assert {row["objective"] for row in study.rows} == {"install-latency"}
    network = ctrlplace.random_network(9, seed=4)
    for row in study.rows:
        assert bool(row["own-k"]) == (row["method"] == "dbcp")
        if row["method"] == "dbcp":
            assert row["controllers"] not in (1, 6)
            assert row["ratio"] is None  # and not 1, against itself
        else:
            best = ctrlplace.place(network, row["k"], objective="install-latency").objective.value
            assert row["ratio"] == pytest.approx(row["value"] / best)
    assert "dbcp (own k)" in repr(study)
    assert "all solve for install-latency" in repr(study)
    assert study.figures[0]["panels"][0]["series"][2]["name"] == "dbcp (own k)"
    # Cases that had this objective by default keep their keys.
    assert ctrlplace.study(write(MIXED.replace('"auto", ', "")), tmp_path / "out").ran == 0
    with pytest.raises(ctrlplace.InputError, match="paper-mip for flow-setup and"):
        ctrlplace.study(write(MIXED.replace("auto", "paper-mip")), tmp_path / "out")


def test_objectives_and_units_never_share_a_line_or_an_axis(write, inline, tmp_path):
    file = write(
        GOOD
        + """
        vary.k = [1, 2]
        vary.objective = ["avg-latency", "max-latency"]
        vary.hops = [false, true]
        plot = [{x = "k"}]
        """
    )
    study = ctrlplace.study(file, tmp_path / "out")
    assert [line[:3] for line in summarise(study).tables[0].rows] == [
        ["avg-latency", "auto", "4"],
        ["max-latency", "auto", "4"],
    ]
    assert [panel["y"] for panel in study.figures[0]["panels"]] == [
        f"{name}-latency ({unit})" for name in ("avg", "max") for unit in ("ms", "hops")
    ]
