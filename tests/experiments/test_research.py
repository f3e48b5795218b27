"""Comparisons of frontiers, and metrics from a user's file in comparisons and studies."""

import itertools
import sys

import numpy as np
import pytest

import ctrlplace

SMALL = ctrlplace.random_network(8, seed=1)
pytestmark = pytest.mark.usefixtures("inline")


def some(problem):
    return list(itertools.combinations(problem.sites, problem.k))[::5]


def area(points):
    """Under the staircase, up to (1.1, 1.1)."""
    total, ceiling = 0.0, 1.1
    for x, y in sorted(map(tuple, points)):
        if x < 1.1 and y < ceiling:
            total, ceiling = total + (1.1 - x) * (ceiling - y), y
    return total


@pytest.mark.parametrize(("name", "sign"), [("inter-latency", 1), ("disjoint-paths", -1)])
def test_the_hypervolume_is_a_share_of_autos(name, sign, tmp_path):
    criteria = ["avg-latency", name]
    every = ctrlplace.score(SMALL, list(itertools.combinations(range(8), 3)), criteria) * [1, sign]
    every = every.round(9)
    front = np.array([p for p in every if not ((every <= p).all(1) & (every < p).any(1)).any()])
    scaled = (every - front.min(axis=0)) / np.ptp(front, axis=0)
    expected = area(scaled[::5]) / area(scaled)
    study = ctrlplace.compare(SMALL, 3, ["auto", some], criteria=criteria, output=tmp_path)
    frame = study.to_frame()
    assert 0 < expected < 1 and frame["proven"].all()
    assert list(frame["hypervolume"]) == pytest.approx([1, expected])
    assert list(frame["excess"]) == pytest.approx([0, 1 - expected])
    assert frame["points"][0] == len(np.unique(front, axis=0))
    assert "The best is auto, with a mean hypervolume of 100%" in repr(study)
    assert ctrlplace.read_result(tmp_path).rows == study.rows


def test_one_point_many_criteria_and_methods_that_fail_or_use_fewer_sites():
    def alone(problem):
        return [[site] for site in problem.sites] + [*itertools.combinations(problem.sites, 2)]

    def broken(problem):
        raise KeyError

    many = "avg-latency,max-latency,inter-latency,imbalance,fairness,max-load"
    for criteria in ("avg-latency", many, "inter-latency"):
        rows = ctrlplace.compare(SMALL, 2, ["auto", some, broken, alone], criteria=criteria).rows
        assert rows[0]["hypervolume"] == 1 > rows[1]["hypervolume"] >= 0
        assert (rows[2]["status"], rows[2]["hypervolume"]) == ("failed", None)
    assert rows[3]["fewer-than-k"] and rows[3]["excess"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "greedy", "criteria": "avg-latency"}, "finds one plan"),
        ({"methods": "nsga-ii"}, "Give --criteria"),
        ({"methods": "auto", "criteria": "imbalance", "objective": "imbalance"}, "Drop one"),
        ({"methods": "auto", "criteria": ""}, "names no metric"),
    ],
)
def test_plans_and_frontiers_do_not_mix(options, words):
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.compare(SMALL, 2, **options)


FILE = """
import ctrlplace
def spread(problem, placement):
    return placement.latency.std() + {}
far = ctrlplace.Metric("far", lambda _, placement: placement.latency.mean(), maximise=True)
"""
STUDY = """
[[experiment]]
network = "links.csv"
k = 2
objective = "mine.py:far"
require = "mine.py:far>=0"
metrics = "max-load,mine.py:spread"
vary.method = ["auto", "k-means"]
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    return lambda shift: (tmp_path / "mine.py").write_text(FILE.format(shift))


def test_a_comparison_knows_a_files_metric_by_its_code(edit, tmp_path):
    def compared(shift):
        edit(shift)
        name = f"{tmp_path}/mine.py:spread"
        options = {"objective": name, "require": [f"{name}<=999"], "output": tmp_path / "out"}
        study = ctrlplace.compare(SMALL, 2, "greedy", **options)
        return study.ran, study.rows[0]["optimum"]

    _, best = compared(0)
    assert [compared(0), compared(7)] == [(0, best), (2, pytest.approx(best + 7))]
    criteria = f"avg-latency,{tmp_path}/mine.py:far"
    assert ctrlplace.compare(SMALL, 2, "auto", criteria=criteria).rows[0]["hypervolume"] == 1


def test_a_study_finds_the_file_beside_it(edit, write, tmp_path):
    def run(shift):
        edit(shift)
        return ctrlplace.study(write(STUDY), tmp_path / "out")

    auto, other = run(0).rows
    assert (auto["status"], auto["objective"], auto["ratio"]) == ("optimal", "far", 1)
    assert other["best"] == auto["value"] > other["value"]
    assert run(0).ran == 0
    assert run(7).rows[0]["metrics.spread"] == pytest.approx(auto["metrics.spread"] + 7)
