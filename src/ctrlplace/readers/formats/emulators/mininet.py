"""Networks for Mininet: the `.mn` files of its editor MiniEdit, and Mini-NDN's topologies."""

import re
from typing import Any

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import (
    Fields,
    Topology,
    bad_line,
    entries,
    need,
    part,
    tell_hosts,
    worded_lines,
)
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import listing
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_NODES = ("[nodes]", "[switches]", "[stations]", "[accesspoints]")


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


def read_minindn(text: str, where: str) -> Draft:
    """The draft of `[nodes]`, `[switches]` and `[links]`. Mini-NDN ignores a name's case."""
    found = Topology(where)
    section, links = "", []
    for number, words in worded_lines(text):
        if words[0].startswith("["):
            section = words[0].lower()
        elif words[0].startswith(";"):
            continue
        elif section in _NODES:
            if not (name := words[0].partition(":")[0]):
                raise bad_line(where, number, words, "NAME: _")
            found.declare(name, f"{where}, line {number}")
        elif section == "[links]":
            ends, options = words[0].split(":"), _before_comment(words[1:])
            if len(ends) != 2 or not all("=" in word or word == "_" for word in options):
                raise bad_line(where, number, words, "NAME:NAME delay=10ms")
            fields = dict(word.split("=", 1) for word in options if word.startswith("delay="))
            links.append((ends, fields, number))
    spelled = {name.lower(): name for name in found.nodes}
    for ends, fields, number in links:
        source, target = (e if e in found.nodes else spelled.get(e.lower(), e) for e in ends)
        found.link(source, target, fields, two_way=True, line=number)
    return mininet_draft(found)


def _before_comment(words: list[str]) -> list[str]:
    return words[: next((n for n, word in enumerate(words) if word[0] in "#;"), len(words))]


def has_bare_delay(found: Topology) -> bool:
    """Whether some delay other than 0 names no unit."""
    delays = {str(link.get("delay", "")) for link in found.links}
    return any(is_number(delay) and delay.strip("0.") for delay in delays)


def mininet_draft(found: Topology) -> Draft:
    """Mininet hands a delay to `tc`, and does not hold up a link that has none."""
    given = found.has("delay")
    lacking = [link for link, has in zip(found.links, given, strict=True) if not has and any(given)]
    for link in lacking:
        link["delay"] = "0ms"
    draft = found.draft()
    if lacking:
        draft.repairs.append(f"{plural(len(lacking), 'link')} had no delay: used 0, as in Mininet.")
    if has_bare_delay(found):
        told = "Read delays without a unit as µs, as Mininet does. For ms, give --unit ms."
        draft.usual_unit = "us", told
    return draft
