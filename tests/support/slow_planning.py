"""Every plan of a tiny priced network: sites, servers, assignment and backups."""

import dataclasses
import itertools

import numpy as np

from ctrlplace.network.model import Server
from tests.support import slow, slow_risks
from tests.support.networks import random_network

OUTLASTING = ("avg-latency", "max-latency", "avg-response", "max-response", "max-load", "apart")
SERVERS = (Server("small", 900, 10), Server("large", 2000, 25), Server("dear", 800, 30))


def priced_network(seed, nodes=5, sites=4, *, servers=False):
    """Half of them have prices that tie, and half have one rate."""
    rng, network = np.random.default_rng([seed, 1]), random_network(seed, nodes, rates=True)
    return dataclasses.replace(
        network,
        sites=np.sort(rng.choice(nodes, sites, replace=False)),
        price=rng.integers(0, 3, nodes) * 10.0 if rng.integers(2) else rng.uniform(5, 25, nodes),
        rate=network.rate if rng.integers(2) else np.full(nodes, 300.0),
        capacity=rng.choice([1000.0, 1400.0, 2500.0], nodes),
        servers=SERVERS if servers else (),
    )


def plans(network, counts, *, bound=np.inf, guarantee="each", survive=0, queue=True, **rules):
    """For each set of sites and choice of servers: the metrics of the assignments that may stand.

    `rules` are `keep`, `max_switches`, `assign`, `scale`, `within`, `today`, `homes`, `limits`, the
    names of those that hold only while the network is `intact`, the `barred` pairs of switch and
    site, and more `measures`, each a function of the sites and the rows of switches' controllers.
    """
    d, switches = slow.distances(network), network.switches.tolist()
    rates, n = network.rate[switches] * rules.get("scale", 1), len(switches)
    kinds = network.servers or [Server("", np.inf, 0)]
    for k in counts:
        domain = np.array(list(itertools.product(range(k), repeat=n)))
        member = domain[:, :, None] == np.arange(k)
        load, size = (member * rates[:, None]).sum(axis=1), member.sum(axis=1)
        for sites in itertools.combinations(network.sites.tolist(), k):
            if not set(rules.get("keep", ())) <= set(sites):
                continue
            usable = (sum((v, c) not in rules.get("barred", ()) for c in sites) for v in switches)
            if min(usable) < rules.get("homes", 0):
                continue
            latency = np.array([[d[c][v] for v in switches] for c in sites])[domain, range(n)]
            roomy, allowed = size.max(axis=1) <= rules.get("max_switches", n), True
            if rules.get("assign") == "nearest":
                far = {
                    c: {v: d[c][v] + 1e9 * ((v, c) in rules.get("barred", ())) for v in switches}
                    for c in sites
                }
                owner = slow.nearest(far, switches, sites)
                allowed &= (domain == [sites.index(owner[v]) for v in switches]).all(axis=1)
            of_risks = slow_risks.values(network, sites) if network.risks else {}
            owners = np.array(sites)[domain]
            measured = {name: f(sites, owners) for name, f in rules.get("measures", {}).items()}
            for switch, site in rules.get("barred", ()):
                roomy &= owners[:, switches.index(switch)] != site
            for servers in itertools.product(kinds, repeat=k):
                capacity = np.minimum(network.capacity[list(sites)], [s.capacity for s in servers])
                spare = np.take_along_axis(capacity - load, domain, axis=1)
                with np.errstate(divide="ignore"):
                    response = 2 * latency + 1000 / np.maximum(spare, 0) * 1.0
                values = {
                    "controllers": k,
                    "price": network.price[list(sites)].sum() + sum(s.price for s in servers),
                    "avg-latency": latency.mean(axis=1),
                    "max-latency": latency.max(axis=1),
                    "coverage": (latency <= rules.get("within", 0) + 1e-9).mean(axis=1),
                    "inter-latency": max(d[a][b] for a in sites for b in sites),
                    "imbalance": np.ptp(size, axis=1),
                    "avg-response": response.mean(axis=1),
                    "max-response": response.max(axis=1),
                    "max-load": size.max(axis=1),
                    "quorum-latency": _quorum(d, sites, k),
                    **of_risks,
                    **measured,
                }
                if today := rules.get("today"):
                    values["changes"] = len(set(sites) - set(today))
                    was = list(slow.nearest(d, switches, today).values())
                    values["reassigned"] = (np.array(sites)[domain] != was).sum(axis=1)
                timely = values["max-response" if guarantee == "each" else "avg-response"]
                timely = (np.isfinite(timely) & (timely <= bound + 1e-9)) | (not queue)
                timely &= roomy
                for name, limit in rules.get("limits", {}).items():
                    if name in OUTLASTING and name not in rules.get("intact", ()):
                        timely &= values[name] <= limit + 1e-9
                limit = rules.get("limits", {}).get("quorum-latency", np.inf)
                for failed in (
                    sites if survive and "quorum-latency" not in rules.get("intact", ()) else ()
                ):
                    timely &= _quorum(d, set(sites) - {failed}, k) <= limit + 1e-9
                kept = allowed & timely & (_survives(timely, k, n) if survive else True)
                for name, limit in rules.get("limits", {}).items():
                    kept &= (values[name] - limit) * (-1 if name == "coverage" else 1) <= 1e-9
                if kept.any():
                    shown = {key: np.broadcast_to(v, len(kept))[kept] for key, v in values.items()}
                    yield sites, [server.name for server in servers], shown


def _quorum(d, members, k):
    ranked = (sorted(d[a][b] for b in members) for a in members)
    return min((2 * each[k // 2] for each in ranked if len(each) > k // 2), default=np.inf)


def _survives(timely, k, n):
    """Whether, for each controller, its switches can move to others so that all is `timely`."""
    result = np.full((k,) * n, k > 1)
    for failed in range(k):
        after = timely.reshape((k,) * n).copy()
        for switch in range(n):
            view = np.moveaxis(after, switch, 0)
            view[failed] = np.delete(view, failed, axis=0).any(axis=0)
        result &= after
    return result.ravel()


def ranking(found, objective, tie=None):
    """Each set of sites with its best value and, at that value, its best `tie`. Best first."""
    best, sign = {}, -1 if objective == "coverage" else 1
    for sites, _, values in found:
        ties = values[tie] if tie else np.zeros(len(values[objective]))
        key = min(zip((sign * values[objective]).round(9).tolist(), ties.tolist(), strict=True))
        best[sites] = min(best.get(sites, key), key)
    return [
        (sign * key[0], key[1], sites) for sites, key in sorted(best.items(), key=lambda p: p[1])
    ]
