"""Aziz et al.'s equations (17) and (7), and the best plan, straight from their definitions."""

import itertools

import numpy as np

from tests.support import slow


class Slow:
    """A network's distances and paths, on node numbers."""

    def __init__(self, network):
        self.network, self.d = network, slow.distances(network)
        self.switches = network.switches.tolist()
        self.paths = {}
        for s in self.switches:
            found = slow.paths_from(network, s)
            for t in set(self.switches) - {s}:
                self.paths[s, t] = [m for m in found[t] if m in self.switches]

    def install(self, a):
        """Equation (17), where `a` gives each switch's controller."""
        d = self.d
        times = [
            d[s][a[s]] + max(d[a[s]][a[m]] + d[a[m]][m] for m in path)
            for (s, _), path in self.paths.items()
        ]
        return sum(times) / len(times)

    def controller(self, members, d=None, sites=None):
        """The candidate member of least (7), the first on a tie; None if there is none."""
        d, rest = d or self.d, set(self.switches) - set(members)
        value = {
            v: sum(d[v][s] for s in members) / len(members)
            + max(d[v][s] for s in members)
            + (sum(d[v][s] for s in rest) / len(rest) if rest else 0)
            for v in members
            if v in (self.network.sites if sites is None else sites)
        }
        return min((v for v in value if value[v] <= min(value.values()) + 1e-9), default=None)

    def all_values(self, sites):
        """Every assignment to `sites`, as rows of nodes, and the metric of each."""
        nodes = range(len(self.network))
        d = np.array([[self.d[u][v] for v in nodes] for u in nodes], float)
        rows = np.array(list(itertools.product(sites, repeat=len(self.switches))))
        a = dict(zip(self.switches, rows.T, strict=True))
        times = [
            d[s, a[s]] + np.max([d[a[s], a[m]] + d[a[m], m] for m in path], axis=0)
            for (s, _), path in self.paths.items()
        ]
        return rows, np.mean(times, axis=0)

    def optima(self, k, *, candidates=None, keep=(), most=None):
        """The least value with a free assignment, and where each host keeps its own node."""
        allowed = {*(self.network.sites.tolist() if candidates is None else candidates), *keep}
        free = own = np.inf
        for sites in itertools.combinations(sorted(allowed), k):
            if set(keep) <= set(sites):
                rows, values = self.all_values(sites)
                fits = np.all([(rows == c).sum(axis=1) <= (most or np.inf) for c in sites], axis=0)
                free = values.min(where=fits, initial=free)
                for c in set(sites) & set(self.switches):
                    fits &= rows[:, self.switches.index(c)] == c
                own = values.min(where=fits, initial=own)
        return free, own


def assignment_of(plan):
    """By node number."""
    index = plan.network.index
    return {index[switch]: index[owner] for switch, owner in plan.assignment.items()}


def clusters_of(plan):
    """Each controller's switches, after a check that each cluster holds its controller."""
    network, a = plan.network, assignment_of(plan)
    assert sorted(a) == network.switches.tolist()
    found = {network.index[c]: [] for c in plan.controllers}
    for switch in sorted(a):
        found[a[switch]].append(switch)
    assert len(found) == len(plan.controllers)
    assert all(c in members for c, members in found.items() if c in a)
    return found
