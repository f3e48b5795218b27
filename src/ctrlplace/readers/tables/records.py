"""The nodes, links or flows of a file as named columns, which know where each value came from."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers.tables import numbers
from ctrlplace.readers.tables.headings import find_columns
from ctrlplace.readers.tables.text import composed
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice

_BARE = {"": 1.0}
UNKNOWN = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null"}


def quoted(value: Any) -> str:
    """A value from a file, short and harmless enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(values: Sequence[Any], most: int = 3) -> str:
    """The first few of `values`, for a message."""
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + more


def is_blank(cell: Any) -> bool:
    """Whether a file gives nothing here."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_unknown(cell: Any) -> bool:
    """Whether a cell is blank, or says so in a word."""
    return str(cell).strip().casefold() in UNKNOWN


def text_of(value: Any) -> str:
    """An id or name as text. The number `1.0` is the node `1`."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value)
    # JSON and NetworkX can hold half of a surrogate pair, which no terminal or file accepts.
    return text if text.isascii() else text.encode(errors="replace").decode()


def cell_text(value: Any) -> str:
    """A value of a workbook, a DataFrame or JSON as a table's cell."""
    if isinstance(value, float) and not value.is_integer():
        return numbers.Exact(value)
    return "" if value is None else composed(text_of(value)).strip()


