"""A cluster's requests wait for their commits, by a formula that is written out here."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk

LINKS = [(0, 1, 2.0), (1, 2, 6.0), (2, 3, 3.0), (3, 4, 1.0), (4, 5, 5.0), (5, 6, 4.0), (6, 0, 9.0)]
RING = from_links(7, [link[:2] for link in LINKS], [link[2] for link in LINKS])
RING = replace(RING, risks=(Risk("grid", (0, 1, 3)),))
MEMBERS, RATE, CAPACITY = [0, 1, 3, 4, 6], 100, 2000
QUEUE = {"rate": RATE, "capacity": CAPACITY, "consensus": True}


def responses(owners, fail, pinned, commits):
    """A row for each member that may lead, and a column for each switch."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(link for link in LINKS if f"{link[0]}--{link[1]}" != fail)
    graph.remove_nodes_from([2] * (fail == "2"))
    d = dict(nx.all_pairs_dijkstra_path_length(graph))
    up, rows = [member for member in MEMBERS if str(member) != fail], []
    for leader in [pinned] if pinned in up else up:
        commit = 2 * sorted(d[leader][member] for member in up)[len(MEMBERS) // 2]
        waits = {c: 1000 / (CAPACITY - RATE * [*owners.values()].count(c)) for c in up}
        rows.append(
            [
                2 * d[v][c] + commits * (2 * d[c][leader] + commit) + waits[c]
                for v, c in owners.items()
            ]
        )
    return np.array(rows)


@pytest.mark.parametrize("fail", [None, "3", "3--4", "2"])
@pytest.mark.parametrize(("leader", "commits"), [("any", 1), ("3", 2), ("best", 1), ("any", 0)])
def test_each_switch_and_the_mean_have_their_worst_leader(leader, commits, fail):
    options = {"leader": leader, "commits": commits, "survive": "node", **QUEUE}
    plan = ctrlplace.evaluate(RING, list(map(str, MEMBERS)), **options)
    found = ctrlplace.simulate(plan, fail=fail, requests=20_000)
    owners = {int(switch): int(row["controller"]) for switch, row in found.switches.items()}
    truth = responses(owners, fail, plan.leader and int(plan.leader), commits)
    for key, slack in (("model", 1e-9), ("simulated", 0.1)):
        each = [row["mean"][key] for row in found.switches.values()]
        assert each == pytest.approx(truth.max(axis=0), abs=slack)
        assert found.overall["mean"][key] == pytest.approx(truth.mean(axis=1).max(), abs=slack)


def test_a_promise_on_the_mean_is_kept_until_the_quorum_is_lost():
    plan = ctrlplace.evaluate(RING, list(map(str, MEMBERS)), **QUEUE)
    limit = plan.metrics["avg-response"] + 0.5
    plan = ctrlplace.evaluate(plan, max_response=limit, guarantee="mean", survive=1)
    assert ctrlplace.simulate(plan, requests=20_000).promises[0]["verdict"] == "kept"
    lost = ctrlplace.simulate(plan, fail="grid")
    assert not lost.switches and lost.promises[0]["verdict"] == "broken"


def test_a_cluster_that_was_placed_for_flows_can_be_simulated():
    plan = ctrlplace.place(RING, 1, objective="flow-setup", **QUEUE)
    assert ctrlplace.simulate(plan, requests=2000).packets is None
