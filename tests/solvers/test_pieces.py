"""Downtime and `stranded` against every state of small networks."""

import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.metrics import downtime, stranded
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.build import from_links
from ctrlplace.solvers.cluster import sites as listing
from ctrlplace.solvers.cluster import solve as cluster
from tests.support import slow_downtime as slow
from tests.support.networks import allowing, barred, with_risks

COMBINE = {"avg-downtime": np.mean, "max-downtime": np.max}


def mesh(rng, nodes, links):
    ends = [(v, rng.integers(max(0, v - 3), v)) for v in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(links - len(ends))]
    roles = {
        role: np.sort(rng.choice(nodes, nodes - rng.integers(3), replace=False))
        for role in ("switches", "sites")
    }
    price = rng.integers(1, 9, nodes).astype(float)
    return from_links(nodes, ends, rng.uniform(0.1, 5, links), price=price, **roles)


class Question:
    """A random mix of what can fail, and the true downtime of any sites."""

    def __init__(self, seed, nodes, links, parts=13):
        rng = np.random.default_rng([seed, 22])
        network, scale = mesh(rng, nodes, links), rng.choice([1e-4, 1e-2, 0.3])
        down = scale * rng.random(nodes + links)
        down[:nodes] *= seed % 2
        down[rng.permutation(np.flatnonzero(down))[parts:]] = 0
        network = dataclasses.replace(
            network, availability=1 - down[:nodes], link_availability=1 - down[nodes:]
        )
        if rng.random() < 0.4:
            risks = with_risks(network, seed, 3).risks
            risks = tuple(risk._replace(probability=risk.probability * scale) for risk in risks)
            network = dataclasses.replace(network, risks=risks)
        self.barred = barred(network, seed, 0.15) if rng.random() < 0.2 else set()
        self.network = allowing(network, self.barred) if self.barred else network
        self.options = {
            "consensus": bool(rng.random() < 0.5),
            "controller_availability": 1 - rng.choice([0, scale]),
            "homes": rng.choice([None, None, None, 1, 2]),
        }
        ends, self.latency = network.links.tolist(), network.distances()
        self.pieces = slow.pieces(nodes, ends, down[:nodes], down[nodes:], network.risks)

    @functools.cache  # noqa: B019
    def truth(self, sites):
        """By switch, and the mean latency. None where a switch lacks a home."""
        options, found, times = self.options, [], []
        quorum = len(sites) // 2 + 1 if options["consensus"] else 1
        for v, row in zip(self.network.switches.tolist(), self.latency, strict=True):
            far = dict(zip(self.network.sites.tolist(), row, strict=True))
            usable = sorted((c for c in sites if (v, c) not in self.barred), key=far.get)
            if len(usable) < (options["homes"] or 1):
                return None
            out = 1 - options["controller_availability"]
            found.append(
                slow.downtime(self.pieces[v], sites, usable[: options["homes"]], quorum, out)
            )
            times.append(far[usable[0]])
        return np.array(found), np.mean(times)

    def values(self, name, k):
        every = itertools.combinations(self.network.sites.tolist(), k)
        return {sites: COMBINE[name](t[0]) for sites in every if (t := self.truth(sites))}

    def check(self, plan):
        truth = self.truth(tuple(map(int, plan.controllers)))[0]
        low, high = np.array([list(ends.values()) for ends in plan.details["downtime"].values()]).T
        assert (low <= truth * (1 + 1e-9)).all() and (truth <= high * (1 + 1e-9)).all()
        for name, combine in COMBINE.items():
            assert plan.metrics[name] == pytest.approx(combine(high), rel=1e-12)
            noted = any(f"The interval of {name}" in note for note in plan.notes)
            assert noted == (combine(low) < 0.99 * combine(high))


@pytest.fixture(params=["as small", "as large"])
def slack(request, monkeypatch):
    """Small networks take the ways of large ones too. Gives how far from the best is optimal."""
    if request.param == "as small":
        return 1e-6
    monkeypatch.setattr(downtime, "_EXACT_NODES", 0)
    monkeypatch.setattr(cluster, "_FEW_SETS", 0)
    monkeypatch.setattr(stranded, "_MOST_LISTING_STEPS", 0)
    return 0.0055


@pytest.mark.parametrize("seed", range(12))
def test_the_truth_lies_in_each_interval(seed, monkeypatch):
    question = Question(seed, 9, 18, parts=18 if seed < 2 else 14)
    options, rng = question.options, np.random.default_rng(seed)
    every = [tuple(np.sort(rng.choice(question.network.sites, k, False))) for k in (2, 3, 4, 5)]
    for hurried in (False, True):
        for goal in ("_PROMISED", "_FINE", "_EACH", "_EXACT") * hurried:
            monkeypatch.setattr(downtime, goal, getattr(downtime, goal)._replace(steps=1))
        for sites in filter(question.truth, every):
            plan = ctrlplace.evaluate(question.network, list(map(str, sites)), **options)
            question.check(plan)
            assert hurried or not any("interval" in note for note in plan.notes)


