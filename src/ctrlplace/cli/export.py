"""`ctrlplace export`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.output.export import FORMATS

_TO = shared.group("Options", to=(str, "--to FORMAT", f"One of {', '.join(FORMATS)}."))
_FILES = shared.group(
    "Options",
    output=(Path, "-o --output FILE", "Default: standard output."),
    inventory=(
        Path,
        "--inventory FILE",
        "A table of node, address, bridge and dpid. --to inventory writes one to edit.",
    ),
)


@shared.takes(shared.needed(_TO), _FILES)
def export(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A saved plan, or a trade-off for its choice.")
    ],
    **options: Any,
) -> None:
    """Write a plan as a table, a map layer, a graph, or a script that configures it."""
    text = ctrlplace.export(plan, **options)
    if options["output"] is None:
        # As in a file, whatever the terminal's encoding and line ends.
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()
