"""What the small readers share: a network put together node by node, and safe steps into JSON."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import NODE_FIELDS
from ctrlplace.readers.assembly.draft import Draft, Nodes, index_of, number_ends
from ctrlplace.readers.assembly.fields import PLANNING, named_risks, set_field
from ctrlplace.readers.assembly.given_unit import in_unit, kind_of
from ctrlplace.readers.assembly.positions import set_coordinates, set_plane, set_points
from ctrlplace.readers.tables.headings import UNITS, chosen_measure, find_columns, measure
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, is_blank, listing, quoted, text_of
from ctrlplace.readers.tables.text import lines_of
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

Fields = dict[str, Any]


class Topology:
    """The nodes and links that a reader has found so far."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.nodes: dict[str, Fields] = {}
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.links: list[Fields] = []
        self.two_way: list[bool] = []
        self._lines: list[int] = []

    def node(self, node: str) -> Fields:
        """The fields of a node, which is added if it is new."""
        if node not in self.nodes:
            self.nodes[node] = {}
            check_size(self.where, nodes=len(self.nodes))
        return self.nodes[node]

    def declare(self, node: str, at: str) -> Fields:
        """The fields of a node that must be new."""
        if node in self.nodes:
            raise InputError(f"{at}: the id {quoted(node)} is used twice. Change one.")
        return self.node(node)

    def link(
        self, source: str, target: str, fields: Fields, *, two_way: bool, line: int = 0
    ) -> None:
        """Add a link. One that is not `two_way` is a direction, and is joined with its reverse."""
        self.sources.append(source)
        self.targets.append(target)
        self.links.append(fields)
        self.two_way.append(two_way)
        self._lines.append(line)
        check_size(self.where, links=len(self.links))

    def keep_links(self, rows: list[int]) -> None:
        """Drop the other links."""
        columns: list[list[Any]] = [
            self.sources,
            self.targets,
            self.links,
            self.two_way,
            self._lines,
        ]
        for column in columns:
            column[:] = [column[row] for row in rows]

    def has(self, field: str) -> list[bool]:
        """For each link, whether it has a value in this field."""
        return [not is_blank(link.get(field)) for link in self.links]

    def locate(self, places: Mapping[str, tuple[Any, Any]]) -> None:
        """Give nodes a latitude and a longitude, unless the pairs are those of a drawing."""
        try:
            points = np.array(list(places.values()), np.float64).reshape(-1, 2)
        except (ValueError, TypeError, OverflowError):
            return
        known = points.any(axis=1) & ~np.isnan(points).any(axis=1)
        used = points[known]
        if (abs(used) <= (90, 180)).all() and (2 * used % 1).any():  # drawings go in halves
            for node, (north, east) in zip(
                compress(places, known.flat), used.tolist(), strict=True
            ):
                self.nodes[node].update(latitude=north, longitude=east)

    def draft(
        self,
        name: Any = "",
        node_defaults: Fields | None = None,
        link_defaults: Fields | None = None,
    ) -> Draft:
        """The draft. Each end of a link must be among the nodes."""
        ids, sources, targets, lines = list(self.nodes), self.sources, self.targets, self._lines
        where = self.where

        def link_at(row: int) -> str:
            if lines[row]:
                return f"{where}, line {lines[row]}"
            return f"{where}, link {quoted(sources[row])} to {quoted(targets[row])}"

        nodes = Records.of(list(self.nodes.values()), lambda n: f"{where}, node {quoted(ids[n])}")
        links = with_defaults(Records.of(self.links, link_at), link_defaults)
        draft = graph_draft(
            where, ids, with_defaults(nodes, node_defaults), (sources, targets), links
        )
        draft.undirected = np.array(self.two_way, bool)
        draft.name = " ".join(text_of(name).split()) if isinstance(name, str) else ""
        return draft


def with_defaults(records: Records, defaults: Mapping[str, Any] | None) -> Records:
    """The records, with a field's default in each that has no value of its own."""
    if not defaults:
        return records

    def column(name: str) -> list[Any]:
        return [defaults.get(name) if cell is None else cell for cell in records.column(name)]

    return replace(records, names=list(dict.fromkeys([*records.names, *defaults])), column=column)


def tell_hosts(hosts: Collection[str]) -> None:
    """Say which nodes were left out because they forward nothing."""
    if hosts:
        notice(
            f"Left out {plural(len(hosts), 'host')} ({listing(list(hosts))}): they are no switches."
        )


def part(item: Any, *path: str) -> Fields:
    """The object at the end of a path of keys, or an empty one."""
    for key in path:
        item = item.get(key) if isinstance(item, dict) else None
    return item if isinstance(item, dict) else {}


def entries(items: Any, noun: str, where: str) -> Iterator[tuple[Fields, str]]:
    """Each object of a list, with its place for a message. A missing list is an empty one."""
    if not isinstance(items, list | None):
        raise InputError(f"{where}: expected a list with an entry for each {noun}. Write one.")
    for number, item in enumerate(items or (), 1):
        at = f"{where}, {noun} {number}"
        if not isinstance(item, dict):
            raise InputError(f"{at}: expected an object with the {noun}'s fields. Write one.")
        yield item, at


def need(item: Fields, key: str, at: str) -> str:
    """The id or name under a key."""
    value = item.get(key)
    if not isinstance(value, str | int | float) or not (text := text_of(value).strip()):
        raise InputError(f'{at}: it has no "{key}". Add one.')
    return text


