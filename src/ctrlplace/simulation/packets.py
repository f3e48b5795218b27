"""A replay of each flow's first packet, event by event.

It knows switches, rules and messages, and nothing of the formula for flow setup time. A switch
with no rule for the packet holds it and asks its controller. The controller sends a rule to each
of its switches on the path, up to the first that is another's. The packet goes on as soon as the
switch that holds it has the rule.
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import batches, own_flows
from ctrlplace.network.paths import OutOfTimeError, adjacency, distances
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import kernel


class PacketReplay(NamedTuple):
    mean: float
    """The mean time from sending to arrival, by volume. NaN where there is no flow."""
    flows: int
    """The pairs of source and target that were replayed."""
    requests: int
    """The requests that their first packets caused."""


def replay_packets(context: Context, placement: Placement, budget: Budget) -> PacketReplay:
    """Replay the network's traffic. On a large network the budget can end this early, with the
    flows of an even sample of the sources."""
    network = context.network
    network.need_links("a replay of packets")
    controller = np.full(len(network), -1)
    controller[network.switches] = placement.domain
    channel, links = distances(network, placement.controllers), adjacency(network)[:3]
    waited, volume, flows, requests = 0.0, 0.0, 0, 0
    try:
        for paths, sent in batches(context, own_flows(network), budget):
            times = np.zeros(sent.shape)
            requests += _replay(links, paths.parent, controller, channel, sent, times)
            waited += float((times * sent).sum())
            volume += float(sent.sum())
            flows += int(np.count_nonzero(sent))
    except OutOfTimeError:
        budget.mark_cut()
    return PacketReplay(waited / volume if volume else np.nan, flows, requests)


@kernel
def _replay(
    links: tuple[Ints, Ints, Floats],
    parent: Ints,
    controller: Ints,
    channel: Floats,
    sent: Floats,
    times: Floats,
) -> int:
    """Fill in when each flow's first packet arrives, and return the number of requests."""
    (first, neighbour, latency), count, requests = links, len(controller), 0
    path, wire, rule_at = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for row in range(len(sent)):
        for node in range(count):
            wire[node] = 0.0 if parent[row, node] < 0 else np.inf
            for link in range(first[node], first[node + 1]):
                if neighbour[link] == parent[row, node]:
                    wire[node] = min(wire[node], latency[link])
        for target in range(count):
            if sent[row, target] == 0:
                continue
            hops, node = 0, target
            while node >= 0:  # the path lies backwards
                path[hops], rule_at[hops], node = node, np.inf, parent[row, node]
                hops += 1
            clock = 0.0
            for hop in range(hops - 1, -1, -1):
                node = path[hop]
                clock += wire[node]
                asked = controller[node]
                if asked < 0:
                    continue
                if rule_at[hop] == np.inf:
                    requests += 1
                    heard = clock + channel[asked, node]
                    for ahead in range(hop, -1, -1):
                        if controller[path[ahead]] == asked:
                            rule_at[ahead] = heard + channel[asked, path[ahead]]
                        elif controller[path[ahead]] >= 0:
                            break
                clock = max(clock, rule_at[hop])
            times[row, target] = clock
    return requests
