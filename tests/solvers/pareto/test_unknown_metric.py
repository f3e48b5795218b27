"""A metric that the solver has no code for, of either sign, in every role."""

import functools

import numpy as np
import pytest

from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.metric import Definition, Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.constraints.requirement import Requirement
from ctrlplace.model.problem import Problem
from ctrlplace.solvers.pareto import enumeration, single
from ctrlplace.solvers.pareto import solve as pareto
from ctrlplace.solvers.pareto.space import Space
from tests.support.networks import random_network
from tests.support.slow_frontier import every_value, unbeaten

AVERAGE = METRICS["avg-latency"]


def wavy(shift, _context, placement):
    return shift + np.sin(placement.controllers @ placement.controllers).round(2)


def unknown(seed):
    definition = Definition(functools.partial(wavy, 5 * (seed % 3 - 1)), assignment="ignored")
    return Metric("wavy", "", "number", seed % 2 == 1, lambda: definition)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_exact_as_objective_rule_and_criterion(seed, monkeypatch):
    if seed > 5:  # as if large: a search comes first
        monkeypatch.setattr(pareto, "_TINY", 0)
        monkeypatch.setattr(single, "_AT_ONCE", 0)
        monkeypatch.setattr(single, "_PATIENCE", 2)
    asked, metric = ask(random_network(seed, 8), {}), unknown(seed)
    context, free, budget = asked.context, asked.rules, asked.budget
    values = np.array(list(every_value(context, free, 3, [metric]).values()))
    rule = Requirement(metric, metric.sign * np.quantile(values, 0.2))
    for objective, rules in (
        (metric, free),
        (AVERAGE, free.plus(rule)),
    ):
        truth = every_value(context, rules, 3, [objective])
        found = single.solve(Problem(context, rules, 3, objective), budget)
        mine = truth[tuple(found.placement.controllers.tolist())]
        assert [objective.sign * found.bound] == pytest.approx(mine) == min(truth.values())
    criteria = [AVERAGE, metric][:: 1 if seed % 4 else -1]
    space = Space(context, free, 3, criteria, budget)
    found = pareto.find_frontier(space, budget, 0, method="auto", worst=False, scheduler=None)
    assert found.complete
    truth = unbeaten(every_value(context, free, 3, criteria).values())
    assert np.allclose(sorted(found.front.values.round(7).tolist()), truth)


def test_a_search_claims_no_bound_for_it(monkeypatch):
    monkeypatch.setattr(single, "_AT_ONCE", 0)
    monkeypatch.setattr(single, "_PATIENCE", 2)
    monkeypatch.setattr(enumeration, "MOST_PRUNING", 0)
    asked, metric = ask(random_network(0, 12), {}), unknown(0)
    found = single.solve(Problem(asked.context, asked.rules, 3, metric), asked.budget)
    assert found.bound == -np.inf
    assert metric(asked.context, found.placement) < -5.9


def test_an_enumeration_that_a_sample_spoke_against_is_tried_after_the_search(monkeypatch):
    def sampled(space, front, budget, *, most_steps=np.inf, **rest):
        if most_steps < np.inf:
            return front, False, None
        return enumerate_all(space, front, budget, **rest)

    enumerate_all = enumeration.enumerate_all
    monkeypatch.setattr(enumeration, "enumerate_all", sampled)
    monkeypatch.setattr(enumeration, "STEPS_A_SECOND", 1e3)
    asked = ask(random_network(0, 12), {})
    space = Space(asked.context, asked.rules, 3, [AVERAGE, METRICS["imbalance"]], asked.budget)
    found = pareto.find_frontier(space, asked.budget, 0, method="auto", worst=False, scheduler=None)
    assert (found.complete, found.method) == (True, "enumerate")
