"""A user's own methods and metrics."""

import itertools
import json
import pickle
import sys
import threading
import time

import numpy as np
import pytest

import ctrlplace
from ctrlplace import InputError, Metric, NoPlanError
from ctrlplace.model.problem import Solution
from tests.support import slow
from tests.support.networks import random_network

NETWORK = random_network(3, 8, rates=True)
IDS = NETWORK.ids
QUEUE = {"max_response": 12, "capacity": 1500}
spread = Metric("spread", lambda problem, placement: placement.latency.std())


def central(problem):
    order = problem.latency.sum(axis=0).argsort()
    return [problem.sites[i] for i in order[: problem.k]]


def every_placement(network, k):
    """By the ids of each set of sites: the switches' latencies."""
    d, switches = slow.distances(network), network.switches.tolist()
    return {
        tuple(network.ids[c] for c in sites): np.array(
            [d[c][v] for v, c in slow.nearest(d, switches, sites).items()]
        )
        for sites in itertools.combinations(network.sites.tolist(), k)
    }


def test_a_problem_describes_the_question():
    network, seen = random_network(4, 8, roles=True, rates=True), []
    sites = [network.ids[node] for node in network.sites[1:]]

    def look(problem):
        seen.append(problem)
        return problem.sites[:2]

    options = {"candidates": sites[::-1], "keep": sites[0], "weighted": True, "seed": 5}
    plan = ctrlplace.place(network, 2, method=look, time_limit=50, **options)
    (problem,), d = seen, slow.distances(network)
    assert (problem.k, problem.sites, problem.keep) == (2, tuple(sites), (sites[0],))
    table = [[d[c][v] for c in network.sites[1:]] for v in network.switches]
    assert problem.latency == pytest.approx(np.array(table))
    assert list(problem.weights) == list(network.rate[network.switches])
    assert not problem.latency.flags.writeable and not problem.weights.flags.writeable
    assert problem.rng.random() == np.random.default_rng(5).random()
    assert 0 < problem.seconds_left() <= 50
    assert problem.score(sites[:2]) == problem.score(plan.assignment) == plan.objective.value
    assert problem.allows(sites[:2]) and not problem.allows(sites[1:3])
    assert (plan.method, plan.status, plan.objective.bound) == ("look", "feasible", None)


def test_a_mapping_is_scored_as_it_stands():
    mapping = {switch: IDS[number % 2] for number, switch in enumerate(IDS)}
    plan, d = ctrlplace.place(NETWORK, 2, method=lambda _: mapping), slow.distances(NETWORK)
    assert plan.assignment == mapping
    assert plan.objective.value == pytest.approx(np.mean([d[v % 2][v] for v in range(8)]))


def test_a_function_can_size():
    def first_that_fits(problem):
        sets = (s for k in range(1, 9) for s in itertools.combinations(problem.sites, k))
        return next(filter(problem.allows, sets))

    for survive in (0, 1):
        plan = ctrlplace.size(NETWORK, method=first_that_fits, survive=survive, **QUEUE)
        best = ctrlplace.size(NETWORK, survive=survive, **QUEUE)
        assert plan.metrics["max-response"] <= 12
        assert plan.objective.bound <= best.objective.value <= plan.objective.value
    with pytest.raises(InputError, match="returned a plan that breaks"):
        ctrlplace.size(NETWORK, method=lambda problem: problem.sites[:1], **QUEUE)


def test_a_function_can_offer_a_frontier():
    found = ctrlplace.tradeoff(NETWORK, 2, method=lambda p: itertools.combinations(p.sites, 2))
    whole = ctrlplace.tradeoff(NETWORK, 2)
    assert [p.values for p in found.frontier] == [pytest.approx(p.values) for p in whole.frontier]
    assert whole.complete and not found.complete


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda p: 1 / 0, "raised ZeroDivisionError"),
        (lambda p: (1 / 0 for _ in "a"), "raised ZeroDivisionError"),
        (lambda p: p.latency.fill(0), "raised ValueError.*read-only"),
        (lambda p: None, "returned None"),
        (lambda p: "01", "not a list of site ids"),
        (lambda p: np.arange(2), "no id"),
        (lambda p: [], "no site"),
        (lambda p: p.sites[:3], "3 controllers"),
        (lambda p: p.sites[:1] * 2, "twice"),
        (lambda p: [IDS[0], "nowhere"], "unknown node 'nowhere'"),
        (lambda p: [IDS[0], IDS[7]], "no candidate site"),
        (lambda p: p.sites[1:3], "breaks --keep"),
        (lambda p: {IDS[0]: IDS[0]}, "no controller for the switch"),
        (lambda p: Solution(p.placed([0, 1]), p.score(p.sites[:2])), "not a list of site ids"),
    ],
)
def test_a_wrong_answer_gets_one_message(method, message):
    with pytest.raises(InputError, match=message):
        ctrlplace.place(NETWORK, 2, method=method, candidates=IDS[:6], keep=IDS[0])


