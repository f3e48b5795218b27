"""The metrics of sites and failures, against their slow definitions."""

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.detour import worst_detour
from ctrlplace.metrics.disjoint import most_paths_to, paths_to
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.stranded import list_pieces
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.build import from_links
from ctrlplace.runtime.budget import Budget
from tests.support import known
from tests.support import slow_failures as slow
from tests.support.networks import random_network


def case(seed, nodes=8, **settings):
    network = random_network(seed, nodes, roles=seed % 2 == 1, rates=True)
    rng = np.random.default_rng(seed)
    sites = np.sort(rng.choice(network.sites, rng.integers(1, 6), replace=False))
    context = Context(network, Settings(**settings))
    return context, sites.tolist(), lambda name: METRICS[name](context, nearest(context, sites))


def ring(count):
    return from_links(count, [(v, (v + 1) % count) for v in range(count)], [1.0] * count)


@pytest.mark.parametrize("seed", range(20))
def test_latencies_between_controllers(seed):
    context, sites, value = case(seed)
    assert value("avg-inter-latency") == pytest.approx(
        slow.avg_inter_latency(context.network, sites)
    )
    assert value("quorum-latency") == pytest.approx(slow.quorum_latency(context.network, sites))


@pytest.mark.parametrize("seed", range(40))
def test_failover(seed):
    failures = (1, 2, "all", 0, 1)[seed % 5]
    context, sites, value = case(seed, controller_failures=failures, weighted=seed % 4 == 0)
    found = value("failover-latency"), value("failover-imbalance")
    if len(sites) == 1:
        assert found == (None, None)
    else:
        most = len(sites) if failures == "all" else failures
        assert found == pytest.approx(slow.failover(context.network, sites, most, context.weights))


@pytest.mark.parametrize("seed", range(50))
def test_stranded_and_detour(seed):
    failures = (2, 1, 2, 0, 3, 2, 2)[seed % 7]
    context, sites, value = case(seed, 7 if failures == 3 else 10, failures=failures)
    network = context.network
    expected = slow.damage(network, sites, failures)
    assert (value("stranded"), value("detour-latency")) == pytest.approx(expected)

    worst = worst_detour(context, np.array(sites))
    assert len(worst.nodes) + len(worst.links) <= failures
    named = slow.damage_case(network, sites, worst.nodes.tolist(), worst.links.tolist())
    assert named[1] == pytest.approx(expected[1])

    pieces = list_pieces(context, network.sites, len(sites), Budget())
    lost = pieces.switches * ~pieces.holds[:, np.searchsorted(network.sites, sites)].any(axis=1)
    by_case = [lost[own].sum() for own in np.split(pieces.piece, pieces.first[1:])]
    assert max(by_case) == expected[0]


@pytest.mark.parametrize("seed", range(20))
def test_disjoint_paths(seed):
    context, sites, value = case(seed, 12)
    assert value("disjoint-paths") == pytest.approx(slow.disjoint_paths(context.network, sites))
    counts = [paths_to(context, site) for site in sites]
    assert (most_paths_to(context, np.array(sites)) >= counts).all()


@pytest.mark.parametrize("seed", range(5))
def test_disjoint_paths_where_a_first_path_must_be_undone(seed):
    links = list(nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=seed).edges)
    network = from_links(30, links, np.random.default_rng(seed).uniform(0, 9, len(links)))
    found = paths_to(Context(network), 0) / 30
    assert found == pytest.approx(slow.disjoint_paths(network, [0]))


def test_evaluate_names_each_worst_case():
    plan = ctrlplace.evaluate(ring(9), "0,1,4", metrics="all")
    causes = plan.details["worst-case"]
    assert causes["stranded"] == "0 and 4 fail, which strands 4 switches"
    assert causes["failover-latency"] == "the controller at 4 fails, and 5 is served from 0"
    assert causes["failover-imbalance"] == "nothing fails"
    assert causes["detour-latency"].endswith("is the farthest from a controller")
    assert all(words in repr(plan) for words in causes.values())


def test_says_when_every_controller_can_fail(caplog):
    assert ctrlplace.evaluate(ring(9), "0,4", metrics="stranded").metrics["stranded"] == 7
    assert "the same for every placement. Try --failures 1." in caplog.text


def test_too_many_cases_are_refused_at_once():
    with pytest.raises(ctrlplace.InputError, match="Lower --controller-failures"):
        ctrlplace.evaluate(
            ring(90), range(40), metrics="failover-imbalance", controller_failures=20
        )


def test_stranded_takes_failures_whose_cases_no_one_could_list():
    """Of 30 controllers in a ring, 20 in a row fail, with two switches between each two."""
    plan = ctrlplace.evaluate(ring(90), range(0, 90, 3), metrics="stranded", failures=20)
    assert plan.metrics["stranded"] == 38


@pytest.mark.parametrize(
    "row",
    known.known_rows(
        lambda text: any(f"--metrics {name}" in text for name in ("failover", "stranded", "disj"))
    ),
    ids=lambda row: row["field"],
)
def test_known_values(cli, row):
    assert known.agrees(row, cli(*known.arguments(row), "--json").json)
