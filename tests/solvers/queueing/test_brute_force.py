"""`size`, its parts, and `place` with a queue, against every assignment of tiny instances."""

import math
import re

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.model import program as exact
from ctrlplace.model.instance import Instance
from ctrlplace.solvers.incumbent import fewest_controllers
from ctrlplace.solvers.queueing import each, equal_rates, reach, survival
from ctrlplace.solvers.queueing.count_bound import lagrangian_bound
from ctrlplace.solvers.queueing.counting import counting_bound
from ctrlplace.solvers.queueing.covering import Covering
from ctrlplace.solvers.queueing.fewest import least_count
from ctrlplace.solvers.queueing.mean_bound import mean_bound
from ctrlplace.solvers.queueing.packing import Packing
from ctrlplace.solvers.queueing.reach import list_pairs
from ctrlplace.solvers.queueing.reserves import Reserves
from ctrlplace.solvers.queueing.spare_bound import spare_bound
from ctrlplace.solvers.registry import SIZE
from tests.support.slow_sizing import Tiny

SEEDS = range(9)
QUESTIONS = {
    "each": {"max_response": 8},
    "one way": {"max_response": 5, "one_way": True},
    "percentile": {"max_response": 14, "percentile": 99},
    "rules": {"max_response": 10, "keep": ["c1"], "max_switches": 2},
    "nearest": {"max_response": 9, "assign": "nearest"},
    "stable": {},
    "mean": {"max_response": 4.5, "guarantee": "mean"},
    "mean percentile": {"max_response": 9, "guarantee": "mean", "percentile": 95, "keep": ["c0"]},
    "survive": {"max_response": 11, "survive": 1},
    "survive rules": {"max_response": 13, "survive": 1, "keep": ["c2"], "max_switches": 3},
    "survive nearest": {"max_response": 13, "survive": 1, "assign": "nearest"},
    "survive mean": {"max_response": 7, "survive": 1, "guarantee": "mean"},
}


def instance(tiny):
    options = dict(tiny.options)
    limits = {key: options.pop(key, None) for key in ("max_response", "guarantee")}
    asked = ask(tiny.network, options | limits)
    return Instance(asked.context, asked.rules), asked.budget


@pytest.mark.parametrize("name", QUESTIONS)
def test_auto_finds_and_proves_the_fewest(name):
    answers = set()
    for seed in SEEDS:
        tiny = Tiny.random(seed, **QUESTIONS[name])
        answers.add(fewest := tiny.fewest())
        if fewest is None:
            with pytest.raises(ctrlplace.InfeasibleError):
                ctrlplace.size(tiny.network, **tiny.options)
            continue
        plan = ctrlplace.size(tiny.network, **tiny.options)
        assert (len(plan.controllers), plan.status) == (fewest, "optimal"), seed
        assert tiny.keeps_promise(plan), seed
        growth = 1 + plan.details["headroom"]
        assert tiny.keeps_promise(plan, growth * (1 - 1e-6)), seed
        assert not tiny.keeps_promise(plan, growth * (1 + 1e-5)), seed
    assert max(filter(None, answers)) > 1


@pytest.mark.parametrize(
    "name", ["each", "rules", "stable", "mean", "survive", "survive rules", "survive mean"]
)
def test_the_exact_model_alone_finds_the_fewest(name):
    for seed in SEEDS:
        tiny = Tiny.random(seed, **QUESTIONS[name])
        question, budget = instance(tiny)
        found = exact.fewest_in(exact.program(question, None), question, budget)
        assert found.bound == (tiny.fewest() or math.inf), seed
        assert found.placement is None or len(found.placement.controllers) == found.bound


@pytest.mark.parametrize("name", ["each", "percentile", "rules"])
def test_no_bound_on_the_count_passes_the_optimum(name):
    tight = 0
    for seed in SEEDS:
        tiny = Tiny.random(seed, 6, **QUESTIONS[name])
        if (fewest := tiny.fewest()) is not None:
            question, budget = instance(tiny)
            relaxed = lagrangian_bound(question, list_pairs(question, budget), fewest + 1, budget)
            assert max(counting_bound(question), relaxed.bound) <= fewest + 1e-9, seed
            tight += relaxed.bound > fewest - 1
    assert tight > 3


def two_areas(seed, **options):
    """Each switch reaches the three sites of its own area, and now and then another."""
    tiny = Tiny.random(seed, 5, 6, max_response=12, survive=1, **options)
    tiny.rate, tiny.capacity = 150 + tiny.rate / 2, 450 + tiny.capacity / 3
    apart = (np.arange(5) < 3)[:, None] != (np.arange(6) < 3)
    tiny.latency = tiny.latency / 2 + 9 * apart * (np.random.default_rng(seed).random((5, 6)) < 0.9)
    return tiny


