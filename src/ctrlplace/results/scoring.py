"""From a solver's answer to a plan: every number is worked out anew, and every rule checked."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, NoPlanError
from ctrlplace.metrics import downtime, queue
from ctrlplace.metrics.assignment import (
    Placement,
    control_latency,
    controller_backups,
    homes_of,
    loads,
    need_measured,
    with_backups,
)
from ctrlplace.metrics.availability import has_failure_data
from ctrlplace.metrics.consensus import pinned
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.outage import outage
from ctrlplace.metrics.price import is_priced, prices
from ctrlplace.metrics.risk_cases import cases_in
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import CONTROLLERS, DOWNTIMES, METRICS, OF_RISKS, metric_named
from ctrlplace.metrics.today import homes_today, running
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.constraints.homes import sessions
from ctrlplace.model.leader import led
from ctrlplace.model.problem import Solution
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.model.steps import steps_between
from ctrlplace.model.verdict import Examination
from ctrlplace.network.failure import find_failure
from ctrlplace.network.model import Network
from ctrlplace.network.nearby import searchable
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.results.base import strict
from ctrlplace.results.downtime import downtime_details
from ctrlplace.results.own import OWN, limits_in
from ctrlplace.results.plan import Alternative, Objective, Plan
from ctrlplace.results.today import Today
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget, relative_gap
from ctrlplace.runtime.notices import notice
from ctrlplace.units import PROVEN_GAP, show

_QUICK_RISKS = 5e6
"""The cases times the nodes and links that a plan measures even past its time limit."""


def judge(metric: Metric | str, value: float | None, bound: float | None) -> Objective:
    """Hold a value against its bound. A bound that the value beats is wrong, and is dropped."""
    metric = metric_named(metric)
    name = metric.name
    if value is None or not math.isfinite(value):
        return Objective(name, None, None, None)
    if bound is None or not math.isfinite(bound):
        return Objective(name, value, None, None)
    excess = metric.sign * (value - bound)
    if metric.sign * bound > metric.ceiling(value) and relative_gap(value, bound) > PROVEN_GAP:
        notice(f"The solver's bound {bound} contradicts the value {value}, and is not reported.")
        return Objective(name, value, None, None)
    if excess <= 1e-12 * abs(value):
        return Objective(name, value, value, 0.0)
    bound = metric.sign * max(metric.sign * float(bound), metric.floor)
    return Objective(name, value, bound, relative_gap(value, bound))


def make_plan(
    context: Context,
    solution: Solution,
    budget: Budget,
    *,
    question: Mapping[str, Any],
    method: str,
    objective: Metric | None,
    rules: Rules | None = None,
    asked: Collection[Constraint] | None = None,
    metrics: Iterable[Metric] = (),
    if_possible: Iterable[Metric] = (),
) -> Plan:
    """Score and check a solution.

    The plan has the usual metrics, the objective, the required ones, and `metrics`. Of
    `if_possible` it has those that the input and the budget allow, and a note on the others.
    A solver's plan must keep the `rules`. One from outside is only held against them, and its
    verdict says whether it has `passed` those that were `asked` of it.
    """
    placement, network, context = solution.placement, context.network, context.afresh()
    assert placement is not None
    placement = led(context, placement, rules, objective)
    # A plan from outside gets no larger servers for the sake of the limits that it is held to.
    placement = equip(context, placement, rules if asked is None else None, objective)
    assert (np.diff(placement.controllers) > 0).all()
    assert np.isin(placement.assignment, placement.controllers).all()
    need_measured(context, placement, "the plan")
    if rules is None:
        rules, asked = Rules.parse(context, {}), ()
    if asked is None and (broken := rules.broken_by(context, placement)):
        raise NoPlanError(f"the plan of method {method} breaks {broken}. Try --method auto.")
    wanted = [*_usual_metrics(context, placement), *metrics]
    wanted += [requirement.metric for requirement in rules.requirements]
    wanted += [objective] if objective else []
    downtimes, left_out = [METRICS[name] for name in DOWNTIMES], []
    if not set(wanted).isdisjoint(downtimes) or (question and has_failure_data(context)):
        try:
            downtime.measured(context, placement, at_any_width=True)
            wanted += downtimes
        except InputError as error:  # one that was asked for has been checked
            left_out.append(f"Left out the downtime: {error}")
    found = {metric: metric(context, placement) for metric in dict.fromkeys(wanted)}
    if_possible = dict.fromkeys([*_of_risks(context), *if_possible])
    for metric in [metric for metric in if_possible if metric not in found]:
        try:
            metric.check(context)
            if budget.expired:
                raise InputError("there was no time for it.")
            found[metric] = metric(context, placement)
        except (InputError, OutOfTimeError) as error:
            left_out.append(f"Left out {metric.name}: {error}")
    judged = judge(objective, found[objective], solution.bound) if objective else None
    shown = [m for m in dict.fromkeys((*METRICS.values(), *found)) if m in found]
    values = {metric: found[metric] for metric in shown if metric is not CONTROLLERS}
    allowed = PROVEN_GAP + (downtime.width(context) if objective in downtimes else 0.0)
    proven = judged is not None and judged.gap is not None and judged.gap <= allowed
    details, notes = _details(context, placement, values, objective)
    if downtimes[0] in values:
        figures, more = downtime_details(context, placement, rules.candidates)
        details, notes = details | figures, notes + more
    cases = Examination(context, rules, placement).whole(found)
    spared = [str(r) for r in rules.requirements if not (r.outlasts or r.metric in downtimes)]
    if spared and rules.survives:
        notes.append(f"Only while nothing is down: {', '.join(spared)}.")
    if context.settings.consensus and (k := len(placement.controllers)) % 2 == 0 and question:
        notes.append(f"A cluster of {k} outlasts no more failures than one of {k - 1}.")
    today = None if context.settings.today is None else _today(context, rules, placement, values)
    if today is not None and "capacity" in today.broken:
        notes.append("No order of steps was found that overloads no controller on the way.")
    if today is not None and (most := today.broken.get("max-sessions")):
        notes.append(f"No order of steps was found with fewer than {most:,} sessions on the way.")
    return Plan(
        network=network,
        question=question,
        method=method,
        status="optimal" if proven else "feasible",
        objective=judged,
        controllers=tuple(network.ids[node] for node in placement.controllers),
        assignment=by_switch(network, placement.assignment),
        backup=backup_ids(context, placement),
        metrics={metric.name: value for metric, value in values.items()},
        domains=_domains(context, placement),
        details={**details, **cases.details, **solution.details},
        verdict=cases.verdict(asked or ()),
        route=solution.route,
        homes=_home_ids(context, placement),
        leader=next(
            (network.ids[c] for c in placement.controllers if c == pinned(context, placement)), None
        ),
        notes=(*solution.notes, *notes, *left_out),
        alternatives=tuple(
            _alternative(context, other, rules, objective) for other in solution.alternatives
        ),
        alternatives_proven=solution.alternatives_proven if "alternatives" in question else None,
        today=today,
        stopped=budget.stopped,
        seconds=round(budget.elapsed, 4),
    )


def by_switch(network: Network, nodes: Ints | None) -> dict[str, str]:
    pairs = () if nodes is None else zip(network.switches.tolist(), nodes.tolist(), strict=True)
    return {network.ids[switch]: network.ids[node] for switch, node in pairs}


def _home_ids(context: Context, placement: Placement) -> dict[str, list[str]]:
    ids, homes = context.network.ids, homes_of(context, placement).T.tolist()
    rows = zip(context.network.switches.tolist(), homes, strict=True)
    return {ids[switch]: [ids[node] for node in dict.fromkeys(own)] for switch, own in rows}


def backup_ids(context: Context, placement: Placement) -> dict[str, str]:
    """Of the switches that have one."""
    own = by_switch(context.network, placement.assignment)
    found = by_switch(context.network, with_backups(context, placement).backup)
    return {switch: node for switch, node in found.items() if node != own[switch]}


def _today(
    context: Context, rules: Rules, placement: Placement, metrics: Iterable[Metric]
) -> Today:
    """With those of the plan's metrics that today's sites have the data and the time for."""
    network, old, values = context.network, equip(context, led(context, running(context))), {}
    for metric in metrics:
        with contextlib.suppress(InputError, OutOfTimeError):
            values[metric.name] = metric(context, old)
    steps, broken = steps_between(context.at_most(), old, placement, rules.most("max-sessions"))
    homes = () if context.settings.homes is None else homes_today(context)
    return Today(
        tuple(network.ids[node] for node in old.controllers),
        strict(values),
        tuple(steps),
        not broken,
        by_switch(network, old.assignment),
        backup_ids(context, old),
        strict(_domains(context, old)),
        {
            network.ids[v]: [network.ids[c] for c in own]
            for v, own in zip(network.switches, homes, strict=False)
        },
        broken,
    )


def _alternative(
    context: Context, placement: Placement, rules: Rules, objective: Metric | None
) -> Alternative:
    assert objective is not None
    placement = equip(context, led(context, placement, rules, objective), rules, objective)
    network = context.network
    if broken := rules.broken_by(context, placement):
        raise NoPlanError(f"an alternative breaks {broken}. Leave out --alternatives.")
    ids = tuple(network.ids[node] for node in placement.controllers)
    kinds = () if placement.servers is None else zip(ids, placement.servers, strict=True)
    return Alternative(
        ids,
        strict(objective(context, placement)),
        strict({m.name: m(context, placement) for m in _usual_metrics(context, placement)}),
        {node: network.servers[kind].name for node, kind in kinds},
    )


def _usual_metrics(context: Context, placement: Placement) -> list[Metric]:
    names = ["avg-latency", "max-latency", "imbalance"]
    if searchable(context.network) or not np.isnan(context.between(placement.controllers)).any():
        names.append("inter-latency")
    if context.settings.consensus:
        names += ["inter-rtt", "quorum-latency", "avg-reaction", "max-reaction"]
    if context.settings.within is not None:
        names.append("coverage")
    if context.has_queue and context.network.unit == "ms":
        names += ["avg-response", "max-response"]
    if is_priced(context, placement.controllers):
        names.append("price")
    if context.settings.today is not None:
        names += ["changes", "reassigned"]
    quick = context.network.risks and cases_in(context).steps <= _QUICK_RISKS
    return [METRICS[name] for name in names] + (_of_risks(context) if quick else [])


def _of_risks(context: Context) -> list[Metric]:
    risks = context.network.risks if context.network.matrix is None else ()  # they need links
    certain = all(risk.probability is not None for risk in risks)
    return [METRICS[n] for n in OF_RISKS if risks and (certain or n != "expected-stranded")]


def _details(
    context: Context,
    placement: Placement,
    values: Mapping[Metric, float | None],
    objective: Metric | None,
) -> tuple[dict[str, Any], list[str]]:
    details: dict[str, Any] = {}
    notes = []
    for metric in values:
        definition = metric.definition
        words = definition.cause and definition.cause(context, placement)
        if definition.risk and (worst := definition.risk(context, placement)):
            words = worst.pop("words")
            details.setdefault("worst-risk", {})[metric.name] = worst
        if words:
            details.setdefault("worst-case", {})[metric.name] = words
            notes.append(f"Worst case for {metric.name}: {words}.")
        if metric.name not in METRICS:
            details.setdefault(OWN, {})[metric.name] = "maximise" if metric.maximise else "minimise"
        if definition.details:
            figures, note = definition.details(context, placement)
            details |= figures
            notes.append(note)
    if (install := values.get(METRICS["install-latency"])) is not None:
        details["cost-latency"] = product = len(placement.controllers) * install
        if objective is METRICS["install-latency"]:
            notes.append(f"Cost-latency product (k times install-latency): {show(product)}.")
    if context.scenario_rates:
        details |= _scenarios(context, placement, values)
    if context.has_queue:
        used = [queue.utilisations(each, placement) for each in context.scenarios]
        if len(full := placement.controllers[np.max(used, axis=0) >= 1]):
            notes.append(f"Overloaded: {', '.join(map(context.network.label, full))}.")
    return details, notes


def _scenarios(context: Context, placement: Placement, metrics: Iterable[Metric]) -> dict[str, Any]:
    """The figures that depend on the rates, with nothing down, and the scenario that is worst."""
    varying = [METRICS["avg-latency"]] * context.settings.weighted
    varying += [metric for metric in metrics if metric.needs == "queue"]
    rows: dict[str, dict[str, Any]] = {}
    for name, each in zip(context.scenario_rates, context.scenarios, strict=True):
        rows[name] = {"load": float(each.rates.sum())}
        if context.has_queue:
            rows[name]["utilisation"] = float(queue.utilisations(each, placement).max())
        rows[name] |= {metric.name: metric(each, placement) for metric in varying}
    worst = max(rows, key=lambda name: [*rows[name].values()][::-1])
    return {"scenarios": rows, "worst-scenario": worst}


def _domains(context: Context, placement: Placement) -> dict[str, dict[str, Any]]:
    """Each figure is that of the scenario which is worst for it."""
    network, controllers, domain = context.network, placement.controllers, placement.domain

    def worst(values: Floats) -> Floats:
        found = np.full(len(controllers), np.nan)
        np.fmax.at(found, domain, values)
        return found

    def most(figures: Callable[[Context], Floats]) -> Floats:
        return np.asarray(np.fmax.reduce([figures(each) for each in context.scenarios]))

    latency = control_latency(context, placement)
    columns: dict[str, Any] = {"switches": np.bincount(domain, minlength=len(controllers))}
    with np.errstate(invalid="ignore", divide="ignore"):
        columns["avg-latency"] = most(
            lambda c: loads(placement, latency * c.weights) / loads(placement, c.weights)
        )
        columns["max-latency"] = worst(latency)
        if context.has_rates:
            columns["load"] = most(lambda each: loads(placement, each.rates))
        if context.has_queue:
            columns["utilisation"] = most(lambda each: queue.utilisations(each, placement))
    if context.has_queue and network.unit == "ms":
        columns["max-response"] = worst(most(lambda each: queue.responses(each, placement)))
    if context.settings.homes is not None:
        columns["sessions"] = sessions(context, placement)
    if placement.servers is not None:
        columns["server"] = [network.servers[kind].name for kind in placement.servers]
    if is_priced(context, controllers):
        columns["price"] = prices(context, placement)
    if (fellows := controller_backups(context, controllers)) is not None:
        columns["backup"] = [network.ids[node] for node in fellows]
    return {
        network.ids[node]: {key: column[position] for key, column in columns.items()}
        for position, node in enumerate(controllers)
    }


def placement_of(plan: Plan, network: Network | None = None) -> Placement:
    """A plan as node numbers, on its own network or on the same with fewer switches."""
    network = network or plan.network
    switches = [network.ids[node] for node in network.switches]

    def numbers(ids: Iterable[str]) -> Ints:
        return np.array([network.index[node] for node in ids], np.int64)

    def rank(r: int) -> Ints:
        return numbers([*plan.homes.get(s, ())[r:], plan.assignment[s]][0] for s in switches)

    ranks = max(map(len, plan.homes.values()), default=0)
    return Placement(
        np.sort(numbers(plan.controllers)),
        numbers(plan.assignment[switch] for switch in switches),
        numbers(plan.backup.get(s, plan.assignment[s]) for s in switches) if plan.backup else None,
        servers_of(plan, network),
        np.array([rank(r) for r in range(2, ranks)]) if ranks > 2 else None,
        None if plan.leader is None else network.index[plan.leader],
    )


def servers_of(plan: Plan, network: Network) -> Ints | None:
    """The plan's kinds of server, if `network` has them all."""
    kinds = {server.name: kind for kind, server in enumerate(network.servers)}
    controllers = sorted(plan.controllers, key=plan.network.index.__getitem__)
    names = [plan.servers.get(node, "") for node in controllers]
    return np.array([kinds[name] for name in names]) if set(names) <= set(kinds) else None


def context_of(plan: Plan) -> Context:
    """The context that a plan was made for."""
    return Context(plan.network, Settings.parse(plan.question, plan.network.unit))


def rules_of(plan: Plan, context: Context) -> Rules:
    """The rules that a plan was made for, less those on a metric of the user's own."""
    return Rules.parse(context, limits_in(plan))


def examined(plan: Plan) -> Plan:
    """A plan that was saved without a verdict, with one."""
    context, failure = context_of(plan), plan.details.get("failure")
    rules, placement = rules_of(plan, context), placement_of(plan)
    found = Examination(context, rules, placement)
    if failure is None:
        found.whole(
            {METRICS[name]: value for name, value in plan.metrics.items() if name in METRICS}
        )
    else:
        down = find_failure(plan.network, placement.controllers, failure["name"])
        found.only(outage(context, placement, down).outcome, {})
    return replace(plan, verdict=found.verdict(), homes=_home_ids(context, placement))
