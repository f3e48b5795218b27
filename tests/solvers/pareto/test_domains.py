import dataclasses
import itertools

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.assignment import loads, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.solvers.pareto import domains


def tied(nodes, seed):
    """Links of 0, 1 or 2 ms, so that many sites tie, even for a controller's own switch."""
    network = ctrlplace.random_network(nodes, seed=seed)
    latency = np.random.default_rng(seed).integers(0, 3, len(network.links))
    return dataclasses.replace(network, latency=latency.astype(float))


@pytest.mark.parametrize("nodes", [9, 64, 130])
def test_the_bitsets_hold_the_nearest_assignment(nodes):
    context = Context(tied(nodes, nodes))
    candidates = np.arange(nodes)[:: nodes // 8]
    stays = domains.staying(context, candidates)
    for sites in map(list, itertools.combinations(range(8), 3)):
        bits = np.bitwise_and.reduce(stays[np.ix_(sites, sites)], axis=0)
        counts = np.bitwise_count(bits.view(np.uint64)).sum(axis=1)
        assert list(counts) == list(loads(nearest(context, candidates[sites]), np.ones(nodes)))


@pytest.mark.parametrize(("nodes", "k"), [(20, 2), (30, 5), (64, 4), (130, 3), (130, 4)])
def test_counting_domains_prunes_no_point(nodes, k, monkeypatch):
    monkeypatch.setattr("ctrlplace.solvers.pareto.solve._TINY", 0)
    network = tied(nodes, k)

    def frontier():
        found = ctrlplace.tradeoff(network, k, candidates=network.ids[:: nodes // 20])
        assert found.complete
        return np.array([list(point.values.values()) for point in found.frontier])

    counted = frontier()
    monkeypatch.setattr(domains, "MOST_BITS", 0)
    assert len(counted) > 1 and counted == pytest.approx(frontier())
