"""Which flows to send, so that their mean stands for the network's traffic."""

from typing import NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import EveryPair, own_flows
from ctrlplace.runtime.arrays import Floats

USUAL_FLOWS = 1000


class Drawn(NamedTuple):
    pairs: list[tuple[int, int]]
    """Sources and targets, in a random order."""
    shares: Floats
    """Of the traffic, for which each flow stands."""
    out_of: int
    """The pairs of nodes that have traffic."""


def draw_flows(context: Context, count: int | None, rng: np.random.Generator) -> Drawn:
    """Every pair that has traffic if `count` allows, and else a sample by volume."""
    network, flows = context.network, own_flows(context.network)
    if isinstance(flows, EveryPair):
        table = np.outer(flows.weight, flows.weight)
    else:
        table = np.zeros((len(network), len(network)))
        np.add.at(table, (flows.source, flows.target), flows.volume)
    np.fill_diagonal(table, 0.0)
    source, target = np.nonzero(table)
    if not len(source):
        raise InputError("there is no flow to send: no two nodes have traffic between them.")
    share = table[source, target] / table.sum()
    count = min(len(share), USUAL_FLOWS) if count is None else count
    if count >= len(share):
        chosen = np.resize(rng.permutation(len(share)), count)
        shares = (share / np.bincount(chosen))[chosen]
    else:
        # Even steps through the flows in order of length vary far less than independent draws.
        order = np.argsort(context.trees().distance[source, target], kind="stable")
        steps = (rng.permutation(count) + rng.random()) / count
        chosen = order[np.searchsorted(np.cumsum(share[order])[:-1], steps)]
        shares = np.full(count, 1 / count)
    pairs = zip(source[chosen].tolist(), target[chosen].tolist(), strict=True)
    return Drawn(list(pairs), shares, len(share))
