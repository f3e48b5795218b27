"""`simulate` against queueing theory."""

import json
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.simulation.queues import Service, half_width, run_controller, serve
from tests.support.networks import SAMPLES, as_saved_before_verdicts
from tests.support.slow_sizing import matrix_network


@pytest.fixture(scope="module")
def plan():
    """Two controllers of capacity 1000, with loads of 700 and 200."""
    network = matrix_network([[0, 9], [1, 9], [9, 2]], [400, 300, 200], 1000)
    return ctrlplace.size(network, 6)


def test_first_come_first_served():
    # Arrivals at 1, 2, 3 and 10 leave at 4, 5, 7 and 11.
    times = np.array([3.0, 1, 2, 1])
    serve(np.array([1.0, 1, 1, 7]), times)
    assert times.tolist() == [3, 3, 4, 1]


def test_exponential_service_agrees_with_the_formula(plan):
    result = ctrlplace.simulate(plan, requests="400k")
    for switch, delay, spare in (("s0", 0, 300), ("s1", 2, 300), ("s2", 4, 800)):
        for name, q in (("mean", 1), ("p99", math.log(100))):
            estimate = result.switches[switch][name]
            assert estimate["model"] == pytest.approx(delay + 1000 * q / spare)
            assert estimate["low"] <= estimate["model"] <= estimate["high"]
            assert estimate["high"] - estimate["low"] < 0.15 * estimate["model"]
    assert result.switches["s0"]["requests"] == pytest.approx(400_000 * 4 / 7, rel=0.01)
    assert [promise["verdict"] for promise in result.promises] == ["kept"]


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    truth, hits = np.array([1, math.log(100)]) * 1000 / 400, []
    for seed in range(150):
        law, rng = Service("exponential", 1), np.random.default_rng(seed)
        run = run_controller(np.array([600.0]), np.zeros(1), 1000, law, 60_000, [99], rng)
        hits.append(abs(run.values - truth)[0] <= half_width(run.values, run.sections)[0])
    assert (np.mean(hits, axis=0) >= 0.88).all()
    assert (np.mean(hits, axis=0) < 1).all()


@pytest.mark.parametrize(("service", "variation"), [("constant", None), ("lognormal", 1.5)])
def test_other_service_times_follow_pollaczek_and_khinchine(plan, service, variation):
    result = ctrlplace.simulate(plan, service=service, variation=variation)
    mean = result.switches["s0"]["mean"]
    expected = 1 + 0.7 * (1 + (variation or 0) ** 2) / (2 * 0.3)
    assert mean["simulated"] == pytest.approx(expected, rel=0.04)
    assert not mean["low"] <= mean["model"] <= mean["high"]
    assert result.promises[0]["verdict"] == ("broken" if variation else "kept")


def test_a_failure_moves_switches_to_their_backups(plan):
    result = ctrlplace.simulate(plan, fail="c1", requests=20_000)
    assert result.switches["s2"]["controller"] == "c0"
    assert result.switches["s2"]["mean"]["model"] == pytest.approx(18 + 1000 / 100)
    assert list(result.controllers) == ["c0"]
    assert result.promises[0]["verdict"] == "broken"
    assert any("The run is short" in note for note in result.notes)


def test_an_overloaded_controller_has_no_figures(plan):
    result = ctrlplace.simulate(plan, scale=1.5, requests=20_000)
    assert set(result.switches["s0"]["mean"].values()) == {None}
    assert result.switches["s2"]["mean"]["model"] == pytest.approx(4 + 1000 / 700)
    assert result.promises[0]["verdict"] == "broken"
    assert "Overloaded" in repr(result)


def test_idle_switches_and_the_plans_own_percentile():
    network = matrix_network([[0, 50], [1, 50], [50, 0]], [500, 0, 0], 1000)
    plan = ctrlplace.size(network, 20, percentile=99.9, guarantee="mean")
    result = ctrlplace.simulate(plan, requests="300k")
    assert result.promises[0]["statistic"] == "p99.9"
    assert result.promises[0]["simulated"] == pytest.approx(plan.metrics["avg-response"], rel=0.1)
    assert result.switches["s1"]["mean"]["simulated"] == pytest.approx(4, rel=0.05)
    assert result.switches["s2"]["mean"]["simulated"] == pytest.approx(1, rel=0.05)


def test_the_seed_alone_decides(plan):
    one, two, other = (
        ctrlplace.simulate(plan, requests=5000, jobs=jobs, seed=seed).to_dict()["switches"]
        for jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    assert one == two != other


def test_a_plan_without_a_queue_is_replayed_by_packets_or_given_one(cli, tmp_path):
    path = tmp_path / "plan.json"
    ctrlplace.evaluate("topozoo/Abilene", "Denver,Atlanta").save(path)
    replay = cli("simulate", path, "--json").json
    assert replay["packets"]["simulated"] == pytest.approx(replay["packets"]["model"])
    assert not replay["switches"]
    queued = cli("simulate", path, "--rate", 100, "--capacity", "1k", "--requests", "5k", "--json")
    assert len(queued.json["switches"]) == 11
    assert queued.json["packets"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fail": "the controller at s0"}, "has no controller"),
        ({"service": "normal"}, "lognormal"),
        ({"variation": 2}, "goes with --service lognormal"),
        ({"requests": 10}, "at least 2000"),
        ({"requests": 1e15}, "memory"),
        ({"packets": True}, "needs links"),
    ],
)
def test_bad_arguments(plan, options, words):
    with pytest.raises(ctrlplace.InputError, match=words):
        ctrlplace.simulate(plan, **options)


def test_the_saved_sample_opens_whole(tmp_path):
    document = json.loads((SAMPLES / "simulation-1.json").read_text())
    result = ctrlplace.read_result(SAMPLES / "simulation-1.json")
    assert as_saved_before_verdicts(result.to_dict()) == document
    assert "The promise" in repr(result)
    document["switches"]["nowhere"] = next(iter(document["switches"].values()))
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(ctrlplace.InputError, match="nowhere"):
        ctrlplace.read_result(tmp_path / "bad.json")