@dataclass(frozen=True)
class Records:
    """`count` records with the fields `names`. None or an empty text stands for no value."""

    count: int
    names: Sequence[str]
    column: Callable[[str], Any]
    """A field's value in each record, as a list or an array."""
    at: Callable[[int], str]
    """The file and the line, node or link of a record, to begin a message with."""
    semicolons: bool = False
    """Cells were parted by semicolons, as where the comma is the decimal mark."""
    typed: bool = False
    """These are the rows of a table, in which people may have grouped the digits."""
    title: str = ""
    """What stands above the table, and the name of its sheet."""

    @classmethod
    def of(
        cls,
        items: Sequence[Mapping[Any, Any]],
        at: Callable[[int], str],
        defaults: Mapping[str, Any] = {},
    ) -> "Records":
        """The records of a graph format, where each has fields of its own, or else `defaults`."""
        names = [name for name in dict.fromkeys(chain(*items, defaults)) if isinstance(name, str)]

        def column(name: str) -> list[Any]:
            default = defaults.get(name)
            return [item.get(name, default) for item in items]

        return cls(len(items), names, column, at)

    def renamed(self, /, **columns: str) -> "Records":
        """Only some fields, each under a new name."""
        return replace(self, names=list(columns), column=lambda name: self.column(columns[name]))

    def only(self, rows: Sequence[int], names: Sequence[str]) -> "Records":
        """These records, with these fields."""

        def column(name: str) -> Sequence[Any]:
            cells = self.column(name)
            return [cells[row] for row in rows]

        return replace(
            self, count=len(rows), names=names, column=column, at=lambda row: self.at(rows[row])
        )

    def heading(self, meaning: str, among: Iterable[str] | None = None) -> str | None:
        """The column for `meaning`. Two that could be meant must say the same."""
        found = find_columns(self.names if among is None else among, meaning)
        found = [n for n in found if not all(map(is_blank, self.column(n)))] or found[:1]
        for other in found[1:]:
            if list(self.column(other)) != list(self.column(found[0])):
                raise self.either(found[0], other, meaning)
        return next(iter(found), None)

    def either(self, one: str, other: str, meaning: str) -> InputError:
        """The error for two columns that could be meant."""
        return InputError(
            f"{self.at(0)}: both {quoted(one)} and {quoted(other)} could be the {meaning}. "
            "Delete the one that is not meant, or give it another name."
        )

    def match(self, one: str, other: str) -> bool:
        """Whether two columns name the same things, as an id and a name do."""
        pairs = set(zip(self.column(one), self.column(other), strict=True))
        return len(pairs) == len(dict(pairs)) == len({second for _, second in pairs})

    def amounts(self, name: str, units: Mapping[str, float] = _BARE) -> Floats:
        """A column of finite numbers that are not negative, with NaN where it is blank."""
        cells = self.column(name)
        values = self.numbers(name, units, cells)
        for row in np.flatnonzero(values < 0)[:1]:
            raise self.fault(row, name, cells[row], "is negative", "Give 0 or more.")
        return values + 0.0  # turns -0.0 into 0.0

    def numbers(
        self,
        name: str,
        units: Mapping[str, float] = _BARE,
        cells: Sequence[Any] | None = None,
        *,
        mark: str | None = None,
        whole: bool = False,
    ) -> Floats:
        """A column of finite numbers, each times its unit's factor, with NaN where it is blank.

        `mark` is the decimal mark, if it is known. `whole` says that three decimals are unusual.
        """
        cells = self.column(name) if cells is None else cells
        values = None if self.semicolons else _plain(cells)
        if values is not None:
            some = (cell for cell in cells if "." in cell) if self.typed else ()
            proven, doubtful = numbers.decimal_marks(islice(some, 100))
            if proven or not doubtful:
                return values * units[""]
        decimal = mark or self._decimal_mark(name, cells, whole)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if is_blank(cell):
                continue
            if isinstance(cell, str):
                value = numbers.parse(cell, decimal, units)
            else:
                value = _as_float(cell) * units[""]
            if value is None or not abs(value) < LARGEST:
                example = "" if len(units) == 1 else f", or {_example(units)} with a unit"
                way_out = f"Write one such as 2{decimal}5{example}."
                raise self.fault(row, name, cell, "is no usable number", way_out)
            values[row] = value
        return values

    def _decimal_mark(self, name: str, cells: Sequence[Any], whole: bool) -> str:
        """The mark that the column proves, or else the table, or else that of its separator."""
        usual = "," if self.semicolons else "."
        proven, doubtful = numbers.decimal_marks(cells)
        if proven or not doubtful:
            return proven.pop() if len(proven) == 1 else usual
        others = (self.column(other)[:1000] for other in self.names[:50])
        if len(proven := numbers.decimal_marks(chain.from_iterable(others))[0]) == 1:
            return proven.pop()
        mark = next((mark for mark in doubtful if mark != usual), usual)
        # Who writes `1.200` with its zeros would not write `190` without any.
        padded = any(usual in cell and cell[-1] == "0" for cell in map(str, cells))
        mixed = padded and any(cell.isdecimal() and 1 < len(cell) < 4 for cell in map(str, cells))
        if mark == usual and not (self.typed and (whole or mixed)):
            return usual
        if mark != usual and whole and self.typed and len(doubtful) == 1:
            notice(f"In {quoted(name)}, {mark!r} is read as the mark for thousands.")
            return usual
        cause = f"is ambiguous: {mark!r} may mark decimals or thousands"
        way_out = f"Write no mark for thousands, and decimals as in 2{usual}5 or 2{usual}1250."
        raise self.fault(doubtful[mark], name, cells[doubtful[mark]], cause, way_out)

    def angles(self, name: str, compass: str) -> Floats:
        """A column of latitudes (`NS`) or longitudes (`EW`), with NaN where none is known."""
        cells = self.column(name)
        values = _plain(cells)
        if values is None:
            values = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                if is_unknown(cell):
                    continue
                value = numbers.parse_angle(cell, compass) if isinstance(cell, str) else None
                values[row] = _as_float(cell) if value is None else value
                if math.isnan(values[row]):
                    raise self.fault(row, name, cell, "is no angle", "Write degrees, as in -33.87.")
        limit = 90 if compass == "NS" else 360
        for row in np.flatnonzero(abs(values) > limit)[:1]:
            way_out = "Give degrees, and check that latitude and longitude are not swapped."
            raise self.fault(row, name, cells[row], f"is past {limit}", way_out)
        return np.where(abs(values) > 180, (values + 180) % 360 - 180, values)

    def fault(self, row: Any, name: str, cell: Any, cause: str, way_out: str) -> InputError:
        """The error for one value."""
        return InputError(
            f"{self.at(int(row))}: {quoted(cell)} in {quoted(name)} {cause}. {way_out}"
        )


LARGEST = 1e30
"""Sums and products of larger numbers could overflow; programs write such values for infinity."""


def _plain(cells: Sequence[Any]) -> Floats | None:
    """The column at C speed, if it holds nothing but plain finite numbers."""
    if isinstance(cells, np.ndarray) or not {bool, type(None)} & set(map(type, cells)):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            values = np.array(cells, np.float64)
            if values.ndim == 1 and (abs(values) < LARGEST).all():
                return values
    return None


def _as_float(cell: Any) -> float:
    try:
        return math.nan if isinstance(cell, bool) else float(cell)
    except (ValueError, TypeError, OverflowError):
        return math.nan


def _example(units: Mapping[str, float]) -> str:
    return "5" + next(unit for unit in units if unit)
