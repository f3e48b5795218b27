"""Opening a saved result of any format."""

import os
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeAlias

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.text import read_bytes, read_json
from ctrlplace.results.base import Result
from ctrlplace.results.plan import Plan
from ctrlplace.results.sweep import k_of

Saved: TypeAlias = Result | str | os.PathLike[str]
"""A result, or the path of one."""

_OPENERS = {
    "ctrlplace.plan": "plan_schema:plan_from_dict",
    "ctrlplace.sweep": "plan_schema:sweep_from_dict",
    "ctrlplace.tradeoff": "tradeoff_schema:tradeoff_from_dict",
    "ctrlplace.schedule": "schedule_schema:schedule_from_dict",
    "ctrlplace.simulation": "simulation_schema:simulation_from_dict",
    "ctrlplace.emulation": "emulation_schema:emulation_from_dict",
    "ctrlplace.study": "study_schema:study_from_dict",
}
"""By name, since Pydantic is slow to load, and most questions open no result."""


def result_from_dict(document: Any, where: str) -> Result:
    name = document.get("format") if isinstance(document, dict) else None
    if not isinstance(name, str) or name not in _OPENERS:
        raise InputError(f"{where} is not a result of ctrlplace. Save one with -o FILE.")
    version = document.get("version")
    if not isinstance(version, int) or version != Result.VERSION:
        raise InputError(
            f"{where} is a {name} of version {version}, and this ctrlplace reads up to version "
            f"{Result.VERSION}. Upgrade ctrlplace."
        )
    result: Result = resolve_name(f"{__package__}.{_OPENERS[name]}")(document, where)
    return result


def read_result(source: Saved) -> Result:
    """Open a result that `save` or `-o` wrote.

    Args:
        source: The result's file, or the folder of a study. A result is returned as it is.

    Raises:
        InputError: The file is no result, is damaged, or comes from a later ctrlplace.
    """
    if isinstance(source, Result):
        return source
    if isinstance(source, str | os.PathLike) and (study := Path(source, "study.json")).is_file():
        source = study
    return result_from_dict(read_json(source), os.fspath(source))


def is_saved(source: Any) -> bool:
    """Whether `source` is a result or the path of one, and so not a network."""
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        return isinstance(source, Result)
    try:
        # Decoding a network here would give its notices twice. The zeros are UTF-16's.
        if b'"ctrlplace.' not in read_bytes(source).replace(b"\0", b""):
            return False
        document = read_json(source)
    except InputError:
        return False
    return isinstance(document, dict) and str(document.get("format")).startswith("ctrlplace.")


def read_plan(source: Saved) -> Plan:
    """A plan, the choice of a trade-off, or the suggested plan of a sweep."""
    result = read_result(source)
    found = [getattr(result, "choice", result)]
    if (k := getattr(result, "suggested_k", None)) is not None:
        found = [plan for plan in getattr(result, "plans", ()) if k_of(plan) == k]
    if not isinstance(found[0], Plan):
        name = "this" if isinstance(source, Result) else os.fspath(source)
        kind = result.FORMAT.removeprefix("ctrlplace.")
        raise InputError(f"{name} is a {kind}, not one plan. Save one with `place -k K -o FILE`.")
    return found[0]
