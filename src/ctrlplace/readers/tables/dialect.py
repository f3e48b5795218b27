"""From a table's text to its rows: which mark parts the cells, and how they are quoted."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.headings import UNITS
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.text import lines_of

Row: TypeAlias = Sequence[str]
IsHeader: TypeAlias = Callable[[Row], object]

TITLE_ROWS = 40
"""How far down a header is looked for."""
SPACE, WIDE_SPACE = " ", "  "
_MARKS = ("\t", ";", "|", ",", WIDE_SPACE, SPACE)
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def find_delimiter(text: str, is_header: IsHeader | None) -> str:
    """The mark under which the table has a header or, failing that, makes the most sense."""
    if (declared := _DECLARED.match(text)) and declared[1] in _MARKS:
        return declared[1]
    lines = [
        line for line in text.lstrip("\n")[:1_000_000].split("\n", 2000)[:2000] if line.strip()
    ]
    start = "\n".join(lines[:120])
    samples = {mark: _sample(start, mark) for mark in _MARKS if mark == SPACE or mark in start}
    bodies = {
        mark: [row for row in rows if not row[0].startswith("#")] or rows
        for mark, rows in samples.items()
    }
    parted = [mark for mark, rows in bodies.items() if _mostly([len(row) > 1 for row in rows])]
    if WIDE_SPACE in parted and not _spaces_align(bodies[WIDE_SPACE], bodies[SPACE]):
        parted.remove(WIDE_SPACE)
    if "\t" in parted and _tabs_align(bodies["\t"], bodies[SPACE]):
        parted.remove("\t")
    if is_header is not None:
        for mark in parted or samples:
            if (found := find_header(samples[mark], mark, is_header)) and len(found[1]) > 1:
                return mark
    return _without_header(parted, bodies)


def find_header(rows: Sequence[Row], mark: str, is_header: IsHeader) -> tuple[int, Row] | None:
    """The place and the names of the header. A title can use a header's words too."""
    found = None
    for start, row in enumerate(rows[:TITLE_ROWS]):
        if found and (row == rows[found[0]] or start > found[0] + 3 or any(map(is_number, row))):
            break
        names, below = _names(row, mark), rows[start + 1 : start + 200]
        counted = [other[0] for other in below[:2]] in (["0", "1"], ["1", "2"])
        if row[0] == "#" and counted and len(names) < len(row) == usual_width(below):
            names = ("", *names)  # the heading of the rows' numbers
        spare = len(names) - usual_width(below)
        prose = spare > (0 if row[0].startswith("#") else 1 if mark == SPACE else len(names))
        if (prose and below) or not is_header(names):
            continue
        # Nodes can be called `source` and `sink`, so the rows above must not be links.
        known = {cell for other in (row, *below) for cell in other[:2]}
        if not any(len(above) > 1 and known.issuperset(above[:2]) for above in rows[:start]) and (
            not found or any(is_number(cell) for other in below[:1] for cell in other)
        ):
            found = start, names
    return found


def _names(row: Row, mark: str) -> Row:
    """A header can be written as a comment, and `latency (ms)` is one name even among spaces."""
    names = [row[0].lstrip("# ") if len(row) > 1 else row[0]]
    for cell in row[1:]:
        if mark == SPACE and (cell.startswith(("(", "[")) or not names[-1]):
            cell = f"{names.pop()} {cell}".strip()
        names.append(cell)
    return tuple(names)


def _without_header(parted: list[str], bodies: dict[str, list[Row]]) -> str:
    """The first mark that parts the rows, unless it only happens to stand within names."""

    def narrowest(mark: str) -> int:
        quotes_broken = any(cell.count('"') % 2 for row in bodies[mark] for cell in row)
        return 1 if quotes_broken else min(map(len, bodies[mark]))

    # `Site 1;Site 2` splits into three at its spaces too, but then ends in no decimal number.
    decimals = any("." in row[-1] for row in bodies[SPACE])
    for mark, least in ((",", 3), (SPACE, 3 if decimals else 2)):
        if mark in parted and _are_links(bodies[mark]):
            parted = [other for other in parted if other == mark or narrowest(other) >= least]
    if parted[:1] == [","] and SPACE in parted and _spaces_win(bodies[","], bodies[SPACE]):
        return SPACE
    return parted[0] if parted else ","


