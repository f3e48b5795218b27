"""What a declaration holds.

An option is one key of a `TypedDict`, annotated with its type and an `Option`. Editors and mypy
read it through `Unpack`. The signature, the docstring, the manual's reference, the flag with its
help, and the key of a study file are made from it. A type that needs NumPy stands in quotes.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, get_args


@dataclass(frozen=True)
class Option:
    usage: str
    """The value's name in the help, such as `"FILE"`, after its flags if the key gives none."""
    help: str
    _: KW_ONLY
    python: str = ""
    """What the docstring adds to `help`."""
    panel: str | None = None
    many: bool = False
    """Whether the command line takes it several times, and passes a list."""
    holds: type | None = None
    """`list` or `dict`, if Python and a study file may give one beside what the flag takes."""
    required: bool = False
    default: Any = None
    hint: Any = str
    """The annotation, which `options_in` fills in."""

    @property
    def is_file(self) -> bool:
        return "FILE" in self.usage or "PLAN" in self.usage


def flag_of(key: str) -> str:
    return "-k" if key == "k" else "--" + key.replace("_", "-")


def options_in(group: type) -> dict[str, Option]:
    """The options of a `TypedDict`, by keyword. Those of no panel come first."""
    options = {}
    for key, annotation in group.__annotations__.items():
        hint, option = get_args(annotation)
        hint = getattr(hint, "__forward_arg__", hint)
        options[key] = replace(option, hint=hint, default=False if hint is bool else option.default)
    return dict(sorted(options.items(), key=lambda item: item[1].panel is not None))


@dataclass(frozen=True)
class Command:
    """A command, and the function of the same name."""

    summary: str
    example: str
    positional: Mapping[str, Option]
    """What the function names itself. On the command line, only the first needs no flag."""
    keywords: type | None = None
    """The `TypedDict` of its `**options`."""
    scope: str = ""
    """Why it refuses the options of other commands."""

    @cached_property
    def options(self) -> dict[str, Option]:
        return {**self.positional, **(options_in(self.keywords) if self.keywords else {})}
