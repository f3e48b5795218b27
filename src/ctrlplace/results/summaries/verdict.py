"""A plan in one sentence: the target, whether it is kept, the price, and the worst failure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.metrics.scenario import Scenario
from ctrlplace.network.model import Network
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.summary import Verdict
from ctrlplace.results.summaries.words import (
    listing,
    name_nodes,
    name_overloaded,
    name_some,
    overloaded,
    show_apart,
    show_metric,
)
from ctrlplace.units import EXACT, TOLERANCE, plural, show, show_share

_RULE = re.compile(r"(.+)([<>])=([-+]?[\d.]+(?:e[-+]?\d+)?)")
IN_WORDS = {
    "avg-latency": "a mean latency",
    "max-latency": "a worst latency",
    "avg-response": "a mean response",
    "max-response": "a worst response",
}


class Target(NamedTuple):
    """A limit that the question sets on a metric."""

    name: str
    limit: float
    at_least: bool = False

    def kept_by(self, value: float | None) -> bool:
        sign = -1 if self.at_least else 1
        return value is not None and sign * (value - self.limit) <= TOLERANCE


class _Failure(NamedTuple):
    words: str
    dangerous: bool = False
    """It overloads a controller, cuts off a switch, or breaks the target."""


def targets(plan: Plan) -> list[Target]:
    question, found = plan.question, []
    if isinstance(bound := question.get("max_response"), int | float):
        name = "avg-response" if question.get("guarantee") == "mean" else "max-response"
        found.append(Target(name, bound))
    rules = question.get("require") or []
    for rule in [rules] if isinstance(rules, str) else rules:
        if match := _RULE.fullmatch(str(rule)):
            found.append(Target(match[1], float(match[3]), match[2] == ">"))
    return [target for target in found if target.name in (*plan.metrics, "controllers")]


def verdict(plan: Plan, subject: str = "", names: Sequence[str] = ()) -> Verdict:
    """`subject` begins the sentence, up to its verb. `names` are the metrics that it tells."""
    network, wanted = plan.network, targets(plan)
    count, price = plural(len(plan.controllers), "controller"), _price(plan)
    down = plan.details.get("failure")
    when = f" with {down['words']} down" if down else ""
    lost = down and down["stranded"] and cut_off(network, down["stranded"])
    if full := overloaded(plan.domains):
        waiting = sum(plan.domains[node]["switches"] for node in full)
        cost = f"; the price of {count} is {price}" if price else ""
        return Verdict(
            f"Overloaded: {name_overloaded(network, full)} cannot keep up{when and ','}{when}, so "
            f"the wait grows without end for {waiting:,} of "
            f"{plural(len(plan.assignment), 'switch')}"
            f"{f'; {lost}' if lost else ''}{cost}.",
            "bad",
        )
    if down and not plan.domains:
        return Verdict(f"No switch is served{when}.", "bad")
    if down:
        figures = listing(_figures(plan, wanted, names))
        if lost:
            return Verdict(f"W{when[2:]}, {lost}; the rest get {figures}.", "bad")
        return Verdict(f"W{when[2:]}, every switch that is up is served, with {figures}.")
    subject = subject or f"{count} give{'s' * (len(plan.controllers) == 1)}"
    body = f"{subject} {listing(_figures(plan, wanted, names))}"
    body += f", at a price of {price}" if price and "price" not in (t.name for t in wanted) else ""
    failures = _failures(plan, wanted)
    if mild := [failure.words for failure in failures if not failure.dangerous]:
        body += f"; {', and '.join(mild)}"
    danger = ", and ".join(failure.words for failure in failures if failure.dangerous)
    if not all(target.kept_by(_value(plan, target.name)) for target in wanted):
        return Verdict(f"Target missed{danger and f', and {danger}'}: {body}.", "bad")
    if danger:
        lead = f"Target kept, but {danger}:" if wanted else f"At risk: {danger}; otherwise"
        return Verdict(f"{lead} {body}.", "warning")
    return (
        Verdict(f"Target kept: {body}.", "good")
        if wanted
        else Verdict(f"{body[0].upper()}{body[1:]}.")
    )


def cut_off(network: Network, switches: Sequence[str]) -> str:
    verb = "is" if len(switches) == 1 else "are"
    return f"{name_some(network, switches)} {verb} cut off from every controller"


def missed_after(outcome: Mapping[str, Any], wanted: Sequence[Target]) -> list[Target]:
    """The limits that a risk's outcome breaks, short of an overload."""
    known = [t for t in wanted if t.name in IN_WORDS and outcome.get(t.name) is not None]
    return [t for t in known if not t.at_least and not t.kept_by(outcome[t.name])]


def _value(plan: Plan, name: str) -> float | None:
    return len(plan.controllers) if name == "controllers" else plan.metrics.get(name)


def _price(plan: Plan) -> str:
    price = plan.metrics.get("price")
    return "" if price is None else show_metric("price", price, "")


