"""The questions that a study can ask. Their options are read off the public functions."""

import inspect
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from typing import Any

import ctrlplace

COMMANDS = ("place", "size", "tradeoff", "adapt", "evaluate")

# A case has one core, and one row.
_NOT_FOR_A_CASE = ("network", "jobs", "scheduler", "min_gain", "compare")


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
    options: dict[str, Option] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            shared = typing.get_type_hints(typing.get_args(hints[name])[0])
            options |= {key: Option(_kinds(hint)) for key, hint in shared.items()}
        else:
            options[name] = Option(_kinds(hints[name]), parameter.default)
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
