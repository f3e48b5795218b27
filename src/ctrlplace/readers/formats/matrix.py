"""A latency matrix: its rows are the switches, and its columns the sites."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Cells, Draft, Nodes, no_fields
from ctrlplace.readers.assembly.measures import by_title, carried_units, in_unit
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.grid import Grid, read_latencies
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.names import folded, spellings
from ctrlplace.readers.tables.records import LARGEST, listing, quoted
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice


def matrix_draft(grid: Grid, title: str) -> Draft:
    """The draft of a matrix in a table."""
    where, measure, records = grid.body.where, _measure(grid, title), grid.records()
    rows, columns = _labels(grid)
    values, words = read_latencies(records, measure.relative_units)
    values = values.reshape(len(rows), -1)
    if rows == columns:
        values = _realigned(values, [len(row) - 1 for row in grid.body.rows])
    rows, columns, latency = _squared(rows, columns, values)
    if numbered_twice(rows, columns, latency, where):
        columns = apart(columns, "site", where)
    _tell_strays(rows, columns)
    draft, cells = _unsettled(where, rows, columns, latency, measure)
    cells.carried, cells.words = carried_units(set(records.column("matrix"))) - {""}, words
    if latency is values:
        cells.at = grid.at
    return draft


def array_draft(array: np.ndarray[Any, Any]) -> Draft:
    """The draft of an array of switches by sites. If it is square, they are the same nodes."""
    where = "the array"
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biuf":
        raise InputError(
            f"{where} has the shape {array.shape} and holds {array.dtype}. Give numbers in two "
            "dimensions: a row for each switch, and a column for each site."
        )
    count, width = array.shape
    first = 0 if count == width else count
    check_size(where, nodes=first + width)
    values = np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    values[values >= LARGEST] = np.inf
    rows, columns = list(map(str, range(count))), list(map(str, range(first, first + width)))
    draft, cells = _unsettled(where, rows, columns, values, headings.chosen_measure(""))
    cells.measured = True
    return draft


def _unsettled(
    where: str, rows: list[str], columns: list[str], values: Floats, measure: headings.Measure
) -> tuple[Draft, Cells]:
    index = {node: number for number, node in enumerate(dict.fromkeys(rows + columns))}
    down, across = (np.array([index[node] for node in side], np.int64) for side in (rows, columns))
    nodes = Nodes.called(list(index))
    nodes.switch[:], nodes.candidate[:] = (np.isin(range(len(index)), s) for s in (down, across))

    def at(row: int, column: int) -> str:
        return f"{where}, row {quoted(rows[row])}, column {quoted(columns[column])}"

    cells = Cells(down, across, values, measure, at)
    draft = Draft(where, nodes, np.empty((0, 2), np.int64), no_fields(0, where))

    def unless_named(latency_field: str | None) -> Cells:
        if latency_field is not None:
            raise InputError("--latency-field needs links, and a latency matrix has none.")
        return cells

    draft.cells = unless_named
    return draft, cells


def numbered_twice(rows: list[str], columns: list[str], values: Floats, where: str) -> bool:
    """Whether rows and columns are counted apart, so that row 1 is not the node of column 1."""
    if not all(label.isdecimal() for label in (*rows, *columns)):
        return False
    place = {label: number for number, label in enumerate(columns)}
    own, nearest = [], []
    for row, label in enumerate(rows):
        if label in place and 0 < (value := values[row, place[label]]) < np.inf:
            others = np.delete(values[row], place[label])
            own.append(value)
            nearest.append(others[others > 0].min(initial=np.inf))
    shared = len(set(rows) & set(columns))
    square = shared == len(rows) == len(columns)
    if 2 * len(own) <= shared or (len(set(own)) == 1 and (square or shared > 2)):
        return False  # a diagonal of zeros, or of one marker
    ratio = np.array(own) / nearest
    if (ratio > 1).mean() > (0.5 if square else 0):
        return True
    if square or ratio.max() < 0.25:
        return False
    raise InputError(
        f"{where}: the matrix gives a node a latency to itself, so switches and sites may be "
        "numbered apart. If they are, name the sites otherwise. If not, write 0 there."
    )


def apart(sites: Sequence[str], word: str, where: str) -> list[str]:
    """Ids for sites whose numbers the switches use too."""
    notice(
        f"{where}: switches and sites are numbered apart, since equal numbers are not at latency "
        f"0. The sites are called {quoted(f'{word} {sites[0]}')} and so on."
    )
    return [f"{word} {site}" for site in sites]


def _labels(grid: Grid) -> tuple[list[str], list[str]]:
    where, down, across = grid.body.where, grid.labels, grid.columns
    ids = spellings((*down, *across))
    check_size(where, nodes=len(set(ids.values())))
    rows, columns = [ids[cell] for cell in down], [ids[cell] for cell in across]
    if [re.sub(r"^[VX](?=\d)", "", node) for node in columns] == rows:  # as R names its columns
        columns = rows
    by_folded = {folded(node): node for node in rows}
    alike = [by_folded.get(folded(node), node) for node in columns]
    if len(by_folded) == len(rows) and alike != columns and len(set(alike)) == len(set(columns)):
        respelled = [node for node, row in zip(columns, alike, strict=True) if node != row]
        if set(alike) == set(rows):  # as under a header in capitals
            columns = alike
        elif min(map(len, respelled)) > 2:
            notice(f"In the matrix, the column {listing(respelled)} is the row of the like name.")
            columns = alike
    for names, place_of in ((rows, grid.body.at), (columns, lambda _: grid.top.at(0))):
        if "" in names:
            raise InputError(
                f"{place_of(names.index(''))}: a label of the matrix is missing. Add it."
            )
        first: dict[str, int] = {}
        for place, name in enumerate(names):
            if first.setdefault(name, place) != place:
                raise InputError(
                    f"{place_of(place)}: the matrix has the label {quoted(name)} twice. Keep one. "
                    "If this is a list of links, call its columns source and target."
                )
    return rows, columns


def _tell_strays(rows: list[str], columns: list[str]) -> None:
    """Where most labels stand on both sides, one on either side may be a slip in spelling."""
    shared = set(rows) & set(columns)
    down, across = ([node for node in side if node not in shared] for side in (rows, columns))
    if 0 < len(down) == len(across) <= len(shared):
        notice(
            f"In the matrix, {listing(down)} is only a row and {listing(across)} only a column. "
            "If they are the same node, spell them alike."
        )


def _measure(grid: Grid, title: str) -> headings.Measure:
    """The corner cell, or else the title, can give a unit or say that these are round trips."""
    cornered = headings.measure(grid.corner) is not None
    measure = headings.chosen_measure(grid.corner if cornered else "")
    if measure.unit:
        return measure
    if headings.words(grid.corner) in (("hops",), ("hop", "count")):
        return in_unit(measure, "hops")
    return by_title(measure, title, named=cornered)


def _realigned(latency: Floats, lengths: list[int]) -> Floats:
    """A typed matrix has no empty cells to hold the place of a diagonal or a lower triangle."""
    size = len(latency)
    if (~np.isnan(latency)).sum(axis=1).tolist() != lengths:
        return latency
    moved = np.full_like(latency, np.nan)
    if lengths in ([size - row for row in range(size)], [size - 1 - row for row in range(size)]):
        for row, length in enumerate(lengths):
            moved[row, size - length :] = latency[row, :length]
    elif lengths == [size - 1] * size and np.diag(latency)[:-1].any():
        moved[~np.eye(size, dtype=bool)] = latency[:, :-1].ravel()
    else:
        return latency
    return moved


def _squared(
    rows: list[str], columns: list[str], latency: Floats
) -> tuple[list[str], list[str], Floats]:
    """A triangle without its diagonal can also go without its one empty row and column."""
    order = list(
        dict.fromkeys(
            rows + columns if rows[0] not in columns or columns[0] in rows else columns + rows
        )
    )
    size = len(order)
    if size < 3 or min(len(rows), len(columns)) != size - 1:
        return rows, columns, latency
    place = {node: number for number, node in enumerate(order)}
    square = np.full((size, size), np.nan)
    square[np.ix_([place[node] for node in rows], [place[node] for node in columns])] = latency
    upper = np.triu(np.ones((size, size), bool), 1)
    if any(np.array_equal(~np.isnan(square), side) for side in (upper, upper.T)):
        return order, order, square
    return rows, columns, latency
