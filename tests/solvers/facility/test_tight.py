"""Nearly full survivors, on too many switches for brute force: the tree against the whole model."""

import dataclasses
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.model import program as exact
from ctrlplace.network.build import from_links
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.facility.solve import Search
from ctrlplace.solvers.facility.task import Task
from ctrlplace.solvers.reductions import survival
from tests.support.networks import with_risks

OBJECTIVES = ("max-latency", "max-response", "avg-latency", "expected-stranded", "risk-latency")


def posed(monkeypatch, network, k, **options):
    """The problem that reaches the solver, and the plan or None."""
    seen, solve = [], survival.solve
    monkeypatch.setattr(survival, "solve", lambda p, *a, **k: seen.append(p) or solve(p, *a, **k))
    try:
        plan = ctrlplace.place(network, k, survive=1, **options)
    except ctrlplace.InfeasibleError:
        plan = None
    return seen[0], plan


@pytest.mark.parametrize("seed", range(len(OBJECTIVES)))
def test_the_whole_model_has_no_better_plan(seed, monkeypatch):
    rng, name = np.random.default_rng(seed), OBJECTIVES[seed]
    n, k = 10, int(rng.integers(3, 5))
    ends = [end for v in range(1, n) for end in (v, rng.integers(max(0, v - 3), v))]
    network = from_links(n, ends, rng.uniform(0.5, 2, n - 1))
    options = {"rate": 100, "capacity": 100 * n / (k - 1) + rng.uniform(120, 300)}
    options |= {"objective": name, "require": ("max-response", "<=", rng.uniform(11, 20))}
    problem, plan = posed(monkeypatch, with_risks(network, seed), k, **options)
    assert plan is None or plan.status == "optimal"
    level = math.inf if plan is None else plan.objective.value - 1e-4
    better = problem.instance.within(METRICS[name], level)
    if level >= 0 and better.usable.any(axis=0).all():
        found = exact.checked(exact.program(better, k), better, Budget())
        assert found.placement is None and found.bound == math.inf


def test_the_bound_knows_that_a_full_controller_reaches_less_far(monkeypatch):
    """One of two survivors has three switches, and then only 2 ms for a round trip of 4."""
    star = from_links(6, [0, 1, 0, 2, 0, 3, 0, 4, 0, 5], [1] * 5)
    star = dataclasses.replace(star, switches=np.arange(1, 6), sites=np.arange(1, 6))
    options = {"rate": 100, "capacity": 400, "require": "max-response<=12"}
    problem, plan = posed(monkeypatch, star, 3, **options)
    search = Search(Task(problem.instance, CONTROLLERS, problem.objective, 3), Budget())
    monkeypatch.setattr(search.ranking, "offer", lambda *_, **__: pytest.fail("not ruled out"))
    assert plan is None and search.tree.run(100)
