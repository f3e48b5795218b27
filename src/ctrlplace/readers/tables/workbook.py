"""The sheets of an xlsx workbook, as tables of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from ctrlplace.errors import Error, InputError
from ctrlplace.readers.tables.dialect import TITLE_ROWS, Row, trimmed
from ctrlplace.readers.tables.headings import UNITS
from ctrlplace.readers.tables.limits import (
    MAX_BYTES,
    check_bytes,
    check_depth,
    check_size,
    need_room,
)
from ctrlplace.readers.tables.markup import refuse_entities
from ctrlplace.readers.tables.numbers import Exact
from ctrlplace.readers.tables.records import cell_text, quoted
from ctrlplace.readers.tables.table import Table
from ctrlplace.runtime.notices import notice

_FORMULA = re.compile(
    rb'<c r="(\w+)"([^<>]*+)><f(?: [^<>]*?)?(?:/>|>[^<]*+</f>)(?:<v ?/>|<v>([^<]*+)</v>)?</c>'
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_LAST_ROW = 1 << 20
"""No sheet of Excel's goes further."""


def read_sheets(data: bytes, where: str, *, links: bool = False) -> list[Table]:
    """Each visible sheet that holds anything. A formula counts with its saved value.

    With `links`, a sheet that has too many rows for a table of links is refused early.
    """
    try:
        _check_archive(data, where, links)
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = [_table(sheet, f"{where}, sheet {quoted(sheet.title)}") for sheet in sheets]
    except (Error, MemoryError):
        raise
    except Exception:  # zipfile and openpyxl have no one error for a damaged file
        raise InputError(
            f"{where}: the workbook is cut short or damaged. Get it again, or save it as CSV."
        ) from None
    if not any(table.rows for table in tables):
        raise InputError(f"{where}: the workbook is empty. Check that it was saved whole.")
    return [table for table in tables if table.rows]


def _check_archive(data: bytes, where: str, links: bool) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile unpacks no more of a member than the size that it declares.
        check_bytes(where, sum(member.file_size for member in members))
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(
                f"{where}: this is a zip archive, but no xlsx workbook. Unpack it, or save the "
                "sheet as xlsx or CSV."
            )
        # Libraries that cannot calculate ask the spreadsheet program to do so on opening.
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        uncalculated = re.search(rb'fullCalcOnLoad="(?:1|true)"', book) is not None
        for member in members:
            if member.filename.endswith((".xml", ".rels")):
                content = archive.read(member)
                refuse_entities(b"<!ENTITY" in content.replace(b"\0", b""), where)
                need_room(4 * len(content), where)
                _check_nesting(content, where)
                if b"</f>" in content:
                    _check_formulas(content, where, uncalculated)
                check_size(where, links=links * content.count(b"</c></row>") - TITLE_ROWS)


def _check_formulas(sheet: bytes, where: str, uncalculated: bool) -> None:
    """Refuse formulas that were never calculated: they have no value, or all have a 0."""
    formulas = _FORMULA.findall(sheet)
    way_out = "Open the workbook in a spreadsheet program, recalculate it, and save it."
    for cell, attributes, value in formulas:
        if not value and b't="str"' not in attributes:
            raise InputError(
                f"{where}: the formula in cell {cell.decode()} has no saved value. {way_out}"
            )
    if formulas and all(value in (b"0", b"0.0") for *_, value in formulas):
        text = (
            f"{where}: each formula, from cell {formulas[0][0].decode()} on, has the saved value 0"
        )
        if uncalculated:
            raise InputError(f"{text}, and was never calculated. {way_out}")
        notice(f"{text}. If that is wrong: {way_out.lower()}")


def _check_nesting(content: bytes, where: str) -> None:
    """Count how deep the tags go, without the wait to parse them."""
    depth = 0
    for start in range(0, len(content), 1 << 22):
        part = np.frombuffer(content[start : start + (1 << 22) + 1], np.uint8)
        tag, after = part[:-1] == ord("<"), part[1:]
        closing = (tag & (after == ord("/"))) | ((part[:-1] == ord("/")) & (after == ord(">")))
        opening = tag & ~closing & (after != ord("?")) & (after != ord("!"))
        steps = np.where(opening[opening | closing], 1, -1)
        check_depth(where, depth + int(steps.cumsum().max(initial=0)))
        depth += int(steps.sum())


def _table(sheet: Any, where: str) -> Table:
    rows = dict(_rows(sheet, where))
    return Table(where, list(rows.values()), list(rows), "", sheet.title)


def _rows(sheet: Any, where: str) -> Iterator[tuple[int, Row]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the sheet
    size, merged = 0, _merged_down(sheet)
    running: dict[int, tuple[str, int]] = {}  # by column, a merged cell's text and last row
    for line, cells in enumerate(sheet.iter_rows(), 1):
        size += len(cells) + max(running, default=0)
        check_bytes(where, size * 8 if line <= _LAST_ROW else MAX_BYTES + 1)
        texts = [_text(cell) for cell in cells]
        running = {column: cell for column, cell in running.items() if cell[1] >= line}
        if any(texts):
            for column, (text, _) in running.items():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = texts[column] or text
            running |= {c: (texts[c], last) for c, last in merged.get(line, ()) if c < len(texts)}
            yield line, trimmed(texts)


def _merged_down(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and the last row of each cell that spans several rows."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:
        ranges = _MERGED.findall(source.read())
    merged: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in ranges:
        if int(last) > int(first):
            column = column_index_from_string(letters.decode()) - 1
            merged.setdefault(int(first), []).append((column, int(last)))
    return merged


def _text(cell: Any) -> str:
    """A cell as it shows, but with all its digits."""
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")
    if type(value) not in (int, float) or (shown := cell.number_format or "General") == "General":
        return cell_text(value)
    if re.fullmatch("0+", shown) and value == int(value):  # the node 007 is a 7 in the format 000
        return cell_text(value).zfill(len(shown))
    unit = re.fullmatch(r'[^"]*" ?([^"]+)"', shown.partition(";")[0])
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return Exact(f"{100 * value:.15g}%")
    if unit and unit[1].casefold() in (*UNITS, "%"):
        return Exact(f"{value} {unit[1]}")
    return Exact(f"{value}%") if "\\%" in shown else cell_text(value)
