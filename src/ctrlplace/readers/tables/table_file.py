"""The one path to a table with a header: from a CSV file, a workbook's sheets or a DataFrame."""

import difflib
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, TypeGuard, cast

from ctrlplace.errors import InputError
from ctrlplace.readers.options import FilePath, TableSource
from ctrlplace.readers.tables.dialect import IsHeader, trimmed
from ctrlplace.readers.tables.headings import find_column, words
from ctrlplace.readers.tables.json_rows import json_table
from ctrlplace.readers.tables.limits import need_room
from ctrlplace.readers.tables.markdown import markdown_tables
from ctrlplace.readers.tables.records import Records, cell_text, listing, quoted
from ctrlplace.readers.tables.table import Table, headed, parse_table
from ctrlplace.readers.tables.text import ZIP, decode, parse_json, read_bytes
from ctrlplace.readers.tables.workbook import read_sheets
from ctrlplace.runtime.notices import notice

if TYPE_CHECKING:
    import pandas as pd


def tables_in(data: bytes, where: str, is_header: IsHeader | None = None) -> list[Table]:
    """The table in a file's content, or one for each sheet of a workbook or table of a page."""
    if data.startswith(ZIP):
        return read_sheets(data, where)
    if re.match(r'\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])', text := decode(data, where)):
        return [json_table(parse_json(text, where), where)]
    return markdown_tables(text, where) or [parse_table(text, where, is_header)]


def is_frame(source: object) -> TypeGuard["pd.DataFrame"]:
    """Whether this is a DataFrame, found out without importing pandas."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def name_of(source: TableSource) -> str:
    """What messages call a table."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the DataFrame"


def read_tables(
    source: TableSource | list[Table], is_header: IsHeader | None = None
) -> list[Table]:
    """The table in a file or DataFrame, or one for each sheet. `is_header` helps to split it."""
    if isinstance(source, list):
        return source
    if is_frame(source):
        return [frame_table(source, name_of(source))]
    return tables_in(read_bytes(cast("FilePath", source)), name_of(source), is_header)


def read_table(
    source: TableSource | list[Table],
    is_header: IsHeader,
    wanted: str,
    is_meant: Callable[[Table], bool] | None = None,
) -> Records:
    """The records under the first row that `is_header` accepts, without totals and footnotes.

    `wanted` describes that row. Of several sheets, one that `is_meant` wins.
    """
    tables = read_tables(source, is_header)
    if (table := headed(list(filter(is_meant, tables)) or tables, is_header)) is None:
        raise InputError(
            f"{tables[0].at(0)}: expected a header with {wanted}, but found "
            f"{listing(tables[0].rows[0], 5)}. Add such a row above the data."
        )
    return table.records()


def check_unused(
    records: Records,
    table: str,
    read: Collection[str | None],
    meanings: Iterable[str] = (),
    *,
    within: bool = False,
) -> None:
    """Tell of the other columns. A misspelt one would drop a rule that the user believes in.

    With `within`, so would one whose heading holds one of `meanings` among other words.
    """
    unused = [name for name in records.names if name not in read and name[:7] != "column "]
    taken = [name for name in records.names if name in read]
    lacking = [m for m in meanings if not find_column(taken, m)]
    for name in unused[:200]:
        parts = words(name) if within else [name.casefold()]
        for meaning in (m for m in lacking if difflib.get_close_matches(m, parts, cutoff=0.82)):
            raise InputError(
                f"the {table} has a column {quoted(name)}. If that is meant to be {meaning}, "
                "call it so. If not, rename or remove it."
            )
    if unused:
        notice(f"Columns of the {table} that are not used: {listing(unused, 5)}.")


def frame_table(frame: "pd.DataFrame", where: str) -> Table:
    """The header and the rows. An index that says something stands in the first columns."""
    if frame.empty:
        raise InputError(f"{where} is empty.")
    need_room(80 * frame.size, where)
    header = [_label(name) for name in frame.columns]
    columns = [_texts(frame.iloc[:, place]) for place in range(frame.shape[1])]
    if _index_counts(frame):
        header = [_label(name) for name in frame.index.names] + header
        levels = range(frame.index.nlevels)
        columns = [_texts(frame.index.get_level_values(level)) for level in levels] + columns
        if frame.index.nlevels == 2 and not any(header[:2]):  # as `stack()` leaves them
            header[:2] = "source", "target"
            header[2:] = [""] if header[2:] == ["0"] else header[2:]
    elif header == list(map(str, range(len(header)))):  # pandas' stand-in for no header
        header = []
    rows = [trimmed(header), *(trimmed(list(row)) for row in zip(*columns, strict=True))]
    filled = [number for number, row in enumerate(rows) if row]
    if not filled:
        raise InputError(f"{where} is empty.")
    return Table(where, [rows[number] for number in filled], filled, "")


def _index_counts(frame: "pd.DataFrame") -> bool:
    """Whether the index names the rows, or only numbers them, perhaps sorted or filtered since."""
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return True
    if not all(dtype.kind in "iuf" for dtype in frame.dtypes):
        return False
    labels = list(map(_label, frame.columns))
    if not all(label.isdecimal() for label in labels):
        return False
    # Numbers all over, as in a matrix. Two or three unnamed columns may be a list of links.
    if labels in (["0", "1"], ["0", "1", "2"]):
        return len(labels) == len(frame) and not frame.to_numpy().diagonal().any()
    return True


def _label(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(filter(None, map(_label, name)))
    text = cell_text(name)
    return "" if text.startswith("Unnamed: ") else text


def _texts(values: "pd.Series[Any] | pd.Index[Any]") -> list[str]:
    return [
        "" if gap else cell_text(value)
        for value, gap in zip(values.tolist(), values.isna().tolist(), strict=True)
    ]
