"""A simulation in words and tables."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ctrlplace.results.simulation import Simulation
from ctrlplace.results.summaries.summary import Summary, Table, Tone, Verdict
from ctrlplace.results.summaries.verdict import cut_off
from ctrlplace.results.summaries.words import (
    listing,
    name_nodes,
    name_overloaded,
    overloaded,
    show_used,
    stop_notes,
)
from ctrlplace.units import EXACT, digits_apart, plural, show

_VERDICTS = {"kept": "kept", "broken": "BROKEN", "undecided": "too close to tell"}


def summarise(result: Simulation) -> Summary:
    network = result.plan.network
    title = f"{network.name}: {plural(len(result.plan.controllers), 'controller')} simulated"
    if failed := _failed(result):
        title += f", with {failed}"
    tables = [_controllers(result), _unanswered(result), _times(result)] if result.switches else []
    replay = _packet_lines(result)
    return Summary(
        title,
        [*_queue_lines(result), *replay[not result.switches :], *stop_notes(result.stopped)],
        [table for table in tables if table.rows],
        [note for note in result.notes if not note.startswith("Overloaded, ")],
        _verdict(result, "".join(replay[:1])),
    )


def unanswered(result: Simulation) -> list[str]:
    """The switches of overloaded controllers."""
    full = overloaded(result.controllers)
    return [switch for switch, row in result.switches.items() if row["controller"] in full]


def _failed(result: Simulation) -> str:
    if (failure := result.failure) and (failure["kind"] != "controller" or failure["nodes"][1:]):
        return f"{failure['words']} down"
    node = result.question.get("fail")
    return "" if node is None else f"{name_nodes(result.plan.network, [node])} failed"


def _verdict(result: Simulation, replayed: str) -> Verdict:
    network, question = result.plan.network, result.question
    trials = list(filter(None, [_failed(result)]))
    if question.get("scale", 1) != 1:
        trials.append(f"rates times {show(question['scale'], digits=EXACT)}")
    tried = f" with {listing(trials)}" if trials else ""
    promises = "; ".join(map(_promise, result.promises))
    if stranded := (result.failure or {}).get("stranded"):
        promises = "; ".join(filter(None, [cut_off(network, stranded), promises]))
    if full := overloaded(result.controllers):
        return Verdict(
            f"Overloaded: {name_overloaded(network, full)} cannot keep up{tried and ','}{tried}, "
            f"so the wait grows without end for {len(unanswered(result)):,} of "
            f"{plural(len(result.switches), 'switch')}{promises and f'; {promises}'}.",
            "bad",
        )
    if stranded:
        return Verdict(f"W{tried[2:]}, {promises}.", "bad")
    if not result.switches:
        return Verdict(replayed or "Nothing ran.")
    if promises:
        said = {promise["verdict"] for promise in result.promises}
        tone: Tone = "bad" if "broken" in said else "warning" if "undecided" in said else "good"
        return Verdict(f"T{promises[1:]}{tried}.", tone)
    means = [row["mean"]["simulated"] for row in result.switches.values() if "mean" in row]
    if not means or None in means:
        return Verdict(
            f"No controller is overloaded{tried}, but not all were simulated.", "warning"
        )
    return Verdict(
        f"No controller is overloaded{tried}: the slowest switch waits {show(max(means), 'ms')} "
        "on average."
    )


def _promise(promise: Mapping[str, Any]) -> str:
    each, statistic = promise["guarantee"] == "each", promise["statistic"]
    what = f"each switch's {statistic}" if each else f"the average over switches of the {statistic}"
    value, limit = promise["simulated"], promise["limit"]
    digits = digits_apart((value, limit))
    measured = "" if value is None else f" ({'worst ' * each}{show(value, 'ms', digits)})"
    return (
        f"the promise, {what} within {show(limit, 'ms', EXACT)}, is "
        f"{_VERDICTS[promise['verdict']]}{measured}"
    )


def _queue_lines(result: Simulation) -> list[str]:
    if not result.switches:
        return []
    question, rows = result.question, result.switches.values()
    line = f"{sum(row['requests'] for row in rows):,} requests, {question.get('service')} service"
    if "variation" in question:
        line += f" (variation {show(question['variation'], digits=EXACT)})"
    estimates = [row[name] for row in rows for name in result.overall]
    known = [each for each in estimates if None not in each.values()]
    inside = sum(each["low"] <= each["model"] <= each["high"] for each in known)
    where = "Where no controller is overloaded, the" if unanswered(result) else "The"
    share = f"{inside:,} of {plural(len(known), 'figure')}"
    agreement = f"{where} M/M/1 model lies within the 95% interval for {share}."
    return [f"{line}.", *([agreement] if known else [])]


def _packet_lines(result: Simulation) -> list[str]:
    if (replay := result.packets) is None:
        return []
    unit = result.plan.network.unit
    formula = "" if replay["model"] is None else f", {show(replay['model'], unit)} by the formula"
    return [
        f"A flow's first packet arrives in {show(replay['simulated'], unit)} replayed{formula} "
        "(flow-setup).",
        f"The first packets of {plural(replay['flows'], 'flow')} caused "
        f"{plural(replay['requests'], 'request')}.",
    ]


def _controllers(result: Simulation) -> Table:
    full = overloaded(result.controllers)
    served = Counter(row["controller"] for row in result.switches.values())
    rows = [
        (
            name_nodes(result.plan.network, [node]),
            show(served[node]),
            show(result.controllers[node]["load"]),
            show_used(result.controllers[node]["utilisation"]),
            "overloaded" if node in full else "keeps up",
        )
        for node in {**full, **result.controllers}
    ]
    header = ("Controller", "Switches", "Load/s", "Used", "State")
    return Table(header, rows, numeric=(1, 2, 3), alarms=range(len(full)), key="load")


def _unanswered(result: Simulation) -> Table:
    network, waiting = result.plan.network, unanswered(result)
    rows = [
        (
            f"{name_nodes(network, [node])} is overloaded",
            name_nodes(network, [s for s in waiting if result.switches[s]["controller"] == node]),
        )
        for node in overloaded(result.controllers)
    ]
    if stranded := (result.failure or {}).get("stranded"):
        rows.append(("cut off", name_nodes(network, stranded)))
    title = "Switches that get no answer in time"
    return Table(("Cause", "Switches"), rows, title, key="unanswered", brief=True)


def _times(result: Simulation) -> Table:
    """A switch with no time, such as one of an overloaded controller, has no row."""
    network, names, switches = result.plan.network, list(result.overall), result.switches

    def cells(row: Mapping[str, Any]) -> list[str]:
        return [cell for name in names for cell in _cells(row[name])]

    timed = [switch for switch, row in switches.items() if row[names[0]]["simulated"] is not None]
    timed.sort(key=lambda switch: -switches[switch][names[0]]["simulated"])
    rows = [[name_nodes(network, [s]), *cells(switches[s])] for s in timed]
    title = "Simulated response times in ms, slowest first"
    if len(timed) == len(switches):
        rows.insert(0, ["Mean of all", *cells(result.overall)])
    elif unanswered(result):
        title += ", where no controller is overloaded"
    header = ["Switch", *(cell for name in names for cell in (name, f"{name} model"))]
    return Table(header, rows, title, range(1, len(header)), brief=True)


def _cells(estimate: Mapping[str, float | None]) -> tuple[str, str]:
    """The interval is rounded up, to the last digit of the value."""
    model, value, high = estimate["model"], estimate["simulated"], estimate["high"]
    if value is None or high is None:
        return show(value) if value is not None else "-", show(model)
    decimals = len(show(value).partition(".")[2])
    width = math.ceil((high - value) * 10**decimals) / 10**decimals
    return f"{show(value)}±{width:,.{decimals}f}", show(model)
