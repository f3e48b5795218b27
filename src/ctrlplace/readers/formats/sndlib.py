"""SNDlib's networks and demand matrices, in its XML and its native text form.

A link's costs and capacities say nothing about its latency, so only its ends are read.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.assembly.draft import Draft, number_ends
from ctrlplace.readers.assembly.positions import set_coordinates, set_plane
from ctrlplace.readers.formats.topology import by_line, graph_draft
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.markup import check_link_count, walk
from ctrlplace.readers.tables.records import Records, quoted
from ctrlplace.readers.tables.text import lines_of

_COLUMNS = {
    "node": ("id", "x", "y"),
    "link": ("source", "target"),
    "demand": ("source", "target", "demandValue"),
}
_NEEDED = _COLUMNS | {"node": ("id",)}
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


@dataclass
class Sndlib:
    """What an SNDlib file lists."""

    where: str
    time: str = ""
    coordinates: str = ""
    """`geographical` or `pixel`. The native form does not say."""
    repairs: list[str] = field(default_factory=list)
    rows: dict[str, list[tuple[str, ...]]] = field(
        default_factory=lambda: {k: [] for k in _COLUMNS}
    )
    lines: dict[str, list[int]] = field(default_factory=lambda: {k: [] for k in _COLUMNS})

    def add(self, kind: str, row: tuple[str, ...], line: int) -> None:
        if not all(row[: len(_NEEDED[kind])]):
            lacking = _COLUMNS[kind][row.index("")]
            raise InputError(f"{self.where}, line {line}: the {kind} has no {lacking}. Add one.")
        self.rows[kind].append(row)
        self.lines[kind].append(line)
        check_size(self.where, len(self.rows["node"]), len(self.rows["link"]))

    def records(self, kind: str, names: tuple[str, ...] | None = None) -> Records:
        """The nodes, links or demands, with their columns under `names` if given."""
        rows, known = self.rows[kind], names or _COLUMNS[kind]

        def column(name: str) -> list[str]:
            place = known.index(name)
            return [row[place] for row in rows]

        return Records(len(rows), known, column, by_line(self.where, self.lines[kind]))


def parse_xml(text: str, where: str) -> Sndlib:
    """The content of the XML form."""
    check_link_count(text, "link", where)
    found = Sndlib(where)
    item: dict[str, str] = {}
    start = 0

    def opened(path: list[str], attributes: dict[str, str], line: int) -> None:
        nonlocal start
        if path[0] != "network":
            raise InputError(f"{where}: this XML is not SNDlib's, whose root is <network>.")
        if path[-1] == "nodes":
            found.coordinates = attributes.get("coordinatesType", "")
        elif path[-1] in _COLUMNS and path[-2] == f"{path[-1]}s":
            item.clear()
            item["id"], start = attributes.get("id", "").strip(), line

    def closed(path: list[str], content: str) -> None:
        tag = path[-1]
        if tag in _COLUMNS and path[-2] == f"{tag}s":
            found.add(tag, tuple(item.get(name, "") for name in _COLUMNS[tag]), start)
        elif path[-2:] == ["meta", "time"]:
            found.time = content
        elif tag in ("x", "y", "source", "target", "demandValue"):
            item[tag] = content

    walk(text, where, opened, closed)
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
                raise InputError(
                    f"{where}, line {number}: expected a section such as NODES (, but found "
                    f"{quoted(line)}. The file may be cut short."
                )
            section, depth = match[1].lower().removesuffix("s"), 0 if match[2] else 1
            seen.add(section)
        elif line == ")":
            depth -= 1
        elif section in _LINES:
            if (match := _LINES[section].fullmatch(line)) is None:
                raise InputError(
                    f"{where}, line {number}: cannot read the {section} {quoted(line)}. The file "
                    f"may be cut short. Write it as {_FORMS[section]}."
                )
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


def read_xml(text: str, where: str) -> Draft:
    """The draft of the XML form, with its demands."""
    return _draft(parse_xml(text, where))


def read_native(text: str, where: str) -> Draft:
    """The draft of the native form, with its demands."""
    return _draft(parse_native(text, where))


def _draft(found: Sndlib) -> Draft:
    nodes, links, demands = map(found.records, _COLUMNS)
    if demands.count and not links.count:
        raise InputError(
            f"{found.where}: this SNDlib file has demands but no links. Give it with --traffic, "
            "and the network's own file as the network."
        )
    ids, everyone = nodes.column("id"), np.arange(nodes.count)
    ends = links.column("source"), links.column("target")
    draft = graph_draft(
        found.where,
        ids,
        nodes.only(range(nodes.count), ()),
        ends,
        links.only(range(links.count), ()),
    )
    off_globe = (abs(nodes.numbers("x")) > 180) | (abs(nodes.numbers("y")) > 90)
    if found.coordinates == "pixel" or (found.coordinates != "geographical" and off_globe.any()):
        set_plane(draft.nodes, everyone, nodes)
    else:
        set_coordinates(
            draft.nodes, everyone, found.records("node", ("id", "longitude", "latitude"))
        )
    if demands.count:
        index = {node: number for number, node in enumerate(ids)}
        pairs = number_ends(index, demands.column("source"), demands.column("target"), demands.at)
        draft.demands = Traffic(pairs[:, 0], pairs[:, 1], demands.amounts("demandValue"))
    draft.repairs += found.repairs
    return draft
