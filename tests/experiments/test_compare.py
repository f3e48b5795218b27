"""`compare`: its table, a user's code at its worst, going on in a folder, and the figures."""

import functools
import itertools
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ctrlplace
from ctrlplace.experiments import workers
from ctrlplace.experiments.user_code import Packed, fingerprint
from ctrlplace.output.study_charts import excess_chart, profile_chart
from ctrlplace.results.study import COMPARISON
from ctrlplace.results.study_rows import excess
from ctrlplace.results.summaries.any_result import summarise
from tests.support.studies import sum_within_a_deadline

SMALL = ctrlplace.random_network(7, seed=1)


def first(problem):
    return problem.sites[: problem.k]


def brute_force(network, k, measure, best=min):
    latency = network.distances()
    sets = itertools.combinations(range(len(network.sites)), k)
    return best(measure(latency[:, sites].min(axis=1)) for sites in sets)


def test_a_users_method_and_metric_stand_beside_the_built_in_ones():
    def central(problem):
        return [problem.sites[i] for i in problem.latency.sum(axis=0).argsort()[: problem.k]]

    keys = ["topozoo/Abilene", "topozoo/AttMpls"]
    plan = ctrlplace.place(keys[1], 3, method=central)
    spread = ctrlplace.Metric("spread", lambda problem, placement: placement.latency.std())
    assert ctrlplace.tradeoff(keys[1], 3, criteria=["avg-latency", spread]).complete

    study = ctrlplace.compare(keys, k=range(2, 5), methods=[central, "greedy", "k-means"])
    frame = study.to_frame()
    assert tuple(frame.columns[:9]) == COMPARISON
    assert len(frame) == 2 * 3 * 3
    assert frame["proven"].all()
    assert frame["excess"].to_numpy() == pytest.approx(frame["value"] / frame["optimum"] - 1)
    rows = frame.set_index(["network", "k", "method"])
    assert rows.loc[(keys[1], 3, "central"), "value"] == plan.objective.value
    for (key, k), group in frame.groupby(["network", "k"]):
        assert list(group["optimum"]) == pytest.approx(
            [brute_force(ctrlplace.load(key), k, np.mean)] * 3
        )
    assert pickle.loads(pickle.dumps(study)).rows == study.rows


def test_a_metric_to_maximise_has_its_shortfall_as_the_excess(inline):
    near = ctrlplace.Metric("near", lambda _, placed: 1 / placed.latency.sum(), maximise=True)
    worst = ctrlplace.Metric("worst", lambda _, placed: placed.latency.max())
    study = ctrlplace.compare(
        SMALL, 2, lambda p: p.sites[-2:], near, metrics=[worst, "max-latency"]
    )
    (row,) = study.rows
    best = brute_force(SMALL, 2, lambda latency: 1 / latency.sum(), max)
    assert (row["optimum"], row["proven"]) == (pytest.approx(best), True)
    assert row["excess"] == pytest.approx(1 - row["value"] / best)
    assert row["excess"] > 0
    assert row["metrics.worst"] == row["metrics.max-latency"]


def test_rules_bind_the_optimum_too_and_too_large_a_k_is_skipped(inline):
    study = ctrlplace.compare(SMALL, [2, 8], ["greedy"], "max-latency", candidates="0,1,2")
    best = ctrlplace.place(SMALL, 2, objective="max-latency", candidates="0,1,2")
    assert study.rows[0]["optimum"] == best.objective.value
    assert (study.rows[1]["status"], study.rows[1]["value"]) == ("skipped", None)


@pytest.mark.parametrize(
    ("given", "seeds"),
    [({}, [0]), ({"seeds": 2, "seed": 5}, [5, 6]), ({"seeds": "3-4,9"}, [3, 4, 9])],
)
def test_each_seed_is_a_case_and_drives_the_global_generators_too(inline, given, seeds):
    def careless(problem):
        return np.random.choice(problem.sites, problem.k, replace=False)  # noqa: NPY002

    one, other = (ctrlplace.compare(SMALL, 3, ["random", careless], **given) for _ in range(2))
    assert [row["seed"] for row in one.rows] == seeds * 2
    assert [row["placement"] for row in one.rows] == [row["placement"] for row in other.rows]
    for row in one.rows[: len(seeds)]:
        plan = ctrlplace.place(SMALL, 3, method="random", seed=row["seed"])
        assert row["value"] == plan.objective.value


