"""Raising the bound over the listed sets of sites, the weakest first."""

import math

import numpy as np

from ctrlplace.model.install_state import Paths
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.install.branching import branch

# In steps of the kernel, of which a core does some 1,000 million a second.
_EFFORT = 1e10
_LEAST_ROUND = 2e7
_FIRST_NODES, _GROWTH, _TASKS = 8, 6, 8


class Proof:
    """Each set is searched for a few nodes, and again for more while its bound is the weakest."""

    def __init__(self, paths: Paths, sets: Ints, bounds: Floats, most: int) -> None:
        self._paths, self._sets, self._bounds, self._most = paths, sets, bounds, most
        self._node = float(sets.shape[1] * len(paths.switch)) ** 2
        self._efforts = np.full(len(sets), _FIRST_NODES * self._node)
        self._spent = 0

    @property
    def bound(self) -> float:
        """No plan on these sets has a lower total."""
        return float(self._bounds.min(initial=math.inf))

    def _open(self, cutoff: float) -> Ints:
        return np.flatnonzero((self._bounds < cutoff) & np.isfinite(self._efforts))

    def promising(self, cutoff: float, effort: float) -> bool:
        """Whether to go on. A proof that is out of reach gets a tenth of the effort."""
        rows, steps = self._open(cutoff), _EFFORT * effort
        if not len(rows) or _FIRST_NODES * self._node > steps / 10:
            return False
        within_reach = self._spent + len(rows) * self._node < steps
        weakest = self._efforts[rows[self._bounds[rows].argmin()]]
        return bool(self._spent + weakest < (steps if within_reach else steps / 10))

    def advance(self, cutoff: float, budget: Budget) -> list[tuple[Ints, Ints]]:
        """One round, whose outcome does not depend on the threads. Returns the better plans."""
        rows = self._open(cutoff)
        rows = rows[np.argsort(self._bounds[rows], kind="stable")]
        # Most sets end at their first node, long before their effort does.
        likely = np.maximum(self._efforts[rows] - (_FIRST_NODES - 1) * self._node, self._node)
        rows = rows[: 1 + np.searchsorted(likely.cumsum(), _LEAST_ROUND + self._spent / 4)]

        def search(rows: Ints) -> tuple[int, tuple[Ints, Ints] | None]:
            sets, efforts, bounds = self._sets[rows], self._efforts[rows], self._bounds[rows]
            owner = np.empty(len(self._paths.switch), np.int64)
            batch = sets, efforts, bounds
            work, row = branch(self._paths, batch, self._most, cutoff, owner, budget.flag)
            self._efforts[rows], self._bounds[rows] = _GROWTH * efforts, bounds
            return work, (sets[row], owner) if row >= 0 else None

        outcomes = budget.map(search, [rows[i::_TASKS] for i in range(min(_TASKS, len(rows)))])
        self._spent += sum(work for work, _ in outcomes)
        return [found for _, found in outcomes if found is not None]
