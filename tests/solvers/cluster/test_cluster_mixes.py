"""Clusters, homes, failures and scenarios in random mixes, against every plan there is.

`python -m tests.solvers.cluster.test_cluster_mixes 1200` asks so many questions.
"""

import dataclasses
import itertools
import logging
import sys

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.model import Scenario, Server
from ctrlplace.results.plan_schema import plan_from_dict
from tests.support import slow_cluster
from tests.support.networks import allowing, barred, random_network, with_risks

SERVERS = (Server("small", 900, 10), Server("large", 2000, 25))
SURVIVE = [0, 1, 1, 2, "link", "node", "risks", "1,link", "link,risks", "1,link,node,risks"]


def question(seed):
    """A network, k or 0, the objective or criteria, and the options in the brute force's words."""
    rng = np.random.default_rng([seed, 21])

    def pick(*items):
        return items[rng.integers(len(items))]

    ask = {"queue": pick(True, False), "survive": pick(*SURVIVE), "limits": {}, "intact": []}
    servers, many = ask["queue"] and pick(True, False, False), pick(True, False)
    network = dataclasses.replace(
        with_risks(random_network(seed, 6, rates=True), seed, 3),
        switches=np.sort(rng.choice(6, 3 if servers or many else 4, replace=False)),
        sites=np.sort(rng.choice(6, 4 + (many and not servers), replace=False)),
        price=rng.integers(0, 3, 6) * 10.0 if pick(True, False) else rng.uniform(5, 25, 6),
        capacity=rng.choice([1000.0, 1400.0, 2500.0], 6) if ask["queue"] else np.full(6, np.nan),
        servers=SERVERS * servers,
    )
    sites, names = network.sites.tolist(), ["avg-latency", "max-latency", "price", "max-load"]
    names += ["inter-rtt", "quorum-latency", "imbalance"]
    names += ["avg-response", "max-response"] * 2 * ask["queue"]
    if pick(True, True, False):
        ask |= {"consensus": True, "commits": pick(0, 1, 1, 2)}
        ask["leader"] = pick("any", "any", "best", network.ids[pick(*sites)])
        names += ["avg-reaction", "max-reaction"] * 2
    for key, value, share in (
        ("homes", pick(1, 2, 2, 2, 3), 0.4),
        ("barred", barred(network, seed, 0.15), 0.25),
        ("assign", "nearest", 0.15),
        ("keep", [pick(*sites)], 0.1),
        ("weighted", True, 0.15),
        ("alternatives", 2, 0.1),
        ("scenarios", 100.0 * rng.integers(1, 7, (pick(1, 2, 3), 6)), 0.4),
    ):
        ask |= {key: value} if rng.random() < share else {}
    k, objective = pick(0, 0, 2, 3, 3, 3, 4, len(sites)), pick(*names)
    if not k:
        objective = pick("controllers", "price")
    elif (
        pick(True, False, False, False)
        and (other := pick(*names)) != objective
        and ask.get("leader") != "best"
    ):
        objective, ask["assign"] = f"{objective},{other}", "nearest"
        ask.pop("alternatives", None)
    names += ["max-switches", *["max-sessions"] * 4 * ("homes" in ask)]
    for name in dict.fromkeys(pick(*names) for _ in range(pick(0, 1, 1, 2, 3) or int(not k))):
        if not (found := list(slow_cluster.plans(network, k, ask))):
            break
        intact = name not in ("max-switches", "max-sessions") and pick(True, False, False, False)
        key = f"worst {name}" if name in slow_cluster.LASTING and not intact else name
        values = np.unique(np.concatenate([each[key] for _, each in found]).round(9))
        if (limit := np.quantile(values, pick(0, 0.05, 0.2, 0.5), method="lower")) < np.inf:
            ask["limits"][name] = float(limit) + 1e-7
            ask["intact"] += [name] * intact
    return network, k, objective, ask


def truth(network, k, objective, ask):
    """The best values in order, or the frontier."""
    found = list(slow_cluster.plans(network, k, ask))
    if "," in objective:
        tables = [np.column_stack([each[n] for n in objective.split(",")]) for _, each in found]
        points = {tuple(row) for table in tables for row in table.round(8).tolist()}
        beaten = {p for p, q in itertools.permutations(points, 2) if np.all(np.less_equal(q, p))}
        return sorted(points - beaten)
    best = {}
    for sites, values in found:
        best[sites] = min(best.get(sites, np.inf), values[objective].min())
    return [(value,) for value in sorted(best.values())[: 1 + ask.get("alternatives", 0)]]


def options_of(network, ask):
    options = {
        key: ask[key] for key in ask.keys() - {"queue", "limits", "intact", "barred", "scenarios"}
    }
    for name, limit in ask["limits"].items():
        if name in ("max-switches", "max-sessions"):
            options[name.replace("-", "_")] = int(limit)
        else:
            key = "require_intact" if name in ask["intact"] else "require"
            options.setdefault(key, []).append((name, "<=", limit))
    if "keep" in ask:
        options["keep"] = [network.ids[node] for node in ask["keep"]]
    return options


def holds(network, plan, ask):
    """The brute force's figures for this very plan. They are empty if it breaks anything."""
    index, kinds = network.index, {server.name: server for server in network.servers}
    sites = tuple(index[node] for node in plan.controllers)
    homes = [[*map(index.get, plan.homes[network.ids[v]]), -1, -1][:3] for v in network.switches]
    servers = [kinds.get(plan.servers.get(node), ("", np.inf, 0)) for node in plan.controllers]
    leader = index.get(plan.leader)
    return slow_cluster.holding(network, sites, np.array([homes]), servers, leader, ask)


def answer(network, k, objective, ask):
    options, allowed = options_of(network, ask), allowing(network, ask.get("barred", ()))
    scenarios = (Scenario(f"s{n}", rate) for n, rate in enumerate(ask.get("scenarios", ())))
    allowed = dataclasses.replace(allowed, scenarios=tuple(scenarios))
    try:
        if "," in objective:
            found = ctrlplace.tradeoff(allowed, k, objective, **options)
            assert found.complete
            plan, values = found.choice, sorted(tuple(p.values.values()) for p in found.frontier)
        else:
            solve, count = (ctrlplace.place, [k]) if k else (ctrlplace.size, [])
            plan = solve(allowed, *count, objective=objective, **options)
            assert plan.status == "optimal"
            values = [(each.value,) for each in (plan.objective, *plan.alternatives)]
    except ctrlplace.InfeasibleError:
        return []
    own = holds(network, plan, ask)
    assert plan.verdict["kept"] and len(own["price"])
    for name in plan.metrics.keys() & own.keys():
        assert plan.metrics[name] == pytest.approx(own[name][0]), name
    opened = plan_from_dict(saved := plan.to_dict(), "plan")
    assert opened.to_dict() == saved
    again = ctrlplace.evaluate(opened)
    assert again.verdict["kept"] and again.homes == plan.homes and again.leader == plan.leader
    return values


def agrees(seed):
    """Whether the question has a plan."""
    right = truth(*(asked := question(seed)))
    assert np.array(answer(*asked)) == pytest.approx(np.array(right), abs=1e-6), seed
    return bool(right)


def test_a_mixed_question_has_the_answer_of_the_brute_force():
    assert sum(map(agrees, range(40, 80))) >= 20


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(sum(map(agrees, range(int(sys.argv[1])))), "have a plan, and all agree")