def test_a_method_that_ignores_k_meets_the_optimum_for_its_own(inline):
    study = ctrlplace.compare(SMALL, [1, 6], ["dbcp", "greedy"])
    (row,) = (row for row in study.rows if row["method"] == "dbcp")
    best = ctrlplace.place(SMALL, row["controllers"], objective="install-latency")
    assert (row["k"], row["optimum"]) == (row["controllers"], best.objective.value)
    assert {row["objective"] for row in study.rows} == {"install-latency"}
    assert "dbcp (own k)" in repr(study)


def test_methods_of_one_name_stay_apart(inline):
    def greedy(problem):
        return first(problem)

    methods = [greedy, "greedy", lambda p: first(p), lambda p: p.sites[-p.k :]]
    rows = ctrlplace.compare({"mine": SMALL}, 2, methods).rows
    assert [row["method"] for row in rows] == ["greedy (2)", "greedy", "<lambda>", "<lambda> (2)"]
    assert rows[2]["placement"] != rows[3]["placement"]
    assert {row["network"] for row in rows} == {"mine"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": ["gredy"]}, "'greedy'"),
        ({"methods": []}, "name a method"),
        ({"methods": [3]}, "a name or a function"),
        ({"methods": "gone.py:f"}, "no such file"),
        ({"k": 8}, "smaller k"),
        ({"objective": "coverage"}, "within"),
        ({"keep": "Z"}, "unknown node 'Z'"),
        ({"time_limt": 3}, "'time_limit'"),
        ({"seeds": [1, 2], "seed": 4}, "lists the seeds"),
        ({"jobs": 2, "scheduler": "inproc://none"}, "Drop one"),
        ({"networks": []}, "name a network"),
    ],
)
def test_a_mistake_is_told_before_any_work(inline, arguments, words):
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.compare(**{"networks": SMALL, "k": 2, "methods": "greedy"} | arguments)
    assert not inline


def test_a_method_that_misbehaves_fails_its_own_cases_and_no_other(tmp_path, caplog):
    def moody(problem):
        print("this must not reach the pipe")
        if problem.k == 1:
            raise ValueError("no luck")
        if problem.k == 2:
            return "nonsense"
        while problem.k == 3:
            pass
        if problem.k == 4:
            os._exit(7)
        return first(problem)

    ask = functools.partial(
        ctrlplace.compare, SMALL, "1-5", [moody, "random"], time_limit=0.5, jobs=1, output=tmp_path
    )
    rows = ask().rows
    told = ["ValueError: 'no luck'", "'nonsense'", "past the time limit", "exit code 7"]
    for row, words in zip(rows[:8:2], told, strict=True):
        assert (row["value"], row["excess"]) == (None, None)
        assert "moody" in row["message"] and words in row["message"]
        assert words in caplog.text
    assert all(row["value"] > 0 for row in (rows[8], *rows[1::2]))
    assert ask().ran == 0


def test_code_that_never_lets_go_of_the_interpreter_is_ended_by_force():
    answers = dict(workers.as_finished(1, sum_within_a_deadline, [10**15, 4], lambda: False))
    assert "far past the time limit" in answers[0].reason
    assert answers[1] == 6


METHOD = """
from helper_of_mine import START

def mine(problem):
    return problem.sites[START : START + problem.k]
"""


