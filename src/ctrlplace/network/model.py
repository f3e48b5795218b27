"""The network: nodes, links, and which nodes are switches and sites."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.units import plural

NodeNames: TypeAlias = str | int | Iterable[str | int]
"""One node or several, each by id or name. A text is split on commas unless it names a node."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """Measured latencies: `latency[i, j]` lies between the nodes `rows[i]` and `columns[j]`.

    The rows hold every switch and the columns every site. Every entry is finite.
    """

    rows: Ints
    columns: Ints
    latency: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network. Get one from `ctrlplace.load`.

    Nodes are numbered in file order, and arrays of nodes hold those numbers. NaN marks what the
    input did not give. Links are undirected, and parallel links are all kept.
    """

    name: str
    unit: str
    """`ms`, `hops` or `cost`."""
    ids: tuple[str, ...]
    names: tuple[str, ...]
    latitude: Floats
    longitude: Floats
    rate: Floats
    capacity: Floats
    transit: Bools
    """The nodes that the file marks as no equipment of the operator's."""
    switches: Ints
    """The nodes that need a controller, ascending."""
    sites: Ints
    """The nodes that may host one, ascending."""
    links: Ints
    """The two ends of each link, in shape (links, 2)."""
    latency: Floats
    """One way, for each link."""
    matrix: Matrix | None = None
    """Measured latencies, in place of links."""
    demands: Traffic | None = None
    """None stands for one flow between each ordered pair of switches."""
    repairs: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    """The ids of the input's nodes that lie outside the planned component."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        links = "a latency matrix" if self.matrix else plural(len(self.links), "link")
        return f"<Network {self.name}: {plural(len(self), 'node')}, {links}, in {self.unit}>"

    @cached_property
    def index(self) -> dict[str, int]:
        """Each node's number, by its id."""
        return {node: number for number, node in enumerate(self.ids)}

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number, name in enumerate(self.names):
            found.setdefault(name.casefold(), []).append(number)
        return found

    def label(self, node: int) -> str:
        """A node's name for people, with its id where the name alone would not find it."""
        name = self.names[node]
        if self._by_name[name.casefold()] == [node] and self.index.get(name, node) == node:
            return name
        return name if name == self.ids[node] else f"{name} ({self.ids[node]})"

    def find(self, name: str | int, where: str = "") -> int:
        """The number of the node with this id or, failing that, this unique name."""
        text = str(name) if str(name) in self.index else str(name).strip()
        if text in self.index:
            return self.index[text]
        prefix = f"{where}: " if where else ""
        matches = self._by_name.get(text.casefold(), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            ids = ", ".join(self.ids[node] for node in matches[:10])
            raise InputError(f"{prefix}{len(matches)} nodes are called {text!r}. Use an id: {ids}.")
        if text in self.excluded:
            raise InputError(f"{prefix}node {text!r} is not connected to the planned network.")
        raise unknown("node", text, (*self.names, *self.ids), where)

    def find_all(self, names: NodeNames, where: str = "") -> Ints:
        """The distinct numbers of the named nodes, ascending."""
        found = []
        for name in (
            names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        ):
            text = str(name)
            whole = text in self.index or text.strip().casefold() in self._by_name
            parts = [text] if whole else [part for part in text.split(",") if part.strip()]
            found += [self.find(part, where) for part in parts]
        return np.unique(np.array(found, np.int64))

    def need_links(self, what: str) -> None:
        """Refuse a question about paths on a latency matrix."""
        if self.matrix is not None:
            raise InputError(
                f"{what} needs links, and a latency matrix has none. Give the network's links."
            )

    def to_dict(self) -> dict[str, Any]:
        """The `network` object of a plan's JSON."""
        switches, sites = set(self.switches.tolist()), set(self.sites.tolist())
        columns = {
            key: [None if value != value else value for value in getattr(self, key).tolist()]
            for key in ("latitude", "longitude", "rate", "capacity")
        }
        nodes = []
        for number, (node_id, name) in enumerate(zip(self.ids, self.names, strict=True)):
            node: dict[str, Any] = {"id": node_id, "name": name}
            for key, column in columns.items():
                if column[number] is not None or key in ("latitude", "longitude"):
                    node[key] = column[number]
            if number not in switches:
                node["switch"] = False
            if number not in sites:
                node["candidate"] = False
            if self.transit[number]:
                node["transit"] = True
            nodes.append(node)
        document: dict[str, Any] = {
            "name": self.name,
            "unit": self.unit,
            "nodes": nodes,
            "links": self._pairs(self.links[:, 0], self.links[:, 1], "latency", self.latency),
            "repairs": list(self.repairs),
            "excluded": list(self.excluded),
        }
        if (matrix := self.matrix) is not None:
            document["matrix"] = {
                "rows": [self.ids[node] for node in matrix.rows],
                "columns": [self.ids[node] for node in matrix.columns],
                "latency": matrix.latency.tolist(),
            }
        if (flows := self.demands) is not None:
            document["demands"] = self._pairs(flows.source, flows.target, "volume", flows.volume)
        return document

    def _pairs(self, source: Ints, target: Ints, key: str, values: Floats) -> list[dict[str, Any]]:
        return [
            {"source": self.ids[u], "target": self.ids[v], key: value}
            for u, v, value in zip(source.tolist(), target.tolist(), values.tolist(), strict=True)
        ]
