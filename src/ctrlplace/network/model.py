"""The network: nodes, links, and which nodes are switches and sites."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.fields import KEPT_LINK_FIELDS, NODE_FIELDS, Field
from ctrlplace.network.matrix import Matrix, Points
from ctrlplace.network.risks import Risk, saved_risks
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

if TYPE_CHECKING:
    import networkx as nx

NodeNames: TypeAlias = str | int | Iterable[str | int]
"""One node or several, each by id or name. A text is split on commas unless it names a node."""


class Server(NamedTuple):
    """A kind of machine that a controller can run on."""

    name: str
    capacity: float
    price: float


class Scenario(NamedTuple):
    """One set of rates."""

    name: str
    rate: Floats
    """By node. Where it is NaN, the node keeps its own."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network. Get one from `ctrlplace.load`.

    A node has an id, which is a text from the input, and a position: its place in `ids`, in file
    order. Arguments such as `at=` and `candidates=` take ids or names, and an integer there is the
    id with those digits, never a position. The arrays here hold positions, or are indexed by them:
    `[network.ids[i] for i in positions]` gives the ids, and `network.index` the way back.

    NaN marks what the input did not give. Links are undirected, and parallel links are all kept.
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
    matrix: Matrix | Points | None = None
    """Measured latencies or direct lines, in place of links."""
    demands: Traffic | None = None
    """None stands for one flow between each ordered pair of switches."""
    repairs: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    """The ids of the input's nodes that lie outside the planned component."""
    dpid: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))
    """Each node's OpenFlow datapath id as 16 hex digits, or an empty text."""
    price: Floats = field(default_factory=lambda: np.empty(0))
    """What a controller at each node costs, without its server."""
    group: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))
    """Each site's group, or an empty text."""
    allow: NDArray[np.object_] = field(default_factory=lambda: np.empty(0, object))
    """The groups and sites that each switch may use, as written. An empty text means all."""
    availability: Floats = field(default_factory=lambda: np.empty(0))
    """Of each node, as are `mtbf` and `mttr`, in hours. Those of the links follow."""
    mtbf: Floats = field(default_factory=lambda: np.empty(0))
    mttr: Floats = field(default_factory=lambda: np.empty(0))
    link_availability: Floats = field(default_factory=lambda: np.empty(0))
    link_mtbf: Floats = field(default_factory=lambda: np.empty(0))
    link_mttr: Floats = field(default_factory=lambda: np.empty(0))
    link_length: Floats = field(default_factory=lambda: np.empty(0))
    """In km, where the input gives one beside the source of the latency."""
    servers: tuple[Server, ...] = ()
    """The kinds of server on offer. Where there are any, each controller takes one."""
    risks: tuple[Risk, ...] = ()
    """What fails together."""
    field_risks: tuple[Risk, ...] = ()
    """The part of `risks` that fields of links and nodes name. A new table replaces the rest."""
    currency: str = ""
    """What stands after each price that is shown, such as `EUR a month`."""
    scenarios: tuple[Scenario, ...] = ()

    def __post_init__(self) -> None:
        for table, count in ((NODE_FIELDS, len(self)), (KEPT_LINK_FIELDS, len(self.links))):
            for known in table:
                if not known.members and not len(getattr(self, known.attribute)):
                    vars(self)[known.attribute] = known.blank(count)
        for entry in fields(self):
            if isinstance(value := getattr(self, entry.name), np.ndarray):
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

    def knows(self, name: str) -> bool:
        """Whether some node has this id or name."""
        text = name.strip()
        named = text.casefold() in self._by_name or self._labelled(text) is not None
        return name in self.index or text in self.index or named

    def _labelled(self, text: str) -> int | None:
        """The node whose `label` is this `name (id)`."""
        nodes = (self.index.get(text[start.end() : -1]) for start in re.finditer(r" \(", text))
        return next((node for node in nodes if node is not None and self.label(node) == text), None)

    def find(self, name: str | int, where: str = "") -> int:
        """The number of the node with this id or, failing that, this unique name."""
        text = str(name) if str(name) in self.index else str(name).strip()
        if text in self.index:
            return self.index[text]
        prefix = f"{where}: " if where else ""
        matches = self._by_name.get(text.casefold(), [])
        if len(matches) == 1:
            return matches[0]
        if (labelled := self._labelled(text)) is not None:
            return labelled
        if matches:
            ids = ", ".join(self.ids[node] for node in matches[:10])
            raise InputError(f"{prefix}{len(matches)} nodes are called {text!r}. Use an id: {ids}.")
        if text in self.excluded:
            raise InputError(f"{prefix}node {text!r} is not connected to the planned network.")
        raise unknown("node", text, (*self.names, *self.ids), where)

    def find_all(self, names: NodeNames, where: str = "") -> Ints:
        """The distinct numbers of the named nodes, ascending."""
        found = []
        given = (
            list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        )
        for name in given:
            text = str(name)
            whole = self.knows(text)
            parts = [text] if whole else [part for part in text.split(",") if part.strip()]
            found += [self.find(part, where) for part in parts]
        self._tell_if_positions(given, found, where)
        return np.unique(np.array(found, np.int64))

    def _tell_if_positions(self, given: list[Any], found: list[int], where: str) -> None:
        """Integers are ids, but whoever took them from an array may have meant positions."""
        if not all(isinstance(n, int | np.integer) and 0 <= n < len(self) for n in given):
            return
        if differing := sorted(set(map(int, given)) - set(found)):
            first = differing[0]
            notice(
                f"{f'{where}: ' if where else ''}integers are read as ids, not as positions: "
                f"{first} is {self.label(self.find(first))!r}, while position {first} holds "
                f"{self.label(first)!r}. For positions, pass [network.ids[i] for i in positions]. "
                "For ids, pass texts to be rid of this notice."
            )

    def need_links(self, what: str) -> None:
        """Refuse a question about paths on a latency matrix."""
        if self.matrix is not None:
            raise InputError(
                f"{what} needs links, and a latency matrix has none. Give the network's links."
            )

    @cached_property
    def _by_group(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number in np.flatnonzero(self.group != "").tolist():
            found.setdefault(self.group[number].casefold(), []).append(number)
        return found

    def allowed_by(self, allow: str) -> dict[str, list[int]]:
        """Each name in a cell of `allow`, with the nodes of that group, id or name."""

        def nodes(name: str) -> list[int]:
            named = self._by_name.get(name.casefold(), [])
            own = [self.index[name]] if name in self.index else named
            return self._by_group.get(name.casefold(), []) + own

        parts = [allow] if nodes(allow) else map(str.strip, re.split("[;|]", allow))
        names = (name for part in parts for name in ([part] if nodes(part) else part.split(",")))
        return {name: nodes(name) for name in map(str.strip, names) if name}

    def barred(self, sites: Ints) -> Bools | None:
        """`sites` by `switches`: True where the switch may not use the site. None if all may.

        A pair is barred by the switch's `allow`, or by an empty cell of the latency matrix.
        """
        allow = self.allow[self.switches]
        gaps = isinstance(self.matrix, Matrix) and self.matrix.has_gaps
        if not gaps and not allow.any():
            return None
        lists, which = np.unique(allow.astype(str), return_inverse=True)
        outside = np.zeros((len(sites), len(lists)), bool)
        for number, text in enumerate(lists.tolist()):
            if text:
                named = [node for nodes in self.allowed_by(text).values() for node in nodes]
                outside[:, number] = ~np.isin(sites, named)
        barred = outside[:, which]
        if gaps and self.matrix is not None:
            barred |= np.isinf(self.matrix.between(sites, self.switches))
        return barred if barred.any() else None

    def distances(self) -> Floats:
        """The least latency from each of `switches` (a row) to each of `sites` (a column).

        It is infinite for an empty cell of a latency matrix.
        """
        from ctrlplace.network.paths import distances

        return np.ascontiguousarray(distances(self, self.sites, self.switches).T)

    def to_networkx(self) -> "nx.Graph":
        """The graph, with ids for nodes. It is a `MultiGraph` if there are parallel links.

        A node has its `name` and each column of the node table that is known. A link has its
        `latency`, in the graph's `unit`. A latency matrix has no links, and is refused.
        """
        import networkx as nx

        self.need_links("to_networkx()")
        parallel = len(np.unique(np.sort(self.links), axis=0)) < len(self.links)
        graph = (nx.MultiGraph if parallel else nx.Graph)(name=self.name, unit=self.unit)
        for node, name, known in zip(self.ids, self.names, self.node_fields(), strict=True):
            graph.add_node(node, name=name, **known)
        for (u, v), known in zip(self.links.tolist(), self._known(KEPT_LINK_FIELDS), strict=True):
            graph.add_edge(self.ids[u], self.ids[v], **known)
        if (flows := self.demands) is not None:
            demands = graph.graph["demands"] = dict[str, dict[str, float]]()
            for flow in self._flows(flows):
                demands.setdefault(flow["source"], {})[flow["target"]] = flow["volume"]
        return graph

    def column(self, known: Field) -> NDArray[Any]:
        """Each node's or link's value in a field."""
        if known.members:
            return np.isin(np.arange(len(self)), getattr(self, known.members))
        return np.asarray(getattr(self, known.attribute))

    def node_fields(self) -> list[dict[str, Any]]:
        """For each node, the columns of the node table that are known."""
        return self._known(NODE_FIELDS)

    def _known(self, table: tuple[Field, ...]) -> list[dict[str, Any]]:
        keys = [known.key for known in table]
        return [
            {key: value for key, value in zip(keys, row, strict=True) if value == value != ""}
            for row in zip(*(self.column(known).tolist() for known in table), strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The `network` object of a plan's JSON."""
        usual = {column.key: column.default for column in NODE_FIELDS}
        nodes = [
            {"id": node, "name": name, "latitude": None, "longitude": None}
            | {key: value for key, value in known.items() if value != usual[key]}
            for node, name, known in zip(self.ids, self.names, self.node_fields(), strict=True)
        ]
        document: dict[str, Any] = {
            "name": self.name,
            "unit": self.unit,
            "nodes": nodes,
            "links": [
                {"source": self.ids[u], "target": self.ids[v], **known}
                for (u, v), known in zip(
                    self.links.tolist(), self._known(KEPT_LINK_FIELDS), strict=True
                )
            ],
            "repairs": list(self.repairs),
            "excluded": list(self.excluded),
        }
        if (matrix := self.matrix) is not None:
            document["matrix"] = {
                "rows": [self.ids[node] for node in matrix.rows],
                "columns": [self.ids[node] for node in matrix.columns],
                **matrix.saved(),
            }
        if (flows := self.demands) is not None:
            document["demands"] = self._flows(flows)
        if self.currency:
            document["currency"] = self.currency
        if self.servers:
            document["servers"] = [server._asdict() for server in self.servers]
        if self.scenarios:
            document["scenarios"] = {
                name: {node: x for node, x in zip(self.ids, rate.tolist(), strict=True) if x == x}
                for name, rate in self.scenarios
            }
        for key, risks in (("risks", self.risks), ("field_risks", self.field_risks)):
            if risks:
                document[key] = saved_risks(risks, self.ids, self.links)
        return document

    def _flows(self, flows: Traffic) -> list[dict[str, Any]]:
        columns = flows.source.tolist(), flows.target.tolist(), flows.volume.tolist()
        return [
            {"source": self.ids[u], "target": self.ids[v], "volume": volume}
            for u, v, volume in zip(*columns, strict=True)
        ]
