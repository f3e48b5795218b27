"""Many placements at once, against the definitions."""

import numpy as np
import pytest

from ctrlplace import InputError
from ctrlplace.metrics import bulk
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS, metrics_named
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from tests.support.networks import for_every_metric, random_network
from tests.support.slow_frontier import random_matrix


@pytest.mark.parametrize("seed", range(12))
def test_each_value_is_that_of_the_definition(seed, monkeypatch):
    rng, k, on_matrix = np.random.default_rng(seed), 1 + seed % 5, seed % 4 == 3
    network = (
        random_matrix(seed // 4, 9)
        if on_matrix
        else random_network(seed, 9, roles=True, rates=True)
    )
    network, options = for_every_metric(network, seed)
    context = Context(network, Settings(**options, weighted=seed % 2 == 0, capacity=2000))
    metrics = [m for m in METRICS.values() if not (on_matrix and m.needs == "links")]
    metrics = [metrics[i] for i in rng.permutation(len(metrics))] + metrics[:1]
    if seed > 9:  # as on a large network, where only the sites in use are looked at
        monkeypatch.setattr(bulk, "_QUICK_CELLS", 1)
    sites = network.sites
    batch = np.array([rng.permutation(len(sites))[:k] for _ in range(3 if seed > 9 else 8)])
    expected = [[m(context, nearest(context, sites[row])) for m in metrics] for row in batch]
    found = bulk.measure(context, sites, batch, metrics)
    np.testing.assert_allclose(found, np.array(expected, float), rtol=0, atol=1e-9)
    assert bulk.measure(context, sites, batch[:0], metrics).shape == (0, len(metrics))


@pytest.mark.parametrize("row", [[0, 8], [-1, 2], [3, 3]])
def test_a_row_that_is_no_placement_is_named(row):
    network = random_network(0, 8)
    with pytest.raises(InputError, match=r"placement 1 is .* from 0 to 7"):
        bulk.measure(Context(network), network.sites, np.array([[0, 1], row]), [])


def test_a_pair_that_a_matrix_lacks_matters_only_where_it_is_used():
    latency = np.array([[0.0, 3, 5, 7], [3, 0, 4, 6]])
    network = from_matrix(4, Matrix(np.arange(2), np.arange(4), latency))
    question = Context(network), np.arange(4)
    metrics = metrics_named("inter-latency")
    assert bulk.measure(*question, np.array([[0, 2], [3, 1]]), metrics).tolist() == [[5], [6]]
    with pytest.raises(InputError, match="no latency between"):
        bulk.measure(*question, np.array([[2, 3]]), metrics)