def endless(*_):
    while True:
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass


@pytest.mark.parametrize(
    "options", [{"method": endless}, {"objective": Metric("endless", endless)}]
)
def test_a_loop_that_never_looks_at_the_clock_is_ended(options):
    with pytest.raises(NoPlanError, match="endless ran past the time limit"):
        ctrlplace.place(NETWORK, 2, time_limit=0.2, **options)
    for thread in threading.enumerate():
        if thread.name == "ctrlplace-user":
            thread.join(10)
            assert not thread.is_alive()


def test_a_sweep_keeps_what_was_finished_before_an_overrun():
    sweep = ctrlplace.place(
        NETWORK, "1-5,7", method=lambda p: endless() if p.k == 3 else central(p), time_limit=0.5
    )
    assert [len(plan.controllers) for plan in sweep.plans] == [1, 2]
    assert sweep.notes[0].startswith("k = 3: the method <lambda> ran past")
    assert (sweep.notes[1], sweep.stopped) == ("The work ended before k = 4-5, 7.", "time-limit")


def test_a_function_may_use_all_its_time():
    def patient(problem):
        while problem.seconds_left():
            time.sleep(0.01)
        return central(problem)

    assert ctrlplace.place(NETWORK, 2, method=patient, time_limit=0.1).stopped == "time-limit"


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("shift", [0, -1.5, -100])
@pytest.mark.parametrize("seed", [1, 3])
def test_a_metric_of_any_sign_is_optimised_and_required(seed, shift, maximise):
    network, sign = random_network(seed, 7, roles=seed == 1), -1 if maximise else 1
    metric = Metric("Spread", lambda _, placement: placement.latency.std() + shift, maximise)
    plans = every_placement(network, 3).values()
    costs = np.array([sign * (latency.std() + shift) for latency in plans])
    plan = ctrlplace.place(network, 3, objective=metric)
    assert (plan.status, sign * plan.objective.value) == ("optimal", pytest.approx(costs.min()))

    limit, relation = np.sort(costs)[3], ">=" if maximise else "<="
    plan = ctrlplace.place(network, 3, require=[(metric, relation, sign * limit)])
    means = [latency.mean() for latency, c in zip(plans, costs, strict=True) if c <= limit + 1e-9]
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(min(means)))
    with pytest.raises(ctrlplace.InfeasibleError, match="The best Spread possible"):
        ctrlplace.place(network, 3, require=(metric, relation, sign * (costs.min() - 1)))


def test_size_keeps_a_metric_that_more_controllers_can_break():
    odd = Metric("odd", lambda problem, placement: float(len(placement.controllers) != 3))
    plan = ctrlplace.size(NETWORK, require=[(odd, "<=", 0)])
    assert (len(plan.controllers), plan.status) == (3, "optimal")


def test_without_an_enumeration_nothing_is_proven():
    flat = Metric("flat", lambda *_: 0.0)
    plan = ctrlplace.place(random_network(3, 60), 12, objective=flat, time_limit=0.3)
    assert (plan.status, plan.objective.bound) == ("feasible", None)


def test_a_metric_is_a_criterion():
    result = ctrlplace.tradeoff(NETWORK, 2, ["avg-latency", spread], weight={spread: 0.5})
    points = {(round(x.mean(), 9), round(x.std(), 9)) for x in every_placement(NETWORK, 2).values()}
    unbeaten = [
        p for p in points if not any(q != p and min(np.subtract(p, q)) >= 0 for q in points)
    ]
    found = [list(point.values.values()) for point in result.frontier]
    assert result.complete and np.array(found) == pytest.approx(np.array(sorted(unbeaten)))


@pytest.mark.parametrize("value", [np.nan, -np.inf, None, "1", [1, 2], 1j])
def test_a_metric_must_give_a_number(value):
    with pytest.raises(InputError, match=r"the metric bad returned .* one finite number"):
        ctrlplace.place(NETWORK, 2, objective=Metric("bad", lambda *_: value))


