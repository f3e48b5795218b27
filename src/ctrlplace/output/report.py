"""`report`: a result as a page or a figure. Commands import this before they start work."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ctrlplace.api.options.own import ReportOptions
from ctrlplace.api.options.public import public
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


@public
def report(
    result: "Saved", output: str | os.PathLike[str], **options: Unpack[ReportOptions]
) -> None:
    """Write a result as a page that opens offline, or as a figure.

    Raises:
        InputError: A bad argument or file, or an output that cannot be written.
    """
    from ctrlplace.results.saved import read_result

    check_target(output)
    spare_inputs(output, [result])
    kind = Path(output).suffix.lower()[1:]
    shown: dict[str, Any] = dict(options)
    if kind in ("html", "htm"):
        from ctrlplace.output.pages import result_page

        if shown.pop("panels") is not None or shown.pop("size") is not None:
            raise InputError("--panels and --size shape a figure. Write .png, .svg or .pdf.")
        write_atomically(output, result_page(read_result(result), **shown))
    else:
        from ctrlplace.output.figures import figure

        drawn = figure(read_result(result), **shown)
        write_atomically(output, drawn.to_bytes(kind))
