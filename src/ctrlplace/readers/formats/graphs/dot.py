"""Graphviz's DOT, in which most attributes only say how to draw."""

import re
from typing import Any

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.graphs.dot_syntax import Parser
from ctrlplace.readers.formats.topology import Topology
from ctrlplace.readers.tables.headings import LENGTH_UNITS, TIME_UNITS, measure, vocabulary, words
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_DRAWING = re.compile(
    r"\w*(?:color|font\w+|port|tooltip|URL|href|lp)|arrow\w+|same(?:head|tail)|label\w+|_\w+_"
)
_AMOUNT = re.compile(r"(?<![^\s(=:/|;])\d++(?:\.\d++)? ?([^\W\d_]++)(?![\w/])")
_LAYOUT = vocabulary(
    "pos shape style width height fixedsize penwidth margin image peripheries group minlen dir "
    "constraint lhead ltail decorate key"
)


def read_dot(text: str, where: str) -> Draft:
    """The draft of a graph or digraph."""
    parser = Parser(text, where)
    found = parser.found
    _drop_invisible(found)
    for node in found.nodes.values():
        label = node.pop("label", "")
        if label and not re.search(r"\\[NG]|[<|{]", label):  # a table, a record or the id again
            node["label"] = re.sub(r"\\[nlr]", " ", label)
    items = [*found.nodes.values(), *found.links]
    names = {name for item in items for name in item}
    drawn = {name for name in names if name in _LAYOUT or _DRAWING.fullmatch(name[:50])}
    for item in items:
        for name in drawn.intersection(item):
            del item[name]
    _name_the_measure(found)
    return found.draft("" if parser.name in ("G", "g") else parser.name)


def _drop_invisible(found: Topology) -> None:
    seen = [n for n, link in enumerate(found.links) if "invis" not in link.get("style", "")]
    if hidden := len(found.links) - len(seen):
        notice(f"Left out {plural(hidden, 'invisible edge')}, which only arrange the drawing.")
        columns: list[list[Any]] = [found.sources, found.targets, found.links, found.two_way]
        for column in (*columns, found.lines):
            column[:] = [column[row] for row in seen]


def _name_the_measure(found: Topology) -> None:
    """A drawing has its latencies as labels, and `len` is inches on the page and no km."""
    lengths = [link.pop("len", None) for link in found.links]
    kinds = {m.kind for name in {n for link in found.links for n in link} if (m := measure(name))}
    if kinds - {"cost"} or not found.links:
        return
    labels = [re.sub(r"\\[nlr]", " ", link.get("label", "")).strip() for link in found.links]
    for name, units in (("latency", TIME_UNITS), ("length", LENGTH_UNITS)):
        amounts = [_amount(label, units) for label in labels]
        if all(amounts):
            notice(f"Took each link's {name} from its label.")
            for link, amount in zip(found.links, amounts, strict=True):
                link[name] = amount
            return
    if not kinds and all(map(is_number, labels)):
        costs, origin = labels, "labels"
    elif not kinds and any(lengths):
        costs, origin = [length or "1" for length in lengths], "len"  # Graphviz's default is 1
    else:
        if any(labels):
            notice(
                "The edges' labels are not used: not each has one latency or length with a unit."
            )
        return
    notice(f"Took the edges' {origin} as their cost. If the numbers have a unit, give --unit.")
    for link, cost in zip(found.links, costs, strict=True):
        link["cost"] = cost


def _amount(label: str, units: dict[str, float]) -> str | None:
    """The one number with such a unit in a label such as `10G, 4 ms`. `100M` is a speed."""
    if is_number(label, units) and not is_number(label) and not label.endswith("M"):
        return label
    if any((found := measure(word)) and found.round_trip for word in words(label)):
        return None
    amounts = [m[0] for m in _AMOUNT.finditer(label[:200]) if m[1] in units]
    return amounts[0] if len(amounts) == 1 else None
