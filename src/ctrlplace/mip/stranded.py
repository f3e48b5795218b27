"""`stranded` as rows on the open sites.

missed(p) + sum over the sites c in p of open(c) >= 1                  for each piece p
sum over the pieces p of a case of switches(p) * missed(p) <= stranded     for each case
"""

import math

import numpy as np

from ctrlplace.metrics.stranded import Pieces, list_pieces
from ctrlplace.metrics.table import METRICS
from ctrlplace.mip.program import Linear, Mip, linear
from ctrlplace.mip.siting import Siting
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.units import TOLERANCE, loose


def add_stranded(mip: Mip, opened: Ints, pieces: Pieces, limit: float) -> Linear:
    """A variable that is at least `stranded`, and at most `limit`."""
    if pieces.unit != 1:
        return _add_expectation(mip, opened, pieces, limit)
    most = math.floor(min(limit, pieces.total.max(initial=0)) + TOLERANCE)
    value = mip.variables(1, upper=most, integer=True)
    missed = _missed(mip, opened, pieces, most)
    if most:
        cases = np.arange(len(pieces.total))
        case = np.repeat(cases, np.diff(pieces.first))
        lost = (case, missed[pieces.piece], pieces.switches[pieces.piece] * 1.0)
        mip.sums(len(cases), lost, (cases, value, -1.0), upper=0)
    return linear(value)


def _add_expectation(mip: Mip, opened: Ints, pieces: Pieces, limit: float) -> Linear:
    shares, limit = pieces.switches * pieces.unit, limit * (1 + TOLERANCE)
    missed = _missed(mip, opened, pieces, limit / pieces.unit)
    if limit < math.inf:
        mip.row(linear(missed, shares * (shares <= limit)), upper=limit)
    return linear(missed, shares)


def _missed(mip: Mip, opened: Ints, pieces: Pieces, most: float) -> Ints:
    missed = mip.variables(len(pieces.holds), upper=pieces.switches <= most)
    piece, site = np.nonzero(pieces.holds)
    mip.sums(
        len(missed), (np.arange(len(missed)), missed, 1.0), (piece, opened[site], 1.0), lower=1
    )
    return missed


def limit_stranded(model: Siting, limit: float = math.inf, budget: Budget | None = None) -> Linear:
    """Hold `stranded` to `limit`, and return it: of the known attacks, if all are too many."""
    context, failures = model.context, model.context.settings.failures
    fewest = model.k or 1
    if model.k is None and loose(limit) < len(context.network.switches) - failures:
        fewest = failures + 1  # any fewer can all fail at once
        model.mip.row(model.count, lower=fewest)
    pieces = list_pieces(context, model.candidates, fewest, budget or Budget())
    if pieces is None:
        return model.add_witnessed(METRICS["stranded"].witnesses(context), loose(limit))
    return add_stranded(model.mip, model.open, pieces, limit)
