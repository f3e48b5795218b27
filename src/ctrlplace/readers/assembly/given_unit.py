"""`--unit`: the unit of the values that name none. It never overrides the file's own."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.headings import (
    LENGTH_UNITS,
    TIME_UNITS,
    UNITS,
    Measure,
    read_title,
    words,
)
from ctrlplace.readers.tables.records import is_blank, quoted
from ctrlplace.runtime.notices import notice

_SUFFIX = re.compile(r"[\d.] ?([^\W\d_]{1,12})\s*$")


def parse_unit(unit: object) -> str | None:
    """The value of `--unit`, as a key of `UNITS`, `rtt` or `cost`."""
    if unit is None:
        return None
    if (word := str(unit).strip().casefold()) not in (*UNITS, "rtt", "cost"):
        raise InputError(f"--unit {unit}: write one of ms, us, s, km, m, mi, rtt and cost.")
    return word


def kind_of(unit: str) -> str:
    """`latency`, `length` or `cost`."""
    return "cost" if unit in ("cost", "hops") else "length" if unit in LENGTH_UNITS else "latency"


def ms_in(unit: str | None) -> float | None:
    """The one-way ms in one of `unit`, if it is a time or a length."""
    return 0.5 if unit == "rtt" else UNITS.get(unit or "")


def carried_units(cells: Iterable[Any]) -> set[str]:
    """The units that values carry, as in `5ms`. An empty text stands for those that carry none."""
    texts = {
        cell[-16:] if isinstance(cell, str) and not cell[-1].isdecimal() else "0"
        for cell in cells
        if not is_blank(cell)
    }
    found = {match[1].casefold() if (match := _SUFFIX.search(text)) else "" for text in texts}
    return found & {"", *UNITS}


def in_unit(measure: Measure, unit: str) -> Measure:
    """The same field, with its bare values in `unit`."""
    if (kind := kind_of(unit)) == "cost":
        return replace(measure, kind=kind, units={"": 1.0}, unit=unit)
    round_trip = measure.round_trip or unit == "rtt"
    unit = "ms" if unit == "rtt" else unit
    factors = {word: ms / (1 + round_trip) for word, ms in (UNITS | {"": UNITS[unit]}).items()}
    return replace(measure, kind=kind, units=factors, round_trip=round_trip, unit=unit)


def under_option(measure: Measure, unit: str, carried: Collection[str], where: str) -> Measure:
    """`in_unit`, unless the field or all of its values say otherwise."""
    stated = [measure.unit] if measure.unit else [] if "" in carried else sorted(carried)
    wanted = UNITS.get("ms" if unit == "rtt" else unit, unit)
    against = [f"in {word}" for word in stated if UNITS.get(word, word) != wanted]
    if unit == "cost":
        against += [f"in {word}" for word in sorted(carried) if word]
    if measure.round_trip and kind_of(unit) != "latency":
        against.append("as round trips")
    if unit == "rtt" and {"oneway", "owd"}.intersection(words(measure.name)):
        against.append("one way")
    if against:
        what = quoted(measure.name) if measure.name else "its values"
        raise InputError(
            f"{where}: --unit {unit} conflicts with the file, which gives {what} {against[0]}. "
            "Leave out --unit, or correct the file."
        )
    return in_unit(measure, unit)


def by_title(measure: Measure, title: str, *, named: bool, may_halve: bool = True) -> Measure:
    """A field in the light of its table's title. One that is `named` keeps its kind."""
    among = UNITS if not named else LENGTH_UNITS if measure.kind == "length" else TIME_UNITS
    unit, said = read_title(title, among)
    found = measure
    if unit and not measure.unit:
        found = in_unit(measure, unit)
    elif not named and measure.kind != "cost" and said - {"cost"} == {"length"}:
        found = replace(in_unit(measure, "km"), unit=None)
    one_way = "oneway" in said | read_title(measure.name, ())[1]
    if "rtt" in said and may_halve and not one_way and found.kind == "latency":
        halved = in_unit(replace(found, round_trip=True), found.unit or "ms")
        found = replace(halved, unit=found.unit)
    if (found.kind, found.units[""]) != (measure.kind, measure.units[""]):
        how = f"{'round trips ' * found.round_trip}in {found.unit or found.usual_unit}"
        notice(f"By the title {quoted(title.strip())}, the values are {how}.")
    return found
