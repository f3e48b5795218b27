"""Positions that stand in one cell: WKT points, and pairs such as `41.15, -8.61`."""

import re
from typing import Any

import numpy as np

from ctrlplace.readers.tables.headings import find_columns, words
from ctrlplace.readers.tables.numbers import parse_angle
from ctrlplace.readers.tables.records import Records, is_blank, quoted
from ctrlplace.runtime.arrays import Bools, Floats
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


def is_latitude_first(pairs: Floats) -> bool:
    """Whether positions that should be longitude and latitude are settled land only if swapped."""
    first, second = pairs.T
    if not (_is_settled(first).all() and (abs(second) <= 180).all()):
        return False
    if (pairs >= 0).all() and second.max() <= 100 and second.min() < 45:
        return False  # rather a plane of 100 by 100
    return bool((abs(second) > 90).any() or _is_settled(second).mean() < 0.5)


def _is_settled(latitude: Floats) -> Bools:
    return (latitude > -56) & (latitude < 72)


def _halves(cell: Any) -> list[str] | None:
    if not isinstance(cell, str | list | tuple):
        return None
    text = str(cell)[:200].strip("()[] ")
    for mark in (r";", r",\s", r",", r"(?<=[NS])\s", r"\s+"):
        halves = [half.strip() for half in re.split(mark, text)]
        if len(halves) == 2 and parse_angle(halves[0], "NS") is not None:
            return halves
    return None
