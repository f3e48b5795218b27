"""The fewest controllers that keep a bound on the mean response time.

The bound is that of `mean_bound`, with each site open by a share that rises with its gain. Its
duals climb on a sample of the switches, which shows about how many controllers it takes, and where.
Only the last counts are bounded and served on all switches.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.adam import ascend
from ctrlplace.solvers.incumbent import Best
from ctrlplace.solvers.queueing.masses import queues
from ctrlplace.solvers.queueing.starts import rounded
from ctrlplace.units import loose

_SAMPLE, _TRIALS = 5_000, 150
_ROUNDS, _HOT, _COLD = 150, 0.03, 0.001
"""The heat of the shares falls from the one to the other, in gains of an open site."""


class _Relaxed(NamedTuple):
    k: int
    by_count: Floats
    share: Floats


class _Switches:
    """Some switches that stand for all: the capacities and the waits shrink with them."""

    def __init__(self, instance: Instance, members: Ints | slice, budget: Budget) -> None:
        self._instance, self._budget, rates = instance, budget, instance.rates[members]
        unit = float(rates.mean()) or 1.0
        shrink = len(rates) / (float(instance.rates.sum()) or len(instance.rates))
        ranked = np.sort(rates) / unit
        most = math.ceil(instance.most * len(rates) / len(instance.rates))
        self.model = queues.Model(
            latency=np.require(instance.latency[:, members], requirements=["C", "W"]),
            usable=np.ascontiguousarray(instance.usable[:, members]),
            rate=rates / unit,
            capacity=instance.capacity * shrink,
            top=instance.most_loads * shrink * (1 + 1e-12),
            lightest=np.cumsum(ranked)[:most],
            heaviest=np.cumsum(ranked[::-1])[:most],
            trips=instance.trips,
            wait=instance.wait * shrink,
        )

    def serve(self, sites: Ints, start: Ints | None = None) -> tuple[float, Ints]:
        """The mean, which is far too high if a rule is broken, and each switch's slot."""
        slot = np.full(len(self.model.rate), -1) if start is None else start.copy()
        soft = 1 + len(slot) / len(sites) * (0.2 if start is None else 0.05)
        return queues.serve(self.model, sites, slot, soft) / len(slot), slot

    def centred(self, sites: Ints, slot: Ints) -> Ints:
        """Each controller at the best site for its switches."""
        moved, fixed = sites.copy(), self._instance.fixed
        sums = queues.domain_costs(self.model, slot, len(sites))
        for i in np.flatnonzero(~fixed[sites]):
            sums[np.delete(moved, i), i] = np.inf
            moved[i] = sums[:, i].argmin() if sums[:, i].min() < sums[sites[i], i] else sites[i]
        return moved

    def bound(self, k: int, like: Ints, rounds: int, enough: float) -> _Relaxed:
        """The duals start from the latencies to the sites `like`, and stop at `enough`."""
        model, fixed, turns = self.model, self._instance.fixed, itertools.count()
        (sites, switches), uneven = model.latency.shape, np.ptp(model.rate) > 0
        lots = np.array_split(np.arange(sites), 2 if switches > _SAMPLE else 1)

        def relax(duals: Floats) -> tuple[float, Floats, Floats, Floats]:
            dual, load_dual, found = duals[:switches], duals[switches:], np.empty((sites, 3))
            self._budget.map(lambda lot: queues.domains(model, lot, dual, load_dual, found), lots)
            value = found[:, queues.VALUE]
            ranked = value[np.lexsort((value, ~fixed))]
            heat = _HOT * (_COLD / _HOT) ** (next(turns) / rounds) * abs(ranked[:k].mean())
            share, subgradient = _shares(value, fixed, k, heat + 1e-9), np.zeros(len(duals))
            queues.lacks(model, share, dual, load_dual, found, subgradient)
            subgradient[switches:] *= uneven
            sums = np.cumsum([dual.sum(), *ranked]) / switches
            return sums[k], subgradient, share, sums

        nearest = model.trips * model.latency[like].min(axis=0)
        spare = max(np.sort(model.capacity)[-k:].mean() - switches / k, 0.01 * switches / k)
        margin = switches / k * model.wait / spare**2
        paid = 0.6 * (nearest + nearest.mean()) + model.wait / spare + margin * model.rate
        typical = float(paid.mean()) or 1.0
        start = np.append(paid, np.full(sites, margin * uneven))
        scale = np.append((paid + 3 * typical) / 4, np.full(sites, margin + typical / 10))
        top = ascend(relax, start, scale, enough, rounds, self._budget)
        return _Relaxed(k, top.choice * (1 - 1e-9), top.share)


