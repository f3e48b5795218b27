"""Small questions with any objective and any mix of rules: each must be proven, and rightly."""

import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics.assignment import Placement, control_latency, nearest
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.problem import Problem
from ctrlplace.network.build import from_links
from ctrlplace.solvers import routing
from ctrlplace.solvers.general import solve as general
from ctrlplace.solvers.queueing import reach
from ctrlplace.solvers.refusal import explain
from tests.support.networks import INDEPENDENT, for_every_metric, random_network


def every_plan(context, rules, k):
    for sites in itertools.combinations(rules.candidates.tolist(), k):
        if set(rules.keep) <= set(sites):
            closest = nearest(context, np.array(sites))
            free = itertools.product(sites, repeat=len(closest.assignment))
            for choice in [closest.assignment] if rules.nearest else free:
                yield Placement(closest.controllers, np.array(choice))


def question(seed, k, nodes):
    """A network, options whose limits some plan of k controllers nearly meets, and an objective."""
    rng = np.random.default_rng([seed, k])
    network = random_network(seed, nodes, roles=seed % 4 == 0, rates=True)
    names = [str(name) for name in rng.choice(INDEPENDENT, rng.integers(1, 4), replace=False)]
    network, options = for_every_metric(network, seed)
    options |= {"failures": 1, "weighted": rng.random() < 0.2}
    options["candidates"] = rng.choice(network.sites, 3 + seed % 2, replace=False).tolist()
    options["keep"] = options["candidates"][: int(rng.random() < 0.2)]
    if any(METRICS[name].needs == "queue" for name in names) or rng.random() < 0.15:
        options["capacity"] = rng.uniform(1.1, 1.9) * network.rate.sum() / k
    if rng.random() < 0.4:
        options["max_switches"] = -(-nodes // k) + int(rng.integers(2))
    if rng.random() < 0.15:
        options["assign"] = "nearest"
    asked = ask(network, options)
    plans = list(every_plan(asked.context, asked.rules, k))
    options["require"] = []
    for metric in map(METRICS.get, names[1:]):
        sample = (plans[i] for i in rng.integers(len(plans), size=rng.choice([3, 30])))
        limit = min(metric.sign * metric(asked.context, plan) for plan in sample)
        if limit < math.inf:
            relation = ">=" if metric.maximise else "<="
            options["require"].append(f"{metric.name}{relation}{metric.sign * limit!r}")
    return network, options, METRICS[names[0]]


def check_place(seed, nodes=5):
    k = 2 + (seed % 3 == 0)
    network, options, objective = question(seed, k, nodes)
    check_optimum(network, k, objective, options)


def check_optimum(network, k, objective, options):
    asked = ask(network, options)
    values = [
        objective.sign * objective(asked.context, plan)
        for plan in every_plan(asked.context, asked.rules, k)
        if not asked.rules.broken_by(asked.context, plan)
    ]
    if not values:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.place(network, k, objective=objective.name, **options)
        return
    plan = ctrlplace.place(network, k, objective=objective.name, **options)
    assert (plan.status, plan.stopped) == ("optimal", None)
    assert objective.sign * plan.objective.value == pytest.approx(min(values))


def survives(context, rules, plan):
    """Whether the switches of each controller fit into the others."""

    def moves(failed):
        others = plan.controllers[plan.controllers != failed]
        choices = [others if c == failed else [c] for c in plan.assignment]
        return (Placement(others, np.array(choice)) for choice in itertools.product(*choices))

    def stable(case):
        if np.bincount(case.domain).max() > (rules.max_switches or math.inf):
            return False
        return not context.has_queue or METRICS["max-response"](context, case) < math.inf

    return all(any(map(stable, moves(failed))) for failed in set(plan.assignment))


def check_size(seed, nodes=5):
    network, options, _ = question(seed, 2 + (seed % 3 == 0), nodes)
    options["require_intact"] = options.pop("require") or ["install-latency<=6"]
    asked, survive = ask(network, options), seed % 5 == 0
    context, rules = asked.context, asked.rules
    plans = (plan for k in range(1, 5) for plan in every_plan(context, rules, k))
    plans = (plan for plan in plans if not rules.broken_by(context, plan))
    best = next((plan for plan in plans if not survive or survives(context, rules, plan)), None)
    if best is None:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.size(network, survive=int(survive), **options)
        return
    plan = ctrlplace.size(network, survive=int(survive), **options)
    assert (len(plan.controllers), plan.status) == (len(best.controllers), "optimal")


@pytest.mark.parametrize("seed", range(20))
def test_place_proves_the_optimum(seed):
    check_place(seed)


@pytest.mark.parametrize("seed", range(12))
def test_size_proves_the_fewest(seed):
    check_size(seed)


@pytest.mark.parametrize("seed", range(20, 32))
def test_the_enumeration_alone_proves_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(routing, "ROUTES", routing.ROUTES[-1:])
    monkeypatch.setattr("ctrlplace.solvers.refusal._ways_out", lambda *_: "")  # by other routes
    monkeypatch.setattr(general._Search, "stages", lambda self, n: self.enumeration.advance(n))
    check_place(seed)


def test_the_least_imbalance_is_proven_under_a_rule_that_has_no_rows():
    network = from_links(6, [(v, v + 1) for v in range(5)], [1, 1, 1, 1, 9])
    tight = ctrlplace.place(network, 2, objective="install-latency").objective.value
    plan = ctrlplace.place(network, 2, objective="imbalance", require=f"install-latency<={tight!r}")
    assert (plan.status, plan.stopped, plan.objective.value) == ("optimal", None, 4)


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_metric_of_the_user_as_the_objective_and_as_a_rule(seed, maximise):
    network, sign = random_network(seed, 7), -1 if maximise else 1
    own = ctrlplace.Metric("own", lambda _, plan: np.sin(plan.latency.sum()) - 0.5, maximise)
    asked = ask(network, {"assign": "nearest", "max_switches": 5})
    context, least = asked.context, {}
    for k in range(2, 8):
        plans = every_plan(context, asked.rules, k)
        plans = (plan for plan in plans if not asked.rules.broken_by(context, plan))
        totals = [control_latency(context, plan).sum() for plan in plans]
        least[k] = (sign * (np.sin(totals) - 0.5)).min(initial=math.inf)
    plan = ctrlplace.place(network, 3, objective=own, max_switches=5)
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(sign * least[3]))
    relation, limit = ">=" if maximise else "<=", min(least.values())
    plan = ctrlplace.size(network, require=[(own, relation, sign * limit)], max_switches=5)
    fewest = min(k for k in least if least[k] <= limit + 1e-9)
    assert (plan.status, len(plan.controllers)) == ("optimal", fewest)
    with pytest.raises(ctrlplace.InfeasibleError, match="The best own possible"):
        ctrlplace.place(network, 3, require=[(own, relation, -2 * sign)])