def _figures(plan: Plan, wanted: list[Target], names: Sequence[str]) -> list[str]:
    """What was optimised and what was limited; without either, the usual figures."""
    unit, limited = plan.network.unit, {target.name for target in wanted}
    names = names or ([plan.objective.name] if plan.objective else [])
    names = [name for name in names if name not in ("controllers", "price")]
    if not names and not wanted:
        usual = ("avg-latency", "max-response" if "max-response" in plan.metrics else "max-latency")
        names = [name for name in usual if name in plan.metrics]

    def figure(name: str, value: str) -> str:
        words = "a price" if name == "price" else IN_WORDS.get(name)
        if name.endswith("-response") and (share := plan.question.get("percentile")):
            value += f" for {share}% of the requests".replace(".0%", "%")
        return f"{words} of {value}" if words else f"{name} {value}"

    found = [
        figure(name, show_metric(name, plan.metrics.get(name), unit))
        for name in names
        if name not in limited
    ]
    for name, limit, at_least in wanted:
        value = show_apart(name, (_value(plan, name), limit), unit)[0]
        side = "at least" if at_least else "limit"
        found.append(f"{figure(name, value)} ({side} {show_metric(name, limit, unit, EXACT)})")
    return found or [f"service to {plural(len(plan.assignment), 'switch')}"]


def _failures(plan: Plan, wanted: list[Target]) -> list[_Failure]:
    found = _controller_failure(plan, wanted), _risk_failure(plan, wanted)
    return [failure for failure in found if failure]


def _risk_failure(plan: Plan, wanted: list[Target]) -> _Failure | None:
    """The worst of the listed risks, if any does harm."""
    network, harms = plan.network, []
    for row in plan.details.get("risks") or ():
        if (row.get("utilisation") or 0) >= 1:
            name = name_nodes(network, [row["busiest"]])
            harms.append((row, f"overloads {name} ({show_share(row['utilisation'])})"))
        elif row["stranded"]:
            names = name_some(network, row["first-stranded"], row["stranded"])
            harms.append((row, f"cuts off {names}"))
        elif missed := missed_after(row, wanted):
            name, limit, _ = missed[0]
            value = show_apart(name, (row[name], limit), network.unit)[0]
            harms.append((row, f"gives {IN_WORDS[name]} of {value}"))
    if not harms:
        return None
    row, harm = harms[0]
    return _Failure(f"the risk {row['risk']} {harm}", dangerous=True)


def _controller_failure(plan: Plan, wanted: list[Target]) -> _Failure | None:
    """The controller whose loss is worst, with its switches on their backups."""
    network = plan.network
    if len(plan.controllers) == 1:
        return _Failure("no other is left if it fails")
    worst = plan.details.get("worst-failure") or _longest_backup(plan)
    if not worst:
        return None
    failed = name_nodes(network, [worst["controller"]])
    if worst.get("overloaded"):
        full = name_nodes(network, [worst["busiest"]])
        used = show_share(worst["utilisation"])
        return _Failure(f"{full} is overloaded ({used}) if {failed} fails", dangerous=True)
    name = next(name for name in IN_WORDS if name in worst)
    limits = [target for target in wanted if target.name == name]
    value = show_apart(name, (worst[name], *(t.limit for t in limits)), network.unit)[0]
    if not all(target.kept_by(worst[name]) for target in limits):
        return _Failure(f"losing {failed} gives {IN_WORDS[name]} of {value}", dangerous=True)
    return _Failure(f"the worst to lose is {failed}, which leaves {IN_WORDS[name]} of {value}")


def _longest_backup(plan: Plan) -> dict[str, Any] | None:
    """The failure that sends a switch furthest, and the worst latency then."""
    network = plan.network
    switches = [network.ids[node] for node in network.switches]
    if len(plan.backup) < len(switches) or "max-latency" not in plan.metrics:
        return None
    far = Scenario(network).latency_to(np.array([network.index[plan.backup[s]] for s in switches]))
    worst = max(float(far.max()), plan.metrics["max-latency"] or 0.0)
    return {"controller": plan.assignment[switches[far.argmax()]], "max-latency": worst}


def status(plan: Plan) -> str:
    """The objective's value, the status and the gap, and what they mean."""
    objective, unit = plan.objective, plan.network.unit
    if objective is None:
        return "It is scored as it stands, with no claim that it is the best."
    name = objective.name
    value, bound = show_apart(name, (objective.value, objective.bound), unit)
    if plan.status == "optimal":
        rival = f"with {plural(len(plan.controllers), 'controller')} does better under"
        if plan.question.get("command") == "size":
            rival = "with fewer controllers" if name == "controllers" else f"of a lower {name}"
            rival += " keeps"
        value = show_metric(name, objective.value, unit)
        return f"{name} {value}: optimal. It is proven that no plan {rival} the same rules."
    if objective.bound is None or objective.gap is None:
        return f"{name} {value}: feasible, with no bound known. A far better plan may exist."
    if name == "price":
        bound = show(objective.bound // 1) if objective.bound >= 100 else bound
    return f"{name} {value}: feasible, gap {show_share(objective.gap)} (no plan beats {bound})."