def test_the_reserves_of_areas_bound_the_count_better_than_a_cover():
    better = 0
    for seed in range(18):
        tiny = two_areas(seed, **[{}, {"keep": ["c1"], "max_switches": 2}][seed % 2])
        question, budget = instance(tiny)
        bound = Reserves(question, budget).solve()[1]
        assert bound <= (tiny.fewest() or math.inf) + 1e-6, seed
        others = counting_bound(question), Covering(question, budget).solve()[1]
        better += bound > max(others) + 0.5
    assert better > 1


@pytest.mark.parametrize("name", ["survive", "survive rules"])
def test_the_search_alone_finds_the_fewest_that_outlast_a_failure(name):
    for seed in SEEDS:
        tiny = Tiny.random(seed, **QUESTIONS[name])
        question, budget = instance(tiny)
        search = survival.Fewest(question, best := fewest_controllers(question, budget), budget)
        search.grow(question.rules.keep)
        search.shrink(1, 0)
        assert best.value == (tiny.fewest() or math.inf), seed


def test_the_search_moves_the_sites_to_where_fewer_outlast_a_failure():
    """Three towns on a line. Each needs three controllers, and the start has none in the last."""
    place = np.repeat([0.0, 20.0, 40.0], 8) + np.tile(np.arange(8) / 4, 3)
    latency = abs(place[:, None] - place)
    options = {"max_response": 16, "survive": 1, "keep": ["c0"]}
    question, budget = instance(Tiny(latency, np.full(24, 100.0), np.full(24, 500.0), options))
    search = survival.Fewest(question, best := fewest_controllers(question, budget), budget)
    search.grow(question.rules.candidates[:12])
    best.raise_bound(Reserves(question, budget).solve()[1])
    search.shrink(1, 0)
    assert best.value == best.bound == 9


@pytest.mark.parametrize("name", ["survive", "survive rules"])
def test_no_plan_that_outlasts_a_failure_is_cheaper_than_the_bound_of_a_site_in_it(name):
    ratios = []
    for seed in range(15):
        tiny = Tiny.random(seed, 4, **QUESTIONS[name])
        question, budget = instance(tiny)
        price = np.random.default_rng(seed).uniform(1, 3, 4)
        plans = [
            sorted(sites)
            for sites in tiny.site_sets(2) + tiny.site_sets(3) + tiny.site_sets(4)
            if any(tiny.survives(o, sites) for o in filter(tiny.allowed, tiny.assignments(sites)))
        ]
        if plans:
            lists = [list_pairs(question.in_failure, budget)]
            bound, reduced_cost, _ = spare_bound(question, lists, price[:, None], budget)
            assert all(bound + reduced_cost[s].sum() <= price[s].sum() + 1e-9 for s in plans), seed
            ratios.append(bound / min(price[sites].sum() for sites in plans))
    assert np.median(ratios) > 0.6


def test_the_mean_at_equal_rates_is_proven_with_no_exact_model():
    counts = set()
    for seed in range(12):
        rules = [{}, {"keep": ["c1"]}, {"max_switches": 3}][seed % 3]
        tiny = Tiny.random(3 * seed + 1, max_response=4 + seed % 4, guarantee="mean", **rules)
        question, budget = instance(tiny)
        best = fewest_controllers(question, budget)
        best.raise_bound(counting_bound(question))
        if not best.closed:
            list(equal_rates.stages(question, best, budget, 1))
        assert best.bound == best.value == (tiny.fewest() or math.inf), seed
        counts.add(best.value)
    assert len(counts) > 2


@pytest.mark.parametrize("method", [name for name in SIZE if name not in ("auto", "partition")])
def test_a_papers_plan_keeps_the_formula_and_never_beats_the_optimum(method):
    found = 0
    for seed in SEEDS:
        tiny = Tiny.random(seed, **QUESTIONS["rules" if seed % 4 == 3 else "each"])
        fewest = tiny.fewest()
        try:
            plan = ctrlplace.size(tiny.network, method=method, **tiny.options)
        except ctrlplace.InfeasibleError:
            assert fewest is None
        except ctrlplace.NoPlanError:
            assert method != "paper-mip"
        else:
            found += 1
            assert tiny.keeps_promise(plan)
            assert plan.objective.bound <= fewest <= len(plan.controllers)
            assert method != "paper-mip" or plan.status == "optimal"
    assert found > 3


