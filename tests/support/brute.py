"""`place` by trying every set of sites and every assignment."""

import itertools

import numpy as np

from tests.support import slow


def latency_metrics(d, sites, assignment, weights, within):
    """The metrics of one placement, straight from their definitions."""
    latency = {v: d[c][v] for v, c in assignment.items()}
    load = [sum(weights[v] for v in assignment if assignment[v] == c) for c in sites]
    return {
        "avg-latency": sum(latency[v] * weights[v] for v in latency) / sum(weights.values()),
        "max-latency": max(latency.values()),
        "coverage": sum(value <= within + 1e-9 for value in latency.values()) / len(latency),
        "inter-latency": max(d[a][b] for a in sites for b in sites),
        "imbalance": max(load) - min(load),
    }


def all_plans(network, k, *, free, weighted=False, within=0, keep=(), candidates=None, most=None):
    """The metrics of every plan, as one array a metric."""
    d, switches = slow.distances(network), network.switches.tolist()
    weights = {v: network.rate[v] if weighted else 1 for v in switches}
    allowed = sorted({*(network.sites.tolist() if candidates is None else candidates), *keep})
    plans = []
    for sites in itertools.combinations(allowed, k):
        if not set(keep) <= set(sites):
            continue
        choices = [slow.nearest(d, switches, sites).values()]
        for choice in itertools.product(sites, repeat=len(switches)) if free else choices:
            if most is None or max(map(list(choice).count, sites)) <= most:
                assignment = dict(zip(switches, choice, strict=True))
                plans.append(latency_metrics(d, sites, assignment, weights, within))
    names = ("avg-latency", "max-latency", "coverage", "inter-latency", "imbalance")
    return {name: np.array([plan[name] for plan in plans], float) for name in names}


def best_value(plans, objective, limits):
    """The optimum among the plans that keep `limits`, or None."""
    kept = np.ones(len(plans[objective]), bool)
    for name, limit in limits.items():
        kept &= plans[name] >= limit - 1e-9 if name == "coverage" else plans[name] <= limit + 1e-9
    values = plans[objective][kept]
    return None if not len(values) else values.max() if objective == "coverage" else values.min()
