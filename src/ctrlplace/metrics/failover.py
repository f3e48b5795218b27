"""Latency and balance after controllers fail. The nodes and links stay up."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.failures import MOST_STEPS, cases_of, failing, too_many_cases
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.matrix import Matrix
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import kernel
from ctrlplace.units import TOLERANCE


def failures_among(context: Context, k: int) -> int:
    """How many of `k` controllers may fail at once. One always survives."""
    asked = context.settings.controller_failures
    return k - 1 if asked == "all" else min(asked, k - 1)


def _losing(context: Context, gone: Ints) -> str:
    opening = ("", "the controller at ", "the controllers at ")[min(len(gone), 2)]
    return opening + failing(context.network, gone)


def failover_latencies(latency: Floats, failures: int) -> Floats:
    """Each switch's latency once its nearest `failures` are gone. Controllers lie on axis -2."""
    return np.partition(latency, failures, axis=-2)[..., failures, :]


def failover_latency(context: Context, placement: Placement) -> float | None:
    """Borcoci et al., formula (3)."""
    k = len(placement.controllers)
    if k < 2:
        return None
    latency = context.latency(placement.controllers)
    return float(failover_latencies(latency, failures_among(context, k)).max())


def failover_latency_cause(context: Context, placement: Placement) -> str | None:
    network, controllers = context.network, placement.controllers
    if len(controllers) < 2:
        return None
    latency = context.latency(controllers)
    after = failover_latencies(latency, failures_among(context, len(controllers)))
    switch = int(after.argmax())
    gone = latency[:, switch] < after[switch] - TOLERANCE
    heir = controllers[np.argmax(~gone & (latency[:, switch] <= after[switch] + TOLERANCE))]
    return (
        f"{_losing(context, controllers[gone])}, and {network.label(network.switches[switch])} "
        f"is served from {network.label(heir)}"
    )


def imbalance_steps(context: Context, k: int) -> float:
    """The work of one `failover-imbalance`, or a refusal where that is too much."""
    failures, switches = failures_among(context, k), len(context.network.switches)
    steps = switches * (k + cases_of(k, failures) * (1 + failures))
    if steps > MOST_STEPS:
        asked = context.settings.controller_failures
        raise too_many_cases("failover-imbalance", "--controller-failures", asked)
    return float(steps)


def _worst_imbalance(context: Context, controllers: Ints) -> tuple[float, Bools]:
    k = len(controllers)
    imbalance_steps(context, k)
    value, gone = np.empty(1), np.zeros(k, bool)
    fill_failover_imbalances(
        context.latency(controllers),
        context.switch_position[controllers],
        context.weights,
        np.arange(k).reshape(1, k),
        failures_among(context, k),
        value,
        gone,
    )
    return float(value[0]), gone


def failover_imbalance(context: Context, placement: Placement) -> float | None:
    """Borcoci et al., formula (5)."""
    controllers = placement.controllers
    return None if len(controllers) < 2 else _worst_imbalance(context, controllers)[0]


def failover_imbalance_cause(context: Context, placement: Placement) -> str | None:
    controllers = placement.controllers
    if len(controllers) < 2:
        return None
    return _losing(context, controllers[_worst_imbalance(context, controllers)[1]])


@kernel
def fill_failover_imbalances(
    latency: Floats, host: Ints, weights: Floats, batch: Ints, most: int, out: Floats, gone: Bools
) -> None:
    """The value for each row of `batch`, which holds ascending rows of `latency`.

    `host` is each site's own switch, or -1. `gone` marks the last placement's worst case.
    """
    k, switches = batch.shape[1], len(weights)
    owner, loads = np.empty(switches, np.int64), np.empty(k)
    failed, down = np.empty(k + 1, np.int64), np.zeros(k, np.bool_)
    for row in range(len(batch)):
        sites, worst, size = batch[row], -1.0, 0
        while size <= most:
            for slot in range(k):
                loads[slot], down[slot] = 0.0, False
            for i in range(size):
                down[failed[i]] = True
            for v in range(switches):
                if size and not down[owner[v]]:
                    loads[owner[v]] += weights[v]
                    continue
                least, heir = np.inf, 0
                for slot in range(k):
                    if not down[slot]:
                        least = min(least, latency[sites[slot], v])
                for slot in range(k - 1, -1, -1):
                    if not down[slot] and latency[sites[slot], v] <= least + TOLERANCE:
                        heir = slot
                    if not down[slot] and host[sites[slot]] == v:
                        heir = slot
                        break
                loads[heir] += weights[v]
                if size == 0:
                    owner[v] = heir
            low, high = np.inf, 0.0
            for slot in range(k):
                if not down[slot]:
                    low, high = min(low, loads[slot]), max(high, loads[slot])
            if high - low > worst:
                worst = high - low
                for slot in range(k):
                    gone[slot] = down[slot]
            # The next case of this size or, after the last, the first with one failure more.
            at = size - 1
            while at >= 0 and failed[at] == k - size + at:
                at -= 1
            following = failed[at] + 1 if at >= 0 else 0
            if at < 0:
                at, size = 0, size + 1
            for i in range(at, size):
                failed[i] = following + i - at
        out[row] = worst


def _need_every_pair(context: Context) -> None:
    if isinstance(matrix := context.network.matrix, Matrix) and matrix.has_gaps:
        raise InputError(
            "the failover metrics send each switch to the nearest site, and the matrix has empty "
            "cells. Use --survive 1 with a limit on max-latency."
        )


FAILOVER_LATENCY = Definition(
    failover_latency,
    assignment="ignored",
    options=("controller_failures",),
    check=_need_every_pair,
    cause=failover_latency_cause,
)
FAILOVER_IMBALANCE = Definition(
    failover_imbalance,
    assignment="ignored",
    options=("controller_failures",),
    check=_need_every_pair,
    cause=failover_imbalance_cause,
)