def test_no_solver_runs_for_an_explanation_once_the_time_is_up(monkeypatch):
    asked = ask(random_network(0, 7), {"require": "max-latency<=0", "max_switches": 4})
    problem = Problem(asked.context, asked.rules, 2, METRICS["avg-latency"])
    assert "The best max-latency" in explain(problem, asked.budget)
    asked.budget.expire()
    monkeypatch.setattr(routing, "ROUTES", None)
    assert explain(problem, asked.budget).endswith("or looser rules.")


def test_many_pairs_are_not_listed_once_the_time_is_up(monkeypatch):
    question = {"rate": 100, "capacity": 500, "time_limit": 0}
    assert ctrlplace.size(random_network(0), 30, **question).stopped == "time-limit"
    monkeypatch.setattr(reach, "_QUICK", 0)
    with pytest.raises(ctrlplace.NoPlanError, match="Raise"):
        ctrlplace.size(random_network(0), 30, **question)


def check_loads(seed):
    """Capacities and counts that bind, beside each rule that their solver takes, and others."""
    rng, k = np.random.default_rng(seed), 2 + seed % 2
    network = random_network(seed, 6, rates=seed % 3 > 0)
    rates = network.rate if seed % 3 else np.full(6, 100.0)
    choices = {
        "max_switches": 6 // k + int(rng.integers(2)),
        "weighted": True,
        "keep": [network.ids[0]],
        "require": [
            str(rng.choice(["imbalance<=1", "max-latency<=4", "inter-latency<=4", "stranded<=2"])),
            *[f"max-response<={8 + 8000 / rates.mean()}"] * (seed % 5 == 0),
        ],
    }
    options = {name: value for name, value in choices.items() if rng.random() < 0.4}
    options |= {"capacity": rng.uniform(1.05, 1.5) * rates.sum() / k, "within": 2}
    options |= {"candidates": list(network.ids[:4])} | ({} if seed % 3 else {"rate": 100})
    objective = METRICS[str(rng.choice(["coverage", "avg-latency", "avg-latency", "avg-response"]))]
    check_optimum(network, k, objective, options)


def test_limits_on_load_beside_the_other_rules():
    for seed in range(24):
        check_loads(seed)
