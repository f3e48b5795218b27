"""A text with one section that lists the nodes, and one that lists the links."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.planning.nodes import add_node_tables, is_node_header
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import IsHeader, find_header, usual_width
from ctrlplace.readers.tables.numbers import is_count, is_number
from ctrlplace.readers.tables.table import Table, parse_table
from ctrlplace.runtime.notices import notice
from ctrlplace.units import MAX_NODES

_HEADING = re.compile(
    r"(?im)^(?P<mark>[ \t#*%/=\[-]{0,20})(?:list of |the )?"
    r"(?:(?P<nodes>nodes|vertices|sites|routers|switches|cities|node(?=[ _]?(?:list|section|\])))"
    r"|(?P<other>demands?|traffic|flows|requests|commodities|paths|routes|hosts|controllers)"
    r"|links|edges|arcs|spans|connections|(?:link|edge)(?=[ _]?(?:list|section|\])))"
    r"(?:[ _]?(?:list|section))?[ \t\]:=]{0,9}(?P<count>\d{0,9})[ \t]{0,9}"
    r"(?:\((?P<columns>.{0,200})\)(?P<rest>.{0,200}?)|(?<=[: ])(?P<listed>[^\W\d].{0,200}))?"
    r"[ \t,;:=*#-]{0,80}$"
)
_DATA = re.compile(r"(?m)^[ \t]*+[^\s#%]")
_COUNTS = re.compile(r"[ \t]*+([0-9]{1,9})(?:\s++([0-9]{1,9}))?[ \t]*+\n")


class Sections(NamedTuple):
    nodes: Table | None
    links: Table


def text_sections(text: str, where: str, is_link_header: IsHeader) -> Sections | None:
    """The two tables, if headings or counts part the text into nodes and links."""
    return _by_headings(text, where, is_link_header) or _by_counts(text, where, is_link_header)


def with_nodes(table: Table | None, draft: Draft) -> Draft:
    """`draft`, which has the links, with what the section of nodes adds."""
    if table is None:
        return draft
    if table.from_header(is_node_header) is not None:
        add_node_tables([table], draft)
        return draft
    rows = table.uncommented().rows
    if any(len(row) > 1 for row in rows):
        notice(
            f"{table.at(0)}: the nodes' section has no header, so only the links are read. To use "
            "its columns, add one such as: name, latitude, longitude."
        )
    return draft


def _part(text: str, start: int, end: int, where: str, is_header: IsHeader) -> Table:
    return parse_table("\n" * text.count("\n", 0, start) + text[start:end], where, is_header)


def _by_headings(text: str, where: str, is_link_header: IsHeader) -> Sections | None:
    first = next((m for m in _HEADING.finditer(text, 0, 20_000) if _is_heading(m)), None)
    if first is None:
        return None
    found = [match for match in _HEADING.finditer(text, first.start()) if _is_heading(match)]
    ends = [match.start() for match in found[1:]] + [len(text)]
    filled = [
        (m, end) for m, end in zip(found, ends, strict=True) if _DATA.search(text, m.end(), end)
    ]
    kinds = Counter(
        "nodes" if m["nodes"] else "other" if m["other"] else "links" for m, _ in filled
    )
    if kinds["links"] != 1 or kinds["nodes"] > 1 or len(filled) < 2:
        return None
    tables = {}
    for match, end in filled:
        if match["other"]:
            notice(f"{where}: the section {match['other']!r} is not used.")
            continue
        is_header = is_node_header if match["nodes"] else is_link_header
        table = _part(text, match.end(), end, where, is_header)
        listed = (match["columns"] or match["listed"] or "").strip()
        names = [name.strip() for name in listed.split("," if "," in listed else None)]
        fits = len(names) == usual_width(table.rows) and is_header(names)
        if fits and table.from_header(is_header) is None:
            table = Table(
                where, [names, *table.rows], [table.lines[0] - 1, *table.lines], table.delimiter
            )
        tables[bool(match["nodes"])] = table
    return Sections(tables.get(True), tables[False])


def _is_heading(match: re.Match[str]) -> bool:
    """Without a mark, `Sites London 5` is a link."""
    return bool(match["mark"].strip()) or not (match["listed"] or (match["rest"] or "").strip())


def _by_counts(text: str, where: str, is_link_header: IsHeader) -> Sections | None:
    """The count of nodes above the nodes, and that of links beside it or above the links."""
    if (first := _DATA.search(text)) is None or not (head := _COUNTS.match(text, first.start())):
        return None
    starts = [line.start() for line in _DATA.finditer(text, head.end())]
    if not 0 < (nodes := int(head[1])) < len(starts):
        return None
    again = None if head[2] else _COUNTS.match(text, starts[nodes])
    links = head[2] or (again[1] if again else None)
    if links is None or nodes + int(links) + bool(again) != len(starts) or not int(links):
        return None
    above = _part(text, head.end(), starts[nodes], where, is_node_header)
    return Sections(above, _part(text, starts[-int(links)], len(text), where, is_link_header))


def table_sections(table: Table, is_link_header: IsHeader) -> Sections | None:
    """The two tables, if one stands right above the other."""
    rows, mark = table.rows, table.delimiter

    def parts(cut: int) -> tuple[Table, Table]:
        return replace(table, rows=rows[:cut], lines=table.lines[:cut]), table.below(cut)

    nodes, links = (find_header(rows, mark, test) for test in (is_node_header, is_link_header))
    if nodes and (not links or nodes[0] < links[0]):
        cut = _next_header(table, nodes[0], is_link_header)
        if cut and headings.find_column(nodes[1][:1], "switch") is None:
            return Sections(*parts(cut))
    elif links and (cut := _next_header(table, links[0], is_node_header, after_gap=True)):
        return Sections(*parts(cut)[::-1])
    if any(found and not rows[found[0]][0].startswith("#") for found in (nodes, links)):
        return None
    table = table.uncommented()
    rows, listed = table.rows, set[str]()
    while len(listed) < len(rows) and (node := rows[len(listed)][0]) not in listed:
        listed.add(node)
    # The rows before the first node comes again list the nodes, if the rest join just those.
    above, below = parts(len(listed))
    if len(listed) < 3 or all(row[1] in listed for row in above.rows if len(row) > 1):
        return None
    ends = {cell for row in below.rows for cell in row[:2]}
    joined = ends <= listed and 2 * len(ends) > len(listed) <= len(below.rows) + 2
    return Sections(above, below) if joined and _describe_nodes(above, below) else None


def _describe_nodes(above: Table, below: Table) -> bool:
    """Whether rows that begin with each node in turn are no links, as those to leaves would be."""
    names = [row[0] for row in above.rows]
    listed = set(names)
    strangers = [row[1] for row in above.rows if len(row) > 1 and row[1] not in listed]
    if 2 * len(strangers) <= len(names):
        return False
    if not all(map(str.isdecimal, names)):
        return all(map(is_number, strangers)) and not any(map(is_number, names))
    if not all(map(str.isdecimal, strangers)):
        return all(map(is_number, strangers)) or usual_width(above.rows) != usual_width(below.rows)
    numbers = sorted(set(map(float, names + strangers)))
    if numbers[-1] - numbers[0] < len(numbers):  # nodes are numbered without gaps, positions not
        return False
    if is_count(names) and numbers[-1] > 10 * len(names):
        return True
    if names != sorted(names, key=float) and below.lines[0] == above.lines[-1] + 1:
        return False
    raise InputError(
        f"{below.at(0)}: the rows above could be links, or list the nodes. If they are nodes, put "
        "a line Nodes above them and a line Links here. If not, add a header: source, target."
    )


def _next_header(table: Table, start: int, is_header: IsHeader, *, after_gap: bool = False) -> int:
    """The first later row that is such a header, with rows on either side of it, or 0."""
    for row in range(
        start + 2, min(len(table.rows) - 1, len(table.rows) if after_gap else MAX_NODES)
    ):
        if after_gap and table.lines[row] == table.lines[row - 1] + 1:
            continue
        if not table.rows[row][-1][-1].isdecimal() and is_header(table.rows[row]):
            return row
    return 0