def worded_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that is neither empty nor a comment."""
    for number, line in enumerate(lines_of(text), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield number, words


def bad_line(where: str, number: int, words: list[str], form: str) -> InputError:
    """The error for a line that lacks the form of its section."""
    return InputError(
        f"{where}, line {number}: cannot read {quoted(' '.join(words))}. The file may be cut "
        f"short. Write the line as: {form}."
    )


def check_count(where: str, promised: int, found: int, noun: str) -> None:
    """Refuse a file with fewer nodes or links than it says it has."""
    if found < promised:
        raise InputError(
            f"{where}: the file promises {plural(promised, noun)}, but has {found:,}. It may be "
            "cut short: get it again, or correct the count."
        )


def graph_draft(
    where: str,
    ids: Sequence[str],
    node_fields: Records,
    ends: tuple[Sequence[str], Sequence[str]],
    link_fields: Records,
) -> Draft:
    """The draft of a graph format, in which nodes and links carry fields of any name."""
    check_size(where, links=link_fields.count)
    links = number_ends(index_of(ids, where, node_fields.at), *ends, link_fields.at)
    nodes, everyone = Nodes.called(ids), np.arange(len(ids))
    by_name = {name.casefold(): name for name in node_fields.names}

    def column(name: str) -> Sequence[Any]:
        return node_fields.column(by_name[name]) if name in by_name else ()

    for name in ("label", "name"):
        for node, cell in enumerate(column(name)):
            if not is_blank(cell):
                nodes.names[node] = " ".join(text_of(cell).split())
    set_coordinates(nodes, everyone, node_fields)
    nodes.risks += named_risks(node_fields, everyone)
    for field in PLANNING:
        try:
            set_field(nodes, everyone, node_fields, field)
        except InputError as error:  # other tools use these words for other things
            notice(f"The nodes' field {field.key!r} is not used. {error}")
    # The Topology Zoo and TopoHub each have their own marks for what is no equipment.
    for name, marks in _TRANSIT_MARKS.items():
        if cells := column(name):
            nodes.transit[:] |= [str(cell).strip().casefold() in marks for cell in cells]
    read = {"pos", *_TRANSIT_MARKS}
    for meaning in ("x", "y", "risk", *(known.key for known in NODE_FIELDS)):
        read.update(name.casefold() for name in find_columns(node_fields.names, meaning))
    unread = [name for name in node_fields.names if name.casefold() not in read]
    if np.isnan(nodes.latitude).all():
        with contextlib.suppress(InputError):  # the field is then told as not used
            point = set_points(nodes, everyone, replace(node_fields, names=unread))
            unread = [name for name in unread if name != point]
    return Draft(where, nodes, links, link_fields, unread_nodes=unread)


def finish_graph(draft: Draft, node_fields: Records, graph: Mapping[Any, Any]) -> None:
    """Take what a graph's own fields say, and its nodes' `x` and `y`."""
    draft.name = _graph_name(graph)
    link_names = draft.link_fields.names
    if "osmid" in link_names or str(graph.get("created_with")).startswith("OSMnx"):
        draft.measures["length"] = in_unit(chosen_measure("length"), "m")
    elif (unit := str(graph.get("unit", "")).casefold()) in (*UNITS, "cost", "hops"):
        bare = [found for name in link_names if (found := measure(name)) and not found.unit]
        alike = [found for found in bare if found.kind == kind_of(unit)] or bare
        draft.measures |= {found.name: in_unit(found, unit) for found in alike if len(alike) == 1}
    in_degrees = re.search(r"(?i)epsg:4326|proj=longlat|^wgs ?84$", str(graph.get("crs")))
    if in_degrees and {"x", "y"} <= set(node_fields.names):
        axes = {"longitude": "x", "latitude": "y"}
        view = replace(node_fields, names=list(axes), column=lambda n: node_fields.column(axes[n]))
        set_coordinates(draft.nodes, np.arange(node_fields.count), view)
    _set_drawn_plane(draft.nodes, node_fields)


_TRANSIT_MARKS = {
    "internal": {"0", "0.0", "false"},
    "hyperedge": {"1", "1.0", "true"},
    "type": {"seacable waypoint"},
}


def _graph_name(attributes: Mapping[Any, Any]) -> str:
    """The name that a graph's own fields give it, if any."""
    names = (attributes.get(key) for key in ("name", "label", "Network"))
    return next(
        (text_of(name).strip() for name in names if isinstance(name, str) and name.strip()), ""
    )


def by_line(where: str, lines: Sequence[int]) -> Callable[[int], str]:
    """For `Records.at`: records that begin on these lines."""
    return lambda row: f"{where}, line {lines[row]}"


def _set_drawn_plane(nodes: Nodes, records: Records) -> None:
    """Take `x` and `y` from a graph's nodes, unless they only say where a drawing puts them."""
    drawn = {"size", "r", "color"}.intersection(records.names)  # as Gephi and igraph add
    if not drawn and np.isnan(nodes.latitude).all() and np.isnan(nodes.plane).all():
        with contextlib.suppress(InputError):
            set_plane(nodes, np.arange(records.count), records)
        if np.isnan(nodes.plane).any():
            nodes.plane[:] = np.nan
