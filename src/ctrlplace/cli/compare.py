"""`ctrlplace compare`."""

from functools import partial
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer
from ctrlplace.cli.study import CLUSTER, FOLDER, RETRY
from ctrlplace.solvers.registry import PLACE

_METHODS = f"Your own FILE.py:FUNCTION, or one of {', '.join(PLACE)}. Repeatable."
_GRID = shared.group(
    "Options",
    k=(str, "-k K", "How many controllers: a number, or 2-6."),
    methods=(list[str], "--method --methods NAME", _METHODS),
)
_QUESTION = shared.group(
    "Cases",
    objective=(str, "--objective METRIC", "What to optimise. Default: avg-latency."),
    seeds=(str, "--seeds N", "Run each method with N seeds, or with a range such as 10-14."),
    metrics=(list[str], "--metrics M1,M2", "More metrics of each plan, as columns."),
)


@shared.takes(
    shared.needed(_GRID),
    _QUESTION,
    RETRY,
    shared.RULES,
    shared.MEASURING,
    shared.QUEUE,
    shared.SURVIVING,
    shared.PRICES,
    shared.TODAY,
    shared.READING,
    shared.SOLVING,
    CLUSTER,
    FOLDER,
    shared.only(shared.OUTPUT, "json", "report"),
)
def compare(
    networks: Annotated[
        list[str],
        typer.Argument(metavar="NETWORK...", help="Files, keys, or patterns such as 'topozoo/*'."),
    ],
    **options: Any,
) -> None:
    """How far from the optimum is each method?"""
    answer(partial(ctrlplace.compare, output=options.pop("folder")), networks, **options)
