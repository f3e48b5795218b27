"""A user's own plans as tables: an assignment, or one placement a row."""

import re
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.readers.options import FilePath, TableSource
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.names import LEFT_OUT, Finder, spellings
from ctrlplace.readers.tables.table_file import read_table, read_tables
from ctrlplace.runtime.arrays import Ints

_HEADING = re.compile(r"(controller|site|node|location|at|c)s?[ _#-]*\d*", re.IGNORECASE)


def assignment_columns(network: Network, source: TableSource) -> list[Ints]:
    """The switches, their controllers and, if each has one, their backups."""

    def is_header(row: Any) -> bool:
        return {"switch", "controller"} <= {cell.strip().lower() for cell in row}

    records = read_table(source, is_header, "the columns switch and controller")
    finder = Finder(network.ids, network.names, network.excluded)
    headings = {name.strip().lower(): name for name in records.names}
    columns = []
    for role in ("switch", "controller", "backup"):
        cells = records.column(headings[role]) if role in headings else [""]
        if role != "backup" or all(cells):
            # An export puts an apostrophe before what a spreadsheet would take for a formula.
            cells = [c[1:] if c[:1] == "'" and finder.misses([c]) else c for c in cells]
            columns.append(finder.find(cells, records.at))
    columns = [column[columns[0] != LEFT_OUT] for column in columns]
    if (columns[1] == LEFT_OUT).any():
        raise InputError(
            "--assignment gives a controller that is not connected to the planned network."
        )
    return columns


def placement_rows(network: Network, path: FilePath) -> list[tuple[str, list[str]]]:
    """For each row, its place in the file and the nodes that it names."""
    finder = Finder(network.ids, network.names)

    def known(text: str) -> bool:
        return not finder.misses([text])

    def is_header(row: Row) -> bool:
        return any(_HEADING.fullmatch(cell) and not known(cell) for cell in row)

    def names(cell: str) -> list[str]:
        """A cell may hold several nodes."""
        for separator in (r"\Z", ";", r"\|", ",", r"\s"):
            parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
            if all(map(known, parts)):
                return [network.ids[node] for node in finder.find(parts, lambda _: "")]
        return [spellings([cell])[cell]]

    rows = []
    for sheet in read_tables(path, is_header):
        table, wanted = sheet.uncommented(), None
        if table.rows and is_header(table.rows[0]):
            wanted = [bool(_HEADING.fullmatch(cell)) for cell in table.rows[0]]
            table = table.below(1)
        for number, row in enumerate(table.rows):
            # Cells past the header's end go on from its last column.
            cells = [c for i, c in enumerate(row) if not wanted or wanted[min(i, len(wanted) - 1)]]
            if table.delimiter == " " and known(" ".join(cells)):
                cells = [" ".join(cells)]
            rows.append((table.at(number), [name for cell in cells for name in names(cell)]))
    return rows
