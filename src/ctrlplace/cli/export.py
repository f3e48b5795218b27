"""`ctrlplace export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ctrlplace
from ctrlplace.output.export import FORMATS


def export(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A saved plan, or a trade-off for its choice.")
    ],
    to: Annotated[str, typer.Option(metavar="FORMAT", help=f"One of {', '.join(FORMATS)}.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Default: standard output."),
    ] = None,
    inventory: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of node, address, bridge and dpid. --to inventory writes one to edit.",
        ),
    ] = None,
) -> None:
    """Write a plan as a table, a map layer, a graph, or a script that configures it."""
    text = ctrlplace.export(plan, to, output, inventory=inventory)
    if output is None:
        # As in a file, whatever the terminal's encoding and line ends.
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()
