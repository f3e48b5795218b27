"""Every registered metric and method against brute force. A new one needs no test to be checked."""

import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS
from ctrlplace.results.scoring import placement_of
from ctrlplace.solvers.registry import PLACE, SIZE, TRADEOFF
from tests.support.networks import random_network, with_risks

NODES = 5
NEEDS = {"today": {"today": ["1", "3"]}, "within": {"within": 2}, "queue": {"capacity": 2600}}
NEEDS["consensus"] = {"consensus": True}


@functools.cache
def network_of(seed):
    place = np.linspace(0, 1, NODES)
    network = with_risks(random_network(seed, NODES, rates=True), seed)
    price = np.random.default_rng(seed).integers(10, 50, NODES).astype(float)
    return dataclasses.replace(network, latitude=place, longitude=place, price=price)


def options_for(metric):
    return {
        **NEEDS.get(metric.needs, {}),
        **({"failures": 1} if "failures" in metric.definition.options else {}),
    }


@functools.cache
def costs_of(metric, seed, k):
    """By set of sites: the cost under the nearest assignment, and under each one."""
    context = Context(network_of(seed), Settings(**options_for(metric)))

    def cost(placement):
        value = metric(context, placement)
        return math.inf if value is None else metric.sign * value

    return {
        sites: (
            cost(nearest(context, np.array(sites))),
            [
                cost(Placement(np.array(sites), np.array(owners)))
                for owners in itertools.product(sites, repeat=NODES)
            ],
        )
        for sites in itertools.combinations(range(NODES), k)
    }


def check_claims(metric):
    for seed in (1, 2, 3):
        for closest, costs in costs_of(metric, seed, 2).values():
            assert min(costs) >= metric.floor, "its kind is wrong"
            if metric.assignment == "ignored":
                assert costs == pytest.approx([closest] * len(costs)), "the assignment counts"
            elif metric.assignment == "nearest-best":
                assert closest <= min(costs) + 1e-9, "the nearest is not the best"


def test_the_tables_load_whole():
    methods = [method for table in (PLACE, SIZE, TRADEOFF) for method in table.values()]
    assert all(callable(method.load()) and method.objective in METRICS for method in methods)
    assert len({metric.definition.value for metric in METRICS.values()}) == len(METRICS)
    assert all(getattr(ctrlplace, name).__name__ == name for name in ctrlplace.__all__)


@pytest.mark.parametrize("name", METRICS)
def test_a_metric_keeps_its_claims(name):
    check_claims(METRICS[name])


@pytest.mark.parametrize("claim", ["ignored", "nearest-best"])
@pytest.mark.parametrize("name", ["imbalance", "flow-setup"])
def test_a_wrong_claim_about_the_assignment_is_caught(name, claim):
    wrong = dataclasses.replace(METRICS[name].definition, assignment=claim)
    with pytest.raises(AssertionError, match=r"the assignment counts|the nearest is not"):
        check_claims(dataclasses.replace(METRICS[name], load=lambda: wrong))


@pytest.mark.parametrize("name", METRICS)
def test_a_metric_is_an_objective_a_rule_a_criterion_and_a_score(name):
    metric, network = METRICS[name], network_of(3)
    options, costs = options_for(metric), costs_of(metric, 3, 2)
    best = min(min(each) for _, each in costs.values())
    plan = ctrlplace.place(network, 2, objective=name, **options)
    assert (plan.status, metric.sign * plan.objective.value) == ("optimal", pytest.approx(best))

    rule = name, ">=" if metric.maximise else "<=", metric.sign * best
    plan = ctrlplace.place(network, 2, require=[rule], **options)
    pairs = zip(costs.values(), costs_of(METRICS["avg-latency"], 3, 2).values(), strict=True)
    least = min(
        m for (_, c), (_, ms) in pairs for x, m in zip(c, ms, strict=True) if x <= best + 1e-9
    )
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(least))

    closest = [cost for cost, _ in costs.values()]
    (point,) = ctrlplace.tradeoff(network, 2, [name], **options).frontier
    assert metric.sign * point.values[name] == pytest.approx(min(closest))
    scores = ctrlplace.score(network, list(costs), [name], **options)
    assert metric.sign * scores[:, 0] == pytest.approx(closest)


@pytest.mark.parametrize("keep", [(), (4,)])
@pytest.mark.parametrize("name", PLACE)
def test_a_method_of_place(name, keep):
    method, network = PLACE[name], network_of(3)
    metric, k = METRICS[method.objective], None if method.chooses_k else 2
    options = {"method": name, "keep": [network.ids[node] for node in keep], "seed": 1}
    try:
        plan = ctrlplace.place(network, k, **options)
    except ctrlplace.InputError as error:
        assert keep and "--keep" in str(error)
        return
    costs = costs_of(metric, 3, len(plan.controllers))
    best = min(min(each) for sites, (_, each) in costs.items() if set(keep) <= set(sites))
    value, bound = plan.objective.value, plan.objective.bound
    assert k in (None, len(plan.controllers)) and set(keep) <= set(placement_of(plan).controllers)
    assert value == pytest.approx(metric(Context(network), placement_of(plan)))
    assert bound is None or metric.sign * bound <= best + 1e-9
    assert plan.status == "feasible" or metric.sign * value == pytest.approx(best)
    assert ctrlplace.place(network, k, **options).assignment == plan.assignment


@pytest.mark.parametrize("name", SIZE)
def test_a_method_of_size(name):
    metric = METRICS["max-response"]
    least = {k: min(min(c) for _, c in costs_of(metric, 3, k).values()) for k in (1, 2)}
    limit = (least[1] + least[2]) / 2
    plan = ctrlplace.size(network_of(3), limit, method=name, **options_for(metric))
    assert least[2] < limit < least[1] and plan.metrics["max-response"] <= limit
    assert plan.objective.bound <= 2 <= len(plan.controllers)
    assert plan.status == "feasible" or len(plan.controllers) == 2


@pytest.mark.parametrize("name", TRADEOFF)
def test_a_method_of_tradeoff(name):
    names, network = ["avg-latency", "inter-latency"], network_of(3)
    tables = [costs_of(METRICS[each], 3, 2) for each in names]
    truth = {sites: tuple(round(t[sites][0], 9) for t in tables) for sites in tables[0]}

    def unbeaten(points):
        return {
            p for p in points if not any(q != p and min(np.subtract(p, q)) >= 0 for q in points)
        }

    result = ctrlplace.tradeoff(network, 2, names, method=name, time_limit=5)
    found = set()
    for point in result.frontier:
        values = truth[tuple(network.index[node] for node in point.controllers)]
        assert tuple(point.values.values()) == pytest.approx(values)
        found.add(values)
    assert found == unbeaten(set(truth.values()) if result.complete else found)
