"""What the p-median solver needs of a problem, and the best that it knows of one."""

import abc
import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pmedian.branching import cutoff_below
from ctrlplace.solvers.pmedian.lists import Lists

SMALL = 250_000
"""Up to this many pairs of a site and a switch, threads and short lists do not pay."""


class Costs(abc.ABC):
    """Open `k` sites so that the switches' costs, each at its cheapest, add up to the least."""

    k: int
    kept: Ints
    weights: Floats
    """The factor that each switch's costs carry."""
    grain: float
    """Every plan's total is a multiple of this, or it is 0."""
    ceiling: float
    """A total of this or more is no plan. A cost of this forbids its pair."""
    conflict: Bools
    """The pairs of sites that cannot both open, or empty."""
    has_matrix: ClassVar[bool] = True
    """Whether every cost is at hand, so that `descend` can make swaps."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of sites and of switches."""

    @abc.abstractmethod
    def paid(self, sites: Ints | None) -> Floats:
        """Each switch's cost at the cheapest of `sites`, or of all sites."""

    @abc.abstractmethod
    def caps(self, sites: Ints | None, rank: int) -> Floats:
        """About what each switch pays at the `rank`-th best of `sites`: no good plan costs more."""

    @abc.abstractmethod
    def lists(self, cap: Floats, budget: Budget) -> Lists | None:
        """The costs below each switch's cap; None if time ran out."""

    @abc.abstractmethod
    def descend(self, sites: Ints, budget: Budget) -> None:
        """Improve `sites` in place by swaps. The kept ones come first, and stay."""

    @abc.abstractmethod
    def only(self, sites: Ints) -> "Costs":
        """The problem on these sites alone. They ascend, and hold the kept ones."""

    @abc.abstractmethod
    def entries(self, sites: Ints, cap: Floats) -> int:
        """How many entries these sites have in `lists`."""

    @abc.abstractmethod
    def gains(self, sites: Ints, dual: Floats, budget: Budget) -> Floats:
        """For each of `sites`, the sum of what it saves the switches against their duals."""

    def total(self, sites: Ints) -> float:
        return float(self.paid(sites).sum())

    def cutoff(self, value: float) -> float:
        # The plain function, so that a problem which needs no branching compiles none.
        return float(getattr(cutoff_below, "py_func", cutoff_below)(value, self.grain))

    def round_up(self, bound: float) -> float:
        """The least total that a plan can have, at or above `bound`."""
        if not self.grain or bound <= 0:
            return bound
        return max(bound, math.ceil(bound / self.grain * (1 - 1e-12) - 0.01) * self.grain)


class BestSites:
    """The best `sites` so far, their `value`, and the `bound`."""

    def __init__(self, problem: Costs, budget: Budget, seed: int) -> None:
        self.problem, self.budget = problem, budget
        self.sites: Ints | None = None
        self.value, self.bound = problem.ceiling, 0.0
        self.on_progress: Callable[[BestSites, float], None] = lambda _best, _bound: None
        """It is handed this search, as one that it held would keep the table alive in a cycle."""
        self.rng = np.random.default_rng(seed)
        self._tried: set[bytes] = set()

    @property
    def proven(self) -> bool:
        return self.bound >= self.problem.cutoff(self.value)

    def offer(self, sites: Ints) -> float:
        """Keep `sites` if they are the best. Returns their total."""
        if (value := self.problem.total(sites)) < self.value:
            self.sites, self.value = np.sort(sites), value
            self.on_progress(self, self.bound)
        return value

    def raise_bound(self, bound: float) -> None:
        bound = min(bound, self.problem.cutoff(self.value))
        self.bound = max(self.bound, self.problem.round_up(bound))
        self.on_progress(self, self.bound)

    def search(self, starts: list[Ints], random_starts: int = 0) -> None:
        """Swap search from each start. A start must hold the kept sites, and no conflict."""
        problem = self.problem
        others = np.setdiff1d(np.arange(problem.shape[0]), problem.kept)
        wanted = problem.k - len(problem.kept)
        drawn = [self.rng.choice(others, wanted, replace=False) for _ in range(random_starts)]
        fresh = []
        for start in (*starts, *drawn):
            sites = np.concatenate([problem.kept, np.setdiff1d(start, problem.kept)])
            if sites.tobytes() not in self._tried:
                self._tried.add(sites.tobytes())
                fresh.append(sites.astype(np.int64))
        threads = self.budget if math.prod(problem.shape) > SMALL else Budget(jobs=1)
        threads.map(lambda sites: problem.descend(sites, self.budget), fresh)
        for sites in fresh:
            self.offer(sites)
