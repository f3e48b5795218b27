"""The arguments that say how to read a network. Every question takes them."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias, TypedDict, cast

FilePath: TypeAlias = str | os.PathLike[str]

Source: TypeAlias = Any
"""A path, a TopoHub key, a NetworkX graph, or a Network."""


class Reading(TypedDict, total=False):
    """The keyword arguments of `load`."""

    nodes: FilePath | None
    traffic: FilePath | None
    both_ways: bool
    hops: bool
    strict: bool
    skip_transit: bool
    latency_field: str | None


def reading_part(options: Mapping[str, Any]) -> Reading:
    """Those of `options` that `load` takes."""
    return cast("Reading", {key: options[key] for key in Reading.__annotations__ if key in options})
