"""The p-center problem: open k sites so that the worst latency is the least.

Each radius asks a set cover. Only a subset of the switches takes part, and grows by those that a
cover of it misses: what is impossible for the subset is impossible for all. Tabu search lowers the
radius, the cover's linear program raises the bound, and HiGHS is asked only for what lies between.
"""

import copy
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.aside import beside
from ctrlplace.solvers.common.dominance import FEW_SITES, hardest_switches
from ctrlplace.solvers.common.set_cover import Answer, Cover
from ctrlplace.solvers.pcenter.latencies import Latencies, Near, Table

_ROUNDING = 1e-12
"""Sums of the same links in another order differ by rounding, and are one radius."""
_LONG, _NODES = 10, 1000
"""The first effort of a long search, and the first number of nodes for HiGHS."""
_WHOLE, _MOST_PAIRS = 500, 4_000_000
"""A subset past this size, and past a quarter of the switches, gives way to all, if they fit."""
_PROVABLE = 700
"""HiGHS has a fair chance on a cover of up to this many items."""
_CLOSE = 0.002
"""Radii that differ by less than this share are not worth a bisection on a large cover."""


class CenterSearch:
    """The best `sites` so far, their `value`, and the `bound`. A table is sites by switches."""

    def __init__(
        self, latency: Floats | Latencies, k: int, kept: Ints, budget: Budget, seed: int
    ) -> None:
        self._latency = Table(latency) if isinstance(latency, np.ndarray) else latency
        self._k, self._kept, self._budget = k, kept, budget
        self._rng = np.random.default_rng(seed)
        self._switches = np.empty(0, np.int64)
        self._near = Near(self._switches, self._switches, np.empty(0))
        self._small, self._effort, self._relaxed, self._items = True, 1, 0, 0
        self._twin: CenterSearch | None = None
        self.sites = self._latest = self._filled(kept)
        self.value, self.bound = np.inf, self._latency.floor()
        self._grow(self.sites, -1.0)

    def minimise(self) -> None:
        self._bisect()
        for lap in itertools.count():
            if not self._open:
                break
            if not self._small:
                self._descend(_LONG * 4 ** min(lap, 10))
                self._relax()
            if self._open and (self._small or lap > 1):
                self._settle(lap)
            elif self._open and lap and self._complete(self._below):
                self._ask(self._below, partial(self._exactly, lap=lap))
        if self._budget.expired and self._twin is not None and self._twin.value < self.value:
            self.sites, self.value = self._twin.sites, self._twin.value
        if self.bound >= self._below:
            self.bound = self.value

    def reach(self, radius: float) -> bool:
        """Seek sites within `radius` of every switch. A proof that none exist raises `bound`."""
        lap = 0
        while self.bound <= radius < self.value and not self._budget.expired:
            self._complete(radius)
            self._ask(radius, partial(self._exactly, lap=lap))
            lap += 1
        return self.value <= radius

    @property
    def _below(self) -> float:
        """The greatest radius that is better than the best."""
        return float(np.nextafter(self.value * (1 - _ROUNDING), 0))

    @property
    def _open(self) -> bool:
        value = min(self.value, self._twin.value if self._twin else np.inf)
        self._budget.report("max-latency", value, self.bound)
        return self.bound < self._below and not self._budget.expired

    def _bisect(self) -> None:
        """With quick searches and the linear program alone."""
        doubted = self.bound  # the search failed below this, without a proof
        while self._open and doubted < self._below * (1 if self._small else 1 - 5 * _CLOSE):
            radius = min((doubted + self.value) / 2, self._below)
            if not self._ask(radius, partial(self._search, effort=1, relax=True)):
                doubted = self._next_radius(radius)

    def _descend(self, effort: int, step: float = 4 * _CLOSE) -> None:
        """Lower the radius by this share again and again, and by less once the search fails."""
        while self._open:
            radius = min(max(self.value * (1 - step), self.bound), self._below)
            if not self._ask(radius, partial(self._search, effort=effort)):
                if step < _CLOSE or self._next_radius(radius) >= self._below:
                    return
                step = step / 4 if step > _CLOSE else 0.0

    def _relax(self) -> None:
        """Bisect with the linear program, unless that was done on much the same switches."""
        if len(self._switches) < 1.2 * self._relaxed:
            return
        self._relaxed, high = len(self._switches), self._below
        while self._open and self.bound < high * (1 - _CLOSE):
            radius = max((self.bound + high) / 2, 0.95 * high)
            self._ask(radius, lambda cover: self._search(cover, 0, relax=True))
            if self.bound <= radius:
                high = float(self._near.latency.max(where=self._near.latency <= radius, initial=0))
                high = min(float(np.nextafter(high, 0)), self._below)

    def _settle(self, lap: int) -> None:
        """Ask HiGHS: where a proof is unlikely, about easier radii first, while it answers."""
        while self._open:
            radius = self._below
            direct = self._small or (self._items <= _PROVABLE and lap % 2 == 0)
            if not direct and self.bound < (1 - 5 * _CLOSE) * radius:
                radius = (2 * self.bound + radius) / 3
            self._complete(radius)
            if not self._ask(radius, partial(self._exactly, lap=lap)) and self.bound <= radius:
                return

    def _search(self, cover: Cover, effort: int, *, relax: bool = False) -> Answer:
        answer = cover.search(self._latest, effort, self._rng)
        return cover.relax() if not answer.settled and (relax or cover.small) else answer

    def _exactly(self, cover: Cover, lap: int) -> Answer:
        answer = self._search(cover, 1, relax=True)
        if not answer.settled:
            answer = cover.search(self._latest, _LONG * 4 ** min(lap, 3), self._rng)
        if answer.settled:
            return answer
        decide = partial(cover.decide, _NODES * 4 ** min(lap, 10))
        if cover.small:
            return decide()
        if self._twin is None or self.value < self._twin.value:
            self._twin = copy.copy(self)
            self._twin._twin, self._twin._effort = None, 8 * _LONG
        self._twin._rng = self._rng.spawn(1)[0]
        return beside(decide, self._twin._improve, self._budget)

    def _improve(self, spare: Budget) -> None:
        self._budget = spare
        self._descend(self._effort, _CLOSE)
        if not self._open:
            spare.expire()
        else:
            self._effort = min(2 * self._effort, 1 << 20)

    def _ask(self, radius: float, method: Callable[[Cover], Answer]) -> bool:
        """Whether `method` finds sites within `radius` of every switch, as the subset grows."""
        while self.bound <= radius < self.value and not self._budget.expired:
            answer = method(self._cover(radius))
            if answer.sets is None:
                if answer.impossible:
                    self.bound = self._next_radius(radius)
                break
            self._latest = self._filled(np.union1d(answer.sets, self._kept))
            if not self._grow(self._latest, radius):
                break
        return self.value <= radius

    def _next_radius(self, radius: float) -> float:
        """The least radius above this one at which the subset's question changes."""
        latency = self._near.latency
        return float(latency.min(where=latency > radius, initial=self.value))

    def _cover(self, radius: float) -> Cover:
        site, switch, latency = self._near
        inside, shape = latency <= radius, (self._latency.shape[0], len(self._switches))
        inside &= ~np.isin(switch, switch[inside & np.isin(site, self._kept)])
        cover = Cover(site[inside], switch[inside], shape, self._k - len(self._kept), self._budget)
        self._small, self._items = cover.small, cover.items
        return cover

    def _filled(self, sites: Ints) -> Ints:
        """`sites` and more, up to k: the nearest ones to the switches that are worst off."""
        if not len(sites):
            sites = self._latency.homes(np.zeros(1, np.int64))
        while len(sites) < self._k:
            owner, reach = self._latency.nearest(sites)
            worst = _farthest(owner, reach, np.flatnonzero(reach >= 0.7 * reach.max()))
            more = np.setdiff1d(self._latency.homes(worst[: self._k - len(sites)]), sites)
            if not len(more):
                more = np.setdiff1d(np.arange(self._k), sites)[: self._k - len(sites)]
            sites = np.union1d(sites, more)
        return sites

    def _grow(self, sites: Ints, radius: float) -> bool:
        """Keep `sites` if they are the best, and add each one's farthest switch past `radius`.

        Says whether the subset grew.
        """
        owner, reach = self._latency.nearest(sites)
        if reach.max() < self.value:
            self.sites, self.value = sites, float(reach.max())
            self._near = self._near.only(self._near.latency <= self.value)
        missed = reach > radius
        missed[self._switches] = False
        added = _farthest(owner, reach, np.flatnonzero(missed))
        share = len(self._switches) / len(reach)
        large = len(self._switches) > _WHOLE and share > 0.25
        if len(added) and large and len(self._near.site) < share * _MOST_PAIRS:
            # A search that is begun anew for each few switches would now cost more than it saves.
            added = np.setdiff1d(np.arange(len(reach)), self._switches)
        self._add(added)
        return len(added) > 0

    def _complete(self, radius: float) -> bool:
        """Add the switches that stand for all at `radius`, if the sites are few. Says if they are.

        A subset that grew by misses alone only just lacks a cover, and that is hard to prove.
        """
        sites, switches = self._latency.shape
        if self._small or switches <= FEW_SITES * sites or not isinstance(self._latency, Table):
            return False
        hardest = hardest_switches(self._latency.covers(radius), self._budget.flag)
        self._add(np.setdiff1d(hardest, self._switches))
        return True

    def _add(self, switches: Ints) -> None:
        if len(switches):
            old, new = self._near, self._latency.near(switches, self.value * (1 + _ROUNDING))
            switch = np.append(old.switch, new.switch + len(self._switches))
            latency = np.append(old.latency, new.latency)
            self._near = Near(np.append(old.site, new.site), switch, latency)
            self._switches = np.append(self._switches, switches)


def _farthest(owner: Ints, reach: Floats, switches: Ints) -> Ints:
    """Of `switches`, the farthest from each owner, farthest first."""
    ranked = switches[np.argsort(-reach[switches], kind="stable")]
    return ranked[np.sort(np.unique(owner[ranked], return_index=True)[1])]
