"""The tables of a Markdown page, without the text around them."""

import re

from ctrlplace.readers.tables.dialect import Row, trimmed
from ctrlplace.readers.tables.limits import need_room
from ctrlplace.readers.tables.table import Table

_RULE = re.compile(r"(?=.*\|)[ \t|:]*+-[- \t|:]*+")
_TABLE = re.compile(r"(?m)^[^|\n]*+\|.*+\n[ \t|:]*+-[- \t|:]*+$")
_BAR = re.compile(r"(?<!\\)\|")
_DRESSED = re.compile(r'(\*\*|__|[*`"])(.+)\1|\[([^\]]++)\]\([^)]*+\)')
_ESCAPED = re.compile(r"\\([|*_`#\[\]<>\\])")


def markdown_tables(text: str, where: str) -> list[Table]:
    """Each table, with the prose of the sections that it stands in as its title."""
    if "|" not in text or not _TABLE.search(text, 0, 65536):
        return []
    need_room(70 * text.count("|") + 5 * len(text), where)
    lines = [line.strip() for line in text.split("\n")]
    found: list[tuple[str, dict[int, Row]]] = []
    above: list[tuple[int, str]] = []  # each line of prose, with the level of its heading
    parted, barred = True, False
    for number, (line, below) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        if _RULE.fullmatch(line):
            continue
        if "|" in line and parted and _RULE.fullmatch(below):
            found.append(("\n".join(prose for _, prose in above[-40:]), {}))
            barred = line.startswith("|")
        elif not found or "|" not in line or (parted and barred and not line.startswith("|")):
            parted = True
            if level := len(line) - len(line.lstrip("#")):
                above = [entry for entry in above if entry[0] < level]
            if prose := line.strip("#*_-= "):
                above.append((level or (above[-1][0] if above else 0), prose))
            continue
        if row := _cells(line, barred):
            found[-1][1][number] = row
        parted = False
    return [Table(where, [*rows.values()], [*rows], "|", title) for title, rows in found if rows]


def _cells(line: str, barred: bool) -> Row:
    cells = [cell.strip() for cell in _BAR.split(line.removeprefix("|") if barred else line)]
    for number, cell in enumerate(cells):
        if dressed := _DRESSED.fullmatch(cell):
            cell = cells[number] = (dressed[2] or dressed[3]).strip()
        if "\\" in cell:
            cells[number] = _ESCAPED.sub(r"\1", cell)
    return trimmed(cells)
