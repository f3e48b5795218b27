"""What a summary says of risks and of a failure."""

import pytest

import ctrlplace
from ctrlplace.network.risks import Risk
from ctrlplace.results.summaries.any_result import summarise
from tests.support.showing import RISKS, pacific


def table(result, key):
    return next(each for each in summarise(result).tables if each.key == key)


def test_each_risk_has_the_figures_of_its_failure(planned):
    assert len(planned.details["risks"]) == len(RISKS)
    for row in planned.details["risks"]:
        after = ctrlplace.evaluate(planned, fail=row["risk"])
        assert row["stranded"] == len(after.details["failure"]["stranded"])
        assert row["utilisation"] == max(d["utilisation"] for d in after.domains.values())
        for name in ("avg-latency", "max-latency", "avg-response", "max-response"):
            assert row[name] == pytest.approx(after.metrics[name])


def test_the_verdict_names_the_risk_that_does_harm():
    plan = ctrlplace.evaluate(pacific(risks=RISKS), ["n0", "n3", "n6"])
    assert repr(plan).startswith(f"At risk: the risk {RISKS[0].name} cuts off O'Hare; otherwise")
    risks = table(plan, "risks")
    assert (risks.rows[0][1], risks.rows[0][-1], risks.alarms) == ("0.4%", "cuts off O'Hare", [0])
    after = ctrlplace.evaluate(plan, fail=RISKS[0].name)
    assert repr(after).startswith(f"With the risk {RISKS[0].name} down, O'Hare is cut off")
    assert "O'Hare" not in str(table(after, "members").rows)

    mild = ctrlplace.evaluate(pacific(risks=RISKS[2:]), ["n0", "n3", "n6"])
    assert "risk" not in summarise(mild).verdict.text
    limit = {"require": [f"max-latency<={mild.metrics['max-latency']}"]}
    tight = ctrlplace.evaluate(pacific(risks=RISKS[1:]), ["n0", "n3", "n6"], **limit)
    assert f"the risk {RISKS[1].name} gives a worst latency of" in summarise(tight).verdict.text
    outcome = table(tight, "risks").rows[0][-1]
    assert outcome == "breaks the limit; takes down $x$; takes the controller at $x$"
    risks = (*(Risk(f"r{n}", links=(9,)) for n in range(60)), RISKS[0])
    risks = table(ctrlplace.evaluate(pacific(risks=risks), ["n0", "n3"]), "risks")
    assert risks.rows[0][0] == RISKS[0].name
    assert "30 of 61" in risks.title


def test_a_plan_saved_after_a_failure_keeps_the_servers_of_all_controllers(planned):
    after = ctrlplace.evaluate(planned, fail=RISKS[1].name, scale=1.6)
    again = ctrlplace.evaluate(after)
    assert (again.domains, again.metrics) == (after.domains, after.metrics)
