"""What a decision rests on: the price, the failures that were checked, and the assumptions."""

from typing import NamedTuple

from ctrlplace.metrics import queue
from ctrlplace.metrics.context import Context
from ctrlplace.model.survive import Survive
from ctrlplace.model.verdict import MOST_LISTED
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.today import today_line
from ctrlplace.results.summaries.verdict import failure_of
from ctrlplace.results.summaries.words import listing, name_nodes, show_metric
from ctrlplace.units import EXACT, plural, show


class Fact(NamedTuple):
    term: str
    sentences: list[str]


def decision(plan: Plan, context: Context) -> list[Fact]:
    """`context` has the rates and capacities that the result was worked out with."""
    network, price = plan.network, plan.metrics.get("price")
    cost = "No prices were given" if price is None else show_metric("price", price, network)
    checked, unchecked = _failures(plan)
    change = "What runs today was not given."
    if plan.today and "failure" not in plan.details:
        change = today_line(plan, plan.today).removeprefix("From today: ")
    return [
        Fact("Sites", [f"{name_nodes(network, plan.controllers, 20, plan.servers)}."]),
        Fact("Price", [f"{cost}."]),
        Fact("From today", [change[0].upper() + change[1:]]),
        Fact("Checked", checked),
        Fact("Not checked", [f"The failure of {listing(unchecked)}."]),
        assumptions(context),
    ]


def _failures(plan: Plan) -> tuple[list[str], list[str]]:
    """A sentence on each kind that was checked, and the kinds that were not."""
    if down := plan.details.get("failure"):
        return [f"The failure of {down['words']}."], ["anything else"]
    network, k = plan.network, len(plan.controllers)
    asked = Survive.parse(plan.question.get("survive", 0), network)
    at_once, late = asked.controllers, plan.verdict.get("unchecked", 0)
    controllers = f"Any {at_once} controllers at once" if at_once > 1 else "Each controller alone"
    checked = [_outcome(plan, "controller", controllers, promised=at_once > 0)]
    unchecked = [f"{max(at_once, 1) + 1} or more controllers at once"] * (k > max(at_once, 1))
    for kind, promised in (("link", asked.link), ("node", asked.node)):
        if promised:
            checked.append(_outcome(plan, kind, f"Each {kind} alone", promised=True))
        else:
            unchecked.append(f"any {kind}" + " outside the risks" * bool(network.risks))
    if network.risks:
        subject = f"{plural(len(network.risks), 'listed risk')}, one at a time"
        checked.append(_outcome(plan, "risk", subject, promised=asked.risks))
    else:
        unchecked.append("things that fail together (no risks were listed)")
    unchecked += [f"{plural(late, 'case')} for which the time ran out"] * bool(late)
    return checked, [*unchecked, "any mix of these"]


def _outcome(plan: Plan, kind: str, subject: str, *, promised: bool) -> str:
    """A verdict lists only its worst cases, so a count from a full list is a least one."""

    def told(cases: list[str], full: bool, one: str, many: str) -> list[str]:
        count = len(set(cases))
        return [f"{'at least ' * full}{count} {one if count == 1 else many}"] * bool(count)

    verdict = plan.verdict
    entries = (*verdict["broken"], *verdict["warnings"])
    harmful = [failure_of(entry) for entry in entries if entry["case"].startswith(kind)]
    cutting = [case for case in verdict["excused"] if case.startswith(kind)]
    found = told(harmful, len(harmful) >= MOST_LISTED, "breaks a rule", "break a rule")
    more = verdict["counts"]["excused"] > len(verdict["excused"])
    found += told(cutting, more, "cuts switches off", "cut switches off")
    demand = "required" if promised else "not required"
    return f"{subject} ({demand}): {'; '.join(found) or 'none breaks a rule'}."


def _traffic(context: Context) -> str:
    names = list(context.scenario_rates)
    totals = sorted(float(each.rates.sum()) for each in context.scenarios)
    span = " to ".join(dict.fromkeys(map(show, (totals[0], totals[-1]))))
    where = f"the scenario {names[0]}" if len(names) == 1 else f"{len(names):,} scenarios"
    return f"{span} requests a second" + f" in {where}" * bool(names)


def assumptions(context: Context) -> Fact:
    network, settings = context.network, context.settings
    source = "as the matrix gives them" if network.matrix else "along the fastest path"
    found = [f"Latencies are one way, in {network.unit}, {source}."]
    if context.has_queue:
        scale = f" (the given rates times {show(settings.scale, digits=EXACT)})"
        found.append(f"The switches send {_traffic(context)}{scale * (settings.scale != 1)}.")
    else:
        found.append("No controller's load is held against a capacity.")
    if context.has_queue and network.unit == "ms":
        path = "the round trip" if queue.trips(settings) == 2 else "one way"
        share = settings.percentile
        wait = f"wait that {show(share, digits=EXACT)}% of requests keep" if share else "mean wait"
        found.append(f"A response time is {path} and the {wait} in an M/M/1 queue.")
    if settings.consensus:
        commits = plural(settings.commits, "commit")
        found.append(f"The controllers are one Raft cluster. A request also waits for {commits}.")
    else:
        found.append("Each controller answers by itself, with no consensus.")
    if settings.homes is not None:
        found.append(f"A switch uses no controller but its {plural(settings.homes, 'home')}.")
    change = "to elect a leader" if settings.consensus else "to change over"
    found.append(f"The time to notice a failure and {change} is not counted.")
    if network.repairs:
        found.append(f"The input needed {plural(len(network.repairs), 'repair')}, listed below.")
    if network.excluded:
        found.append(f"Not connected, and so not planned: {plural(len(network.excluded), 'node')}.")
    return Fact("Assumptions", [" ".join(found)])
