"""The one path to a table with a header: from a CSV file, a workbook's sheets or a DataFrame."""

import difflib
import os
import sys
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, TypeGuard, cast

from ctrlplace.errors import InputError
from ctrlplace.readers.options import FilePath, TableSource
from ctrlplace.readers.tables.dialect import IsHeader
from ctrlplace.readers.tables.headings import find_column, words
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table import Table, headed, parse_table
from ctrlplace.readers.tables.text import ZIP, decode, read_bytes
from ctrlplace.runtime.notices import notice

if TYPE_CHECKING:
    import pandas as pd


def tables_in(data: bytes, where: str, is_header: IsHeader | None = None) -> list[Table]:
    """The table in a file's content, or one for each sheet of a workbook."""
    if data.startswith(ZIP):
        from ctrlplace.readers.tables.workbook import read_sheets

        return read_sheets(data, where)
    return [parse_table(decode(data, where), where, is_header)]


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
        from ctrlplace.readers.tables.frame import frame_table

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
    if not (records := table.records()).count:
        raise InputError(f"{table.where}: the table has a header but no rows. Add them.")
    return records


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
