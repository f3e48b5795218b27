"""The tables of a Markdown page, without the text around them."""

import re

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.workbook_network import sheets_draft
from ctrlplace.readers.tables.dialect import Row, trimmed
from ctrlplace.readers.tables.table import Table
from ctrlplace.readers.tables.text import need_room

_RULE = re.compile(r"(?=.*\|)[ \t|:]*+-[- \t|:]*+")
_BAR = re.compile(r"(?<!\\)\|")
_DRESSED = re.compile(r'(\*\*|__|[*`"])(.+)\1|\[([^\]]++)\]\([^)]*+\)')
_ESCAPED = re.compile(r"\\([|*_`#\[\]<>\\])")


def read_markdown(text: str, where: str) -> Draft | None:
    """The draft of a page's tables, which are told apart as a workbook's sheets are."""
    tables = markdown_tables(text, where)
    return sheets_draft(tables, where) if tables else None


def markdown_tables(text: str, where: str) -> list[Table]:
    """Each table, with the heading and the line above it as its title, which may name a unit."""
    need_room(70 * text.count("|") + 5 * len(text), where)
    lines = [line.strip() for line in text.split("\n")]
    found: list[dict[int, Row]] = []
    above: dict[int, Row] = {}
    parted, barred = True, False
    for number, (line, below) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        if _RULE.fullmatch(line):
            continue
        if "|" in line and parted and _RULE.fullmatch(below):
            titles = list(above.items())
            found.append(dict(titles[:1] + titles[-1:]))
            barred = line.startswith("|")
        elif not found or "|" not in line or (parted and barred and not line.startswith("|")):
            parted = True
            above = {} if line.startswith("#") else above
            if title := line.strip("#*_-= "):
                above[number] = (title,)
            continue
        if row := _cells(line, barred):
            found[-1][number] = row
        parted, above = False, {}
    return [Table(where, list(rows.values()), list(rows), "|") for rows in found if rows]


def _cells(line: str, barred: bool) -> Row:
    cells = [cell.strip() for cell in _BAR.split(line.removeprefix("|") if barred else line)]
    for number, cell in enumerate(cells):
        if dressed := _DRESSED.fullmatch(cell):
            cell = cells[number] = (dressed[2] or dressed[3]).strip()
        if "\\" in cell:
            cells[number] = _ESCAPED.sub(r"\1", cell)
    return trimmed(cells)