def test_a_metric_is_refused_with_its_cause():
    with pytest.raises(InputError, match="the metric bad raised KeyError") as caught:
        ctrlplace.tradeoff(NETWORK, 2, ["avg-latency", Metric("bad", lambda *_: {}[1])])
    assert isinstance(caught.value.__cause__, KeyError)
    for name in ("avg-latency", "a<b", ""):
        with pytest.raises(InputError, match="name"):
            Metric(name, len)
    with pytest.raises(InputError, match="two different metrics"):
        ctrlplace.tradeoff(NETWORK, 2, [spread, Metric("spread", len)])
    with pytest.raises(InputError, match="Drop --assign free"):
        ctrlplace.place(NETWORK, 2, objective=spread, assign="free")


def test_results_keep_a_metric_without_its_code(tmp_path):
    even = Metric("even", lambda problem, placement: -placement.latency.std(), maximise=True)
    rule = [(even, ">=", -50)]
    results = [
        ctrlplace.place(NETWORK, 2, require=rule, capacity=9000),
        ctrlplace.evaluate(NETWORK, IDS[:2], metrics=even),
        ctrlplace.place(NETWORK, "1-3", objective=even, min_gain="1%"),
        ctrlplace.tradeoff(NETWORK, 2, ["inter-latency", even], require=rule),
    ]
    for result in results:
        result.save(tmp_path / "saved.json")
        opened = ctrlplace.read_result(tmp_path / "saved.json")
        assert opened.to_dict() == result.to_dict() == pickle.loads(pickle.dumps(result)).to_dict()
        assert "even" in repr(opened) and repr(opened) == repr(result)
        ctrlplace.report(opened, tmp_path / "report.html")
        assert "even" in (tmp_path / "report.html").read_text()
    first, second, _ = (plan.objective.value for plan in results[2].plans)
    assert results[2].gains[1] == pytest.approx((second - first) / abs(first))
    assert results[2].plot().axes and opened.plot(criteria="even,inter-latency").axes
    assert ctrlplace.simulate(results[0], requests=2000).switches
    best = max(point.values["even"] for point in opened.frontier)
    again = ctrlplace.tradeoff(opened, reserve={"even": best - 1e-6})
    assert again.choice.metrics["even"] == best != opened.choice.metrics["even"]


def spreads(problem, batch):
    assert (np.diff(batch) > 0).all() and batch.shape[1] == problem.k
    return problem.latency.T[batch].min(axis=1).std(axis=1)


BATCH = Metric("spread", spreads, batch=True)


@pytest.mark.parametrize("metric", [spread, BATCH])
@pytest.mark.parametrize("seed", range(4))
def test_each_set_is_measured_once_and_the_best_that_keeps_the_rules_is_proven(seed, metric):
    network, calls = random_network(seed, 13, roles=seed % 2), []
    sites = [network.ids[node] for node in network.sites]
    keep, candidates = sites[3:4] * (seed > 1), sites[1:]
    plans = {
        ids: latency
        for ids, latency in every_placement(network, 4).items()
        if set(keep) <= set(ids) <= set(candidates)
    }

    def counted(problem, given):
        calls.append(len(given) if metric.batch else 1)
        return metric.function(problem, given)

    own = Metric("spread", counted, batch=metric.batch)
    for limit in np.quantile([latency.mean() for latency in plans.values()], [1, 0.1]):
        calls.clear()
        rule = ("avg-latency", "<=", limit + 1e-7)
        options = {"keep": keep, "candidates": candidates, "require": rule}
        plan = ctrlplace.place(network, 4, objective=own, **options)
        best = min(x.std() for x in plans.values() if x.mean() <= limit + 1e-7)
        assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(best))
        assert len(plans) <= sum(calls) <= len(plans) + 2


def test_ties_go_to_the_least_mean_and_a_short_list_to_the_general_solver(monkeypatch):
    plans = every_placement(NETWORK, 3).values()
    plan = ctrlplace.place(NETWORK, 3, objective=Metric("flat", lambda *_: 1))
    least = min(x.mean() for x in plans)
    assert plan.metrics["avg-latency"] == pytest.approx(least)
    monkeypatch.setattr("ctrlplace.solvers.own_metric._SHORTLIST", 2)
    far = Metric("far", lambda _, placement: placement.latency.mean(), maximise=True)
    plan = ctrlplace.place(NETWORK, 3, objective=far, require=f"avg-latency<={least + 1e-7}")
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("consensus", [False, True])
def test_a_slow_batch_is_kept_small_and_proves_nothing(consensus):
    def slow_spreads(problem, batch):
        time.sleep(0.003 * len(batch))
        return spreads(problem, batch)

    metric = Metric("slow", slow_spreads, batch=True)
    network = random_network(3, 40)
    plan = ctrlplace.place(network, 4, objective=metric, consensus=consensus, time_limit=0.5)
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")


