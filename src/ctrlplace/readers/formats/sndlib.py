"""SNDlib's networks and demand matrices, in its XML and its native text form.

A link's costs and capacities say nothing about its latency, so only its ends are read.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.assembly.positions import set_coordinates, set_plane
from ctrlplace.readers.formats.topology import Fields, Topology, bad_line, demands, flow_records
from ctrlplace.readers.tables.markup import elements, text_in
from ctrlplace.readers.tables.records import Records
from ctrlplace.readers.tables.text import lines_of

_CELLS: dict[str, tuple[str, ...]] = {
    "node": ("x", "y"),
    "link": ("source", "target"),
    "demand": ("source", "target", "demandValue"),
}
_WORD = r"([^\s()]++)"
_ENDS = rf"[^\s()]++\s*\(\s*{_WORD}\s+{_WORD}\s*\)"
_LINES = {
    "node": re.compile(rf"{_WORD}\s*+(?:\(\s*{_WORD}\s+{_WORD}\s*\))?(?:\s*+\(\s*\))*+"),
    "link": re.compile(rf"{_ENDS}[^()]*+(?:\([^()]*+\)\s*+)*+"),
    "demand": re.compile(rf"{_ENDS}\s*[^\s()]++\s+{_WORD}\s+[^\s()]++"),
}
_FORMS = {
    "node": "ID ( LONGITUDE LATITUDE )",
    "link": "ID ( SOURCE TARGET ) 0 0 0 0 ( )",
    "demand": "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH",
}
_SECTION = re.compile(r"([A-Z_]+)\s*\((\s*\))?")
_NO_FIELDS: Fields = {}


@dataclass
class Sndlib(Topology):
    """What an SNDlib file lists."""

    time: str = ""
    coordinates: str = ""
    """`geographical` or `pixel`. The native form does not say."""
    places: list[Fields] = field(default_factory=list)
    flows: list[tuple[str, ...]] = field(default_factory=list)

    def add(self, kind: str, row: tuple[str, ...], line: int = 0) -> None:
        if not all(row[:1] if kind == "node" else row):
            lacking = "id" if kind == "node" else _CELLS[kind][row.index("")]
            raise InputError(f"{self.where}: a {kind} has no {lacking}. Add one.")
        if kind == "link":
            self.link(row[0], row[1], _NO_FIELDS, two_way=False, line=line)
        elif kind == "demand":
            self.flows.append(row)
        else:
            self.declare(row[0], self.where)
            self.places.append({"x": row[1], "y": row[2]})


def parse_xml(text: str, where: str) -> Sndlib:
    """The content of the XML form."""
    found = Sndlib(where)
    for item, around in elements(text, where, "meta", *_CELLS):
        if item.tag == "meta":
            found.time = text_in(item, "time")
        elif item.tag == "node":
            found.coordinates = around[-1].get("coordinatesType", "")
            place = (text_in(item, f".//{axis}") for axis in _CELLS["node"])
            found.add("node", (item.get("id", "").strip(), *place))
        elif around[-1].tag == f"{item.tag}s":
            found.add(item.tag, tuple(text_in(item, tag) for tag in _CELLS[item.tag]))
    return found


def parse_native(text: str, where: str) -> Sndlib:
    """The content of the native form."""
    found = Sndlib(where)
    seen, section, depth = set(), "", 0
    for number, whole in enumerate(lines_of(text), 1):
        line = whole.partition("#")[0].strip()
        if not line:
            continue
        if line.startswith("?"):
            if re.search(r"type:\s*(model|solution)", line):
                raise InputError(f"{where}: this is SNDlib's model or solution. Give its network.")
        elif not depth:
            if (match := _SECTION.fullmatch(line)) is None:
                raise bad_line(where, number, [line], "the start of a section, such as NODES (")
            section, depth = match[1].lower().removesuffix("s"), 0 if match[2] else 1
            seen.add(section)
        elif line == ")":
            depth -= 1
        elif section in _LINES:
            if (match := _LINES[section].fullmatch(line)) is None:
                raise bad_line(where, number, [line], _FORMS[section])
            found.add(section, match.groups(""), number)
        elif section == "meta":
            key, _, value = line.partition("=")
            found.time = value.strip() if key.strip() == "time" else found.time
        else:
            depth = max(depth + line.count("(") - line.count(")"), 0)
    if depth:
        raise InputError(
            f"{where}: the last section has no closing bracket. The file is cut short: get it anew."
        )
    if "demand" not in seen:
        found.repairs.append(
            "The file has no DEMANDS section, and may be cut short: it has no demands."
        )
    return found


def parse(text: str, where: str) -> Sndlib:
    """The content of either form."""
    return (parse_xml if re.match(r"\s*<", text) else parse_native)(text, where)


def read_sndlib(text: str, where: str) -> Draft:
    """The draft of either form, with its demands."""
    found = parse(text, where)
    if found.flows and not found.links:
        raise InputError(
            f"{where}: this SNDlib file has demands but no links. Give it with --traffic, and the "
            "network's own file as the network."
        )
    draft, places = found.draft(), Records.of(found.places, found.node_at)
    off_globe = (abs(places.numbers("x")) > 180) | (abs(places.numbers("y")) > 90)
    if found.coordinates == "pixel" or (found.coordinates != "geographical" and off_globe.any()):
        set_plane(draft.nodes, np.arange(places.count), places)
    else:
        set_coordinates(
            draft.nodes, np.arange(places.count), places.renamed(longitude="x", latitude="y")
        )
    draft.demands = demands(flow_records(found.flows, where), draft.nodes.ids)
    return draft
