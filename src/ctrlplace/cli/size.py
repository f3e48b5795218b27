"""`ctrlplace size`."""

from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer
from ctrlplace.metrics.table import SITE_SUMS
from ctrlplace.solvers.registry import SIZE


@shared.takes(
    shared.QUEUE,
    shared.PRICES,
    shared.TODAY,
    shared.RULES,
    shared.MEASURING,
    shared.READING,
    shared.SOLVING,
    shared.RANKING,
    shared.OUTPUT,
)
def size(
    network: shared.NetworkArgument,
    max_response: Annotated[
        str | None,
        typer.Option(
            metavar="MS",
            help="The response time to keep, such as 4ms. It needs --rate and --capacity. "
            "Without it, the fewest controllers that keep --require.",
        ),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"What to minimise: controllers (default), or {' or '.join(SITE_SUMS)}.",
        ),
    ] = None,
    guarantee: Annotated[
        str,
        typer.Option(metavar="each|mean", help="Bound each switch, or the mean over the switches."),
    ] = "each",
    survive: Annotated[
        int,
        typer.Option(
            metavar="0|1", help="With 1, the limits also hold when any one controller fails."
        ),
    ] = 0,
    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(SIZE)}.")
    ] = "auto",
    **options: Any,
) -> None:
    """How few controllers keep this response time?"""
    answer(
        ctrlplace.size,
        network,
        max_response,
        objective=objective,
        guarantee=guarantee,
        survive=survive,
        method=method,
        **options,
    )
