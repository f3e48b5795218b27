import numpy as np
import pytest

from ctrlplace.metrics import flow_setup as metric
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.network.build import from_links
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from tests.support.networks import random_network
from tests.support.slow_flows import flows_of, random_flows, setup_times, with_flows

LINE = [(0, 1), (1, 2), (2, 3)], [1, 2, 4]


def random_placement(network, seed):
    rng = np.random.default_rng(seed)
    sites = np.sort(rng.choice(network.sites, 3, replace=False))
    return Placement(sites, rng.choice(sites, len(network.switches)))


@pytest.mark.parametrize("seed", range(30))
def test_equals_the_formula(seed, monkeypatch):
    network = random_network(seed, 9, roles=seed % 2)
    if seed % 4 > 1:
        network = with_flows(network, random_flows(network, seed))
    if seed % 5 == 0:
        monkeypatch.setattr(metric, "_CELLS_A_BATCH", 20)
    placement = random_placement(network, seed)
    (expected,) = setup_times(network, flows_of(network), placement.assignment)
    assert metric.flow_setup(Context(network), placement) == pytest.approx(expected, abs=1e-12)


def test_a_flow_that_comes_back_into_a_domain_asks_again():
    network = with_flows(from_links(4, *LINE), [(0, 3, 5.0)])
    placement = Placement(np.array([0, 1]), np.array([0, 1, 0, 0]))
    assert metric.flow_setup(Context(network), placement) == 7 + 2 * 3


def test_a_node_that_is_no_switch_is_part_of_the_wire():
    network = with_flows(from_links(4, *LINE, switches=np.array([1, 3])), [(0, 3, 1.0)])
    one, two = (Placement(np.array([0, 2]), np.array(own)) for own in ([0, 0], [0, 2]))
    assert metric.flow_setup(Context(network), one) == 7 + 2 * 1
    assert metric.flow_setup(Context(network), two) == 7 + 2 * 1 + 2 * 4


def test_is_undefined_without_a_flow():
    network = with_flows(from_links(4, *LINE), [(0, 3, 0.0)])
    assert metric.flow_setup(Context(network), Placement(np.array([0]), np.zeros(4, int))) is None


def test_merged_shares_are_those_of_all_the_flows():
    network = random_network(3, 9, roles=True)
    series = [random_flows(network, seed) for seed in range(4)] + [[(0, 1, 0.0)]]
    context, placement = Context(network), random_placement(network, 0)
    whole = metric.merge([metric.fold(context, with_flows(network, f).demands) for f in series])
    (expected,) = setup_times(network, [f for flows in series for f in flows], placement.assignment)
    assert whole.setup_time(context, placement) == pytest.approx(expected)


def test_long_work_ends_with_the_budget(monkeypatch):
    monkeypatch.setattr(metric, "_CELLS_A_BATCH", 20)
    with pytest.raises(OutOfTimeError, match="--time-limit"):
        metric.own_shares(Context(random_network(0, 9)), Budget(0))
