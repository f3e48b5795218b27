"""Flows by their time, from a table with a row for each flow or with a column for each pair."""

import re

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.formats.link_table import end_columns
from ctrlplace.readers.formats.tabular import is_link_header
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.names import Finder
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table import Table
from ctrlplace.readers.tables.times import order_steps
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice

_BETWEEN = re.compile(r"[ _]*+(?:-*>|=>|→|[-–:|/,;.]++|(?<![^ _])to(?![^ _]))[ _]*+|[ _]++")
_AROUND = re.compile(r"(?i)(?:od|flow|demand|traffic|tm|from|d)[-_ :]*+(.+)|[(\[](.+)[)\]]")
Series = list[tuple[str, Traffic]]

ONLY_STEP = "all"
"""The label of the one step of a table without times."""
VOLUMES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def is_traffic_header(row: Row) -> bool:
    """Whether a row names the two ends of a flow and its volume, and nothing of a link's."""
    volume = headings.find_column(row[:200], "volume")
    return volume is not None and is_link_header(row) and not any(map(headings.measure, row[:200]))


def joined(steps: Series) -> Traffic:
    parts = [(flows.source, flows.target, flows.volume) for _, flows in steps]
    return Traffic(*map(np.concatenate, zip(*parts, strict=True)))


def record_steps(records: Records, finder: Finder, ordered: bool) -> Series:
    ends = end_columns(records)
    others = [name for name in records.names if name not in ends]
    clocks = headings.find_columns(others, "time")
    volume_column = _volume_column(records, [name for name in others if name not in clocks])
    count = records.count
    volume = np.ones(count) if volume_column is None else records.amounts(volume_column, VOLUMES)
    for row in np.flatnonzero(np.isnan(volume))[:1]:
        raise InputError(f"{records.at(row)}: the flow has no volume. Give one, or 0.")
    cells = [*records.column(ends[0]), *records.column(ends[1])]
    source, target = finder.find(cells, lambda place: records.at(place % count)).reshape(2, count)
    if not ordered or not clocks:
        if ordered and (unused := [name for name in others if name != volume_column]):
            notice(f"The traffic is one step: none of {listing(unused)} is called time.")
        return [(ONLY_STEP, Traffic(source, target, volume))]
    steps = rows_by_time(records, clocks)
    return [(label, Traffic(source[rows], target[rows], volume[rows])) for label, rows in steps]


def rows_by_time(records: Records, clocks: list[str]) -> list[tuple[str, Ints]]:
    """The label and the rows of each step, in time order."""
    times = _times(records, clocks)
    labels = list(dict.fromkeys(times))
    groups = order_steps(labels, lambda n: records.at(times.index(labels[n])), records.semicolons)
    step_of = {labels[n]: step for step, group in enumerate(groups) for n in group}
    steps = np.fromiter(map(step_of.__getitem__, times), np.int64, records.count)
    parts = np.split(np.argsort(steps, kind="stable"), np.cumsum(np.bincount(steps))[:-1])
    return [(labels[group[0]], rows) for group, rows in zip(groups, parts, strict=True)]


def _times(records: Records, clocks: list[str]) -> list[str]:
    """Each row's time, also where the date and the time of day stand in two columns."""
    days = [name for name in clocks if headings.words(name)[:1] in (("date",), ("day",))]
    hours = [name for name in clocks if headings.words(name)[:1] in (("time",), ("hour",))]
    if not (days and hours):
        return list(records.column(clocks[0]))
    pairs = zip(records.column(days[0]), records.column(hours[0]), strict=True)
    return [f"{day} {hour}{':00' if hour.isdecimal() else ''}".strip() for day, hour in pairs]


def _volume_column(records: Records, names: list[str]) -> str | None:
    """None where there is no further column: each row then counts as one flow."""
    found = next((name for name in names if headings.words(name)[:1] == ("volume",)), None)
    found = found or records.heading("volume", names)
    if found is None and names:
        if len(names) > 1 or headings.measure(names[0]):
            raise InputError(
                f"{records.at(0)}: it is unclear whether {listing(names)} holds the volume. "
                "Call that column volume."
            )
        notice(f"Took the traffic's volumes from the column {listing(names)}.")
        return names[0]
    return found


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
    """The steps of a table with columns such as `a-b` or `OD_a_b`. An empty cell is no traffic."""
    records = table.records()
    if len(set(table.rows[0]) - {""}) < len([name for name in table.rows[0] if name]):
        raise InputError(f"{table.at(0)}: two columns have the same name. Keep one.")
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
