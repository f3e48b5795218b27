"""Prices, servers, scale and alternatives, mixed with every kind of rule, against all plans."""

import dataclasses
import os

import numpy as np
import pytest

import ctrlplace
from tests.support import slow_planning

SEEDS = range(int(os.environ.get("CTRLPLACE_SEEDS", "36")))
LIMITS = {
    "max-latency": (2, 7),
    "avg-latency": (0.7, 2.5),
    "coverage": (0.4, 0.8),
    "inter-latency": (2, 8),
    "imbalance": (0, 3),
    "avg-response": (3, 8),
    "max-response": (5, 16),
}


def draw(seed):
    """A network, and its rules as the brute force and as the library take them."""
    rng = np.random.default_rng([seed, 2])
    network = slow_planning.priced_network(seed, servers=rng.random() < 0.5)
    limits = {name: rng.uniform(*span) for name, span in LIMITS.items() if rng.random() < 0.12}
    if rng.random() < 0.35:
        limits["price"] = float(rng.integers(20, 60) + 45 * bool(network.servers))
    offered = {"max_switches": 3, "assign": "nearest", "scale": 1.25, "keep": network.sites[:1]}
    rules = {key: value for key, value in offered.items() if rng.random() < 0.15}
    rules |= {"within": 2} if "coverage" in limits else {}
    options = {
        **rules,
        "require": [(n, ">=" if n == "coverage" else "<=", x) for n, x in limits.items()],
    }
    options["keep"] = [network.ids[node] for node in rules.get("keep", ())]
    return rng, network, {**rules, "limits": limits}, options


def check(ask, truth, more, tie):
    if not truth:
        with pytest.raises(ctrlplace.InfeasibleError):
            ask()
        return
    plan = ask()
    assert plan.status == "optimal" and plan.alternatives_proven is (True if more else None)
    values = [plan.objective.value, *(each.value for each in plan.alternatives)]
    assert values == pytest.approx([value for value, _, _ in truth[: 1 + more]])
    best = {sites: (value, mean) for value, mean, sites in truth}
    index = plan.network.index
    sets = [tuple(index[c] for c in each.controllers) for each in (plan, *plan.alternatives)]
    assert len(set(sets)) == len(sets)
    assert np.array([best[sites] for sites in sets]) == pytest.approx(
        np.array([row[:2] for row in truth[: 1 + more]]), rel=1e-5
    )
    if tie and plan.objective.name == "price":
        assert plan.metrics[tie] == pytest.approx(truth[0][1], rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_size(seed):
    rng, network, rules, options = draw(seed)
    objective, more = rng.choice(["price", "price", "controllers"]), int(rng.choice([0, 1, 3]))
    promise = {"guarantee": rng.choice(["each", "mean"]), "survive": int(rng.random() < 0.4)}
    bound = rng.uniform(
        *LIMITS["max-response" if promise["guarantee"] == "each" else "avg-response"]
    )
    bound *= 1 + promise["survive"] / 2
    tie = "avg-response" if more or objective == "price" else None
    found = slow_planning.plans(network, range(1, 5), bound=bound, **promise, **rules)
    options |= {"objective": objective, "alternatives": more, **promise}
    truth = slow_planning.ranking(found, objective, tie)
    check(lambda: ctrlplace.size(network, bound, **options), truth, more, tie)


@pytest.mark.parametrize("seed", SEEDS)
def test_place(seed):
    rng, network, rules, options = draw(seed + 1000)
    objective = rng.choice(["price"] * 4 + [name for name in LIMITS if name != "coverage"])
    k, more = int(rng.integers(2, 4)), int(rng.choice([0, 2, 7]))
    queue = "response" in str([objective, *rules["limits"]]) or rng.random() < 0.6
    if not queue:
        network = dataclasses.replace(network, rate=np.full(len(network), np.nan))
    tie = ("avg-response" if queue else "avg-latency") if objective == "price" else None
    truth = slow_planning.ranking(
        slow_planning.plans(network, [k], queue=queue, **rules), objective, tie
    )
    options |= {"objective": objective, "alternatives": more}
    check(lambda: ctrlplace.place(network, k, **options), truth, more, tie)


@pytest.mark.parametrize("seed", SEEDS)
def test_tradeoff(seed):
    rng, network, rules, options = draw(seed + 2000)
    counts = [[2], [3], [1, 2, 3], [2, 4]][rng.integers(4)]
    names = ["price", "controllers", "avg-latency", "avg-response", "max-response", "imbalance"]
    criteria = rng.choice(names, rng.integers(2, 4), False, [0.4, *[0.12] * 5]).tolist()
    options["assign"] = rules["assign"] = "nearest"
    every = {
        (sites, tuple(servers)): tuple(round(float(values[name][0]), 8) for name in criteria)
        for sites, servers, values in slow_planning.plans(network, counts, **rules)
    }
    if not every:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.tradeoff(network, counts, criteria, **options)
        return
    points = np.unique(list(every.values()), axis=0)
    unbeaten = points[(points[:, None] >= points).all(axis=2).sum(axis=1) == 1]
    result = ctrlplace.tradeoff(network, counts, criteria, **options)
    found = [[point.values[name] for name in criteria] for point in result.frontier]
    assert result.complete and np.array(found) == pytest.approx(unbeaten)
    for point, values in zip(result.frontier, found, strict=True):
        sites = tuple(network.index[node] for node in point.controllers)
        servers = tuple(point.servers.get(node, "") for node in point.controllers)
        assert every[sites, servers] == pytest.approx(values)
    chosen = result.frontier[result.ranking[0]]
    measured = {**result.choice.metrics, "controllers": len(result.choice.controllers)}
    assert {name: measured[name] for name in criteria} == pytest.approx(dict(chosen.values))
