"""A table with a row for each pair of a switch and a site: a measured matrix, in long form."""

import re
from dataclasses import replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Cells, Draft, Nodes
from ctrlplace.readers.assembly.measures import (
    carried_units,
    numeric_fields,
    ranked_measures,
    sole_measure,
    unit_column,
    with_unit_column,
)
from ctrlplace.readers.formats.matrix import apart, numbered_twice
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.grid import read_latencies
from ctrlplace.readers.tables.records import quoted
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice

_FABRIC = re.compile(r"spine|leaf|core|agg|tor\b|tor\d|edge|access|dist", re.IGNORECASE)
_WAYS = (
    "For a latency matrix in long form, call the first columns client and site. For links, call "
    "them node A and node B."
)


def take_long_form(draft: Draft, ends: tuple[str, str]) -> None:
    """Where the draft's links are rather the pairs of a matrix, make them that."""
    if len(draft.links) < 2 or not draft.link_fields.names:
        return
    rows, columns = (_in_order(side) for side in draft.links.T)
    shared = len(np.intersect1d(rows, columns))
    loops = int((draft.links[:, 0] == draft.links[:, 1]).sum())
    pairs, count = len(rows) * len(columns) - (0 if loops else shared), len(draft.links)
    by_role = headings.find_roles(ends) is not None
    # Links are never from each node to itself, so a table with such rows may lack a few others.
    selves = loops > 1 and count >= 0.8 * pairs
    if not by_role and ((count < pairs and not selves) or _says_links(ends)):
        return
    measures = ranked_measures(draft.link_fields, draft.measures, None)
    numeric = [] if measures else numeric_fields(draft.link_fields)
    if not measures and not numeric:
        return
    if count < 0.8 * pairs and shared:
        notice(f"{draft.where} lacks many pairs, so it is read as links, not as a matrix.")
        return
    if len(np.unique(draft.links[:, 0] << 32 | draft.links[:, 1])) < count:
        if by_role:
            raise InputError(f"{draft.where}: the matrix lists a pair twice. Keep one row of each.")
        return
    if not by_role and min(len(rows), len(columns)) < 2:
        return
    some = measures or [headings.chosen_measure(numeric[0])]
    values = _cells(draft, rows, columns, some[0]).values
    if not by_role and not _is_matrix(draft, ends, values, (rows, columns), loops):
        return
    if len(numeric) == 1:
        measures = [sole_measure(numeric[0])]
    ids = draft.nodes.ids
    down, across = [ids[node] for node in rows], [ids[node] for node in columns]
    if numbered_twice(down, across, values, f"{draft.where}, {quoted(ends[0])}"):
        draft.nodes = Nodes.called(down + apart(across, ends[1], draft.where))
        row, column = _places(draft.links, rows, columns)
        draft.links = np.column_stack([row, len(rows) + column])
        rows, columns = np.arange(len(rows)), len(rows) + np.arange(len(columns))
    everyone = np.arange(len(draft.nodes.ids))
    draft.nodes.switch[:] = np.isin(everyone, rows)
    draft.nodes.candidate[:] = np.isin(everyone, columns)
    notice(
        f"{draft.where} has a row for each pair, and is read as a latency matrix of the switches "
        f"in {quoted(ends[0])} by the sites in {quoted(ends[1])}. For links, call these columns "
        "node A and node B."
    )

    def cells(latency_field: str | None) -> Cells:
        named = latency_field and ranked_measures(draft.link_fields, draft.measures, latency_field)
        if not (chosen := named or measures):
            raise InputError(f"{draft.where}: name the matrix's latencies with --latency-field.")
        draft.quiet.add(unit_column(draft.link_fields, chosen[0]) or "")
        draft.unread_links += [name for name in draft.link_fields.names if name != chosen[0].name]
        return _cells(draft, rows, columns, chosen[0])

    draft.cells = cells


def _says_links(ends: tuple[str, str]) -> bool:
    """Names such as `node A` and `node B` give both ends the same part."""
    alike = headings.find_ends(ends) is None and headings.find_ends(ends, loosely=True) is not None
    return alike and min(map(len, ends)) > 1


def _is_matrix(
    draft: Draft, ends: tuple[str, str], values: Floats, sides: tuple[Ints, Ints], loops: int
) -> bool:
    """Every pair is there, under a header that would also suit a full mesh or a fabric."""
    rows, columns = sides
    shared = len(np.intersect1d(rows, columns))
    said = {word for name in ends for word in headings.words(name)}
    if loops:
        return len(draft.links) > 4  # no list of links joins each node to itself
    if shared == len(rows) == len(columns):
        square = values[np.ix_(np.argsort(rows), np.argsort(columns))]
        return shared > 3 and _is_measured_mesh(draft, square, "origin" in said)
    if shared:
        return shared > 1 and values.size > 9
    names = draft.nodes.names
    if len(np.unique(values)) < 3 or values.size < 6 or any(map(_FABRIC.match, names)):
        return False
    if "origin" in said:
        return True
    text = f"{draft.where}: each {quoted(ends[0])} is paired with each {quoted(ends[1])}"
    if min(values.shape) > 2:
        raise InputError(f"{text}, so these could be links or measurements. {_WAYS}")
    notice(f"{text}. The rows are read as links. {_WAYS}")
    return False


def _is_measured_mesh(draft: Draft, square: Floats, by_origin: bool) -> bool:
    """Links and a matrix give the same latencies, unless directions differ or a detour pays."""
    np.fill_diagonal(square, 0)
    if not np.allclose(square, square.T, equal_nan=True):
        return True
    some = range(0, len(square), 1 + len(square) // 100)
    if not any((square[:, [via]] + square[via] < square * (1 - 1e-9)).any() for via in some):
        return False
    measures = ranked_measures(draft.link_fields, draft.measures, None)
    if by_origin or (measures and measures[0].round_trip):
        return True
    notice(
        f"{draft.where} lists every pair. The rows are read as links, so a detour can shorten "
        f"one. {_WAYS}"
    )
    return False


def _in_order(nodes: Ints) -> Ints:
    return nodes[np.sort(np.unique(nodes, return_index=True)[1])]


def _places(pairs: Ints, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """The row and the column of each pair."""
    place = np.zeros((2, pairs.max() + 1), np.int64)
    place[0, rows], place[1, columns] = np.arange(len(rows)), np.arange(len(columns))
    return place[0, pairs[:, 0]], place[1, pairs[:, 1]]


def _cells(draft: Draft, rows: Ints, columns: Ints, measure: headings.Measure) -> Cells:
    records = with_unit_column(draft.link_fields, measure)
    texts = [(cell or "").strip() for cell in records.column(measure.name)]
    found, words = read_latencies(replace(records, column=lambda _: texts), measure.relative_units)
    places = _places(draft.links, rows, columns)
    values = np.full((len(rows), len(columns)), np.nan)
    record = np.full(values.shape, -1)
    values[places], record[places] = found, np.arange(len(found))

    def at(row: int, column: int) -> str:
        return draft.where if record[row, column] < 0 else records.at(record[row, column])

    return Cells(rows, columns, values, measure, at, carried_units(set(texts)) - {""}, words)
