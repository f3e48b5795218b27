"""From a command's declared options to the parameters that Typer reads."""

from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from ctrlplace.api.options.option import Option, flag_of

OUTPUT = {
    "json": Option(
        "", "Print one JSON document and nothing else.", panel="Output", default=False, hint=bool
    ),
    "output": Option("-o --output FILE", "Save the result as JSON.", panel="Output"),
    "report": Option("FILE", "Also write a report: .html, .png, .svg or .pdf.", panel="Output"),
}
"""What to do with a result. In Python, these are its methods."""

_PARSED: dict[Any, type] = {bool: bool, int | None: int, float | None: float}
"""Typer converts these. Any other value goes on as text, which the library reads."""
_PATHS = ("FILE", "PLAN", "RESULT", "DIR")


def parameter(key: str, option: Option, *, is_argument: bool) -> Parameter:
    *flags, metavar = option.usage.split() or [""]
    kind: Any = _PARSED.get(option.hint, Path if metavar in _PATHS else str)
    kind = list[str] if option.many else kind
    if is_argument:
        needed = not metavar.startswith("[")
        shown = typer.Argument(metavar=metavar, help=option.help)
    else:
        needed = option.required
        shown = typer.Option(
            *flags or [flag_of(key)],
            metavar=metavar or None,
            help=option.help + " Repeatable." * option.many,
            rich_help_panel=option.panel,
        )
    default = Parameter.empty if needed else option.default
    return Parameter(
        key, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, shown]
    )
