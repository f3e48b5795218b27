"""Flow setup time as the paper writes it, and the best plan by trying them all."""

import dataclasses
import itertools
import math

import numpy as np

from ctrlplace.network.traffic import Traffic
from tests.support import slow


def random_flows(network, seed, most=12):
    """A few flows between any nodes, some repeated."""
    rng = np.random.default_rng(seed)
    pairs = [rng.choice(len(network), 2, replace=False) for _ in range(rng.integers(1, most))]
    return [(int(s), int(t), float(rng.integers(1, 9))) for s, t in pairs]


def with_flows(network, flows):
    source, target, volume = map(np.array, zip(*flows, strict=True))
    return dataclasses.replace(network, demands=Traffic(source, target, volume))


def flows_of(network):
    if (demands := network.demands) is None:
        return [(s, t, 1.0) for s, t in itertools.permutations(network.switches.tolist(), 2)]
    columns = demands.source, demands.target, demands.volume
    return list(zip(*(column.tolist() for column in columns), strict=True))


def write_series(path, series):
    """A traffic table. A step with no flows gets one of no volume."""
    rows = [
        f"{time},{s},{t},{volume}"
        for time, flows in enumerate(series)
        for s, t, volume in flows or [(0, 1, 0)]
    ]
    path.write_text("\n".join(["time,source,target,volume", *rows]))
    return path


def setup_times(network, flows, assignments):
    """Equation (7) for each row of `assignments`, which has a controller for each switch."""
    d, switches = slow.distances(network), network.switches.tolist()
    table = np.array([[d[c][v] for v in switches] for c in range(len(network))])
    assignments = np.atleast_2d(assignments)
    total = np.zeros(len(assignments))
    for source, target, volume in flows:
        path = slow.paths_from(network, source)[target]
        met = [switches.index(node) for node in path if node in switches]
        total += volume * d[source][target]
        for u, v in zip([None, *met], met, strict=False):
            asks = u is None or assignments[:, u] != assignments[:, v]
            total += volume * 2 * table[assignments[:, v], v] * asks
    return total / sum(volume for _, _, volume in flows)


def every_plan(network, k, *, ordered=False, candidates=None, keep=(), **rules):
    """All plans that keep the rules: the sites by controller, and each switch's controller."""
    d, switches = slow.distances(network), network.switches.tolist()
    usable = sorted({*(network.sites.tolist() if candidates is None else candidates), *keep})
    choose = itertools.permutations if ordered else itertools.combinations
    choices = np.array([sites for sites in choose(usable, k) if set(keep) <= set(sites)])
    slots = np.array(list(itertools.product(range(k), repeat=len(switches))))
    if rules.get("assign") == "nearest":
        sites = choices
        slot = np.array(
            [[s.index(c) for c in slow.nearest(d, switches, s).values()] for s in sites.tolist()]
        )
    else:
        sites, slot = np.repeat(choices, len(slots), axis=0), np.tile(slots, (len(choices), 1))
    table = np.array([[d[c][v] for v in switches] for c in range(len(network))])
    latency = table[np.take_along_axis(sites, slot, axis=1), np.arange(len(switches))]
    sizes = (slot[:, :, None] == np.arange(k)).sum(axis=1)
    good = sizes.max(axis=1) <= (rules.get("max_switches") or math.inf)
    if text := rules.get("require"):
        name, limit = text.split("<=")
        value = {"max-latency": latency.max(axis=1), "avg-latency": latency.mean(axis=1)}[name]
        good &= value <= float(limit) + 1e-9
    return sites[good], slot[good]


def optimum(network, k, **rules):
    """The least flow setup time, or infinity."""
    sites, slot = every_plan(network, k, **rules)
    assignments = np.take_along_axis(sites, slot, axis=1)
    return setup_times(network, flows_of(network), assignments).min(initial=math.inf)


def random_rules(network, k, seed):
    """Keyword arguments for `place` and `adapt`, each rule in about one case of three."""
    rng, sites = np.random.default_rng(seed), network.sites.tolist()
    rules = {
        "candidates": rng.choice(sites, max(k, len(sites) - 2), replace=False).tolist(),
        "keep": [int(rng.choice(sites))],
        "max_switches": -(-len(network.switches) // k) + int(rng.integers(2)),
        "require": f"max-latency<={rng.integers(2, 8)}",
    }
    return {name: value for name, value in rules.items() if rng.random() < 0.3}
