"""The latency between controllers."""

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context, known_between
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.nearby import diameter
from ctrlplace.runtime.arrays import Floats


def inter_latency(context: Context, placement: Placement) -> float:
    if context.matrix_free(placement.controllers):
        return diameter(context.network, placement.controllers)
    return float(known_between(context, placement.controllers).max())


def avg_inter_latency(context: Context, placement: Placement) -> float:
    k = len(placement.controllers)
    return float(known_between(context, placement.controllers).sum() / max(1, k * (k - 1)))


def _inter_latency_in(outcomes: Outcomes) -> Floats:
    return np.array([between.max(initial=0.0) for between in outcomes.between()])


INTER_LATENCY = Definition(inter_latency, assignment="ignored", in_cases=_inter_latency_in)
AVG_INTER_LATENCY = Definition(avg_inter_latency, assignment="ignored")
INTER_RTT = Definition(
    lambda context, placement: 2 * inter_latency(context, placement),
    assignment="ignored",
    in_cases=lambda outcomes: 2 * _inter_latency_in(outcomes),
)
