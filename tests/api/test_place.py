import dataclasses
import pickle

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links, from_matrix
from ctrlplace.network.matrix import Matrix
from tests.support.networks import random_network

ATT = "topozoo/AttMpls"


def test_a_networkx_graph_with_a_zero_latency_link():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 0), ("b", "c", 4), ("c", "d", 1)], weight="latency")
    plan = ctrlplace.place(graph, 2)
    assert (plan.objective.value, plan.status) == (0.25, "optimal")
    assert plan.assignment["a"] == plan.assignment["b"] != plan.assignment["c"]


@pytest.mark.parametrize("objective", ["avg-latency", "max-latency", "coverage"])
@pytest.mark.parametrize("network", [from_links(1, [], []), from_links(3, [0, 1, 1, 2], [0, 0])])
def test_networks_without_any_latency(network, objective):
    for k in range(1, len(network) + 1):
        plan = ctrlplace.place(network, k, objective=objective, within=0)
        assert (plan.objective.value, plan.status) == (objective == "coverage", "optimal")


def test_a_matrix_is_used_as_given():
    latency = np.array([[9.0, 1.0], [1.0, 1.0], [1.0, 20.0]])
    network = from_matrix(5, Matrix(np.arange(3), np.array([3, 4]), latency))
    plan = ctrlplace.place(network, 1, objective="max-latency")
    assert (plan.controllers, plan.objective.value) == (("3",), 9)
    assert "inter-latency" not in ctrlplace.place(network, 2).metrics
    with pytest.raises(ctrlplace.InputError, match="no latency between the sites 3 and 4"):
        ctrlplace.place(network, 2, require="inter-latency<=5")


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_latency_does_not_matter(scale):
    network = random_network(3, 20)
    scaled = dataclasses.replace(network, latency=network.latency * scale)
    plain, other = (ctrlplace.place(n, 3, require="imbalance<=1") for n in (network, scaled))
    assert other.status == "optimal"
    assert other.objective.value == pytest.approx(plain.objective.value * scale)


def test_the_question_asks_again():
    options = {"keep": "CHCG", "candidates": range(12), "require": "max-latency<=0.02s"}
    plan = ctrlplace.place(ATT, 3, objective="coverage", within="5ms", max_switches=12, **options)
    question = dict(plan.question)
    assert question.pop("command") == "place"
    again = ctrlplace.place(plan.network, **question)
    assert (again.assignment, again.question) == (plan.assignment, plan.question)
    assert "2" in plan.controllers


@pytest.mark.parametrize("objective", ["avg-latency", "max-latency", "coverage"])
def test_the_plan_does_not_depend_on_the_cores(objective):
    network = random_network(1, 520)
    one, two = (ctrlplace.place(network, 7, objective=objective, within=4, jobs=j) for j in (1, 3))
    assert one.status == "optimal"
    assert one.assignment == two.assignment


def test_a_plan_is_frozen_and_can_be_pickled():
    plan = ctrlplace.place(ATT, 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.status = "feasible"
    with pytest.raises(TypeError):
        plan.assignment["0"] = "1"
    assert pickle.loads(pickle.dumps(plan)).to_dict() == plan.to_dict()


def test_a_sweep_marks_the_last_step_that_gains_enough():
    sweep = ctrlplace.place(ATT, "1-6", min_gain="5%")
    values = [plan.objective.value for plan in sweep.plans]
    assert values == [ctrlplace.place(ATT, k).objective.value for k in range(1, 7)]
    gains = -np.diff(values) / values[0]
    assert sweep.suggested_k == 2 + np.flatnonzero(gains >= 0.05)[-1] < 6


def test_a_sweep_passes_over_the_sizes_that_have_no_plan():
    sweep = ctrlplace.place(ATT, range(1, 5), require="max-latency<=7")
    assert [len(plan.controllers) for plan in sweep.plans] == [3, 4]
    assert [note[:5] for note in sweep.notes] == ["k = 1", "k = 2"]


def test_a_misspelt_argument_is_refused():
    with pytest.raises(ctrlplace.InputError, match="'max_switches'"):
        ctrlplace.place(ATT, 2, max_switch=3)


def test_every_public_name_loads():
    assert {"place", "Plan", "InputError"} <= set(ctrlplace.__all__)
    assert all(callable(getattr(ctrlplace, name)) for name in ctrlplace.__all__)
