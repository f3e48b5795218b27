"""What the small readers share: a network put together node by node, and safe steps into JSON."""

import io
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.attributes import graph_draft, text_of
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, is_blank, listing, quoted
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
    for number, line in enumerate(io.StringIO(text), 1):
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
