"""Each step of a schedule, against all the plans that it could have taken."""

import dataclasses
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.solvers.adapting import modes
from ctrlplace.solvers.flow_setup import search
from tests.support import slow
from tests.support.networks import random_network
from tests.support.slow_flows import (
    every_plan,
    random_flows,
    random_rules,
    setup_times,
    write_series,
)


def numbered(step):
    """The sites by controller, and each switch's controller."""
    slots = [step.controllers.index(site) for site in step.assignment.values()]
    return np.array(step.controllers).astype(int), np.array(slots)


def instance(seed, tmp_path, nodes=6, steps=4):
    rng = np.random.default_rng(seed)
    network, k = random_network(seed, nodes, roles=seed % 4 == 0), 2 + seed % 2
    series = [random_flows(network, 10 * seed + step) for step in range(steps)]
    prices = {
        "move_cost": rng.choice([0, 0, 0.1, 0.7]),
        "reassign_cost": rng.choice([0, 0.03, 0.4]),
        "max_moves": [None, None, 0, 1, 1][rng.integers(5)],
    }
    return network, k, series, write_series(tmp_path / "traffic.csv", series), prices


def best_step(network, k, flows, last, prices, rules, mode="joint"):
    """The least setup time plus cost of change, over every way to number the controllers."""
    sites, slot = every_plan(network, k, ordered=True, **rules)
    values = setup_times(network, flows, np.take_along_axis(sites, slot, axis=1))
    if last is not None:
        moved, reassigned = sites != last[0], (slot != last[1]).sum(axis=1)
        values += prices["move_cost"] * moved.sum(axis=1) + prices["reassign_cost"] * reassigned
        most = 0 if mode == "reassign" else prices["max_moves"]
        values[moved.sum(axis=1) > (k if most is None else most)] = math.inf
        values[moved[:, np.isin(last[0], rules.get("keep", []))].any(axis=1)] = math.inf
    return values.min(initial=math.inf)


def check_changes(step, last, prices):
    sites, slot = numbered(step)
    before = last or (sites, slot)
    assert step.moved == (sites != before[0]).sum()
    assert step.reassigned == (slot != before[1]).sum()
    assert step.cost == pytest.approx(
        prices["move_cost"] * step.moved + prices["reassign_cost"] * step.reassigned
    )


@pytest.mark.parametrize("seed", range(70))
def test_each_joint_step_is_the_best(seed, tmp_path, monkeypatch):
    network, k, series, path, prices = instance(seed, tmp_path)
    rules, last, start = random_rules(network, k, seed), None, None
    if seed % 7 == 0:
        rules["assign"] = "nearest"
    if seed % 7 == 1:
        rules["require"] = "avg-latency<=1.5"
    if seed % 7 == 2:  # the proof must find the optimum by itself
        monkeypatch.setattr(search, "descend", lambda *_: None)
    if seed % 5 == 0:  # a running plan, which may break the rules
        at = list(dict.fromkeys([*rules.get("keep", []), *network.sites.tolist()]))[:k]
        start = ctrlplace.evaluate(network, at)
        last = numbered(start)
    if best_step(network, k, series[0], last, prices, rules) == math.inf:
        with pytest.raises(ctrlplace.InfeasibleError):
            ctrlplace.adapt(network, k, traffic=path, start=start, **prices, **rules)
        return
    schedule = ctrlplace.adapt(network, k, traffic=path, start=start, **prices, **rules)
    for step, flows in zip(schedule.steps, series, strict=True):
        sites, slot = numbered(step)
        best = best_step(network, k, flows, last, prices, rules)
        assert step.flow_setup == pytest.approx(setup_times(network, flows, sites[slot])[0])
        assert step.flow_setup + step.cost == pytest.approx(best, rel=1e-6)
        assert step.status == "optimal"
        check_changes(step, last, prices)
        last = sites, slot


@pytest.mark.parametrize("seed", range(12))
def test_reassign_holds_the_sites_of_least_latency(seed, tmp_path):
    network, k, series, path, prices = instance(seed, tmp_path)
    schedule, last = ctrlplace.adapt(network, k, traffic=path, mode="reassign", **prices), None
    sites = schedule.steps[0].controllers
    assert ctrlplace.evaluate(network, sites).metrics["avg-latency"] == pytest.approx(
        ctrlplace.place(network, k).objective.value
    )
    rules = {"candidates": [int(site) for site in sites]}
    for step, flows in zip(schedule.steps, series, strict=True):
        best = best_step(network, k, flows, last, prices, rules, "reassign")
        assert (step.controllers, step.status) == (sites, "optimal")
        assert step.flow_setup + step.cost == pytest.approx(best, rel=1e-6)
        last = numbered(step)


@pytest.mark.parametrize("seed", [seed for seed in range(20) if seed % 4])
def test_move_takes_the_best_site_within_each_fixed_domain(seed, tmp_path):
    network, k, series, path, prices = instance(seed, tmp_path, nodes=7)
    schedule, last = ctrlplace.adapt(network, k, traffic=path, mode="move", **prices), None
    domain = numbered(schedule.steps[0])[1]
    choices = np.stack(np.meshgrid(*(np.flatnonzero(domain == i) for i in range(k))), -1)
    choices = choices.reshape(-1, k)
    for step, flows in zip(schedule.steps, series, strict=True):
        moves = np.zeros(len(choices)) if last is None else (choices != last[0]).sum(axis=1)
        values = setup_times(network, flows, choices[:, domain]) + prices["move_cost"] * moves
        best = values[moves <= (k if prices["max_moves"] is None else prices["max_moves"])].min()
        assert step.flow_setup + step.cost == pytest.approx(best)
        assert (step.reassigned, step.status) == (0, "optimal")
        check_changes(step, last, prices)
        last = numbered(step)


