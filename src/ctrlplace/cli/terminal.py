"""Tables on standard output; notices and progress on standard error."""

import logging
import shutil
import sys

from ctrlplace.results.summary import Summary, printable
from ctrlplace.runtime.notices import NOTICES, PROGRESS


def print_summary(summary: Summary) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False)

    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    say(summary.title, "bold")
    for line in summary.lines:
        say(line)
    for table in summary.tables:
        say("")
        if table.title:
            say(table.title, "bold")
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, name in enumerate(table.header):
            grid.add_column(
                Text(printable(name)),
                justify="right" if column in table.numeric else "left",
                overflow="fold",
            )
        for row in table.rows:
            grid.add_row(*(Text(printable(cell)) for cell in row))
        console.print(grid)
    if summary.notes:
        say("")
    for note in summary.notes:
        say(note)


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
