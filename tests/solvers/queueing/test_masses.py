"""The solvers for very many switches, on few enough to try every plan."""

import itertools
import math

import numpy as np
import pytest

from ctrlplace.solvers.incumbent import fewest_controllers
from ctrlplace.solvers.queueing.fewest import least_count
from ctrlplace.solvers.queueing.masses import mean, rows
from tests.solvers.queueing.test_brute_force import QUESTIONS, instance
from tests.support.slow_sizing import Tiny


@pytest.fixture(autouse=True)
def _briefly(monkeypatch):
    monkeypatch.setattr(rows, "_MOST_WORTHS", 0)
    monkeypatch.setattr(rows, "_MOST_SINGLES", 100)
    monkeypatch.setattr(rows, "_STEPS", 1200)
    monkeypatch.setattr(mean, "_ROUNDS", 40)
    monkeypatch.setattr(mean, "_TRIALS", 20)


@pytest.mark.parametrize("name", ["each", "percentile", "survive", "mean", "mean percentile"])
def test_the_plan_and_the_bound_enclose_the_fewest(name):
    exact = 0
    for seed in range(9):
        tiny = Tiny.random(seed, **QUESTIONS[name])
        question, budget = instance(tiny)
        best = fewest_controllers(question, budget)
        if (fewest := tiny.fewest()) is not None:
            best.raise_bound(1 + question.survive)
            module = mean if question.mean < math.inf else rows
            best.run(lambda _: module.stages(question, best, budget, 1), "round")  # noqa: B023
            assert best.bound <= fewest <= best.value, seed
            exact += fewest in (best.value, best.bound)
    assert exact > 2


def test_no_assignment_beats_the_bound_on_the_mean():
    ratios = []
    for seed in range(9):
        tiny = Tiny.random(seed, max_response=99, guarantee="mean", keep=["c1"] * (seed % 2))
        question, budget = instance(tiny)
        found = mean._Switches(question, slice(None), budget).bound(2, np.arange(2), 100, math.inf)
        for k in (1, 2, 3):
            owners = itertools.chain(*map(tiny.assignments, tiny.site_sets(k)))
            least = min(np.mean(tiny.times(owner)) for owner in owners)
            assert found.by_count[k] <= least, seed
            ratios += [found.by_count[k] / least] * (k == 2)
    assert np.median(ratios) > 0.8


@pytest.mark.parametrize(
    ("options", "fewest"),
    [
        ({"max_response": 12}, 6),
        ({"max_response": 12, "keep": ["c3"], "max_switches": 60}, 12),
        ({"max_response": 12, "survive": 1}, 9),
        ({"max_response": 12, "survive": 1, "require_intact": "max-latency<=1.9"}, 9),
        ({"max_response": 6, "guarantee": "mean"}, 6),
    ],
)
def test_three_towns_that_each_fill_more_than_one_controller(options, fewest, monkeypatch):
    monkeypatch.setattr(rows, "_MANY", 0)
    monkeypatch.setattr(rows, "_DOMAIN", 10)
    monkeypatch.setattr(mean, "_SAMPLE", 150)
    rng = np.random.default_rng(0)
    switches, sites = (np.arange(n) % 3 * 40 + rng.uniform(0, 2, n) for n in (600, 15))
    tiny = Tiny(abs(switches[:, None] - sites), np.full(600, 10.0), np.full(15, 1900.0), options)
    question, budget = instance(tiny)
    assert rows.pays(question)
    assert len(least_count(question, budget, prove=False).placement.controllers) == fewest
