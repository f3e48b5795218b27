"""Asking the library a question, then printing and saving its result."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

import ctrlplace
from ctrlplace.cli.options import OUTPUT
from ctrlplace.cli.terminal import clear_progress, print_summary
from ctrlplace.runtime.files import check_writable

if TYPE_CHECKING:
    from ctrlplace.results.base import Result

INTERRUPTED = 130


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set, less those of `OUTPUT`."""
    return {
        key: value
        for key, value in options.items()
        if key not in OUTPUT and value is not None and value is not False
    }


def answer(question: Callable[..., Result], *arguments: Any, **options: Any) -> None:
    """Call `question` with the options that the user set, and obey those of `OUTPUT`."""
    from ctrlplace.results.base import to_json

    output, report = options.get("output"), options.get("report")
    if output is not None:
        check_writable(output)
    if report is not None:
        from ctrlplace.output.report import check_target

        check_target(report)
    result = question(*arguments, **given(options))
    clear_progress()
    try:
        if output is not None:
            result.save(output)
        if report is not None:
            ctrlplace.report(result, report)
    finally:  # a result that cannot be saved is still shown
        if options.get("json"):
            sys.stdout.write(to_json(result.to_dict()))
        else:
            from ctrlplace.results.summaries.any_result import summarise

            print_summary(summarise(result))
    if result.stopped == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not getattr(result, "verdict", {}).get("passed", True):
        raise typer.Exit(1)
