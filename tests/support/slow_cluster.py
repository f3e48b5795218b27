"""Every plan of a tiny network in every case: sites, servers, leader and ordered homes."""

import functools
import itertools

import numpy as np

LASTING = {"max-switches", "max-load", "inter-latency", "inter-rtt", "quorum-latency"}
LASTING |= {f"{a}-{b}" for a in ("avg", "max") for b in ("latency", "reaction", "response")}


@functools.lru_cache(500)
def _remains(network, nodes, links):
    """The distances, and the nodes of the piece with the most switches."""
    d = np.where(np.eye(len(network)), 0.0, np.inf)
    for link, (u, v) in enumerate(network.links.tolist()):
        if link not in links and u not in nodes and v not in nodes:
            d[u, v] = d[v, u] = min(d[u, v], network.latency[link])
    for via in range(len(d)):
        d = np.minimum(d, d[:, [via]] + d[via])
    pieces = [set(np.flatnonzero(d[v] < np.inf).tolist()) for v in range(len(d)) if v not in nodes]
    switches = set(network.switches.tolist())
    return d, min(pieces, key=lambda piece: (-len(piece & switches), min(piece)))


def _failures(network, sites, survive):
    """The controllers, nodes and links that are down."""
    for word in str(survive).split(","):
        if word == "link":
            yield from (((), (), (link,)) for link in range(len(network.links)))
        elif word == "node":
            yield from (((), (node,), ()) for node in range(len(network)))
        elif word == "risks":
            yield from (((), risk.nodes, risk.links) for risk in network.risks)
        else:
            for size in range(1, int(word) + 1):
                yield from ((group, (), ()) for group in itertools.combinations(sites, size))


def _closest(d, v, sites):
    return sorted(sites, key=lambda c: (c != v, round(d[v, c], 9), c))


def _choices(network, sites, ask):
    """By plan, switch and rank: the home's node, or -1."""
    d, lists = _remains(network, (), ())[0], []
    for v in network.switches.tolist():
        own = _closest(d, v, [c for c in sites if (v, c) not in ask.get("barred", ())])
        count = ask.get("homes") or max(1, min(len(own), 2 if ask.get("survive") else 1))
        ordered = list(itertools.permutations(own, count))
        ordered = [h for h in ordered if ask.get("assign") != "nearest" or h[0] == own[0]]
        lists.append([(*h, -1, -1)[:3] for h in ordered])
    return np.array(list(itertools.product(*lists)), int).reshape(-1, len(lists), 3)


def figures(network, sites, homes, capacity, leader, down, rates, ask):
    """Each metric for each plan in one case, and `fine`: all are served, and none is overloaded."""
    d, piece = _remains(network, *down[1:])
    k, consensus, count = len(sites), ask.get("consensus"), len(homes)
    up = [c for c in sites if c in piece and c not in down[0]]
    serving = [] if consensus and len(up) <= k // 2 else up
    inside = [i for i, v in enumerate(network.switches.tolist()) if v in piece]
    nodes, owner = network.switches[inside], np.full((count, len(inside)), -1)
    for column, v in enumerate(nodes.tolist()):
        usable = [c for c in serving if (v, c) not in ask.get("barred", ())]
        owner[:, column] = -1 if ask.get("homes") else [*_closest(d, v, usable), -1][0]
        for home in homes[:, inside[column], ::-1].T:
            owner[:, column] = np.where(np.isin(home, usable), home, owner[:, column])
    fine, rate = (owner >= 0).all(axis=1), rates[inside]
    weight = rate if ask.get("weighted") else np.ones(len(inside))
    latency, member = np.where(owner < 0, 0, d[nodes, owner]), owner[..., None] == np.array(sites)
    commit = {a: 2 * sorted([*(d[a, b] for b in up), *[np.inf] * k])[k // 2] for a in up}
    leaders = [leader] if leader in serving else serving
    times = [commit[a] for a in (leaders if consensus else up)]
    found = {
        "avg-latency": latency @ weight / (weight.sum() or 1),
        "max-latency": latency.max(axis=1, initial=0),
        "max-switches": member.sum(axis=1).max(axis=1),
        "max-load": (member * weight[:, None]).sum(axis=1).max(axis=1),
        "imbalance": np.ptp((member * weight[:, None]).sum(axis=1), axis=1),
        "inter-latency": max((d[a, b] for a in up for b in up), default=0.0),
        "quorum-latency": (max if consensus else min)(times, default=np.inf),
    }
    found["inter-rtt"], wait = 2 * found["inter-latency"], 0.0
    if capacity is not None:
        spare = capacity - (member * rate[:, None]).sum(axis=1)
        fine &= (spare > 1e-6).all(axis=1)
        wait = (member * 1000 / spare.clip(1e-6)[:, None]).sum(axis=2)
    reaction = [2 * latency]
    if consensus and leaders:
        writes = [np.where(owner < 0, 0, 2 * d[a, owner] + commit[a]) for a in leaders]
        reaction = [2 * latency + ask.get("commits", 1) * write for write in writes]
    for name, table in (("reaction", np.array(reaction)), ("response", np.array(reaction) + wait)):
        found[f"max-{name}"] = table.max(axis=(0, 2), initial=0)
        found[f"avg-{name}"] = table.sum(axis=2).max(axis=0) / (len(inside) or 1)
    return {name: np.broadcast_to(value, count) for name, value in found.items()}, fine


def holding(network, sites, homes, servers, leader, ask):
    """Of these plans, the metrics of those that keep all that is asked, and their worst cases."""
    limits, capacity = ask.get("limits", {}), None
    if ask.get("queue"):
        capacity = np.minimum(network.capacity[list(sites)], [size for _, size, _ in servers])
    price = network.price[list(sites)].sum() + sum(cost for *_, cost in servers)
    sessions = (homes[..., None] == np.array(sites)).sum(axis=(1, 2)).max(axis=1)
    own = {"controllers": len(sites), "price": price, "max-sessions": sessions}
    values = {name: np.broadcast_to(value, len(homes)) for name, value in own.items()}
    scenarios = [rate[network.switches] for rate in (network.rate, *ask.get("scenarios", ()))]
    for down in [((), (), ()), *_failures(network, sites, ask.get("survive", 0))]:
        for rates in scenarios:
            if not len(homes):
                return values
            found, fine = figures(network, sites, homes, capacity, leader, down, rates, ask)
            for name, value in found.items():
                for key in [name] * (not any(down)) + [f"worst {name}"]:
                    values[key] = np.maximum(values.get(key, value), value)
            for name, limit in limits.items():
                lasts = name in LASTING and name not in ask.get("intact", ())
                fine = fine & (values[f"worst {name}" if lasts else name] <= limit + 1e-9)
            homes, values = homes[fine], {name: value[fine] for name, value in values.items()}
    return values


def plans(network, k, ask):
    """For each set of sites, choice of servers and leader: the metrics of the plans that hold."""
    every = range(1, len(network.sites) + 1, 2 if ask.get("consensus") else 1)
    kinds, pinned = network.servers or [("", np.inf, 0)], network.index.get(ask.get("leader"))
    for count in [k] if k else every:
        for sites in itertools.combinations(network.sites.tolist(), count):
            if not {pinned, *ask.get("keep", ())} <= {None, *sites}:
                continue
            homes = _choices(network, sites, ask)
            for leader in sites if ask.get("leader") == "best" else [pinned]:
                for servers in itertools.product(kinds, repeat=count):
                    values = holding(network, sites, homes, servers, leader, ask)
                    if len(values["price"]):
                        yield sites, values
