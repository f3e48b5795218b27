import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics import install
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.network.build import from_links
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.budget import Budget
from tests.support import known
from tests.support.networks import random_network
from tests.support.slow_clustering import Slow


def check(seed):
    rng = np.random.default_rng(seed)
    network = random_network(seed, int(rng.integers(4, 13)), roles=seed % 2)
    context, slow = Context(network), Slow(network)
    for _ in range(3):
        sites = np.unique(rng.choice(network.sites, rng.integers(1, 6)))
        assignment = rng.choice(sites, len(network.switches))
        expected = slow.install(dict(zip(slow.switches, assignment.tolist(), strict=True)))
        found = install.install_latency(context, Placement(sites, assignment))
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_any_assignment_against_the_definition(seed):
    check(seed)


@pytest.mark.parametrize("kept", [0, 10**6])
@pytest.mark.parametrize("seed", range(6))
def test_in_batches_of_sources_as_on_a_large_network(seed, kept, monkeypatch):
    monkeypatch.setattr(install, "_CELLS_A_BATCH", 25)
    monkeypatch.setattr(install, "_MOST_CELLS_KEPT", kept)
    check(seed)


def test_a_line_worked_through():
    # 0 -1- 1 -2- 2, with controllers at both ends and 1 under 0. By source and target:
    # 0-1: 0 + 1, 0-2: 0 + 3, 1-0: 1 + 1, 1-2: 1 + 3, 2-1: 0 + (3 + 1), 2-0: 0 + (3 + 1).
    plan = ctrlplace.evaluate(
        from_links(3, [(0, 1), (1, 2)], [1, 2]), at="0,2", metrics="install-latency"
    )
    assert plan.metrics["install-latency"] == pytest.approx(18 / 6)
    assert plan.details["cost-latency"] == pytest.approx(2 * 18 / 6)


def test_one_switch_has_no_pair():
    network = from_links(2, [(0, 1)], [1], switches=np.array([1]))
    plan = ctrlplace.evaluate(network, at="0", metrics="install-latency")
    assert plan.metrics["install-latency"] is None


def test_the_budget_ends_the_search_for_paths(monkeypatch):
    monkeypatch.setattr(install, "_CELLS_A_BATCH", 25)
    context = Context(random_network(0, 12))
    with pytest.raises(OutOfTimeError):
        install.all_routes(context, Budget(0))
    assert sorted(install.all_routes(context).switch[-1]) == list(range(12))


def test_the_known_value(cli):
    rows = known.known_rows(lambda arguments: "install-latency" in arguments)
    assert rows
    for row in rows:
        assert known.agrees(row, cli(*known.arguments(row), "--json").json)
