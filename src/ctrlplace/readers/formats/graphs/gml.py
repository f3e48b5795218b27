"""GML, read leniently: links and labels may repeat, as they do in the Topology Zoo."""

import html
import re

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Fields, Topology
from ctrlplace.readers.tables.limits import check_depth, check_size
from ctrlplace.readers.tables.records import quoted
from ctrlplace.units import MAX_LINKS

_GAP = r"\s*+(?:#[^\n]*+\s*+)*+"
# GML has no escapes, but some programs write \\" for a quote. Before a line's end, a bracket or a
# further key, that is rather a backslash which ends the text.
_STRING = r'"((?:[^"\\]++|\\"(?![ \t]*+(?:\n|\]|\w++[ \t]++[-\d\[]))|\\)*+)"'
_VALUE = rf'(\[)|{_STRING}|([^\s"\[\]]++)'
# One step of the file: a key and its value or opening bracket, a closing bracket, or a fault.
_STEP = re.compile(rf"{_GAP}(?:([^\W\d][\w.-]*+){_GAP}(?:{_VALUE})|(\])|(\S++)|\Z)")
_ENTITY = re.compile(r"&#?\w{1,30};")


def read_gml(text: str, where: str) -> Draft:
    """The draft of a GML document."""
    if text.count("edge") > MAX_LINKS:  # refused at once, without the wait to parse them
        check_size(where, links=sum(1 for _ in re.finditer(r"edge\s*+\[", text)))
    graph, items, lines = _parse(text, where)
    found = Topology(where)

    def taken(item: Fields, key: str, line: int) -> str:
        if key not in item:
            raise InputError(f"{where}, line {line}: it has no {key}. Add one.")
        return str(item.pop(key))

    for node, line in zip(items["node"], lines["node"], strict=True):
        found.declare(taken(node, "id", line), f"{where}, line {line}").update(node)
    for edge, line in zip(items["edge"], lines["edge"], strict=True):
        source, target = taken(edge, "source", line), taken(edge, "target", line)
        found.link(source, target, edge, two_way=graph.get("directed", "0") == "0", line=line)
    return found.draft(graph=graph)


def _parse(text: str, where: str) -> tuple[Fields, dict[str, list[Fields]], dict[str, list[int]]]:
    """The graph's own fields, and the fields and line of each node and edge."""
    graph: dict[str, str] | None = None
    items: dict[str, list[Fields]] = {"node": [], "edge": []}
    lines: dict[str, list[int]] = {"node": [], "edge": []}
    blocks: list[dict[str, str]] = [{}]
    spelled: dict[str, str] = {}  # one copy of each key
    line, counted = 1, 0

    def fault(position: int, cause: str) -> InputError:
        return InputError(f"{where}, line {text.count(chr(10), 0, position) + 1}: {cause}")

    for step in _STEP.finditer(text):
        key, opening, string, bare, closing, stray = step.groups()
        if bare is not None:
            blocks[-1][spelled.setdefault(key, key)] = bare
        elif string is not None:
            blocks[-1][spelled.setdefault(key, key)] = _unescaped(string)
        elif opening:
            kind, block = key.lower(), dict[str, str]()
            if kind in items and blocks[-1] is graph:
                line += text.count("\n", counted, step.start(1))
                counted = step.start(1)
                items[kind].append(block)
                lines[kind].append(line)
                check_size(where, len(items["node"]), len(items["edge"]))
            elif kind in items and len(blocks) == 1:
                raise fault(step.start(1), f"the {kind} stands outside the graph. Check the ].")
            elif kind in items and any(
                known and known[-1] is blocks[-1] for known in items.values()
            ):
                raise fault(step.start(1), f"a ] is missing before this {kind}. Add it.")
            elif kind == "graph" and len(blocks) == 1:
                if graph is not None:
                    raise fault(step.start(1), "a second graph begins. Keep one a file.")
                graph = block
            check_depth(where, len(blocks))
            blocks.append(block)
        elif closing and len(blocks) > 1:
            blocks.pop()
        elif closing or stray:
            raise fault(
                step.end(),
                f"this is not valid GML at {quoted(closing or stray)}. Each key needs a value, and "
                "each quote and bracket its partner. The file may be cut short.",
            )
    if len(blocks) > 1:
        raise fault(
            len(text), "the GML ends within a bracket. The file is cut short: get it again."
        )
    if graph is None:
        raise InputError(f"{where}: this GML has no graph [ ... ]. Check that this is the file.")
    return graph, items, lines


def _unescaped(string: str) -> str:
    if "&" in string or "\\" in string:
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), string.replace('\\"', '"'))
    return string
