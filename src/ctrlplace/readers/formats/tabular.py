"""A network in a table: telling which shape it has."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.assembly.positions import point_column
from ctrlplace.readers.formats.link_table import links_draft
from ctrlplace.readers.formats.matrix import matrix_draft
from ctrlplace.readers.formats.planning.nodes import is_node_header, sites_draft
from ctrlplace.readers.formats.sections import table_sections, text_sections, with_nodes
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.bare_grid import find_bare_grid
from ctrlplace.readers.tables.counts import refuse_link_numbers, refuse_positions, without_counts
from ctrlplace.readers.tables.dialect import Row, find_header, usual_width
from ctrlplace.readers.tables.grid import find_grid, is_value, names_a_field
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import Records, listing
from ctrlplace.readers.tables.table import Table, parse_table

_HEADER = "Add a header such as: source, target, latency."


def is_link_header(row: Row) -> bool:
    """Whether a row names the two ends of a link or flow."""
    return headings.find_ends(row[:200]) is not None and not any(map(is_number, row[:3]))


def is_pair_header(row: Row) -> bool:
    """Whether it names them in any way, beside a field that tells it from a matrix's header."""
    if is_link_header(row):
        return True
    row = numbered_ends(row[:200])
    if any(map(is_number, row)) or (is_node_header(row) and headings.find_column(row, "longitude")):
        return False
    if headings.find_roles(row):
        return len(row) > 2 and names_a_field(row)
    ends = headings.find_ends([n for n in row if not headings.is_link_field(n)], loosely=True)
    return ends is not None and names_a_field([name for name in row[1:] if name not in ends])


def read_table_network(text: str, where: str) -> Draft:
    """The draft of a text with one table, or with one of nodes and one of links."""
    if text.startswith(("% ", "%%")):  # comments, as MATLAB and KONECT write them
        text = re.sub(r"(?m)^%+", "# ", text)
    if (sections := text_sections(text, where, is_pair_header)) is not None:
        return with_nodes(sections.nodes, _one_table(sections.links))
    return table_draft(parse_table(text, where, _is_network_header, links=True))


def _is_network_header(row: Row) -> bool:
    placed = any(headings.find_column(row[:200], meaning) for meaning in ("latitude", "point"))
    return is_pair_header(row) or (placed and is_node_header(row))


def table_draft(table: Table) -> Draft:
    """The draft of a table of links, perhaps beside its nodes, of a matrix, or of sites alone."""
    if (sections := table_sections(table, is_pair_header)) is not None:
        return with_nodes(sections.nodes, _one_table(sections.links))
    return _one_table(table)


def _one_table(table: Table) -> Draft:
    for is_header in (is_link_header, is_pair_header):
        if (found := find_header(table.rows, table.delimiter, is_header)) is not None:
            start, header = found
            above = table.rows[start - 1] if start else ()
            headed = with_whole_header(
                table.below(start).titled_by(table).with_header(header), above
            )
            return links_draft(_with_bare_third(headed).records(), table.where)
    if (sites := _sites(table)) is not None:
        return sites_draft(sites, table.where)
    table = table.without_footer()
    if (grid := find_bare_grid(table) or find_grid(table)) is not None:
        return matrix_draft(grid, grid.top.titled_by(table).title)
    body = without_counts(table).untitled().titled_by(table)
    records = guess_columns(body, "latency", _HEADER)
    headerless = records.count == len(body.rows)
    if headerless:
        refuse_link_numbers(body)
        refuse_positions(body)
    elif (
        len(names := records.names) > 4
        and not (headings.find_ends(names, loosely=True) or names_a_field(names))
        and all(map(is_value, body.rows[-1]))
    ):
        raise InputError(
            f"{body.at(0)}: this could be a list of links or a matrix. For links, call the ends "
            "source and target. For a matrix, name each row in a first column."
        )
    return links_draft(records, table.where, headerless=headerless)


def _sites(table: Table) -> Records | None:
    """The records of a table of nodes that stands alone."""
    if (placed := table.from_header(is_node_header)) is None:
        return None
    header = placed.rows[0]

    def has(*meanings: str) -> bool:
        return any(headings.find_column(header[:200], meaning) for meaning in meanings)

    loose = headings.find_ends(header[:200], loosely=True)
    if has("latitude") and (loose or not has("longitude")):
        raise InputError(
            f"{placed.at(0)}: this could be a table of links or of nodes. For links, call the "
            "columns source, target and latency. For nodes: name, latitude and longitude."
        )
    labels = {row[0].casefold() for row in placed.rows[1:]}
    named = has("id", "name") and not loose and labels.isdisjoint(("x", "y"))
    if (
        has("latitude")
        or (named and has("rate", "capacity", "candidate"))
        or (named and has("x") and has("y"))
    ):
        return placed.records()
    if has("point") and not loose and point_column(records := placed.records()):
        return records
    return None


