"""Choosing each link's latency: a latency field, a length, the great circle, a weight, or a hop."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network import geometry
from ctrlplace.network.matrix import Points
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.assembly.measures import (
    in_unit,
    is_bare,
    kind_of,
    ms_in,
    numeric_fields,
    rank,
    ranked_measures,
    unit_column,
    with_given_unit,
    with_unit_column,
)
from ctrlplace.readers.tables.headings import Measure
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import KM_PER_MS, plural

IN_HOPS = "No latencies, lengths or coordinates to go by: each link counts as one hop."
IN_PLANE = "The coordinates are planar, of no known scale: latencies are straight-line lengths"
_IN_FIBRE = f", at {KM_PER_MS:g} km per ms"


@dataclass
class Links:
    """The links of the planned component, and what the file says about them."""

    ends: Ints
    records: Records
    rows: Ints
    """The record of each link."""
    where: str = ""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    usual_unit: tuple[str, str] | None = None

    def at(self, link: int) -> str:
        return self.records.at(int(self.rows[link]))


class Choice(NamedTuple):
    latency: Floats
    unit: str
    origin: str
    """Where the latencies come from, in words."""
    used: tuple[str, ...] = ()
    """The links' fields that were read."""
    assumed: str = ""
    """The unit that the values were taken to have, if nothing named one."""
    took_unit: bool = False
    """`--unit` had values to apply to."""
    circles: Bools | bool = False
    """Which latencies are those of great circles."""
    km: Floats | None = None
    """By record, the lengths that stand beside the latencies."""


def in_hops(links: Links) -> Choice:
    """Each link counts 1."""
    return Choice(np.ones(len(links.ends)), "hops", "one hop for each link")


def choose_latencies(
    nodes: Nodes, links: Links, latency_field: str | None, unit: str | None, repairs: list[str]
) -> Choice:
    """The latency of each link. Nodes that need a position get one."""
    records = links.records
    measures = ranked_measures(records, links.measures, latency_field)
    given = with_given_unit(measures, records, unit, links.where) if unit else {}
    measures = sorted(({m.name: m for m in measures} | given).values(), key=rank)
    assumed = ""
    if measures and is_bare(first := measures[0], records):
        assumed = first.usual_unit
        if links.usual_unit and kind_of(links.usual_unit[0]) == first.kind:
            assumed, told = links.usual_unit
            measures[0] = in_unit(first, assumed)
            notice(told)
    timed = [measure for measure in measures if measure.kind != "cost"]
    weights = [measure for measure in measures if measure.kind == "cost"]
    # A weight gives way to coordinates, unless the user or the file has called for it.
    by_map = latency_field is None and not any(weight.unit for weight in weights)
    choice = _in_time(nodes, links, timed, by_map, repairs)
    choice = choice or _without_time(nodes, links, weights, unit, repairs)
    took_unit = choice.took_unit or not given.keys().isdisjoint(choice.used)
    km = None
    if choice.unit == "ms":
        km = _lengths_beside(records, {**links.measures, **given}, choice.used[:1])
    return choice._replace(assumed=assumed if choice.used else "", took_unit=took_unit, km=km)


def _lengths_beside(
    records: Records, stated: Mapping[str, Measure], source: tuple[str, ...]
) -> Floats | None:
    """None where they are the `source` of the latencies, or cannot be read."""
    for measure in ranked_measures(records, stated, None):
        if measure.kind == "length" and measure.clear and source != (measure.name,):
            with contextlib.suppress(InputError):  # the field is then told as not used
                ms = with_unit_column(records, measure).amounts(measure.name, measure.units)
                return np.round(KM_PER_MS * ms, 9)
    return None


def _in_time(
    nodes: Nodes, links: Links, measures: list[Measure], by_map: bool, repairs: list[str]
) -> Choice | None:
    """In ms: each link takes the best field that it has or, with `by_map`, its great circle."""
    latency, origins, used = np.full(len(links.ends), np.nan), list[str](), list[str]()

    def fill(values: Floats, origin: str) -> None:
        gaps = np.isnan(latency) & ~np.isnan(values)
        if gaps.any():
            if origins:
                repairs.append(f"{plural(int(gaps.sum()), 'link')} had no latency: used {origin}.")
            latency[gaps] = values[gaps]
            origins.append(origin)

    for _, group in groupby(measures, rank):
        if np.isnan(latency).any():
            alike = list(group)
            alike = [measure for measure in alike if measure.clear] or alike
            fill(_agreed(links, alike), _origin(alike))
            used += [n for m in alike for n in (m.name, unit_column(links.records, m)) if n]
    unmeasured = np.isnan(latency)
    if by_map and unmeasured.any() and _can_locate(nodes.latitude):
        if _tell_located(nodes, nodes.latitude, links.ends[unmeasured], repairs):
            geometry.locate_on_globe(nodes.latitude, nodes.longitude, links.ends)
        circles = geometry.great_circles(nodes.latitude, nodes.longitude, links.ends)
        fill(circles / KM_PER_MS, f"the great circle between the ends{_IN_FIBRE}")
    if not by_map and measures:
        _refuse_gaps(links, latency, quoted(measures[0].name), "Fill it in.")
    if not origins and len(latency):
        return None
    way_out = "Fill it in, or give the nodes' coordinates with --nodes FILE."
    _refuse_gaps(links, latency, "latency or length, though others have", way_out)
    return Choice(latency, "ms", ", else ".join(origins) or "none", tuple(used), circles=unmeasured)


