import numpy as np
import pytest

from ctrlplace.errors import InputError
from ctrlplace.network.paths import distances, trees
from tests.support import slow
from tests.support.networks import random_network


@pytest.mark.parametrize("seed", range(30))
def test_distances_and_paths_follow_their_definitions(seed):
    network = random_network(seed, 14)
    nodes, expected = np.arange(14), slow.distances(network)
    assert distances(network, nodes) == pytest.approx(
        np.array([[expected[u][v] for v in nodes] for u in nodes])
    )
    found = trees(network, nodes)
    for source in range(14):
        paths, order = slow.paths_from(network, source), found.order[source].tolist()
        assert found.parent[source].tolist() == [[-1, *paths[v]][-2] for v in nodes]
        assert all(order.index(paths[v][-2]) < order.index(v) for v in order[1:])


def test_a_table_that_cannot_fit_is_refused_first(monkeypatch):
    monkeypatch.setattr("ctrlplace.runtime.memory.memory_limit", lambda: 1000)
    with pytest.raises(InputError, match="GB of memory"):
        distances(random_network(0, 20), np.arange(20))
