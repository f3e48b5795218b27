"""What a solver has proven or found stays so, however the time is spent."""

import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.api.shared_arguments import ask
from ctrlplace.metrics import stranded
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.instance import Instance
from ctrlplace.network.paths import OutOfTimeError, distances
from ctrlplace.solvers.facility import assigning
from ctrlplace.solvers.facility.solve import Search
from ctrlplace.solvers.facility.task import Task
from ctrlplace.solvers.reductions import alternatives
from tests.support import slow_planning
from tests.support.networks import random_network


def test_a_proven_price_stays_proven_when_cheaper_choices_are_left_undecided(monkeypatch):
    """The search among ties meets choices that were ruled out without being tried."""
    monkeypatch.setattr(assigning, "search", lambda *_: None)
    met = 0
    for seed in range(8):
        network = slow_planning.priced_network(seed, servers=False)
        asked = ask(network, {"require": "avg-latency<=1.5"})
        instance = Instance(asked.context, asked.rules)
        search = Search(Task(instance, METRICS["price"], METRICS["avg-latency"]), asked.budget)
        search.values()
        ranking, proven = search.ranking, search.ranking.bound
        with monkeypatch.context() as patch:
            patch.setattr(assigning, "plainly_fails", lambda _: False)
            for choice in itertools.product((-1, 0), repeat=instance.site_count):
                ranking.offer(np.array(choice), thorough=False, screened=True)
        met += any(entry.value < proven for entry in ranking.undecided)
        assert ranking.closed and ranking.bound >= proven
    assert met > 2


def test_with_no_rule_a_slow_objective_is_named_and_no_rule_is_blamed(monkeypatch):
    monkeypatch.setattr("ctrlplace.metrics.attack.STEPS_A_TURN", 1)
    monkeypatch.setattr(stranded, "_MOST_LISTING_STEPS", 0)
    monkeypatch.setattr(
        "ctrlplace.metrics.deadline.CLOCK", type("Late", (), {"now": lambda: math.inf})
    )
    with pytest.raises(OutOfTimeError, match="while measuring stranded"):
        ctrlplace.place(random_network(3, 12), 4, objective="stranded", failures=2)


def test_many_alternatives_are_ranked_with_work_in_step_with_their_number(monkeypatch):
    network, looks, cutoff = random_network(1, 9), itertools.count(), alternatives._cutoff
    monkeypatch.setattr(alternatives, "_cutoff", lambda value: (next(looks), cutoff(value))[1])
    plan = ctrlplace.place(network, 3, alternatives=1000)
    table = distances(network, np.arange(9))
    means = sorted(table[list(s)].min(axis=0).mean() for s in itertools.combinations(range(9), 3))
    values = [plan.objective.value, *(each.value for each in plan.alternatives)]
    assert values == pytest.approx(means) and plan.alternatives_proven
    assert next(looks) <= 3 * len(means)
