"""The limit and Ctrl-C end work that would otherwise go on for hours."""

import json
import logging
import math
import signal
import subprocess
import sys
import time
import traceback

import numpy as np
import pytest

import ctrlplace
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.network.build import from_matrix
from ctrlplace.network.matrix import Matrix
from ctrlplace.runtime import budget as budgets
from ctrlplace.runtime.budget import Budget
from tests.support.networks import random_network


def hard_network():
    """Latencies with no geometry: the bounds are far from the optimum."""
    nodes = np.arange(250)
    latency = np.random.default_rng(0).uniform(1, 100, (250, 250)).round(3)
    return from_matrix(500, Matrix(nodes, nodes + 250, latency))


@pytest.mark.parametrize("limit", [0, 0.4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "max-latency"},
        {"objective": "coverage", "within": 8},
        {"max_switches": 14},
    ],
)
def test_the_limit_returns_the_best_plan_so_far(options, limit):
    plan = ctrlplace.place(hard_network(), 18, time_limit=limit, **options)
    assert (plan.status, plan.stopped, len(plan.controllers)) == ("feasible", "time-limit", 18)
    assert plan.objective.gap > 0


def test_a_plan_comes_back_even_before_the_paths_are_known():
    plan = ctrlplace.place(random_network(0, 2500), 5, time_limit=0)
    assert (len(plan.controllers), plan.objective.bound) == (5, None)


def test_long_work_shows_value_bound_and_gap(monkeypatch, caplog):
    monkeypatch.setattr(budgets, "_PROGRESS_EVERY", 0.05)
    with caplog.at_level(logging.INFO, "ctrlplace"):
        ctrlplace.place(hard_network(), 18, time_limit=0.8)
    assert any("best" in line and "bound" in line and "gap" in line for line in caplog.messages)


def test_an_interruption_reaches_into_highs():
    """A market split problem: plans are easy to find, and a proof takes for ever."""
    mip, factors = Mip(), np.random.default_rng(0).integers(100, size=(6, 50))
    taken, over = mip.variables(50, integer=True), mip.variables(6, upper=math.inf)
    half = factors.sum(axis=1) // 2
    mip.sums(
        6, (np.arange(6)[:, None], taken, factors), (range(6), over, -1), lower=half, upper=half
    )
    mip.objective = linear(over)
    budget = Budget()

    def interrupt_at_a_plan(value, _bound):
        if value < math.inf:
            budget.expire(interrupted=True)

    outcome = highs.solve(mip, budget, report=interrupt_at_a_plan)
    assert not outcome.closed
    assert factors @ outcome.values[taken] - outcome.values[over] == pytest.approx(half)
    assert outcome.bound <= outcome.values[over].sum()


def test_ctrl_c_prints_and_saves_the_best_plan(tmp_path):
    source, saved = tmp_path / "hard.json", tmp_path / "plan.json"
    source.write_text(json.dumps(hard_network().to_dict()))
    command = ["place", source, "-k", "18", "--time-limit", "1h", "--json", "-o", saved]
    with subprocess.Popen(
        [sys.executable, "-m", "ctrlplace", *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            next(line for line in process.stderr if "gap" in line)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert json.loads(out) == json.loads(saved.read_text())
    assert json.loads(out)["stopped"] == "interrupted"


@pytest.mark.parametrize("moment", range(12))
def test_ctrl_c_may_come_at_any_moment_of_the_wait(moment):
    """A process that was stopped and continued takes it anywhere, also within a lock's own code."""
    budget, calls = Budget(), iter(range(moment))

    def interrupt(frame, event, _):
        waiting = any(f.f_code.co_name == "_watch" for f, _ in traceback.walk_stack(frame))
        if event == "call" and waiting and next(calls, None) is None:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    def work():
        while not budget.expired:
            time.sleep(0.001)
        return "the best so far"

    sys.setprofile(interrupt)
    assert budget.run(work) == "the best so far"
    assert budget.stopped == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
