"""Flow setup time: He, Basta, Blenk and Kellerer, "Modeling Flow Setup Time for Controller
Placement in SDN: Evaluation for Dynamic Flows", equation (7).

A flow's first packet waits one round trip to the controller at its first switch, and one at each
switch whose controller differs from that of the switch before. A node that is no switch is part
of the wire. Paths do not depend on the placement, so the flows are folded once into `Shares`.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from ctrlplace.metrics.assignment import Placement, control_latency
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.model import Network
from ctrlplace.network.paths import OutOfTimeError, Trees, trees
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel
from ctrlplace.runtime.memory import need_memory

_CELLS_A_BATCH = 2_000_000
_FORESIGHT = 3.0
"""The seconds after which the pace of the work is taken as known."""


class EveryPair(NamedTuple):
    """A flow of `weight[s] * weight[t]` between each two distinct nodes, never listed."""

    weight: Floats


Flows: TypeAlias = Traffic | EveryPair


class Shares(NamedTuple):
    """Traffic as the metric sees it. Switches are positions in `network.switches`."""

    volume: float
    """The total, of which the rest are shares. Where it is 0, so are they."""
    path: float
    """The mean latency from a flow's source to its target."""
    start: Floats
    """The share for which each switch is the first."""
    tail: Ints
    head: Ints
    passing: Floats
    """The share that meets switch `head[i]` next after `tail[i]`. No pair stands twice."""

    def asking(self, domain: Ints) -> Floats:
        """The share of the flows for which each switch asks its controller."""
        crossing = self.passing * (domain[self.tail] != domain[self.head])
        return self.start + np.bincount(self.head, crossing, len(self.start))

    def setup_time(self, context: Context, placement: Placement) -> float | None:
        """The mean flow setup time, or None where there is no flow."""
        if not self.volume:
            return None
        waits = self.asking(placement.assignment) * control_latency(context, placement)
        return self.path + 2 * float(waits.sum())


def flow_setup(context: Context, placement: Placement) -> float | None:
    return own_shares(context).setup_time(context, placement)


def own_flows(network: Network) -> Flows:
    """The network's demands, or else one flow between each ordered pair of switches."""
    if network.demands is not None:
        return network.demands
    weight = np.zeros(len(network))
    weight[network.switches] = 1.0
    return EveryPair(weight)


def own_shares(context: Context, budget: Budget | None = None) -> Shares:
    """The shares of `own_flows`, worked out once."""

    def compute() -> Shares:
        if context.network.demands is not None:
            from ctrlplace.readers.formats.traffic import offer_both_ways

            offer_both_ways(context.network.demands)
        return fold(context, own_flows(context.network), budget)

    return context.kept("flow shares", compute)


def fold(context: Context, flows: Flows, budget: Budget | None = None) -> Shares:
    """Follow every flow along its path. On a large network the budget can end this."""
    switches = context.network.switches
    count, total, path = len(switches), 0.0, 0.0
    table = csr_array((count, count + 1))
    for paths, volume in batches(context, flows, budget, whole=True):
        total += float(volume.sum())
        path += float((volume * paths.distance).sum())
        before = np.empty(volume.shape, np.int64)
        _follow(paths.parent, paths.order, context.switch_position, volume, before)
        row, head = np.nonzero(volume[:, switches])
        at = row, switches[head]
        table += csr_array((volume[at], (head, before[at] + 1)), table.shape)
        need_memory(
            100.0 * table.nnz,
            "the table of switches that follow each other",
            "Give fewer flows with --traffic, or leave out --skip-transit.",
        )
    return _shares(table, total, path)


def merge(parts: Sequence[Shares]) -> Shares:
    """The shares of all the parts' flows together."""
    count = len(parts[0].start)
    table = csr_array(
        (
            np.concatenate([part.passing * part.volume for part in parts]),
            (np.concatenate([p.head for p in parts]), np.concatenate([p.tail for p in parts]) + 1),
        ),
        (count, count + 1),
    )
    start = sum(part.start * part.volume for part in parts)
    table += csr_array((start, (np.arange(count), np.zeros(count, int))), table.shape)
    return _shares(table, sum(p.volume for p in parts), sum(p.path * p.volume for p in parts))


