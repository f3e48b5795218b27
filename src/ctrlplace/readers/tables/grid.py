"""Finding a labelled matrix in a table, and telling it from a list of pairs."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.dialect import TITLE_ROWS, Row, trimmed, usual_width
from ctrlplace.readers.tables.limits import need_room
from ctrlplace.readers.tables.names import spellings
from ctrlplace.readers.tables.numbers import is_count, is_number
from ctrlplace.readers.tables.records import LARGEST, UNKNOWN, Records, quoted
from ctrlplace.readers.tables.table import Table, is_total
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

NO_VALUE = UNKNOWN | headings.vocabulary("-- --- x × * . / nil")
_ENDLESS = re.compile(
    r"\+?(?:inf|infinity|infinite|infty|\\infty|∞|oo|[\d.]++e\+?\d++|\d{31,}+(?:\.0*)?)"
)
_PLAIN = re.compile(r"\d{1,20}+(?:\.\d*+)?")
_TRUTHS = {"true": "1", "false": "0"}
_CORNER_WORDS = headings.vocabulary(
    "switch switches node nodes name id site sites city controller from to source src target dst "
    "latency delay rtt ms"
)


@dataclass(frozen=True)
class Grid:
    """A matrix as it stands in a table."""

    corner: str
    columns: Row
    top: Table
    """The table from its header on."""
    body: Table
    """Each row begins with its label."""

    @property
    def labels(self) -> list[str]:
        return [row[0] for row in self.body.rows]

    def at(self, row: int, column: int) -> str:
        return f"{self.body.at(row)}, column {quoted(self.columns[column])}"

    def records(self, blank: Collection[str] = ()) -> Records:
        """The cells row by row, as the one column `matrix`. Those in `blank` are emptied."""
        rows, width = self.body.rows, len(self.columns)
        need_room(40 * len(rows) * width, self.body.where)
        cells: list[str] = []
        for number, row in enumerate(rows):
            if len(row) > width + 1:
                raise InputError(
                    f"{self.body.at(number)}: the row has {len(row) - 1} values, but the header "
                    f"names {plural(width, 'column')}. Give each column a label."
                )
            cells += ["" if c.casefold() in blank else c for c in row[1:]] if blank else row[1:]
            cells += [""] * (width + 1 - len(row))
        if cells[0].casefold() in _TRUTHS:
            cells = [_TRUTHS.get(cell.casefold(), cell) for cell in cells]
        semicolons = self.body.delimiter == ";"
        return Records(
            len(cells),
            ["matrix"],
            lambda _: cells,
            lambda n: self.at(*divmod(n, width)),
            semicolons,
        )


def read_latencies(given: Records, units: Mapping[str, float]) -> tuple[Floats, dict[str, str]]:
    """Of one column: its numbers, infinite or NaN too, and the place of each other text."""
    cells, at = given.column(given.names[0]), given.at
    odd: dict[str, float] = {}
    words: dict[str, str] = {}
    distinct = list(dict.fromkeys(cells))
    for cell in filterfalse(_PLAIN.fullmatch, distinct):
        if is_endless(cell):
            odd[cell] = math.inf
        elif not is_number(cell, units):
            odd[cell] = math.nan
            if cell.casefold() not in NO_VALUE and len(words) < 2:  # --missing can allow one
                words[cell] = at(cells.index(cell))
    rest = [cell for cell in distinct if cell not in odd]
    records = Records(
        len(rest), ["matrix"], lambda _: rest, lambda n: at(cells.index(rest[n])), given.semicolons
    )
    value = odd | dict(zip(rest, (records.numbers("matrix", units) + 0.0).tolist(), strict=True))
    return np.fromiter(map(value.__getitem__, cells), np.float64, len(cells)), words


def is_endless(cell: str) -> bool:
    """Whether a cell stands for infinity."""
    if not _ENDLESS.fullmatch(text := cell.casefold()):
        return False
    return not text[-1].isdecimal() or (
        text.count(".") < 2 and is_number(text) and float(text) >= LARGEST
    )


def find_grid(table: Table) -> Grid | None:
    """The matrix in a table, or None if the table is rather a list of pairs."""
    table = _without_index(table.uncommented().aligned())
    width = usual_width(table.rows)
    for start, row in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 1)]):
        below = table.rows[start + 1 : start + 30]
        mirrored = len(row) > 3 and list(row[1:30]) == [other[0] for other in below]
        if (mirrored or _all_numbers(below)) and (grid := _grid_at(table, start)):
            return _without_totals(grid)
        if len(row) > 1 and (
            all(map(is_value, row[1:])) or (len(row) == width and is_value(row[-1]))
        ):
            # The data has begun.
            break
    return None


def _without_index(table: Table) -> Table:
    """A table less a first column that only counts the rows, beside one that names them."""
    for start, header in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 2)]):
        body = table.rows[start + 1 :]
        if len(header) < 3 or not is_number(body[0][0]) or len(body[0]) < 3:
            continue
        if not all(len(row) > 1 and row[0].removesuffix(".0").isdecimal() for row in body):
            break
        labels = {row[1] for row in body}
        named = not any(map(is_number, labels)) and len({row[0] for row in body}) == len(body)
        if len(labels) == len(body) and (named or labels == set(header[2:])):
            short = len(header) < usual_width(body)  # as R writes it, and pandas prints it
            rows = [*table.rows[:start], header[1 - short :], *(row[1:] for row in body)]
            return replace(table, rows=rows)
        break
    return table


def is_value(cell: str) -> bool:
    """Whether a matrix could hold this cell."""
    return is_number(cell, headings.UNITS) or cell.casefold() in NO_VALUE or is_endless(cell)


def _all_numbers(rows: Sequence[Row]) -> bool:
    """Whether these rows hold numbers after their labels. A few slips get their message later."""
    cells = [[cell for cell in row[:60] if cell][1:] for row in rows]
    values = [cell for row in cells for cell in row]
    seconds = [row[0] for row in cells if row]  # in a list of links, these are names
    return (
        2 * sum(map(is_value, cells[0])) >= len(cells[0])
        and any(is_number(cell, headings.UNITS) for cell in values)
        and all(sum(map(is_value, part)) > 0.6 * len(part) for part in (seconds, values))
    )


def _grid_at(table: Table, start: int) -> Grid | None:
    """The matrix whose header is this row, if the labels bear that out."""
    above = table.rows[start - 1] if start else ()
    table = table.below(start).aligned()
    header, body = table.rows[0], table.below(1)
    labels = [row[0] for row in body.rows]
    widest = max(map(len, body.rows))
    cornerless = bool(header[0]) and (widest == len(header) + 1 or list(header) == labels)
    corner, columns = ("", header) if cornerless else (header[0], header[1:])
    if not columns or not labels[0]:
        return None
    named = len(above) >= max(3, len(header)) and all(above) and not any(map(is_value, above))
    if named and not header[0] and all(map(is_value, header)) and not is_count(columns):
        raise _unlabelled(table)  # the row above is the header, and this one has an empty diagonal
    grid = Grid(corner, columns, table, body)
    if not header[0]:  # but pandas leaves that cell empty above the row numbers of a list, too
        return None if is_number(labels[0]) and names_a_field(columns) else grid
    if is_number(corner):
        return None
    across, down = (
        {name.casefold() for name in spellings(side).values()} for side in (columns, labels)
    )
    numbered = all(map(is_number, columns))
    described = set(headings.words(corner)) <= _CORNER_WORDS or headings.measure(corner) is not None
    cornered = described and corner not in labels
    staircase = len(columns) > 2 and list(columns[1:]) == labels[:-1]
    if (across == down or staircase) if numbered else 2 * len(across & down) > len(across):
        return grid if cornered or not numbered or len(columns) > 2 else None
    if widest != len(columns) + 1 or (len(down) < len(labels) and is_number(labels[0])):
        return None
    if is_number(columns[-1], headings.UNITS):  # the row could as well be the first link
        if not cornered and not all(map(str.isdecimal, spellings(columns).values())):
            return None  # decimals number no sites
        return grid if not cornerless and (cornered or (numbered and len(columns) > 2)) else None
    if not is_number(labels[0]):
        return None if len(columns) == 2 and names_a_field(columns) else grid
    if cornerless or names_a_field(columns):
        return None
    if not cornered and len(columns) > 2 and not _ascend(labels):
        raise _unlabelled(table)
    if cornered or len(columns) > 2:
        return grid
    if headings.find_ends(header, loosely=True):
        return None
    raise InputError(
        f"{table.at(0)}: this could be a list of links or a matrix. For links, call the first "
        "columns source and target. For a matrix, leave the top left cell empty."
    )


def _ascend(labels: Row) -> bool:
    """Whether these are whole numbers in order, as ids are and latencies are not."""
    return all(map(str.isdecimal, labels)) and list(labels) == sorted(labels, key=float)


def _unlabelled(table: Table) -> InputError:
    return InputError(
        f"{table.at(0)}: the rows of this matrix seem to have no labels. Name the switches in a "
        "first column, with the word switch above them."
    )


def _without_totals(grid: Grid) -> Grid:
    """A pivot table ends in a column of sums, which is no node."""
    if len(grid.columns) < 2 or not is_total(grid.columns[-1]):
        return grid
    notice(f"{grid.body.where}: left out the column {quoted(grid.columns[-1])}, as a total.")
    rows = [trimmed(list(row[: len(grid.columns)])) for row in grid.body.rows]
    return replace(grid, columns=grid.columns[:-1], body=replace(grid.body, rows=rows))


def names_a_field(columns: Row) -> bool:
    return any(headings.is_link_field(name) for name in columns[:200] if name != "US")
