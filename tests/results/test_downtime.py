"""Downtime as a planner meets it: the data, the digits, the causes and the refusals."""

import dataclasses

import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk
from ctrlplace.units import show_nines

YEAR = 525_600
FIBRE = {"cut_rate": 2, "mttr": 12}
# A ring of three, and T on a tail of 1,000 km. Z stands beside A.
TAILED = from_links(list("ABCTZ"), [0, 1, 1, 2, 2, 0, 2, 3, 0, 4], [1, 1, 1, 5, 0])


def minutes(plan):
    return {switch: ends["high"] for switch, ends in plan.details["downtime"].items()}


def test_a_tail_is_down_with_its_link_and_only_a_twin_helps(tmp_path):
    plan = ctrlplace.place(TAILED, 1, candidates="A,B,C", keep="A", **FIBRE)
    ring = 12 / (8760 * 1000 / (2 * 200) + 12)
    tail, corner = 12 / (8760 / 2 + 12), ring * (1 - (1 - ring) ** 2)
    expected = {"A": 0, "B": corner, "C": corner, "T": 1 - (1 - tail) * (1 - corner), "Z": 0}
    assert minutes(plan) == pytest.approx({name: YEAR * down for name, down in expected.items()})
    assert "T 1,436 99.72% the link C - T" in " ".join(str(plan).split())
    assert "No placement helps: double the link C - T." in str(plan)
    assert [entry["double"] for entry in plan.details["downtime-causes"][1:]] == [None, None]
    plan.save(tmp_path / "plan.json")
    assert minutes(ctrlplace.evaluate(tmp_path / "plan.json")) == minutes(plan)
    assert "No placement" not in str(ctrlplace.evaluate(TAILED, "A", **FIBRE))  # one at T would
    with pytest.raises(ctrlplace.InfeasibleError, match="It takes doubling the link C - T"):
        ctrlplace.size(TAILED, candidates="A,B,C", require="max-downtime<=5", **FIBRE)


def test_a_twin_must_avoid_the_risk_that_takes_the_link():
    network = dataclasses.replace(TAILED, risks=(Risk("duct", (), (3,), 0.01),))
    plan = ctrlplace.place(network, 1, candidates="A,B", objective="max-downtime")
    assert plan.objective.value == pytest.approx(0.01 * YEAR)
    (cause,) = plan.details["downtime-causes"]
    assert cause["double"] == {"link": 3, "words": "the link C - T, clear of the risk duct"}


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("availability", "0.999"),
        ("Availability", "99.9%"),
        ("Availability (%)", "99.9"),
        ("mtbf,mttr", "11988,12"),
        ("MTBF (days),MTTR (min)", "499.5,720"),
        ("mtbf,mttr", "499.5 d,12h"),
    ],
)
def test_a_link_says_how_often_it_is_down(columns, cells, tmp_path):
    (tmp_path / "links.csv").write_text(f"source,target,latency,{columns}\nA,B,1,{cells}\n")
    plan = ctrlplace.evaluate(tmp_path / "links.csv", "A")
    assert minutes(plan) == pytest.approx({"A": 0, "B": 525.6})


@pytest.mark.parametrize(
    ("columns", "cells", "options", "cause"),
    [
        ("availability", "99.9", {}, "99.9"),
        ("availability", "-0.1", {}, "-0.1"),
        ("mttr", "12", {}, "has an mttr, and no mtbf"),
        ("mtbf", "9000", {}, "has no mttr"),
        ("note", "x", {"mttr": 12}, "nothing says how often"),
        ("note", "x", {"cut_rate": 2}, "has no mttr"),
        ("note", "x", {"node_availability": 1.5}, "--node-availability"),
        ("note", "x", {}, "needs to know how often things fail"),
    ],
)
def test_half_of_the_data_is_refused(columns, cells, options, cause, tmp_path):
    (tmp_path / "links.csv").write_text(f"source,target,latency,{columns}\nA,B,1,{cells}\n")
    with pytest.raises(ctrlplace.InputError, match=cause):
        ctrlplace.evaluate(tmp_path / "links.csv", "A", metrics="max-downtime", **options)


def test_half_of_the_data_does_not_stop_a_question_about_latency(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,latency,mttr\nA,B,1,12\n")
    assert "max-downtime" not in ctrlplace.place(tmp_path / "links.csv", 1).metrics


def test_nines_are_never_rounded_up():
    shown = [show_nines(YEAR * down) for down in (9e-6, 1.00001e-5, 1e-12, 0)]
    assert shown == ["99.9991%", "99.9989%", "99.9999999999%", "100%"]
