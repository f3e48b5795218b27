"""Floodlight's links, from `/wm/topology/links/json`."""

from typing import Any

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, entries, need
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural


def read_floodlight(document: Any, where: str) -> Draft:
    """The draft of a list of links, bare or under `links`. Early versions have no latencies."""
    found = Topology(where)
    links = document["links"] if isinstance(document, dict) else document
    for link, at in entries(links, "link", where):
        ends = []
        for key in ("src-switch", "dst-switch"):
            ends.append(switch := need(link, key, at))
            found.node(switch)["dpid"] = link[key]
        fields = {"latency_ms": link["latency"]} if link.get("latency") else {}  # 0: not measured
        found.link(ends[0], ends[1], fields, two_way=link.get("direction") == "bidirectional")
    if 0 < (unmeasured := found.has("latency_ms").count(False)) < len(found.links):
        notice(f"Floodlight gives {plural(unmeasured, 'link')} the latency 0, for not measured.")
    return found.draft()
