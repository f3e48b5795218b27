"""Every rule on every route, against a brute force that knows nothing of the product's checks."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.metric import Definition
from ctrlplace.model.constraints.base import Constraint, measure
from ctrlplace.model.rules import KINDS
from ctrlplace.solvers.routing import ROUTES
from tests.support import slow_flows, slow_planning
from tests.support.networks import allowing, barred, with_risks
from tests.support.slow_clustering import Slow


def _sharing(assignment):
    return float(assignment[0] == assignment[1]) + float(assignment[2] == assignment[3])


_APART = Definition(
    lambda _, placement: _sharing(placement.assignment),
    assignment="matters",
    in_cases=lambda lot: np.array([_sharing(lot.assignment(case)) for case in range(len(lot))]),
)


class Apart(Constraint):
    """A new rule that no solver has heard of: twin switches do not share a controller."""

    @classmethod
    def parse(cls, context, options, named):
        yield cls(measure("apart", "count", _APART), 1)


def _first_host(sites):
    return 7.0 * sites[..., 0] % 5 - sites[..., 1] / 3


OWN = {
    "first-host": ctrlplace.Metric(
        "first-host", lambda p, batch: _first_host(np.array(p.sites, int)[batch]), batch=True
    )
}

# By the route that each takes with no further rule: the count, the objective, and other options.
QUESTIONS = {
    "cluster": (3, "avg-latency", {"queue": True, "homes": 2}),
    "facility": (0, "price", {"queue": True, "limits": {"max-response": 16}}),
    "alternatives": (3, "avg-latency", {"alternatives": 2}),
    "survival": (3, "avg-latency", {"queue": True, "survive": 1}),
    "budget": (3, "avg-response", {"queue": True, "limits": {"price": 1000}}),
    "flow-setup": (3, "flow-setup", {}),
    "install": (3, "install-latency", {}),
    "queueing": (3, "max-response", {"queue": True}),
    "p-median": (3, "avg-latency", {}),
    "p-center": (3, "max-latency", {}),
    "sizing": (0, "controllers", {"queue": True, "survive": 1}),
    "counts": (0, "controllers", {"limits": {"risk-latency": 100}}),
    "own-metric": (3, "first-host", {"assign": "nearest"}),
    "general": (3, "imbalance", {}),
    "frontier": (3, "avg-latency,inter-latency", {"assign": "nearest"}),
    "surviving frontier": (
        3,
        "max-latency,price",
        {"assign": "nearest", "queue": True, "survive": 1},
    ),
}
METRICS = [
    *("avg-latency", "max-latency", "inter-latency", "quorum-latency", "max-load", "imbalance"),
    *("avg-response", "max-response", "price", "risk-stranded"),
]
RULES = [*METRICS, "intact avg-latency", "intact max-latency", "intact max-response"]
RULES += ["max-switches", "nearest", "capacity", "survive", "keep", "apart", "pairs"]


@functools.cache
def network_of(seed, queue):
    network = with_risks(slow_planning.priced_network(seed), seed, 3)
    return network if queue else dataclasses.replace(network, capacity=np.full(5, np.nan))


def best(network, k, objective, rules):
    """The best values in order, or the frontier."""
    measures = {
        "flow-setup": lambda _, rows: slow_flows.setup_times(
            network, slow_flows.flows_of(network), rows
        ),
        "install-latency": lambda sites, _: Slow(network).all_values(sites)[1],
        "first-host": lambda sites, rows: np.full(len(rows), _first_host(np.array(sites))),
    }
    measures = {name: f for name, f in measures.items() if name == objective}
    measures["apart"] = lambda _, rows: (
        1.0 * (rows[:, 0] == rows[:, 1]) + (rows[:, 2] == rows[:, 3])
    )
    rules = {"queue": False, "measures": measures, **rules}
    found = list(slow_planning.plans(network, [k] if k else range(1, 5), **rules))
    if "," not in objective:
        ranked = slow_planning.ranking(found, objective)[: 1 + rules.get("alternatives", 0)]
        return [(value,) for value, *_ in ranked], found
    points = {
        tuple(round(float(each[n][0]), 8) for n in objective.split(",")) for *_, each in found
    }
    beaten = {p for p, q in itertools.permutations(points, 2) if np.all(np.less_equal(q, p))}
    return sorted(points - beaten), found


def variants(name, network, base, found):
    """The question with one more rule, from the loosest limit to the tightest."""
    limits, metric = base.get("limits", {}), name.removeprefix("intact ")
    if metric in METRICS:
        values = np.unique(np.concatenate([each[metric] for *_, each in found]).round(9))
        for limit in np.quantile(values, [1, 0.7, 0.3, 0.1, 0], method="lower").tolist():
            yield base | {
                "limits": limits | {metric: limit + 1e-7},
                "intact": [metric] * (metric != name),
            }
    else:
        yield from (
            base | rule
            for rule in {
                "max-switches": [{"max_switches": most} for most in (4, 3, 2)],
                "nearest": [{"assign": "nearest"}],
                "capacity": [{"queue": True, "scale": scale} for scale in (1, 1.5, 2.2)],
                "survive": [{"survive": 1, "max_switches": most} for most in (4, 3)],
                "keep": [{"keep": [site]} for site in network.sites.tolist()],
                "pairs": [{"barred": barred(network, seed)} for seed in range(4)],
                "apart": [{"limits": limits | {"apart": 1}}],
            }[name]
        )


def answer(network, k, objective, rules):
    options = {key: rules[key] for key in rules.keys() - {"queue", "limits", "intact", "barred"}}
    network = allowing(network, rules.get("barred", ()))
    for name, limit in rules.get("limits", {}).items():
        key = "require_intact" if name in rules.get("intact", ()) else "require"
        options.setdefault(key, []).extend([(name, "<=", limit)] * (name != "apart"))
    if "," in objective:
        found = ctrlplace.tradeoff(network, k, objective, **options)
        assert found.complete
        return sorted(
            tuple(round(x, 8) for x in p.values.values()) for p in found.frontier
        ), found.choice
    ask = functools.partial(ctrlplace.place, k=k) if k else ctrlplace.size
    plan = ask(network, objective=OWN.get(objective, objective), **options)
    assert plan.status == "optimal" and plan.verdict["kept"]
    return [(each.value,) for each in (plan.objective, *plan.alternatives)], plan


def test_each_route_has_a_question_that_takes_it():
    elsewhere = {"scenarios", "attacks"}  # in `cluster/` and test_pieces.py
    assert {route.name for route in ROUTES} - set(QUESTIONS) == elsewhere
    for name, (k, objective, rules) in QUESTIONS.items():
        plan = answer(network_of(3, rules.get("queue", False)), k, objective, rules)[1]
        assert plan.route[0] == name.split()[-1]


def check(route, rule, monkeypatch, seeds=range(30)):
    """On a network where the rule leaves a plan and, if any is found, changes the answer."""
    k, objective, base = QUESTIONS[route]
    base = base | ({"queue": True} if "response" in rule else {})
    posed = []
    for seed in seeds:
        network = network_of(seed, base.get("queue", False))
        free, found = best(network, k, objective, base)
        for rules in variants(rule, network, base, found) if found else ():
            network = network_of(seed, rules.get("queue", False))
            if truth := best(network, k, objective, rules)[0]:
                posed.append((truth != free, network, rules, truth))
        if any(binds for binds, *_ in posed) or (posed and seed >= seeds[3]):
            break
    binds, network, rules, truth = max(posed, key=lambda each: each[0])
    with monkeypatch.context() as patch:
        patch.setattr("ctrlplace.model.rules.KINDS", [*KINDS, *[Apart] * (rule == "apart")])
        values = answer(network, k, objective, rules)[0]
    assert np.array(values) == pytest.approx(np.array(truth), abs=1e-7), rule
    return binds


@pytest.mark.parametrize("route", QUESTIONS)
def test_every_rule_holds_on_every_route(route, monkeypatch):
    assert sum(check(route, rule, monkeypatch) for rule in RULES) >= len(RULES) // 3
