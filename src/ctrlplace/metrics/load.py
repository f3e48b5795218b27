"""How the switches are shared out."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, loads
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.units import same


def imbalance(scenario: Scenario, placement: Placement) -> float:
    totals = loads(placement, scenario.weights)
    return 0.0 if same(totals.min(), totals.max()) else float(np.ptp(totals))


IMBALANCE = Definition(imbalance, assignment="matters")
MAX_LOAD = Definition(
    lambda scenario, placement: loads(placement, scenario.weights).max(),
    assignment="matters",
    in_cases=lambda outcomes: outcomes.total(outcomes.scenario.weights).max(axis=1),
    monotone="if-idle",
)
