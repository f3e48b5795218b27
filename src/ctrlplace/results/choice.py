"""The reference-level choice among the points of a frontier.

Borcoci, Ambarus and Vochin, "Multi-criteria based optimization of placement for software defined
networking controllers and forwarding nodes", formulas (9) to (12).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ctrlplace.units import TOLERANCE, exceeds, same


@dataclass(frozen=True)
class Level:
    """What is asked of one criterion."""

    reserve: float
    """The worst value that is acceptable."""
    aspire: float
    """The value that is hoped for."""
    weight: float = 1.0
    """Above 0 and at most 1. A lower weight is a higher priority."""

    def score(self, value: float) -> float:
        """Formula (12). A criterion whose two levels meet never gives the least score."""
        if same(self.reserve, self.aspire):
            return math.inf
        return self.weight * (self.reserve - value) / (self.reserve - self.aspire)


def rank(
    points: Sequence[Sequence[float]], levels: Sequence[Level], signs: Sequence[int], count: int
) -> list[int]:
    """The positions of the `count` best points, the choice first.

    A point has a value for each criterion, and `signs` is -1 for a criterion that is maximised.
    Points past a reservation level are dropped. Of the rest, the greatest least score wins. A tie
    goes to the better values, by rising weight and then in the order of the criteria.
    """
    criteria = range(len(levels))
    scores = {
        position: min(map(Level.score, levels, point))
        for position, point in enumerate(points)
        if not any(exceeds(signs[c] * point[c], signs[c] * levels[c].reserve) for c in criteria)
    }
    ranked: list[int] = []
    while scores and len(ranked) < count:
        top = max(scores.values())
        tied = [position for position, score in scores.items() if score >= top - TOLERANCE]
        for c in sorted(criteria, key=lambda c: levels[c].weight):
            best = min(signs[c] * points[position][c] for position in tied)
            tied = [p for p in tied if same(signs[c] * points[p][c], best)]
        ranked.append(tied[0])
        del scores[tied[0]]
    return ranked


def deciding(
    points: Sequence[Sequence[float]], levels: Sequence[Level], ranked: Sequence[int]
) -> int | None:
    """The criterion that put the first of `ranked` ahead of the second, if there is a second.

    That is the one on which the second scores least or, on a tie, the one that broke it.
    """
    if len(ranked) < 2:
        return None
    first, second = points[ranked[0]], points[ranked[1]]
    by_priority = sorted(range(len(levels)), key=lambda c: levels[c].weight)
    weakest = min(by_priority, key=lambda c: levels[c].score(second[c]))
    winning = min(level.score(value) for level, value in zip(levels, first, strict=True))
    if levels[weakest].score(second[weakest]) < winning - TOLERANCE:
        return weakest
    return next((c for c in by_priority if not same(first[c], second[c])), None)
