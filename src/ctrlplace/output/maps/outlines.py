"""Coasts and borders, from Natural Earth (see NOTICE.txt)."""

import gzip
import json
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats

_FAR_STEP = 0.8


class Outlines(NamedTuple):
    """Lines of (longitude, latitude). A hole in the land winds against its surroundings."""

    land: list[Floats]
    borders: list[Floats]


def outlines(west: float, near: Floats, step: float) -> Outlines:
    """The world from longitude `west` once round, in steps of `step` degrees within `near`.

    `near` holds the lower and the upper corner of a box. The rest of the world is coarse.
    """

    def shown(lines: list[Floats], least: int) -> Iterator[Floats]:
        for line in lines:
            low, high = line[:, 0].min(), line[:, 0].max()
            for turn in range(int((west - high) // 360) + 1, int((west - low) // 360) + 2):
                moved = line + np.array([360.0 * turn, 0.0])
                moved[:, 0] = moved[:, 0].clip(west, west + 360)
                inside = ((moved >= near[0]) & (moved <= near[1])).all(axis=1)
                cells = moved // np.where(inside, step, _FAR_STEP)[:, None]
                kept = np.r_[True, (cells[1:-1] != cells[:-2]).any(axis=1), True]
                if kept.sum() >= least:
                    yield moved[kept]

    world = _world()
    return Outlines(list(shown(world.land, 5)), list(shown(world.borders, 2)))


@cache
def _world() -> Outlines:
    """Decode the TopoJSON. Longitudes run on past the date line, so that no line jumps."""
    packed = (files("ctrlplace.output.maps") / "countries-50m.json.gz").read_bytes()
    atlas = json.loads(gzip.decompress(packed))
    scale, shift = atlas["transform"]["scale"], atlas["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in atlas["arcs"]]

    def line(numbers: list[int]) -> Floats:
        points = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        return points

    uses = Counter(max(n, ~n) for ring in _rings(atlas["objects"]["countries"]) for n in ring)
    land = [line(ring) for ring in _rings(atlas["objects"]["land"])]
    return Outlines(
        # Antarctica's rings go round the pole, and so never close on a flat map.
        [_to_pole(ring) if abs(ring[0, 0] - ring[-1, 0]) > 180 else ring for ring in land],
        [line([number]) for number, count in uses.items() if count > 1],
    )


def _rings(collection: Any) -> Iterator[list[int]]:
    for shape in collection["geometries"]:
        for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            yield from polygon


def _to_pole(ring: Floats) -> Floats:
    return np.concatenate([ring, [(ring[-1, 0], -90), (ring[0, 0], -90), ring[0]]])
