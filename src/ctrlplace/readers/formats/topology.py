"""What the readers share: a network put together node by node, and safe steps into JSON."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.fields import NODE_FIELDS, OF_FAILURES
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.assembly import positions
from ctrlplace.readers.assembly.draft import Draft, Nodes
from ctrlplace.readers.assembly.fields import PLANNING, named_risks, set_field
from ctrlplace.readers.assembly.measures import in_unit, kind_of
from ctrlplace.readers.tables.headings import UNITS, chosen_measure, find_columns, measure
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, is_blank, listing, quoted, text_of
from ctrlplace.readers.tables.text import lines_of
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import MAX_LINKS, plural

Fields = dict[str, Any]
_TRANSIT_MARKS = {
    "internal": {"0", "0.0", "false"},
    "hyperedge": {"1", "1.0", "true"},
    "type": {"seacable waypoint"},
}
"""The Topology Zoo and TopoHub each have their own marks for what is no equipment."""


@dataclass
class Topology:
    """The nodes and links that a reader has found so far. Each carries fields of any name."""

    where: str
    nodes: dict[str, Fields] = field(default_factory=dict)
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    links: list[Fields] = field(default_factory=list)
    two_way: list[bool] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    """Where each link stands, if that is known."""
    defaults: dict[str, Fields] = field(default_factory=lambda: {"node": {}, "edge": {}})
    repairs: list[str] = field(default_factory=list)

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
        self.lines.append(line)
        if len(self.links) > MAX_LINKS:
            check_size(self.where, links=len(self.links))

    def drop_unlinked(self, groups: set[str]) -> None:
        """A node that only groups others is none."""
        for group in groups.difference(self.sources, self.targets):
            self.nodes.pop(group, None)

    def has(self, name: str) -> list[bool]:
        """For each link, whether it has a value in this field."""
        return [not is_blank(link.get(name)) for link in self.links]

    def locate(self, places: Mapping[str, tuple[Any, Any]]) -> None:
        """Give nodes a latitude and a longitude, unless the pairs are those of a drawing."""
        if (points := positions.as_pairs(list(places.values()))) is None:
            return
        used = points[known := points.any(axis=1) & ~np.isnan(points[:, 0])]
        if (abs(used) <= (90, 180)).all() and (2 * used % 1).any():  # drawings go in halves
            for node, place in zip(compress(places, known.flat), used.tolist(), strict=True):
                self.nodes[node].update(latitude=place[0], longitude=place[1])

    def node_at(self, number: int) -> str:
        return f"{self.where}, node {quoted(list(self.nodes)[number])}"

    def link_at(self, row: int) -> str:
        if self.lines and self.lines[row]:
            return f"{self.where}, line {self.lines[row]}"
        return f"{self.where}, link {quoted(self.sources[row])} to {quoted(self.targets[row])}"

    def draft(self, name: Any = "", graph: Mapping[Any, Any] | None = None) -> Draft:
        """The draft. `graph` has the own fields of a graph, whose `x` and `y` are no drawing's."""
        ids = list(self.nodes)
        nodes = Records.of(list(self.nodes.values()), self.node_at, self.defaults["node"])
        links = Records.of(self.links, self.link_at, self.defaults["edge"])
        ends = _numbered(ids, self.sources, self.targets, links)
        draft = Draft(self.where, Nodes.called(ids), ends, links, np.array(self.two_way, bool))
        draft.repairs, draft.unread_nodes = self.repairs, _describe(draft.nodes, nodes)
        names = name, *map((graph or {}).get, ("name", "label", "Network"))
        draft.name = next(
            (" ".join(text_of(n).split()) for n in names if n and isinstance(n, str)), ""
        )
        if graph is not None:
            _take_graph(draft, nodes, graph)
        return draft


def _numbered(ids: Sequence[str], sources: list[str], targets: list[str], rows: Records) -> Ints:
    """The numbers of the nodes that links or demands name by id, in shape (pairs, 2)."""
    index, ends = {node: number for number, node in enumerate(ids)}, sources + targets
    try:
        return np.fromiter(map(index.__getitem__, ends), np.int64, len(ends)).reshape(2, -1).T
    except KeyError as error:
        at = rows.at(ends.index(error.args[0]) % rows.count)
        raise unknown("node", error.args[0][:200], index, at) from None