def _shares(value: Floats, fixed: Bools, k: int, heat: float) -> Floats:
    """They add up to `k`, and rise as a site's value falls."""
    low, high = value.min() - 30 * heat, value.max() + 30 * heat
    for _ in range(25):
        middle = (low + high) / 2
        share = np.where(fixed, 1.0, (1 + np.tanh((middle - value) / heat / 2)) / 2)
        low, high = (middle, high) if share.sum() < k else (low, middle)
    return share


def _improved(
    instance: Instance, sample: _Switches, relaxed: _Relaxed, trials: int, budget: Budget
) -> tuple[float, Ints]:
    """The best sites that are found near the shares, and their mean on the sample."""
    rng, k, fixed = np.random.default_rng([instance.seed, trials]), relaxed.k, instance.fixed
    starts = [instance.rows(nodes) for nodes in rounded(instance, relaxed.share, k)]
    starts.append(np.lexsort((-relaxed.share, ~fixed))[:k])
    best = math.inf, starts[0], np.full(len(sample.model.rate), -1)
    for trial in range(len(starts) + trials * (fixed.sum() < k < len(fixed))):
        sites = starts[trial] if trial < len(starts) else best[1].copy()
        if trial >= len(starts):
            odds = (relaxed.share + 0.1 * k / len(fixed)) * ~np.isin(np.arange(len(fixed)), sites)
            new, free = rng.choice(len(odds), p=odds / odds.sum()), np.flatnonzero(~fixed[sites])
            beside = best[2][sample.model.latency[new].argmin()]
            gone = beside if beside in free and rng.random() < 0.5 else rng.choice(free)
            sites[gone] = new
        value, slot = sample.serve(sites)
        while not budget.expired and value < 1.02 * best[0]:
            moved = sample.centred(sites, slot)
            before, sites, (value, slot) = value, moved, sample.serve(moved, slot)
            if value > before * (1 - 1e-4):
                break
        best = min(best, (value, sites, slot), key=lambda each: each[0])
        if budget.expired:
            break
    return best[:2]


def stages(instance: Instance, best: Best, budget: Budget, effort: int) -> Iterator[None]:
    """Bisect on the sample, then serve and bound the counts around what that shows."""
    (sites, switches), enough = instance.latency.shape, loose(instance.mean)
    home = np.concatenate([part.argmin(0) for part in np.array_split(instance.latency, 50, axis=1)])
    order = np.lexsort((instance.latency[home, np.arange(switches)], home))
    stride = -(-switches // _SAMPLE)
    sample = _Switches(instance, order[instance.seed % stride :: stride], budget)
    whole, known = _Switches(instance, slice(None), budget), dict[int, _Relaxed]()

    def relaxed(k: int) -> _Relaxed:
        if k not in known:
            like = np.random.default_rng(instance.seed).permutation(sites)
            like = np.argsort(-[*known.values()][-1].share) if known else like
            known[k] = sample.bound(k, like[:k], _ROUNDS, math.inf)
        return known[k]

    def attempt(k: int, trials: int) -> bool:
        rows = _improved(instance, sample, relaxed(k), trials, budget)[1]
        slot, before = None, math.inf
        while True:
            value, slot = whole.serve(rows, slot)
            nodes = instance.rules.candidates[rows]
            if value <= enough and best.offer(Placement(np.sort(nodes), nodes[slot])):
                return True
            if not 1.02 * enough > value < before * (1 - 1e-4) or budget.expired:
                return False
            rows, before = whole.centred(rows, slot), value

    low, high = int(best.bound), int(min(best.value, sites + 1))
    while low < high:
        by_count = relaxed(k := min(2 * low, (low + high) // 2)).by_count
        low, high = max(low, int((by_count > enough).sum())), k if by_count[k] <= enough else high
        if high == k and best.plan is None:
            attempt(k, 0)
        yield
    failed, step = min(low, sites) - 1, 1
    while failed + 1 < (high := int(min(best.value, sites + 1))):
        k = min(failed + step, (failed + high + 1) // 2, high - 1)
        failed, step = failed if attempt(k, 0) else k, 2 * step
        yield
    while (k := int(min(best.value - 1, sites))) >= best.bound and attempt(k, _TRIALS * effort):
        yield
    # The sample errs a little, and the duals of one count bound the others too.
    for count in range(min(k, low), min(k, low) - 3, -1):
        if count >= best.bound:
            like, rounds = np.argsort(-relaxed(count).share)[:count], math.isqrt(effort)
            found = whole.bound(count, like, _ROUNDS * rounds, enough * (1 + 1e-6))
            best.raise_bound(int((found.by_count > enough).sum()))
            yield
