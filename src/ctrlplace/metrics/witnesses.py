"""Bounds on a metric of failures, from what was bad for the placements that were tried.

A failure leaves pieces. Wherever the controllers stand, a piece with no quorum of them is lost. So
a *row*, which is some pieces with a weight for each, bounds the metric of any set of sites by the
weights of the pieces that the set loses. A solver asks for the bounds of many sets, and `probe`s
only one that looks good. That adds the rows which show what it is really worth.
"""

from typing import Any, NamedTuple

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.runtime.arrays import Floats, Ints, blocks
from ctrlplace.runtime.clock import CLOCK

INSIDE, OUT_OF_ORDER = 1, 2
"""What a piece says of a node: a controller there would serve it, or would be down."""
TIED = 0.2
"""The part of `Witnesses.width` that is given up for a lower latency. The rest is the proof's."""
_MOST_CELLS = 30_000_000


class Row(NamedTuple):
    group: int
    pieces: Ints
    weights: Floats


class _Table(NamedTuple):
    key: tuple[int, int]
    codes: Ints
    """By node and piece. Their sum tells how many sites are inside, and how many out of order."""
    lost: Floats
    """By that sum: the share of a piece's weight that counts."""
    weights: Any
    """Sparse, by row and piece, in the order of the `groups`, which start at `firsts`."""
    groups: Ints
    firsts: Ints


class Witnesses:
    """Each group counts with its worst row. The metric is their greatest, or their `mean`."""

    width = 0.0
    """Values that differ by a smaller share are not told apart."""

    def __init__(self, context: Context, groups: int = 1, *, mean: bool = False) -> None:
        self.context, self.groups, self.mean = context, groups, mean
        self.pieces: list[Ints] = []
        self.rows: list[Row] = []
        self._numbers: dict[bytes, int] = {}
        self._table: _Table | None = None

    def probe(self, sites: Ints, enough: float) -> float:
        """Learn from these nodes as controllers, and bound their value. It may stop at `enough`."""
        raise NotImplementedError

    def below(self, value: float) -> float:
        """A plan counts as better than one of this value only under this."""
        raise NotImplementedError

    def baseline(self, sets: Ints) -> Floats:
        """By group and set of nodes: a bound that needs no rows, and to which they add."""
        return np.zeros((self.groups, len(sets)))

    def least_baseline(self, candidates: Ints, k: int) -> float:
        """Of any group, with up to `k` of the `candidates`."""
        return 0.0

    def beside_baseline(self, k: int) -> Floats:
        """By the controllers that a lost piece has out of order: the share of it that so adds."""
        return np.ones(k + 1)

    def add(self, group: int, pieces: Ints, weights: Floats) -> None:
        """`pieces` has a row of bytes for each, by node."""
        if len(self.pieces) * pieces.shape[1] < _MOST_CELLS and len(weights):
            for piece in pieces:
                if self._numbers.setdefault(piece.tobytes(), len(self.pieces)) == len(self.pieces):
                    self.pieces.append(piece)
            numbers = np.array([self._numbers[piece.tobytes()] for piece in pieces])
            self.rows.append(Row(group, numbers, weights))

    def floors(self, sets: Ints) -> Floats:
        """A bound for each row of node numbers. Past the deadline it is 0."""
        found = np.zeros(len(sets))
        for lot in blocks(len(sets), (len(self.pieces) + len(self.rows) + self.groups) // 4):
            if not lot.start or CLOCK.now() < self.context.deadline:
                found[lot] = self.combined(self.by_group(sets[lot]))
        return found

    def combined(self, values: Floats) -> Floats:
        """A hair less, so that rounding never lifts a bound above a value."""
        return np.asarray((values.mean(axis=0) if self.mean else values.max(axis=0)) * (1 - 1e-13))

    def by_group(self, sets: Ints) -> Floats:
        """The same before they are `combined`."""
        values, k = self.baseline(sets), sets.shape[1]
        if self.rows:
            if self._table is None or self._table.key != (len(self.rows), k):
                self._table = self._tabled(k)
            _, codes, lost, weights, groups, firsts = self._table
            shares = lost.take(codes[sets.T].sum(axis=0, dtype=codes.dtype).T)
            values[groups] += np.maximum.reduceat(weights @ shares, firsts)
        return values

    def _tabled(self, k: int) -> _Table:
        from scipy.sparse import csr_array

        groups, pieces, weights = zip(*sorted(self.rows, key=lambda row: row.group), strict=True)
        ends = np.cumsum([0, *map(len, pieces)])
        codes = np.array([0, 1, k + 1], np.min_scalar_type((k + 1) ** 2))
        return _Table(
            (len(self.rows), k),
            np.ascontiguousarray(codes[np.array(self.pieces)].T),
            np.outer(self.beside_baseline(k), np.arange(k + 1) < self.context.quorum(k)),
            csr_array((np.concatenate(weights), np.concatenate(pieces), ends)),
            *np.unique(groups, return_index=True),
        )
