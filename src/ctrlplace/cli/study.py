"""`ctrlplace study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer

_CASES = shared.group(
    "Cases",
    quick=(bool, "--quick", "Run the small version."),
    only=(list[str], "--only NAMES", "Run only these experiments."),
)
RETRY = shared.group("Cases", retry=(bool, "--retry", "Do the cases that failed again."))
FOLDER = shared.group(
    "Output",
    folder=(Path, "-o --output DIR", "The folder for the results. A stopped run goes on in it."),
)
CLUSTER = shared.group(
    "Effort",
    scheduler=(str, "--scheduler ADDRESS", "Use this Dask scheduler, such as tcp://10.0.0.1:8786."),
)


@shared.takes(
    _CASES,
    RETRY,
    shared.only(shared.SOLVING, "jobs"),
    CLUSTER,
    shared.needed(FOLDER),
    shared.only(shared.OUTPUT, "json"),
)
def study(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study, in TOML.")],
    **options: Any,
) -> None:
    """Run a grid of experiments, here or on a cluster."""
    answer(ctrlplace.study, file, options.pop("folder"), **options)
