"""`size` as a user meets it."""

import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.assignment import nearest
from ctrlplace.metrics.queue import rate_grain
from ctrlplace.model.instance import Instance
from ctrlplace.solvers.queueing import covering
from tests.support.known import agrees, arguments, known_rows
from tests.support.networks import random_network
from tests.support.slow_sizing import matrix_network

QUEUE = ("--rate", 2000, "--capacity", "30k")


@pytest.mark.parametrize("row", known_rows(lambda text: text.startswith("size")), ids=str)
def test_the_known_counts_are_proven(cli, row):
    plan = cli(*arguments(row), "--json").json
    assert agrees(row, plan)
    assert plan["status"] == "optimal"


@pytest.mark.parametrize(
    "rules",
    [
        {"require": "stranded<=0", "failures": 1},
        {"require": "stranded<=1"},
        {"require": "max-latency<=2"},
        {"require": "avg-latency<=0.8"},
        {"require": "failover-latency<=3"},
        {"require": ["max-latency<=3", "inter-latency<=4"]},
        {"require": "imbalance<=0", "max_switches": 3, "assign": "nearest"},
    ],
    ids=str,
)
def test_the_fewest_for_side_constraints_alone(rules):
    for seed in range(4):
        network = random_network(seed, 6)
        asked = ask(network, rules)
        sets = (s for k in range(1, 7) for s in itertools.combinations(range(6), k))
        placements = (nearest(asked.context, np.array(sites)) for sites in sets)
        best = next((p for p in placements if not asked.rules.broken_by(asked.context, p)), None)
        if best is None:
            with pytest.raises(ctrlplace.InfeasibleError):
                ctrlplace.size(network, **rules)
        else:
            plan = ctrlplace.size(network, **rules)
            assert (len(plan.controllers), plan.status) == (len(best.controllers), "optimal")


def test_rows_added_on_demand_give_the_same_cover(monkeypatch):
    asked = ask("topozoo/Geant2012", {"require": "max-latency<=5"})
    instance = Instance(asked.context, asked.rules)
    whole = covering.Covering(instance, asked.budget).solve()[1]
    monkeypatch.setattr(covering, "_FIRST_ENTRIES", 0)
    sites, bound = covering.Covering(instance, asked.budget).solve()
    assert len(sites) == round(bound) == round(whole) > 3
    assert instance.latency[sites].min(axis=0).max() <= 5


def test_the_question_asks_again_and_the_cores_do_not_matter():
    options = {"rate": 2000, "capacity": "30k", "percentile": 95, "keep": "CHCG", "survive": 1}
    plan = ctrlplace.size("topozoo/AttMpls", "0.015s", jobs=1, **options)
    question = {key: value for key, value in plan.question.items() if key != "command"}
    again = ctrlplace.size(plan.network, jobs=3, **question)
    assert (again.assignment, again.backup) == (plan.assignment, plan.backup)
    assert plan.metrics["max-response"] <= plan.details["worst-failure"]["max-response"] <= 15


def test_the_mean_is_lowered_once_the_count_is_settled():
    plan = ctrlplace.size("topozoo/AttMpls", 10, rate=2000, capacity=30_000)
    rules = {"require": "max-response<=10", "rate": 2000, "capacity": 30_000}
    best = ctrlplace.place("topozoo/AttMpls", 5, objective="avg-response", **rules)
    assert plan.metrics["avg-response"] <= 1.02 * best.objective.value


def test_the_time_limit_gives_a_plan_with_a_bound():
    plan = ctrlplace.size("backbone/europe", 3, rate=2000, capacity=30_000, time_limit=1.5)
    assert plan.stopped == "time-limit"
    assert plan.objective.bound < len(plan.controllers)
    assert plan.metrics["max-response"] <= 3 + 1e-9


def test_a_load_that_equals_the_capacity_is_too_much():
    network = matrix_network(np.zeros((3, 2)), 0.1, 0.1 + 0.1 + 0.1)
    assert len(ctrlplace.size(network).controllers) == 2


def test_the_grain_of_the_rates():
    assert rate_grain(np.array([1500.0, 0, 2500])) == 500
    assert rate_grain(np.array([0.25, 1.5])) == 0.25
    assert rate_grain(np.array([1, math.pi])) == 0


@pytest.mark.parametrize(
    ("latency", "rate", "words"),
    [
        ([[0, 1], [7, 8]], 100, r"s1 waits 15\.1 ms.*--max-response 15\.1112\.$"),
        ([[0, 0], [0, 0]], [100, 1200], r"s1 sends 1,200 .* capacities 1\.3\d* times"),
        ([[0, 0]] * 5, 400, r"send 2,000 .* take 1,600 .* 400 too few"),
        ([[0, 9, 9]] * 3 + [[9, 0, 0]], 400, r"s0 and 2 other switches can use only 1 site"),
    ],
)
def test_an_infeasible_request_names_its_cause(latency, rate, words):
    with pytest.raises(ctrlplace.InfeasibleError, match=words):
        ctrlplace.size(matrix_network(latency, rate, 1000), 10)


@pytest.mark.parametrize("bound", [40, 20])
def test_the_suggested_capacity_works(cli, bound):
    question = "size", "topozoo/Abilene", "--candidates", "Denver", "--rate", 2000
    ran = cli(*question, "--max-response", bound, "--capacity", "10k")
    assert ran.code == 3
    suggested = ran.err.split("It works with ")[1].replace(" and ", " ").strip(".\n").split()
    assert 22_000 < float(suggested[-1]) < 24_000
    assert len(suggested) == (2 if bound == 40 else 4)
    assert cli(*question, *["--max-response", bound] * (bound == 40), *suggested).code == 0


def test_a_rule_that_no_count_keeps_names_the_best_value(cli):
    ran = cli("size", "topozoo/Abilene", "--require", "stranded<=0", "--candidates", "0,1,2,3")
    assert ran.code == 3
    assert "It works with --require 'stranded<=1'" in ran.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "say what the controllers must keep"),
        (("--max-response", 9), "Give --rate"),
        (("--max-response", 9, "--hops", *QUEUE), "needs latencies in ms"),
        (("--max-response", 9, "--survive", "lnk", *QUEUE), "link"),
        (("--max-response", 9, "--guarantee", "all", *QUEUE), "unknown --guarantee"),
        (("--max-response", 9, "--method", "greedy", *QUEUE), "greedy-fill"),
        (("--max-response", 9, "--method", "partition", "--survive", 1, *QUEUE), "--survive"),
        (("--max-response", 9, "--method", "paper-mip", "--guarantee", "mean", *QUEUE), "mean"),
        (("--method", "primal-dual", *QUEUE), "needs --max-response"),
    ],
)
def test_bad_usage_gets_one_message(cli, options, words):
    ran = cli("size", "topozoo/Abilene", *options)
    assert ran.code == 2
    assert words in ran.err
