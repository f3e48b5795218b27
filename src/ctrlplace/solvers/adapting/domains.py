"""The paper's CTR model: the domains are fixed, and each controller moves within its own.

Who asks does not depend on the sites then, so each domain picks its best site by itself.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import Shares
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.flow_setup.change import Layout, Prices
from ctrlplace.solvers.flow_setup.optimise import Answer
from ctrlplace.units import TOLERANCE


class Domains:
    """`slot` is each switch's domain. `running` are the controllers' nodes, if they have some."""

    def __init__(
        self, context: Context, rules: Rules, k: int, slot: Ints, running: Ints | None
    ) -> None:
        self.slot = slot
        self._members = [np.flatnonzero(slot == i) for i in range(k)]
        latency, allowed = context.latency(rules.candidates), rules.allowed(context)
        owner = self._owners(context, rules, latency, running)
        self._sites: list[Ints] = []
        self._latency: list[Floats] = []
        for i, members in enumerate(self._members):
            own: Ints = np.flatnonzero(owner == i)
            if len(fixed := np.intersect1d(own, rules.kept)):
                own = fixed
            own = own[allowed[np.ix_(own, members)].all(axis=1)]
            if context.has_queue:
                own = own[context.capacities[rules.candidates[own]] > context.rates[members].sum()]
            # Central sites come first, and so win a tie.
            own = own[np.argsort(latency[np.ix_(own, members)].sum(axis=1), kind="stable")]
            self._sites.append(rules.candidates[own])
            self._latency.append(latency[np.ix_(own, members)])
        self._crowded = np.bincount(slot).max() > (rules.max_switches or len(slot))

    def _owners(
        self, context: Context, rules: Rules, latency: Floats, running: Ints | None
    ) -> Ints:
        """The domain of each candidate: that of its own switch, or else of the nearest. Each
        domain is first given one site, so that none lacks one and no two to keep share one."""
        host = context.switch_position[rules.candidates]
        owner = self.slot[np.where(host >= 0, host, latency.argmin(axis=1))]
        k = len(self._members)
        far = np.array([latency[:, members].sum(axis=1) for members in self._members])
        cost = far / (k * far.max() + 1) + (owner != np.arange(k)[:, None])
        cost[:, rules.kept] -= 4 * k
        if running is not None:
            cost -= 16 * k * (running[:, None] == rules.candidates)
        domain, site = linear_sum_assignment(cost)
        owner[site] = domain
        return np.asarray(owner)

    def decide(self, shares: Shares, last: Layout | None, prices: Prices) -> Answer:
        if self._crowded or not all(len(sites) for sites in self._sites):
            return Answer(None, math.inf)
        asking = 2 * shares.asking(self.slot)
        k = len(self._members)
        best, least, now = np.empty(k, np.int64), np.empty(k), np.empty(k)
        for i, (sites, latency) in enumerate(zip(self._sites, self._latency, strict=True)):
            waits = (latency * asking[self._members[i]]).sum(axis=1)
            best[i], least[i] = sites[waits.argmin()], waits.min()
            now[i] = math.inf if last is None else waits[sites == last.sites[i]].min(initial=np.inf)
        if last is None:
            return Answer(Layout(best, self.slot), shares.path + float(least.sum()))
        gain = now - least - prices.move
        moving = np.argsort(-gain, kind="stable")[: prices.most_moves]
        moving = moving[gain[moving] > TOLERANCE * np.minimum(1.0, now[moving])]
        sites = last.sites.copy()
        sites[moving], now[moving] = best[moving], least[moving] + prices.move
        value = shares.path + float(now.sum())
        return Answer(Layout(sites, self.slot) if value < math.inf else None, value)
