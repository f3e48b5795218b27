"""A labelled matrix: latencies from switches (rows) to sites (columns), or traffic volumes."""

from dataclasses import dataclass

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.model import Matrix
from ctrlplace.readers import fields
from ctrlplace.readers.dialect import TITLE_ROWS, Row, usual_width
from ctrlplace.readers.draft import Draft, Nodes, index_of, no_fields
from ctrlplace.readers.limits import check_size
from ctrlplace.readers.names import spellings
from ctrlplace.readers.numbers import is_number
from ctrlplace.readers.records import Records, quoted
from ctrlplace.readers.table import Table
from ctrlplace.readers.text import need_room
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_GAPS = {"", "-", "--", "–", "—", "x", "X", "*", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan"}
_CORNERS = {
    "switch",
    "switches",
    "node",
    "nodes",
    "name",
    "id",
    "site",
    "city",
    "from",
    "source",
    "src",
}


@dataclass(frozen=True)
class Grid:
    """A matrix as it stands in a table."""

    corner: str
    columns: Row
    header_at: str
    body: Table
    """Each row begins with its label."""
    title: str

    def values(self, units: dict[str, float]) -> Floats:
        """The numbers, with NaN where there is none."""
        rows, width = self.body.rows, len(self.columns)
        need_room(40 * len(rows) * width, self.body.where)
        cells: list[str] = []
        for number, row in enumerate(rows):
            if len(row) > width + 1:
                raise InputError(
                    f"{self.body.at(number)}: the row has {len(row) - 1} values, but the header "
                    f"names {plural(width, 'column')}. Give each column a label."
                )
            cells += row[1:]
            cells += [""] * (width + 1 - len(row))
        given = np.flatnonzero([cell not in _GAPS for cell in cells])
        filled = cells if len(given) == len(cells) else [cells[cell] for cell in given.tolist()]

        def at(cell: int) -> str:
            row, column = divmod(int(given[cell]), width)
            return f"{self.body.at(row)}, column {quoted(self.columns[column])}"

        records = Records(
            len(filled), ["the matrix"], lambda _: filled, at, self.body.delimiter == ";"
        )
        values = np.full(len(cells), np.nan)
        values[given] = records.amounts("the matrix", units)
        return values.reshape(len(rows), width)


def find_grid(table: Table) -> Grid | None:
    """The matrix in a table, or None if the table is rather a list of pairs."""
    table = table.uncommented()
    rows = table.rows
    widest = max(map(len, rows[1:]), default=0)
    # The header is the first row that is nearly as wide as the data. What lies above is a title.
    start = next(
        (n for n, row in enumerate(rows[:TITLE_ROWS]) if len(row) >= max(widest - 1, 2)), None
    )
    if start is None or start + 1 == len(rows):
        return None
    if (
        not rows[start + 1][0]
        and rows[start][0]
        and any(row[0] for row in rows[start + 2 : start + 3])
    ):
        start += 1
    title = " ".join(cell for row in rows[:start] for cell in row)
    table = table.below(start).aligned()
    header, body = table.rows[0], table.below(1)
    labels = [row[0] for row in body.rows]
    widest = max(map(len, body.rows))
    if header[0] and (widest == len(header) + 1 or list(header) == labels):  # no corner cell
        header = ("", *header)
    corner, columns = header[0], header[1:]
    cells = [cell for row in body.rows[:30] for cell in row[1:30] if cell not in _GAPS]
    numeric = sum(is_number(cell, fields.UNITS) for cell in cells)
    if not cells or numeric <= 0.75 * len(cells) or not _is_grid(corner, columns, labels, table):
        return None
    return Grid(corner, columns, table.at(0), body, title)


def _is_grid(corner: str, columns: Row, labels: list[str], table: Table) -> bool:
    """A list of links between numbered nodes is all numbers too, so the labels must decide."""
    if is_number(corner):
        _refuse_unlabelled(table)
        return False
    shared = len(set(spellings(columns).values()) & set(spellings(labels).values()))
    distinct = len(set(labels)) == len(labels)
    square = distinct and 2 * shared > len(columns)
    if any(fields.measure(name) or fields.is_speed(name) for name in columns[:200]) and not square:
        return len(columns) > 3 and not corner and not is_number(labels[0])
    if not corner:
        return (
            table.rows[0][0] == "" or not all(map(is_number, columns)) or square or len(columns) > 2
        )
    numbered = all(map(is_number, columns))
    if not distinct and (numbered or is_number(labels[0])):
        return False
    cornered = bool(_CORNERS.intersection(fields.words(corner)) or fields.measure(corner))
    if numbered:
        return len(columns) > 2 or (
            cornered
            and corner not in labels
            and not set(fields.words(corner)) - _CORNERS - {"to", "latency", "rtt", "ms"}
        )
    if not is_number(labels[0]):
        return True
    if (
        fields.find_ends((corner, *columns[:200]), loosely=True)
        and not set(fields.words(corner)) <= _CORNERS
    ):
        return False
    if cornered or len(columns) > 2:
        return True
    raise InputError(
        f"{table.at(0)}: this could be a list of links or a matrix. For links, call the first "
        "columns source and target. For a matrix, leave the top left cell empty."
    )


def _refuse_unlabelled(table: Table) -> None:
    rows = table.rows
    if (
        len(rows) > 2
        and usual_width(rows) == len(rows)
        and all(len(row) > n and not row[n].strip("0.,") for n, row in enumerate(rows))
    ):
        raise InputError(
            f"{table.where}: this looks like a matrix without labels. Name the nodes in a first "
            "row and a first column. If it is a list of links, add the header source, target, latency."
        )


def matrix_draft(grid: Grid) -> Draft:
    """The draft of a latency matrix. Its rows are the switches, and its columns the sites."""
    body, where = grid.body, grid.body.where
    labels = [row[0] for row in body.rows]
    ids = spellings((*labels, *grid.columns))
    rows, columns = [ids[cell] for cell in labels], [ids[cell] for cell in grid.columns]
    check_size(where, nodes=len(set(ids.values())))
    by_folded = {node.casefold(): node for node in rows}
    if len(by_folded) == len(rows):  # a header in capitals still names the same nodes
        columns = [by_folded.get(node.casefold(), node) for node in columns]
    for names, at in ((rows, body.at), (columns, lambda _: grid.header_at)):
        if "" in names:
            raise InputError(f"{at(names.index(''))}: a label of the matrix is missing. Add it.")
        index_of(names, where, at)
    repairs: list[str] = []
    latency = grid.values(_units(grid))
    if rows == columns:
        latency = _realigned(latency, [len(row) - 1 for row in body.rows])
    rows, columns, latency = _squared(rows, columns, latency)
    index = {node: number for number, node in enumerate(dict.fromkeys(rows + columns))}
    numbers = [np.array([index[node] for node in side], np.int64) for side in (rows, columns)]
    _complete(latency, numbers[0], numbers[1], repairs)
    for row, column in np.argwhere(np.isnan(latency))[:1]:
        place = (
            body.at([ids[cell] for cell in labels].index(rows[row]))
            if len(rows) == len(labels)
            else where
        )
        raise InputError(
            f"{place}: the matrix has no latency between {quoted(rows[row])} and "
            f"{quoted(columns[column])}. Fill it in, or list the known pairs as links."
        )
    nodes = Nodes.called(list(index))
    nodes.switch, nodes.candidate = (np.isin(np.arange(len(index)), side) for side in numbers)
    matrix = Matrix(numbers[0], numbers[1], latency)
    return Draft(
        where,
        nodes,
        np.empty((0, 2), np.int64),
        no_fields(0, where),
        matrix=matrix,
        repairs=repairs,
    )


def _units(grid: Grid) -> dict[str, float]:
    """The corner cell, or else the title, can give a unit or say that these are round trips."""
    for text in (grid.corner, grid.title):
        found = fields.measure(text) or (text is grid.corner and fields.chosen_measure(text))
        if found and found.kind != "cost" and found.units[""] != 1:
            if text is grid.title:
                notice(
                    f"By the title {quoted(text)}, each value counts as {found.units['']:g} ms one way."
                )
            return found.units
        if found and text is grid.corner and fields.measure(text):
            return found.units if found.kind != "cost" else fields.UNITS | {"": 1.0}
    return fields.UNITS | {"": 1.0}


def _realigned(latency: Floats, lengths: list[int]) -> Floats:
    """A typed matrix has no empty cells to hold the place of a diagonal or a lower triangle."""
    size = len(latency)
    filled = (~np.isnan(latency)).sum(axis=1).tolist()
    moved = np.full_like(latency, np.nan)
    if filled != lengths:
        return latency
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
    size = len(rows)
    if size > 1 and len(columns) in (size, size - 1, size + 1) and rows != columns:
        everyone = max(rows, columns, key=len) if len(columns) != size else None
        for order in (
            filter(None, [everyone]) if everyone else ([columns[0], *rows], [rows[0], *columns])
        ):
            shapes = [
                (order[1:], order[:-1]),
                (order[:-1], order[1:]),
                (order, order[:-1]),
                (order, order[1:]),
                (order[1:], order),
                (order[:-1], order),
            ]
            if (rows, columns) not in shapes or len(set(order)) < len(order):
                continue
            square = np.full((len(order),) * 2, np.nan)
            top, left = order.index(rows[0]), order.index(columns[0])
            square[top : top + size, left : left + len(columns)] = latency
            given = ~np.isnan(square)
            np.fill_diagonal(given, False)
            if (
                len(order) > 2
                and (given ^ given.T).sum() == len(order) * (len(order) - 1)
                and not (np.triu(given).any() and np.tril(given).any())
            ):
                return order, order, square
    return rows, columns, latency


def _complete(latency: Floats, rows: Ints, columns: Ints, repairs: list[str]) -> None:
    """Among the nodes that are both row and column, fill each gap from its mirror image."""
    _, down, across = np.intersect1d(rows, columns, return_indices=True)
    block = np.ix_(down, across)
    both = latency[block]
    if own := int((np.diag(both) > 0).sum()):
        repairs.append(
            f"The matrix gives {plural(own, 'node')} a latency to itself: it counts as 0."
        )
    upper = np.triu(np.ones(both.shape, bool), 1)
    for side in (upper, upper.T):
        if len(both) > 2 and (both[side] == 0).all() and (both.T[side] > 0).any():
            repairs.append("One triangle of the matrix is all zeros: it is filled from the other.")
            both[side] = np.nan
    both = np.where(np.isnan(both), both.T, both)
    np.fill_diagonal(both, 0)
    latency[block] = both