@pytest.mark.parametrize("name", ["each", "mean", "survive"])
def test_what_an_infeasible_request_suggests_does_work(name):
    suggested = 0
    for seed in SEEDS:
        tiny = Tiny.random(seed, **QUESTIONS[name])
        tiny.options["max_response"] /= 2
        if tiny.fewest() is not None:
            continue
        with pytest.raises(ctrlplace.InfeasibleError) as caught:
            ctrlplace.size(tiny.network, **tiny.options)
        if factor := re.search(r"capacities (\S+) times", str(caught.value)):
            larger = Tiny(tiny.latency, tiny.rate, tiny.capacity * float(factor[1]), tiny.options)
            assert larger.fewest() is not None
        if bound := re.search(r"--max-response ([\d.]*\d)", str(caught.value)):
            tiny.options["max_response"] = float(bound[1])
            assert tiny.fewest() is not None
            suggested += 1
    assert suggested > 2


def values(tiny, objective, k):
    """The objective of each allowed assignment."""
    for sites in tiny.site_sets(k):
        for owner in filter(tiny.allowed, tiny.assignments(sites)):
            times = tiny.latency[range(len(owner)), owner]
            times = tiny.times(owner) if objective.endswith("response") else times
            yield owner, np.mean(times) if objective.startswith("avg") else max(times)


@pytest.mark.parametrize(
    "objective", ["avg-latency", "max-latency", "avg-response", "max-response"]
)
def test_place_with_a_queue_finds_and_proves_the_best(objective):
    for seed in SEEDS:
        rules = [{}, {"max_response": 9}, {"keep": ["c3"], "max_switches": 3}, {}][seed % 4]
        tiny, k = Tiny.random(seed, 6, **rules), 2 + seed % 5 // 3
        options = {key: value for key, value in rules.items() if key != "max_response"}
        options["require"] = ["max-response<=9"] * ("max_response" in rules)
        best = min((value for _, value in values(tiny, objective, k)), default=None)
        if best is None:
            with pytest.raises(ctrlplace.InfeasibleError):
                ctrlplace.place(tiny.network, k, objective=objective, **options)
            continue
        plan = ctrlplace.place(tiny.network, k, objective=objective, **options)
        assert plan.objective.value == pytest.approx(best, rel=1e-6), seed
        assert plan.status == "optimal", seed
        assert tiny.keeps_promise(plan)


@pytest.mark.parametrize("objective", ["avg-latency", "avg-response"])
def test_no_plan_beats_the_mean_bound_of_a_pair_that_it_uses(objective):
    ratios = []
    for seed in SEEDS:
        tiny = Tiny.random(seed, keep=["c1"] * (seed % 2))
        if not (plans := sorted(values(tiny, objective, 2), key=lambda plan: plan[1])):
            continue
        question, budget = instance(tiny)
        like, best = question.placement(np.array(plans[0][0])), plans[0][1]
        timed = objective == "avg-response"
        found = mean_bound(question, 2, like, math.inf, budget, timed=timed)
        assert found.bound <= best + 1e-9, seed
        for k in (1, 3):
            assert all(found.by_count[k] <= v + 1e-9 for _, v in values(tiny, objective, k)), seed
        ratios.append(found.bound / best if best else 1)
        for owner, value in plans:
            assert found.pair_bounds[owner, range(5)].max() <= value + 1e-9, seed
    assert np.median(ratios) > 0.8


def test_the_stages_for_large_networks_are_as_exact(monkeypatch):
    """With a search that finds nothing, the bounds and the models on few sites must do the work."""
    monkeypatch.setattr(each, "_SMALL", 0)
    monkeypatch.setattr(each, "_TINY", 0)
    monkeypatch.setattr(Packing, "fewest", lambda *_: None)
    for seed in range(20):
        tiny = Tiny.random(seed, 6, max_response=8)
        question, budget = instance(tiny)
        found = least_count(question, budget)
        assert found.bound == (tiny.fewest() or math.inf), seed
        assert found.placement is None or len(found.placement.controllers) == found.bound


def test_lists_of_only_some_sites_give_a_plan_and_no_false_bound(monkeypatch):
    monkeypatch.setattr(reach, "_MOST_PAIRS", 8)
    for seed in SEEDS:
        tiny = Tiny.random(seed, max_response=8)
        assert least_count(*instance(tiny)).bound == (tiny.fewest() or math.inf), seed
