"""A limit on `fairness` as rows. With the loads x, their total T and their mean T / k:

    fairness >= f       where       sum over c of x(c)^2 <= T^2 / (k f)

Each square is held above the lines through two of its points, a and b:

    square(c) >= (a + b) x(c) - a b open(c)

For counts, a and b are neighbours, and the rows are exact if all are listed. For rates, a = b, and
the tangents let some plans pass that the check then refuses.
"""

import math

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.mip.program import linear
from ctrlplace.mip.siting import Siting
from ctrlplace.units import TOLERANCE

_MOST_LINES = 48


def _most_squares(total: float, limit: float, k: int) -> float:
    return total**2 / max(1.0, k * limit * (1 - 2 * TOLERANCE))


def fair_range(context: Context, limit: float, k: int) -> tuple[float, float]:
    """The least and the most weight that this `fairness` leaves any one controller."""
    total = float(context.weights.sum())
    reach = math.sqrt(max(0.0, _most_squares(total, limit, k) - total**2 / k) * (k - 1) / k)
    least, most = max(0.0, total / k - reach), total / k + reach
    if context.settings.weighted:
        return least, most
    if _most_squares(total, limit, k) < least_squares(int(total), k) + 2:  # only the even split
        return total // k, -(-total // k)
    return math.ceil(least - 1e-9), math.floor(most + 1e-9)


def least_squares(switches: int, k: int) -> int:
    """The sum of the squares of the counts, where they are as even as they can be."""
    each, over = divmod(switches, k)
    return k * each**2 + over * (2 * each + 1)


def limit_fairness(model: Siting, limit: float) -> None:
    if model.k is None:  # these rows need the mean load
        return
    context, mip, sites = model.context, model.mip, np.arange(len(model.open))
    unit = context.weights.max()
    weights, (least, most) = context.weights / unit, fair_range(context, limit, model.k)
    loads, squares = (mip.variables(len(sites), upper=np.inf) for _ in range(2))
    served = (model.site, model.assign, weights[model.switch])
    mip.sums(len(sites), served, (sites, loads, -1.0), lower=0, upper=0)
    mip.each((loads, 1.0), (model.open, -least / unit), lower=0)
    mip.each((loads, 1.0), (model.open, -most / unit), upper=0)
    points, step = np.linspace(least, most, _MOST_LINES) / unit, not context.settings.weighted
    for a in np.unique(np.floor(points) if step else points).tolist():
        mip.each((squares, 1.0), (loads, -2 * a - step), (model.open, a * (a + step)), lower=0)
    mip.row(linear(squares), upper=_most_squares(weights.sum(), limit, model.k))
