"""GEXF, as Gephi and NetworkX write it."""

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology, need
from ctrlplace.readers.tables.headings import measure
from ctrlplace.readers.tables.markup import check_link_count, walk
from ctrlplace.readers.tables.records import quoted


class _Reader:
    def __init__(self, where: str) -> None:
        self.found = Topology(where)
        self.name = self._direction = self._kind = self._title = ""
        self.groups: set[str] = set()
        self.defaults: dict[str, Fields] = {"node": {}, "edge": {}}
        self.ending: list[tuple[str | None, ...]] = []
        self._titles: dict[tuple[str, str], str] = {}
        self._open: list[tuple[str, str, Fields]] = []
        """The kind, id and fields of each node or edge that is open."""

    def opened(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        tag, at = path[-1], f"{self.found.where}, line {line}"
        if tag == "attvalue" and self._open:
            kind, _, fields = self._open[-1]
            key, value = attributes.get("for", attributes.get("id", "")), attributes.get("value")
            title = self._titles.get((kind, key), key)
            if fields.get(title, value) != value and kind == "edge" and measure(title):
                raise InputError(f"{at}: {quoted(title)} changes over time. Export one moment.")
            fields[title] = value
        elif tag == "edge":
            fields = {key: attributes[key] for key in ("weight", "label") if key in attributes}
            two_way = attributes.get("type", self._direction) != "directed"
            source, target = need(attributes, "source", at), need(attributes, "target", at)
            self.found.link(source, target, fields, two_way=two_way, line=line)
            self._open.append((tag, "", fields))
        elif tag == "node":
            node = need(attributes, "id", at)
            fields = self.found.declare(node, at)
            fields["label"] = attributes.get("label")
            self.groups.add(self._open[-1][1] if self._open else attributes.get("pid", ""))
            self._open.append((tag, node, fields))
        elif tag == "attributes":
            self._kind = attributes.get("class", "")
        elif tag == "attribute":
            self._title = attributes.get("title", key := attributes.get("id", ""))
            self._titles[self._kind, key] = self._title
        elif tag == "graph":
            self._direction = attributes.get("defaultedgetype", "undirected")
            self.name = attributes.get("name", "")
        if "edge" in path[-3:] and tag != "attvalue" and not _ENDS.isdisjoint(attributes):
            self.ending.append(tuple(map(attributes.get, sorted(_ENDS))))

    def closed(self, path: list[str], text: str) -> None:
        if path[-1] in ("node", "edge"):
            self._open.pop()
        elif path[-2:] == ["attribute", "default"] and self._kind in self.defaults:
            self.defaults[self._kind][self._title] = text


_ENDS = {"end", "endopen", "timestamp", "timestamps", "intervals"}


def read_gexf(text: str, where: str) -> Draft:
    """The draft of a GEXF document. Groups are opened, and positions belong to the drawing."""
    check_link_count(text, "edge", where)
    reader = _Reader(where)
    walk(text, where, reader.opened, reader.closed)
    found = reader.found
    for group in reader.groups.difference(found.sources, found.targets):
        found.nodes.pop(group, None)
    if any(link.get("weight", "1") not in ("1", "1.0") for link in found.links):
        reader.defaults["edge"].setdefault("weight", "1")  # Gephi leaves out a weight of 1
    else:
        for link in found.links:
            link.pop("weight", None)
    if reader.ending and (len(set(reader.ending)) > 1 or len(reader.ending) < len(found.links)):
        raise InputError(f"{where}: the graph's links come and go over time. Export one moment.")
    return found.draft(reader.name, reader.defaults["node"], reader.defaults["edge"])
