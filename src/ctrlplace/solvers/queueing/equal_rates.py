"""The fewest controllers that keep a bound on the mean, where all switches have one rate.

The least mean of k controllers is then a capacitated p-median problem. The duals that bound it
bound every other count too, so a few counts show where the answer lies.
"""

import math
from collections.abc import Iterator

from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.capacitated.limits import LoadLimits
from ctrlplace.solvers.incumbent import Best, best_placement
from ctrlplace.solvers.queueing.starts import unloaded
from ctrlplace.units import loose

_PAUSES = 100
"""How many pauses of its search each count gets in a first round."""


def fits(instance: Instance) -> bool:
    alike = 0 < instance.rates.min() == instance.rates.max()
    return bool(alike) and instance.wait > 0 and instance.limit == math.inf and not instance.survive


class _Count:
    """The least mean of `k` controllers, as far as it tells whether they are enough."""

    def __init__(self, instance: Instance, k: int, best: Best, budget: Budget) -> None:
        self._k, self._best, self._enough = k, best, loose(instance.mean)
        problem = Problem.of(instance.unbounded, budget, k, METRICS["avg-response"])
        with budget.part(quiet=True) as silent:  # the progress shown is that of the count
            self._least = best_placement(problem, silent)
        self._loads = LoadLimits(problem, self._least, budget)
        self._work = self._loads.prove(branch=True)
        if (start := unloaded(instance, k, budget).placement) is not None:
            self._loads.offer(start.controllers)
        self._share()

    def _share(self) -> None:
        if self._least.value <= self._enough:
            self._best.offer(self._least.plan)
        if self._least.bound > self._enough:  # an idle controller does no harm
            self._best.raise_bound(self._k + 1)

    def ascend(self) -> Iterator[None]:
        """Bound this count, and by the same duals all others."""
        while not self._loads.ascended and next(self._work, True) is None:
            self._share()
            yield
        if (bounds := self._loads.by_count()) is not None:
            self._best.raise_bound(int((bounds > self._enough).sum()))
        yield

    def advance(self, pauses: int) -> Iterator[None]:
        """Search until it is known whether this count is enough."""
        for _ in range(pauses):
            if not self._best.bound <= self._k < self._best.value or next(self._work, True):
                return
            self._share()
            yield


def stages(instance: Instance, best: Best, budget: Budget, effort: int) -> Iterator[None]:
    """Bisect with quick plans, then with the duals and their plans, then search the last count."""
    low, sites = int(best.bound), instance.site_count
    while low < (high := int(min(best.value, sites + 1))):
        _Count(instance, k := min(2 * low, (low + high) // 2), best, budget)
        low = low if best.value <= k else k + 1
        yield
    counts: dict[int, _Count] = {}
    k, step = (int(best.bound) + 3 * high) // 4, 1
    while best.bound < (high := int(min(best.value, sites + 1))):
        k = min(max(k, int(best.bound)), high - 1)
        if k in counts:
            break
        counts = {n: counts[n] for n in sorted(counts)[-2:]}  # each holds tables
        counts[k] = _Count(instance, k, best, budget)
        yield from counts[k].ascend()
        failed = best.bound <= k < best.value
        k, step = (k + step, 2 * step) if failed else ((2 * int(best.bound) + k) // 3, 1)
    while best.bound <= (k := int(min(best.value - 1, sites))):
        count = counts.pop(k, None) or _Count(instance, k, best, budget)
        yield from count.advance(_PAUSES * effort)
        if best.value > k:
            return
