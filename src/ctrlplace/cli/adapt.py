"""`ctrlplace adapt`."""

from pathlib import Path
from typing import Any

import ctrlplace
from ctrlplace.cli import options as shared
from ctrlplace.cli.answer import answer

_QUESTION = shared.group(
    "Options",
    k=(int, "-k K", "How many controllers. Default: those of --start."),
    mode=(
        str,
        "--mode NAME",
        "What may change: joint (sites and assignment, the default), move (sites, within fixed "
        "domains), reassign (the assignment) or static (nothing).",
    ),
    compare=(bool, "--compare", "Show all four modes side by side."),
)
_TRAFFIC = shared.group(
    "Traffic",
    traffic=(
        Path,
        "--traffic FILE",
        "A table of time, source, target and volume, or a folder of SNDlib demand files.",
    ),
    density=(str, "--density D", "Generate random flows on this share of the pairs, such as 0.3."),
    day=(bool, "--day", "Generate a day that follows each node's time zone."),
    steps=(int, "--steps N", "The number of generated steps. Default: 24."),
)
_CHANGE = shared.group(
    "Cost of change",
    move_cost=(str, "--move-cost MS", "What a controller's move costs, in mean setup time."),
    reassign_cost=(str, "--reassign-cost MS", "The same for a switch that changes controller."),
    max_moves=(int, "--max-moves N", "The most controllers that move in one step."),
    start=(Path, "--start PLAN", "Begin from this plan, or from the last step of a schedule."),
)


@shared.takes(
    _QUESTION,
    _TRAFFIC,
    _CHANGE,
    shared.only(shared.RULES, "candidates", "keep", "require", "max_switches", "assign"),
    shared.MEASURING,
    shared.QUEUE,
    {n: o for n, o in shared.READING.items() if n not in (*_TRAFFIC, "total_rate")},
    shared.SOLVING,
    shared.OUTPUT,
)
def adapt(network: shared.NetworkArgument, **options: Any) -> None:
    """How should the placement follow traffic over time?"""
    answer(ctrlplace.adapt, network, options.pop("k"), **options)
