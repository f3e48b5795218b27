"""A user's own plans as tables: an assignment, or one placement a row."""

import re
from collections.abc import Sequence

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.readers.options import FilePath, TableSource
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, find_columns
from ctrlplace.readers.tables.names import LEFT_OUT, Finder, filled_down, spellings
from ctrlplace.readers.tables.records import is_unknown, quoted
from ctrlplace.readers.tables.table_file import check_unused, read_table, read_tables
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice

_EXPORTED = {"latency", "backup_latency", "unit", "server"}
_HEADING = re.compile(r"(controller|site|node|location|at|c)s?[ _#-]*\d*", re.IGNORECASE)


def _switch_columns(names: Row) -> list[str]:
    """Those that could name the switches, the likeliest first."""
    return [name for key in ("members", "id", "name") for name in find_columns(names, key)]


def _is_assignment_header(row: Row) -> bool:
    return bool(_switch_columns(row[:200]) and find_column(row[:200], "controller"))


def assignment_columns(network: Network, source: TableSource) -> list[Ints]:
    """The switches, their controllers and, if the table gives them, their backups."""
    records = read_table(source, _is_assignment_header, "the columns switch and controller")
    finder = Finder(network.ids, network.names, network.excluded)

    def cells_of(name: str) -> list[str]:
        """An export puts an apostrophe before what a spreadsheet would take for a formula."""
        return [c[1:] if c[:1] == "'" and finder.misses([c]) else c for c in records.column(name)]

    # An export repeats each column of ids with the names, and adds what follows from the plan.
    added = {f"{name}_name" for name in records.names} | _EXPORTED
    own = [name for name in records.names if name not in added]
    names = _switch_columns(own)[0], records.heading("controller", own) or ""
    backup = records.heading("backup", own)
    switches = finder.find_lists(cells_of(names[0]), records.at)
    if [] in switches:
        raise InputError(f"{records.at(switches.index([]))}: the row names no switch. Fill it in.")
    owners: Sequence[str] = cells_of(names[1])
    if records.names.index(names[1]) < records.names.index(names[0]):  # listed by controller
        owners = filled_down(owners, "controller", notice)
    backups = [] if backup is None else cells_of(backup)
    blank = [not cell or bool(is_unknown(cell) and finder.misses([cell])) for cell in backups]
    if any(blank) and not all(blank):  # its own controller stands for no choice
        notice(f"{records.at(blank.index(True))}: a switch with no backup gets the nearest other.")
        backups = [
            own if none else cell for own, none, cell in zip(owners, blank, backups, strict=True)
        ]
    counts = list(map(len, switches))
    columns = [np.concatenate(switches)] + [
        np.repeat(finder.find(cells, records.at), counts)
        for cells in ([owners] if all(blank) else [owners, backups])
    ]
    columns = [column[columns[0] != LEFT_OUT] for column in columns]
    if (np.array(columns[1:]) == LEFT_OUT).any():
        raise InputError(
            "--assignment gives a controller that is not connected to the planned network."
        )
    for other in (name for name in own if backup is None and name not in names):
        cells = list(filter(None, cells_of(other)))
        if (
            cells
            and not finder.misses(cells)
            and np.isin(finder.find(cells, records.at), columns[1]).all()
        ):
            raise InputError(
                f"{records.at(0)}: {quoted(other)} lists controllers too. Call it backup if it "
                "gives those, and else delete it."
            )
    check_unused(records, "assignment", [*names, backup, *added], ["backup"], within=True)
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
        if finder.misses(parts := finder.listed(cell)):
            return [spellings([cell])[cell]]
        return [network.ids[node] for node in finder.find(parts, lambda _: "")]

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