@pytest.mark.parametrize("seed", range(16))
def test_with_no_cost_of_change_joint_is_never_worse(seed):
    network, k = random_network(seed, 12, roles=seed % 2), 2 + seed % 3
    rules = random_rules(network, k, seed)
    rules.pop("require", None)
    modes = ctrlplace.adapt(network, k, density=0.1, steps=5, compare=True, **rules).compare
    assert list(modes) == ["joint", "move", "reassign", "static"]
    for joint, *others in zip(*modes.values(), strict=True):
        assert all(joint.flow_setup <= other.flow_setup + 1e-9 for other in others)


@pytest.mark.parametrize("seed", range(8))
def test_with_a_huge_cost_nothing_moves(seed):
    network, traffic = random_network(seed, 12), {"density": 0.1, "steps": 5, "compare": True}
    frozen = ctrlplace.adapt(network, 3, move_cost=1e15, reassign_cost=1e15, **traffic)
    assert {(t.moved, t.reassigned, t.status) for t in frozen.compared_totals.values()} == {
        (0, 0, "optimal")
    }
    assert ctrlplace.adapt(network, 3, move_cost=1e15, **traffic).totals.moved == 0
    assert ctrlplace.adapt(network, 3, reassign_cost=1e15, **traffic).totals.reassigned == 0


@pytest.mark.parametrize("seed", range(20))
def test_no_change_could_be_undone_for_free(seed, tmp_path):
    network, k, series, path, _ = instance(seed, tmp_path, nodes=10, steps=6)
    steps = ctrlplace.adapt(network, k, traffic=path).steps
    for before, step, flows in zip(steps, steps[1:], series[1:], strict=False):
        (old_sites, old_slot), (sites, slot) = numbered(before), numbered(step)
        undone = [sites[np.where(slot != old_slot, old_slot, slot)]] * bool(step.reassigned)
        for v in np.flatnonzero(slot != old_slot):
            undone.append(sites[np.where(np.arange(len(slot)) == v, old_slot, slot)])
        for i in np.flatnonzero(~np.isin(old_sites, sites)):
            undone.append(np.where(np.arange(k) == i, old_sites, sites)[slot])
        assert not undone or setup_times(network, flows, undone).min() > step.flow_setup + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_static_holds_the_first_joint_plan(seed, tmp_path):
    network, k, series, path, _ = instance(seed, tmp_path, nodes=10)
    first = ctrlplace.adapt(network, k, traffic=path).steps[0]
    steps = ctrlplace.adapt(network, k, traffic=path, mode="static").steps
    assert all(dict(step.assignment) == dict(first.assignment) for step in steps)
    sites, slot = numbered(first)
    used = {node for s, t, _ in series[0] for node in slow.paths_from(network, s)[t]}
    nearest = slow.nearest(slow.distances(network), network.switches.tolist(), sites.tolist())
    assert all(
        site == nearest[v] for v, site in zip(nearest, sites[slot], strict=True) if v not in used
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_baseline_is_the_best_plan_for_all_the_traffic(seed, tmp_path):
    network, k, series, path, prices = instance(seed, tmp_path)
    schedule = ctrlplace.adapt(network, k, traffic=path, **prices)
    best = best_step(network, k, [f for flows in series for f in flows], None, prices, {})
    assert schedule.baseline.flow_setup == pytest.approx(best)
    assert schedule.totals.saved == pytest.approx(best - schedule.totals.flow_setup)
    sites, slot = numbered(schedule.baseline)
    for step, flows in zip(schedule.steps, series, strict=True):
        assert step.baseline == pytest.approx(setup_times(network, flows, sites[slot])[0])


@pytest.mark.parametrize("seed", range(12))
def test_capacities_that_bind_within_the_tolerance_of_a_program(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rates = rng.permutation([2e9, 1e9, 3e6 + seed, 5e5, 11, 7])
    capacities = 2e9 + rng.choice([3e6, 5e5, 0], 6) + rng.choice([1, 8, 12, 30], 6)
    network = dataclasses.replace(random_network(seed, 6), rate=rates, capacity=capacities)
    flows = random_flows(network, seed)
    sites, slot = every_plan(network, 2)
    loads = (slot[:, None] == np.arange(2)[:, None]) @ rates
    stable = np.take_along_axis(sites, slot, axis=1)[
        (loads < capacities[sites] * (1 - 1e-9)).all(axis=1)
    ]
    path = write_series(tmp_path / "traffic.csv", [flows, flows])
    step = ctrlplace.adapt(network, 2, traffic=path).steps[0]
    assert step.status == "optimal"
    assert step.flow_setup == pytest.approx(setup_times(network, flows, stable).min())


def test_a_step_that_was_cut_short_gets_the_time_that_is_left(tmp_path, monkeypatch):
    def first_cut_short(task, budget, *rest):
        if not calls:
            budget.expire()
        calls.append(task)
        return optimise(task, budget, *rest)

    network, k, _, path, _ = instance(3, tmp_path)
    whole, calls, optimise = ctrlplace.adapt(network, k, traffic=path), [], modes.optimise
    monkeypatch.setattr(modes, "optimise", first_cut_short)
    steps = ctrlplace.adapt(network, k, traffic=path).steps
    assert len(calls) > len(steps)
    assert {step.status for step in steps} == {"optimal"}
    assert [s.flow_setup for s in steps] == pytest.approx([s.flow_setup for s in whole.steps])
