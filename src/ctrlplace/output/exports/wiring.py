"""A plan as equipment: what Mininet, the emulator and its controllers must agree on.

Node `n`, counted from 0 in file order, is the bridge `s(n+1)` with the datapath id `n+1`. Its host
is on port 1. Nothing here comes from an inventory, and no metric is in it.
"""

from __future__ import annotations

from ipaddress import IPv4Address
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from ctrlplace.results.plan import Plan

OPENFLOW_PORT = 6653
HOST_PORT = 1
_FIRST_ADDRESS = IPv4Address("10.0.0.1")


class Node(TypedDict):
    label: str
    switch: bool
    """Otherwise it only carries paths: its nearest controller gives it every rule at the start."""
    sites: list[int]
    """Its master and then those that it falls back to, as positions in the wiring's `sites`."""
    latency: list[float]
    """To each of those, one way."""


class Wiring(TypedDict):
    nodes: list[Node]
    sites: list[int]
    """The node of each controller."""
    between: list[list[float]]
    """The latencies among the sites."""
    links: list[tuple[int, int, int, int, float]]
    """A node and its port, the other node and its port, and the latency."""
    parents: list[list[int]]
    """`parents[source][node]` comes before `node` on the path from `source`."""


def bridge_name(node: int) -> str:
    return f"s{node + 1}"


def datapath_id(node: int) -> str:
    return f"{node + 1:016x}"


def host_ip(node: int) -> IPv4Address:
    return _FIRST_ADDRESS + node


def host_mac(node: int) -> str:
    return (b"\2\0" + host_ip(node).packed).hex(":")


def watched(wiring: Wiring, site: int) -> set[int]:
    """The controllers for whose switches `site` may have to stand in."""
    orders = (node["sites"] for node in wiring["nodes"] if site in node["sites"])
    return {other for order in orders for other in order[: order.index(site)]}


def heartbeat(wiring: Wiring) -> float:
    """The seconds between heartbeats: etcd's 0.1, or the longest round trip among the sites."""
    return max(0.1, 2 * max(map(max, wiring["between"])) / 1000)


def timeout(wiring: Wiring) -> float:
    """The seconds of silence after which a controller counts as down: ten heartbeats."""
    return 10 * heartbeat(wiring)


def wiring_of(plan: Plan, *, paths: bool = True, ranks: int | None = None) -> Wiring:
    """With `ranks`, a switch has no more controllers than that."""
    # A controller's process imports this module, and has no use for NumPy.
    import numpy as np

    from ctrlplace.metrics.assignment import first_nearest
    from ctrlplace.network.paths import distances, trees
    from ctrlplace.output.exports.serving import controllers_of

    network, homes = plan.network, controllers_of(plan)
    sites = np.array([network.index[node] for node in plan.controllers])
    latency = distances(network, sites)
    nearest, row = first_nearest(latency), {c: i for i, c in enumerate(plan.controllers)}
    nodes = []
    for number, node in enumerate(network.ids):
        serving = [row[c] for c in homes.get(node, [plan.controllers[nearest[number]]])[:ranks]]
        nodes.append(
            Node(
                label=network.label(number),
                switch=node in plan.assignment,
                sites=serving,
                latency=latency[serving, number].tolist(),
            )
        )
    last_port, links = [HOST_PORT] * len(network), []
    for (u, v), delay in zip(network.links.tolist(), network.latency.tolist(), strict=True):
        last_port[u] += 1
        last_port[v] += 1
        links.append((u, last_port[u], v, last_port[v], delay))
    return Wiring(
        nodes=nodes,
        sites=sites.tolist(),
        between=latency[:, sites].tolist(),
        links=links,
        parents=trees(network, np.arange(len(network))).parent.tolist() if paths else [],
    )
