"""GraphML, as NetworkX, the Topology Zoo, yEd, Gephi and igraph write it."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import by_line, finish_graph, graph_draft, with_defaults
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.markup import check_link_count, walk
from ctrlplace.readers.tables.records import Records


class _Items:
    """The nodes, the links or the graph: each one's fields by name, and its line."""

    def __init__(self) -> None:
        self.fields: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.defaults: dict[str, str] = {}

    def add(self, line: int) -> dict[str, str]:
        self.fields.append({})
        self.lines.append(line)
        return self.fields[-1]

    def records(self, where: str) -> Records:
        return with_defaults(Records.of(self.fields, by_line(where, self.lines)), self.defaults)


class _Reader:
    def __init__(self, where: str) -> None:
        self.where = where
        self.nodes, self.links, self.graphs = _Items(), _Items(), _Items()
        self.ids: list[str] = []
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.groups: set[int] = set()
        self.two_way: list[bool] = []
        self._undirected: dict[int, bool] = {}
        """By depth, the default of the graph that is open there."""
        self.names: dict[str, str] = {}
        self._key: dict[str, str] = {}
        self._field = ""
        self._owners: dict[int, dict[str, str]] = {}
        """By depth, the fields of the element that is open there."""
        self._nodes_open: dict[int, int] = {}

    def opened(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        tag, depth = path[-1], len(path)
        if tag == "data":
            key = attributes.get("key", "")
            self._field = self.names.get(key, key)
        elif "data" in path:
            return
        elif tag == "edge":
            self.sources.append(self._need(attributes, "source", tag, line))
            self.targets.append(self._need(attributes, "target", tag, line))
            self._owners[depth] = fields = self.links.add(line)
            said = attributes.get("directed", "").strip().lower()
            usual = self._undirected.get(depth - 1, False)
            self.two_way.append(said in ("false", "0") if said else usual)
            if len(attributes) > 2:  # files written by hand put fields into the tag itself
                fields.update((k, v) for k, v in attributes.items() if k not in _STRUCTURE)
            check_size(self.where, links=len(self.sources))
        elif tag == "node":
            self._nodes_open[depth] = len(self.ids)
            self.ids.append(self._need(attributes, "id", tag, line))
            self._owners[depth] = fields = self.nodes.add(line)
            fields.update((k, v) for k, v in attributes.items() if k not in _STRUCTURE)
            check_size(self.where, nodes=len(self.ids) - len(self.groups))
        elif tag == "key":
            self._key = attributes
            key = attributes.get("id", "")
            self.names[key] = attributes.get("attr.name", key)
        elif tag == "graph":
            self._open_graph(path, attributes, line)
        elif tag == "hyperedge":
            raise InputError(
                f"{self.where}, line {line}: a hyperedge joins more than two nodes. Put a node in "
                "its place, with a link to each."
            )

    def _open_graph(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        self._undirected[len(path)] = attributes.get("edgedefault") == "undirected"
        if path[-2] == "node":
            self.groups.add(self._nodes_open[len(path) - 1])
        if len(path) > 2:
            self._owners[len(path)] = {}
        elif self.graphs.fields:
            raise InputError(f"{self.where}, line {line}: a second graph begins. Keep one a file.")
        else:
            self._owners[2] = self.graphs.add(line)

    def _need(self, attributes: dict[str, str], name: str, tag: str, line: int) -> str:
        if not (value := attributes.get(name, "").strip()):
            raise InputError(f"{self.where}, line {line}: the {tag} has no {name}. Add one.")
        return value

    def closed(self, path: list[str], text: str) -> None:
        tag = path[-1]
        if tag == "data":
            if text and (owner := self._owners.get(len(path) - 1)) is not None:
                owner[self._field] = text
        elif tag in ("node", "edge", "graph"):
            self._owners.pop(len(path), None)
        elif tag == "default" and text and path[-2] == "key":
            for kind, items in (("node", self.nodes), ("edge", self.links)):
                if self._key.get("for", "all") in (kind, "all"):
                    items.defaults[self.names[self._key.get("id", "")]] = text
        elif tag in _DRAWN_LABELS and text and "data" in path:
            self._owners.get(path.index("data"), {}).setdefault("label", text)


_STRUCTURE = {"id", "source", "target", "directed", "sourceport", "targetport"}
_DRAWN_LABELS = {"NodeLabel", "EdgeLabel", "Label.Text"}
"""Where yEd keeps the text that it draws on a node or a link."""


def read_graphml(text: str, where: str) -> Draft:
    """The draft of a GraphML document. Graphs within nodes, which are yEd's groups, are opened."""
    check_link_count(text, "edge", where)
    reader = _Reader(where)
    walk(text, where, reader.opened, reader.closed)
    ids, nodes = reader.ids, reader.nodes.records(where)
    if reader.groups:
        linked = {*reader.sources, *reader.targets}
        kept = [n for n, node in enumerate(ids) if n not in reader.groups or node in linked]
        ids, nodes = [ids[n] for n in kept], nodes.only(kept, nodes.names)
    draft = graph_draft(
        where, ids, nodes, (reader.sources, reader.targets), reader.links.records(where)
    )
    finish_graph(draft, nodes, reader.graphs.fields[0] if reader.graphs.fields else {})
    draft.undirected = np.array(reader.two_way, bool)
    return draft
