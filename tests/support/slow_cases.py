"""What a failure does to a plan, switch by switch, on NetworkX."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np

from tests.support.networks import to_networkx


def cases(plan):
    """By the name that a verdict gives it: the controllers, nodes and links that are down."""
    network = plan.network
    sites = [network.index[node] for node in plan.controllers]
    found = {"nothing down": ((), (), ())}
    found |= {f"controller {network.label(c)}": ((c,), (), ()) for c in sites}
    return found | {f"risk {r.name}": (r.nodes, r.nodes, r.links) for r in network.risks}


def outcome(plan, down, barred=()):
    """The figures of the promised piece, and the excused. `barred` has (switch, site) pairs."""
    network, (failed, nodes, links) = plan.network, down
    index, graph = network.index, nx.MultiGraph()
    graph.add_nodes_from(to_networkx(network))
    for link, (u, v) in enumerate(network.links.tolist()):
        if link not in links:
            graph.add_edge(u, v, weight=network.latency[link])
    graph.remove_nodes_from(nodes)
    d, switches = dict(nx.all_pairs_dijkstra_path_length(graph)), set(network.switches.tolist())
    pieces = sorted(nx.connected_components(graph), key=lambda p: (-len(p & switches), min(p)))
    piece = pieces[0] if pieces else set()
    up = sorted(index[c] for c in plan.controllers if index[c] in piece - set(failed))
    owner = {}
    for v in sorted(piece & switches):
        usable = [c for c in up if (v, c) not in barred]
        homes = [index.get(home.get(network.ids[v])) for home in (plan.assignment, plan.backup)]
        closest = sorted(usable, key=lambda c: (c != v, round(d[v][c], 9), c))
        owner[v] = next((c for c in [*homes, *closest] if c in usable), None)
    served = {v: c for v, c in owner.items() if c is not None}
    latency = [d[v][c] for v, c in served.items()] or [0.0]
    majority = len(plan.controllers) // 2 + 1
    values = {
        "served": len(owner) - len(served),
        "avg-latency": np.mean(latency),
        "max-latency": max(latency),
        "max-switches": max(Counter(served.values()).values(), default=0),
        "inter-latency": max((d[a][b] for a, b in itertools.product(up, up)), default=0.0),
        "quorum-latency": min(
            (2 * sorted(d[a][b] for b in up)[majority - 1] for a in up if len(up) >= majority),
            default=math.inf,
        ),
    }
    values["max-load"] = values["max-switches"]
    if not np.isnan(network.capacity).all():
        load = {c: sum(network.rate[v] for v in served if served[v] == c) for c in up}
        spare = {c: network.capacity[c] - load[c] for c in up}
        times = [
            2 * d[v][c] + 1000 / spare[c] if spare[c] > 0 else math.inf for v, c in served.items()
        ]
        values["capacity"] = max((load[c] / network.capacity[c] for c in up), default=0.0)
        values |= {"avg-response": np.mean(times or [0.0]), "max-response": max(times, default=0.0)}
    return values, sorted((switches & set(graph)) - piece)


def broken(values, limits):
    """Each rule that these figures break, with its value."""
    found = {name: values[name] for name in limits if values[name] > limits[name] + 1e-9}
    found |= {"served": values["served"]} if values["served"] else {}
    return found | ({"capacity": values["capacity"]} if values.get("capacity", 0) >= 1 else {})
