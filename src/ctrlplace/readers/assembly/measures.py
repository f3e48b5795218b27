"""Which of the links' fields can give a latency, in which order, and in which unit.

`--unit` and a title give the unit of the values that name none. They never override a field's own.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from ctrlplace.errors import InputError, unknown
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.headings import (
    LENGTH_UNITS,
    TIME_UNITS,
    UNITS,
    Measure,
    read_title,
    words,
)
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import Records, is_blank, listing, quoted
from ctrlplace.runtime.notices import notice

_SUFFIX = re.compile(r"[\d.] ?([^\W\d_]{1,12})\s*$")
_MOST_FIELDS = 20
_KINDS = ("latency", "length", "cost")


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


def ranked_measures(
    records: Records, stated: Mapping[str, Measure], latency_field: str | None
) -> list[Measure]:
    """The fields that hold anything, the best first. `stated` has the format's own units."""
    if latency_field is not None:
        found = [_named(records, latency_field)]
    else:
        found = [measure for name in records.names if (measure := headings.measure(name))]
        found = sorted(found, key=lambda measure: not measure.clear)[:_MOST_FIELDS]
        found = [m for m in found if not all(map(is_blank, records.column(m.name)))]
    found = [stated.get(m.name, m) for m in found]
    return sorted(
        found, key=lambda m: (*rank(m), not m.clear, "weight" not in headings.words(m.name))
    )


def rank(measure: Measure) -> tuple[int, bool]:
    """Fields of one rank must agree. A later rank only fills gaps."""
    return _KINDS.index(measure.kind), measure.round_trip


def with_given_unit(
    measures: list[Measure], records: Records, unit: str, where: str
) -> dict[str, Measure]:
    """The fields to which `--unit` applies, in that unit: those of its kind, or else the best."""
    if not measures:
        if len(numeric := numeric_fields(records)) > 1:
            raise InputError(
                f"{where}: --unit {unit} could be that of {listing(numeric)}. Name one of them "
                "with --latency-field."
            )
        measures = [sole_measure(name) for name in numeric]
    meant = [m for m in measures if m.kind == kind_of(unit)] or [
        m
        for m in measures[: 1 if measures and measures[0].kind == "cost" else None]
        if rank(m) == rank(measures[0])
    ]
    carried = {m.name: carried_units(with_unit_column(records, m).column(m.name)) for m in meant}
    bare = [m for m in meant if not m.unit and "" in carried[m.name]]
    return {m.name: under_option(m, unit, carried[m.name], where) for m in bare or meant}


def sole_measure(name: str) -> Measure:
    """The one field of numbers, where the latencies must stand in some field."""
    notice(f"Took the latencies from the field {quoted(name)}.")
    return headings.chosen_measure(name)


def is_bare(measure: Measure, records: Records) -> bool:
    """Whether neither a field's name nor its values say their unit."""
    if measure.unit or measure.kind == "cost":
        return False
    cells = with_unit_column(records, measure).column(measure.name)
    return any(not is_blank(cell) and carried_units([cell]) == {""} for cell in cells)


def numeric_fields(records: Records) -> list[str]:
    """The fields that could hold a latency, whatever their names."""
    return [
        name
        for name in records.names[:50]
        if records.count
        and not (headings.is_speed(name) or headings.is_structure(name))
        and is_number(str(records.column(name)[0]), headings.UNITS)
    ]


def _named(records: Records, wanted: str) -> Measure:
    spelled = headings.words(str(wanted))
    matches = [name for name in records.names if name == wanted] or [
        name for name in records.names if headings.words(name) in (spelled, ("column", *spelled))
    ]
    if not matches:
        if not records.names:
            raise InputError(f"--latency-field {wanted}: the links have no fields. Leave it out.")
        raise unknown("link field", str(wanted), records.names, "--latency-field")
    if headings.is_speed(matches[0]):
        raise InputError(
            f"--latency-field {wanted}: a link's speed is no latency. Name a delay or a length."
        )
    return headings.chosen_measure(matches[0])


def unit_column(records: Records, measure: Measure) -> str | None:
    """A column such as `unit` or `delay unit`, which holds the units of this field's values."""
    for name in records.names:
        said = set(headings.words(name))
        about = said - {"unit", "units"}
        if about < said and about <= set(headings.words(measure.name)):
            units = {str(unit).casefold() for unit in records.column(name)}
            if not units.isdisjoint(headings.UNITS):
                return name
    return None


def with_unit_column(records: Records, measure: Measure) -> Records:
    """The records, with each of this field's values joined to its unit."""
    if (name := unit_column(records, measure)) is None:
        return records
    pairs = zip(records.column(measure.name), records.column(name), strict=True)
    cells = [None if is_blank(value) else f"{value} {unit or ''}" for value, unit in pairs]
    return replace(records, names=[measure.name], column=lambda _: cells)
