"""The risks' metrics on a plan, `--fail`, and the worst failure of `evaluate`."""

import dataclasses

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.model import Server
from ctrlplace.network.risks import Risk
from tests.support import slow_cases, slow_risks
from tests.support.networks import random_network, with_risks

# A ring 0-1-2-3-4, in which one duct carries both links of 2.
RING = dataclasses.replace(
    from_links(5, [0, 1, 1, 2, 2, 3, 3, 4, 4, 0], [1, 2, 3, 1, 1]),
    risks=(Risk("duct", (), (1, 2), 0.01), Risk("flood", (0,), (), 0.1)),
)


@pytest.mark.parametrize("seed", range(12))
def test_the_metrics_and_each_failure_agree_with_a_graph_search(seed):
    network = with_risks(random_network(seed, 9, roles=seed % 2 == 0), seed)
    sites = np.random.default_rng(seed).choice(network.sites, 1 + seed % 3, replace=False).tolist()
    plan = ctrlplace.evaluate(network, [network.ids[node] for node in sites])
    truth = slow_risks.values(network, sites)
    assert {name: plan.metrics[name] for name in truth} == pytest.approx(truth)
    u, v = ends = network.links[seed % len(network.links)]
    parallel = np.flatnonzero(np.isin(network.links, ends).all(axis=1)).tolist()
    for risk in (*network.risks, Risk(f"{network.ids[v]}--{network.ids[u]}", (), parallel)):
        after = ctrlplace.evaluate(plan, fail=risk.name)
        reach = slow_risks.reach(network, sites, risk.nodes, risk.links)
        served = [latency for latency in reach.values() if latency is not None]
        lost = [network.ids[node] for node, latency in reach.items() if latency is None]
        assert list(after.details["failure"]["stranded"]) == lost
        values, excused = slow_cases.outcome(plan, (risk.nodes, risk.nodes, risk.links))
        for name in ("avg-latency", "max-latency") if not excused else ():
            assert after.metrics[name] == pytest.approx(values[name] if served else None)
        assert risk.name.partition("--")[0] in str(after)


def test_one_duct_strands_what_no_single_failure_does():
    plan = ctrlplace.evaluate(RING, ["0", "3"], metrics="stranded", failures=1)
    assert (plan.metrics["stranded"], plan.metrics["risk-stranded"]) == (0, 1)
    assert plan.metrics["expected-stranded"] == 0.01
    assert plan.details["worst-risk"]["risk-stranded"]["risk"] == "duct"
    assert "2" in ctrlplace.place(RING, 2, require="risk-stranded<=0").controllers


def test_a_metric_says_what_it_lacks():
    with pytest.raises(ctrlplace.InputError, match="has no risks"):
        ctrlplace.place(dataclasses.replace(RING, risks=()), 2, objective="risk-latency")
    unsure = dataclasses.replace(RING, risks=(Risk("duct", (), (1, 2)),))
    with pytest.raises(ctrlplace.InputError, match="'duct' has no probability"):
        ctrlplace.place(unsure, 2, objective="expected-stranded")
    assert "expected-stranded" not in ctrlplace.place(unsure, 2).metrics


def test_evaluate_says_that_the_survivor_is_overloaded():
    plan = ctrlplace.evaluate(RING, ["0", "3"], rate=260, capacity=1100)
    assert plan.metrics["max-response"] is not None
    assert plan.details["worst-failure"]["utilisation"] == pytest.approx(13 / 11)
    assert "118%" in str(plan)


@pytest.mark.parametrize(
    ("fail", "cause"),
    [("0--2", "no link joins 0 and 2"), ("dukt", "'duct'"), ("0--9", "'9'"), (["0"], "one name")],
)
def test_an_unknown_failure_is_refused(fail, cause):
    plan = ctrlplace.evaluate(RING, ["0", "3"])
    for ask in (ctrlplace.evaluate, ctrlplace.simulate):
        with pytest.raises(ctrlplace.InputError, match=cause):
            ask(plan, fail=fail)


def test_a_saved_failure_is_not_added_to_the_next(tmp_path):
    plan = ctrlplace.evaluate(RING, ["0", "3"])
    ctrlplace.evaluate(plan, fail="flood").save(tmp_path / "after.json")
    again = ctrlplace.evaluate(tmp_path / "after.json", fail="3--4")
    assert again.metrics == ctrlplace.evaluate(plan, fail="3--4").metrics
    assert ctrlplace.read_result(tmp_path / "after.json").network.risks == RING.risks


@pytest.mark.parametrize("at", [["0"], ["0", "3"]])
def test_other_commands_take_a_failed_plan_as_it_was(at, tmp_path):
    network = dataclasses.replace(RING, servers=(Server("one", 900, 5),))
    plan = ctrlplace.evaluate(network, at, rate=100)
    after = ctrlplace.evaluate(plan, fail="flood")
    assert ctrlplace.export(after, "csv") == ctrlplace.export(plan, "csv")
    assert ctrlplace.place(RING, 2, today=after).today.assignment == plan.assignment
    ctrlplace.simulate(after, requests=2000).save(tmp_path / "run.json")
    result = ctrlplace.read_result(tmp_path / "run.json")
    assert (result.failure["name"], result.plan.domains) == ("flood", plan.domains)


@pytest.mark.parametrize(
    ("fail", "stranded", "verdict"), [("0--1", [], "kept"), ("duct", ["2"], "broken")]
)
def test_simulate_fails_a_link_or_a_risk(fail, stranded, verdict, tmp_path):
    options = {"rate": 100, "capacity": 2000, "require": "max-response<=20"}
    plan = ctrlplace.place(RING, 2, keep=["0", "3"], **options)
    ctrlplace.simulate(plan, fail=fail, requests=20_000).save(tmp_path / "run.json")
    result = ctrlplace.read_result(tmp_path / "run.json")
    assert list(result.failure["stranded"]) == stranded and "BROKEN" * len(stranded) in str(result)
    assert [promise["verdict"] for promise in result.promises] == [verdict]
    worst = max(row["mean"]["model"] for row in result.switches.values())
    assert worst == pytest.approx(ctrlplace.evaluate(plan, fail=fail).metrics["max-response"])


@pytest.mark.parametrize("name", ["007", "[red]--seed 1[/]", "=1+1", "</script><i>$(x)`x`"])
def test_the_name_of_a_risk_stays_text(name, cli, tmp_path):
    (tmp_path / "risks.csv").write_text(f"risk,source,target\n{name},1,2\n{name},2,3\n")
    before, after, page = (tmp_path / file for file in ("before.json", "after.json", "page.html"))
    ctrlplace.evaluate(RING, ["0", "3"], rate=1, capacity=90).save(before)
    ran = cli("evaluate", before, "--risks", tmp_path / "risks.csv", "--fail", name, "-o", after)
    assert f"the risk {name}" in " ".join(ran.out.split())
    plan = ctrlplace.read_result(after)
    assert plan.question["fail"] == name == plan.network.risks[0].name
    assert f"the risk {name}" in " ".join(cli("simulate", after, "--requests", 2000).out.split())
    assert cli("report", after, "-o", page).code == 0 and "</script><i>" not in page.read_text()
