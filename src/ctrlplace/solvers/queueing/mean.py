"""The fewest controllers that keep a bound on the mean response time.

An idle controller does no harm, so what k controllers can do k + 1 can: both the search and the
bound bisect on k.
"""

from collections.abc import Iterator

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing.annealing import Annealer
from ctrlplace.solvers.queueing.each import try_heuristics
from ctrlplace.solvers.queueing.mean_bound import MOST_PAIRS, mean_bound
from ctrlplace.solvers.queueing.reach import list_pairs
from ctrlplace.solvers.queueing.starts import padded, rounded, served, unloaded
from ctrlplace.units import loose


def stages(
    instance: Instance, stable: Placement, best: Best, budget: Budget, effort: int
) -> Iterator[None]:
    """Work on `best`, from a plan that keeps every limit but the mean."""
    reach, annealer, sites = (
        list_pairs(instance.plain, budget),
        Annealer(instance, budget),
        instance.site_count,
    )
    tried: dict[int, Placement] = {}

    def attempt(k: int, near: Ints | None = None, boost: float = 1) -> bool:
        if near is None and (spread := unloaded(instance, k, budget).placement) is not None:
            near = spread.controllers
        start = None if near is None else served(instance, reach, near, budget, effort)
        if start is not None and instance.survive:
            start = annealer.repair(start)[0]
        if start is None or not instance.unbounded.holds(start):
            if k < len(stable.controllers):
                return False
            start = padded(instance, stable, k)
        tried[k] = start if instance.holds(start) else annealer.lower(start, boost * effort)
        return best.offer(tried[k])

    low, step = int(best.bound), 1
    with budget.part(0.5) as part:  # once there is a plan, leave time for the bound
        while low < min(best.value, sites + 1) and not (part if best.plan else budget).expired:
            k = min(low + step - 1, sites) if best.plan is None else (low + int(best.value)) // 2
            low, step = (low, step) if attempt(k) else (k + 1, 2 * step)
    yield
    high = int(min(best.value, sites + 1))
    while best.bound < high and instance.latency.size <= MOST_PAIRS and not budget.expired:
        k = high - 1 if high >= min(best.value, sites + 1) else (int(best.bound) + high - 1) // 2
        like = tried.get(k, best.plan or stable)
        with budget.part(0.4) as part:
            found = mean_bound(instance, k, like, instance.mean * (1 + 1e-6), part)
        too_few = int((found.by_count > loose(instance.mean)).sum())
        # What survives a failure keeps the mean with one controller less.
        best.raise_bound(too_few + (instance.survive and instance.unrestricted))
        yield
        if best.bound <= k:
            high = k
            for near in rounded(instance, found.share, k):
                if budget.expired or attempt(k, near, 4):
                    break
            yield
    if not instance.survive:
        try_heuristics(instance.for_each, best, budget)
        yield
