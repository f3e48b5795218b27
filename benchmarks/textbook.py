"""A peer for clusters: one program with every case, on SciPy's HiGHS. It uses no solver of ours.

y(c, s) opens the site c with the server s, and x(r, c, v) makes c the r-th home of the switch v.
In each case, u(c, v) is where v ends up. Distances, the quorum and the loads are rows of that case.
For a limit on response, each controller's commit wait and queue wait are variables, the second
above tangents of 1 / (capacity - load). Without fixed homes a switch may fall back on any member.
Those two make it a relaxation, so its bound holds and its value may be too low.
"""

import itertools
import math
from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from ctrlplace.network.model import Network


class Program:
    def __init__(self) -> None:
        self.upper: list[float] = []
        self.whole: list[bool] = []
        self.entries: list[Any] = []
        self.bounds: list[tuple[float, float]] = []

    def variables(self, shape: Any, upper: Any = 1.0, whole: bool = False) -> Any:
        first, upper = len(self.upper), np.broadcast_to(upper, shape)
        self.upper += upper.ravel().tolist()
        self.whole += [whole] * upper.size
        return first + np.arange(upper.size).reshape(upper.shape)

    def rows(self, *terms: tuple[Any, Any], low: float = -np.inf, high: float = np.inf) -> None:
        """A row for each index of the first axis, summed over the others."""
        count = len(terms[0][0])
        for variables, factors in terms:
            variables, factors = np.broadcast_arrays(variables, factors)
            row = len(self.bounds) + np.repeat(np.arange(count), variables.size // max(count, 1))
            self.entries.append([factors.ravel(), row, variables.ravel()])
        self.bounds += [(low, high)] * count

    def solve(self, variables: Any, cost: Any, seconds: float) -> tuple[float, float]:
        factors, row, column = np.hstack(self.entries)
        shape = len(self.bounds), len(self.upper)
        matrix = sparse.csr_array((factors, (row.astype(int), column.astype(int))), shape)
        objective = np.zeros(len(self.upper))
        objective[variables] = cost
        found = optimize.milp(
            objective,
            integrality=self.whole,
            bounds=optimize.Bounds(0, self.upper),
            constraints=optimize.LinearConstraint(matrix, *np.array(self.bounds).T),
            options={"time_limit": seconds, "mip_rel_gap": 1e-6},
        )
        if found.status == 2:  # infeasible
            return math.inf, math.inf
        return math.inf if found.fun is None else found.fun, found.get("mip_dual_bound") or 0.0


def _distances(network: Network, nodes: Any = (), links: Any = ()) -> tuple[Any, Any]:
    """From each site to each node, infinite outside the largest piece; and that piece."""
    if network.matrix is not None:
        table = np.full((len(network.sites), len(network)), np.inf)
        table[:, network.switches] = network.distances().T
        return table, np.ones(len(network), bool)
    works = ~np.isin(network.links, nodes).any(axis=1)
    works[list(links)] = False
    lengths = np.full((len(network),) * 2, np.inf)
    np.minimum.at(lengths, tuple(network.links[works].T), network.latency[works])
    graph = csgraph.csgraph_from_dense(lengths, null_value=np.inf)
    piece = csgraph.connected_components(graph, directed=False)[1]
    inside = piece == np.bincount(piece[network.switches]).argmax()
    table = csgraph.dijkstra(graph, directed=False, indices=network.sites)
    return np.where(inside[network.sites, None] & inside, table, np.inf), inside


def solve(network: Network, ask: dict[str, Any], seconds: float) -> tuple[float, float]:
    """The value and the bound. `ask` has the `limits`, and `k` for the least mean latency."""
    limits, sites, switches = ask["limits"], network.sites, network.switches
    program, m, n = Program(), len(sites), len(switches)
    servers = np.array([server[1:] for server in network.servers] or [(np.inf, 0.0)])
    kinds = program.variables((m, len(servers)), whole=True)
    y = program.variables(m, whole=True)
    program.rows((kinds, 1), (y, -1), low=0, high=0)
    intact, barred = _distances(network), network.barred(sites)
    reach = limits.get("max-latency", limits.get("max-response", 1e9) / 2)
    allowed = (intact[0][:, switches] <= reach) & (True if barred is None else ~barred)
    x = program.variables((2, m, n), allowed, whole=True)
    program.rows((x.transpose(0, 2, 1).reshape(-1, m), 1), low=1, high=1)
    program.rows((x.reshape(2, -1).T, 1), (np.repeat(y, n), -1), high=0)
    if "max_sessions" in ask:
        program.rows((x.swapaxes(0, 1), 1), (y, -ask["max_sessions"]), high=0)
    half = program.variables(1, m, whole=True)  # k // 2
    if ask.get("consensus"):
        program.rows((y[None], 1), (half, -2), low=1, high=1)
    if "k" in ask:
        program.rows((y[None], 1), low=ask["k"], high=ask["k"])
    cases = [(intact, None), *((intact, c) for c in range(m) if network.servers)]
    if ask["survive"] == "all":
        failures = [((), (link,)) for link in range(len(network.links))]
        failures += [((node,), ()) for node in range(len(network))]
        failures += [(risk.nodes, risk.links) for risk in network.risks]
        cases += [(_distances(network, *failure), None) for failure in failures]
    apart = np.zeros((m, m), bool)
    for (table, inside), failed in cases:
        up = inside[sites] & (np.arange(m) != failed)
        if ask.get("consensus"):
            program.rows((y[up][None], 1), (half, -1), low=1)
            far = 2 * table[:, sites] > limits["inter-rtt"]
            apart |= far & np.outer(up, up)
        if "max-response" in limits:
            _responses(program, network, ask, (x, y, kinds, half), table, up, inside[switches])
    program.rows((y[np.argwhere(np.triu(apart))], 1), high=1)
    if "k" in ask:
        return program.solve(x[0], intact[0][:, switches] / n, seconds)
    return program.solve(kinds, network.price[sites, None] + servers[:, 1], seconds)


def _responses(
    program: Program, network: Network, ask: Any, plan: Any, table: Any, up: Any, inside: Any
) -> None:
    (x, y, kinds, half), limit = plan, ask["limits"]["max-response"]
    m, latency, x = len(y), table[:, network.switches[inside]], x[:, :, inside]
    use = program.variables(latency.shape, up[:, None] & (2 * latency <= limit), whole=True)
    program.rows((use.T, 1), low=1, high=1)
    program.rows((use.ravel(), 1), (np.repeat(y, use.shape[1]), -1), high=0)
    for c in np.flatnonzero(up):
        program.rows((use[c], 1), (x[0, c], -1), low=0)
        program.rows((use[c], 1), (x[1, c], -1), (x[0, ~up].T, -1), low=-1)
    wait, big = program.variables(m, limit), 3 * limit
    if ask.get("consensus"):
        between = np.minimum(2 * table[:, network.sites], limit)
        commit, fellow = program.variables(m, limit), program.variables((m, m), up, whole=True)
        program.rows((fellow.ravel(), 1), (np.tile(y, m), -1), high=0)
        program.rows((fellow[up], 1), (np.repeat(half, up.sum()), -1), (y[up], -m), low=1 - m)
        program.rows((np.repeat(commit, m), 1), (fellow.ravel(), -between.ravel()), low=0)
        for leader, c in itertools.product(np.flatnonzero(up), repeat=2):
            terms = ([wait[c]], 1), ([commit[leader]], -1), ([y[c]], -big), ([y[leader]], -big)
            program.rows(*terms, low=between[leader, c] - 2 * big)
    queue, sizes = program.variables(m, limit), [server.capacity for server in network.servers]
    for rates in [network.rate, *(scenario.rate for scenario in network.scenarios)]:
        load = rates[network.switches[inside]]
        for spare in 1000 / limit * 2.0 ** np.arange(0, 8):
            slope = 1000 / spare**2
            terms = (queue, 1), (use, -slope * load), (kinds, slope * np.array(sizes))
            program.rows(*terms, (y, -2000 / spare), low=0)
    worst = np.minimum(2 * latency, limit).ravel()
    terms = ((np.repeat(each, use.shape[1]), 1) for each in (wait, queue))
    program.rows((use.ravel(), worst), *terms, high=limit)
