"""One verdict, from the solver, from `evaluate`, case by case, and from a slow definition."""

import dataclasses
import math

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk
from tests.support import slow_cases
from tests.support.networks import ROOT, allowing, barred, random_network, with_risks

SPANS = {
    "avg-latency": (1, 5),
    "max-latency": (3, 10),
    "inter-latency": (2, 9),
    "quorum-latency": (4, 16),
    "max-load": (3, 6),
    "avg-response": (4, 12),
    "max-response": (8, 22),
}
LINE = from_links(4, [0, 1, 1, 2, 2, 3], [1, 1, 1])


def draw(seed):
    """A network with risks, its limits by name, and the same as options."""
    rng, queued = np.random.default_rng([seed, 19]), seed % 4 > 0
    network = with_risks(random_network(seed, 7, roles=seed % 5 == 0, rates=queued), seed)
    if queued:
        network = dataclasses.replace(network, capacity=100.0 * rng.integers(10, 25, 7))
    names = [n for n in SPANS if rng.random() < 0.25 and (queued or "response" not in n)]
    limits = {name: round(rng.uniform(*SPANS[name]), 2) for name in names or ["max-latency"]}
    options = {"require": [f"{name}<={limit}" for name, limit in limits.items()]}
    if rng.random() < 0.3:
        limits["max-switches"] = options["max_switches"] = int(rng.integers(3, 6))
    return rng, network, limits, options | {"survive": int(rng.random() < 0.5)}


def listed(entries):
    """By case and rule. An unbounded value is saved as None."""
    return {
        (entry["case"], entry["rule"].partition("<=")[0]): pytest.approx(
            math.inf if entry["value"] is None else entry["value"]
        )
        for entry in entries
    }


def check(plan, limits, survive, barred=()):
    network, found, excused = plan.network, {True: {}, False: {}}, {}
    for case, down in slow_cases.cases(plan).items():
        values, left_out = slow_cases.outcome(plan, down, barred)
        broken = {(case, name): x for name, x in slow_cases.broken(values, limits).items()}
        kind, _, name = case.partition(" ")
        found[kind == "nothing" or (kind == "controller" and survive == 1)] |= broken
        excused |= {case: list(map(network.label, left_out))} if left_out else {}
        if kind != "nothing":
            alone = ctrlplace.evaluate(plan, fail=name).verdict
            assert (listed(alone["broken"]), alone["kept"]) == (broken, not broken), case
    verdict = plan.verdict
    assert (listed(verdict["broken"]), listed(verdict["warnings"])) == (found[True], found[False])
    assert (verdict["kept"], verdict["excused"]) == (not found[True], excused)
    assert verdict["cases"] == len(slow_cases.cases(plan))
    again = ctrlplace.evaluate(plan)
    assert {**again.verdict, "passed": 0} == {**verdict, "passed": 0}
    assert repr(again).splitlines()[0].startswith("Target kept") == verdict["kept"]
    return found


def test_a_solvers_plan_has_the_true_verdict():
    solved = warned = 0
    for seed in range(30):
        _, network, limits, options = draw(seed)
        pairs = barred(network, seed) if seed % 3 == 0 else set()
        try:
            ask = ctrlplace.size if seed % 2 else lambda n, **o: ctrlplace.place(n, 3, **o)
            plan = ask(allowing(network, pairs), **options)
        except ctrlplace.InfeasibleError:
            continue
        found = check(plan, limits, options["survive"], pairs)
        homes = [*plan.assignment.items(), *plan.backup.items()]
        assert pairs.isdisjoint((network.index[v], network.index[c]) for v, c in homes)
        assert not found[True]
        solved, warned = solved + 1, warned + bool(found[False])
    assert solved > 15 and warned > 10


def test_any_plan_has_the_true_verdict():
    missed = 0
    for seed in range(100, 130):
        rng, network, limits, options = draw(seed)
        sites = rng.choice(network.sites, rng.integers(1, 5), replace=False)
        at = [network.ids[node] for node in sites]
        assignment = {network.ids[v]: str(rng.choice(at)) for v in network.switches}
        plan = ctrlplace.evaluate(network, at, assignment=assignment, **options)
        broken = check(plan, limits, options["survive"])[True]
        assert plan.verdict["passed"] == (not broken)
        missed += bool(broken)
    assert 5 < missed < 30


def test_the_last_of_many_risks_counts_like_the_first():
    """On a ring, only the loss of a controller's node overloads the other."""
    ring = from_links(40, [end for v in range(40) for end in (v, (v + 1) % 40)], [0.1] * 40)
    cuts = [Risk(f"cut {link}", (), (link,), None) for link in range(40)]
    ring = dataclasses.replace(ring, risks=(*cuts, Risk("flood", (20,), (), None)))
    plan = ctrlplace.evaluate(ring, ["0", "20"], rate=100, capacity=3000, max_response=50)
    assert ("risk flood", "capacity") in listed(plan.verdict["warnings"])
    assert plan.verdict["cases"] == 44
    assert "the risk flood overloads 0 (130%)" in repr(plan).splitlines()[0]