def _are_links(rows: list[Row]) -> bool:
    return all(len(row) == 3 and is_number(row[2], UNITS) for row in rows)


def _sample(text: str, mark: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(row for _, row in split_rows(text, mark, "", strict=False))
    return rows


def _mostly(answers: list[bool]) -> bool:
    return bool(answers) and 2 * sum(answers) >= len(answers)


def usual_width(rows: Sequence[Row]) -> int:
    """The most common number of cells in a row; of equally common ones, that of the later rows."""
    return Counter(map(len, reversed(rows[:200]))).most_common(1)[0][0] if rows else 0


def _even(rows: list[Row]) -> bool:
    """Whether the rows are of one width, apart from a title or header."""
    return len(set(map(len, rows[min(len(rows) // 3, 3) :]))) == 1


def _spaces_align(by_run: list[Row], by_space: list[Row]) -> bool:
    """Whether runs of spaces line up the columns, so that a single space lies within a name."""
    exact = [len(set(map(len, rows))) == 1 for rows in (by_run, by_space)]
    return (_even(by_run) and not _even(by_space)) or exact == [True, False]


def _tabs_align(by_tab: list[Row], by_space: list[Row]) -> bool:
    """Whether tabs only line up three typed columns, with one or two as the names require."""
    return (
        all(len(row) == 3 for row in by_space)
        and all(is_number(row[-1], UNITS) for row in by_space[1:])
        and all(row[0] for row in by_tab)
        and any(len(row) != 3 for row in by_tab)
    )


def _spaces_win(by_comma: list[Row], by_space: list[Row]) -> bool:
    """Commas can lie within cells: `Perth,+Australia1 Perth,+Australia2 7`, or `a b 1,5`."""
    width = usual_width(by_space)
    rows = [row for row in by_space if len(row) == width]
    if width < 3 or not _mostly([is_number(row[-1], UNITS) for row in rows]):
        return False
    if any("," in (cell[:1], cell[-1:]) for row in rows for cell in row):
        return False
    if usual_width(by_comma) == 2 and _even(by_comma):
        return width == 3 and _mostly(["," in row[-1] for row in rows])
    return not _mostly([any(is_number(cell, UNITS) for cell in row[2:]) for row in by_comma])


def split_rows(
    text: str, mark: str, where: str, *, strict: bool = True
) -> Iterator[tuple[int, Row]]:
    """Each row that is not empty, with its line. Cells are trimmed, and so is the row's end."""
    if declared := _DECLARED.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    if mark == WIDE_SPACE:
        text, mark = re.sub(r"[ \t]{2,}", "\t", re.sub(r"(?m)^[ \t]+", "", text)), "\t"
    elif mark == SPACE:
        text = text.replace("\t", " ").replace("\xa0", " ")
    elif mark == "|":  # the rule under the header of a Markdown table
        text = re.sub(r"(?m)^[ |:+]*+-[- |:+]*+$", "", text)
    if '"' in text:
        text = re.sub(r"(?m)^[ \t]*#(?: [^\n]*)", lambda note: note[0].replace('"', "'"), text)
        if mark != SPACE:
            text = re.sub(rf'\A"(?=[^"\n]*+" \w[^{mark}\n]*+\n)', "'", text)  # "Our" title
            text = re.sub(rf'"[ \xa0]+(?=[{mark}\n]|$)', '"', text)
            text = re.sub(rf'(?m)(^|[{mark}])\xa0 *"', r'\1"', text)
    reader = csv.reader(lines_of(text), delimiter=mark, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if row := trimmed(list(map(str.strip, cells))):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quoted cell does not end well"
        raise InputError(
            f"{where}, line {line}: {cause}. Close each quote where its cell ends, and double a "
            "quote within a quoted cell."
        ) from None


def trimmed(cells: list[str]) -> Row:
    """A row without the empty cells at its end."""
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)  # the garbage collector stops following a tuple of texts
