"""A Mininet script that emulates a plan."""

import re

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import first_nearest
from ctrlplace.network.paths import distances
from ctrlplace.output.exports.inventory import Inventory
from ctrlplace.output.exports.scripts import render
from ctrlplace.results.plan import Plan
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_LONGEST_INTERFACE = 15
"""Linux's limit. Mininet calls a switch's ports NAME-eth1, NAME-eth2 and so on."""


def mininet_script(plan: Plan, inventory: Inventory) -> str:
    network = plan.network
    network.need_links("a Mininet script")
    address, dpid = inventory.with_defaults("address"), inventory.with_defaults("dpid")
    bridge = _bridges(plan, inventory)
    inventory.distinct("address", address, "Give each controller its own.")
    inventory.distinct("dpid", dpid, "Give every node its own, or leave the column out.")
    if any(":" in each.host for each in address.values()):
        raise InputError(f"{inventory.where}: Mininet takes no IPv6 address for a controller.")
    timed = network.unit == "ms"
    if not timed:
        notice(f"The network is measured in {network.unit}, so the script's links have no delay.")
    if carriers := len(network) - len(network.switches):
        notice(
            f"{plural(carriers, 'node')} of the plan only carry paths. To forward in Mininet, "
            "each is a switch without a host, on its nearest controller."
        )
    latency = distances(network, np.array([network.index[node] for node in plan.controllers]))
    nearest, row = first_nearest(latency), {c: i for i, c in enumerate(plan.controllers)}
    switches = {}
    for number, node in enumerate(network.ids):
        own = plan.assignment.get(node, plan.controllers[nearest[number]])
        switches[bridge[node]] = {
            "site": network.label(number),
            "dpid": dpid[node],
            "host": f"h{number + 1}" if node in plan.assignment else None,
            "controllers": [
                (f"c{row[c] + 1}", round(float(latency[row[c], number]), 6) if timed else 0.0)
                for c in (own, plan.backup.get(node))
                if c is not None
            ],
        }
    links = [
        (bridge[network.ids[u]], bridge[network.ids[v]], round(delay, 6) if timed else None)
        for (u, v), delay in zip(network.links.tolist(), network.latency.tolist(), strict=True)
    ]
    controllers = {f"c{row[node] + 1}": (node, tuple(address[node])) for node in plan.controllers}
    return render("mininet.py.jinja", plan, controllers=controllers, switches=switches, links=links)


def _bridges(plan: Plan, inventory: Inventory) -> dict[str, str]:
    """The inventory's names, unless they cannot all be used on one machine."""
    network, names = plan.network, inventory.with_defaults("bridge")
    ports = 1 + np.bincount(network.links.ravel(), minlength=len(network))
    usable = len(set(names.values())) == len(names) and all(
        len(f"{name}-eth{count}") <= _LONGEST_INTERFACE and not re.fullmatch(r"[hc]\d+|lo", name)
        for name, count in zip(names.values(), ports, strict=True)
    )
    if usable:
        return names
    notice(
        "The inventory's bridge names repeat, are too long for Mininet's interfaces, or are those "
        "of its hosts or controllers. The script uses s1, s2 and so on."
    )
    return Inventory(plan).with_defaults("bridge")
