"""A network laid out on a plane: a map where it has coordinates, and otherwise a graph."""

import math
from dataclasses import dataclass

import numpy as np

from ctrlplace.network.geometry import locate_on_globe
from ctrlplace.network.model import Network
from ctrlplace.output.maps.outlines import Outlines, outlines
from ctrlplace.output.palette import COLOURS
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import plural

_SMALLEST_MAP = 0.5
"""Degrees. The outlines are some km off, which would put a city's network in the sea."""


@dataclass(frozen=True, eq=False)
class Layout:
    """One unit of x is as long on the page as one of y."""

    points: Floats
    """Each node's (x, y)."""
    box: Floats
    """The lower and the upper corner of the view."""
    caption: str
    edges: tuple[float, float] | None = None
    """The x of the left and the right edge of the world, which are one meridian."""
    background: Outlines | None = None

    @property
    def marker_scale(self) -> float:
        """1 for a small network, and less where the nodes crowd."""
        return _crowding(len(self.points))

    def segments(self, pairs: Ints) -> tuple[Floats, Ints]:
        """Lines between pairs of nodes, and each line's pair. One over the edge is cut in two."""
        lines, owners = self.points[pairs], np.arange(len(pairs))
        if self.edges is None:
            return lines, owners
        left, right = self.edges
        over = abs(lines[:, 0, 0] - lines[:, 1, 0]) > (right - left) / 2
        halves = []
        for ends in lines[over]:
            west, east = ends[np.argsort(ends[:, 0])]
            share = (west[0] - left) / (west[0] - left + right - east[0])
            y = west[1] + share * (east[1] - west[1])
            halves += [[west, (left, y)], [east, (right, y)]]
        return (
            np.concatenate([lines[~over], np.reshape(halves, (-1, 2, 2))]),
            np.concatenate([owners[~over], np.repeat(owners[over], 2)]),
        )

    def series(self, controllers: Ints) -> list[int]:
        """A series of the palette for each controller. Those of one colour lie far apart."""
        if len(controllers) <= len(COLOURS):
            return list(range(len(controllers)))
        at = self.points[controllers]
        room = np.full((len(COLOURS), len(at)), np.inf)
        uses, found = [0] * len(COLOURS), []
        for position, point in enumerate(at):
            best = int(room[:, position].argmax())
            room[best] = np.minimum(room[best], np.hypot(*(at - point).T))
            found.append(best + len(COLOURS) * uses[best])
            uses[best] += 1
        return found


def lay_out(network: Network, detail: int = 1200) -> Layout:
    """`detail` is the number of steps across the view in which outlines are drawn."""
    latitude, longitude = network.latitude.copy(), network.longitude.copy()
    missing = np.isnan(latitude) | np.isnan(longitude)
    spots = np.unique(np.column_stack([latitude, longitude])[~missing], axis=0)
    too_few = missing.mean() > (0.5 if network.matrix is None else 0)
    if too_few or len(spots) < min(2, len(network)):
        return _as_graph(network)
    remarks = []
    if missing.any():
        latitude[missing] = np.nan
        locate_on_globe(latitude, longitude, network.links)
        remarks.append(
            f"Drawn among their neighbours: {plural(missing.sum(), 'node')} without coordinates."
        )
    west = _seam(longitude, network.links)
    # An equirectangular map, true to scale at a latitude that is typical of the network's range.
    typical = max(abs(latitude.min() + latitude.max()) / 2, np.ptp(latitude) / 3.5)
    squeeze = np.array([max(math.cos(math.radians(typical)), 0.2), 1])
    points = np.column_stack([(longitude - west) % 360 + west, latitude]) * squeeze
    if _fan_out(points):
        remarks.append("Nodes that share a position are drawn side by side.")
    box, background = _box(points), None
    if (span := (box[1] - box[0]).max()) >= _SMALLEST_MAP:
        near = (box + np.array([[-span], [span]]) * 0.7) / squeeze
        found = outlines(west, near, span / detail)
        background = Outlines(*([line * squeeze for line in lines] for lines in found))
        remarks.append("Outlines: Natural Earth.")
    edges = (west * squeeze[0], (west + 360) * squeeze[0])
    box[:, 0] = box[:, 0].clip(edges[0] - span / 100, edges[1] + span / 100)
    return Layout(points, box, " ".join(remarks), edges, background)


def _as_graph(network: Network) -> Layout:
    from ctrlplace.output.maps.graph import graph_positions

    points = graph_positions(network)
    return Layout(
        points, _box(points), "Too few coordinates for a map: the layout follows the latencies."
    )


def _seam(longitude: Floats, links: Ints) -> float:
    """The meridian at which to cut the globe: in a wide gap between nodes that few links cross."""
    around, rank = np.unique(longitude % 360, return_inverse=True)
    gaps = np.diff(around, append=around[0] + 360)
    low, high = np.sort(rank[links], axis=1).T
    over = around[high] - around[low] > 180
    signs = np.where(over, -1, 1)
    changes = np.bincount(low, signs, len(around)) - np.bincount(high, signs, len(around))
    crossing = np.cumsum(changes) + over.sum()
    best = np.argmax(gaps * np.where(crossing == 0, 1000, 1))
    return float((around[best] + gaps[best] / 2) % 360 - 360)


def _crowding(count: int) -> float:
    return float(np.clip((60 / count) ** 0.25, 0.35, 1))


def _fan_out(points: Floats) -> bool:
    """Spread nodes that would hide each other on a small spiral, in place."""
    width, height = np.ptp(points, axis=0)
    step = 0.02 * max(width / 1.5, height) * _crowding(len(points)) ** 2
    seen: dict[tuple[float, float], int] = {}
    for point in points:
        spot = (round(point[0], 6), round(point[1], 6))
        turn = seen[spot] = seen.get(spot, -1) + 1
        angle = 2.39996 * turn  # the golden angle
        point += step * turn**0.4 * np.array([math.cos(angle), math.sin(angle)])
    return len(seen) < len(points)


def _box(points: Floats) -> Floats:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.05 * (high - low).max() or 5.0
    return np.array([low - margin, high + margin])
