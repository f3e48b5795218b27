"""A plan in one sentence: the target, whether it is kept, the price, and the worst failure."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ctrlplace.model.survive import Survive
from ctrlplace.model.verdict import IN_SCENARIO
from ctrlplace.network.model import Network
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.summary import Verdict
from ctrlplace.results.summaries.words import (
    listing,
    name_few,
    name_nodes,
    name_overloaded,
    name_some,
    overloaded,
    show_apart,
    show_metric,
)
from ctrlplace.units import EXACT, exceeds, plural, show, show_share

_RULE = re.compile(r"(.+)([<>])=([-+]?[\d.]+(?:e[-+]?\d+)?)")
_INTACT = "nothing down"
_MOST_DANGERS = 2
IN_WORDS = {
    "avg-latency": "a mean latency",
    "max-latency": "a worst latency",
    "avg-reaction": "a mean reaction",
    "max-reaction": "a worst reaction",
    "avg-response": "a mean response",
    "max-response": "a worst response",
}


class Target(NamedTuple):
    """A limit that the question sets on a metric."""

    name: str
    limit: float
    at_least: bool = False
    intact: bool = False

    def kept_by(self, value: float | None) -> bool:
        sign = -1 if self.at_least else 1
        return value is not None and not exceeds(sign * value, sign * self.limit)


def _target(rule: str, intact: bool = False) -> Target | None:
    match = _RULE.fullmatch(rule)
    return match and Target(match[1], float(match[3]), match[2] == ">", intact)


def targets(plan: Plan) -> list[Target]:
    question, found = plan.question, list[Target | None]()
    if isinstance(bound := question.get("max_response"), int | float):
        name = "avg-response" if question.get("guarantee") == "mean" else "max-response"
        found.append(Target(name, bound))
    for key in ("require", "require_intact"):
        rules = question.get(key) or []
        found += [
            _target(str(r), key != "require")
            for r in ([rules] if isinstance(rules, str) else rules)
        ]
    for name in ("max-switches", "max-sessions"):
        if isinstance(most := question.get(name.replace("-", "_")), int):
            found.append(Target(name, most))
    known = (*plan.metrics, "controllers", "max-switches", "max-sessions")
    return [target for target in found if target and target.name in known]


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
    if down:
        return _after_failure(plan, wanted, when[1:], lost or "")
    subject = subject or f"{count} give{'s' * (len(plan.controllers) == 1)}"
    body = f"{subject} {listing(_figures(plan, wanted, names))}"
    body += f", at a price of {price}" if price and "price" not in (t.name for t in wanted) else ""
    dangers, mild = _dangers(plan)
    body, danger = body + f"; {mild}" * bool(mild), ", and ".join(dangers)
    if intact := [entry for entry in plan.verdict["broken"] if failure_of(entry) == _INTACT]:
        untold = [f"the plan {harm(plan, e)}" for e in intact if _target(e["rule"]) is None]
        danger = ", and ".join(untold or dangers[:1])
        return Verdict(f"Target missed{danger and f', and {danger}'}: {body}.", "bad")
    if not plan.verdict["kept"]:
        return Verdict(f"Target missed: {danger}; with nothing down, {body}.", "bad")
    asked = wanted or plan.question.get("survive")
    if danger:
        lead = f"Target kept, but {danger}:" if asked else f"At risk: {danger}; otherwise"
        return Verdict(f"{lead} {body}.", "warning")
    if asked:
        return Verdict(f"Target kept: {body}.", "good")
    return Verdict(f"{body[0].upper()}{body[1:]}.")


def promise_lines(plan: Plan) -> list[str]:
    """The model of the controllers, and the failures that were checked beyond any one of them."""
    question, k = plan.question, len(plan.controllers)
    survives, lines = Survive.parse(question.get("survive", 0), plan.network), list[str]()
    if "failure" in plan.details:
        return lines
    if not survives.is_plain:
        lines.append(f"Checked with the loss of {listing(survives.words)}.")
    if len(scenarios := plan.details.get("scenarios", ())) > 1:
        lines.append(
            f"Each figure is the worst of {len(scenarios):,} scenarios. With nothing down, the "
            f"hardest is {plan.details.get('worst-scenario')}."
        )
    if question.get("consensus"):
        who = "Any member may lead"
        who = f"Pin the leader at {name_nodes(plan.network, [plan.leader])}" if plan.leader else who
        lines.append(f"One Raft cluster, with a quorum of {k // 2 + 1} of {k}. {who}.")
    elif k > 1:
        lines.append("It assumes independent controllers. For a Raft cluster, add --consensus.")
    return lines


def _after_failure(plan: Plan, wanted: list[Target], when: str, lost: str) -> Verdict:
    """For a plan of `evaluate --fail`. Its limits are about the piece with the most switches."""
    if not plan.domains:
        why = ": the quorum is lost" * bool(plan.question.get("consensus"))
        return Verdict(f"No switch is served {when}{why}.", "bad")
    worst = plan.verdict["worst"]
    values = {t.name: worst[rule] for rule in worst if (t := _target(rule))}
    if plan.metrics.get("quorum-latency", 0) is None:
        when, wanted = (
            f"{when}, the quorum is lost",
            [t for t in wanted if t.name != "quorum-latency"],
        )
    figures = listing(_figures(plan, [t for t in wanted if not t.intact], (), values))
    missed = any(entry["rule"] != "served" for entry in plan.verdict["broken"])
    lead = f"Target missed: {when}" if missed else f"W{when[1:]}"
    if lost:
        return Verdict(f"{lead}, {lost}; the rest get {figures}.", "bad")
    text = f"{lead}, every switch that is up is served, with {figures}."
    return Verdict(text, "bad" if missed else "plain")


def cut_off(network: Network, switches: Sequence[str]) -> str:
    verb = "is" if len(switches) == 1 else "are"
    return f"{name_some(network, switches)} {verb} cut off from every controller"


def _value(plan: Plan, name: str) -> float | None:
    if name == "max-switches":
        return max(Counter(plan.assignment.values()).values())
    if name == "max-sessions":
        return max(Counter(node for homes in plan.homes.values() for node in homes).values())
    return len(plan.controllers) if name == "controllers" else plan.metrics.get(name)


def _price(plan: Plan) -> str:
    price = plan.metrics.get("price")
    return "" if price is None else show_metric("price", price, plan.network)


def _figures(
    plan: Plan, wanted: list[Target], names: Sequence[str], values: Mapping[str, Any] = {}
) -> list[str]:
    """What was optimised and what was limited; without either, the usual figures."""
    network, limited = plan.network, {target.name for target in wanted}
    names = names or ([plan.objective.name] if plan.objective else [])
    names = [name for name in names if name not in ("controllers", "price")]
    if not names and not wanted:
        worst = [n for n in ("max-response", "max-reaction", "max-latency") if n in plan.metrics]
        names = [name for name in ("avg-latency", *worst[:1]) if name in plan.metrics]

    def figure(name: str, value: str) -> str:
        words = "a price" if name == "price" else IN_WORDS.get(name)
        if name in ("max-switches", "max-sessions"):
            return f"at most {value} {name[4:]} each"
        if name.endswith("-response") and (share := plan.question.get("percentile")):
            value += f" for {share}% of the requests".replace(".0%", "%")
        return f"{words} of {value}" if words else f"{name} {value}"

    found = [
        figure(name, show_metric(name, plan.metrics.get(name), network))
        for name in names
        if name not in limited
    ]
    for name in dict.fromkeys(target.name for target in wanted):
        own = [target for target in wanted if target.name == name]
        value = show_apart(
            name, (values.get(name, _value(plan, name)), *(t.limit for t in own)), network
        )[0]
        limits = " and ".join(show_metric(name, target.limit, network, EXACT) for target in own)
        found.append(
            f"{figure(name, value)} ({'at least' if own[0].at_least else 'limit'} {limits})"
        )
    return found or [f"service to {plural(len(plan.assignment), 'switch')}"]


def failure_of(entry: Mapping[str, Any]) -> str:
    """An entry's case, less its scenario."""
    return str(entry["case"]).removesuffix(f"{IN_SCENARIO}{entry.get('scenario')}")


