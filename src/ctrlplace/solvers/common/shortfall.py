"""Where demand cannot flow to the sites: the source's side of a minimum cut."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from ctrlplace.runtime.arrays import Bools, Floats

_FLOW = 2.0**29
_MOST_GROUPS = 40


def short_groups(usable: Bools, rates: Floats, room: Floats, share: Floats) -> list[Bools]:
    """Groups of switches (columns) that ask more than their sites have; the smallest first.

    A site that is open by some `share` has that share of its room, and of each switch.
    """
    (slot, switch), (k, n), unit = np.nonzero(usable), usable.shape, rates.sum() / _FLOW
    source, sink, slots = n + k, n + k + 1, n + np.arange(k)
    sent, room = np.floor(rates / unit), np.minimum(np.ceil(room * share / unit), 2 * _FLOW)
    sizes = [sent, np.ceil(rates[switch] * share[slot] / unit) + 1, room]
    tails = np.concatenate([np.full(n, source), switch, slots]).astype(np.int32)
    heads = np.concatenate([np.arange(n), n + slot, np.full(k, sink)]).astype(np.int32)
    graph = csr_array((np.concatenate(sizes).astype(np.int32), (tails, heads)), (sink + 1,) * 2)
    flow = maximum_flow(graph, source, sink)
    if flow.flow_value >= sent.sum():
        return []
    inside = np.sort(breadth_first_order(graph - flow.flow > 0, source, True, False))[:-1]
    group = connected_components(graph[inside][:, inside], directed=False)[1]
    groups = (inside[group == each] for each in np.argsort(np.bincount(group))[:_MOST_GROUPS])
    return [np.isin(np.arange(n), members) for members in groups]
