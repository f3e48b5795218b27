"""The header of a table of links, where it takes two rows or repeats a name."""

from itertools import zip_longest

from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.table import Table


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
