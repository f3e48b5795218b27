"""Flow setup time as a linear expression, with no big M.

With s(v) the share of the flows that start at switch v, and w(u,v) the share that goes from
switch u to switch v, it is the mean path latency plus

    sum of 2 s(v) d(v,c) assign(c,v)  +  sum of 2 w(u,v) d(v,c) enter(c,u,v)
    enter(c,u,v) >= max(0, assign(c,v) - assign(c,u))

The two directions share one variable: enter(c,v,u) = enter(c,u,v) - assign(c,v) + assign(c,u).
"""

from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.flow_setup import Shares, own_shares
from ctrlplace.mip.program import Linear, linear
from ctrlplace.mip.siting import Siting
from ctrlplace.runtime.arrays import Floats, Ints


class Edges(NamedTuple):
    """The pairs of switches that follow each other, with `low < high`."""

    low: Ints
    high: Ints
    to_low: Floats
    to_high: Floats
    """The share of the flows in each direction."""


def edges(shares: Shares) -> Edges:
    count, tail, head = len(shares.start), shares.tail, shares.head
    keys = np.minimum(tail, head) * count + np.maximum(tail, head)
    keys, edge = np.unique(keys, return_inverse=True)
    both = np.zeros((2, len(keys)))
    both[(head > tail).astype(np.int64), edge] = shares.passing
    return Edges(keys // count, keys % count, both[0], both[1])


def flow_setup(model: Siting, shares: Shares | None = None) -> Linear:
    """Add the rows, and return an expression that is at least the metric, and can equal it.

    It serves as an objective or under an upper limit. `shares` default to the network's own.
    """
    if shares is None:
        shares = own_shares(model.context)
    pairs, (low, high, to_low, to_high) = model.pair_variables(), edges(shares)
    trip = np.zeros(pairs.shape)
    trip[model.site, model.switch] = 2 * model.latency
    at_low, at_high = pairs[:, low], pairs[:, high]
    wait_low, wait_high = trip[:, low] * to_low, trip[:, high] * to_high
    both = (at_low >= 0) & (at_high >= 0)
    enter = model.mip.variables(int(both.sum()))
    model.mip.each((enter, 1.0), (at_high[both], -1.0), (at_low[both], 1.0), lower=0)
    alone = (at_high >= 0) & ~both
    return (
        linear(model.assign, 2 * model.latency * shares.start[model.switch], shares.path)
        + linear(enter, (wait_low + wait_high)[both])
        + linear(at_low[at_low >= 0], wait_low[at_low >= 0])
        + linear(at_high[both], -wait_low[both])
        + linear(at_high[alone], wait_high[alone])
    )
