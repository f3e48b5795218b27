"""The slow metrics keep the time limit, and lose nothing by pausing."""

import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics import attack, detour, disjoint, stranded
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.paths import OutOfTimeError
from tests.support.networks import random_network

SLOW = pytest.mark.parametrize("name", ["detour-latency", "stranded", "disjoint-paths"])


def shorten_turns(monkeypatch):
    for module in (attack, detour, disjoint):
        monkeypatch.setattr(module, "STEPS_A_TURN", 1)


def value(name, context, *sites):
    return METRICS[name](context, nearest(context, np.array(sites)))


@SLOW
def test_past_the_deadline_only_quick_and_known_values_are_given(name, monkeypatch):
    network = random_network(3, 14)
    late, context = Context(network), Context(network)
    late.deadline = -math.inf
    quick = value(name, late, 0, 1, 2)
    shorten_turns(monkeypatch)
    assert value(name, context, 0, 1, 2) == quick
    context.deadline = -math.inf
    assert value(name, context.afresh(), 0, 1, 2) == quick
    with pytest.raises(OutOfTimeError, match=f"while measuring {name}. Raise --time-limit"):
        value(name, context, 3, 4, 5)


@SLOW
def test_a_frontier_keeps_its_points_when_a_metric_gives_up(name, monkeypatch):
    shorten_turns(monkeypatch)
    monkeypatch.setattr(stranded, "_MOST_LISTING_STEPS", 0)
    monkeypatch.setattr("ctrlplace.solvers.pareto.columns._MOST_FLOW_STEPS", 0)
    looks = iter(range({"detour-latency": 900, "stranded": 40, "disjoint-paths": 90}[name]))
    clock = type("Clock", (), {"now": lambda: -next(looks, -math.inf)})
    monkeypatch.setattr("ctrlplace.metrics.deadline.CLOCK", clock)
    result = ctrlplace.tradeoff(random_network(3, 14), 3, ["avg-latency", name])
    assert (result.complete, result.stopped) == (False, "time-limit")
    assert name in result.choice.metrics
