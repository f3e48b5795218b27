"""What a file says about a network, before its latencies are chosen and its faults repaired."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctrlplace.network.fields import NODE_FIELDS, node_attributes
from ctrlplace.network.matrix import Matrix, Points
from ctrlplace.network.model import Network, Server
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.tables.headings import Measure
from ctrlplace.readers.tables.records import Records
from ctrlplace.readers.tables.table import Table
from ctrlplace.runtime.arrays import Bools, Floats, Ints


@dataclass(slots=True)
class Nodes:
    """The nodes of a draft, in file order. Readers and node tables fill the arrays in place.

    Each of `NODE_FIELDS` is an attribute too: `nodes.rate` is `nodes.columns["rate"]`.
    """

    ids: Sequence[str]
    names: list[str]
    plane: Floats
    """Positions of no known scale, in shape (nodes, 2)."""
    columns: dict[str, NDArray[Any]]
    risks: list[tuple[str, int]] = field(default_factory=list)
    """The name of each risk that a node's field gives, with the node."""
    currency: str = ""
    """That of the prices."""

    def __getattr__(self, key: str) -> NDArray[Any]:
        if key != "columns" and key in self.columns:
            return self.columns[key]
        raise AttributeError(key)

    @classmethod
    def called(cls, ids: Sequence[str]) -> "Nodes":
        """Nodes of which only the ids are known."""
        columns = {column.key: column.blank(len(ids)) for column in NODE_FIELDS}
        return cls(ids, list(ids), np.full((len(ids), 2), np.nan), columns)

    @classmethod
    def of(cls, network: Network) -> "Nodes":
        """A copy of a network's nodes that can be changed."""
        columns = {column.key: network.column(column).copy() for column in NODE_FIELDS}
        plane = np.full((len(network), 2), np.nan)
        return cls(network.ids, list(network.names), plane, columns, currency=network.currency)

    def only(self, kept: Ints) -> "Nodes":
        """The nodes with these numbers."""
        ids, names = ([texts[node] for node in kept.tolist()] for texts in (self.ids, self.names))
        columns = {key: values[kept] for key, values in self.columns.items()}
        number = {node: new for new, node in enumerate(kept.tolist())} if self.risks else {}
        risks = [(name, number[node]) for name, node in self.risks if node in number]
        return Nodes(ids, names, self.plane[kept], columns, risks, self.currency)

    def extended(self, ids: list[str]) -> "Nodes":
        """These nodes, and then some of which only the ids are known."""
        more = Nodes.called(ids)
        columns = {key: np.r_[values, more.columns[key]] for key, values in self.columns.items()}
        plane = np.r_[self.plane, more.plane]
        return Nodes([*self.ids, *ids], self.names + ids, plane, columns, self.risks, self.currency)

    def as_fields(self) -> dict[str, Any]:
        """The nodes as fields of a Network."""
        texts = {"ids": tuple(self.ids), "names": tuple(self.names), "currency": self.currency}
        return texts | node_attributes(self.columns)


@dataclass
class Cells:
    """A matrix as its file has it: not yet in ms, and still with its missing-value markers."""

    rows: Ints
    columns: Ints
    values: Floats
    """NaN where a cell holds no number."""
    measure: Measure
    at: Callable[[int, int], str]
    carried: set[str] = field(default_factory=set)
    """The units that the cells themselves carry."""
    words: dict[str, str] = field(default_factory=dict)
    """Each text that is neither a number nor a known marker, with its first place."""
    measured: bool = False
    """The source promises measurements, so that a few zeros are no markers."""


@dataclass
class Draft:
    """Every reader returns one of these."""

    where: str
    nodes: Nodes
    links: Ints
    """The two ends of each link, in shape (links, 2)."""
    link_fields: Records
    undirected: bool | Bools = False
    """For all links or for each: it has no direction, so a second link from B to A is parallel."""
    name: str = ""
    matrix: Matrix | Points | None = None
    demands: Traffic | None = None
    servers: tuple[Server, ...] = ()
    risk_tables: list[Table] = field(default_factory=list)
    """Sheets of risks, to be read once the links are settled."""
    scenario_tables: list[Table] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    measures: dict[str, Measure] = field(default_factory=dict)
    """The links' fields whose unit the format or a title gives."""
    usual_unit: tuple[str, str] | None = None
    """The unit to assume for bare latencies unless `--unit` is given, and the notice to say so."""
    circle_field: str = ""
    """The links' field that is known to hold great circles, if the nodes lie on the globe."""
    cells: Callable[[str | None], Cells] | None = None
    """In place of links: the cells of a matrix, given the value of `--latency-field`."""
    guessed_ends: bool = False
    """No header says which columns hold the ends of the links."""
    unread_nodes: list[str] = field(default_factory=list)
    """The nodes' fields that were not read."""
    unread_links: list[str] = field(default_factory=list)
    """Likewise for the links, beside those that `link_fields` still holds."""
    quiet: set[str] = field(default_factory=set)
    """Fields of nodes or links that go unused without a notice."""


def no_fields(count: int, where: str) -> Records:
    """Links of which only the ends are known."""
    return Records(count, (), lambda _: (), lambda _: where)
