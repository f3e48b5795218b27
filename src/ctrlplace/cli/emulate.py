"""`ctrlplace emulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer

_RUN = shared.group(
    "Emulation",
    flows=(str, "--flows N", "Flows to send. Default: each pair with traffic, up to 1,000."),
    fail=(str, "--fail NODE", "Then silence this controller, and watch the failover."),
    crash=(bool, "--crash", "Kill its process instead, so that its sockets close: the best case."),
    dilate=(str, "--dilate X", "Multiply every delay by this. Default: as the machine needs."),
    seed=(int, "--seed N", "The seed of the choice and order of flows. Default: 0."),
)


@shared.takes(_RUN, shared.only(shared.SOLVING, "time_limit"), shared.OUTPUT)
def emulate(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan saved with -o.")],
    **options: Any,
) -> None:
    """Run a plan on real OpenFlow switches, and measure what it predicts."""
    answer(ctrlplace.emulate, plan, **options)
