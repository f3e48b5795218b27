"""Choosing each link's latency: a latency field, a length, the great circle, a weight, or a hop."""

from dataclasses import dataclass, replace

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.readers import fields, geometry
from ctrlplace.readers.draft import Nodes
from ctrlplace.readers.fields import KM_PER_MS, Measure
from ctrlplace.readers.numbers import is_number
from ctrlplace.readers.records import Records, is_blank, listing, quoted
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

IN_HOPS = "No latencies, lengths or coordinates to go by: each link counts as one hop."
IN_PLANE = "The coordinates are planar, of no known scale: latencies are straight-line lengths"


@dataclass
class Links:
    """The links of the planned component, and what the file says about them."""

    ends: Ints
    records: Records
    rows: Ints
    """The record of each link."""

    def at(self, link: int) -> str:
        return self.records.at(int(self.rows[link]))


def choose_latencies(
    nodes: Nodes, links: Links, latency_field: str | None, repairs: list[str]
) -> tuple[Floats, str]:
    """The latency of each link, and its unit. Nodes that need a position get one."""
    if latency_field is not None:
        chosen = _named(links.records, latency_field)
        latency = _values(links, chosen)
        _refuse_gaps(links, latency, quoted(chosen.name), "Fill it in.")
        return latency, "ms"
    measures = [found for name in links.records.names if (found := fields.measure(name))]
    latency = np.full(len(links.ends), np.nan)
    for kind, round_trip in (
        ("latency", False),
        ("latency", True),
        ("length", False),
        ("length", True),
    ):
        if np.isnan(latency).any():
            alike = [m for m in measures if (m.kind, m.round_trip) == (kind, round_trip)]
            _fill(latency, _agreed(links, alike), f"its {kind}", repairs)
    gaps = np.isnan(latency)
    if gaps.any() and _can_locate(nodes.latitude):
        if _tell_located(nodes, nodes.latitude, links.ends[gaps], repairs):
            geometry.locate_on_globe(nodes.latitude, nodes.longitude, links.ends)
        circles = geometry.great_circles(nodes.latitude, nodes.longitude, links.ends)
        _fill(latency, circles / KM_PER_MS, "the great circle between its ends", repairs)
    if not len(latency) or not np.isnan(latency).all():
        way_out = "Fill it in, or give the nodes' coordinates with --nodes FILE."
        _refuse_gaps(links, latency, "latency or length, though others have", way_out)
        return latency, "ms"
    return _without_time(nodes, links, [m for m in measures if m.kind == "cost"], repairs)


def _without_time(
    nodes: Nodes, links: Links, weights: list[Measure], repairs: list[str]
) -> tuple[Floats, str]:
    weights.sort(key=lambda weight: "weight" not in fields.words(weight.name))
    for weight in weights:
        cost = _values(links, weight)
        if not np.isnan(cost).all():
            what = f"{quoted(weight.name)}, though others have"
            _refuse_gaps(links, cost, what, "Fill it in, or count every link as 1 with --hops.")
            return cost, "cost"
    if _can_locate(nodes.plane[:, 0]):
        if _tell_located(nodes, nodes.plane[:, 0], links.ends, repairs):
            geometry.locate_in_plane(nodes.plane, links.ends)
        repairs.append(f"{IN_PLANE}, in unit cost.")
        return geometry.straight_lines(nodes.plane, links.ends), "cost"
    way_out = "For ms, give coordinates with --nodes FILE"
    if unused := [name for name in links.records.names[:50] if _may_be_latency(links, name)]:
        way_out += f", or name a field with --latency-field ({listing(unused)})"
    repairs.append(f"{IN_HOPS} {way_out}.")
    return np.ones(len(links.ends)), "hops"


def _may_be_latency(links: Links, name: str) -> bool:
    if fields.is_speed(name) or name.casefold() in ("id", "key", "source", "target"):
        return False
    return is_number(str(links.records.column(name)[links.rows[0]]), fields.UNITS)


def _named(records: Records, wanted: str) -> Measure:
    spelled = fields.words(str(wanted))
    matches = [name for name in records.names if name == wanted] or [
        name for name in records.names if fields.words(name) in (spelled, ("column", *spelled))
    ]
    if not matches:
        if not records.names:
            raise InputError(f"--latency-field {wanted}: the links have no fields. Leave it out.")
        raise unknown("link field", str(wanted), records.names, "--latency-field")
    if fields.is_speed(matches[0]):
        raise InputError(
            f"--latency-field {wanted}: a link's speed is no latency. Name a delay or a length."
        )
    return fields.chosen_measure(matches[0])


def _values(links: Links, measure: Measure) -> Floats:
    records = links.records
    for name in records.names:
        said = set(fields.words(name))
        if said & {"unit", "units"} and said - {"unit", "units"} <= set(fields.words(measure.name)):
            records = _with_units(records, measure, name)
    return records.amounts(measure.name, measure.units)[links.rows]


def _with_units(records: Records, measure: Measure, unit_column: str) -> Records:
    """Join a column such as `unit` to the values that it describes."""
    units = ["" if is_blank(unit) else str(unit) for unit in records.column(unit_column)]
    if not any(unit.casefold() in fields.UNITS for unit in units):
        return records
    pairs = zip(records.column(measure.name), units, strict=True)
    cells = [None if is_blank(value) else f"{value} {unit}" for value, unit in pairs]
    return replace(records, names=[measure.name], column=lambda _: cells)


def _agreed(links: Links, measures: list[Measure]) -> Floats:
    """The values of fields of one kind, which must not contradict each other."""
    measures = [measure for measure in measures if measure.clear] or measures
    agreed = np.full(len(links.ends), np.nan)
    for measure in measures:
        values = _values(links, measure)
        for link in np.flatnonzero(abs(values - agreed) > 0.01 * agreed)[:1]:
            raise InputError(
                f"{links.at(link)}: the fields {listing([m.name for m in measures])} give "
                "different latencies. Choose one with --latency-field NAME."
            )
        agreed = np.where(np.isnan(agreed), values, agreed)
        if not measure.clear:
            notice(f"Took the links' {measure.kind} from the field {quoted(measure.name)}.")
    return agreed


def _fill(latency: Floats, values: Floats, source: str, repairs: list[str]) -> None:
    gaps = np.isnan(latency)
    if not gaps.all() and (filled := int((gaps & ~np.isnan(values)).sum())):
        repairs.append(f"{plural(filled, 'link')} lacked the others' field: each goes by {source}.")
    latency[gaps] = values[gaps]


def _refuse_gaps(links: Links, values: Floats, what: str, way_out: str) -> None:
    for link in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"{links.at(link)}: the link has no {what}. {way_out}")


def _can_locate(coordinate: Floats) -> bool:
    """One known position is no map: it would put every node in the same place."""
    return int((~np.isnan(coordinate)).sum()) > 1


def _tell_located(nodes: Nodes, coordinate: Floats, needed: Ints, repairs: list[str]) -> bool:
    """Whether a link in `needed` has an end without a position. If so, list the repair."""
    missing = np.isnan(coordinate)
    if not missing[needed].any():
        return False
    names = [nodes.names[node] for node in np.flatnonzero(missing)]
    repairs.append(
        f"{len(names):,} of {len(missing):,} nodes had no coordinates ({listing(names)}): "
        "each was put at the mean position of its neighbours."
    )
    return True
