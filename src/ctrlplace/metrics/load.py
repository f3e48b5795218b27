"""How the switches are shared out."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, loads
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.units import same


def imbalance(context: Context, placement: Placement) -> float:
    totals = loads(placement, context.weights)
    return 0.0 if same(totals.min(), totals.max()) else float(np.ptp(totals))


IMBALANCE = Definition(imbalance, assignment="matters")
MAX_LOAD = Definition(
    lambda context, placement: loads(placement, context.weights).max(),
    assignment="matters",
    in_cases=lambda outcomes: outcomes.total(outcomes.context.weights).max(axis=1),
    monotone="if-idle",
)
