"""Positions that stand in one cell: WKT points, and pairs such as `41.15, -8.61`."""

import re
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.tables.headings import find_column, find_columns, words
from ctrlplace.readers.tables.numbers import parse_angle
from ctrlplace.readers.tables.records import Records, is_blank, quoted
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:e[-+]?\d)?"
_WKT = re.compile(
    rf"(?:srid=\d+; ?)?point ?z?m? ?"
    rf"(?:empty|\( *({_NUMBER}) +({_NUMBER})(?: +{_NUMBER}){{0,2}} *\))",
    re.IGNORECASE,
)


def is_wkt(cell: Any) -> bool:
    return isinstance(cell, str) and _WKT.fullmatch(cell.strip()) is not None


def point_column(records: Records) -> str | None:
    """The column that holds whole positions, if there is one."""
    for name in find_columns(records.names[:200], "point") + find_columns(
        records.names[:200], "name"
    ):
        first = next((cell for cell in records.column(name) if not is_blank(cell)), None)
        if is_wkt(first) or (find_columns([name], "point") and _halves(first)):
            return name
    return None


def points(records: Records, name: str) -> Floats:
    """Each record's x and y, which on the globe are its longitude and latitude."""
    cells = records.column(name)
    found, unsure = np.full((len(cells), 2), np.nan), []
    for row, cell in enumerate(cells):
        if is_blank(cell):
            continue
        if isinstance(cell, str) and (match := _WKT.fullmatch(cell.strip())):
            found[row] = [float(part or "nan") for part in match.groups()]
        elif (halves := _halves(cell)) and None not in (
            pair := (parse_angle(halves[1], "EW"), parse_angle(halves[0], "NS"))
        ):
            found[row] = pair
            unsure += [] if re.search("[NSns]", halves[0]) else [row]
        else:
            way_out = "Write POINT (longitude latitude), or give each a column."
            raise records.fault(row, name, cell, "is no position", way_out)
    if unsure:
        said = "".join(words(name))
        latitude_first = said.startswith("lat") or (
            not said.startswith(("lon", "lng")) and (abs(found[unsure, 1]) <= 90).all()
        )
        if not latitude_first:
            found[unsure] = found[unsure, ::-1]
        if not said.startswith(("lat", "lon", "lng")):
            order = "latitude and longitude" if latitude_first else "longitude and latitude"
            notice(f"Read each node's {quoted(name)} as its {order}, in that order.")
    return found


def _halves(cell: Any) -> list[str] | None:
    if not isinstance(cell, str | list | tuple):
        return None
    text = str(cell)[:200].strip("()[] ")
    for mark in (r";", r",\s", r",", r"(?<=[NS])\s", r"\s+"):
        halves = [half.strip() for half in re.split(mark, text)]
        if len(halves) == 2 and parse_angle(halves[0], "NS") is not None:
            return halves
    return None


def set_coordinates(nodes: Nodes, numbers: Ints, records: Records) -> None:
    """Give node `numbers[i]` the latitude and longitude of record `i`, where it has them."""
    north, east = np.full((2, records.count), np.nan)
    for values, meaning, compass in ((north, "latitude", "NS"), (east, "longitude", "EW")):
        for name in find_columns(records.names, meaning):
            values[:] = np.where(np.isnan(values), records.angles(name, compass), values)
    given = _given_together(records, north, east, "latitude", "longitude")
    nodes.latitude[numbers[given]], nodes.longitude[numbers[given]] = north[given], east[given]


def set_points(nodes: Nodes, numbers: Ints, records: Records) -> str | None:
    """Likewise for a column of whole positions, unless there are others. Returns its name."""
    if find_column(records.names, "latitude") or (name := point_column(records)) is None:
        return None
    found = points(records, name)
    given = ~np.isnan(found[:, 0])
    if (abs(found[given]) <= (180, 90)).all():
        nodes.longitude[numbers[given]], nodes.latitude[numbers[given]] = found[given].T
    elif (abs(found[given]) <= (90, 180)).all():
        notice(f"Read each node's {quoted(name)} with the latitude first: only so does it fit.")
        nodes.latitude[numbers[given]], nodes.longitude[numbers[given]] = found[given].T
    else:
        nodes.plane[numbers[given]] = found[given]
    return name


def set_plane(nodes: Nodes, numbers: Ints, records: Records) -> None:
    """Likewise for the planar coordinates `x` and `y`."""
    x, y = find_column(records.names, "x"), find_column(records.names, "y")
    if x and y:
        both = records.numbers(x), records.numbers(y)
        given = _given_together(records, *both, x, y)
        nodes.plane[numbers[given]] = np.column_stack(both)[given]


def _given_together(records: Records, one: Floats, other: Floats, *names: str) -> Ints:
    for row in np.flatnonzero(np.isnan(one) != np.isnan(other))[:1]:
        has, lacks = names[::-1] if np.isnan(one[row]) else names
        raise InputError(f"{records.at(row)}: the node has {has} but no {lacks}. Give both.")
    return np.flatnonzero(~np.isnan(one))


def as_pairs(cells: list[Any]) -> Floats | None:
    """Two numbers for each cell, or NaN. None if the cells hold anything else, or nothing."""
    try:
        points = np.array([(np.nan,) * 2 if c is None else c for c in cells], np.float64)
    except (ValueError, TypeError, OverflowError):
        return None
    if points.shape != (len(cells), 2):
        return None
    points[~(abs(points) < 1e30).all(axis=1)] = np.nan
    return None if np.isnan(points).all() else points