def test_a_long_list_keeps_its_worst_and_says_how_many():
    line = from_links(41, [end for v in range(40) for end in (v, v + 1)], [1] * 40)
    risks = tuple(Risk(f"r{v}", (0,), (), None) for v in range(40))
    plan = ctrlplace.evaluate(
        dataclasses.replace(line, risks=risks), ["0", "40"], require="max-latency<=20"
    )
    assert plan.verdict["counts"]["warnings"] == 42 > len(plan.verdict["warnings"])
    assert plan.verdict["warnings"][0]["value"] == 40


def test_the_workbook_has_one_verdict_in_size_and_in_evaluate(cli, tmp_path):
    saved, words = tmp_path / "plan.json", "Silesian grid gives a worst response of 10.4 ms"
    sized = cli(
        "size", ROOT / "examples/isp.xlsx", "--max-response", "8ms", "--survive", 1, "-o", saved
    )
    checked = cli("evaluate", saved)
    assert sized.out.splitlines()[0] == checked.out.splitlines()[0]
    assert words in sized.out.splitlines()[0] and checked.code == 0
    assert cli("evaluate", saved, "--fail", "Silesian grid").out.startswith("Target missed")
    assert cli("evaluate", saved, "--max-response", 7).code == 0
    tighter = cli("evaluate", saved, "--max-response", 6)
    assert tighter.code == 1 and tighter.out.startswith("Target missed: losing")
    assert cli("evaluate", saved, "--max-response", 6, "--survive", 0).code == 0
    assert cli("evaluate", saved, "--fail", "Silesian grid", "--max-response", 8).code == 1
    assert cli("evaluate", saved, "--fail", "A4 duct", "--require", "price<=1").code == 1


def test_one_member_of_three_has_no_quorum():
    network = dataclasses.replace(LINE, risks=(Risk("grid", (0, 1), (), None),))
    plan = ctrlplace.evaluate(network, ["0", "1", "2"], fail="grid", require="quorum-latency<=9")
    assert plan.metrics["quorum-latency"] is None and not plan.verdict["kept"]
    assert "the quorum is lost" in repr(plan).splitlines()[0]
    assert len(ctrlplace.size(LINE, require="quorum-latency<=9", survive=1).controllers) == 3


def test_survive_holds_every_limit_with_or_without_rates():
    def count(**options):
        return len(ctrlplace.size(LINE, survive=1, **options).controllers)

    assert count(max_switches=2) == 3 > count(require_intact="max-load<=2")
    assert count(require="max-latency<=1") == 4 > count(require_intact="max-latency<=1")
    queue = {"rate": 100, "capacity": 2000}
    assert count(require="max-response<=3", **queue) == count(max_response=3, **queue) == 4
    plan = ctrlplace.size(LINE, survive=1, require="imbalance<=0", require_intact="max-latency<=1")
    assert "Only while nothing is down: imbalance<=0, max-latency<=1." in plan.notes


def test_a_load_that_equals_the_capacity_but_for_rounding_is_an_overload():
    pair = from_links(2, [0, 1], [1])
    plan = ctrlplace.evaluate(pair, ["0"], rate=700, scale=0.7, capacity=980)
    assert plan.metrics["max-response"] is None and repr(plan).startswith("Overloaded")


def test_risk_latency_counts_the_network_as_it_is():
    network = dataclasses.replace(LINE, risks=(Risk("flood", (0,), (), None),))
    plan = ctrlplace.place(network, 1, objective="risk-latency")
    assert plan.objective.value == 2 == plan.metrics["max-latency"]


@pytest.mark.parametrize("unit", [1e-10, 1, 1e10])
def test_no_answer_depends_on_the_unit_of_a_price_or_of_a_users_metric(unit):
    network, steps = random_network(0, 8), np.array([5, 3, 8, 1, 9, 4, 7, 6])
    own = ctrlplace.Metric("own", lambda _, at: unit * sum(steps[int(c)] for c in at.controllers))
    assert ctrlplace.place(network, 2, objective=own).objective.value == pytest.approx(
        4 * unit, abs=0
    )
    priced = dataclasses.replace(network, price=steps * unit)
    found = ctrlplace.place(priced, 2, objective="price", alternatives=2)
    values = [found.objective.value, *(each.value for each in found.alternatives)]
    assert values == pytest.approx([4 * unit, 5 * unit, 6 * unit], abs=0)
    with pytest.raises(ctrlplace.InfeasibleError):
        ctrlplace.place(priced, 2, require=("price", "<=", 3.5 * unit))
    frontiers = [ctrlplace.tradeoff(priced, 2, ["avg-latency", each]) for each in ("price", own)]
    plain = ctrlplace.tradeoff(
        dataclasses.replace(network, price=steps * 1.0), 2, "avg-latency,price"
    )
    assert [len(each.frontier) for each in frontiers] == [len(plain.frontier)] * 2 != [1, 1]


def test_evaluate_buys_no_servers_to_keep_a_limit():
    asked = ROOT / "examples/isp.xlsx", ["Warszawa", "Kraków"]
    held = ctrlplace.evaluate(*asked, max_response=8, survive=1)
    assert held.servers == ctrlplace.evaluate(*asked).servers and not held.verdict["passed"]