def harm(plan: Plan, entry: Mapping[str, Any]) -> str:
    """What a case does, from an entry of the verdict: `overloads A (130%)`."""
    return _harm(plan, entry) + f" in the scenario {entry.get('scenario')}" * ("scenario" in entry)


def _harm(plan: Plan, entry: Mapping[str, Any]) -> str:
    rule, value, nodes = entry["rule"], entry["value"], entry.get("nodes") or ["a controller"]
    if rule == "quorum":
        return "loses the quorum"
    if rule == "--homes":
        return f"gives {listing(nodes[:3])} fewer than {plan.question['homes']} homes"
    if rule == "served":
        return f"cuts off {name_few(nodes, int(value or 0))}"
    if rule == "allow":
        return f"gives {listing(nodes[:3])} a controller or a backup that is not allowed"
    if rule == "capacity":
        return f"overloads {nodes[0]} ({show_share(value)})"
    if (target := _target(rule)) is None:
        return f"breaks {rule}"
    if target.name in ("max-switches", "max-sessions"):
        return f"leaves {nodes[0]} with {show(value)} {target.name[4:]}"
    if target.name == "quorum-latency" and value is None:
        return "loses the quorum"
    shown = show_apart(target.name, (value, target.limit), plan.network)[0]
    article = "an" if target.name[0] in "aeiou" else "a"
    return f"gives {IN_WORDS.get(target.name, f'{article} {target.name}')} of {shown}"


