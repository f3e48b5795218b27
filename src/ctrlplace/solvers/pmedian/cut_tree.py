"""Branch and cut for the p-median problem with few controllers and many switches.

A branch says whether any site opens within some radius of a switch. Closing one site alone would
only hand its share to a neighbour.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.fixing import OPEN
from ctrlplace.solvers.common.nodes import OpenNodes
from ctrlplace.solvers.pmedian.benders import BRANCH, USUAL_COST, Master, Saved, add_cuts
from ctrlplace.solvers.pmedian.lists import Lists, listed_value

_NODES_A_ROUND, _MOST_BYTES = 4, 250_000_000
_GROUPS_A_CONTROLLER = 4
_ROOT_ROUNDS, _ROUNDS = 40, 6
_WHOLE = 1e-6
"""A share this near to 0 or 1 counts as whole."""


class _Node(NamedTuple):
    bound: float
    allowed: Bools
    share: Floats
    """The sites' shares at the node above."""
    saved: Saved | None = None
    needed: Bools | None = None
    """Sites of which one must open, beside the branches in `saved`."""


class CutTree:
    """Opens `k` of the `free` sites. Its rounds do not depend on the number of threads."""

    def __init__(self, lists: Lists, state: Ints, free: Ints, k: int, guess: Floats) -> None:
        first, site, cost, cap = lists.trimmed()
        self._lists = Lists(first, np.searchsorted(free, site).astype(np.uint32), cost, cap)
        self._k, self._free, self._opened = k, free, np.flatnonzero(state == OPEN)
        self._group, self._leads = _neighbours(self._lists, len(free), _GROUPS_A_CONTROLLER * k)
        self._groups = int(self._group.max()) + 1
        self._unit = float(cap.sum()) / self._groups / USUAL_COST or 1.0
        root = _Node(-math.inf, np.ones(len(free), bool), guess[free])
        self.nodes = OpenNodes(root, _MOST_BYTES, lambda n: n.saved.rows.nbytes if n.saved else 0)
        self.work = 0
        """The nodes so far."""

    def round(self, cutoff: float, budget: Budget) -> Iterator[tuple[Ints, float]]:
        """Split a few nodes. Gives the plans that they round to, with their listed values."""
        taken = self.nodes.take(_NODES_A_ROUND, cutoff)
        self.work += len(taken)
        for node, children in budget.map(lambda node: self._split(node, cutoff, budget), taken):
            if children is None:
                self.nodes.abandon(node)
            self.nodes.add(children or [])
            chosen = np.zeros(len(self._free), np.uint8)
            chosen[np.argsort(-node.share, kind="stable")[: self._k]] = 1
            sites = np.union1d(self._opened, self._free[chosen == 1])
            yield sites, listed_value(self._lists, chosen)

    def _cuts(self, share: Floats) -> Floats:
        cuts = np.zeros((self._groups, len(share) + 1))
        add_cuts(self._lists, self._group, share, cuts)
        return cuts / self._unit

    def _split(
        self, node: _Node, cutoff: float, budget: Budget
    ) -> tuple[_Node, list[_Node] | None]:
        """The node as solved, and its children. None stands for a node that HiGHS cannot settle."""
        if node.allowed.sum() < self._k:
            return node, []
        master = Master(node.allowed, self._k, self._groups, node.saved)
        if node.needed is not None:
            master.add(np.append(node.needed, 1.0)[None], np.array([BRANCH]))
        centre, rounds = node.share * node.allowed, _ROUNDS if node.saved else _ROOT_ROUNDS
        master.add(self._cuts(centre), np.arange(self._groups))
        for round_ in range(10 * _ROOT_ROUNDS):
            if budget.expired or (solved := master.solve()) is None:
                break
            share, paid, duals = solved
            reached, reduced_cost = master.certify(duals, node.allowed)
            allowed = node.allowed & ((reached + reduced_cost) * self._unit < cutoff)
            node = _Node(max(node.bound, reached * self._unit), allowed, share)
            if node.bound >= cutoff:
                return node, []
            whole = np.minimum(share, 1 - share).max() < _WHOLE
            # Cuts halfway to the earlier solutions are good for more than this one.
            centre = share if whole else (centre + share) / 2
            cuts = self._cuts(centre)
            short = np.maximum(cuts[:, -1] - np.einsum("ij,j", cuts[:, :-1], share) - paid, 0)
            if whole and short.sum() < 1e-9 * USUAL_COST * self._groups:
                # It is a better plan. Once that is the best, this node's bound is enough.
                return node, None
            near = round_ > 1 and short.sum() * self._unit < 0.1 * (cutoff - node.bound)
            if not whole and (near or round_ + 1 >= rounds):
                ball, node = self._ball(share), node._replace(saved=master.saved())
                return node, [node._replace(allowed=allowed & ~ball), node._replace(needed=ball)]
            broken = np.flatnonzero(short > 0.3 * short.mean())
            master.add(cuts[broken], broken)
        return node, None

    def _ball(self, share: Floats) -> Bools:
        """Some switch's nearest sites, the more the better, whose shares add up to about a half."""
        first, site, _, _ = self._lists
        doubt = np.minimum(share, 1 - share)
        best, found = doubt.max(), np.array([doubt.argmax()])
        for v in self._leads:
            near = site[first[v] : first[v + 1]]
            around = np.cumsum(share[near])
            score = np.minimum(around, 1 - around) * np.arange(1, len(near) + 1) ** 0.3
            if score.max() > best:
                best, found = score.max(), near[: score.argmax() + 1]
        return np.isin(np.arange(len(share)), found)


def _neighbours(lists: Lists, sites: int, groups: int) -> tuple[Ints, Ints]:
    """Each switch's group, by its nearest of a few sites; and for each site a switch beside it."""
    hubs = np.random.default_rng(0).permutation(sites) < groups
    switch, hub = lists.switch, np.full(len(lists.cap), -1)
    entries = np.flatnonzero(hubs[lists.site])
    entries = entries[np.diff(switch[entries], prepend=-1) > 0]
    hub[switch[entries]] = lists.site[entries]
    heads = np.flatnonzero(np.diff(switch, prepend=-1))
    leads = switch[heads[np.unique(lists.site[heads], return_index=True)[1]]]
    return np.unique(hub, return_inverse=True)[1], leads
