"""A table as people save or type it: its rows, its header, and what stands around them."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile, zip_longest
from operator import itemgetter

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.dialect import (
    TITLE_ROWS,
    IsHeader,
    Row,
    find_delimiter,
    find_header,
    split_rows,
    usual_width,
)
from ctrlplace.readers.tables.limits import check_size, need_room
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.runtime.notices import notice
from ctrlplace.units import MAX_LINKS, plural

_MANY_CELLS = 1_000_000
_TOTAL = re.compile(
    r"(?i)(?:(?:grand |sub-? ?)?totals?|sum|summe|gesamt\w*|average|mean|all(?: servers| sites)?)"
    r"(?: ?:| ?\(.*\))?"
    r"|(?:sub)?total (?:price|cost|capacity|of .*|for .*)|.* (?:sub)?total|[σ∑]"
)
_NAME = re.compile(r"[^\W\d_]{3}\D*")
_UNIT = re.compile(
    r"(?i)|[(\[]\D+[)\]]|[-–%‰°]|deg(?:rees)?|k?(?:[$€£]|eur|usd|req/s|rps)|1/s|km|ms"
)
"""A cell of a row of units, below the header."""


def is_units(row: Row) -> bool:
    return all(map(_UNIT.fullmatch, row))


_NOTE = re.compile(r"(?i)\0*(?:\*|(?:notes?|source|total)\b[^\0]*:|(?:[^\0 ]+ ){3})[^\0]*\Z")
"""A row of one cell, in prose."""


def is_total(label: str) -> bool:
    """Whether a row or column with this label sums up the others."""
    return _TOTAL.fullmatch(label) is not None


@dataclass(frozen=True)
class Table:
    """Rows of trimmed cells. No row is empty, and none ends in an empty cell."""

    where: str
    rows: Sequence[Row]
    lines: Sequence[int]
    delimiter: str
    """Empty for a sheet of a workbook."""
    title: str = ""
    """The name of its sheet, and the lines above its first row."""

    def at(self, row: int) -> str:
        """Where a row stands, to begin a message with."""
        return f"{self.where}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def below(self, start: int) -> "Table":
        """The table from this row on."""
        return replace(self, rows=self.rows[start:], lines=self.lines[start:]) if start else self

    def only(self, kept: Sequence[int]) -> "Table":
        """The table with these rows."""
        return replace(self, rows=[self.rows[r] for r in kept], lines=[self.lines[r] for r in kept])

    def from_header(self, is_header: IsHeader) -> "Table | None":
        """The table from the first row on that `is_header` accepts, if there is one."""
        if (found := find_header(self.rows, self.delimiter, is_header)) is None:
            return None
        table = self.below(found[0]).titled_by(self)
        return table if table.rows[0] == found[1] else table.with_header(found[1])

    def titled_by(self, whole: "Table") -> "Table":
        """This part of a table, with the rows above it as its title."""
        start = bisect_left(whole.lines, self.lines[0]) if self.rows else 0
        above = whole.rows[max(0, start - TITLE_ROWS) : start]
        return replace(self, title="\n".join([whole.title, *map(" ".join, above)]))

    def with_header(self, names: Row) -> "Table":
        """The table with these names in place of its first row."""
        return replace(self, rows=[names, *self.rows[1:]])

    def untitled(self) -> "Table":
        """A table with no known header, without the comments and the titles above its rows."""
        table = self.uncommented()
        rows, width = table.rows, usual_width(table.rows)
        ends = {cell for row in rows[:5000] if len(row) == width for cell in row[:2]}
        start = 0
        while start < min(TITLE_ROWS, len(rows) - 1) and len(rows[start]) != width:
            cells = list(filter(None, rows[start]))
            if len(cells) > 1 and not ends.isdisjoint(cells):
                break
            start += 1
        if any(len(row) > 1 for row in rows[:start]):
            notice(f"{table.at(start)}: the table begins here. What stands above is its title.")
        return table.below(start).aligned()

    def aligned(self) -> "Table":
        """The table without the empty columns on its left."""
        margin = min(
            (next(n for n, cell in enumerate(row) if cell) for row in self.rows[:200]), default=0
        )
        if not margin or any(any(row[:margin]) for row in self.rows):
            return self
        return replace(self, rows=[row[margin:] for row in self.rows])

    def uncommented(self, start: int = 0, width: int = 0) -> "Table":
        """The table without its comment lines, from the row `start` on."""
        marked = [n for n, row in enumerate(self.rows) if row[0].startswith("#") and n >= start]
        if not marked:
            return self
        # `#1` can be a node's name: it is a comment only where it disables a row of known nodes.
        width = width or usual_width([row for row in self.rows[:2000] if row[0][:1] != "#"])
        known = {cell for row in self.rows for cell in row[row[0][:1] == "#" : 2]}
        comments, disabled = set(), []
        for number in marked:
            first, *others = self.rows[number]
            if first in known and first != "#":
                continue
            if not others or first[1:2] in ("", " ", "#") or (width and len(others) >= width):
                comments.add(number)
            elif first[1:] in known and not first[1:].isdecimal():
                disabled.append(number)
        if disabled:
            notice(f"{self.at(disabled[0])}: skipped {plural(len(disabled), 'row')} after a #.")
        comments.update(disabled)
        return self.only([number for number in range(len(self.rows)) if number not in comments])

    def without_footer(self) -> "Table":
        """The rows without those that sum them up, and without the notes below them."""
        rows, end = self.rows, len(self.rows)

        def sums_up(row: Row) -> bool:
            first, *others = filter(None, row)
            return is_total(first) and not any(map(_NAME.fullmatch, others))

        while end > 1 and (sums_up(rows[end - 1]) or _NOTE.match("\0".join(rows[end - 1]))):
            end -= 1
        left = [n for n in range(min(end, 2000)) if "total" in rows[n][0].lower()]
        left = [*(n for n in left if sums_up(rows[n])), *range(end, len(rows))]
        labels = {next(filter(None, rows[n])): None for n in left}
        if not left or any(row[1] in labels for row in rows[1:end] if len(row) > 1 and row[0]):
            return self  # it is a node's name
        notice(f"{self.at(left[0])}: left out {listing(list(labels))}, as a total or a note.")
        kept = self.only(sorted(set(range(len(rows))).difference(left)))
        return replace(kept, title="\n".join([self.title, *labels]))  # a note can name the unit

    def records(self, names: Row | None = None) -> Records:
        """The rows as columns, named by the first row or by `names`."""
        table = self
        if names is None:
            names = header = self.rows[0]
            table = self.uncommented(1, len(names)).below(1).without_footer()
            if len(table.rows) > 1 and is_units(units := table.rows[0]):
                pairs = zip_longest(names, units, fillvalue="")
                names = [f"{n} ({u.strip('()[]')})" if u.strip("-–") else n for n, u in pairs]
                table = table.below(1)
            if header in table.rows:  # files that were joined repeat their header
                table = table.only([n for n, row in enumerate(table.rows) if row != header])
            if not table.rows:
                raise InputError(f"{self.where}: the table has a header but no rows. Add them.")
        rows, width = table.rows, len(names)
        widths = set(map(len, rows))
        if max(widths, default=0) > width:
            number = next(n for n, row in enumerate(rows) if len(row) > width)
            raise InputError(
                f"{table.at(number)}: the row has {len(rows[number])} cells, but the table has "
                f"{plural(width, 'named column')}. Name every column in the header, and put quotes "
                f"around a name or number that holds {quoted(self.delimiter or ',')}."
            )
        place = {name or f"column {number + 1}": number for number, name in enumerate(names)}

        def column(name: str) -> Sequence[str]:
            if names.count(name) < 2:
                return cells(place[name])
            repeated = (cells(number) for number, other in enumerate(names) if other == name)
            said = [set(filter(None, row)) for row in zip(*repeated, strict=True)]
            if any(len(values) > 1 for values in said):
                raise InputError(
                    f"{self.at(0)}: two columns are called {quoted(name)}. Rename one."
                )
            return [next(iter(values), "") for values in said]

        def cells(number: int) -> Sequence[str]:
            if min(widths, default=0) > number:
                return list(map(itemgetter(number), rows))
            return [row[number] if len(row) > number else "" for row in rows]

        return Records(
            len(rows), list(place), column, table.at, self.delimiter == ";", True, table.title
        )


def parse_table(text: str, where: str, is_header: IsHeader | None, *, links: bool = False) -> Table:
    """The table in `text`. With `links`, it is refused early if it has too many rows for one."""
    breaks = text.count("\n")
    delimiter = find_delimiter(text, is_header)
    if links and breaks > MAX_LINKS:
        _check_rows(text, delimiter, where)
    marks = text.count(delimiter)
    # A large matrix of short numbers repeats them, so each is kept once.
    sharing = marks > max(_MANY_CELLS, 20 * breaks, len(text) // 9)
    need_room((10 if sharing else 70) * marks + 100 * breaks + 5 * len(text), where)
    rows, lines, seen = list[Row](), [], dict[str, str]()
    for line, row in split_rows(text, delimiter, where):
        rows.append(tuple(map(seen.setdefault, row, row)) if sharing else row)
        lines.append(line)
    if not rows:
        raise InputError(f"{where}: the table is empty. Check that it was saved whole.")
    return Table(where, rows, lines, delimiter[0] if delimiter != "  " else "\t")


def _check_rows(text: str, delimiter: str, where: str) -> None:
    """Refuse too many links at once, without the wait and the memory to split them."""
    start = islice(split_rows(text[:100_000], delimiter, where, strict=False), TITLE_ROWS)
    above = sum(1 for _ in takewhile(lambda item: not any(map(is_number, item[1])), start))
    filled = re.finditer(r"(?m)^[^\w#\n]*+\w", text)
    check_size(where, links=sum(1 for _ in islice(filled, 2 * MAX_LINKS)) - above)


def headed(tables: Iterable[Table], is_header: IsHeader) -> Table | None:
    """The one table that has such a header, from its header on."""
    found = [table for sheet in tables if (table := sheet.from_header(is_header))]
    if len(found) > 1:
        raise InputError(
            f"{found[0].where} and {found[1].where} both look like the table to read. "
            "Save the one you mean as a file of its own."
        )
    return found[0] if found else None
