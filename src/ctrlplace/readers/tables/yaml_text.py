"""YAML, once its depth and what its aliases unfold to are known to be harmless."""

import json
from typing import Any

import yaml

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.limits import check_depth, need_room

_MOST_ALIASED = 1_000_000
"""How many values aliases may add. Nine lines of them can stand for a billion."""
_SAFE: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SAFE):  # type: ignore[misc]
    """Names such as `no`, `007` and `1:2` stay text."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [entry for entry in entries if entry[0].endswith((":merge", ":null"))]
        for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def parse_yaml(text: str, where: str) -> Any:
    """The document in `text`."""
    try:
        _check(text, where)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        # The others come from a value that does not fit its tag, as in `!!int x`.
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "a character or a tagged value cannot be read"
        raise InputError(
            f"{where}{f', line {mark.line + 1}' if mark else ''}: this is not valid YAML "
            f"({cause[:100]}). Correct the file there."
        ) from None


def as_json(text: str, where: str) -> str:
    """The same document in JSON."""
    document = parse_yaml(text, where)
    if not isinstance(document, dict):
        raise InputError(f"{where}: this YAML is no mapping. Begin it with `links:`.")
    return json.dumps(document, default=str, skipkeys=True)


def _check(text: str, where: str) -> None:
    """Go through the events, which takes no recursion and unfolds nothing."""
    anchors: dict[str, tuple[int, int]] = {}  # the size and the height of each
    opened: list[tuple[str, int]] = []
    heights = [0]
    count = aliased = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor or "", count))
            heights.append(0)
            anchors[event.anchor or ""] = _MOST_ALIASED + 1, 0  # an alias within it has no end
            check_depth(where, len(opened))
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, start), height = opened.pop(), heights.pop() + 1
            anchors[anchor] = count - start, height
            heights[-1] = max(heights[-1], height)
        elif isinstance(event, yaml.ScalarEvent) and event.anchor:
            anchors[event.anchor] = 1 + len(event.value) // 100, 0
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchors.get(event.anchor or "", (1, 0))
            count, aliased, heights[-1] = count + size, aliased + size, max(heights[-1], height)
            check_depth(where, len(opened) + height)
            if aliased > _MOST_ALIASED:
                raise InputError(
                    f"{where}: its YAML aliases stand for more than {_MOST_ALIASED:,} values. "
                    "Write the values in their place."
                )
        count += 1 + (len(event.value) // 100 if isinstance(event, yaml.ScalarEvent) else 0)
    need_room(600 * count, where)
