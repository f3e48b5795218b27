"""The DOT language of Graphviz: from its text to nodes and edges with their attributes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from ctrlplace.errors import InputError
from ctrlplace.readers.formats.topology import Fields, Topology
from ctrlplace.readers.tables.limits import check_depth, check_size, need_room
from ctrlplace.readers.tables.records import quoted

_TOKEN = re.compile(
    r"(?:\s++|(?://|#)[^\n]*+|/\*.*?\*/)*+"
    r'(?:(?P<mark>--|->|[{}\[\]=;,:+<]|\Z)|"(?P<text>(?:[^"\\]++|\\.)*+)"'
    r"|(?P<word>-?[\w.\x80-\U0010ffff]++)|(?P<other>.))",
    re.DOTALL,
)
_ANGLES = re.compile("[<>]")
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_MOST_ATTRIBUTES = 200
"""Each default is copied to every node or edge, so their number has a bound."""


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind, text and line of each token. A mark or keyword is its own kind; the end is ''."""
    place, counted, line = 0, 0, 1
    while match := _TOKEN.match(text, place):
        kind, place = str(match.lastgroup), match.end()
        word, start = match[kind], match.start(kind)
        line, counted = line + text.count("\n", counted, start), start
        if kind == "text":
            yield "id", word.replace("\\\n", "").replace('\\"', '"'), line
        elif kind == "word":
            yield word.lower() if word.lower() in _KEYWORDS else "id", word, line
        elif word == "<":
            depth = 1
            while depth and (angle := _ANGLES.search(text, place)):
                depth, place = depth + (1 if angle[0] == "<" else -1), angle.end()
            yield "other" if depth else "id", text[start:place], line
        else:
            yield word if kind == "mark" else kind, word, line


@dataclass
class _Scope:
    """A graph or subgraph: its defaults and its nodes."""

    defaults: dict[str, Fields]
    members: dict[str, None] = field(default_factory=dict)
    named: dict[str, "_Scope"] = field(default_factory=dict)


class Parser:
    """Reads one graph into `found`."""

    def __init__(self, text: str, where: str) -> None:
        self.found = Topology(where)
        self._tokens = _tokens(text)
        self._kind, self._word, self._line = next(self._tokens)
        self._strict = self._take("strict")
        self._directed = self._take("digraph")
        self._edges: dict[tuple[str, ...], Fields] = {}
        self._steps = self._bytes = self._checked = 0
        if not self._directed:
            self._expect("graph")
        self.name = self._id() if self._kind == "id" else ""
        self._body(_Scope({"node": {}, "edge": {}, "graph": {}}), 1)
        self._take(";")
        if self._kind:
            raise InputError(
                f"{where}, line {self._line}: more follows the graph. Keep one a file."
            )

    def _take(self, kind: str) -> bool:
        if self._kind != kind:
            return False
        self._kind, self._word, self._line = next(self._tokens)
        return True

    def _expect(self, kind: str) -> None:
        if not self._take(kind):
            at, wanted = f"{self.found.where}, line {self._line}", quoted(kind)
            if not self._kind or self._word[:1] in ('"', "<"):
                raise InputError(f"{at}: a quote or bracket stays open. The file may be cut short.")
            raise InputError(
                f"{at}: this is not valid DOT: expected {'a name' if kind == 'id' else wanted}, "
                f"but found {quoted(self._word)}. Put quotes around a name or value with signs."
            )

    def _id(self) -> str:
        parts: list[str] = []
        while not parts or self._take("+"):
            parts.append(self._word)
            self._expect("id")
        return "".join(parts)

    def _body(self, scope: _Scope, depth: int) -> None:
        check_depth(self.found.where, depth)
        self._expect("{")
        while not self._take("}"):
            if (kind := self._kind) in scope.defaults:
                self._take(kind)
                scope.defaults[kind] = self._attributes(scope.defaults[kind])
            elif not self._take(";"):
                self._statement(scope, depth)

    def _statement(self, scope: _Scope, depth: int) -> None:
        line, plain = self._line, self._kind == "id"
        first = self._id() if plain else None
        if plain and self._take("="):
            self._id()
            return
        chain = [self._end(scope, depth, first)]
        while self._take("->") or self._take("--"):
            chain.append(self._end(scope, depth, None))
        given = self._attributes({})
        if len(chain) == 1 and plain:
            for node in chain[0]:
                self.found.nodes[node].update(given)
        for tails, heads in pairwise(chain):
            self._count(len(tails) * len(heads), len(scope.defaults["edge"]) + len(given))
            for ends in product(tails, heads):
                self._edge(ends, scope.defaults["edge"], given, line)

    def _count(self, edges: int, attributes: int) -> None:
        """A short statement can join every node of one subgraph to every node of another."""
        self._steps += edges
        check_size(self.found.where, links=self._steps)
        self._bytes += edges * (300 + 50 * attributes)
        if self._bytes > 2 * self._checked:
            need_room(2 * self._bytes, self.found.where)
            self._checked = self._bytes

    def _edge(self, ends: tuple[str, str], defaults: Fields, given: Fields, line: int) -> None:
        fields = defaults | given
        if self._strict or "key" in given:  # a second mention is then the same edge
            key = (
                *(ends if self._directed else sorted(ends)),
                "" if self._strict else given["key"],
            )
            if (known := self._edges.setdefault(key, fields)) is not fields:
                known.update(given)
                return
        two_way = not self._directed or fields.get("dir") in ("both", "none")
        self.found.link(*ends, fields, two_way=two_way, line=line)

    def _end(self, scope: _Scope, depth: int, first: str | None) -> dict[str, None]:
        """The nodes at one place of a chain: a list of them, or a subgraph."""
        if first is None and self._kind in ("subgraph", "{"):
            inner = _Scope(dict(scope.defaults))
            if self._take("subgraph") and self._kind == "id":
                inner = scope.named.setdefault(self._id(), inner)
            known = len(inner.members)
            if self._kind == "{":
                self._body(inner, depth + 1)
            if len(inner.members) > known:
                scope.members.update(inner.members)
            return inner.members
        nodes: dict[str, None] = {}
        while not nodes or self._take(","):
            node = self._id() if nodes or first is None else first
            while self._take(":"):  # a port
                self._id()
            if node not in self.found.nodes:
                self.found.node(node).update(scope.defaults["node"])
            nodes[node] = scope.members[node] = None
        return nodes

    def _attributes(self, earlier: Fields) -> Fields:
        fields = dict(earlier)
        while self._take("["):
            while not self._take("]"):
                key = self._id()
                fields[key] = self._id() if self._take("=") else "true"
                if not self._take(","):
                    self._take(";")
        if len(fields) > _MOST_ATTRIBUTES:
            raise InputError(
                f"{self.found.where}, line {self._line}: more than {_MOST_ATTRIBUTES} attributes "
                "stand here. Leave out those that planning does not need."
            )
        return fields
