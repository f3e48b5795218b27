"""The allowed pairs, from files to every kind of answer."""

import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.table import DOWNTIMES, METRICS
from tests.support.networks import allowing, barred, for_every_metric, random_network

MATRIX = "switch,Oslo,Bergen,Turku\nA,1,4,\nB,2,3,9\nC,,1,2\nD,,,3\n"
LINKS = "source,target,latency\nA,B,1\nB,C,1\nC,D,1\n"
NODES = "name,group,allow\nA,EU,EU\nB,US,EU\nC,US,\nD,EU,D\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (("matrix.csv", MATRIX), ("links.csv", LINKS), ("nodes.csv", NODES)):
        (tmp_path / name).write_text(text)


def test_an_empty_cell_is_never_used_nor_shown_as_a_latency(cli):
    plan = ctrlplace.place("matrix.csv", 2)
    assert dict(plan.assignment) == {"A": "Oslo", "B": "Oslo", "C": "Turku", "D": "Turku"}
    assert (dict(plan.backup), plan.objective.value) == ({"B": "Turku"}, 2)
    assert plan.verdict["kept"] and "losing Turku cuts off C and D" in repr(plan)
    plan.save("plan.json")
    assert ctrlplace.evaluate("plan.json").verdict == plan.verdict
    assert cli("export", "plan.json", "--to", "csv", "-o", "plan.csv").code == 0
    assert ctrlplace.evaluate("matrix.csv", assignment="plan.csv").backup == plan.backup
    assert "inf" not in cli("info", "matrix.csv").out
    assert cli("simulate", "plan.json", "--rate", 9, "--capacity", 99, "--requests", "2k").code == 0
    assert cli("report", "plan.json", "-o", "plan.png").code == 0
    assert cli("report", "plan.json", "-o", "plan.html").code == 0
    assert len(ctrlplace.size("matrix.csv").controllers) == 2
    assert np.isnan(ctrlplace.score("matrix.csv", [[0, 1], [0, 2]])).tolist() == [[True], [False]]
    with pytest.raises(ctrlplace.InputError, match="no latency between them"):
        ctrlplace.evaluate("matrix.csv", ["Oslo", "Bergen"])


def test_a_switch_that_may_use_no_site_is_named():
    with pytest.raises(ctrlplace.InfeasibleError, match="D may use none of the sites"):
        ctrlplace.place("matrix.csv", 2, candidates=["Oslo", "Bergen"])
    with pytest.raises(ctrlplace.InfeasibleError, match=r"D may use only one .* no backup"):
        ctrlplace.size("matrix.csv", survive=1)
    with pytest.raises(ctrlplace.InfeasibleError, match="works with -k 2"):
        ctrlplace.tradeoff("matrix.csv", 1, "avg-latency,max-latency")


def test_evaluate_names_a_barred_controller_or_backup(tmp_path):
    def broken(rows):
        (tmp_path / "given.csv").write_text("switch,controller,backup\n" + rows)
        plan = ctrlplace.evaluate("links.csv", assignment="given.csv", nodes="nodes.csv")
        assert repr(plan).startswith("Target missed, and the plan gives")
        assert ctrlplace.evaluate(plan).verdict == plan.verdict
        return plan.verdict["broken"][0]["nodes"]

    assert broken("A,A,D\nB,A,D\nC,D,A\nD,D,A\n") == ["D"]
    assert broken("A,A,D\nB,C,D\nC,C,A\nD,A,D\n") == ["B", "D"]


def test_a_host_may_be_barred_from_its_own_site():
    plan = ctrlplace.evaluate("links.csv", ["A", "B", "D"], nodes="nodes.csv")
    assert (plan.assignment["B"], plan.backup["B"]) == ("A", "D")


def test_no_step_from_today_passes_a_barred_site(tmp_path):
    """Two full controllers swap their switches, and only one of two others may hold one between."""
    (tmp_path / "all.csv").write_text("switch,W,X,Y,Z\nA,1,2,,3\nB,2,1,,3\nC,9,9,1,9\n")
    load = {"rate": 100, "capacity": 150}
    sites = ["W", "X", "Y", "Z"]
    today = ctrlplace.evaluate("all.csv", sites, assignment={"A": "X", "B": "W", "C": "Z"}, **load)
    plan = ctrlplace.evaluate("all.csv", sites, today=today, **load)
    moves = {(step["switch"], step["to"]) for step in plan.today.steps}
    assert plan.today.safe and moves.isdisjoint({("A", "Y"), ("B", "Y")})


def test_what_cannot_keep_them_refuses():
    for ask, options in ((ctrlplace.adapt, {"day": True}), (ctrlplace.place, {"method": "rcls"})):
        with pytest.raises(ctrlplace.InputError, match="sites that it may use"):
            ask("links.csv", 2, nodes="nodes.csv", **options)


@pytest.mark.parametrize(
    "name", [n for n, m in METRICS.items() if m.assignment == "ignored" and n not in DOWNTIMES]
)
def test_a_metric_of_the_sites_alone_keeps_its_definition(name):
    free, options = for_every_metric(random_network(1, 7), 1)
    pairs, options = barred(free, 1, 0.6), options | {"failures": 1}
    sets = itertools.combinations(range(7), 3)
    usable = [s for s in sets if all(any((v, c) not in pairs for c in s) for v in range(7))]
    values = METRICS[name].sign * ctrlplace.score(free, usable, name, **options)
    plan = ctrlplace.place(allowing(free, pairs), 3, objective=name, **options)
    assert plan.status == "optimal" and 0 < len(usable) < 35
    assert METRICS[name].sign * plan.objective.value == pytest.approx(values.min())
