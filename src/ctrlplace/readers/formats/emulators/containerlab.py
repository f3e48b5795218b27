"""containerlab's topology files, and the `topology-data.json` of a deployed lab."""

import re
from collections import Counter
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, entries, need, part
from ctrlplace.readers.tables.records import listing, text_of
from ctrlplace.runtime.notices import notice

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_FORWARDS = re.compile("frr|quagga|bird|bgp|vyos|router|switch|ovs|bmv2|stratum|sonic|openwrt")


def read_containerlab(document: Any, where: str) -> Draft:
    """The draft of a lab. A link has a latency only where its `vars` or `labels` give one."""
    lab = part(document, "topology") or part(document)
    found = Topology(where)
    nodes = {text_of(name): part(node) for name, node in part(lab, "nodes").items()}
    for name in nodes:
        found.node(name)
    for link, at in entries(lab.get("links"), "link", where):
        if "endpoint" in link or list(part(link, "endpoints")) == ["a"]:  # it leaves the lab
            continue
        source, target = _ends(link.get("endpoints", link), at)
        if all(end in nodes or end not in _OUTSIDE for end in (source, target)):
            notes = part(link, "labels") | part(link, "vars")
            fields = {
                key: value for key, value in notes.items() if not isinstance(value, list | dict)
            }
            found.link(source, target, fields, two_way=True)
    _mark_hosts(found, lab, nodes)
    commands = (node.get("exec") for node in nodes.values())
    if any("netem" in str(command) for command in commands):
        notice("The delays that netem commands set are not read. Give a link `vars: {delay: 4ms}`.")
    return found.draft(part(document).get("name"))


def read_containerlab_yaml(text: str, where: str) -> Draft:
    """The same for a `.clab.yml`."""
    from ctrlplace.readers.tables.yaml_text import parse_yaml

    return read_containerlab(parse_yaml(text, where), where)


def _ends(ends: Any, at: str) -> list[str]:
    if isinstance(ends, dict):
        ends = [ends[side] for side in "az" if side in ends]
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f'{at}: a link needs two ends. Write endpoints: ["a:eth1", "b:eth1"].')
    return [e.partition(":")[0] if isinstance(e, str) else need(part(e), "node", at) for e in ends]


def _mark_hosts(found: Topology, lab: Fields, nodes: dict[str, Fields]) -> None:
    """The kind `linux` serves for clients and for software routers alike."""

    def setting(node: Fields, key: str, *more: Fields) -> str:
        levels = (node, part(lab, "groups", str(node.get("group"))), *more, part(lab, "defaults"))
        return next((str(level[key]) for level in levels if level.get(key)), "")

    plain = [
        name
        for name, node in nodes.items()
        if setting(node, "kind") == "linux"
        and not _FORWARDS.search(setting(node, "image", part(lab, "kinds", "linux")).lower())
    ]
    degree = Counter(found.sources + found.targets)
    hosts = [name for name in plain if degree[name] == 1]
    if hosts and len(plain) < len(nodes):
        for name in hosts:
            found.nodes[name].update(switch="no", candidate="no")
        notice(
            f"Took the Linux containers with one link ({listing(hosts)}) for hosts: they are "
            "neither switches nor sites, unless --nodes says so."
        )
