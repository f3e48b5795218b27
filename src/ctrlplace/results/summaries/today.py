"""A plan beside what runs today, in words and tables."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from ctrlplace.network.model import Network
from ctrlplace.results.own import describe
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.summary import Table
from ctrlplace.results.summaries.verdict import targets
from ctrlplace.results.summaries.words import (
    listing,
    name_all,
    name_nodes,
    name_overloaded,
    overloaded,
    show_apart,
    show_used,
)
from ctrlplace.results.today import Today
from ctrlplace.units import plural, same

_OF_THE_CHANGE = ("changes", "reassigned")


def today_line(plan: Plan, today: Today) -> str:
    network = plan.network
    before, after = set(today.controllers), set(plan.controllers)
    opened = [node for node in plan.controllers if node not in before]
    closed = [node for node in today.controllers if node not in after]
    moved = sum(today.assignment.get(switch) != own for switch, own in plan.assignment.items())
    servers = sum(step["action"] == "server" for step in today.steps)
    leaders = [step["controller"] for step in today.steps if step["action"] == "lead"]
    rehomed = sum(
        homes[:1] == plan.homes[switch][:1] and homes != plan.homes[switch]
        for switch, homes in today.homes.items()
    )
    changes = [
        *[f"open {name_nodes(network, opened, 5)}"] * bool(opened),
        *[f"change {plural(servers, 'server')}"] * bool(servers),
        *[f"move {plural(moved, 'switch')}"] * bool(moved),
        *[f"give {plural(rehomed, 'switch')} other backups"] * bool(rehomed),
        *[f"make {name_nodes(network, leaders)} the leader"] * bool(leaders),
        *[f"close {name_nodes(network, closed, 5)}"] * bool(closed),
    ]
    line = f"From today: {'; '.join(changes) or 'nothing changes'}."
    if full := overloaded(today.domains):
        return f"{line} Overloaded today: {name_overloaded(network, full)}."
    missed = [
        target.name
        for target in targets(plan)
        if target.name in today.metrics and not target.kept_by(today.metrics[target.name])
    ]
    return f"{line} Today misses the limit on {listing(missed)}." if missed else line


def today_tables(plan: Plan, today: Today) -> list[Table]:
    steps = [(str(n), words) for n, words in enumerate(step_words(plan.network, today.steps), 1)]
    title = "The steps from today"
    if warning := warning_of(plan, today):
        title += f" (NOT SAFE: {warning})"
    elif any("utilisation" in domain for domain in plan.domains.values()):
        title += " (none overloads a controller)"
    way = Table(("Step", "Action"), steps, title, key="steps")
    return [_side_by_side(plan, today), *[way] * bool(steps)]


def warning_of(plan: Plan, today: Today) -> str:
    """Why the steps are not safe, if they are not."""
    most = today.broken.get("max-sessions")
    overloads = "capacity" in today.broken or not (today.safe or most)
    limit = plan.question.get("max_sessions")
    harms = ["is overloaded"] * overloads + (
        [f"has {most:,} sessions, over {limit}"] if most else []
    )
    return f"on the way, a controller {listing(harms)}" if harms else ""


def _side_by_side(plan: Plan, today: Today) -> Table:
    network = plan.network
    both: list[Today | Plan] = [today, plan]
    rows = [["sites", *(name_nodes(network, each.controllers, 8) for each in both), ""]]
    used = [[d.get("utilisation") for d in each.domains.values()] for each in both]
    if all(shares and None not in shares for shares in used):
        old, new = (max(share or 0.0 for share in shares) for shares in used)
        rows.append(["fullest controller", show_used(old), show_used(new), _trend(old, new)])
    for name, value in plan.metrics.items():
        if name in today.metrics and name not in _OF_THE_CHANGE:
            before = today.metrics[name]
            trend = ""
            if before is not None and value is not None:
                trend = _trend(*(describe(name, plan).sign * each for each in (before, value)))
            elif name.endswith("-response") and (before, value) != (None, None):
                trend = "worse" if value is None else "better"  # None is unbounded
            rows.append([name, *show_apart(name, (before, value), network), trend])
    alarms = [1] if overloaded(today.domains) or overloaded(plan.domains) else []
    return Table(("", "Today", "Plan", "Change"), rows, "Before and after", (), alarms, "today")


def _trend(before: float, after: float) -> str:
    return "same" if same(before, after) else "worse" if after > before else "better"


def step_words(network: Network, steps: Iterable[Mapping[str, Any]]) -> list[str]:
    """A sentence for each step, or for a run of switches that take the same one."""

    def label(node: str) -> str:
        return network.label(network.index[node])

    def of_switches(run: list[Mapping[str, Any]]) -> str:
        step, names = run[0], name_all([label(each["switch"]) for each in run], 3)
        homes = ", then ".join(map(label, step.get("homes", ())))
        if step["action"] == "homes":
            return f"Connect {names} to {homes}."
        way = f"from {label(step['from'])} to {label(step['to'])}"
        return f"Move {names} {way}{f', with the homes {homes}' * bool(homes)}."

    def of_controller(step: Mapping[str, Any]) -> str:
        site = label(step["controller"])
        if step["action"] == "lead":
            return f"Hand the leadership to {site}."
        if step["action"] == "server":
            return f"Change the server at {site} from {step['from']} to {step['to']}."
        server = f", on a server of the kind {step['server']}" if "server" in step else ""
        words = f"{step['action'].capitalize()} the controller at {site}{server}."
        if "heir" in step:
            words = f"If {site} leads, hand over to {label(step['heir'])}. {words}"
        if count := step.get("members"):
            what = "Wait until it has joined" if step["action"] == "open" else "It leaves"
            words += f" {what} the cluster: {plural(count, 'member')}, quorum {count // 2 + 1}."
        return words

    words: list[str] = []
    for alike, run in itertools.groupby(steps, lambda s: "switch" in s and {**s, "switch": None}):
        some = list(run)
        words += [of_switches(some)] if alike else map(of_controller, some)
    return words
