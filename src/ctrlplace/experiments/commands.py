"""The questions that a study can ask, and their options."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from ctrlplace.api.options import commands
from ctrlplace.api.options.option import Option

COMMANDS = ("place", "size", "tradeoff", "adapt", "evaluate")

# A case has one core, and one row.
_NOT_FOR_A_CASE = ("network", "jobs", "scheduler", "min_gain", "compare")


@cache
def options_of(command: str) -> Mapping[str, Option]:
    """The options of a command, by their names on the command line."""
    options = dict(commands.COMMANDS[command].options)
    if command != "adapt":
        options.setdefault("metrics", commands.COMMANDS["compare"].options["metrics"])
    defaults = {"method": "auto", "seed": 0}
    if command != "evaluate":  # where these would replace a saved plan's
        defaults |= {"guarantee": "each", "survive": 0}
    return {
        name.replace("_", "-"): replace(option, default=defaults.get(name, option.default))
        for name, option in options.items()
        if name not in _NOT_FOR_A_CASE
    }
