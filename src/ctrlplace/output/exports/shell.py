"""Shell scripts that apply a plan to Open vSwitch and to ONOS."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ctrlplace.output.exports.inventory import Inventory
from ctrlplace.output.exports.scripts import render
from ctrlplace.output.exports.serving import controllers_of
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.today import step_words, warning_of
from ctrlplace.results.today import Today

Steps: TypeAlias = list[Mapping[str, Any]]
Settings: TypeAlias = list[tuple[str, Sequence[str]]]
"""Switches in order, each with its controllers, of which the first is its master."""


def _parts(today: Today) -> tuple[list[Steps], list[Steps]]:
    """The runs of steps that a script takes, and those by hand before, between and after them."""
    scripted: list[Steps] = []
    by_hand: list[Steps] = [[]]
    for of_switches, run in itertools.groupby(today.steps, lambda step: "switch" in step):
        if of_switches:
            scripted.append(list(run))
            by_hand.append([])
        else:
            by_hand[-1] = list(run)
    if scripted:
        return scripted, by_hand
    first = next((n for n, s in enumerate(today.steps) if s["action"] == "close"), len(today.steps))
    return [[]], [by_hand[0][:first], by_hand[0][first:]]


def _settings(plan: Plan) -> list[Settings]:
    """For each part of the script. From today, only the switches that change."""
    final, today = controllers_of(plan), plan.today
    if today is None:
        return [list(final.items())]
    parts = _parts(today)[0]
    if today.homes:
        return [[(step["switch"], step["homes"]) for step in part] for part in parts]
    old = {v: [own, today.backup.get(v, own)] for v, own in today.assignment.items()}
    now, found = {v: list(dict.fromkeys(homes)) for v, homes in old.items()}, []
    for part in parts:
        settings: Settings = []
        moves = [(step["switch"], step["to"]) for step in part]
        for switch, master in [*moves, *((switch, None) for switch in final)]:
            # While members come and go, a switch keeps the old ones to fall back to.
            wanted = [
                master or now[switch][0],
                *final[switch],
                *old[switch] * (part is not parts[-1]),
            ]
            if (wanted := list(dict.fromkeys(wanted))) != now[switch]:
                settings.append((switch, wanted))
                now[switch] = wanted
        found.append(settings)
    return found


def _change(plan: Plan) -> dict[str, Any]:
    """What is to be done by hand around a script that starts from today."""
    if plan.today is None:
        return {"by_hand": [], "ordered": False}
    parts, by_hand = _parts(plan.today)
    lines = ["It starts from what runs today, and touches only the switches that change."]
    lines += [f"WARNING: {warning}."] if (warning := warning_of(plan, plan.today)) else []
    names = [f"part {n + 1}" for n in range(len(parts))] if len(parts) > 1 else ["it"]
    lines += [f"Run its {len(parts)} parts in turn: give it the number of one."] * (len(parts) > 1)
    whens = [*(f"Before {name}" for name in names), f"After {names[-1]}"]
    for when, steps in zip(whens, by_hand, strict=True):
        lines += (f"{when}: {words}" for words in step_words(plan.network, steps))
    return {"by_hand": lines, "ordered": bool(parts[0])}


def ovs_script(
    plan: Plan, inventory: Inventory, serving: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Point each bridge at all that the plan counts on for it, or at those in `serving`."""
    parts = [list(serving.items())] if serving else _settings(plan)
    settings = [setting for part in parts for setting in part]
    serving = dict(settings)
    controllers = list(dict.fromkeys(controller for _, own in settings for controller in own))
    address = inventory.need("address", controllers)
    bridge, ovsdb = inventory.need("bridge", serving), inventory.given("ovsdb")
    inventory.distinct("address", {c: address[c] for c in controllers}, "Give each its own.")
    inventory.distinct(
        "bridge",
        {switch: (ovsdb.get(switch), bridge[switch]) for switch in serving},
        "If they are on different machines, name each one's database in a column called ovsdb.",
    )
    remote = {ovsdb.get(switch, "").partition(":")[0] for switch in serving} & {"tcp", "ssl"}
    values = {"address": address, "bridge": bridge, "ovsdb": ovsdb, "remote": remote}
    return render("ovs.sh.jinja", plan, parts=parts, **values, **_change(plan))


def onos_script(plan: Plan, inventory: Inventory) -> str:
    """Make each switch's controller its master, through ONOS's `MastershipWebResource`.

    Where the plan promises to outlast a failure or names homes, it also checks the standbys.
    """
    parts = [list(plan.assignment.items())]
    if plan.today is not None:
        steps = _parts(plan.today)[0]
        parts = [[(s["switch"], s["to"]) for s in part if s["action"] == "move"] for part in steps]
    moves, serving = [move for part in parts for move in part], controllers_of(plan)
    promised = any(map(plan.question.get, ("survive", "homes", "consensus")))
    checked = {v: own[1:] for v, own in _settings(plan)[-1] if promised and own[1:]}
    if len(parts) > 1:
        checked = {v: own[1:] for v, own in serving.items() if own[1:]}
    nodes = list(dict.fromkeys([*(c for _, c in moves), *itertools.chain(*checked.values())]))
    switches, named = [*dict(moves), *checked], inventory.given("onos")
    address = inventory.need("address", (node for node in nodes if node not in named))
    instance = {c: named.get(c) or address[c].host.strip("[]") for c in nodes}
    dpid = inventory.need("dpid", dict.fromkeys(switches))
    inventory.distinct(
        "ONOS node id", instance, "Give each its own address, or its id in a column called onos."
    )
    inventory.distinct("dpid", {node: dpid[node] for node in switches}, "Give each its own.")
    values = {"dpid": dpid, "instance": instance, "standbys": checked}
    return render("onos.sh.jinja", plan, parts=parts, **values, **_change(plan))
