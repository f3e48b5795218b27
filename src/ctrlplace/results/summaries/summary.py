"""A result in words and tables, apart from where it is shown. Every string is plain text."""

import html
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

Tone: TypeAlias = Literal["plain", "good", "warning", "bad"]

RED = "#c1121f"


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    numeric: Sequence[int] = ()
    """The columns to align on the right."""
    alarms: Collection[int] = ()
    """The rows to show in red. Their words say why, for a reader who sees no colour."""
    key: str = ""
    """The name by which a page finds the table."""
    brief: bool = False
    """The first rows are enough for a terminal or a notebook."""

    def shortened(self, most: int = 10) -> "Table":
        if not self.brief or len(self.rows) <= most + 2:
            return self
        title = f"{self.title} (the first {most} rows; --json has all)"
        return replace(self, rows=self.rows[:most], title=title)


@dataclass(frozen=True)
class Verdict:
    """The one sentence to read first."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Summary:
    title: str
    lines: Sequence[str] = ()
    """What to read after the verdict."""
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    verdict: Verdict | None = None

    def to_text(self) -> str:
        blocks = [[self.verdict.text] if self.verdict else [], [self.title, *self.lines]]
        for table in map(Table.shortened, self.tables):
            rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            aligned = [
                "  ".join(
                    cell.rjust(width) if column in table.numeric else cell.ljust(width)
                    for column, (cell, width) in enumerate(zip(row, widths, strict=True))
                ).rstrip()
                for row in rows
            ]
            blocks.append([table.title, *aligned] if table.title else aligned)
        blocks.append(list(self.notes))
        return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)

    def to_html(self) -> str:
        def tag(name: str, text: str, style: str = "") -> str:
            opening = f'{name} style="{style}"' if style else name
            # Notebooks typeset what stands between two dollar signs within one element.
            return f"<{opening}>{html.escape(text).replace('$', '<span>$</span>')}</{name}>"

        def row(table: Table, name: str, cells: Sequence[str], red: bool = False) -> str:
            sides = ("right" if i in table.numeric else "left" for i in range(len(cells)))
            styles = (f"text-align:{side}" + f";color:{RED}" * red for side in sides)
            tags = (tag(name, cell, style) for cell, style in zip(cells, styles, strict=True))
            return f"<tr>{''.join(tags)}</tr>"

        parts = [tag("strong", self.title), *(tag("p", line) for line in self.lines)]
        if verdict := self.verdict:
            style = "font-weight:bold" + f";color:{RED}" * (verdict.tone == "bad")
            parts.insert(0, tag("p", verdict.text, style))
        for table in map(Table.shortened, self.tables):
            caption = tag("caption", table.title) if table.title else ""
            body = "".join(
                row(table, "td", cells, number in table.alarms)
                for number, cells in enumerate(table.rows)
            )
            parts.append(f"<table>{caption}{row(table, 'th', table.header)}{body}</table>")
        parts += [tag("p", note) for note in self.notes]
        return f"<div>{''.join(parts)}</div>"
