"""A small stand-in for a sizing question on very many switches.

Neighbouring switches form a bundle, which has the sum of their rates and the worst of their
latencies. So a plan for the bundles is one for the switches. A bound for them says nothing.
"""

import heapq
import math
from dataclasses import replace

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.constraints.capacity import CAPACITY
from ctrlplace.model.instance import Instance
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.common.dominance import FEW_SITES

_MANY, _BUNDLES = 10_000, 4000
_LANDMARKS = 16


def pays(instance: Instance) -> bool:
    """Whether to bundle. Bundles keep no mean, and count either switches or requests."""
    sites, switches = instance.latency.shape
    one_measure = instance.most == switches if instance.context.has_queue else not instance.survive
    return switches > max(_MANY, FEW_SITES * sites) and one_measure and instance.mean == math.inf


class Bundles:
    """`instance` is the question on the bundles. Its nodes are the sites' rows, then those."""

    def __init__(self, whole: Instance) -> None:
        self._whole, sites = whole, whole.site_count
        members = _split(whole.latency, whole.rates)
        order, sizes = np.concatenate(members), [len(bundle) for bundle in members]
        self._bundle = np.repeat(np.arange(len(members)), sizes)[np.argsort(order)]
        firsts = np.cumsum([0, *sizes[:-1]])
        worst = np.column_stack([np.maximum.reduceat(row[order], firsts) for row in whole.latency])
        queued, settings = whole.context.has_queue, whole.context.settings
        # Without a queue each switch has a rate of 1, so a capacity can stand for `max_switches`.
        capacity = whole.capacity if queued else np.full(sites, whole.most + 0.5)
        network = from_matrix(
            sites + len(members),
            Matrix(sites + np.arange(len(members)), np.arange(sites), worst),
            unit=whole.context.network.unit,
            rate=np.append(np.zeros(sites), np.bincount(self._bundle, whole.rates)),
            capacity=np.append(capacity, np.full(len(members), np.nan)),
        )
        context = Context(
            network, Settings(one_way=settings.one_way, percentile=settings.percentile)
        )
        held = whole.rules.where(lambda rule: rule.name in ("max-latency", "max-response"))
        rules = replace(held, candidates=np.arange(sites), keep=np.flatnonzero(whole.fixed))
        rules = rules.requiring(METRICS["max-latency"], whole.context.horizon, intact=False)
        self.instance = Instance(context, rules.plus(CAPACITY), whole.seed)

    def opened(self, placement: Placement) -> Placement:
        """A plan for the bundles as one for the switches."""
        backup = None if placement.backup is None else placement.backup[self._bundle]
        return self._whole.placement(placement.assignment[self._bundle], backup)


def _split(latency: Floats, rates: Floats) -> list[Ints]:
    """Halve, again and again, the bundle whose latencies to a few sites differ most.

    A heavy bundle counts as wider, since it packs badly.
    """
    seen = latency[:: 1 + len(latency) // _LANDMARKS]
    usual = rates.sum() / _BUNDLES or 1.0

    def entry(members: Ints) -> tuple[float, int, int, Ints]:
        spans = np.ptp(seen[:, members], axis=1)
        width = (spans.max() + 1e-9) * (1 + rates[members].sum() / usual) * (len(members) > 1)
        return -width, int(members[0]), int(spans.argmax()), members

    heap = [entry(np.arange(len(rates)))]
    while len(heap) < _BUNDLES and heap[0][0]:
        _, _, site, members = heapq.heappop(heap)
        away = seen[site, members]
        ranks = np.argsort(away, kind="stable")
        nearer = int((away < (away.min() + away.max()) / 2).sum()) or len(members) // 2
        for half in np.split(members[ranks], [nearer]):
            heapq.heappush(heap, entry(half))
    return [members for *_, members in heap]
