"""Response times, with each controller an M/M/1 queue.

response(v) = trips * cl(v) + 1000 q / (capacity - load)      in ms, with rates per second

In a cluster, the wait for the commits comes on top.
"""

import math

import numpy as np

from ctrlplace.metrics.assignment import Placement, control_latency, loads
from ctrlplace.metrics.cases import Homes, Outcomes, mean
from ctrlplace.metrics.consensus import commit_waits, own_waits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.settings import Settings
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import TOLERANCE, loose

STABLE = 1 - 1.001 * TOLERANCE
"""Solvers fill at most this share of a capacity, since a load that equals it is an overload."""


def trips(settings: Settings) -> int:
    """How often a request crosses the path between its switch and the controller."""
    return 1 if settings.one_way else 2


def wait_factor(settings: Settings) -> float:
    """`1000 q`: the time in a queue, in ms, is this over the spare capacity."""
    percentile = settings.percentile
    return 1000.0 * (1.0 if percentile is None else -math.log1p(-percentile / 100))


def capacities(context: Context, placement: Placement) -> Floats:
    """What each controller can serve."""
    if (servers := placement.servers) is None:
        return context.capacities[placement.controllers]
    return context.server_capacities(placement.controllers)[np.arange(len(servers)), servers]


def utilisation(capacity: Floats, load: Floats) -> Floats:
    """The share in use. It is 1 or more under overload, as where the load equals the capacity."""
    share = load / capacity
    return np.where(share < 1 - TOLERANCE, share, np.maximum(share, 1.0))


def utilisations(context: Context, placement: Placement) -> Floats:
    return utilisation(capacities(context, placement), loads(placement, context.rates))


def waits(settings: Settings, capacity: Floats, load: Floats) -> Floats:
    """The time in each queue: infinite under overload."""
    stable = load < capacity * (1 - TOLERANCE)
    return np.where(stable, wait_factor(settings) / np.where(stable, capacity - load, 1.0), np.inf)


def responses(context: Context, placement: Placement) -> Floats:
    """Each switch's response time: infinite at an overloaded controller."""
    load = loads(placement, context.rates)
    times = waits(context.settings, capacities(context, placement), load)
    return (times + own_waits(context, placement))[placement.domain] + trips(
        context.settings
    ) * control_latency(context, placement)


def avg_response(context: Context, placement: Placement) -> float:
    if context.settings.consensus:
        return float(_avg_response_in(Homes(context, placement).intact())[0])
    return float(responses(context, placement).mean())


def max_response(context: Context, placement: Placement) -> float:
    return float(responses(context, placement).max())


def inside(limit: float) -> float:
    """What a solver aims at: within the tolerance of `limit`, with room for its own rounding."""
    return (limit + float(loose(limit))) / 2


def load_limits(capacity: Floats, delay: Floats, wait: float, limit: float) -> Floats:
    """The most load at which a switch `delay` away is answered within `limit`; negative if none."""
    left = np.maximum(inside(limit) - delay, 1e-100)
    return np.minimum(capacity - wait / left, capacity * STABLE)


def rate_grain(rates: Floats) -> float:
    """A number of which every load is a multiple, or 0 where none is known."""
    positive = rates[rates > 0]
    if not len(positive) or positive.min() == positive.max():
        return float(positive.max(initial=0.0))
    for scale in (1, 1000):
        scaled = positive * scale
        if scaled.max() < 1e15 and (abs(scaled - scaled.round()) <= 1e-15 * scaled).all():
            return float(np.gcd.reduce(scaled.round().astype(np.int64))) / scale
    return 0.0


def reachable_loads(caps: Floats, grain: float) -> Floats:
    """Caps rounded down to loads that can occur. This tightens every bound, and blunts rounding."""
    return np.floor(caps / grain * (1 + 1e-13)) * grain * (1 + 1e-13) if grain else caps


def responses_in(outcomes: Outcomes, capacity: Floats) -> tuple[Floats, Floats]:
    """By case and controller: its switches' worst response, and the sum of their responses."""
    settings, sizes = outcomes.context.settings, outcomes.sizes
    wait = np.where(sizes > 0, waits(settings, capacity, outcomes.loads), 0.0)
    delay = outcomes.total_latency(np.ones(len(outcomes.context.rates)))
    each, shared = commit_waits(outcomes)
    worst = trips(settings) * outcomes.farthest + wait + each * (sizes > 0)
    return worst, trips(settings) * delay + sizes * (wait + shared)


def _responses_in(outcomes: Outcomes) -> tuple[Floats, Floats]:
    return responses_in(outcomes, capacities(outcomes.context, outcomes.homes.placement))


def _avg_response_in(outcomes: Outcomes) -> Floats:
    return mean(_responses_in(outcomes)[1], outcomes.sizes)


def utilisations_in(outcomes: Outcomes) -> Floats:
    """By case and controller."""
    return utilisation(capacities(outcomes.context, outcomes.homes.placement), outcomes.loads)


AVG_RESPONSE = Definition(
    avg_response,
    assignment="matters",
    in_cases=_avg_response_in,
    monotone="if-idle",
    needs="queue",
)
MAX_RESPONSE = Definition(
    max_response,
    assignment="matters",
    in_cases=lambda outcomes: _responses_in(outcomes)[0].max(axis=1),
    monotone="if-idle",
    needs="queue",
)
