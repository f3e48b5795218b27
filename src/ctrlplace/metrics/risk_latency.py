"""`risk-latency`: the worst latency of a switch that has a controller, under any risk or none."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import before_deadline
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.risk_cases import cases_in
from ctrlplace.metrics.risk_stranded import need_risks
from ctrlplace.network.dijkstra import fill_distances, fill_nearest
from ctrlplace.network.failure import broken_parts
from ctrlplace.network.paths import Adjacency, adjacency
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import kernel
from ctrlplace.units import TOLERANCE

_CELLS_A_TURN = 2_000_000


def farthest(context: Context, controllers: Ints) -> tuple[Floats, Ints]:
    """For each case, the worst latency and its switch. Where none is served: 0 and -1."""
    cases = cases_in(context)

    def turns() -> Iterator[tuple[Floats, Ints] | None]:
        found = []
        for lot in cases.lots(_CELLS_A_TURN):
            if lot.start:
                yield None
            found.append(worst_served(context, reach_by_case(context, controllers, lot)))
        worst, switch = zip(*found, strict=True)
        yield np.concatenate(worst), np.concatenate(switch)

    return before_deadline(context, "risk-latency", controllers.tobytes(), turns())


def reach_by_case(context: Context, controllers: Ints, lot: range) -> Floats:
    """For each case (a row), each switch's latency to its nearest controller, or infinity."""
    network, (first, part) = context.network, cases_in(context).parts
    nodes = np.array(controllers, np.int64), np.array(network.switches, np.int64)
    reach = np.empty((len(lot), len(network.switches)))
    _fill_reach(adjacency(network), first[lot.start :], part, *nodes, reach)
    return reach


def worst_served(context: Context, reach: Floats) -> tuple[Floats, Ints]:
    """`farthest` from `reach_by_case`."""
    served = np.where(reach < np.inf, reach, -1.0)
    column = served.argmax(axis=1)
    worst = served[np.arange(len(served)), column]
    return worst.clip(min=0.0), np.where(worst < 0, -1, context.network.switches[column])


def reach_after(context: Context, case: int, sources: Ints, targets: Ints) -> Floats:
    """The latency from each source (a row) to each target, and infinity where there is no path."""
    cases, (first, neighbour, latency, link) = cases_in(context), adjacency(context.network)
    down, dead = (rows[0] for rows in broken_parts(context.network, [cases.failures[case]]))
    reach, lengths = np.empty((len(sources), len(targets))), np.where(dead[link], np.inf, latency)
    fill_distances(first, neighbour, lengths, np.array(sources), np.array(targets), reach)
    reach[down[sources]] = np.inf
    return reach


def risk_latency(context: Context, placement: Placement) -> float:
    return float(farthest(context, placement.controllers)[0].max())


def _worst(context: Context, placement: Placement) -> dict[str, Any] | None:
    network, (worst, switch) = context.network, farthest(context, placement.controllers)
    case = np.argmax((worst >= worst.max() - TOLERANCE) & (switch >= 0))
    if not (failure := cases_in(context).failures[case]).cuts:
        return None
    name, node = failure.name, switch[case]
    words = f"after the risk {name}, {network.label(node)} is the farthest from a controller"
    return {"risk": name, "switches": [network.ids[node]], "words": words}


@kernel
def _fill_reach(
    graph: Adjacency, first: Ints, part: Ints, controllers: Ints, switches: Ints, reach: Floats
) -> None:
    """One search from all working controllers for each case. A link that is down has no end."""
    count, entries = len(graph.first) - 1, len(graph.link)
    down = np.full(count + entries // 2, -1)
    lengths, start = np.empty(entries), np.empty(len(controllers))
    source, distance = np.empty((count, 1), np.int64), np.empty((count, 1))
    for case in range(len(reach)):
        for i in range(first[case], first[case + 1]):
            down[part[i]] = case
        for i in range(entries):
            dead = down[graph.neighbour[i]] == case or down[count + graph.link[i]] == case
            lengths[i] = np.inf if dead else graph.latency[i]
        for i in range(len(controllers)):
            start[i] = np.inf if down[controllers[i]] == case else 0.0
        for node in range(count):
            source[node, 0], distance[node, 0] = -1, np.inf
        fill_nearest(graph.first, graph.neighbour, lengths, controllers, start, source, distance)
        for i in range(len(switches)):
            reach[case, i] = distance[switches[i], 0]


RISK_LATENCY = Definition(
    risk_latency, assignment="ignored", needs="links", check=need_risks, risk=_worst
)
