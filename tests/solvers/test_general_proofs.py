"""The listing, the program and the tree, each alone, against every plan of small mixes."""

import contextlib
import dataclasses
import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.solvers.capacitated.search import Search
from ctrlplace.solvers.general import listing, program
from ctrlplace.solvers.general import solve as general
from tests.support.networks import random_network

K, NODES = 3, 7
DOMAINS = np.array(list(itertools.product(range(K), repeat=NODES)))
MEMBER = DOMAINS[:, :, None] == np.arange(K)


def every_plan(network):
    """By metric, its value for each set of sites and each assignment."""
    d, found = network.distances(), []
    counts, loads = MEMBER.sum(axis=1), network.rate @ MEMBER
    for sites in map(list, itertools.combinations(range(NODES), K)):
        latency = d[sites][DOMAINS, np.arange(NODES)]
        values = {
            "avg-latency": latency.mean(axis=1),
            "coverage": -(latency <= 2).mean(axis=1),
            "max-latency": latency.max(axis=1),
            "failover-latency": np.sort(d[sites], axis=0)[1].max(),
            "avg-inter-latency": d[np.ix_(sites, sites)].sum() / K / (K - 1),
            "imbalance": np.ptp(counts, axis=1),
            "capacity": loads.max(axis=1),
        }
        found.append(np.broadcast_arrays(*values.values()))
    return dict(zip(values, np.hstack(found), strict=True))


@pytest.mark.parametrize("prover", [listing, program])
@pytest.mark.parametrize("seed", range(12))
def test_one_prover_alone(seed, prover, monkeypatch):
    rng = np.random.default_rng([seed, 24])
    network = dataclasses.replace(random_network(seed, NODES), rate=rng.integers(1, 9, NODES) * 1.0)
    values = every_plan(network)
    objective = [*values][seed % (2 if prover is listing else 5)]
    limits = {"capacity": network.rate.sum() // K + 2.5, "imbalance": 1 + seed % 2}
    for name in rng.choice([*values][:5], 2, replace=False):
        limits[name] = np.quantile(values[name], rng.uniform(0.1, 0.6), method="lower") + 1e-7
    kept = np.all([values[name] <= limit for name, limit in limits.items()], axis=0)

    def stages(self, effort):
        if prover is listing:
            yield from listing.prove(self.problem, self.best, self.loads, self.budget, effort)
        elif (levels := general._levels(self.problem)) is not None:
            general._bisect(self.problem, self.best, levels, self.budget, effort)
        else:  # with one solution and no cut, the rows must hold every rule
            program.prove(self.problem, self.best, self.budget, None, 1, first=False)
        yield

    monkeypatch.setattr(general._Search, "stages", stages)
    monkeypatch.setattr("ctrlplace.solvers.refusal._ways_out", lambda *_: "")
    options = {"objective": objective, "capacity": limits.pop("capacity"), "within": 2}
    options["require"] = [
        (n, *((">=", -x) if n == "coverage" else ("<=", x))) for n, x in limits.items()
    ]
    if not kept.any():
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.place(network, K, time_limit=5, **options)
        return
    plan = ctrlplace.place(network, K, time_limit=5, **options)
    assert (plan.status, plan.route) == ("optimal", ("general",))
    assert plan.objective.value == pytest.approx(abs(values[objective][kept].min()))


def test_the_tree_proves_past_a_slack_rule_and_stays_below_one_that_binds(monkeypatch):
    """The tree holds `imbalance`, and leaves the capacities out."""
    ends, binding = [], 0

    def stages(self, _):
        with monkeypatch.context() as patch:  # the tree must find the plans itself
            patch.setattr(Search, "visit", lambda *_: None)
            list(self.loads.prove(branch=False))
        list(self.loads.prove(branch=True))
        ends.append((self.best.value, self.best.bound))
        self.budget.expire()
        yield

    monkeypatch.setattr(general._Search, "stages", stages)
    for seed in range(16):
        rates = np.random.default_rng(seed).permutation(NODES) + 1.0
        network = dataclasses.replace(random_network(seed, NODES), rate=rates)
        values, capacity = every_plan(network), [17.5, 12.5][seed % 2]
        even, fitting = values["imbalance"] <= 1, values["capacity"] < capacity
        mean = values["avg-latency"]
        with contextlib.suppress(ctrlplace.NoPlanError):
            ctrlplace.place(network, K, capacity=capacity, require="imbalance<=1")
        (value, bound), best = ends.pop(), mean[even & fitting].min()
        assert bound <= best + 1e-9, seed
        if mean[even & ~fitting].min() > best + 1e-9:
            assert (value, bound) == pytest.approx((best, best), rel=1e-5), seed
        binding += best > mean[even].min() + 1e-9
    assert 3 < binding < 10
