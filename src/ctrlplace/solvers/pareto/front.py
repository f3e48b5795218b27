"""A set of non-dominated placements, with an index for asking whether one of them dominates.

All values here are to be minimised. One placement *dominates* another if it is no worse on any
goal, within the tolerance, and is better on one or else no worse on the column that breaks ties.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.jit import bare_kernel, inlined_kernel, lowest_bit
from ctrlplace.units import TOLERANCE

_STEPS = 256


class Index(NamedTuple):
    """Each goal's range is cut into steps. A few ANDs of bitsets leave few points to compare."""

    values: Floats
    low: Floats
    per_unit: Floats
    up_to: Ints
    """`up_to[goal, step]` is the bitset of the points on that step or below."""
    alive: Ints
    rows: Ints
    """Scratch space, so one index serves one thread."""
    tie: int


@dataclass(frozen=True, eq=False)
class Front:
    values: Floats
    """A row for each placement. The first `goals` columns are the criteria; the first rises."""
    sites: Ints
    """Ascending positions among the candidates."""
    visits: Ints
    """How many of its neighbourhoods a local search has tried. A newcomer has 0."""
    goals: int
    tie: int
    """The column that decides among equals, or -1."""

    @classmethod
    def empty(cls, columns: int, k: int, goals: int, tie: int) -> "Front":
        return cls(np.empty((0, columns)), np.empty((0, k), int), np.empty(0, int), goals, tie)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def index(self) -> Index:
        return _index(self.values, len(self), self.goals, self.tie)

    def where(self, keep: Bools | Ints) -> "Front":
        return Front(self.values[keep], self.sites[keep], self.visits[keep], self.goals, self.tie)

    def fork(self) -> "Front":
        """A copy for another thread, in which only what is added later counts as a newcomer."""
        return Front(self.values, self.sites, np.ones(len(self), int), self.goals, self.tie)

    def newcomers(self) -> "Front":
        return self.where(self.visits == 0)

    def joined(self, others: Sequence["Front"]) -> "Front":
        """This front with the points of `others` offered to it, in order."""
        values = np.concatenate([self.values[:0], *(other.values for other in others)])
        sites = np.concatenate([self.sites[:0], *(other.sites for other in others)])
        return self.merged(values, sites)

    def non_dominated(self, values: Floats) -> Bools:
        """Which rows of `values` no point here dominates."""
        keep = np.empty(len(values), bool)
        _sift(self.index, values, 0, False, keep)
        return keep

    def merged(self, values: Floats, sites: Ints) -> "Front":
        """This front with more placements offered to it. Among equals the first one stays."""
        if not len(values):
            return self
        both = np.concatenate([self.values, values])
        index = _index(both, len(self), self.goals, self.tie)
        _sift(index, both, len(self), True, np.empty(len(both), bool))
        alive = np.unpackbits(index.alive.view(np.uint8), count=len(both), bitorder="little")
        visits = np.concatenate([self.visits, np.zeros(len(values), int)])
        front = Front(both, np.concatenate([self.sites, sites]), visits, self.goals, self.tie)
        left = np.flatnonzero(alive)
        return front.where(left[np.argsort(both[left, 0], kind="stable")])


def _index(values: Floats, alive: int, goals: int, tie: int) -> Index:
    words = (len(values) + 63) // 64
    index = Index(
        values,
        np.empty(goals),
        np.empty(goals),
        np.zeros((goals, _STEPS, words), np.int64),
        np.zeros(words, np.int64),
        np.empty(goals, np.int64),
        tie,
    )
    _fill(index, alive)
    return index


@bare_kernel
def above(value: float) -> float:
    """The most that still equals `value`."""
    return max(value * (1 + TOLERANCE), value * (1 - TOLERANCE))


@bare_kernel
def _step(offset: float, per_unit: float) -> int:
    return int(min(max(offset * per_unit, 0.0), _STEPS - 1.0))


@bare_kernel
def _fill(index: Index, alive: int) -> None:
    values, up_to = index.values, index.up_to
    for point in range(alive):
        index.alive[point >> 6] |= 1 << (point & 63)
    for goal in range(len(up_to)):
        low, high = 1e300, -1e300
        for point in range(len(values)):
            low, high = min(low, values[point, goal]), max(high, values[point, goal])
        index.low[goal], index.per_unit[goal] = low, _STEPS / max(high - low, 1e-300)
        for point in range(len(values)):
            step = _step(values[point, goal] - low, index.per_unit[goal])
            up_to[goal, step, point >> 6] |= 1 << (point & 63)
        for step in range(1, _STEPS):
            for word in range(len(index.alive)):
                up_to[goal, step, word] |= up_to[goal, step - 1, word]


@bare_kernel
def _dominates(one: Floats, other: Floats, goals: int, tie: int) -> bool:
    for goal in range(goals):
        if one[goal] > other[goal] and one[goal] > above(other[goal]):
            return False
    better = tie < 0 or one[tie] <= above(other[tie])
    for goal in range(0 if better else goals):
        better |= above(one[goal]) < other[goal]
    return bool(better)


@inlined_kernel
def first_dominating(index: Index, value: Floats) -> int:
    """The first point of the index that dominates `value`, or -1."""
    up_to, rows = index.up_to, index.rows
    for goal in range(len(rows)):
        rows[goal] = _step(above(value[goal]) - index.low[goal], index.per_unit[goal])
    for word in range(len(index.alive)):
        rivals, goal = index.alive[word], 0
        while rivals and goal < len(rows):
            rivals &= up_to[goal, rows[goal] & (_STEPS - 1), word]
            goal += 1
        while rivals:
            point = 64 * word + lowest_bit(rivals)
            if _dominates(index.values[point], value, len(rows), index.tie):
                return point
            rivals &= rivals - 1
    return -1


@bare_kernel
def _sift(index: Index, values: Floats, start: int, admit: bool, non_dominated: Bools) -> None:
    """Mark the non-dominated rows from `start` on. With `admit`, each ousts what it dominates."""
    up_to, rows, alive = index.up_to, index.rows, index.alive
    for point in range(start, len(values)):
        value = values[point]
        non_dominated[point] = first_dominating(index, value) < 0
        if not (admit and non_dominated[point]):
            continue
        for goal in range(len(rows)):
            rows[goal] = _step(-above(-value[goal]) - index.low[goal], index.per_unit[goal]) - 1
        for word in range(len(alive)):
            rivals = alive[word]
            for goal in range(len(rows)):
                if rows[goal] >= 0:
                    rivals &= ~up_to[goal, rows[goal], word]
            while rivals:
                bit = lowest_bit(rivals)
                if _dominates(value, values[64 * word + bit], len(rows), index.tie):
                    alive[word] &= ~(1 << bit)
                rivals &= rivals - 1
        alive[point >> 6] |= 1 << (point & 63)
