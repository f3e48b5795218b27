"""The options that commands share, each declared once."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ctrlplace.api import options as table

F = TypeVar("F", bound=Callable[..., Any])
Group = dict[str, inspect.Parameter]

NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A file, or a built-in key such as topozoo/AttMpls (see ctrlplace networks).",
    ),
]


def group(panel: str, **options: tuple[Any, str, str]) -> Group:
    """Options for one panel of the help: `name=(type, "FLAGS METAVAR", help)`."""
    parameters = {}
    for name, (kind, usage, text) in options.items():
        flags = [word for word in usage.split() if word.startswith("-")]
        metavar = None if kind is bool else usage.split()[-1]
        option = typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)
        parameters[name] = inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=Annotated[kind if kind is bool else kind | None, option],
        )
    return parameters


def needed(options: Group) -> Group:
    return {name: each.replace(default=each.empty) for name, each in options.items()}


def only(options: Group, *names: str) -> Group:
    return {name: options[name] for name in names}


def takes(*groups: Group) -> Callable[[F], F]:
    """Add the groups' options to a command, which receives them in its `**options`."""

    def decorate(command: F) -> F:
        signature = inspect.signature(command)
        own = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        added = {n: p for options in groups for n, p in options.items() if n not in own}
        command.__signature__ = signature.replace(  # type: ignore[attr-defined]
            parameters=[*own.values(), *added.values()]
        )
        return command

    return decorate


RULES = group("Rules", **table.RULES)
MEASURING = group("Metrics", **table.MEASURING)
QUEUE = group("Load", **table.QUEUE)
SURVIVING = group("Load", **table.SURVIVING)
PRICES = group("Price", **table.PRICES)
RANKING = group("Output", **table.RANKING)
TODAY = group("Today", **table.TODAY)
READING = group("Input", **table.READING)
SOLVING = group("Effort", **table.SOLVING)
OUTPUT = group(
    "Output",
    json=(bool, "--json", "Print one JSON document and nothing else."),
    output=(Path, "-o --output FILE", "Save the result as JSON."),
    report=(Path, "--report FILE", "Also write a report: .html, .png, .svg or .pdf."),
)
