"""A square matrix that lacks the labels of its rows, of its columns, or both.

Its diagonal tells it from other tables: one value runs down it, or each row's least.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ctrlplace.errors import InputError
from ctrlplace.readers.tables import headings, numbers
from ctrlplace.readers.tables.dialect import SPACE, TITLE_ROWS, Row
from ctrlplace.readers.tables.grid import Grid, is_endless, is_value, names_a_field
from ctrlplace.readers.tables.table import Table
from ctrlplace.runtime.notices import notice


def find_bare_grid(table: Table) -> Grid | None:
    """The matrix, with the labels that it lacks filled in, or None."""
    table = table.uncommented().aligned()
    for start, row in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 1)]):
        if (grid := _grid_of(table.below(start))) is not None:
            return grid
        labels = {below[0] for below in table.rows[start + 1 : start + 200]}
        parted = table.delimiter != SPACE and sum(map(bool, row)) > 2
        if parted or len(labels.intersection(row)) > 1 or (len(row) > 2 and is_value(row[-1])):
            break  # this is a header or data, and no title
    return None


def _grid_of(table: Table) -> Grid | None:
    rows = table.rows
    first, count = rows[0], len(rows)
    if count > 4 * max(len(first), len(rows[-1]), 2):
        return None

    if list(first) == [row[0] for row in rows[1:]] and max(map(len, rows)) == count:
        return None  # it lacks only its corner

    def grid(labels: Row, body: Table, skip: int = 0) -> Grid:
        labelled = [(label, *row[skip:]) for label, row in zip(labels, body.rows, strict=True)]
        return Grid("", labels, table, replace(body, rows=labelled))

    if len(first) == count - 1 and all(first) and _is_square(rows[1:]):
        numbered = all(map(numbers.is_number, first))
        if numbered and len(first) < 4 and not (len(first) == 3 and _is_symmetric(rows[1:])):
            if not numbers.is_count(first):
                return None
            if not _is_symmetric(rows[1:]):
                raise _ambiguous(table)
        if not names_a_field(first) and not (
            len(first) < 3 and headings.find_ends(first, loosely=True)
        ):
            notice(f"{table.where}: the matrix's rows have no labels, and take the columns'.")
            return grid(first, table.below(1))
    labels = [row[0] for row in rows]
    if count > 2 and all(labels) and len(set(labels)) == count and not any(map(is_endless, labels)):
        named = not any(map(numbers.is_number, labels)) or all(map(str.isdecimal, labels))
        if named and max(map(len, rows)) == count + 1 and _is_square([row[1:] for row in rows]):
            notice(f"{table.where}: the matrix's columns have no labels, and take the rows'.")
            return grid(labels, table, 1)
    if not _is_square(rows) or _is_labelled(table):
        return None
    whole = all(cell.isdecimal() for row in rows for cell in row[:2]) and len(rows[1]) == len(first)
    if count < 4 and whole:
        zero = _number(first[0]) == 0 and (count == 3 or first[1] != "1")
        if zero or (count == 3 and _is_symmetric(rows)):
            raise _ambiguous(table)
        return None
    if numbers.is_count(first) and list(first) == labels:
        raise _ambiguous(table)
    notice(f"{table.where}: the matrix has no labels. Its nodes are called 0 to {count - 1}.")
    return grid(list(map(str, range(count))), table)


def _is_labelled(table: Table) -> bool:
    """Whether an empty corner stands between the same labels, rather than begins a diagonal."""
    rows = table.rows
    across, down = list(rows[0][1:]), [row[0] for row in rows[1:]]
    if rows[0][0] or not all(across) or not all(down):
        return False
    if numbers.is_count(across) or any(len(row) > n and row[n] for n, row in enumerate(rows)):
        return True
    if across != down or len(set(across)) < len(across) or not all(map(str.isdecimal, across)):
        return False
    # Whole numbers, each once, could be either. Labels ascend, and need not keep to the triangle
    # inequality, by which latencies to neighbours differ by no more than the latency between them.
    first = list(map(float, across))
    steps = [later - earlier for earlier, later in pairwise(first)]
    between = [_number(row[n + 1]) if len(row) > n + 1 else None for n, row in enumerate(rows)][1:]
    leaps = [step > 2 * ms for step, ms in zip(steps, between, strict=False) if ms is not None]
    if min(steps, default=1) > 0 and (len(set(steps)) < 2 or 2 * sum(leaps) > len(leaps)):
        return True
    raise _ambiguous(table)


def _is_square(rows: Sequence[Row]) -> bool:
    size, lengths = len(rows), [len(row) for row in rows]
    if size < 2 or not size - 1 <= max(lengths) <= size:
        return False
    if not all(is_value(cell) for row in rows[:20] for cell in row[:50]):
        return False
    if size > 3 and lengths == list(range(size, 0, -1)) and all(row[0] for row in rows):
        return all(_number(row[0]) == 0 for row in rows)  # an upper triangle, as it is typed
    diagonal = [row[n] if len(row) > n else "" for n, row in enumerate(rows)]
    if max(lengths) < size:
        return False
    own = set(map(_number, diagonal))
    if len(own) == 1:
        return size > 3 or (value := own.pop()) is None or not 0 < value < 99
    return size > 3 and all(
        (value := _number(cell)) is not None
        and sum(0 <= (_number(other) or 0) <= 2 * value for other in row[:200] if other != cell)
        == 0
        for cell, row in zip(diagonal[:50], rows, strict=False)
    )


def _is_symmetric(rows: Sequence[Row]) -> bool:
    padded = [(*row, *[""] * (len(rows) - len(row))) for row in rows]
    return padded == list(zip(*padded, strict=True))


def _number(cell: str) -> float | None:
    found = (numbers.parse(cell, mark, headings.UNITS | {"": 1.0}) for mark in ".,")
    return next((value for value in found if value is not None), None)


def _ambiguous(table: Table) -> InputError:
    return InputError(
        f"{table.where}: this could be a matrix without labels. If so, name the nodes in a first "
        "row and column, with the word node in the corner. If it is a list of links, add the "
        "header: source, target, latency."
    )
