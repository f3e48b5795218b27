"""`report`: a result as a page or a figure. Commands import this before they start work."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctrlplace.errors import InputError
from ctrlplace.runtime.files import check_writable, spare_inputs, write_atomically

if TYPE_CHECKING:
    from ctrlplace.results.saved import Saved

_ENDINGS = (".html", ".htm", ".png", ".svg", ".pdf")


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a report's path before the work that it is to show."""
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError(f"cannot write the report {path}: end it in .html, .png, .svg or .pdf.")
    check_writable(path)


def report(
    result: Saved,
    output: str | os.PathLike[str],
    *,
    panels: str | Iterable[str] | None = None,
    size: str | tuple[float, float] | None = None,
    title: str | None = None,
    criteria: str | Iterable[str] | None = None,
    step: str | None = None,
) -> None:
    """Write a result as a page that opens offline, or as a figure.

    Args:
        result: A result, its path, or the folder of a study.
        output: The file to write. Its ending is .html, .png, .svg or .pdf.
        panels: The parts of a figure to draw.
        size: A figure's width and height, in inches.
        title: A heading in place of the result's own.
        criteria: The two axes of a trade-off.
        step: The time of a schedule to show.

    Raises:
        InputError: A bad argument or file, or an output that cannot be written.
    """
    from ctrlplace.results.saved import read_result

    check_target(output)
    spare_inputs(output, [result])
    kind = Path(output).suffix.lower()[1:]
    options: dict[str, Any] = {"title": title, "criteria": criteria, "step": step}
    if kind in ("html", "htm"):
        from ctrlplace.output.pages import result_page

        if panels is not None or size is not None:
            raise InputError("--panels and --size shape a figure. Write .png, .svg or .pdf.")
        write_atomically(output, result_page(read_result(result), **options))
    else:
        from ctrlplace.output.figures import figure

        drawn = figure(read_result(result), panels=panels, size=size, **options)
        write_atomically(output, drawn.to_bytes(kind))
