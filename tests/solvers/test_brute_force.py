"""`place` against brute force, on networks with ties, zero latencies and side constraints."""

import re

import numpy as np
import pytest

import ctrlplace
from ctrlplace.solvers.general import solve as general
from tests.support.brute import all_plans, best_value
from tests.support.networks import random_network

OBJECTIVES = ["avg-latency", "max-latency", "coverage"]


def rule(name, limit):
    return f"{name}{'>=' if name == 'coverage' else '<='}{float(limit)!r}"


def check(network, k, objective, limits, plans, **options):
    expected = best_value(plans, objective, limits)
    options |= {"objective": objective, "require": [rule(*item) for item in limits.items()]}
    if expected is None:
        with pytest.raises(ctrlplace.InfeasibleError) as refusal:
            ctrlplace.place(network, k, **options)
        for name, limit in re.findall(r"The best (\S+) \w+ is ([\d.e-]+):", str(refusal.value)):
            assert best_value(plans, objective, limits | {name: float(limit)}) is not None
        return None
    plan = ctrlplace.place(network, k, **options)
    assert plan.status == "optimal"
    assert plan.objective.value == pytest.approx(expected, abs=1e-9)
    sign = -1 if objective == "coverage" else 1
    assert sign * plan.objective.bound <= sign * expected + 1e-9
    assert len(set(plan.controllers)) == k
    return plan


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_and_the_best_average_among_ties(seed, objective):
    rng = np.random.default_rng(seed)
    network = random_network(seed, 11, roles=seed % 2, rates=True)
    k, weighted = int(rng.integers(1, 6)), seed % 4 == 0
    keep = rng.choice(network.sites, rng.integers(min(k, 2) + 1), replace=False).tolist()
    candidates = rng.choice(network.sites, 7, replace=False).tolist() if seed % 5 == 0 else None
    options = {"weighted": weighted, "within": 2, "keep": keep, "candidates": candidates}
    plans = all_plans(network, k, free=False, **options)
    plan = check(network, k, objective, {}, plans, **options)
    tied = best_value(plans, "avg-latency", {objective: plan.objective.value})
    assert plan.metrics["avg-latency"] == pytest.approx(tied)


def constrained(seed):
    rng = np.random.default_rng(seed)
    free = seed % 4 != 0
    network = random_network(seed, 6 if free else 9, roles=seed % 5 == 0, rates=True)
    k = int(rng.integers(2, 4))
    most = int(rng.integers(2, 6)) if rng.random() < 0.4 else None
    keep = rng.choice(network.sites, int(rng.random() < 0.3)).tolist()
    options = {"weighted": rng.random() < 0.25, "within": 2, "keep": keep}
    plans = all_plans(network, k, free=free, most=most, **options)
    objective = str(rng.choice([*OBJECTIVES, *OBJECTIVES, "inter-latency", "imbalance"]))
    limits = {}
    for name in rng.choice(list(plans), rng.integers(1, 3), replace=False):
        values = np.unique(plans[name])[:: -1 if name == "coverage" else 1]
        limits[str(name)] = values[rng.integers(min(4, len(values)))] if len(values) else 1
    options |= {"max_switches": most, "assign": "free" if free else "nearest"}
    check(network, k, objective, limits, plans, **options)


@pytest.mark.parametrize("seed", range(70))
def test_side_constraints(seed):
    constrained(seed)


@pytest.mark.parametrize("seed", range(100, 160))
def test_side_constraints_where_sites_are_too_many_to_enumerate(seed, monkeypatch):
    monkeypatch.setattr(general._Search, "by_sites", lambda *_: iter(()))
    constrained(seed)