def _with_bare_third(table: Table) -> Table:
    """Let a header of two names stand above three columns, unless the first counts the rows."""
    header, *rows = table.rows[:200]
    counts = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    if len(header) == 2 and usual_width(rows) == 3 and not counts:
        return table.with_header((*header, ""))
    return table


def guess_columns(table: Table, third: str, way_out: str) -> Records:
    """A table of pairs whose header is missing or unusual. `third` names a bare third column."""
    table = table.untitled()
    rows = table.rows
    widths = [len(row) for row in rows[:200]]
    if usual_width(rows) < 2 or (
        len(set(widths)) > 2 and 2 * widths.count(usual_width(rows)) <= len(widths)
    ):
        raise InputError(
            f"{table.where}: this is in no format that ctrlplace reads. A table needs two columns "
            "or more, the same in each row, parted by commas, semicolons, tabs or spaces."
        )
    if _is_header(rows[0][:200], rows[1:5000]):
        return table.with_header(numbered_ends(rows[0])).records()
    width = max(map(len, rows))
    if width > 3:
        number = next(number for number, row in enumerate(rows) if len(row) > 3)
        raise InputError(
            f"{table.at(number)}: without a header, it is unclear what the columns "
            f"{listing(rows[number], 4)} hold. {way_out}"
        )
    return table.records(("source", "target", third)[:width])


def _is_header(first: Row, below: Sequence[Row]) -> bool:
    """Whether a first row without the usual words is a header all the same."""
    if len(first) < 2 or any(is_number(cell, headings.UNITS) for cell in first):
        return False
    if any(headings.is_link_field(cell) and not cell[0].isdecimal() for cell in first[2:]):
        return True
    if not below or any(cell in first[:2] for row in below for cell in row[:2]):
        return False
    numbers_below = any(is_number(cell, headings.UNITS) for cell in below[0][: len(first)])
    return numbers_below or headings.find_ends(first, loosely=True) is not None


def numbered_ends(header: Row) -> Row:
    """`node, node` as `node 1, node 2`."""
    names = list(header)
    for name in dict.fromkeys(names[:200]):
        if names.count(name) == 2 and headings.is_node_word(name):
            for end in "12":
                names[names.index(name)] = f"{name} {end}"
            return names if headings.find_ends(header[:200], loosely=True) is None else header
    return header


def with_whole_header(table: Table, above: Row) -> Table:
    """The table under one header, which takes in a second row above or below its first."""
    header = table.rows[0]
    if sum(map(bool, above)) > 1 or (above and not above[0]):
        groups = _spread(above, len(header))
        header = tuple(
            _joined(group, name) if headings.measure(group) and _refines(group, name) else name
            for group, name in zip_longest(groups, header, fillvalue="")
        )
        while len(header) > len(table.rows[0]) and not header[-1]:
            header = header[:-1]
    if len(table.rows) > 2 and not any(is_number(cell, headings.UNITS) for cell in table.rows[1]):
        second = ["" if cell in ("-", "–") else cell for cell in table.rows[1]]
        groups = _spread(header, len(second))
        joined = [_joined(*parts) for parts in zip_longest(groups, second, fillvalue="")]
        for name, cell, value in zip(joined, second, table.rows[2], strict=False):
            if cell and is_number(value) and (found := headings.measure(name)) and found.clear:
                return table.below(1).with_header(numbered_ends(joined))
    return table.with_header(numbered_ends(header))


def _refines(group: str, name: str) -> bool:
    """Whether `name` is such as `avg` or `(us)`, and so takes its meaning from the row above."""
    found, own = headings.measure(_joined(group, name)), headings.measure(name)
    return found is not None and (found.clear or (own is not None and own.kind == found.kind))


def _spread(groups: Row, width: int) -> list[str]:
    """A name above several columns stands in the first of them."""
    spread: list[str] = []
    for cell in (*groups, *[""] * (width - len(groups))):
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _joined(group: str, name: str) -> str:
    return name if group == name else f"{group} {name}".strip()
