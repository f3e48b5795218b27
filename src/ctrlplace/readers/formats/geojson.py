"""GeoJSON: points are nodes, and lines are links."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.geometry import great_circles, in_space
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, entries, part
from ctrlplace.readers.tables.headings import find_column, find_ends, measure
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import is_blank, listing, quoted, text_of
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

Position = tuple[float, float]
"""Longitude and latitude."""
_ADDED = re.compile(r"(?i)shape_+(?:st)?le|st_length|stroke|fill|marker-|style|_umap")
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]+)?")
_NEAR = 0.01
"""A line that stops short of a point by this share of its length still ends there."""


class _Line(NamedTuple):
    route: list[Position]
    fields: Fields
    at: str


class _Map:
    def __init__(self, where: str) -> None:
        self.found = Topology(where)
        self.by_position: dict[Position, list[str]] = {}
        self.by_name: dict[str, list[str]] = {}
        self.steps: set[tuple[Position, Position]] = set()

    def add_point(self, position: Position, feature: Fields, at: str) -> None:
        fields = _own(feature)
        key, label = (fields.get(find_column(fields, what) or "") for what in ("id", "name"))
        ids = [text_of(id_) for id_ in (key, feature.get("id"), label) if not is_blank(id_)]
        node = ids[0] if ids else str(len(self.found.nodes) + 1)
        if node in self.found.nodes and len(ids) < 2:  # names may repeat
            node = f"{node} ({len(self.found.nodes) + 1})"
        place = {"name": label, "longitude": position[0], "latitude": position[1]}
        self.found.declare(node, at).update(fields | place)
        self.by_position.setdefault(_rounded(position), []).append(node)
        for name in set(ids):
            self.by_name.setdefault(name, []).append(node)

    def named_ends(self, line: _Line) -> list[str] | None:
        """The nodes that a line's properties name, if they do."""
        if (keys := find_ends(list(line.fields)[:50])) is None:
            return None
        names = [text_of(line.fields[key]) for key in keys]
        ends = [[n] if n in self.found.nodes else self.by_name.get(n, []) for n in names]
        if all(len(end) == 1 for end in ends):
            return [end[0] for end in ends]
        if not line.route:
            name = next(name for name, end in zip(names, ends, strict=True) if len(end) != 1)
            raise unknown("point", name[:200], self.by_name, line.at)
        return None

    def node_at(self, position: Position, at: str) -> str:
        nodes = self.by_position[_rounded(position)]
        if len(nodes) > 1:
            raise InputError(
                f"{at}: the line ends where several points lie ({listing(nodes)}). Name its ends "
                "in the properties source and target."
            )
        return nodes[0]

    def add_loose_ends(self, lines: list[_Line]) -> None:
        """An end on no point is a point close by, a junction, or with no points at all a node."""
        ends = [(_rounded(line.route[side]), line, side) for line in lines for side in (0, -1)]
        loose = [end for end in ends if end[0] not in self.by_position]
        if not loose:
            return
        points, uses = list(self.by_position), Counter(position for position, _, _ in loose)
        nearest = _nearest([position for position, _, _ in loose], points) if points else []
        moved, junctions = 0, 0
        for number, (position, line, side) in enumerate(loose):
            if position in self.by_position:
                continue
            gap = _km([position, nearest[number]]) if points else np.inf
            if gap <= _NEAR * _km(line.route):
                self.by_position[position] = self.by_position[nearest[number]]
                moved += 1
            elif points and uses[position] == 1:
                raise InputError(
                    f"{line.at}: the line ends {gap:,.3g} km from the nearest point, "
                    f"{quoted(self.by_position[nearest[number]][0])}. Put a point at its end, or "
                    "name its ends in the properties source and target."
                )
            else:
                keys = None if points else find_ends(list(line.fields)[:50])
                fields = {"name": line.fields[keys[side]]} if keys else {}
                roles = {"switch": "no", "candidate": "no"} if points else {}
                id_ = f"{position[1]:.6f} {position[0]:.6f}"
                self.add_point(position, {"id": id_, "properties": fields | roles}, line.at)
                junctions += bool(points)
        if moved:
            self.found.repairs.append(f"Moved {plural(moved, 'end')} of lines to a point close by.")
        if junctions:
            notice(
                f"Lines meet in {plural(junctions, 'place')} with no point, which only carry paths."
            )
        elif not points:
            notice("The file has no points: each place where a line ends is a node.")

    def add_link(self, ends: list[str], line: _Line) -> None:
        fields = line.fields
        if len(line.route) > 2 and not _is_measured(fields):
            fields = fields | {"route km": _km(line.route)}
        # Only the same route, drawn back, is the other direction of one link.
        two_way = len(line.route) > 2 and not self.steps.issuperset(pairwise(line.route[::-1]))
        self.found.link(ends[0], ends[1], fields, two_way=two_way)

    def add_drawn(self, lines: list[_Line]) -> None:
        """A line is cut at each point that it passes, unless it has one latency for its whole."""
        cut = passed = 0
        for line in lines:
            route, last = line.route, len(line.route) - 1
            tips = {self.node_at(route[n], line.at) for n in (0, last)}
            on = (self.by_position.get(_rounded(position), ()) for position in route)
            stops = [n for n, nodes in enumerate(on) if not tips.issuperset(nodes)]
            if stops and _is_measured(line.fields):
                stops, passed = [], passed + 1
            cut += bool(stops)
            for start, stop in pairwise([0, *stops, last]):
                ends = [self.node_at(route[n], line.at) for n in (start, stop)]
                self.add_link(ends, line._replace(route=route[start : stop + 1]))
        if cut:
            notice(f"Cut {plural(cut, 'line')} into links at the points on the way.")
        if passed:
            notice(f"Read {plural(passed, 'line')} from end to end, past the points on the way.")


