"""The fields `srlg`, `duct` and `risk`, in which a link or a node names its risks."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ctrlplace.network.risks import Risk, united
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.tables.headings import find_columns
from ctrlplace.readers.tables.records import Records, is_unknown, text_of
from ctrlplace.readers.tables.text import composed
from ctrlplace.runtime.arrays import Ints


def risk_name(cell: Any) -> str:
    """A name is a text: `007` is not `7`. Only a spreadsheet's `7.0` is."""
    text = " ".join(composed(text_of(cell)).split())
    return text[:-2] if re.fullmatch(r"[1-9]\d*\.0", text) else text


def _names_in(cell: Any) -> list[str]:
    """A list, or a text with `,`, `;` or `|` between the names. Spaces part only numbers."""
    if isinstance(cell, Mapping):
        return _names_in(list(cell.values()))
    if isinstance(cell, Iterable) and not isinstance(cell, str):
        whole = (
            [risk_name(item)] if isinstance(item, str) else _names_in(item)
            for item in (sorted(cell, key=str) if isinstance(cell, set | frozenset) else cell)
        )
        return [name for names in whole for name in names if name]
    text = risk_name(cell)
    if listed := re.fullmatch(r"\[(.*)\]", text):  # as Python and JSON print a list
        text = re.sub("[\"']", "", listed[1])
    parts = text.split() if re.fullmatch(r"[\d ]+", text) else re.split("[,;|]", text)
    return [risk_name(part) for part in parts if not is_unknown(part)]


def named_risks(records: Records) -> list[tuple[int, str]]:
    """Each record with each risk that it names."""
    return [
        (row, name)
        for field in find_columns(records.names, "risk")
        for row, cell in enumerate(records.column(field))
        if cell is not None
        for name in _names_in(cell)
    ]


def set_risks(nodes: Nodes, numbers: Ints, records: Records) -> None:
    """Add the risks of record `i` to those of the node `numbers[i]`, unless that is negative."""
    for row, name in named_risks(records):
        if numbers[row] >= 0:
            nodes.risks.append((name, int(numbers[row])))


def risks_of_nodes(nodes: Nodes) -> tuple[Risk, ...]:
    return united(Risk(name, nodes=(node,)) for name, node in nodes.risks)


def risks_of_links(records: Records, link_of: Ints) -> tuple[Risk, ...]:
    """`link_of` has each record's link in the network, or -1."""
    named = ((name, int(link_of[row])) for row, name in named_risks(records))
    return united(Risk(name, links=(link,)) for name, link in named if link >= 0)
