"""The latency from the switches to their controllers."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, control_latency
from ctrlplace.metrics.cases import Outcomes, mean
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.runtime.arrays import Bools, Floats
from ctrlplace.units import loose


def avg_latency(context: Context, placement: Placement) -> float:
    weights = context.weights
    return float((control_latency(context, placement) * weights).sum() / weights.sum())


def max_latency(context: Context, placement: Placement) -> float:
    return float(control_latency(context, placement).max())


def covered(context: Context, latency: Floats) -> Bools:
    """Which latencies lie within the radius of `coverage`."""
    assert context.settings.within is not None
    return np.asarray(latency <= loose(context.settings.within))


def coverage(context: Context, placement: Placement) -> float:
    return float(covered(context, control_latency(context, placement)).mean())


def _avg_latency_in(outcomes: Outcomes) -> Floats:
    weights = outcomes.context.weights
    return mean(outcomes.total_latency(weights), outcomes.total(weights))


AVG_LATENCY = Definition(
    avg_latency, assignment="nearest-best", in_cases=_avg_latency_in, monotone="always"
)
MAX_LATENCY = Definition(
    max_latency,
    assignment="nearest-best",
    in_cases=lambda outcomes: outcomes.farthest.max(axis=1),
    monotone="always",
)
COVERAGE = Definition(
    coverage, assignment="nearest-best", monotone="always", needs="within", options=("within",)
)
