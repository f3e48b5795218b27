"""What is down, and where each switch goes: the one account of a failure.

A switch stays with its controller while that is up and can be reached, however long the detour.
Otherwise it takes the first such of its other homes, and past them the nearest controller that it
may use, unless `--homes` forbids that. In a cluster, a controller serves only while it is connected
to a majority. Where a failure cuts the network, the promise is about the piece with the most
switches, and the switches of the other pieces are *excused*.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ctrlplace.metrics.assignment import Placement, first_nearest, homes_of
from ctrlplace.metrics.context import Context, known_between
from ctrlplace.network.dijkstra import fill_distances
from ctrlplace.network.failure import NOTHING, Failure, broken_parts
from ctrlplace.network.paths import adjacency, distances
from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Bools, Floats, Ints, blocks
from ctrlplace.units import loose

_CELLS_A_LOT = 500_000


class Homes:
    """A placement, made ready for its cases. A controller is a position in its `controllers`."""

    def __init__(self, context: Context, placement: Placement) -> None:
        self.context, self.placement, self.sites = context, placement, placement.controllers
        self.ranked = np.searchsorted(self.sites, homes_of(context, placement))
        """By rank and switch: its controller, its backup, and so on."""
        self.latency = np.array([context.latency_to(self.sites[row]) for row in self.ranked])
        self.barred = context.barred(self.sites)
        self.members = np.argsort(self.ranked[0], kind="stable")
        self.sizes = np.bincount(self.ranked[0], minlength=len(self.sites))
        self.farthest = np.zeros(len(self.sites))
        np.maximum.at(self.farthest, self.ranked[0], self.latency[0])

    @cached_property
    def near(self) -> Bools:
        """By controller and node: whether a path to one of its switches can pass there."""
        network = self.context.network
        near = np.empty((len(self.sites), len(network)), bool)
        for part in blocks(*near.shape):
            near[part] = distances(network, self.sites[part]) <= loose(self.farthest[part, None])
        return near

    def intact(self) -> "Outcomes":
        return Outcomes(self, [NOTHING])

    def after(self, failures: Sequence[Failure]) -> Iterator["Outcomes"]:
        """The outcomes, in lots of a bounded size."""
        network, cells = self.context.network, len(self.sites)
        if any(failure.cuts for failure in failures):
            cells += len(network) + len(network.links)
        step = 1 + _CELLS_A_LOT // cells
        return (Outcomes(self, failures[i : i + step]) for i in range(0, len(failures), step))

    def after_each_controller(self) -> Iterator["Outcomes"]:
        network = self.context.network
        return self.after([Failure.of_controller(network, node) for node in self.sites.tolist()])


class Outcomes:
    """One placement in some cases, of which each has a row in the tables by case and controller.

    A failure disturbs few domains. Only their switches have an *entry*: its `case`, its `switch`,
    the `owner` that serves it or -1, and the `latency` to there. The tables leave out the excused.
    """

    def __init__(self, homes: Homes, failures: Sequence[Failure]) -> None:
        self.homes, self.failures, self.context = homes, failures, homes.context
        network, sites = homes.context.network, homes.sites
        self.down = np.zeros((len(failures), len(sites)), bool)
        """The controllers that have failed."""
        case = [number for number, failure in enumerate(failures) for _ in failure.nodes]
        node = np.array([node for failure in failures for node in failure.nodes], np.int64)
        slot = np.searchsorted(sites, node).clip(max=len(sites) - 1)
        hit = sites[slot] == node
        self.down[np.array(case, np.int64)[hit], slot[hit]] = True
        self.up = ~self.down
        """The controllers that run in the promised piece."""
        self._dead: Bools | None = None
        self._between: dict[int, Floats] = {}
        self._piece: Ints = np.broadcast_to(np.int64(0), (len(failures), len(network)))
        self._promised: Ints = np.zeros(len(failures), np.int64)
        touched = self._cut() if any(failure.cuts for failure in failures) else self.down
        self.serving = ~self.down
        """The controllers that answer, in whichever piece."""
        if (quorum := homes.context.quorum(len(sites))) > 1:
            together = self._piece[:, sites, None] == self._piece[:, None, sites]
            self.serving &= (together & self.serving[:, None]).sum(axis=2) >= quorum
        self._disturbed = np.nonzero(touched | ~self.serving)
        sizes = homes.sizes[self._disturbed[1]]
        firsts = (np.cumsum(homes.sizes) - homes.sizes)[self._disturbed[1]]
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.case = np.repeat(self._disturbed[0], sizes)
        self.switch = homes.members[np.repeat(firsts, sizes) + within]
        piece = self._piece[self.case, network.switches[self.switch]]
        self.owner, self.latency = self._route(piece)
        inside = piece == self._promised[self.case]
        self.excused = (piece >= 0) & ~inside
        """By entry, as is `stranded`. A switch whose own node is down is neither."""
        self.stranded = (piece >= 0) & (self.owner < 0)
        self._counted = inside & (self.owner >= 0)

    def __len__(self) -> int:
        return len(self.failures)

    def under(self, context: Context) -> "Outcomes":
        """The same failures with other rates, which send no switch elsewhere."""
        _ = self.sizes, self.farthest, self.unserved, context.settings.consensus and self.apart
        other = copy.copy(self)
        other.context = context
        vars(other).pop("loads", None)
        return other

    @property
    def scenarios(self) -> Iterator["Outcomes"]:
        """One for each set of rates, as far as rates count."""
        if not self.context.varies(queued=self.context.has_queue):
            return iter([self])
        return map(self.under, self.context.scenarios)

    def _cut(self) -> Bools:
        """Find the pieces, and from them the domains that each case disturbs."""
        network, sites = self.context.network, self.homes.sites
        gone, dead = broken_parts(network, self.failures)
        touched, count = np.zeros(self.down.shape, bool), len(network)
        piece: Ints = np.zeros(gone.shape, np.int64)
        if network.matrix is None:
            row, link = np.nonzero(~dead)  # one graph, with a copy of the network for each case
            root = components(gone.size, network.links[link] + count * row[:, None])
            self._dead, piece = dead, root.reshape(gone.shape) % count
            row, link = np.nonzero(dead)
            slot, entry = np.nonzero(self.homes.near[:, network.links[link]].all(axis=2))
            touched[row[entry], slot] = True
        self._piece = np.where(gone, -1, piece)
        row, switch = np.nonzero(~gone[:, network.switches])
        sizes = np.bincount(row * count + piece[row, network.switches[switch]], None, gone.size)
        self._promised = sizes.reshape(gone.shape).argmax(axis=1)
        self.up &= self._piece[:, sites] == self._promised[:, None]
        row, switch = np.nonzero(gone[:, network.switches])
        touched[row, self.homes.ranked[0, switch]] = True
        return touched | ~self.up

    def _route(self, piece: Ints) -> tuple[Ints, Floats]:
        homes, case, switch = self.homes, self.case, self.switch
        owner, latency = np.full(len(case), -1), np.full(len(case), np.inf)
        for ranked, intact in zip(homes.ranked, homes.latency, strict=True):
            home = ranked[switch]
            takes = (owner < 0) & self.serving[case, home]
            takes &= (self._piece[case, homes.sites[home]] == piece) & (piece >= 0)
            if homes.barred is not None:
                takes &= ~homes.barred[home, switch]
            owner[takes], latency[takes] = home[takes], intact[switch[takes]]
        homeless = (owner < 0) & (piece >= 0) & (self.context.settings.homes is None)
        bounds = np.searchsorted(case, np.arange(len(self) + 1))
        for number in np.unique(case if self._dead is not None else case[homeless]).tolist():
            own = np.arange(bounds[number], bounds[number + 1])
            left = np.flatnonzero(self.serving[number])
            if len(lost := own[homeless[own]]):
                lost = lost[np.isin(piece[lost], self._piece[number, homes.sites[left]])]
            sources = left if len(lost) else np.unique(owner[own][owner[own] >= 0])
            if not len(sources):
                continue
            nodes = self.context.network.switches[switch[own]]
            reach = self.reach(number, homes.sites[sources], nodes)
            if len(lost):
                options = reach[:, lost - own[0]]
                options[homes.sites[sources, None] == nodes[lost - own[0]]] = -1.0
                if homes.barred is not None:
                    options[homes.barred[np.ix_(sources, switch[lost])]] = np.inf
                found = options.min(axis=0) < np.inf
                owner[lost[found]] = sources[first_nearest(options[:, found])]
            served = np.flatnonzero(owner[own] >= 0)
            latency[own[served]] = reach[np.searchsorted(sources, owner[own[served]]), served]
        return owner, latency

    def reach(self, case: int, sources: Ints, targets: Ints) -> Floats:
        """The latencies on what is left in one case: infinite where there is no path."""
        network = self.context.network
        if self._dead is None:
            return distances(network, sources, targets)
        first, neighbour, latency, link = adjacency(network)
        lengths = np.where(self._dead[case, link], np.inf, latency)
        reach = np.empty((len(sources), len(targets)))
        fill_distances(first, neighbour, lengths, np.array(sources), np.array(targets), reach)
        return reach

    def between(self) -> Iterator[Floats]:
        """For each case, the latencies among the controllers that are `up`."""
        sites = self.homes.sites
        whole = known_between(self.context, sites) if self._dead is None else None
        for case, up in enumerate(self.up):
            if whole is None and case not in self._between:
                self._between[case] = self.reach(case, sites[up], sites[up])
            yield self._between[case] if whole is None else whole[np.ix_(up, up)]

    @cached_property
    def apart(self) -> Floats:
        """`between` as one table by case, infinite for a controller that is not `up`."""
        table = np.full((len(self), *self.up.shape[1:] * 2), np.inf)
        for case, between in enumerate(self.between()):
            table[case][np.ix_(self.up[case], self.up[case])] = between
        return table

    def inside(self, case: int) -> Bools:
        """By switch: whether it is in the promised piece."""
        return np.asarray(self._piece[case, self.context.network.switches] == self._promised[case])

    def _table(self, intact: ArrayLike, entries: Floats, combine: np.ufunc) -> Floats:
        table, counted = np.tile(np.asarray(intact, np.float64), (len(self), 1)), self._counted
        table[self._disturbed] = 0.0
        combine.at(table, (self.case[counted], self.owner[counted]), entries[counted])
        return table

    def total(self, weights: Floats) -> Floats:
        """By case and controller: the sum of its switches' weights."""
        intact = np.bincount(self.homes.ranked[0], weights, len(self.homes.sites))
        return self._table(intact, weights[self.switch], np.add)

    def total_latency(self, weights: Floats) -> Floats:
        """Likewise: the sum of their latencies, each times its weight."""
        homes, latency = self.homes, np.where(self._counted, self.latency, 0.0)
        intact = np.bincount(homes.ranked[0], weights * homes.latency[0], len(homes.sites))
        return self._table(intact, weights[self.switch] * latency, np.add)

    @cached_property
    def sizes(self) -> Floats:
        """Likewise: their number."""
        return self._table(self.homes.sizes, np.ones(len(self.case)), np.add)

    @cached_property
    def loads(self) -> Floats:
        return self.total(self.context.rates)

    @cached_property
    def farthest(self) -> Floats:
        """Likewise: their worst latency, or 0."""
        return self._table(self.homes.farthest, self.latency, np.maximum)

    @cached_property
    def unserved(self) -> Ints:
        """By case: the switches of the promised piece that have no controller."""
        return np.bincount(self.case[self.stranded & ~self.excused], minlength=len(self))

    def nodes(self, case: int, entries: Bools) -> Ints:
        """The switches of those `entries` that belong to one case, as ascending node numbers."""
        own = slice(*np.searchsorted(self.case, [case, case + 1]))
        return np.asarray(self.context.network.switches[np.sort(self.switch[own][entries[own]])])

    def assignment(self, case: int) -> Ints:
        """Each switch's controller as a node number, or -1. The excused may have one."""
        own, assignment = self.case == case, self.homes.placement.assignment.copy()
        owner = self.owner[own]
        assignment[self.switch[own]] = np.where(owner < 0, -1, self.homes.sites[owner])
        return assignment


def mean(totals: Floats, weights: Floats) -> Floats:
    """By case, from two tables by case and controller. It is 0 where nothing has weight."""
    whole = weights.sum(axis=1)
    return np.asarray(totals.sum(axis=1) / np.where(whole > 0, whole, 1.0))
