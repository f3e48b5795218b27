"""Shell scripts that apply a plan to Open vSwitch and to ONOS."""

from collections.abc import Mapping, Sequence
from typing import Any

from ctrlplace.output.exports.inventory import Inventory
from ctrlplace.output.exports.scripts import render
from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.today import step_words


def _moves(plan: Plan) -> list[tuple[str, str]]:
    """Each switch with its next master, in order. From today, only those that move."""
    if plan.today is None:
        return list(plan.assignment.items())
    return [(step["switch"], step["to"]) for step in plan.today.steps if step["action"] == "move"]


def _bridge_settings(plan: Plan) -> list[tuple[str, Sequence[str]]]:
    """The moves, and then the switches that keep their controller and change their backup."""
    moves, today = _moves(plan), plan.today
    if today is not None:
        moves += [
            (switch, own)
            for switch, own in plan.assignment.items()
            if today.assignment[switch] == own
            and today.backup.get(switch) != plan.backup.get(switch)
        ]
    return [(v, list(dict.fromkeys([own, plan.backup.get(v, own)]))) for v, own in moves]


def _change(plan: Plan) -> dict[str, Any]:
    """What is to be done by hand before a script that starts from today, and after it."""
    if plan.today is None:
        return {"by_hand": [], "ordered": False}
    steps = plan.today.steps
    moving = [number for number, step in enumerate(steps) if step["action"] == "move"]
    closing = [number for number, step in enumerate(steps) if step["action"] == "close"]
    first = min([*moving, *closing, len(steps)])
    lines = ["It starts from what runs today, and touches only the switches that change."]
    lines += ["WARNING: on the way, a controller is overloaded."] * (not plan.today.safe)
    for when, part in (("Before it", steps[:first]), ("After it", steps[first + len(moving) :])):
        lines += (f"{when}: {words}" for words in step_words(plan.network, part))
    return {"by_hand": lines, "ordered": bool(moving)}


def ovs_script(
    plan: Plan, inventory: Inventory, serving: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Point each bridge at its controller and its backup, or at those that `serving` gives it."""
    settings = list(serving.items()) if serving else _bridge_settings(plan)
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
    return render("ovs.sh.jinja", plan, settings=settings, **values, **_change(plan))


def onos_script(plan: Plan, inventory: Inventory) -> str:
    """Make each switch's controller its master, through ONOS's `MastershipWebResource`."""
    moves = _moves(plan)
    masters = list(dict.fromkeys(master for _, master in moves))
    named = inventory.given("onos")
    address = inventory.need("address", (node for node in masters if node not in named))
    instance = {c: named.get(c) or address[c].host.strip("[]") for c in masters}
    dpid = inventory.need("dpid", dict(moves))
    inventory.distinct(
        "ONOS node id", instance, "Give each its own address, or its id in a column called onos."
    )
    inventory.distinct("dpid", {node: dpid[node] for node, _ in moves}, "Give each its own.")
    return render("onos.sh.jinja", plan, moves=moves, dpid=dpid, instance=instance, **_change(plan))