def test_a_batch_gives_what_one_by_one_does():
    for ask in (
        lambda m: ctrlplace.tradeoff(NETWORK, "2-3", ["avg-latency", m]).choice,
        lambda m: ctrlplace.place(NETWORK, 3, require=(m, "<=", 1.3), today=IDS[:2]),
        lambda m: ctrlplace.place(NETWORK, 2, objective=m, method="greedy", candidates=IDS[2:]),
        lambda m: ctrlplace.place(NETWORK, 3, objective=m, survive=1, alternatives=2),
        lambda m: ctrlplace.evaluate(NETWORK, IDS[:2], require=[(m, "<=", 9)]),
    ):
        assert ask(BATCH).metrics == pytest.approx(ask(spread).metrics)
    values = ctrlplace.score(NETWORK, [[5, 1], [0, 7]], [BATCH])
    assert values == pytest.approx(ctrlplace.score(NETWORK, [[5, 1], [0, 7]], [spread]))


@pytest.mark.parametrize(
    "function",
    [
        lambda _, batch: 1.0,
        lambda _, batch: batch,
        lambda _, batch: None,
        lambda _, batch: ["1"] * len(batch),
        lambda _, batch: [[1], *[[1, 2]] * len(batch)],
        lambda _, batch: np.where(batch[:, 0] == 3, np.nan, 1.0),
    ],
)
def test_a_batch_must_give_a_number_for_each(function):
    with pytest.raises(InputError, match=r"the metric bad returned .* one finite number"):
        ctrlplace.place(NETWORK, 2, objective=Metric("bad", function, batch=True))


FILE = """
import pathlib, ctrlplace
with open(pathlib.Path(__file__).with_name("ran"), "a") as ran:
    ran.write("x")
def spread(problem, placement):
    return placement.latency.std()
even = ctrlplace.Metric("even", lambda p, x: -spread(p, x), maximise=True)
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """Gives the file that counts how often `mine.py` has run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "mine.py").write_text(FILE)
    (tmp_path / "net.json").write_text(json.dumps(NETWORK.to_dict()))
    return tmp_path / "ran"


def test_a_file_gives_metrics_on_the_command_line(cli, mine):
    def ask(line):
        return cli(*line.split(), "--json").json

    best = min(x.std() for x in every_placement(NETWORK, 2).values())
    plan = ask("place net.json -k 2 --objective mine.py:spread --require mine.py:even>=-99")
    assert (plan["objective"]["name"], plan["objective"]["value"]) == (
        "spread",
        pytest.approx(best),
    )
    assert mine.read_text() == "x"
    found = ask("tradeoff net.json -k 2 --criteria avg-latency,mine.py:even --weight even=0.5")
    assert max(point["values"]["even"] for point in found["frontier"]) == pytest.approx(-best)
    at = ",".join(plan["controllers"])
    scored = ask(f"evaluate net.json --at {at} --metrics mine.py:spread,mine.py:even")["metrics"]
    assert (scored["spread"], scored["even"]) == pytest.approx((best, -best))
    for text, words in {
        "mine.py:spred": "'spread'",
        "no.py:f": "no such",
        "mine.py": "FILE",
    }.items():
        ran = cli("place", "net.json", "-k", 2, "--objective", text)
        assert ran.code == 2 and words in ran.err


def test_a_saved_result_never_runs_a_file(cli, mine, tmp_path):
    named = Metric("mine.py:spread", spread.function)
    rule = [(named, "<=", 99)]
    for result in (
        ctrlplace.tradeoff(NETWORK, 2, ["avg-latency", named], require=rule),
        ctrlplace.place(NETWORK, 2, objective=named, require=rule),
    ):
        text = json.dumps(result.to_dict())
        for document in (text, text.replace("own-metrics", "other")):
            (tmp_path / "saved.json").write_text(document)
            for line in (
                *("evaluate", "tradeoff", "tradeoff -k 3", "place -k 2", "export --to csv"),
                *("simulate --requests 100 --capacity 9000", "report -o page.html"),
            ):
                command, *rest = line.split()
                assert cli(command, "saved.json", *rest).code in (0, 2)
    assert not mine.exists()


@pytest.mark.parametrize("options", [{"consensus": True, "survive": 1}, {"homes": 2}])
def test_a_cluster_measures_in_bulk_and_proves(options):
    best = min(x.std() for x in every_placement(NETWORK, 3).values())
    for objective, value in ((BATCH, best), ("fairness", 64 / 66), ("max-load", 3)):
        plan = ctrlplace.place(NETWORK, 3, objective=objective, **options)
        assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(value))
