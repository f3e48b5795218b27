"""What a page tells of failures beyond what a plan has saved."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ctrlplace.metrics.consensus import pinned
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.outage import outage
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.leader import led
from ctrlplace.model.verdict import Examination
from ctrlplace.network.failure import Failure
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, placement_of, rules_of


def with_all_stranded(plan: Plan) -> Plan:
    """A plan saves the first few switches that a risk cuts off. This has all, for the folds."""
    rows, network = plan.details.get("risks", ()), plan.network
    if not (short := {r["risk"] for r in rows if r["stranded"] > len(r["first-stranded"])}):
        return plan
    context, placement = context_of(plan), placement_of(plan)
    stranded = {
        risk.name: outage(context, placement, Failure.of(risk)).stranded.tolist()
        for risk in network.risks
        if risk.name in short
    }

    def row(saved: Mapping[str, Any]) -> Mapping[str, Any]:
        ids = [network.ids[node] for node in stranded.get(saved["risk"], ())]
        return {**saved, "first-stranded": ids} if ids else saved

    def entry(saved: Mapping[str, Any]) -> Mapping[str, Any]:
        nodes = stranded.get(saved["case"].removeprefix("risk "), ())
        if saved["rule"] != "served" or len(nodes) != saved["value"]:
            return saved
        return {**saved, "nodes": list(map(network.label, nodes))}

    lists = {key: list(map(entry, plan.verdict[key])) for key in ("broken", "warnings")}
    details = {**plan.details, "risks": list(map(row, rows))}
    return replace(plan, details=details, verdict={**plan.verdict, **lists})


def plan_of_today(plan: Plan, context: Context) -> Plan:
    """Today's placement, with the leader that it was scored with."""
    today = plan.today
    assert today is not None
    parts = today.controllers, today.assignment, today.backup, today.metrics, today.domains
    old = Plan(
        plan.network, plan.question, "given", "feasible", 0.0, None, *parts, homes=today.homes
    )
    leader = pinned(context, led(context, placement_of(old)))
    named = None if leader is None else plan.network.ids[leader]
    return replace(old, leader=named if named in today.controllers else None)


def as_today(plan: Plan, context: Context) -> Plan:
    """Today's placement, held against the plan's rules and risks."""
    old = plan_of_today(plan, context)
    known = {METRICS[name]: old.metrics.get(name) for name in plan.metrics if name in METRICS}
    cases = Examination(context, rules_of(plan, context), placement_of(old)).whole(known)
    return with_all_stranded(replace(old, details=cases.details, verdict=cases.verdict()))
