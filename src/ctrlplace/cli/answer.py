"""Asking the library a question, then printing and saving its result."""

import sys
from pathlib import Path
from typing import Any

import typer

import ctrlplace
from ctrlplace.cli.terminal import clear_progress, print_summary
from ctrlplace.runtime.files import check_writable

INTERRUPTED = 130


def answer(
    name: str,
    arguments: dict[str, Any],
    *,
    json: bool,
    output: Path | None = None,
    report: Path | None = None,
) -> None:
    """Call the function `name`, and save, report and print its result."""
    from ctrlplace.results.base import to_json

    if output is not None:
        check_writable(output)
    if report is not None:
        from ctrlplace.output.report import check_target

        check_target(report)
    result = getattr(ctrlplace, name)(**arguments)
    clear_progress()
    try:
        if output is not None:
            result.save(output)
        if report is not None:
            ctrlplace.report(result, report)
    finally:  # a result that cannot be saved is still shown
        if json:
            sys.stdout.write(to_json(result.to_dict()))
        else:
            from ctrlplace.results.summaries.any_result import summarise

            print_summary(summarise(result))
    if result.stopped == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not getattr(result, "verdict", {}).get("passed", True):
        raise typer.Exit(1)


def report(arguments: dict[str, Any]) -> None:
    ctrlplace.report(**arguments)


def export(arguments: dict[str, Any]) -> None:
    text = ctrlplace.export(**arguments)
    if "output" not in arguments:
        # As in a file, whatever the terminal's encoding and line ends.
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()
