"""The slow and obvious definitions of distances, paths and the nearest assignment."""

import networkx as nx

from tests.support.networks import to_networkx


def distances(network):
    """`d[u][v]`, on node numbers."""
    return dict(nx.all_pairs_dijkstra_path_length(to_networkx(network)))


def paths_from(network, source):
    """Each node's path from `source`: least latency, fewest hops, first predecessor."""
    graph = to_networkx(network)
    d = nx.single_source_dijkstra_path_length(graph, source)
    tight = nx.DiGraph()
    tight.add_node(source)
    for u, v, weight in graph.to_directed().edges(data="weight"):
        if d[u] + weight <= d[v] + 1e-9:
            tight.add_edge(u, v)
    hops = nx.single_source_shortest_path_length(tight, source)
    paths = {source: [source]}
    for v in sorted(hops, key=hops.get)[1:]:
        paths[v] = [*paths[min(u for u in tight.pred[v] if hops[u] == hops[v] - 1)], v]
    return paths


def nearest(d, switches, sites):
    """Each switch's controller."""

    def controller(v):
        least = min(d[c][v] for c in sites)
        return (
            v
            if v in sites and d[v][v] <= least
            else min(c for c in sites if d[c][v] <= least + 1e-9)
        )

    return {v: controller(v) for v in switches}