def _shares(table: Any, total: float, path: float) -> Shares:
    """`table` has the volume that reaches each switch first (column 0), and from each switch."""
    count, scale = table.shape[0], total or 1.0
    head = np.repeat(np.arange(count), np.diff(table.indptr))
    tail, share = table.indices.astype(np.int64) - 1, table.data / scale
    start = np.bincount(head, share * (tail < 0), count).astype(np.float64)
    return Shares(total, path / scale, start, tail[tail >= 0], head[tail >= 0], share[tail >= 0])


def _sources(context: Context, flows: Flows) -> Ints:
    """The nodes at which flows start. Too many are refused."""
    sends = flows.weight if isinstance(flows, EveryPair) else np.bincount(flows.source)
    sources = np.flatnonzero(sends)
    context.need_paths_from(len(sources), "flow-setup", "Give --traffic with fewer sources")
    return sources


def _check_size(context: Context) -> None:
    _sources(context, own_flows(context.network))


def batches(
    context: Context, flows: Flows, budget: Budget | None, *, whole: bool = False
) -> Iterator[tuple[Trees, Floats]]:
    """The paths from some of the sources, and the volume from each to every node, until all
    are given. Each batch is spread over the list of sources.

    After the first batch, `OutOfTimeError` ends the work with the budget, and with `whole` as soon
    as it is clear that it will not be done by then.
    """
    network = context.network
    network.need_links("flow-setup")
    count = len(network)
    sources = _sources(context, flows)
    parts = -(-len(sources) * count // _CELLS_A_BATCH)
    began = budget.elapsed if budget else 0.0
    for part in range(parts):
        if budget is not None and part:
            budget.report(f"following the flows, {part / parts:.0%}")
            spent = budget.elapsed - began
            hopeless = (
                whole and spent > _FORESIGHT and spent * (parts / part - 1) > 2 * budget.remaining
            )
            if budget.expired or hopeless:
                raise OutOfTimeError(
                    f"following the flows takes about {math.ceil(spent * parts / part):,} s on "
                    "this network. Raise --time-limit, or give fewer flows with --traffic."
                )
        rows = sources[part::parts]
        if isinstance(flows, EveryPair):
            volume = np.outer(flows.weight[rows], flows.weight)
            volume[np.arange(len(rows)), rows] = 0.0
        else:
            row_of = np.full(count, -1)
            row_of[rows] = np.arange(len(rows))
            mine = row_of[flows.source] >= 0
            cells = row_of[flows.source[mine]] * count + flows.target[mine]
            sums = np.bincount(cells, flows.volume[mine], len(rows) * count)
            volume = sums.astype(np.float64).reshape(-1, count)
        if count * count <= _CELLS_A_BATCH:
            every = context.trees()
            yield Trees(every.distance[rows], every.parent[rows], every.order[rows]), volume
        else:
            yield trees(network, rows, budget if part else None), volume


@kernel
def _follow(parent: Ints, order: Ints, position: Ints, volume: Floats, before: Ints) -> None:
    """Turn the volume that ends at each node into the volume that reaches it, and note the last
    switch before the node, or -1."""
    for row in range(len(order)):
        before[row, order[row, 0]] = -1
        for i in range(1, order.shape[1]):
            node = order[row, i]
            up = parent[row, node]
            before[row, node] = position[up] if position[up] >= 0 else before[row, up]
        for i in range(order.shape[1] - 1, 0, -1):
            node = order[row, i]
            volume[row, parent[row, node]] += volume[row, node]


FLOW_SETUP = Definition(
    flow_setup,
    assignment="matters",
    monotone="if-idle",
    prepare=own_shares,
    needs="links",
    check=_check_size,
    options=("traffic",),
)
