"""How the switches are shared out."""

import numpy as np

from ctrlplace.metrics.assignment import Placement, loads
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.site_table import SiteTable
from ctrlplace.runtime.arrays import Floats, Ints, blocks
from ctrlplace.runtime.budget import Budget
from ctrlplace.units import same


def imbalance(context: Context, placement: Placement) -> float:
    totals = loads(placement, context.weights)
    return 0.0 if same(totals.min(), totals.max()) else float(np.ptp(totals))


def _jain(totals: Floats) -> Floats:
    """(sum x)^2 / (k sum x^2), along the last axis: 1 where all are equal, and 1 / k at worst."""
    index = totals.sum(axis=-1) ** 2 / (totals.shape[-1] * (totals**2).sum(axis=-1))
    return np.asarray(np.minimum(index, 1.0))


def _fairnesses(sites: SiteTable, batch: Ints, _: Budget) -> Floats:
    values, weights = np.empty(len(batch)), sites.context.weights
    for part in blocks(len(batch), batch.shape[1] * len(weights)):
        lot = np.sort(batch[part])
        values[part] = _jain((sites.owners(lot)[:, None] == lot[..., None]) @ weights)
    return values


FAIRNESS = Definition(
    lambda context, placement: float(_jain(loads(placement, context.weights))),
    assignment="matters",
    in_bulk=_fairnesses,
)
IMBALANCE = Definition(imbalance, assignment="matters")
MAX_LOAD = Definition(
    lambda context, placement: loads(placement, context.weights).max(),
    assignment="matters",
    in_cases=lambda outcomes: outcomes.total(outcomes.context.weights).max(axis=1),
    monotone="if-idle",
)
