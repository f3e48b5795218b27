"""Flows from the rows of a table, grouped by their time."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.formats.link_table import end_columns
from ctrlplace.readers.formats.tabular import is_link_header
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.names import Finder
from ctrlplace.readers.tables.records import Records, listing
from ctrlplace.readers.tables.times import order_steps
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice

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
    if not ordered:
        return [(ONLY_STEP, Traffic(source, target, volume))]
    if not clocks:
        unused = [name for name in others if name != volume_column]
        if unused:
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
