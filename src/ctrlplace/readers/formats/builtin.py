"""The networks that come with TopoHub, by their keys."""

import json
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, unknown
from ctrlplace.network.geometry import EARTH_RADIUS_KM, in_space
from ctrlplace.runtime.arrays import Floats


@cache
def _folder() -> Path:
    spec = find_spec("topohub")
    if spec is None or spec.origin is None:
        raise InputError("the built-in networks need the package topohub. Install it with pip.")
    return Path(spec.origin).with_name("data")


def networks(word: str | None = None) -> list[str]:
    """The keys of the built-in networks.

    Args:
        word: Give only the keys that hold this, in any letter case.
    """
    files = _folder().rglob("*.json")
    keys = (file.relative_to(_folder()).with_suffix("").as_posix() for file in files)
    return sorted((key for key in keys if (word or "").casefold() in key.casefold()), key=_natural)


def _natural(key: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), key.casefold())


def read_builtin(key: str) -> Any:
    """The node-link document of a key. For anything else, say what it may have been meant for."""
    file = _folder() / f"{key}.json"
    if re.fullmatch(r"[\w-]{1,60}(/[\w-]{1,60}){1,3}", key, re.ASCII) and file.is_file():
        return json.loads(file.read_bytes())
    keys = networks()
    for known in keys:
        if known.casefold() == key.casefold():
            return read_builtin(known)
    if alike := [known for known in keys if known.casefold().endswith(f"/{key.casefold()}")]:
        raise InputError(f"{key}: there is no such file. Built in: {', '.join(alike[:3])}.")
    group = key.partition("/")[0].casefold()
    if not any(known.startswith(f"{group}/") for known in keys) and (
        "." in key or key.startswith(("/", "~")) or not key
    ):
        raise InputError(f"{key or repr(key)}: there is no such file. Check the path.")
    error = unknown("file or built-in network", key, keys)
    raise InputError(f"{error} `ctrlplace networks` lists them all.")


def size_of(key: str) -> tuple[int, int]:
    """The nodes and links of a built-in network."""
    data = (_folder() / f"{key}.json").read_bytes()
    if stated := re.search(rb'"stats":\s*\{\s*"nodes":\s*(\d+),\s*"links":\s*(\d+)', data):
        return int(stated[1]), int(stated[2])
    document = json.loads(data)
    return len(document["nodes"]), len(document["edges"])


def km_to_a_city(latitude: Floats, longitude: Floats) -> float:
    """How far some places lie, in the mean, from the nearest city of the world's backbone."""
    step = 1 + len(latitude) // 50
    cosines = (in_space(latitude[::step], longitude[::step]) @ _cities().T).max(axis=1)
    return EARTH_RADIUS_KM * float(np.arccos(np.minimum(cosines, 1)).mean())


@cache
def _cities() -> Floats:
    nodes = read_builtin("backbone/world")["nodes"]
    return in_space(
        *np.array([n["pos"] for n in nodes if n["type"] != "Seacable Waypoint"]).T[::-1]
    )
