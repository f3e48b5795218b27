"""The questions that a study can ask. Their options are read off their declarations."""

import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from typing import Any

import ctrlplace
from ctrlplace.api.assignment import Assignment
from ctrlplace.api.given_placements import Among
from ctrlplace.api.options import commands
from ctrlplace.api.preferences import ByCriterion
from ctrlplace.api.today import Running
from ctrlplace.model.answers import Sites
from ctrlplace.model.problem import Problem
from ctrlplace.model.user import AnyMetric, Limit, Metrics
from ctrlplace.network.model import NodeNames
from ctrlplace.readers.options import TableSource
from ctrlplace.results.saved import Saved

COMMANDS = ("place", "size", "tradeoff", "adapt", "evaluate")

# A case has one core, and one row.
_NOT_FOR_A_CASE = ("network", "jobs", "scheduler", "min_gain", "compare")

_QUOTED = {
    "Among": Among,
    "AnyMetric": AnyMetric,
    "Assignment": Assignment,
    "ByCriterion": ByCriterion,
    "Iterable": Iterable,
    "Limit": Limit,
    "Metrics": Metrics,
    "NodeNames": NodeNames,
    "Running": Running,
    "Saved": Saved,
    "TableSource": TableSource,
    "Sites": Sites,
    "Problem": Problem,
    "Callable": Callable,
}
"""The types that stand in quotes in the declarations."""


@dataclass(frozen=True)
class Option:
    """One keyword argument. `kinds` are the classes in its annotation."""

    kinds: frozenset[Any]
    default: Any = None

    @property
    def is_flag(self) -> bool:
        return bool in self.kinds

    @property
    def is_file(self) -> bool:
        return PathLike in self.kinds

    def takes(self, container: type) -> bool:
        """Whether the value may be a `list`, or a `dict`."""
        kinds = self.kinds if container is list else self.kinds - {Iterable}
        return any(isinstance(kind, type) and issubclass(container, kind) for kind in kinds)


@cache
def options_of(command: str) -> Mapping[str, Option]:
    """The options of a command, by their names on the command line."""
    function = getattr(ctrlplace, command)
    hints = typing.get_type_hints(function)
    hints |= typing.get_type_hints(commands.COMMANDS[command].keywords, _QUOTED)
    parameters = inspect.signature(function).parameters
    options = {name: Option(_kinds(hints[name]), each.default) for name, each in parameters.items()}
    if command != "evaluate":  # where they would replace a saved plan's
        for name, default in {"guarantee": "each", "survive": 0}.items():
            options |= {name: Option(options[name].kinds, default)} if name in options else {}
    if "k" in options:
        options["k"] = Option(frozenset({int}))
    if "method" in options:
        options["method"] = Option(frozenset({str}), "auto")
    options["seed"] = Option(frozenset({int}), 0)  # it also seeds the generators and the draws
    if command != "adapt":
        options.setdefault("metrics", Option(frozenset({str, Iterable})))
    return {
        name.replace("_", "-"): option
        for name, option in options.items()
        if name not in _NOT_FOR_A_CASE
    }


def _kinds(hint: Any) -> frozenset[Any]:
    origin = typing.get_origin(hint)
    if origin in (typing.Union, type(int | str)):
        return frozenset().union(*map(_kinds, typing.get_args(hint)))
    return frozenset({origin or hint})
