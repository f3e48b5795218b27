"""What the witnesses of a metric know, as rows on the open sites, with the quorum q.

q * lost(p) + sum over the sites c in p of open(c) >= q                   for each piece p
sum over the pieces p of a row of weight(p) * lost(p) <= value(its group)     for each row
"""

import math

import numpy as np

from ctrlplace.metrics.witnesses import INSIDE, OUT_OF_ORDER, Witnesses
from ctrlplace.mip.program import Mip, linear
from ctrlplace.runtime.arrays import Ints


class WitnessRows:
    """They hold `value` to `limit`, with any of `counts` controllers. It is at most the metric."""

    def __init__(
        self,
        witnesses: Witnesses,
        mip: Mip,
        opened: Ints,
        candidates: Ints,
        counts: range,
        limit: float,
    ) -> None:
        self.witnesses, self._limit = witnesses, limit
        self._mip, self._open, self._candidates = mip, opened, candidates
        self._quorum, self._known = witnesses.context.quorum(counts[0]), 0
        self._lost: dict[int, int] = {}
        # The solver's tolerances are absolute, and a downtime can be a billionth of a minute.
        heaviest = max((row.weights.max() for row in witnesses.rows), default=1.0)
        self._unit = max(limit, 1e-100) if limit < math.inf else heaviest
        self._base = witnesses.least_baseline(candidates, counts[-1]) / self._unit
        self._beside = witnesses.beside_baseline(counts[0])[0]
        self._groups = mip.variables(witnesses.groups if witnesses.mean else 1, 0.0, math.inf)
        self.value = linear(self._groups, self._unit / len(self._groups))
        self._most = len(self._groups) * limit / self._unit
        mip.row(linear(self._groups), upper=self._most)
        mip.each((self._groups, 1.0), lower=min(self._base, self._most + 1))
        self.update()

    def update(self) -> None:
        """Add the rows that were learned since."""
        mip, witnesses = self._mip, self.witnesses
        for row in witnesses.rows[self._known :]:
            weights, group = row.weights / self._unit, self._groups[row.group * witnesses.mean]
            lost = np.array([self._variable(piece) for piece in row.pieces.tolist()])
            mip.upper[lost[weights > self._most]] = 0
            weights[weights > self._most] = 0
            mip.sums(1, (0, lost, weights), (0, group, -1.0), upper=0)
            if self._base:  # a cut with no controller out of order adds to the baseline
                weights *= [OUT_OF_ORDER not in witnesses.pieces[piece] for piece in row.pieces]
                mip.sums(1, (0, lost, self._beside * weights), (0, group, -1.0), upper=-self._base)
        self._known = len(witnesses.rows)

    def refutes(self, sites: Ints) -> bool:
        """Learn from these nodes as controllers, and say if they are sure to pass the limit."""
        found = self.witnesses.probe(sites, self._limit)
        self.update()
        return found > self._limit

    def _variable(self, piece: int) -> int:
        if piece not in self._lost:
            (lost,) = self._mip.variables(1, integer=self._quorum > 1)
            sites = self._open[self.witnesses.pieces[piece][self._candidates] == INSIDE]
            sites = sites[: len(sites) * (len(sites) >= self._quorum)]
            self._mip.sums(1, (0, lost, float(self._quorum)), (0, sites, 1.0), lower=self._quorum)
            self._lost[piece] = lost
        return self._lost[piece]
