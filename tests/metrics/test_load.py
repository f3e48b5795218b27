"""`fairness` and `max-load`, against every assignment of a small network."""

import itertools

import numpy as np
import pytest

import ctrlplace
from tests.support.networks import random_network


def test_fairness_is_jains_index_and_counts_an_idle_controller():
    network = random_network(1, 5, rates=True)
    owners = dict(zip(network.ids, (network.ids[n] for n in (0, 0, 0, 0, 4)), strict=True))
    options = {"assignment": owners, "metrics": "fairness"}
    assert ctrlplace.evaluate(network, **options).metrics["fairness"] == pytest.approx(25 / 34)
    a, b = network.rate[:4].sum(), network.rate[4]
    at = [network.ids[n] for n in (0, 2, 4)]
    found = ctrlplace.evaluate(network, at, weighted=True, **options).metrics["fairness"]
    assert found == pytest.approx((a + b) ** 2 / (3 * (a * a + b * b)))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_programs_prove_what_a_brute_force_finds(seed, weighted, monkeypatch):
    monkeypatch.setattr("ctrlplace.solvers.enumeration._MOST_PLANS", 0)
    network = random_network(seed, 8, rates=True)
    d, weights = network.distances().T, network.rate if weighted else np.ones(8)
    slots = np.array(list(itertools.product(range(3), repeat=8)))
    sets = np.array(list(itertools.combinations(range(8), 3)))
    latency = d[sets[:, slots], np.arange(8)]
    loads = np.stack([(slots == slot) @ weights for slot in range(3)])
    fair = loads.sum(axis=0) ** 2 / (3 * (loads**2).sum(axis=0))
    mean, worst = latency @ weights / weights.sum(), latency.max(axis=2)
    for limit in (0.8, 0.9, 0.96):
        plan = ctrlplace.place(network, 3, require=f"fairness>={limit}", weighted=weighted)
        best = mean[:, fair >= limit].min()
        assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(best))
    near, rule = (worst <= worst.min() + 1e-9).any(axis=0), f"max-latency<={worst.min() + 1e-9}"
    for name, best in {"fairness": fair[near].max(), "max-load": loads.max(0)[near].min()}.items():
        if not weighted:
            plan = ctrlplace.place(network, 3, objective=name, require=rule)
            assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(best))
