"""How far all rates can grow before a plan breaks its promise."""

import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes, mean
from ctrlplace.metrics.consensus import commit_waits
from ctrlplace.metrics.context import Context
from ctrlplace.model.rules import Rules


def growth(context: Context, rules: Rules, placement: Placement) -> float:
    """The greatest factor on every rate that keeps the limits on response, with the same homes."""
    return min(_growth(*case) for case in rules.cases(context, placement))


def _growth(outcomes: Outcomes, rules: Rules) -> float:
    context, loads = outcomes.context, outcomes.loads
    if not loads.any():
        return math.inf
    each, shared = commit_waits(outcomes)
    capacity = queue.capacities(context, outcomes.homes.placement)
    trips, wait = queue.trips(context.settings), queue.wait_factor(context.settings)
    caps = capacity - wait / np.maximum(
        rules.most("max-response") - trips * outcomes.farthest - each, 1e-100
    )
    low, high = 1.0, max(1.0, float((caps[loads > 0] / loads[loads > 0]).min()))
    if (limit := rules.most("avg-response")) == math.inf:
        return high
    delay = trips * outcomes.total_latency(np.ones(len(context.rates))) + outcomes.sizes * shared
    for _ in range(50):
        middle = (low + high) / 2
        waits = outcomes.sizes * queue.waits(context.settings, capacity, middle * loads)
        low, high = (
            (middle, high) if mean(delay + waits, outcomes.sizes).max() <= limit else (low, middle)
        )
    return low
