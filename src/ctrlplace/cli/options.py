"""The options that commands share, each declared once."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ctrlplace.units import DEFAULT_TIME_LIMIT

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


RULES = group(
    "Rules",
    candidates=(list[str], "--candidates NODES", "Where controllers may go. Default: anywhere."),
    keep=(list[str], "--keep NODES", "Controllers that stay where they are."),
    require=(list[str], "--require RULE", "A limit such as 'max-latency<=10'. Repeatable."),
    max_switches=(int, "--max-switches N", "The most switches at one controller."),
    assign=(str, "--assign MODE", "free (default), or nearest: no switch passes its nearest."),
)
MEASURING = group(
    "Metrics",
    within=(str, "--within MS", "The radius of coverage."),
    weighted=(bool, "--weighted", "Weigh avg-latency and imbalance by each switch's rate."),
    failures=(int, "--failures N", "The most nodes or links that fail at once. Default: 2."),
    controller_failures=(
        str,
        "--controller-failures N",
        "The most controllers that fail at once, or all. Default: 1.",
    ),
)
QUEUE = group(
    "Load",
    rate=(str, "--rate R", "Requests a second from each switch that has no rate of its own."),
    capacity=(str, "--capacity R", "Requests a second that a controller can serve, such as 30k."),
    one_way=(bool, "--one-way", "Count the path once in a response time, not there and back."),
    percentile=(str, "--percentile P", "Use this percentile of the response time, not the mean."),
)
READING = group(
    "Input",
    nodes=(Path, "--nodes FILE", "A node table: coordinates, rate, capacity, switch, candidate."),
    traffic=(Path, "--traffic FILE", "A table of source, target, volume, and optionally time."),
    both_ways=(bool, "--both-ways", "Add the reverse of each flow."),
    skip_transit=(bool, "--skip-transit", "Transit nodes carry paths, and are no switch or site."),
    latency_field=(str, "--latency-field NAME", "The field that holds each link's latency."),
    hops=(bool, "--hops", "Every link counts 1."),
    strict=(bool, "--strict", "Refuse an input that would need a repair."),
)
SOLVING = group(
    "Effort",
    time_limit=(
        str,
        "--time-limit S",
        f"Return the best so far after this many seconds. Default: {DEFAULT_TIME_LIMIT}.",
    ),
    seed=(int, "--seed N", "The seed of the search. Default: 0."),
    jobs=(int, "--jobs N", "The cores to use. Default: all."),
)
OUTPUT = group(
    "Output",
    json=(bool, "--json", "Print one JSON document and nothing else."),
    output=(Path, "-o --output FILE", "Save the result as JSON."),
    report=(Path, "--report FILE", "Also write a report: .html, .png, .svg or .pdf."),
)
