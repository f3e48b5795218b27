import math

import numpy as np
import pytest

from ctrlplace.metrics import flow_setup as metric
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.network.build import from_links
from ctrlplace.runtime.budget import Budget
from ctrlplace.simulation.packets import replay_packets
from tests.metrics.test_flow_setup import LINE, random_placement
from tests.support.networks import random_network
from tests.support.slow_flows import flows_of, random_flows, with_flows


@pytest.mark.parametrize("seed", range(30))
def test_the_replay_equals_the_formula(seed):
    network = random_network(seed, 14, roles=seed % 2)
    if seed % 4 > 1:
        network = with_flows(network, random_flows(network, seed, 40))
    context, placement = Context(network), random_placement(network, seed)
    replay = replay_packets(context, placement, Budget())
    assert replay.mean == pytest.approx(metric.flow_setup(context, placement), abs=1e-9)
    assert replay.flows == len({flow[:2] for flow in flows_of(network)})


def test_counts_a_request_for_each_domain_entered():
    network = with_flows(from_links(4, *LINE), [(0, 3, 5.0)])
    placement = Placement(np.array([0, 1]), np.array([0, 1, 0, 0]))
    assert replay_packets(Context(network), placement, Budget()) == (13, 1, 3)


def test_no_flow_has_no_mean():
    network = with_flows(from_links(4, *LINE), [(0, 3, 0.0)])
    replay = replay_packets(Context(network), Placement(np.array([0]), np.zeros(4, int)), Budget())
    assert math.isnan(replay.mean)
    assert replay.flows == 0


def test_the_time_limit_leaves_a_sample(monkeypatch):
    monkeypatch.setattr(metric, "_CELLS_A_BATCH", 30)
    network, budget = random_network(0, 14), Budget(0)
    replay = replay_packets(Context(network), random_placement(network, 0), budget)
    assert 0 < replay.flows < 14 * 13
    assert budget.stopped == "time-limit"