@pytest.mark.parametrize("seed", range(10))
def test_downtime_as_an_objective_a_rule_and_a_criterion(seed, slack):
    question, name, k = Question(seed, 7, 11, 11), list(COMBINE)[seed // 2 % 2], 2 + seed % 3
    network, options, values = question.network, question.options, question.values(name, k)
    plan = ctrlplace.place(network, k, objective=name, **options)
    question.check(plan)
    best = min(values.values())
    assert plan.status == "optimal" and plan.objective.value <= best * (1 + slack)
    assert plan.objective.bound <= best * (1 + slack / 10)

    limit = float(np.quantile(list(values.values()), 0.3, method="lower")) * 1.01
    rule = (name, "<=", limit)

    def between(value, cost, values):
        """No less than the truth allows, and no more than any plan that is clear of the limit."""
        least, most = (
            min(cost(sites) for sites in values if values[sites] <= limit * share)
            for share in (1 + 1e-9, 1 - slack)
        )
        return least - 1e-9 <= value <= most + 1e-9

    plan = ctrlplace.place(network, k, require=[rule], **options)
    assert plan.status == "optimal"
    assert between(plan.objective.value, lambda sites: question.truth(sites)[1], values)

    def price(sites):
        return network.price[list(sites)].sum()

    if k % 2 or not options["consensus"]:
        counts = range(1, len(network.sites) + 1, 1 + options["consensus"])
        every = {sites: v for n in counts for sites, v in question.values(name, n).items()}
        plan = ctrlplace.size(network, require=[rule], objective="price", **options)
        assert plan.status == "optimal" and between(plan.objective.value, price, every)

    found = ctrlplace.tradeoff(network, k, ["price", name], **options)
    points = [tuple(point.values.values()) for point in found.frontier]
    assert found.complete
    for sites, value in values.items():
        assert any(p <= price(sites) and d <= value * (1 + slack) for p, d in points)


@pytest.mark.parametrize("seed", range(12))
def test_no_witness_passes_the_truth(seed):
    question = Question(seed, 7, 11, 11)
    context = Context(question.network, Settings(**question.options))
    for name, k in zip(COMBINE, (2 + seed % 3, 4 - seed % 3), strict=True):
        values, witnesses = question.values(name, k), METRICS[name].witnesses(context)
        sets, truth = np.array(list(values)), np.array(list(values.values()))
        for sites in sets[::3]:
            assert witnesses.probe(sites, math.inf) <= values[tuple(sites)] * (1 + 1e-9)
        assert (witnesses.floors(sets) <= truth * (1 + 1e-9)).all()


@pytest.mark.parametrize("seed", range(10))
def test_stranded_under_many_failures(seed, slack):
    rng, consensus = np.random.default_rng([seed, 23]), seed % 3 == 0
    failures = 1 + seed % 2 if consensus else 2 + seed % 3
    network, k = mesh(rng, 9, 15), int(rng.integers(3 if consensus else failures + 1, 6))
    reach = slow.attacks(9, network.links.tolist(), failures)
    options = {"failures": failures, "consensus": consensus}

    def value(sites, reach=reach):
        return slow.stranded(reach, network.switches, sites, len(sites) // 2 * consensus + 1)

    every = {
        sites: value(sites)
        for n in range(1, len(network.sites) + 1)
        for sites in itertools.combinations(network.sites.tolist(), n)
    }
    values = {sites: every[sites] for sites in every if len(sites) == k}
    for sites in list(every)[seed::25]:
        plan = ctrlplace.evaluate(network, list(map(str, sites)), metrics="stranded", **options)
        assert plan.metrics["stranded"] == every[sites]
    keep = network.sites[: seed % 2].tolist()
    plan = ctrlplace.place(network, k, objective="stranded", keep=keep, **options)
    best = min(values[sites] for sites in values if set(keep) <= set(sites))
    assert (plan.status, plan.objective.value) == ("optimal", best)
    assert (plan.route == ("attacks",)) == (slack > 1e-3 and not consensus)

    rule, latency = f"stranded<={min(values.values())}", network.distances()
    plan = ctrlplace.place(network, k, require=rule, **options)
    kept = (sites for sites in values if values[sites] == min(values.values()))
    least = min(latency[:, np.isin(network.sites, sites)].min(axis=1).mean() for sites in kept)
    assert (plan.status, plan.objective.value) == ("optimal", pytest.approx(least))
    if k % 2 or not consensus:
        plan = ctrlplace.size(network, require=rule, objective="price", **options)
        fit = (s for s in every if every[s] <= min(values.values()) and len(s) % 2 >= consensus)
        least = min(network.price[list(sites)].sum() for sites in fit)
        assert (plan.status, plan.objective.value) == ("optimal", least)


def test_the_program_alone_proves_a_downtime(monkeypatch):
    """With no listing of the sets to fall back on."""
    monkeypatch.setattr(listing, "_MOST_SETS", 0)
    monkeypatch.setattr(downtime, "_EXACT_NODES", 0)
    for seed, name in itertools.product((0, 2, 4, 6), COMBINE):
        question = Question(seed, 8, 12)
        question.options["homes"] = None
        plan = ctrlplace.place(question.network, 3, objective=name, **question.options)
        best = min(question.values(name, 3).values())
        assert plan.status == "optimal" and plan.objective.value <= best * 1.0055
        assert plan.objective.bound <= best * 1.0005
