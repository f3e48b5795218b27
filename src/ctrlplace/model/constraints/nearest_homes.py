"""With `--homes`, downtime depends on the homes. A solver then takes the nearest."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, homes_of, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.model.constraints.base import Constraint, measure


def _elsewhere(context: Context, placement: Placement) -> float:
    closest = homes_of(context, nearest(context, placement.controllers))
    return float(np.any(homes_of(context, placement) != closest, axis=0).sum())


class _NearestHomes(Constraint):
    def __str__(self) -> str:
        return "each switch's nearest homes"


NEAREST_HOMES = _NearestHomes(
    measure("nearest-homes", "count", Definition(_elsewhere, assignment="matters")), 0
)
