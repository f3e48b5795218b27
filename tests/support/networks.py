"""Networks for tests."""

import dataclasses
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from ctrlplace.metrics.table import METRICS
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Points
from ctrlplace.network.risks import Risk

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
SAMPLES = ROOT / "tests" / "samples"
INDEPENDENT = [name for name in METRICS if not name.endswith("-reaction")]
"""The metrics that need no --consensus."""

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data is not at hand")


def random_network(seed, nodes=8, *, roles=False, rates=False):
    """A connected network. Two seeds in three have small whole latencies, with ties and zeros.

    With `roles`, some nodes are no switch and some no site.
    """
    rng = np.random.default_rng(seed)
    label = rng.permutation(nodes)
    links = [(label[v], label[rng.integers(v)]) for v in range(1, nodes)]
    links += [rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(nodes))]
    latency = rng.integers(0, 5, len(links)) if seed % 3 else rng.uniform(0.1, 5, len(links))
    given = {}
    if roles:
        for role in ("switches", "sites"):
            given[role] = np.sort(rng.choice(nodes, nodes - rng.integers(3), replace=False))
    if rates:
        given["rate"] = 100.0 * rng.integers(1, 6, nodes)
    return from_links(nodes, links, latency, **given)


def with_risks(network, seed, count=5):
    """Each risk has a few links, often those of one node, and by turns a node."""
    rng, risks = np.random.default_rng([seed, 15]), []
    for number in range(count if network.matrix is None else 0):
        links = rng.integers(len(network.links), size=rng.integers(1, 3)).tolist()
        if rng.random() < 0.3:
            links += np.nonzero(network.links == rng.integers(len(network)))[0].tolist()
        nodes = rng.integers(len(network), size=rng.choice([0, 0, 1, 2])).tolist()
        members = (tuple(sorted(set(some))) for some in (nodes, links))
        risks.append(Risk(f"r{number}", *members, round(rng.random() / count, 6)))
    return dataclasses.replace(network, risks=tuple(risks))


def for_every_metric(network, seed):
    """The network with risks and prices, and the options that any metric but a queue's needs."""
    rng = np.random.default_rng([seed, 16])
    price = rng.integers(1, 6, len(network)).astype(float)
    today = [network.ids[node] for node in rng.choice(network.sites, 2, replace=False)]
    network = dataclasses.replace(with_risks(network, seed), price=price)
    return network, {"within": 2, "today": today, "node_availability": 0.999}


def any_kind_of_network(seed, nodes):
    """By turns: links, points on a grid with ties and twins, and points on a sphere."""
    rng, every = np.random.default_rng(seed), np.arange(nodes)
    if seed % 2:
        return random_network(seed, nodes)
    if seed % 4:
        return from_matrix(
            nodes, Points(every, every, rng.integers(0, 7, (nodes, 2)).astype(float))
        )
    return from_matrix(nodes, Points.on_sphere(every, every, *rng.uniform(-90, 90, (2, nodes)), 30))


def to_networkx(network):
    """A MultiGraph on the node numbers, with `weight` on each link."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(len(network)))
    for (u, v), latency in zip(network.links.tolist(), network.latency.tolist(), strict=True):
        graph.add_edge(u, v, weight=latency)
    return graph


def as_saved_before_verdicts(document):
    """A plan that was saved without a verdict gains one, and its homes, and nothing else."""
    if isinstance(document, list):
        return list(map(as_saved_before_verdicts, document))
    if not isinstance(document, dict):
        return document
    if document.get("format") == "ctrlplace.plan":
        assert document["verdict"]["cases"] > 0 and document["homes"] and not document["leader"]
        gained = ("verdict", "homes", "leader")
        return {key: value for key, value in document.items() if key not in gained}
    return {key: as_saved_before_verdicts(value) for key, value in document.items()}


def barred(network, seed, share=0.3):
    """Some pairs of switch and site. Each switch keeps its last site."""
    rng = np.random.default_rng([seed, 20])
    lists = ((v, rng.permutation(network.sites)[:-1].tolist()) for v in network.switches.tolist())
    return {(v, c) for v, sites in lists for c in sites if rng.random() < share}


def allowing(network, barred):
    """With a column `allow` that bars these pairs of switch and site."""
    sites = network.sites.tolist()
    lists = [[network.ids[c] for c in sites if (v, c) not in barred] for v in range(len(network))]
    return dataclasses.replace(network, allow=np.array(list(map(";".join, lists)), object))
