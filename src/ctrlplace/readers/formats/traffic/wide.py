"""Traffic with a row for each step and a column for each pair, headed `a-b` or `OD_a_b`."""

import re

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.formats.flows import ONLY_STEP, VOLUMES, Series, rows_by_time
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.names import Finder
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table import Table
from ctrlplace.runtime.notices import notice

_BETWEEN = re.compile(r"[ _]*+(?:-*>|=>|→|[-–:|/,;.]++|(?<![^ _])to(?![^ _]))[ _]*+|[ _]++")
_AROUND = re.compile(r"(?i)(?:od|flow|demand|traffic|tm|from|d)[-_ :]*+(.+)|[(\[](.+)[)\]]")


class Pairs:
    """Finds the two nodes in the name of a column."""

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self._known: dict[str, bool] = {}

    def _is_node(self, name: str) -> bool:
        if name not in self._known:
            self._known[name] = bool(name) and not self.finder.misses([name])
        return self._known[name]

    def readings(self, cell: str) -> list[tuple[str, str]]:
        """Each way to part a cell into two nodes. A node's name may hold the mark itself."""
        if len(cell) > 200 or is_number(cell.replace(" ", "_")) or self._is_node(cell):
            return []
        around = _AROUND.fullmatch(cell)
        for text in (cell, around[1] or around[2]) if around else (cell,):
            cuts = ((text[: m.start()], text[m.end() :]) for m in _BETWEEN.finditer(text))
            bare = ((one.strip("'\" "), other.strip("'\" ")) for one, other in cuts)
            if found := [ends for ends in bare if all(map(self._is_node, ends))]:
                return found
        return []

    def has_node(self, cell: str) -> bool:
        """Whether some part of a cell is a node, as in a pair with a slip."""
        return cell != "column 1" and any(map(self._is_node, _BETWEEN.split(cell[:200])))

    def is_header(self, row: Row) -> bool:
        """Whether a row names pairs: two of them, or one beside a time."""
        pairs = sum(bool(self.readings(cell)) for cell in row[:8])
        timed = len(row) == 2 and headings.find_column(row, "time")
        return pairs >= (1 if timed else 2) and not any(map(is_number, row[:8]))


def wide_steps(table: Table, pairs: Pairs, ordered: bool) -> Series:
    """The steps of a table from its header on. An empty cell is no traffic."""
    records = table.records()
    if len(set(table.rows[0]) - {""}) < len([name for name in table.rows[0] if name]):
        raise InputError(f"{table.at(0)}: two columns have the same name. Keep one.")
    if not records.count:
        raise InputError(f"{table.where}: the table has a header but no steps. Add a row for each.")
    readings = {name: pairs.readings(name) for name in records.names}
    others = [name for name, found in readings.items() if not found]
    clocks = headings.find_columns(others, "time")
    # One word that is no node cannot be a pair with a slip.
    notes = [n for n in others if n.isalpha() and n not in clocks and not pairs.has_node(n)]
    if notes := [name for name in notes if clocks or name != records.names[0]]:
        notice(f"Columns of the traffic that are not used: {listing(notes)}.")
        others = [name for name in others if name not in notes]
    for name, found in readings.items():
        if len(found) > 1:
            raise InputError(
                f"{table.at(0)}: {quoted(name)} could begin at {listing([a for a, _ in found])}. "
                "Put -> between the two nodes."
            )
        if (
            name in others
            and name not in clocks
            and (name != records.names[0] or pairs.has_node(name))
        ):
            raise InputError(
                f"{table.at(0)}: the column {quoted(name)} is neither the time nor two nodes of "
                "the network. Correct its name, or delete it."
            )
    if not clocks and others:
        notice(f"Took the traffic's times from the column {quoted(others[0])}.")
    names = [name for name, found in readings.items() if found]
    ends = [readings[name][0][side] for side in (0, 1) for name in names]
    source, target = pairs.finder.find(ends, lambda _: table.at(0)).reshape(2, -1)
    volume = np.nan_to_num(_cells(records, names).amounts("volume", VOLUMES)).reshape(
        len(names), -1
    )
    if not ordered:
        return [(ONLY_STEP, Traffic(source, target, volume.sum(axis=1)))]
    if clocks or others:
        steps = rows_by_time(records, clocks or others)
    else:
        steps = [(str(row + 1), np.array([row])) for row in range(records.count)]
    return [(label, Traffic(source, target, volume[:, rows].sum(axis=1))) for label, rows in steps]


def _cells(records: Records, names: list[str]) -> Records:
    """The columns as one, so that one decimal mark holds for all."""
    cells = [cell for name in names for cell in records.column(name)]

    def at(cell: int) -> str:
        column, row = divmod(cell, records.count)
        return f"{records.at(row)}, column {quoted(names[column])}"

    return Records(len(cells), ["volume"], lambda _: cells, at, records.semicolons)
