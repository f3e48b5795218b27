"""The problem, and a plan for it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.pmedian.median import Median

_LANDMARKS = 48


@dataclass(frozen=True, eq=False)
class Capacitated:
    """`median`, where the `demand` of each open site's switches adds up to at most its `room`.

    `least`, `spread` and `queue` count switches, so they need a problem that is `counted`.
    """

    median: Median
    demand: Floats
    room: Floats
    least: int = 0
    spread: float = math.inf
    """How far the counts of two controllers may differ."""
    queue: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Empty, or for each site what its first, second... switch adds to the total. That never falls,
    and is infinite past the room. It does not go with `least` or `spread`."""

    @cached_property
    def counted(self) -> bool:
        """Whether each switch counts 1. The cheapest flow to given sites then splits none."""
        return bool((self.demand == 1).all() and (self.room == np.floor(self.room)).all())

    @property
    def fewest(self) -> tuple[int, int]:
        """The range of `low`, such that every plan has all counts in some `low .. low + spread`."""
        k, switches = self.median.k, len(self.demand)
        low = int(max(self.least, -(-switches // k) - self.spread))
        return low, int(max(low, min(switches // k, self.room.max() - self.spread)))

    @cached_property
    def places(self) -> Floats:
        """Coordinates for each site, near for sites that are alike: its costs at a few switches."""
        median = self.median
        switches = np.flatnonzero(median.weights > 0)
        switches = switches[:: -(-len(switches) // _LANDMARKS)]
        cost = median.cost[:, switches]
        far = 2 * cost.max(initial=0.0, where=cost < median.ceiling)
        return np.asarray(np.minimum(cost, far) / median.weights[switches])

    def queue_at(self, sites: Ints) -> Floats:
        return self.queue[sites] if self.queue.size else np.zeros((len(sites), 0))

    def total(self, sites: Ints, owner: Ints) -> float:
        """With each switch at the position `owner` in `sites`."""
        queue, counts = self.queue_at(sites), np.bincount(owner, minlength=len(sites))
        waits = queue.sum(where=np.arange(queue.shape[1]) < counts[:, None])
        return float(self.median.cost[sites[owner], np.arange(len(owner))].sum() + waits)

    def agree(self, sites: Ints) -> bool:
        conflict = self.median.conflict
        return not len(conflict) or not conflict[np.ix_(sites, sites)].any()

    def room_above(self, low: int) -> Floats:
        return np.minimum(self.room, low + self.spread)


class Plan(NamedTuple):
    total: float
    """Infinite if the loads do not fit."""
    sites: Ints
    owner: Ints
    """Each switch's position in `sites`."""
    load_dual: Floats
    """What one more unit of room would save at each of `sites`; negative where `least` binds."""
