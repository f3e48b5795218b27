from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from matplotlib.path import Path

from ctrlplace.network.build import from_links
from ctrlplace.output.maps.layout import lay_out
from ctrlplace.output.maps.outlines import outlines
from ctrlplace.output.palette import colour, shape
from tests.support.networks import random_network
from tests.support.showing import pacific


def located(longitude, latitude, links):
    places = {"longitude": np.array(longitude, float), "latitude": np.array(latitude, float)}
    return from_links(len(longitude), links, np.ones(len(links)), **places)


@pytest.mark.parametrize("west", [-360, -180, -30.5])
def test_cities_lie_on_land_and_oceans_do_not(west):
    land = outlines(west, np.array([[west, -90], [west + 360, 90]]), 0.2).land

    def on_land(longitude, latitude):
        spot = ((longitude - west) % 360 + west, latitude)
        return sum(Path(ring).contains_point(spot) for ring in land) % 2 == 1

    # Paris, Denver, Chukotka beyond the date line, Antarctica; then two oceans and the Caspian.
    assert all(on_land(*spot) for spot in [(2.3, 48.9), (-105, 39.7), (-176, 66.8), (60, -80)])
    assert not any(on_land(*spot) for spot in [(-40, 30), (179, 20), (51, 42)])


def test_a_network_across_the_date_line_stays_in_one_piece():
    network = pacific()
    layout = lay_out(network)
    assert np.argsort(layout.points[:, 0]).tolist() == [0, 1, 2, 3, 4, 5, 7, 6]
    assert len(layout.segments(network.links)[0]) == len(network.links)
    assert np.ptp(layout.box[:, 0]) < 125


def test_a_ring_round_the_globe_is_cut_at_one_link():
    network = located([0, 100, -160, -70], [50, 0, 20, 40], [(0, 1), (1, 2), (2, 3), (3, 0)])
    layout = lay_out(network)
    lines, owners = layout.segments(network.links)
    assert len(lines) == 5
    assert owners[-1] == owners[-2]
    assert tuple(lines[-2:, 1, 0]) == layout.edges
    assert lines[-1, 1, 1] == lines[-2, 1, 1]


def test_the_cut_avoids_a_link_even_in_the_widest_gap():
    network = located([0, 170, -100], [50, 0, 20], [(0, 1), (1, 2)])
    assert len(lay_out(network).segments(network.links)[0]) == 2


def test_nodes_on_one_spot_or_on_none_can_still_be_seen():
    layout = lay_out(located([5, 5, 9, np.nan], [50, 50, 52, np.nan], [(0, 1), (1, 3), (3, 2)]))
    assert len(np.unique(layout.points, axis=0)) == 4
    assert 50 < layout.points[3, 1] < 52
    assert "1 node without coordinates" in layout.caption


def test_a_grid_without_coordinates_is_laid_out_as_a_grid():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 20))
    network = from_links(600, list(grid.edges), np.ones(grid.number_of_edges()))
    layout = lay_out(network)
    across, up = np.divmod(np.arange(600), 20)
    assert layout.background is None
    assert abs(np.corrcoef(layout.points[:, 0], across)[0, 1]) > 0.99
    assert abs(np.corrcoef(layout.points[:, 1], up)[0, 1]) > 0.99


@pytest.mark.parametrize("nodes", [1, 2, 3, 4, 25])
def test_every_node_of_a_graph_gets_a_place_of_its_own(nodes):
    star = from_links(nodes, [(0, leaf) for leaf in range(1, nodes)], np.zeros(nodes - 1))
    for network in (star, random_network(1, max(nodes, 2))):
        layout = lay_out(network)
        assert ((layout.box[0] < layout.points) & (layout.points < layout.box[1])).all()
        assert len(np.unique(layout.points.round(3), axis=0)) == len(network)


def test_many_controllers_get_distinct_looks_and_neighbours_distinct_colours():
    links = [(node, node + 1) for node in range(29)]
    order = np.random.default_rng(0).permutation(30)
    series = lay_out(located(order, np.zeros(30), links)).series(np.arange(30))
    assert len({(colour(each), shape(each)["plotly"]) for each in series}) == 30
    along = [colour(series[node]) for node in np.argsort(order)]
    assert all(a != b for a, b in pairwise(along))
