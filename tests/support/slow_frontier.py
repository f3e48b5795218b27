"""Frontiers by brute force on the metrics' definitions, and random questions to ask."""

import itertools

import numpy as np

import ctrlplace
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from tests.support.networks import INDEPENDENT, for_every_metric, random_network


def every_value(context, rules, k, metrics):
    """The signed values of each placement that keeps the rules, by its sites."""
    found = {}
    for sites in itertools.combinations(rules.candidates.tolist(), k):
        placement = nearest(context, np.array(sites))
        if not rules.broken_by(context, placement):
            found[sites] = [metric.sign * metric(context, placement) for metric in metrics]
    return found


def unbeaten(vectors):
    """The distinct vectors that no other dominates, in order."""
    distinct = {tuple(np.round(vector, 7).tolist()) for vector in vectors}

    def covers(b, a):
        return all(x <= y + 1e-9 * abs(y) for x, y in zip(b, a, strict=True))

    return sorted(a for a in distinct if not any(b != a and covers(b, a) for b in distinct))


def signed(result):
    """A trade-off's frontier, in the form of `unbeaten`."""
    return sorted(
        tuple(round(METRICS[name].sign * point.values[name], 7) for name in result.criteria)
        for point in result.frontier
    )


def random_matrix(seed, nodes):
    """Latencies with no symmetry, no triangle inequality and, at times, no zero diagonal."""
    rng = np.random.default_rng(seed)
    latency = rng.integers(0, 9, (nodes, nodes)).astype(float)
    if seed % 2:
        np.fill_diagonal(latency, 0.0)
    everyone = np.arange(nodes)
    return from_matrix(nodes, Matrix(everyone, everyone, latency), rate=rng.uniform(1, 500, nodes))


def random_question(seed, metric, nodes=9):
    """A network, k, up to four criteria of which `metric` is the first, and other arguments."""
    rng = np.random.default_rng([seed, list(METRICS).index(metric)])
    on_matrix = seed % 4 == 3 and METRICS[metric].needs != "links"
    draw = int(rng.integers(10**6))
    network = (
        random_matrix(draw, nodes)
        if on_matrix
        else random_network(draw, nodes, roles=seed % 2 == 1, rates=True)
    )
    network, needed = for_every_metric(network, draw)
    usable = [name for name in INDEPENDENT if not (on_matrix and METRICS[name].needs == "links")]
    others = rng.choice(usable, rng.integers(1, 4), replace=False).tolist()
    criteria = list(dict.fromkeys([metric, *others]))
    k, limited = int(rng.integers(2, 6)), METRICS[rng.choice(usable)]
    options = {
        **needed,
        "weighted": bool(rng.integers(2)),
        "failures": int(rng.integers(1, 3)),
        "controller_failures": [1, 1, 2, "all", 0][rng.integers(5)],
        "assign": "nearest",
    }
    if any(m.needs == "queue" for m in (limited, *map(METRICS.get, criteria))):
        options["capacity"] = round(network.rate.sum() * rng.uniform(1.1, 3) / k)
    if rng.random() < 0.3:
        options["keep"] = rng.choice(network.sites, rng.integers(1, 3), replace=False).tolist()
    if rng.random() < 0.2:
        options["max_switches"] = nodes // k + 1
    if rng.random() < 0.5:
        measuring = {key: options.get(key) for key in (*needed, "weighted", "failures")}
        sample = ctrlplace.evaluate(
            network,
            rng.choice(network.sites, k, replace=False).tolist(),
            metrics=limited.name,
            controller_failures=options["controller_failures"],
            capacity=options.get("capacity"),
            **measuring,
        )
        if (limit := sample.metrics[limited.name]) is not None:
            options["require"] = f"{limited.name}{'>=' if limited.maximise else '<='}{limit}"
    return network, k, criteria, options
