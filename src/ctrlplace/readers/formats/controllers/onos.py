"""ONOS's links: from its REST API, its console, or its network configuration."""

import re
from collections.abc import Iterator
from typing import Any

from ctrlplace.errors import InputError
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
from ctrlplace.readers.tables.headings import measure
from ctrlplace.readers.tables.records import text_of
from ctrlplace.runtime.notices import notice

_KEY = re.compile(r"(.+?/(?:\d+|\[[^\]]*+\]\(\d+\)))-(.+)")
_DURATION = re.compile(r"PT([\d.]+)S")


def read_onos(document: Any, where: str) -> Draft:
    """The draft of a list of links, bare or under `links`, perhaps with `devices` beside it."""
    found = Topology(where)
    for device, notes in _devices(part(document).get("devices"), where):
        kept = ("name", "latitude", "longitude") if notes.get("locType") != "grid" else ("name",)
        found.node(device).update((key, notes[key]) for key in kept if key in notes)
    hosts: dict[str, None] = {}
    by_ports: dict[tuple[str, ...], Fields] = {}
    listed: list[Fields] = []
    for link, at in _links(
        document.get("links") if isinstance(document, dict) else document, where
    ):
        ends = [link.get("src"), link.get("dst")]
        if link.get("type") == "EDGE" or any("host" in part(end) for end in ends):
            hosts.update((text_of(end["host"]), None) for end in map(part, ends) if "host" in end)
            continue
        (source, out), (target, into) = (_connect_point(end, at) for end in ends)
        for device in (source, target):
            found.node(device)
        fields = by_ports[source, out, target, into] = _fields(part(link, "annotations"))
        found.link(source, target, fields, two_way=False)
        listed.append(link)
    for (source, out, target, into), fields in by_ports.items():  # one direction may speak for both
        if not fields:
            fields.update(by_ports.get((target, into, source, out), ()))
    if any(found.has("latency")):  # only one field can go by an assumed unit
        for fields in found.links:
            if "delay" in fields:
                fields["delay_s"] = fields.pop("delay")
    for device, fields in found.nodes.items():
        if device.startswith("of:"):
            fields["dpid"] = device
    tell_hosts(hosts)
    indirect = [link.get("type") == "INDIRECT" for link in listed]
    if by_weight := any(indirect) and not all(indirect) and not any(found.links):
        notice(f"As in ONOS, an INDIRECT link weighs {len(found.nodes)} hops: one for each switch.")
    for fields, link, far in zip(found.links, listed, indirect, strict=True):
        fields["state"] = link.get("state")
        if by_weight:
            fields["weight"] = len(found.nodes) if far else 1
    draft = found.draft()
    for field, unit, word in (("delay", "s", "seconds"), ("latency", "ns", "nanoseconds")):
        if any(found.has(field)):
            told = f"Read ONOS's {field} as {word}. For another unit, give --unit."
            draft.usual_unit = unit, told
    return draft


def read_onos_console(text: str, where: str) -> Draft:
    """The draft of what the command `links` prints: `src=of:1/2, dst=of:2/1, state=ACTIVE`."""
    links = []
    for number, words in worded_lines(text):
        if words[0].startswith("src="):
            said = dict(word.rstrip(",").partition("=")[::2] for word in words)
            if "dst" not in said or "state" not in said:
                raise bad_line(where, number, words, "src=DEVICE/PORT, dst=DEVICE/PORT, state=...")
            links.append({**said, "annotations": said})
    return read_onos(links, where)


def _devices(devices: Any, where: str) -> Iterator[tuple[str, Fields]]:
    if isinstance(devices, dict):
        yield from ((text_of(key), part(entry, "basic")) for key, entry in devices.items())
    else:
        for device, at in entries(devices, "device", where):
            yield need(device, "uri" if "uri" in device else "id", at), part(device, "annotations")


def _links(links: Any, where: str) -> Iterator[tuple[Fields, str]]:
    """The configuration has each link under a key such as `of:1/2-of:2/1`."""
    if not isinstance(links, dict):
        yield from entries(links, "link", where)
        return
    for number, (key, entry) in enumerate(links.items(), 1):
        ends, basic = _KEY.fullmatch(key[:500]), part(entry, "basic")
        link = {"annotations": basic, "state": "INACTIVE" if basic.get("allowed") is False else ""}
        yield link | ({"src": ends[1], "dst": ends[2]} if ends else {}), f"{where}, link {number}"


def _connect_point(end: Any, at: str) -> tuple[str, str]:
    if isinstance(end, dict):
        return need(end, "device", at), str(end.get("port"))
    match = re.fullmatch(r"(.+?)/(\[.*|[^/]+)", end[:500]) if isinstance(end, str) else None
    if match is None:
        raise InputError(f"{at}: an end of the link is no DEVICE/PORT. Correct it.")
    return text_of(match[1]), match[2]


def _fields(notes: Fields) -> Fields:
    """ONOS has `latency` in ns, or as a Java duration in early versions, and `delay` in s."""
    latency, delay = notes.get("latency"), notes.get("delay")
    if duration := _DURATION.fullmatch(str(latency)):
        return {"latency_s": duration[1]}
    if latency not in (None, -1, "-1"):
        return {"latency": latency}
    if delay not in (None, -1, "-1.0"):
        return {"delay": delay}
    own = (key for key in notes if key not in ("latency", "delay", "metric") and measure(key))
    return {key: notes[key] for key in own}
