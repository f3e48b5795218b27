"""Every answer of `size` has the bound that counting gives, however little time it had."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Solution
from ctrlplace.network.build import from_links
from ctrlplace.solvers import routing
from ctrlplace.solvers.queueing.counting import counting_bound, counting_floor
from tests.support.slow_sizing import Tiny

NODES, RADIUS = 45, "max-latency<=2"
"""On a ring with links of 1 ms, a site then reaches five switches."""
COUNTS = [
    ({"require": RADIUS}, 9),
    ({"require": RADIUS, "survive": 1}, 18),
    ({"require": RADIUS, "survive": 2}, 27),
    ({"require": RADIUS, "max_switches": 3}, 15),
    ({"require": RADIUS, "assign": "nearest"}, 9),
    ({"require": RADIUS, "alternatives": 1}, 9),
    ({"require": RADIUS, "consensus": True}, 9),
    ({"require": "failover-latency<=2"}, 18),
    ({"require": "coverage>=0.8", "within": 2}, 8),
    ({"max_response": 5, "rate": 10, "capacity": 9000}, 9),
    ({"max_response": 99, "rate": 1000, "capacity": 3500, "guarantee": "mean"}, 15),
]


def ring():
    nodes = np.arange(NODES)
    links = np.sort(np.column_stack([nodes, np.roll(nodes, 1)]), axis=1)
    return dataclasses.replace(from_links(NODES, links, np.ones(NODES)), price=np.full(NODES, 7.0))


@pytest.mark.parametrize(("objective", "each"), [("controllers", 1), ("price", 7)])
@pytest.mark.parametrize(("options", "count"), COUNTS)
def test_a_route_that_proves_nothing_still_shows_it(options, count, objective, each, monkeypatch):
    def everywhere(problem, **_):
        return Solution(problem.read(problem.sites, ""), 0)

    monkeypatch.setattr(routing, "solve", everywhere)
    plan = ctrlplace.size(ring(), objective=objective, **options)
    assert plan.objective.bound == pytest.approx(count * each)


@pytest.mark.parametrize("survive", [0, 1])
def test_a_search_with_no_time_shows_it(survive):
    for limit in (0, 0.002, 0.02):
        try:
            plan = ctrlplace.size(ring(), require=RADIUS, survive=survive, time_limit=limit)
        except ctrlplace.NoPlanError:
            continue
        assert plan.objective.bound == 9 * (1 + survive)
    assert ctrlplace.size(ring(), require=RADIUS, survive=survive).status == "optimal"


@pytest.mark.parametrize("survive", [0, 1])
def test_no_plan_is_below_it(survive):
    tight = 0
    for seed in range(20):
        tiny = Tiny.random(seed, 4, keep=["c1"] * (seed % 2), survive=survive, max_response=9)
        price = np.random.default_rng(seed).integers(0, 9, 4) * 1.0
        plans = [
            sites
            for sites in itertools.chain(*map(tiny.site_sets, range(1, 5)))
            if any(
                tiny.allowed(owner) and (not survive or tiny.survives(owner, sites))
                for owner in tiny.assignments(sites)
            )
        ]
        priced = dataclasses.replace(tiny.network, price=np.append(np.zeros(4), price))
        asked = ask(priced, tiny.options)
        question = Instance(asked.context, asked.rules)
        count = counting_bound(question)
        assert count <= min(map(len, plans), default=math.inf), seed
        if plans:
            cheapest = min(price[list(sites)].sum() for sites in plans)
            floor = counting_floor(question, METRICS["price"], count)
            assert floor <= cheapest, seed
            tight += floor == cheapest
    assert tight > 2
