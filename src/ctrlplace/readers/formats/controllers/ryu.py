"""The links of Ryu and OS-Ken, from `/v1.0/topology/links`."""

from typing import Any

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, entries, need, part


def read_ryu(document: Any, where: str) -> Draft:
    """The draft of a list of links, bare or under `links`, perhaps with `switches` beside it."""
    found = Topology(where)

    def switch(item: Fields, at: str) -> str:
        node = need(item, "dpid", at)
        found.node(node)["dpid"] = item["dpid"]
        return node

    for item, at in entries(part(document).get("switches"), "switch", where):
        switch(item, at)
    links = document["links"] if isinstance(document, dict) else document
    for link, at in entries(links, "link", where):
        source, target = (switch(part(link, end), at) for end in ("src", "dst"))
        added = {key: value for key, value in link.items() if key not in ("src", "dst")}
        found.link(source, target, added, two_way=False)
    return found.draft()
