"""`ctrlplace evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer
from ctrlplace.metrics.table import METRICS


@shared.takes(
    shared.only(shared.RULES, "require", "require_intact", "max_switches"),
    shared.SURVIVING,
    shared.MEASURING,
    shared.QUEUE,
    shared.PRICES,
    shared.TODAY,
    shared.READING,
    shared.SOLVING,
    shared.OUTPUT,
)
def evaluate(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK|PLAN", help="A network, with --at or --assignment; or a saved plan."
        ),
    ],
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NODES", help="Where the controllers are, by id or name."),
    ] = None,
    assignment: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Each switch's controller, as export --to csv writes."),
    ] = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M1,M2", help=f"Further metrics to show: all, or any of {', '.join(METRICS)}."
        ),
    ] = None,
    fail: Annotated[
        str | None,
        typer.Option(
            metavar="WHAT",
            help="Score what is left once a link A--B, a risk, a controller or a node fails.",
        ),
    ] = None,
    max_response: Annotated[
        str | None, typer.Option(metavar="MS", help="The response time to keep, such as 4ms.")
    ] = None,
    guarantee: Annotated[
        str | None,
        typer.Option(metavar="each|mean", help="Bound each switch, or the mean over the switches."),
    ] = None,
    **options: Any,
) -> None:
    """How good is what I run today?"""
    answer(
        ctrlplace.evaluate,
        network,
        at,
        assignment=assignment,
        metrics=metrics,
        fail=fail,
        max_response=max_response,
        guarantee=guarantee,
        **options,
    )
