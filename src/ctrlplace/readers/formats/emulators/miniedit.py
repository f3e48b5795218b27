"""The `.mn` files of MiniEdit, Mininet's editor."""

import re
from typing import Any

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.emulators.delays import mininet_draft
from ctrlplace.readers.formats.topology import (
    Fields,
    Topology,
    entries,
    need,
    part,
    tell_hosts,
)
from ctrlplace.readers.tables.records import listing
from ctrlplace.runtime.notices import notice


def read_miniedit(document: Any, where: str) -> Draft:
    """The draft of the switches and their links. `x` and `y` belong to the drawing."""
    found = Topology(where)
    legacy = []
    for switch, at in entries(part(document).get("switches"), "switch", where):
        name, options = _name(switch, "s", at), part(switch, "opts")
        fields = found.declare(name, at)
        if options.get("switchType") in ("legacyRouter", "legacySwitch"):
            legacy.append(name)
        elif options.get("dpid"):
            fields["dpid"] = str(options["dpid"])
        elif number := re.search("[0-9]{1,19}", name):  # Mininet's own default
            fields["dpid"] = int(number[0])
    if 0 < len(legacy) < len(found.nodes):
        notice(
            f"Legacy routers and switches ({listing(legacy)}) carry paths, but need no controller."
        )
        for name in legacy:
            found.nodes[name]["switch"] = "no"
    hosts = {
        _name(host, "h", at): None
        for host, at in entries(part(document).get("hosts"), "host", where)
    }
    for link, at in entries(part(document).get("links"), "link", where):
        source, target, options = need(link, "src", at), need(link, "dest", at), part(link, "opts")
        if source not in hosts and target not in hosts:
            fields = {"delay": options["delay"]} if "delay" in options else {}
            found.link(source, target, fields, two_way=True)
    tell_hosts(hosts)
    return mininet_draft(found)


def _name(node: Fields, letter: str, at: str) -> str:
    options = part(node, "opts")
    if "hostname" in options or "number" not in node:
        return need(options, "hostname", at)
    return letter + need(node, "number", at)
