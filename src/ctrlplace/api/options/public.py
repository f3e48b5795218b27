"""From the declarations to a function's signature and docstring."""

import functools
import inspect
import os
import re
import textwrap
from collections.abc import Callable
from inspect import Parameter
from typing import Any, TypeVar, cast, get_args

from ctrlplace.api.options.commands import COMMANDS, refuse_foreign
from ctrlplace.api.options.option import Option, options_in
from ctrlplace.errors import Wording, one_of

F = TypeVar("F", bound=Callable[..., Any])


def public(function: F) -> F:
    """Spell out `**options: Unpack[...]` for `help`, and refuse any other keyword with a hint.

    The function receives every key of its `options`, with the default where none is given.
    """
    name, signature = function.__name__, inspect.signature(function)
    *named, packed = signature.parameters.values()
    keywords = options_in(get_args(packed.annotation)[0])
    named += (
        Parameter(key, Parameter.KEYWORD_ONLY, default=option.default, annotation=option.hint)
        for key, option in keywords.items()
    )
    signature = signature.replace(parameters=named)
    defaults = {key: option.default for key, option in keywords.items()}

    @functools.wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        Wording.verbatim = ()
        for key in options:
            if key not in signature.parameters:
                refuse_foreign(name, key)
                one_of("argument", key, signature.parameters)
        given = (*arguments, *options.values())
        Wording.spare(os.fspath(item) if isinstance(item, os.PathLike) else item for item in given)
        return function(*arguments, **defaults | options)

    documented = COMMANDS[name].options if name in COMMANDS else keywords
    entries = "".join(_entry(key, option) for key, option in documented.items())
    opening, *sections = re.split(r"\n(?=Returns:|Raises:)", inspect.getdoc(function) or "")
    heading = "" if "\nArgs:" in opening else "\nArgs:\n"
    checked.__doc__ = "\n".join([opening + heading + entries, *sections])
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return cast("F", checked)


def _entry(key: str, option: Option) -> str:
    text = re.sub(r"--([a-z][a-z-]+)", lambda m: f"`{m[1].replace('-', '_')}`", option.help)
    lines = textwrap.wrap(f"{key}: {text} {option.python}", 88, break_on_hyphens=False)
    return "    " + "\n        ".join(lines) + "\n"