def read_geojson(document: Any, where: str) -> Draft:
    """The draft of a feature collection. Lines without a latency or length go by their route."""
    found, lines, others = _Map(where), list[_Line](), 0
    for feature, at in entries(document.get("features"), "feature", where):
        geometry, fields = part(feature, "geometry"), _own(feature)
        kind, coordinates = geometry.get("type"), geometry.get("coordinates")
        if kind == "Point" or (kind == "MultiPoint" and len(_listed(coordinates, at)) == 1):
            (position,) = _route([coordinates] if kind == "Point" else coordinates, at, 1)
            found.add_point(position, feature, at)
        elif kind in ("LineString", "MultiLineString"):
            parts = [coordinates] if kind == "LineString" else _listed(coordinates, at)
            routes = list(_joined([_route(positions, at, 2) for positions in parts]))
            if len(routes) > 1 and _is_measured(fields):
                raise InputError(f"{at}: its lines do not join up. Make a feature of each link.")
            lines += [_Line(route, fields if len(routes) == 1 else {}, at) for route in routes]
            check_size(where, links=len(lines))
        elif kind is None and find_ends(list(fields)[:50]):
            lines.append(_Line([], fields, at))
        else:
            others += 1
    if others:
        notice(f"Left out {plural(others, 'feature')}: only points and lines are read.")
    found.steps = {step for line in lines if len(line.route) > 2 for step in pairwise(line.route)}
    drawn = []
    for line in lines:
        if ends := found.named_ends(line):
            found.add_link(ends, line)
        else:
            drawn.append(line)
    found.add_loose_ends(drawn)
    found.add_drawn(drawn)
    draft = found.found.draft(document.get("name"))
    draft.quiet.update(find_ends(list(draft.link_fields.names)[:50]) or ())
    if _in_metres(lines):
        draft.usual_unit = "m", "Read the lengths as metres: only so do they fit the lines."
    return draft


def _own(feature: Fields) -> Fields:
    """Its properties, without styles and ArcGIS's length in the units of some projection."""
    return {k: v for k, v in part(feature, "properties").items() if not _ADDED.match(k)}


def _in_metres(lines: list[_Line]) -> bool:
    """Whether lengths without a unit are about 1,000 times the km that the lines cover."""
    ratios = [
        float(text) / km
        for line in lines[:100]
        for name, value in line.fields.items()
        if (found := measure(name)) and found.kind == "length" and not found.unit
        if _PLAIN.fullmatch(text := str(value)) and line.route and (km := _km(line.route))
    ]
    return bool(ratios) and 500 < float(np.median(ratios)) < 5000


def _is_measured(fields: Fields) -> bool:
    found = (measure(name) for name, value in fields.items() if not is_blank(value))
    return any(one is not None and one.kind != "cost" for one in found)


def _listed(coordinates: Any, at: str, least: int = 1) -> list[Any]:
    if not isinstance(coordinates, list) or len(coordinates) < least:
        raise InputError(f"{at}: its coordinates are missing or too few. Correct them.")
    return coordinates


def _route(positions: Any, at: str, least: int) -> list[Position]:
    route = []
    for position in _listed(positions, at, least):
        east, north = _listed(position, at, 2)[:2]
        if not {type(east), type(north)} <= {int, float} or not (
            abs(east) <= 360 and abs(north) <= 90
        ):
            raise InputError(
                f"{at}: {quoted(position)} is no longitude and latitude, in that order. Save the "
                "layer in WGS 84 (EPSG:4326)."
            )
        route.append((east, north))
    return route


def _joined(routes: list[list[Position]]) -> Iterator[list[Position]]:
    """The parts of a line, with those joined that follow on, as across the 180th meridian."""
    whole = routes[0]
    for route in routes[1:]:
        if _rounded(whole[-1]) == _rounded(route[0]):
            whole += route[1:]
        else:
            yield whole
            whole = route
    yield whole


def _rounded(position: Position) -> Position:
    """To about 10 cm, and with one longitude for each meridian."""
    return round((position[0] + 180) % 360 - 180, 6), round(position[1], 6)


def _km(route: list[Position]) -> float:
    east, north = np.array(route, np.float64).T
    steps = np.arange(len(route) - 1)[:, None] + np.arange(2)
    return float(great_circles(north, east, steps).sum())


def _nearest(positions: list[Position], points: list[Position]) -> list[Position]:
    from scipy.spatial import KDTree

    tree, wanted = (in_space(*np.array(places).T[::-1]) for places in (points, positions))
    return [points[n] for n in KDTree(tree).query(wanted)[1]]
