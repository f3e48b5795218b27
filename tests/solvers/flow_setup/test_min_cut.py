import networkx as nx
import numpy as np
import pytest

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import own_shares
from ctrlplace.solvers.flow_setup.min_cut import arcs_of, best_set
from tests.support.networks import random_network
from tests.support.slow_flows import random_flows, with_flows


@pytest.mark.parametrize("seed", range(12))
def test_the_best_set_is_a_minimum_cut(seed):
    network = random_network(seed, 20 + 10 * seed, roles=True)
    if seed % 2:  # few flows leave the arcs in several pieces
        network = with_flows(network, random_flows(network, seed, 30))
    arcs, _ = arcs_of(own_shares(Context(network)))
    rng, count = np.random.default_rng(seed), len(network.switches)
    room, excess = rng.integers(0, 9, len(arcs.other)), rng.integers(-6, 7, count)
    owner = np.repeat(np.arange(count), np.diff(arcs.first))
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(owner, arcs.other.tolist(), room, strict=True))
    graph.add_weighted_edges_from(("in", v, e) for v, e in enumerate(excess) if e > 0)
    graph.add_weighted_edges_from((v, "out", -e) for v, e in enumerate(excess) if e < 0)
    worth = excess[excess > 0].sum() - nx.maximum_flow_value(graph, "in", "out", "weight")
    left = excess * 1.0
    inside = best_set(arcs, room * 1.0, left)
    assert left[left > 0].sum() == worth
    assert excess[inside].sum() - room[inside[owner] & ~inside[arcs.other]].sum() == worth
