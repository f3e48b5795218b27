"""OpenDaylight's `network-topology` as RESTCONF gives it, in JSON or XML, and RFC 8345's form."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, entries, need, part, tell_hosts
from ctrlplace.readers.tables.headings import measure
from ctrlplace.readers.tables.markup import elements, text_in
from ctrlplace.readers.tables.records import listing
from ctrlplace.runtime.notices import notice

_WRAPPERS = ("data", "network-topology", "networks", "topology", "network")
_LISTS = ("node", "link")


def read_opendaylight(document: Any, where: str) -> Draft:
    """The draft of the topology that has links, or of `flow:1` among several."""
    topology = _chosen([found for found in _topologies(document) if found.get("link")], where)
    found = Topology(where)
    hosts: dict[str, None] = {}

    def is_switch(node: str) -> bool:
        if node.startswith("host:"):
            hosts[node] = None
        elif node not in found.nodes:
            decimal = re.fullmatch("openflow:([0-9]{1,20})", node)
            found.node(node).update({"dpid": int(decimal[1])} if decimal else {})
        return node not in hosts

    for node, at in entries(topology.get("node"), "node", where):
        is_switch(need(node, "node-id", at))
    for link, at in entries(topology["link"], "link", where):
        source = need(part(link, "source"), "source-node", at)
        target = need(part(link, "destination"), "dest-node", at)
        if all([is_switch(source), is_switch(target)]):
            found.link(source, target, _fields(link), two_way=False)
    tell_hosts(hosts)
    draft = found.draft()
    if any("te" in _bare(link) for link in topology["link"]):
        draft.usual_unit = "us", "Read te-delay-metric as µs. For another unit, give --unit."
    return draft


def _fields(link: Fields) -> Fields:
    """The delay and status of RFC 8795, and whatever else names a latency or length."""
    bare = _bare(link)
    fields = {key: bare[key] for key in bare if measure(key) or key.endswith("status")}
    if te := part(bare, "te"):
        said = te | part(te, "te-link-attributes")
        fields |= {key: said.get(key) for key in ("oper-status", "admin-status")}
        fields |= {"delay": said["te-delay-metric"]} if "te-delay-metric" in said else {}
    return fields


def _bare(item: Any) -> Fields:
    """From RFC 8040 on, a key can begin with its module."""
    return {key.rpartition(":")[2]: value for key, value in part(item).items()}


def read_opendaylight_xml(text: str, where: str) -> Draft:
    """The same for XML."""
    found = [_as_json(item) for item, _ in elements(text, where, "topology", "network")]
    return read_opendaylight(found, where)


def _as_json(item: Element) -> Any:
    fields = {inner.tag: _as_json(inner) for inner in item if inner.tag not in _LISTS}
    lists = {tag: list(map(_as_json, item.findall(tag))) for tag in _LISTS} if len(item) else {}
    return fields | {tag: items for tag, items in lists.items() if items} or text_in(item)


def _topologies(item: Any) -> list[Fields]:
    """The wrapping depends on the URL."""
    if isinstance(item, list):
        return [found for entry in item for found in _topologies(entry)]
    bare = _bare(item)
    inner = [bare[key] for key in _WRAPPERS if key in bare]
    return _topologies(inner) if inner and "link" not in bare else [bare]


def _chosen(linked: list[Fields], where: str) -> Fields:
    if not linked:
        raise InputError(
            f"{where}: this topology has no links. Save OpenDaylight's operational topology, once "
            "it has discovered them."
        )
    if len(linked) == 1:
        return linked[0]
    names = [found.get("topology-id", found.get("network-id")) for found in linked]
    if "flow:1" not in names:
        raise InputError(f"{where}: several topologies have links ({listing(names)}). Save one.")
    notice(f"Of the topologies {listing(names)}, read that of the OpenFlow switches, 'flow:1'.")
    return linked[names.index("flow:1")]