def _dangers(plan: Plan) -> tuple[list[str], str]:
    """The worst of two kinds of failure, the promised ones first; and else the worst to lose."""
    network, found, alone = plan.network, dict[str, str](), len(plan.controllers) == 1
    for entry in (*plan.verdict["broken"], *plan.verdict["warnings"]):
        kind, _, name = failure_of(entry).partition(" ")
        if kind == "risk":
            found.setdefault(kind, f"the risk {name} {harm(plan, entry)}")
        elif kind == "controller" and (not alone or entry in plan.verdict["broken"]):
            found.setdefault(kind, f"losing {name} {harm(plan, entry)}")
        elif kind in ("controllers", "node", "link"):
            found.setdefault(kind, f"losing the {kind} {name} {harm(plan, entry)}")
    dangers = list(found.values())[:_MOST_DANGERS]
    cuts = [row for row in plan.details.get("risks") or () if row["stranded"]]
    told = re.search(" cuts off |the quorum$", found.get("risk", ""))
    if cuts and not told and len(found) <= _MOST_DANGERS:
        row = max(cuts, key=lambda row: row["stranded"])
        names = name_some(network, row["first-stranded"], row["stranded"])
        dangers.append(f"the risk {row['risk']} cuts off {names}")
    if unchecked := plan.verdict.get("unchecked"):
        dangers.append(f"the time ran out with {plural(unchecked, 'risk')} unchecked")
    worst = plan.details.get("worst-failure") or {}
    name = next((name for name in IN_WORDS if name in worst), "")
    if "controller" in found or not name:
        return dangers, "no other is left if it fails" * (alone and "controller" not in found)
    limits = (target.limit for target in targets(plan) if target.name == name)
    value = show_apart(name, (worst[name], *limits), network)[0]
    failed = name_nodes(network, [worst["controller"]])
    who = "" if Survive.parse(plan.question.get("survive", 0), network).is_plain else "controller "
    return dangers, f"the worst {who}to lose is {failed}, which leaves {IN_WORDS[name]} of {value}"


def status(plan: Plan) -> str:
    """The objective's value, the status and the gap, and what they mean."""
    objective, network = plan.objective, plan.network
    if objective is None:
        return "It is scored as it stands, with no claim that it is the best."
    name = objective.name
    value, bound = show_apart(name, (objective.value, objective.bound), network)
    if plan.status == "optimal":
        rival = f"with {plural(len(plan.controllers), 'controller')} does better under"
        if plan.question.get("command") == "size":
            rival = "with fewer controllers" if name == "controllers" else f"of a lower {name}"
            rival += " keeps"
        value = show_metric(name, objective.value, network)
        return f"{name} {value}: optimal. It is proven that no plan {rival} the same rules."
    if objective.bound is None or objective.gap is None:
        return f"{name} {value}: feasible, with no bound known. A far better plan may exist."
    if name == "price":
        bound = show(objective.bound // 1, network.currency) if objective.bound >= 100 else bound
    return f"{name} {value}: feasible, gap {show_share(objective.gap)} (no plan beats {bound})."
