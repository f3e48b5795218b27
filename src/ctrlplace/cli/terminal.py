"""Tables on standard output; notices and progress on standard error."""

import io
import logging
import os
import shutil
import sys
from typing import Any, Literal

from ctrlplace.errors import Error
from ctrlplace.results.summaries.summary import Summary, Table, printable
from ctrlplace.runtime.notices import NOTICES, PROGRESS

_STYLES = {"plain": "bold", "good": "bold green", "warning": "bold yellow", "bad": "bold red"}
_LONGEST_WORD = 40


def print_summary(summary: Summary) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console = Console(highlight=False)

    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    if summary.verdict:
        say(summary.verdict.text, _STYLES[summary.verdict.tone])
        say("")
    say(summary.title, "bold")
    for line in summary.lines:
        say(line)
    for table in (each.shortened() for each in summary.tables):
        say("")
        if table.title:
            say(table.title, "bold")
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        header, *rows = ([Text(printable(c)) for c in row] for row in (table.header, *table.rows))
        needs = [_widths(table, column) for column in range(len(header))]
        for column, (name, width) in enumerate(
            zip(header, _share(needs, console.width), strict=True)
        ):
            side: Literal["left", "right"] = "right" if column in table.numeric else "left"
            grid.add_column(name, justify=side, overflow="fold", width=width)
        for number, row in enumerate(rows):
            grid.add_row(*row, style=_STYLES["bad"] if number in table.alarms else None)
        # A table that cannot fit runs past the edge, where the terminal wraps it.
        Console(highlight=False, width=10_000).print(grid)
    if summary.notes:
        say("")
    for note in summary.notes:
        say(note)


def _widths(table: Table, column: int) -> tuple[int, int]:
    """The least width at which no word or number is split, and the width at which nothing wraps."""
    from rich.cells import cell_len

    name, *cells = (printable(row[column]) for row in (table.header, *table.rows))
    words = cells if column in table.numeric else [w for cell in cells for w in cell.split()]
    least = min(_LONGEST_WORD, max(map(cell_len, (" ", *name.split(), *words))))
    return least, max(least, *map(cell_len, (name, *cells)))


def _share(needs: list[tuple[int, int]], room: int) -> list[int]:
    """The columns' widths. The widest that can wrap gives way first."""
    widths = [min(most, max(least, room)) for least, most in needs]
    for _ in range(sum(widths) + 2 * (len(needs) - 1) - room):
        if spare := [c for c, (least, _) in enumerate(needs) if widths[c] > least]:
            widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


class _StandardOutput(io.FileIO):
    """The first write that fails is an error, and the rest are dropped."""

    failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except OSError as error:
            self.failed = True
            if isinstance(error, BrokenPipeError):
                raise
            raise Error(f"cannot write to standard output: {error.strerror}.") from None


def guard_output() -> None:
    """Make a failed write an error. Without a buffer, Python overlooks one that is cut short."""
    out: Any = sys.stdout
    if out is None or not out.isatty():
        number = out.fileno() if out else os.open(os.devnull, os.O_RDONLY)  # closed: writes fail
        raw = _StandardOutput(number, "w", closefd=False)
        sys.stdout = out = io.TextIOWrapper(io.BufferedWriter(raw), out and out.encoding)
    out.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error


class _StandardError(logging.Handler):
    """On a terminal, each line of progress replaces the one before."""

    showing_progress = False

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage())
        self.clear()
        self.showing_progress = record.name == PROGRESS.name and sys.stderr.isatty()
        width = shutil.get_terminal_size().columns - 1
        sys.stderr.write(text[:width] if self.showing_progress else text + "\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self.showing_progress:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
            self.showing_progress = False


_HANDLER = _StandardError()
clear_progress = _HANDLER.clear


def show_notices() -> None:
    NOTICES.addHandler(_HANDLER)
    NOTICES.setLevel(logging.INFO)
