"""A user's metrics among the arguments of a case.

A file is read here and not on a worker, so that a case is known by its code and needs no file.
"""

import re
from collections.abc import Mapping
from typing import Any

from ctrlplace.model.user import Metric, MetricFiles
from ctrlplace.model.user_files import names_file

_KEYS = ("objective", "criteria", "metrics", "require", "require_intact")


def from_files(arguments: Mapping[str, Any], files: MetricFiles) -> dict[str, Any]:
    """With a `Metric` for each `FILE.py:FUNCTION`. An argument that has none stays as it is."""

    def read(key: str, item: Any) -> list[Any]:
        if isinstance(item, tuple | list):
            return [[*map(files.read, item[:1]), *item[1:]]]
        if not names_file(item):
            return [item]
        if len(parts := re.split("(<=|>=)", item)) == 3:
            return [[files.read(parts[0]), *parts[1:]]]
        return [files.read(word) for word in item.split(",") if word.strip()]

    found = dict(arguments)
    for key in arguments.keys() & _KEYS:
        given = arguments[key]
        if key == "objective":
            found[key] = files.read(given)
        elif ".py:" in str(given):
            items = [given] if isinstance(given, str | Metric) else given
            found[key] = [each for item in items for each in read(key, item)]
    return found


def shared_again(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Each argument travels alone, and so a worker gets several copies of one metric. Keep one."""
    first: dict[str, Metric] = {}

    def one(value: Any) -> Any:
        if isinstance(value, Metric):
            return first.setdefault(value.name, value)
        return type(value)(map(one, value)) if type(value) in (tuple, list) else value

    return {key: one(value) if key in _KEYS else value for key, value in arguments.items()}
