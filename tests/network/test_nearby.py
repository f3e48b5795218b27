"""The searches that need no table, held against the table."""

import numpy as np
import pytest

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import first_nearest
from ctrlplace.network import nearby
from ctrlplace.network.geometry import great_circles
from ctrlplace.network.matrix import Points
from ctrlplace.network.paths import distances
from ctrlplace.network.schema import network_from_dict
from ctrlplace.runtime.budget import Budget
from tests.support.networks import any_kind_of_network


@pytest.fixture(params=range(18))
def case(request, monkeypatch):
    monkeypatch.setattr(nearby, "_PAIRS_A_TASK", 10)
    monkeypatch.setattr(nearby, "_SITES_A_TASK", 4)
    rng, network = np.random.default_rng(request.param), any_kind_of_network(request.param, 40)
    sites, targets = (np.sort(rng.choice(40, size, replace=False)) for size in (11, 30))
    return network, sites, targets, distances(network, sites, targets), rng


def test_the_nearest_sites(case):
    network, sites, targets, table, _ = case
    site, latency = nearby.nearest_sites(network, sites, targets, 3)
    assert latency == pytest.approx(np.sort(table, axis=0)[:3].T)
    assert latency == pytest.approx(np.take_along_axis(table.T, site, axis=1))
    assert all(len(set(row)) == 3 for row in site)


def test_the_pairs_within_each_radius(case):
    network, sites, targets, table, rng = case
    radius = table[rng.integers(11, size=30), np.arange(30)] + 1e-12
    radius[:2] = -np.inf, np.inf
    found = np.full(table.shape, -1.0)
    for pairs in nearby.within(network, sites, targets, radius, lambda p: p, Budget()):
        found[pairs.site, pairs.target] = pairs.latency
    assert found == pytest.approx(np.where(table <= radius, table, -1))


def test_ties_assignments_and_the_diameter(case):
    network, sites, targets, table, rng = case
    own, columns = rng.integers(11, size=30), np.arange(30)
    assert nearby.diameter(network, sites) == pytest.approx(distances(network, sites, sites).max())
    assert nearby.assigned_latency(network, sites, targets, own) == pytest.approx(
        table[own, columns]
    )
    first = nearby.first_nearest_site(network, sites, targets)
    assert first.tolist() == first_nearest(table).tolist()
    table[first, columns] = np.inf
    second = nearby.first_nearest_site(network, sites, targets, first)
    assert second.tolist() == first_nearest(table).tolist()


def test_points_on_a_sphere_lie_great_circles_apart():
    north, east = np.array([0, 0, 52.5, -33.9, 90]), np.array([0, 179.9, 13.4, 151.2, 7])
    nodes, pairs = np.arange(5), np.argwhere(np.ones((5, 5)))
    points = Points.on_sphere(nodes, nodes, north, east, 6371.0)
    assert points.latency.ravel() == pytest.approx(great_circles(north, east, pairs))


@pytest.mark.parametrize("seed", [0, 2])
def test_points_are_saved_without_a_table_and_come_back(seed):
    network = any_kind_of_network(seed, 9)
    document = network.to_dict()
    assert "latency" not in document["matrix"]
    assert (network_from_dict(document, "here").distances() == network.distances()).all()
    document["matrix"]["points"].pop()
    with pytest.raises(InputError, match="do not match"):
        network_from_dict(document, "here")