def _describe(nodes: Nodes, records: Records) -> list[str]:
    """Take the nodes' names, positions and other fields. Returns the fields that are not read."""
    everyone = np.arange(records.count)
    by_name = {name.casefold(): name for name in records.names}
    for name in filter(None, map(by_name.get, ("label", "name"))):
        for node, cell in enumerate(records.column(name)):
            if not is_blank(cell):
                nodes.names[node] = " ".join(text_of(cell).split())
    positions.set_coordinates(nodes, everyone, records)
    nodes.risks += named_risks(records, everyone)
    for known in PLANNING:
        try:
            set_field(nodes, everyone, records, known)
        except InputError as error:  # other tools use these words for other things
            if known in OF_FAILURES:  # without which a plan would promise too much
                raise
            notice(f"The nodes' field {known.key!r} is not used. {error}")
    for key in by_name.keys() & _TRANSIT_MARKS:
        cells = records.column(by_name[key])
        nodes.transit[:] |= [str(cell).strip().casefold() in _TRANSIT_MARKS[key] for cell in cells]
    read = {"pos", *_TRANSIT_MARKS}
    for meaning in ("x", "y", "risk", *(known.key for known in NODE_FIELDS)):
        read.update(name.casefold() for name in find_columns(records.names, meaning))
    unread = [name for name in records.names if name.casefold() not in read]
    if np.isnan(nodes.latitude).all():
        with contextlib.suppress(InputError):  # the field is then told as not used
            point = positions.set_points(nodes, everyone, replace(records, names=unread))
            return [name for name in unread if name != point]
    return unread


def _take_graph(draft: Draft, records: Records, graph: Mapping[Any, Any]) -> None:
    """Take the unit that a graph's own fields give, and its nodes' `x` and `y`."""
    nodes, everyone, link_names = draft.nodes, np.arange(records.count), draft.link_fields.names
    if "osmid" in link_names or str(graph.get("created_with")).startswith("OSMnx"):
        draft.measures["length"] = in_unit(chosen_measure("length"), "m")
    elif (unit := str(graph.get("unit", "")).casefold()) in (*UNITS, "cost", "hops"):
        bare = [found for name in link_names if (found := measure(name)) and not found.unit]
        alike = [found for found in bare if found.kind == kind_of(unit)] or bare
        draft.measures |= {found.name: in_unit(found, unit) for found in alike if len(alike) == 1}
    in_degrees = re.search(r"(?i)epsg:4326|proj=longlat|^wgs ?84$", str(graph.get("crs")))
    if in_degrees and {"x", "y"} <= set(records.names):
        positions.set_coordinates(nodes, everyone, records.renamed(longitude="x", latitude="y"))
    drawn = {"size", "r", "color", "pos"}.intersection(records.names)  # as Gephi and igraph add
    if not drawn and np.isnan(nodes.latitude).all() and np.isnan(nodes.plane).all():
        with contextlib.suppress(InputError):
            positions.set_plane(nodes, everyone, records)
        if np.isnan(nodes.plane).any():
            nodes.plane[:] = np.nan


def flow_records(flows: Sequence[Sequence[Any]], where: str) -> Records:
    """The records of flows that are each a source, a target and a volume."""
    names = ["source", "target", "volume"]

    def at(row: int) -> str:
        return f"{where}, demand {quoted(flows[row][0])} to {quoted(flows[row][1])}"

    return Records(
        len(flows), names, lambda name: list(map(itemgetter(names.index(name)), flows)), at
    )


def demands(flows: Records, ids: Sequence[str]) -> Traffic:
    """The flows between nodes that they name by id."""
    source, target = _numbered(ids, flows.column("source"), flows.column("target"), flows).T
    return Traffic(source, target, np.nan_to_num(flows.amounts("volume")))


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
    if type(value) is str and value.isalnum():  # most are, and need no closer look
        return value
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
