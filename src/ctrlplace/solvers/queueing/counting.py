"""The bounds that counting gives. They take no search, so every answer has them at any time limit.

A *demand* asks each switch's weight of the controllers in its reach, once or several times, and a
site can meet only so much of it. So the controllers' sizes add up to the whole demand; and each
switch costs at least its share of the site in its reach that is cheapest for its size.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.latency import covered
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.price import shares
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats
from ctrlplace.runtime.budget import whole_bound
from ctrlplace.units import loose

_SURE = 1 - 1e-12


class _Demand(NamedTuple):
    reach: Bools
    weight: Floats
    size: Floats
    """By site and kind of server."""
    spare: int = 0
    """So many of the largest controllers may fail."""
    left_out: int = 0
    """So many switches may go without."""


def covers(instance: Instance) -> Iterator[tuple[Bools, int]]:
    """Tables of sites by switches, and how many of its sites each switch has open."""
    context, rules = instance.context, instance.rules
    yield instance.usable, 1
    if instance.survive:
        yield instance.in_failure.usable, 1 + rules.survives.controllers
    if (limit := rules.limit("failover-latency")) is not None:
        times = 2 if context.settings.controller_failures else 1
        yield context.latency(rules.candidates) <= loose(limit), times


def _demands(instance: Instance, capacity: Floats) -> Iterator[_Demand]:
    rules, ones = instance.rules, np.ones(len(instance.rates))
    for reach, times in covers(instance):
        yield _Demand(reach, times * ones, 1.0 * np.count_nonzero(reach, axis=1)[:, None])
    if (share := rules.limit("coverage")) is not None:
        reach = covered(instance.context, instance.latency)
        left_out = math.floor(loose(len(ones) * (1 - share)) + 1e-6 * len(ones))
        yield _Demand(reach, ones, 1.0 * np.count_nonzero(reach, axis=1)[:, None], 0, left_out)
    reach = (instance.in_failure if instance.survive else instance).usable
    within = np.concatenate([reach[block] @ instance.rates for block in instance.blocks()])
    size = np.minimum(np.minimum(within, instance.most_loads)[:, None], capacity)
    yield _Demand(reach, instance.rates, size, rules.survives.controllers)


def _by_switches(demand: _Demand, cost: Floats) -> float:
    """The sum of the switches' shares."""
    ratio = np.where(demand.size > 0, cost / np.maximum(demand.size, 1e-200), np.inf).min(axis=1)
    table = np.broadcast_to(ratio[:, None], demand.reach.shape)
    each = table.min(axis=0, where=demand.reach, initial=np.inf)
    paid = np.where(demand.weight > 0, each, 0.0) * demand.weight
    return float(np.sort(paid)[: max(0, len(paid) - demand.left_out)].sum()) * _SURE


def _need(demand: _Demand) -> float:
    return float(demand.weight[demand.left_out :].sum()) * _SURE


def counting_bound(instance: Instance) -> float:
    """On the number of controllers. Infinite where nothing suffices."""
    low: float = instance.rules.fewest(instance.context)
    for demand in _demands(instance, np.full((1, 1), np.inf)):
        if need := _need(demand):
            sizes = np.sort(demand.size[:, 0])[::-1][demand.spare :]
            by_sites = int(np.searchsorted(np.cumsum(sizes), need)) + 1 + demand.spare
            low = max(low, by_sites, whole_bound(_by_switches(demand, np.ones((1, 1)))))
    return low if low <= instance.site_count else math.inf


def counting_floor(instance: Instance, objective: Metric, count: int) -> float:
    """On a sum over the controllers, of which there are at least `count`."""
    context, nodes, fixed = instance.context, instance.rules.candidates, instance.fixed
    cost, capacity = shares(objective, context, nodes), np.full((1, 1), np.inf)
    if context.has_queue:
        capacity = context.server_capacities(nodes)
    least = cost.min(axis=1)
    floor = least[fixed].sum() + np.sort(least[~fixed])[: max(0, count - fixed.sum())].sum()
    for demand in _demands(instance, capacity):
        size = demand.size.max(axis=1)
        ratio = (cost / np.maximum(demand.size, 1e-200)).min(axis=1)[size > 0]
        order = np.argsort(ratio)
        size = size[size > 0][order]
        taken = (_need(demand) - np.cumsum(size) + size).clip(0, size)
        floor = max(floor, taken @ ratio[order], _by_switches(demand, cost))
    return float(floor)
