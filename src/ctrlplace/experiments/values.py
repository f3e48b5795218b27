"""The values of options in a study file, among them those drawn at random."""

import json
import math
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ctrlplace.api.options.option import Option
from ctrlplace.errors import InputError, unknown
from ctrlplace.network.model import Network
from ctrlplace.network.paths import distances
from ctrlplace.solvers.registry import PLACE

_FOR_EACH_NODE = ("rate", "capacity")


def is_draw(value: Any) -> bool:
    return isinstance(value, dict) and "uniform" in value


def shown(value: Any) -> Any:
    """A value as one cell of the table."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "; ".join(str(shown(item)) for item in value)
    return value


def check_value(name: str, value: Any, option: Option, where: str) -> None:
    """Refuse a value of the wrong shape. The command itself judges what the value says."""
    sweep = name == "k" and isinstance(value, str) and re.search(r"\d\s*[-,]", value)
    if sweep or (isinstance(value, list) and not option.many and option.holds is not list):
        raise InputError(
            f"{where}: {name} takes one value. For several: vary.{name} = {json.dumps(value)}."
        )
    if isinstance(value, bool) != (is_flag := option.hint is bool):
        can = "must" if is_flag else "cannot"
        raise InputError(f"{where}: {name} {can} be true or false, but is {json.dumps(value)}.")
    if is_draw(value) and float in get_args(option.hint):
        _check_draw(name, value, where)
    elif name == "k" and isinstance(value, dict) and list(value) == ["like"]:
        choosers = [method.name for method in PLACE.values() if method.chooses_k]
        if value["like"] not in choosers:
            raise unknown("method that chooses k", str(value["like"]), choosers, where)
    elif isinstance(value, dict) and option.holds is not dict:
        raise InputError(f"{where}: {name} takes a plain value, not the table {{{shown(value)}}}.")


def _check_draw(name: str, draw: Mapping[str, Any], where: str) -> None:
    keys = ["uniform"] if name in _FOR_EACH_NODE else ["uniform", "diameters"]
    for key in draw:
        if key not in keys:
            raise unknown(f"key of {name}", key, keys, where)
    ends = draw["uniform"] if isinstance(draw["uniform"], list) else []
    numbers = [*ends, draw.get("diameters", 0)]
    fine = all(type(number) in (int, float) and 0 <= number < math.inf for number in numbers)
    if len(ends) != 2 or not fine or ends[0] > ends[1] or (name == "capacity" and not ends[0]):
        raise InputError(
            f"{where}: write {name} = {{uniform = [LOW, HIGH]}}, with positive numbers in order."
        )


def _generator(name: str, network: Network, seed: int) -> np.random.Generator:
    """The same for every method, so that all of them meet the same instance."""
    texts = (text.encode(errors="backslashreplace") for text in (name, network.name))
    return np.random.default_rng([seed, *map(zlib.crc32, texts)])


def node_draws(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `options` that give each node a value of its own."""
    return {name: options[name] for name in _FOR_EACH_NODE if is_draw(options.get(name))}


def with_node_draws(network: Network, draws: Mapping[str, Any], seed: int) -> Network:
    drawn: dict[str, Any] = {
        name: _generator(name, network, seed).uniform(low, high, len(network))
        for name, draw in draws.items()
        for low, high in [draw["uniform"]]
    }
    return replace(network, **drawn) if drawn else network


def diameter(network: Network) -> float:
    """The largest latency between a site and a switch."""
    table = distances(network, network.sites, network.switches)
    return float(table.max(where=np.isfinite(table), initial=0.0))


def drawn(
    name: str, draw: Mapping[str, Any], network: Network, seed: int, across: Callable[[], float]
) -> float:
    """One number, short enough to type again. `across` gives the network's diameter."""
    number = _generator(name, network, seed).uniform(*draw["uniform"])
    if "diameters" in draw:
        number += draw["diameters"] * across()
    return float(f"{number:.6g}")
