"""Downtime and attacks from every state of a small network. It shares no code with the product."""

import itertools
import math

import numpy as np

YEAR = 525_600


def _reach(count, links, node_up, link_up):
    """By node and state, the bitset of its piece: 0 where it is down."""
    reach = [np.where(node_up[v], 1 << v, 0).astype(np.int32) for v in range(count)]
    for _ in range(count):
        before = sum(int(each.sum()) for each in reach)
        for (u, v), up in zip(links, link_up, strict=True):
            both = (reach[u] | reach[v]) * (up & node_up[u] & node_up[v])
            reach[u], reach[v] = reach[u] | both, reach[v] | both
        if before == sum(int(each.sum()) for each in reach):
            break
    return reach


def pieces(count, links, node_down, link_down, risks=()):
    """For each node, the chance of each piece around it, given that it is up."""
    down = [*node_down, *link_down]
    fallible = [part for part, chance in enumerate(down) if chance]
    states = np.arange(2 ** len(fallible))
    up, weight = [np.ones(len(states), bool)] * len(down), np.ones(len(states))
    for bit, part in enumerate(fallible):
        up[part] = states >> bit & 1 == 0
        weight *= np.where(up[part], 1 - down[part], down[part])
    cases = [(r.probability, {*r.nodes, *(count + e for e in r.links)}) for r in risks]
    tables = np.zeros((count, 2**count))
    for chance, taken in [*cases, (1 - sum(chance for chance, _ in cases), ())]:
        now = [each & (part not in taken) for part, each in enumerate(up)]
        for table, reach in zip(
            tables, _reach(count, links, now[:count], now[count:]), strict=True
        ):
            table += chance * np.bincount(reach, weight, 2**count)
    tables[:, 0] = 0
    return [(np.flatnonzero(t), t[t > 0] / t.sum()) for t in tables]


def downtime(piece, sites, usable, quorum, controller_down):
    """Of one switch, over every state of the controllers."""
    masks, chances, total = *piece, 0.0
    for works in itertools.product((True, False), repeat=len(sites)):
        chance = math.prod(1 - controller_down if w else controller_down for w in works)
        if chance:
            met = {c: masks >> c & 1 for c in itertools.compress(sites, works)}
            enough = sum(met.values(), 0 * masks) >= quorum
            own = sum((met[c] for c in met if c in usable), 0 * masks) > 0
            total += chance * chances[~(enough & own)].sum()
    return YEAR * total


def attacks(count, links, failures):
    """The distinct ways in which up to so many nodes and links part the nodes, as bitsets."""
    parts = range(count + len(links))
    cases = [c for size in range(failures + 1) for c in itertools.combinations(parts, size)]
    up = [np.array([part not in case for case in cases]) for part in parts]
    return np.unique(np.column_stack(_reach(count, links, up[:count], up[count:])), axis=0)


def stranded(reach, switches, sites, quorum):
    held = sum(reach[:, switches] >> c & 1 for c in sites)
    return int(((reach[:, switches] > 0) & (held < quorum)).sum(axis=1).max())
