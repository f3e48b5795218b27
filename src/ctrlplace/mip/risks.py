"""The metrics of the listed risks as rows on the open sites."""

import math
from collections.abc import Iterable

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.risk_cases import cases_in
from ctrlplace.metrics.risk_latency import reach_after
from ctrlplace.metrics.risk_stranded import risk_pieces
from ctrlplace.mip.program import Linear, Mip
from ctrlplace.mip.stranded import add_stranded
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import loose

_MOST_STEPS, _MOST_COMPARED, _MOST_KEPT = 4e7, 4_000, 2e6


def add_risk_rows(
    name: str,
    mip: Mip,
    opened: Ints,
    context: Context,
    candidates: Ints,
    fewest: int,
    limit: float = math.inf,
) -> Linear | None:
    """Hold a metric to `limit`, unless that takes too many rows. A count is also returned."""
    if name == "risk-latency":
        _limit_latency(mip, opened, context, candidates, fewest, limit)
        return None
    pieces = risk_pieces(context, name, candidates, fewest)
    return None if pieces is None else add_stranded(mip, opened, pieces, limit)


def _limit_latency(
    mip: Mip, opened: Ints, context: Context, candidates: Ints, fewest: int, limit: float
) -> None:
    """After each case, a switch that reaches any controller has one within `limit`."""
    near, piece, pieces = _kept_covers(context, candidates, fewest, limit)
    served = mip.variables(len(pieces), lower=~pieces.any(axis=1))
    row, site = np.nonzero(pieces)
    mip.each((served[row], 1.0), (opened[site], -1.0), lower=0)
    rows, (row, site) = np.arange(len(near)), np.nonzero(near)
    mip.sums(len(near), (row, opened[site], 1.0), (rows, served[piece], -1.0), lower=0)


def sure_covers(context: Context, candidates: Ints, fewest: int, limit: float) -> Bools:
    """Rows of sites, of which each plan within a `limit` on `risk-latency` has one."""
    near, piece, pieces = _kept_covers(context, candidates, fewest, limit)
    return near[~pieces[piece].any(axis=1)]


def _kept_covers(
    context: Context, candidates: Ints, fewest: int, limit: float
) -> tuple[Bools, Ints, Bools]:
    key = "risk covers", candidates.tobytes(), fewest, limit
    return context.kept(key, lambda: _covers(context, candidates, fewest, limit))


def _reaches(context: Context, candidates: Ints) -> Iterable[Floats]:
    """Tables with a row for each case and switch. A small one is kept for the next limit."""
    cases, switches, count = cases_in(context), context.network.switches, len(candidates)
    taken = min(len(cases), int(_MOST_STEPS * len(cases) / cases.steps / count))
    tables = (reach_after(context, case, candidates, switches).T for case in range(taken))
    if not 0 < taken * count * len(switches) <= _MOST_KEPT:
        return tables
    key = "risk reaches", candidates.tobytes()
    return [context.kept(key, lambda: np.ascontiguousarray(np.concatenate(list(tables))))]


def _covers(
    context: Context, candidates: Ints, fewest: int, limit: float
) -> tuple[Bools, Ints, Bools]:
    """Rows of near sites, each row's piece, and the pieces' sites.

    A row needs an open site if its piece has one. A piece that is sure to have one lists no sites.
    Of very many cases only some get rows, which is still a relaxation.
    """
    count = len(candidates)
    found = [np.zeros((0, (2 * count + 7) // 8), np.uint8)]
    for reach in _reaches(context, candidates):
        near, linked = reach <= loose(limit), reach < np.inf
        binds = (linked & ~near).any(axis=1)
        linked[linked.sum(axis=1) > count - fewest] = False
        found.append(np.packbits(np.hstack([near, linked])[binds], axis=1))
    packed = np.concatenate(found)
    distinct = np.unique(packed.view(f"V{packed.shape[1]}")).view(np.uint8)
    rows = np.unpackbits(distinct.reshape(-1, packed.shape[1]), axis=1, count=2 * count) > 0
    near, linked = np.hsplit(rows[np.argsort(rows[:, :count].sum(axis=1), kind="stable")], 2)
    pieces, piece = np.unique(linked, axis=0, return_inverse=True)
    # A row is needless if it holds all the sites of an earlier one that binds whenever it does.
    needed, sites, piece = np.ones(len(near), bool), near.astype(np.float32), piece.ravel()
    for row in range(min(len(near), _MOST_COMPARED)):
        if needed[row]:
            later = slice(row + 1, None)
            binding = (piece[later] == piece[row]) | (not linked[row].any())
            needed[later] &= ~binding | (sites[later] @ sites[row] < sites[row].sum())
    used, piece = np.unique(piece[needed], return_inverse=True)
    return near[needed], piece, pieces[used]
