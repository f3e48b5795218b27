"""How far all rates can grow before a plan breaks its promise."""

import math

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.model.rules import Rules


def growth(context: Context, rules: Rules, placement: Placement) -> float:
    """The greatest factor on every rate that keeps the limits on response, with the same homes."""
    return min(_growth(*case) for case in rules.cases(context, placement))


def _growth(outcomes: Outcomes, rules: Rules) -> float:
    context, loads = outcomes.context, outcomes.loads
    if not loads.any():
        return math.inf
    capacity = queue.capacities(context, outcomes.homes.placement)
    trips, wait = queue.trips(context.settings), queue.wait_factor(context.settings)
    caps = capacity - wait / np.maximum(
        rules.most("max-response") - trips * outcomes.farthest, 1e-100
    )
    low, high = 1.0, max(1.0, float((caps[loads > 0] / loads[loads > 0]).min()))
    if (total := rules.most("avg-response") * len(context.rates)) == math.inf:
        return high
    delay = trips * outcomes.total_latency(np.ones(len(context.rates)))
    for _ in range(50):
        middle = (low + high) / 2
        waits = outcomes.sizes * queue.waits(context.settings, capacity, middle * loads)
        low, high = (middle, high) if (delay + waits).sum(axis=1).max() <= total else (low, middle)
    return low
