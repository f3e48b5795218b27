"""`--fail`: a plan as it runs after one failure."""

import contextlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.outage import Outage
from ctrlplace.metrics.table import DOWNTIMES, METRICS, OF_RISKS
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.model.verdict import Examination
from ctrlplace.network.model import Network
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, make_plan, placement_of, rules_of
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_UNTOUCHED = ("price", "changes", "reassigned")
_OF_EVERY_CASE = (*OF_RISKS, *DOWNTIMES)
_WITHIN_DOMAINS = ("avg-latency", "max-latency", "coverage", "imbalance")


def failure_details(network: Network, found: Outage) -> dict[str, Any]:
    failure = found.failure
    nodes = {"nodes": failure.nodes, "stranded": found.stranded, "moved": found.moved}
    return {
        "kind": failure.kind,
        "name": failure.name,
        "words": failure.words(network),
        "links": list(failure.links),
        **{key: [network.ids[node] for node in some] for key, some in nodes.items()},
        "lost": [network.ids[node] for node in found.lost],
    }


def failure_note(network: Network, found: Outage) -> str:
    def named(nodes: Ints) -> str:
        more = f" and {len(nodes) - 10:,} more" * (len(nodes) > 10)
        return ", ".join(map(network.label, nodes[:10])) + more

    parts = []
    if len(found.lost) and found.failure.kind == "risk":
        parts.append(f"takes {plural(len(found.lost), 'controller')} along ({named(found.lost)})")
    count = len(found.stranded)
    parts.append(
        f"strands {plural(count, 'switch')} ({named(found.stranded)})" if count else "strands none"
    )
    moved = plural(len(found.moved), "switch") if len(found.moved) else "none"
    whose = ", for the switches that are still served" * bool((found.assignment < 0).any())
    return (
        f"The failure of {found.failure.words(network)} {', '.join(parts)}, and moves "
        f"{moved} to another controller. The figures are those after it{whose}."
    )


def plan_after(
    plan: Plan, found: Outage, rules: Rules, asked: Collection[Constraint], budget: Budget
) -> Plan:
    """The network and the controllers stay whole. A switch that is not served keeps its entries."""
    network, values = plan.network, dict.fromkeys(plan.metrics)
    known = {METRICS[name]: value for name, value in plan.metrics.items()}
    outcome = found.outcome
    cases = Examination(outcome.context, rules, outcome.homes.placement).only(outcome, known)
    changed: dict[str, Any] = {"domains": {}, "details": {}, "notes": ()}
    assignment, backup = dict(plan.assignment), dict(plan.backup)
    if found.left is not None:
        rest, placement = found.left
        rest = Context(
            replace(rest.network, risks=()), replace(rest.settings, today=None, homes=None)
        )
        rest.deadline, rest.members = found.left[0].deadline, found.left[0].members
        after = make_plan(
            rest,
            Solution(placement),
            budget,
            question={},
            method=plan.method,
            objective=None,
            if_possible=[metric for metric in known if _can_measure(metric, found)],
        )
        changed = {key: getattr(after, key) for key in changed}
        values |= {name: value for name, value in after.metrics.items() if name in values}
        assignment |= after.assignment
        backup = {switch: node for switch, node in backup.items() if switch not in after.assignment}
        backup |= {} if found.split else after.backup
        if found.split:  # a fellow may lie in another piece
            for_each = after.domains.items()
            changed["domains"] = {c: {k: d[k] for k in d if k != "backup"} for c, d in for_each}
    values |= {name: plan.metrics[name] for name in _UNTOUCHED if name in values}
    for metric in known:  # these are of the members that the promised piece has left
        if metric.assignment == "ignored" and (in_cases := metric.definition.in_cases):
            values[metric.name] = float(in_cases(outcome)[0])
    planned = {
        key: {switch: node for switch, node in before.items() if now.get(switch) != node}
        for key, before, now in (
            ("assignment", plan.assignment, assignment),
            ("backup", plan.backup, backup),
        )
    }
    planned["servers"] = plan.servers  # `domains` has only the controllers that still run
    facts = failure_details(network, found) | {"before": plan.metrics, "planned": planned}
    return replace(
        plan,
        question={**plan.question, "fail": found.failure.name},
        assignment=assignment,
        backup=backup,
        metrics={name: value for name, value in values.items() if name not in _OF_EVERY_CASE},
        domains=changed["domains"],
        details={k: v for k, v in changed["details"].items() if k != "worst-failure"}
        | {"failure": facts},
        verdict=cases.verdict(asked),
        notes=(failure_note(network, found), *changed["notes"]),
        stopped=budget.stopped,
        seconds=round(budget.elapsed, 4),
    )


def _can_measure(metric: Metric, found: Outage) -> bool:
    """A network in pieces has only the figures of each switch and its own controller."""
    if metric.name not in METRICS or metric.name in (*_UNTOUCHED, *_OF_EVERY_CASE):
        return False
    return not found.split or metric.name in _WITHIN_DOMAINS or metric.needs == "queue"


def as_planned(plan: Plan) -> Plan:
    """`plan_before`, with a notice. It is for the commands that know nothing of `--fail`."""
    if (whole := plan_before(plan)) is not plan:
        notice("The plan was saved with --fail. It is taken as it was before that failure.")
    return whole


def plan_before(plan: Plan) -> Plan:
    """A plan of `evaluate --fail`, scored anew as it was before the failure. Any other as it is."""
    if (restored := _restored(plan)) is None:
        return plan
    question = {key: value for key, value in plan.question.items() if key != "fail"}
    context = context_of(plan)
    return make_plan(
        context,
        Solution(placement_of(restored)),
        Budget(),
        question=question,
        method=plan.method,
        objective=None,
        rules=rules_of(plan, context),
        asked=(),
    )


def _restored(plan: Plan) -> Plan | None:
    """With the assignment, the backups and the servers from before."""
    with contextlib.suppress(KeyError, TypeError):
        planned = plan.details["failure"]["planned"]
        assignment, backup = ({**getattr(plan, k), **planned[k]} for k in ("assignment", "backup"))
        servers = {**planned["servers"]}
        kinds = {server.name for server in plan.network.servers}
        if not set(servers.values()) <= kinds:
            raise InputError("the plan's details.failure names a server that its network lacks.")
        if not {*assignment.values(), *backup.values()} <= set(plan.controllers):
            raise InputError("the plan's details.failure names a controller that it lacks.")
        domains = {node: {"server": server} for node, server in servers.items()}
        return replace(plan, assignment=assignment, backup=backup, domains=domains)
    return None