def stretched(choice: Choice, stretch: float | None) -> Choice:
    """With the great circles made longer. What was measured stays as it is."""
    if stretch is None:
        return choice
    if not np.any(choice.circles):
        raise InputError(
            f"--stretch lengthens great circles, and these latencies come from elsewhere: "
            f"{choice.origin}. Leave it out."
        )
    which = ""
    if not np.all(choice.circles):
        which = f" for {plural(int(np.sum(choice.circles)), 'link')}"
        notice(f"--stretch counts{which}. The others have a latency or length of their own.")
    return choice._replace(
        latency=np.where(choice.circles, stretch, 1.0) * choice.latency,
        origin=f"{choice.origin}, stretched by {stretch:g}{which}",
    )


def _origin(measures: list[Measure]) -> str:
    first = measures[0]
    speed = _IN_FIBRE if first.kind == "length" else ""
    return f"{'half of ' if first.round_trip else ''}the field {quoted(first.name)}{speed}"


def _without_time(
    nodes: Nodes, links: Links, weights: list[Measure], unit: str | None, repairs: list[str]
) -> Choice:
    for weight in weights:
        cost = _values(links, weight)
        if not np.isnan(cost).all():
            what = f"{quoted(weight.name)}, though others have"
            _refuse_gaps(links, cost, what, "Fill it in, or count every link as 1 with --hops.")
            origin = f"{_origin([weight])}, of no known unit (--latency-field reads it as ms)"
            if weight.unit:
                return Choice(cost, weight.unit, _origin([weight]), (weight.name,))
            if not weight.clear:
                notice(f"Took the links' cost from the field {quoted(weight.name)}.")
            return Choice(cost, "cost", origin, (weight.name,))
    if _can_locate(nodes.plane[:, 0]):
        if _tell_located(nodes, nodes.plane[:, 0], links.ends, repairs):
            geometry.locate_in_plane(nodes.plane, links.ends)
        lengths = geometry.straight_lines(nodes.plane, links.ends)
        origin = "the straight line between the ends"
        if (scale := ms_in(unit)) is not None:
            return Choice(lengths * scale, "ms", f"{origin}, in {unit}", took_unit=True)
        repairs.append(f"{IN_PLANE}, in unit cost.")
        return Choice(lengths, "cost", origin, took_unit=unit is not None)
    lone = "" if np.isnan(nodes.latitude).all() else "One located node is not enough. "
    way_out = f"{lone}For ms, give coordinates with --nodes FILE"
    if unused := numeric_fields(links.records):
        way_out += f", or name a field with --latency-field ({listing(unused)})"
    repairs.append(f"{IN_HOPS} {way_out}.")
    return in_hops(links)._replace(used=tuple(unused))  # they are told here


def _values(links: Links, measure: Measure) -> Floats:
    records = with_unit_column(links.records, measure)
    return records.amounts(measure.name, measure.units)[links.rows]


def _agreed(links: Links, measures: list[Measure]) -> Floats:
    """The values of fields of one kind, which must not contradict each other."""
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


def between_sites(
    nodes: Nodes, unit: str | None, stretch: float | None, where: str
) -> tuple[Points, Choice]:
    """The matrix of nodes that have no links, with its unit and origin."""
    planar = bool(np.isnan(nodes.latitude).all())
    lost = np.isnan(nodes.plane[:, 0] if planar else nodes.latitude)
    if lost.all():
        raise InputError(
            f"{where}: the network has nodes but no links, and no coordinates. Give a file with "
            "its links, and a table of nodes with --nodes."
        )
    if lost.any():
        raise InputError(
            f"{where}: there are no links, so each node needs coordinates. Give those of "
            f"{listing([nodes.names[node] for node in np.flatnonzero(lost)])}."
        )
    scale = ms_in(unit) if planar else None
    if scale is not None:
        nodes.plane *= scale
    if planar and scale is None:
        measured_in, origin = "cost", "the straight lines between the sites, in unit cost"
    else:
        lines = "straight lines" if planar else "great circles"
        measured_in, origin = "ms", f"the {lines} between the sites, at {KM_PER_MS:g} km per ms"
    settled = scale is not None or (planar and unit == "cost")
    choice = Choice(np.empty(0), measured_in, origin, took_unit=settled, circles=not planar)
    choice = stretched(choice, stretch)
    notice(f"{where} has sites but no links: the latencies are {choice.origin}.")
    return _points(nodes, planar, stretch or 1.0), choice


def _points(nodes: Nodes, planar: bool, stretch: float) -> Points:
    """From each switch to each site: the great circle in ms, or the straight line."""
    rows, columns = np.flatnonzero(nodes.switch), np.flatnonzero(nodes.candidate)
    if planar:
        return Points(rows, columns, nodes.plane.copy())
    radius = stretch * geometry.EARTH_RADIUS_KM / KM_PER_MS
    return Points.on_sphere(rows, columns, nodes.latitude, nodes.longitude, radius)
