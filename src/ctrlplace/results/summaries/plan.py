"""A plan in words and tables."""

from collections.abc import Callable
from typing import Any

from ctrlplace.results.own import describe
from ctrlplace.results.plan import Alternative, Plan
from ctrlplace.results.summaries.downtime import downtime_lines, downtime_tables
from ctrlplace.results.summaries.risk import risk_tables
from ctrlplace.results.summaries.scenarios import scenario_tables
from ctrlplace.results.summaries.summary import Summary, Table
from ctrlplace.results.summaries.today import today_line, today_tables
from ctrlplace.results.summaries.verdict import promise_lines, status, verdict
from ctrlplace.results.summaries.words import (
    name_nodes,
    overloaded,
    show_apart,
    show_metric,
    show_used,
    stop_notes,
)
from ctrlplace.units import EXACT, plural, show

# How the notes begin that belong under the verdict, and those that it has said already.
_LEADING = ("This plan minimises", "All rates can grow", "The failure of", "Only while")
_SAID = ("Overloaded: ", "Any one controller may fail", "The worst controller to lose")
_DOWN = ("node", "risk")


def title(plan: Plan) -> str:
    return (
        f"{plan.network.name}: {plural(len(plan.controllers), 'controller')} for "
        f"{plural(len(plan.assignment), 'switch')}"
    )


def summarise(plan: Plan) -> Summary:
    leading = [note for note in plan.notes if note.startswith(_LEADING)]
    today = None if "failure" in plan.details else plan.today  # it was scored with nothing down
    return Summary(
        title(plan),
        [
            status(plan),
            *stop_notes(plan.stopped),
            *promise_lines(plan),
            *([today_line(plan, today)] if today else []),
            *downtime_lines(plan),
            *leading,
        ],
        [
            *([controllers_table(plan)] if plan.domains else []),
            *(today_tables(plan, today) if today else []),
            *scenario_tables(plan),
            *risk_tables(plan),
            *downtime_tables(plan),
            *([alternatives_table(plan)] if plan.alternatives else []),
            _metrics(plan),
            members_table(plan),
        ],
        [*(n for n in plan.notes if not n.startswith(_LEADING + _SAID)), *ranking_notes(plan)],
        verdict(plan),
    )


def _metrics(plan: Plan) -> Table:
    rows = [
        (name, show_metric(name, value, plan.network), describe(name, plan).summary)
        for name, value in plan.metrics.items()
    ]
    return Table(("Metric", "Value", "Meaning"), rows, numeric=[1], key="metrics")


def members_table(plan: Plan) -> Table:
    members: dict[str, list[str]] = {controller: [] for controller in plan.controllers}
    down = plan.details.get("failure") or {}
    unserved = {*down.get("stranded", ()), *(down["nodes"] if down.get("kind") in _DOWN else ())}
    for switch, controller in plan.assignment.items():
        if switch not in unserved:
            members[controller].append(switch)
    columns = {"Its switches": members}
    if not down and "sessions" in next(iter(plan.domains.values()), ()):
        guests = columns["A further home of"] = {node: list[str]() for node in members}
        for switch, homes in plan.homes.items():
            for controller in homes[1:]:
                guests[controller].append(switch)
    rows = [
        [
            name_nodes(plan.network, ids) or "none"
            for ids in ([c], *(of[c] for of in columns.values()))
        ]
        for c in members
    ]
    return Table(("Controller", *columns), rows, key="members")


def alternatives_table(plan: Plan) -> Table:
    assert plan.objective is not None
    network, name = plan.network, plan.objective.name
    mean = "avg-response" if "avg-response" in plan.metrics else "avg-latency"
    ranked: list[Plan | Alternative] = [plan, *plan.alternatives]
    values = {name: [plan.objective.value, *(each.value for each in plan.alternatives)]}
    for key in (mean, "price"):
        if key != name and key in plan.metrics:
            values[key] = [each.metrics.get(key) for each in ranked]
    columns = [
        ["Plan", *map(str, range(2, len(ranked) + 1))],
        [name_nodes(network, each.controllers, servers=each.servers) for each in ranked],
        *(show_apart(key, column, network) for key, column in values.items()),
    ]
    proof = "proven" if plan.alternatives_proven else "not proven to be the next best"
    return Table(
        ("Rank", "Sites", *values),
        list(zip(*columns, strict=True)),
        f"The plan and its alternatives ({proof})",
        range(2, len(columns)),
        key="alternatives",
    )


def ranking_notes(plan: Plan) -> list[str]:
    asked, found = plan.question.get("alternatives"), len(plan.alternatives)
    if not isinstance(asked, int) or found >= asked:
        return []
    verb = "keeps the rules" if plan.alternatives_proven else "was found"
    return [f"No {'further' if found else 'other'} set of sites {verb}."]


def controllers_table(plan: Plan) -> Table:
    """The overloaded come first."""
    network, full = plan.network, overloaded(plan.domains)

    def latency(value: float | None) -> str:
        return "-" if value is None else show(value, network.unit)

    formats: dict[str, tuple[str, Callable[[Any], str]]] = {
        "server": ("Server", str),
        "price": ("Price", lambda price: show(price, network.currency, EXACT)),
        "switches": ("Switches", show),
        "sessions": ("Sessions", show),
        "avg-latency": ("Mean latency", latency),
        "max-latency": ("Worst latency", latency),
        "load": ("Load/s", show),
        "utilisation": ("Used", show_used),
        "max-response": ("Worst response", latency),
        "backup": ("Nearest other", lambda node: name_nodes(network, [node])),
    }
    keys = [key for key in formats if all(key in domain for domain in plan.domains.values())]
    if "utilisation" in keys:  # the queue's columns take the place of this one
        keys = [key for key in keys if key != "avg-latency"]
    if {"price", "sessions"} & set(keys):  # and so do these
        keys = [key for key in keys if key != "backup"]

    def cell(node: str, key: str) -> str:
        if node in full and key == "max-response":
            return "overloaded"
        return formats[key][1](plan.domains[node][key])

    def name(node: str) -> str:
        return name_nodes(network, [node]) + " (leader)" * (node == plan.leader)

    rows = [[name(node), *(cell(node, key) for key in keys)] for node in {**full, **plan.domains}]
    return Table(
        ["Controller", *(formats[key][0] for key in keys)],
        rows,
        numeric=[column for column, key in enumerate(keys, 1) if key not in ("server", "backup")],
        alarms=range(len(full)),
        key="controllers",
    )