def test_the_command_goes_on_in_its_folder_until_the_code_changes(
    cli, inline, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def ran(code, start, k):
        Path("mine.py").write_text(code)
        Path("helper_of_mine.py").write_text(f"START = {start}")
        methods = "--method", "mine.py:mine", "--method", "greedy"
        told = cli("compare", "topozoo/Abilene", "-k", k, *methods, "-o", "out", "--json")
        del sys.modules["helper_of_mine"]
        assert told.code == 0, told.err
        return json.loads(told.out)["ran"]

    assert ran(METHOD, 0, "2") == 3
    assert ran("# a comment\n" + METHOD, 0, "2-3") == 3
    assert ran(METHOD, 1, "2-3") == 2
    frame = ctrlplace.read_result("out").to_frame()
    assert list(frame["method"]) == ["mine", "greedy"] * 2
    assert Path("out/results.csv").read_text().lstrip("\ufeff").startswith(",".join(COMPARISON))
    for text, words in (("mine.py:mien", "'mine'"), ("mine.py", "FILE.py:FUNCTION")):
        with pytest.raises(ctrlplace.InputError, match=words):
            ctrlplace.compare(SMALL, 1, text)
    sys.modules.pop("helper_of_mine")


def test_a_fingerprint_follows_what_code_does():
    def making(size):
        return lambda problem: problem.sites[:size]

    alike = [making(1), functools.partial(making, 1), making(2), functools.partial(making, 2)]
    assert len(set(map(fingerprint, alike))) == 4
    assert fingerprint(making(1)) == fingerprint(making(1))


KINDS = """
import dataclasses, enum, functools, sys, xml
from ctrlplace.experiments.user_code import fingerprint

@dataclasses.dataclass
class Method:
    size: int = 1001
    def __call__(self, problem):
        import lazily_mine
        return lazily_mine.pick(problem, xml.dom, cached(), Side.LEFT, {"a", "b", "c", "d1002"})

class Side(enum.Enum):
    LEFT = 1003

@functools.cache
def cached():
    return 1004

if sys.argv[1] == "2":
    import xml.dom
print(fingerprint(Method()))
"""


def test_a_fingerprint_sees_every_edit_and_nothing_else(tmp_path):
    def of(old="", new="", seed="1"):
        (tmp_path / "mine.py").write_text(KINDS.replace(old, new))
        (tmp_path / "lazily_mine.py").write_text("def pick(*_): return 1005".replace(old, new))
        command, env = (
            [sys.executable, "-B", "mine.py", seed],
            os.environ | {"PYTHONHASHSEED": seed},
        )
        return subprocess.check_output(command, cwd=tmp_path, env=env)

    assert of() == of("@dataclasses", "# a comment\n@dataclasses", seed="2")
    assert len({of(), *(of(str(number), "7") for number in range(1001, 1006))}) == 6


def test_the_charts_hold_the_numbers_of_the_table():
    def row(method, k, value, network="a"):
        excess = None if value is None else value / 10 - 1
        cells = {"method": method, "network": network, "k": k, "value": value, "excess": excess}
        return cells | {"optimum": 10, "proven": True, "status": "feasible", "objective": "x"}

    rows = [row("m", 1, 10), row("m", 1, 15, "b"), row("m", 2, 20), row("m", 2, None, "b")]
    (line,) = excess_chart("", rows)["panels"][0]["series"]
    assert (line["x"], line["y"], line["used"], line["of"]) == ([1, 2], [25, 100], [2, 1], [2, 2])
    (panel,) = profile_chart("", rows)["panels"]
    assert (panel["series"][0]["x"], panel["series"][0]["y"]) == ([0, 50, 100], [0.25, 0.5, 0.75])
    assert "the optimum" in panel["x"]
    rows[0]["proven"] = False
    assert "the best known" in profile_chart("", rows)["panels"][0]["x"]


def test_a_comparison_and_a_saved_study_are_figures(inline, tmp_path):
    study = ctrlplace.compare(SMALL, "1-3", {"$mine$ <b>": first, "greedy": "greedy"})
    for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")):
        ctrlplace.report(study, tmp_path / f"f.{kind}")
        assert (tmp_path / f"f.{kind}").read_bytes().startswith(start)
    assert "$mine$ &lt;b&gt;" in (tmp_path / "f.svg").read_text()
    (axes,) = study.plot(panels="excess").get_axes()
    means = [100 * row["excess"] for row in study.rows[::2]]
    assert list(axes.lines[0].get_ydata()) == pytest.approx(means)
    with pytest.raises(ctrlplace.InputError, match="excess, profile"):
        study.plot(panels="map")
    saved = ctrlplace.read_result(Path(__file__).parents[1] / "samples" / "study" / "out")
    assert saved.plot().get_axes()
    assert len(saved.to_frame()) == len(saved.rows)


SETS = """
LIKED = {str(n) for n in range(40)}

def mine(problem):
    return [*dict.fromkeys([next(iter(set(problem.sites))), *LIKED])][: problem.k]
"""


def test_a_method_that_goes_through_sets_of_ids_repeats(tmp_path):
    (tmp_path / "mine.py").write_text(SETS)
    script = (
        "import ctrlplace as c\n"
        "study = c.compare(c.random_network(40), [1, 30], 'mine.py:mine', 'max-latency', jobs=1)\n"
        "print([row['placement'] for row in study.rows])"
    )
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert one == other
    assert b"None" not in one


def test_a_set_that_two_names_share_is_still_one_on_a_worker():
    ids = {"a"}
    one, other, apart = pickle.loads(pickle.dumps(Packed([ids, ids, {"a"}], "it"))).value
    assert one is other is not apart
    assert one == apart == ids


def test_fewer_than_k_sites_are_scored_and_marked(inline):
    def lazy(problem):
        return problem.sites[:2]

    study = ctrlplace.compare(SMALL, [2, 3], lazy)
    whole, short = study.rows
    assert (whole["fewer-than-k"], short["fewer-than-k"]) == (False, True)
    assert (short["k"], short["controllers"], short["status"]) == (3, 2, "feasible")
    assert short["value"] == pytest.approx(SMALL.distances()[:, :2].min(axis=1).mean())
    assert short["excess"] == pytest.approx(short["value"] / brute_force(SMALL, 3, np.mean) - 1)
    assert "1 with fewer than k" in repr(study)
    assert "own k" not in repr(study)
    assert study.figures[0]["panels"][0]["series"][0]["x"] == [2, 3]
    cheap = ctrlplace.compare(SMALL, 3, lazy, "price", price=5)
    assert [cheap.rows[0][name] for name in ("value", "optimum", "excess")] == [10, 15, None]


def test_a_sweep_and_a_frontier_take_fewer_than_k_sites(tmp_path, caplog):
    sweep = ctrlplace.place(SMALL, "1-3", method=lambda p: first(p)[:2], min_gain=0)
    sweep.save(tmp_path / "sweep.json")
    sweep = ctrlplace.read_result(tmp_path / "sweep.json")
    assert (list(sweep.to_frame()["k"]), sweep.gains[2]) == ([1, 2, 3], 0)
    assert "returned 2 controllers, fewer than k = 3" in repr(sweep.plans[2])
    assert repr(sweep).count("fewer than k") == 1
    found = ctrlplace.tradeoff(SMALL, 3, method=lambda p: [p.sites[:2], p.sites[:3]])
    assert sorted(len(point.controllers) for point in found.frontier) == [2, 3]
    assert "fewer sites than 3" in caplog.text


def test_values_near_1_are_told_apart(inline):
    def up(_, placed):
        return 1 - (1e-7 if placed.controllers == ("6",) else 4e-7)

    methods = {"poor": first, "good": lambda problem: ["6"]}
    study = ctrlplace.compare(SMALL, 1, methods, ctrlplace.Metric("up", up, maximise=True))
    summary = summarise(study)
    (table,) = summary.tables
    cells = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    assert cells["At optimum"] == ("0", "1")
    assert cells["Mean value"] == ("0.9999996", "0.9999999")
    assert "best is good," in summary.verdict.text
    assert excess(1e-12, 0.0, 1) is None
