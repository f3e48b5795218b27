"""A table with a row for each link: its ends, its nodes and its fields."""

import unicodedata
from collections import Counter
from dataclasses import replace
from itertools import chain, permutations

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft, Nodes
from ctrlplace.readers.assembly.measures import by_title
from ctrlplace.readers.assembly.positions import set_coordinates
from ctrlplace.readers.formats.long_form import take_long_form
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.headings import bareness
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.names import are_slips, filled_down, spellings, twins
from ctrlplace.readers.tables.numbers import is_count
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice

_NO_NODE = {"", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}


def links_draft(records: Records, where: str, *, headerless: bool = False) -> Draft:
    """The draft of the rows under a header and a title. They may prove to be a matrix's pairs."""
    check_size(where, links=records.count)
    roles = None if headings.find_ends(records.names) else headings.find_roles(records.names)
    ends = roles or end_columns(records)
    repairs: list[str] = []
    nodes, links = _numbered(records, ends, where, repairs)
    draft = Draft(where, nodes, links, _link_fields(records, ends), repairs=repairs)
    for side in (0, 1):
        draft.quiet.update(_locate_end(nodes, links[:, side], records, side))
    draft.guessed_ends = headerless or not (roles or headings.find_ends(ends, loosely=True))
    unnamed = headerless or not set(draft.link_fields.names) <= set(records.names)
    _take_title(draft, records.title, unnamed)
    take_long_form(draft, ends)
    return draft


def _take_title(draft: Draft, title: str, unnamed: bool) -> None:
    """A title can give the unit of a column that names none, or say that it has round trips."""
    found = [measure for name in draft.link_fields.names if (measure := headings.measure(name))]
    timed = [measure for measure in found if measure.kind != "cost"]
    halved = any(measure.round_trip for measure in found)
    for measure in timed or found[:1]:
        named = bool(timed) and not unnamed
        if (titled := by_title(measure, title, named=named, may_halve=not halved)) != measure:
            draft.measures[measure.name] = titled
    if unnamed and not any(m.round_trip or m.kind == "length" for m in draft.measures.values()):
        told = "the third column has no name, and is read as ms. For another unit, give --unit."
        draft.usual_unit = "ms", f"{draft.where}: {told}"


def _numbered(
    records: Records, ends: tuple[str, str], where: str, repairs: list[str]
) -> tuple[Nodes, Ints]:
    """The nodes in order of appearance, and the ends of each link."""
    sources, targets = map(records.column, ends)
    if sources.count("") > 1:  # one is rather a slip
        sources = filled_down(sources, "first end", repairs.append)
    written = dict.fromkeys(chain.from_iterable(zip(sources, targets, strict=True)))
    check_size(where, nodes=len(written) // 3)  # a node can be written in a few ways
    ids = spellings(written)
    for name, cells in zip(ends, (sources, targets), strict=True):
        for bad in (cell for cell, node in ids.items() if node in _NO_NODE and cell in cells):
            raise InputError(
                f"{records.at(cells.index(bad))}: the link has {ids[bad] or 'nothing'} in "
                f"{quoted(name)}. Give both of its ends, or delete the row."
            )
    if twins(dict.fromkeys(ids.values())):
        pairs = [(ids[u], ids[v]) for u, v in zip(sources, targets, strict=True)]
        usual = _usual_spellings(pairs, repairs)
        ids = {cell: usual.get(node, node) for cell, node in ids.items()}
    index = {node: number for number, node in enumerate(dict.fromkeys(ids.values()))}
    check_size(where, nodes=len(index))
    number = {cell: index[node] for cell, node in ids.items()}
    links = np.column_stack(
        [
            np.fromiter(map(number.__getitem__, cells), np.int64, len(cells))
            for cells in (sources, targets)
        ]
    )
    return Nodes.called(list(index)), links


def _usual_spellings(pairs: list[tuple[str, str]], repairs: list[str]) -> dict[str, str]:
    """One name for each group of twins, unless a link between them shows that they are two."""
    uses, linked = Counter(chain.from_iterable(pairs)), set(pairs)
    usual: dict[str, str] = {}
    for group in filter(are_slips, twins(uses)):
        only_width = len({unicodedata.normalize("NFKC", name) for name in group}) == 1
        if only_width or linked.isdisjoint(permutations(group[:10], 2)):
            name = max(group, key=lambda name: (uses[name], name.isascii(), -len(name)))
            usual |= {other: name for other in group if other != name}
    if usual:
        repairs.append(
            f"Read {listing(list(usual))} as {listing(list(usual.values()))}: the names differ "
            "only in width, case or a stop."
        )
    return usual


def _locate_end(nodes: Nodes, numbers: Ints, records: Records, side: int) -> list[str]:
    """Take coordinates from columns such as `src_lat` and `src_lon`, and return their names."""
    about = headings.about_end(records.names[:200], side)
    if about:
        set_coordinates(nodes, numbers, records.renamed(**about))
    return [
        about[n] for axis in ("latitude", "longitude") for n in headings.find_columns(about, axis)
    ]


def _link_fields(records: Records, ends: tuple[str, str]) -> Records:
    others = [name for name in records.names if name not in ends]
    if others == ["column 3"]:  # a bare third column is ms
        return records.renamed(latency="column 3")
    return replace(records, names=others)


def end_columns(records: Records) -> tuple[str, str]:
    """The columns with the two ends: by name, or else the first two that can hold nodes."""
    plain = [name for name in records.names if not headings.is_link_field(name)]
    if len(plain) > 2:  # pandas and R put the row numbers into a first column without a name
        plain = [name for name in plain if name != "column 1" and name.casefold() != "id"]
    if found := headings.find_ends(records.names, loosely=True):
        sides = headings.end_choices(list(records.names), True)
        alike = [[n for n in side if bareness(n) == bareness(side[0])] for side in sides]
        if not all(records.match(side[0], other) for side in alike for other in side[1:]):
            raise InputError(
                f"{records.at(0)}: the ends could be any of {listing(alike[0] + alike[1], 8)}. "
                "Call the two that are meant source and target."
            )
        return found
    if len(plain) < 3:
        one, other, *_ = dict.fromkeys([*plain, *records.names])
        return one, other
    first, second, third = (records.column(name) for name in plain[:3])
    nodes = set(second)
    is_id = nodes.isdisjoint(first) or (is_count(first) and len(plain) < len(records.names))
    one, other = plain[1:3] if is_id and not nodes.isdisjoint(third) else plain[:2]
    notice(
        f"Took {quoted(one)} and {quoted(other)} as the two ends. If they are not, call those "
        "columns source and target."
    )
    return one, other
