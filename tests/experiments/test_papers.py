"""The quick version of each paper's study."""

import tomllib
from pathlib import Path

import pytest

import ctrlplace
from ctrlplace.experiments.grid import Grid
from ctrlplace.experiments.spec import read_spec

STUDIES = Path(__file__).parents[2] / "studies"


def quick(name, folder):
    return ctrlplace.study(STUDIES / f"{name}.toml", folder, quick=True)


@pytest.mark.parametrize("name", ["aziz", "borcoci", "cheng", "he", "zeng"])
def test_a_quick_study_runs_and_no_method_beats_a_bound(name, inline, tmp_path):
    study = quick(name, tmp_path)
    assert not study.pending
    assert [row["message"] for row in study.rows if row["status"] == "failed"] == []
    experiments = tomllib.loads((STUDIES / f"{name}.toml").read_text())["experiment"]
    assert {row["experiment"] for row in study.rows} == {e["name"] for e in experiments}
    for figure in study.figures:
        assert any(series["x"] for panel in figure["panels"] for series in panel["series"])
    bounded = [row for row in study.rows if row["best-bound"] is not None]
    assert bounded
    for row in bounded:
        assert row["value"] >= row["best-bound"] * (1 - 1e-6)
    for row in study.rows:
        if row.get("mode") == "joint" and row["ratio"] is not None:
            assert row["ratio"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["aziz", "borcoci", "cheng", "he", "zeng"])
def test_a_full_study_has_no_mistake(name):
    spec = read_spec(STUDIES / f"{name}.toml", quick=False)
    grid = Grid(spec)
    assert all(grid.entries(experiment) for experiment in spec.experiments)


def test_borcoci_gives_the_papers_own_node_numbers(inline, tmp_path):
    chosen = {
        (row["k"], row["priority"]): ctrlplace.read_result(tmp_path / row["plan"]).choice
        for row in quick("borcoci", tmp_path).rows
        if row["reserve"]
    }
    assert chosen[2, "equal"].controllers == ("7", "23")
    assert chosen[2, "inter-latency"].controllers == ("11", "15")
    assert chosen[3, "equal"].controllers == ("1", "7", "23")
