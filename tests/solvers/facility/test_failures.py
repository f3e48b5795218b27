"""The risks' metrics and `--survive`, beside every other option, against all plans."""

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.network.build import from_links
from ctrlplace.solvers.facility import plans, task
from ctrlplace.solvers.facility.solve import Search
from tests.solvers.facility.test_against_brute_force import LIMITS, SEEDS, check, draw
from tests.support import slow_planning
from tests.support.networks import with_risks

RISKS = {"risk-stranded": (0, 3), "expected-stranded": (0, 0.6), "risk-latency": (3, 12)}


def with_failures(seed):
    """`draw`, with risks and limits on them, and by turns today's sites and `survive`."""
    rng, network, rules, options = draw(seed)
    network, limits = with_risks(network, seed), rules["limits"]
    limits |= {name: rng.uniform(*span) for name, span in RISKS.items() if rng.random() < 0.2}
    rules["survive"] = options["survive"] = int(rng.random() < 0.7)
    if rules["survive"]:
        rules["scale"] = options["scale"] = rng.uniform(0.5, 1.1)
        name = rng.choice(["max-response", "avg-response"])
        limits |= {name: 1.5 * rng.uniform(*LIMITS[name])} if rng.random() < 0.6 else {}
    if rng.random() < 0.3:
        rules["today"] = sorted(rng.choice(len(network), 2, replace=False).tolist())
        options["today"] = [network.ids[node] for node in rules["today"]]
        limits |= {"reassigned": 3} if rng.random() < 0.5 else {}
    rules["intact"] = [name for name in limits if seed % 2 and name.endswith("latency")]
    written = [(n, ">=" if n == "coverage" else "<=", x) for n, x in limits.items()]
    options["require"] = [rule for rule in written if rule[0] not in rules["intact"]]
    options["require_intact"] = [rule for rule in written if rule[0] in rules["intact"]]
    return rng, network, rules, options


@pytest.mark.parametrize("seed", SEEDS)
def test_place(seed):
    rng, network, rules, options = with_failures(seed + 3000)
    names = ["price", *RISKS, *LIMITS, *["reassigned"] * 2 * ("today" in rules)]
    objective, k, more = rng.choice(names), int(rng.integers(2, 4)), int(rng.choice([0, 0, 2]))
    rules["within"] = options["within"] = 2
    tie = "avg-response" if objective == "price" else None
    truth = slow_planning.ranking(slow_planning.plans(network, [k], **rules), objective, tie)
    options |= {"objective": objective, "alternatives": more}
    check(lambda: ctrlplace.place(network, k, **options), truth, more, tie)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_size(seed):
    rng, network, rules, options = with_failures(seed + 4000)
    objective, bound = rng.choice(["price", "controllers"]), rng.uniform(9, 24)
    tie = "avg-response" if objective == "price" else None
    found = slow_planning.plans(network, range(1, 5), bound=bound, **rules)
    truth = slow_planning.ranking(found, objective, tie)
    check(lambda: ctrlplace.size(network, bound, objective=objective, **options), truth, 0, tie)


@pytest.mark.parametrize("servers", [False, True])
def test_the_search_and_the_bound_for_large_networks_enclose_the_cheapest(servers, monkeypatch):
    monkeypatch.setattr(task, "LARGE", 0)
    found = 0
    for seed in range(6):
        network = slow_planning.priced_network(seed, servers=servers)
        every = slow_planning.plans(network, range(2, 5), bound=20, survive=1, scale=0.6)
        if not (prices := [float(np.min(values["price"])) for *_, values in every]):
            continue
        asked = ask(network, {"max_response": 20, "survive": 1, "scale": 0.6})
        question = task.Task(
            Instance(asked.context, asked.rules), METRICS["price"], METRICS["avg-response"]
        )
        search = Search(question, asked.budget)
        bound, reduced_cost, share, _ = search.cuts.lagrangian(asked.budget)
        reaches = search.cuts.after_failure
        plans.outlasting(search.ranking, reduced_cost, share, reaches, asked.budget, 1)
        assert bound <= min(prices) and search.ranking.top[0].value <= 1.05 * min(prices), seed
        found += 1
    assert found > 2


@pytest.mark.parametrize("seed", SEEDS)
def test_tradeoff(seed):
    rng, network, rules, options = with_failures(seed + 5000)
    counts = [[2], [3], [1, 2, 3], [2, 4]][rng.integers(4)]
    names = [*RISKS, "price", "price", "avg-latency", "max-response", "imbalance"]
    criteria = list(dict.fromkeys(rng.choice(names, 3, False).tolist()))
    options["assign"] = rules["assign"] = "nearest"
    every = slow_planning.plans(network, counts, **rules)
    points = [[round(float(values[name][0]), 8) for name in criteria] for *_, values in every]
    if not points:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.tradeoff(network, counts, criteria, **options)
        return
    points = np.unique(points, axis=0)
    unbeaten = points[(points[:, None] >= points).all(axis=2).sum(axis=1) == 1]
    result = ctrlplace.tradeoff(network, counts, criteria, **options)
    found = [[point.values[name] for name in criteria] for point in result.frontier]
    assert result.complete and np.array(found) == pytest.approx(unbeaten, abs=1e-7)


LINE = from_links(4, [0, 1, 1, 2, 2, 3], [1, 1, 1])
LOAD = {"rate": 100, "capacity": 1400, "survive": 1}


@pytest.mark.parametrize("ask", [ctrlplace.place, ctrlplace.tradeoff])
def test_what_cannot_survive_says_why(ask):
    with pytest.raises(ctrlplace.InfeasibleError, match="It takes -k 3 or more"):
        ask(LINE, 2, **LOAD | {"survive": 2})
    with pytest.raises(ctrlplace.InfeasibleError, match="It takes -k 2 or more"):
        ask(LINE, 1, **LOAD)
    with pytest.raises(
        ctrlplace.InfeasibleError, match=r"400 requests .* left can take 300 of them"
    ):
        ask(LINE, 2, **LOAD | {"capacity": 300})
    with pytest.raises(ctrlplace.InfeasibleError, match="without --survive 1"):
        ask(LINE, 2, require="max-response<=4.9", **LOAD)


def test_only_the_middle_of_a_line_survives_and_the_plan_says_how():
    """Alone, a middle site answers the far end in 2 * 2 ms and 1 ms of waiting."""
    plan = ctrlplace.place(LINE, 2, require="max-response<=5", **LOAD)
    assert (plan.controllers, plan.question["survive"]) == (("1", "2"), 1)
    assert plan.details["worst-failure"]["max-response"] == pytest.approx(5)
    found = ctrlplace.tradeoff(LINE, 2, require="max-response<=5", **LOAD)
    assert [point.controllers for point in found.frontier] == [("1", "2")]
    assert ctrlplace.tradeoff(found, weight="imbalance=0.5").question["survive"] == 1


def test_no_other_method_ignores_it():
    options = {"require": "max-response<=5", **LOAD}
    with pytest.raises(ctrlplace.InputError, match="breaks --survive 1"):
        ctrlplace.place(LINE, 2, method=lambda _: ["0", "2"], **options)
    with pytest.raises(ctrlplace.NoPlanError, match="breaks --survive 1"):
        ctrlplace.place(LINE, 2, method="farthest-first", **options)
    found = ctrlplace.tradeoff(
        LINE, among=[["0", "2"], ["1", "2"]], criteria="imbalance", **options
    )
    assert found.choice.controllers == ("1", "2")
