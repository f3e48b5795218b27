"""A placement on its map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from ctrlplace.metrics.assignment import Placement
from ctrlplace.network.model import Network
from ctrlplace.output.drawing.canvas import FONT_SIZE, literal, short
from ctrlplace.output.maps.layout import Layout
from ctrlplace.output.palette import TONES, colour, shape

_MOST_NAMES = 60
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
_HALO = {"boxstyle": "round,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.65}


def draw_map(
    axes: Axes, network: Network, layout: Layout, placement: Placement, series: Sequence[int]
) -> None:
    """Call once the axes have their final size, since that decides which names have room."""
    width, height = np.array(axes.bbox.size) * 72 / axes.figure.dpi
    low, high = layout.box
    per_point = max((high - low) / (width, height))
    reach = per_point * np.array([width, height]) / 2
    corners = (low + high) / 2 + np.array([-reach, reach])
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1])
    axes.set_aspect("equal")
    _draw_background(axes, layout, corners, 3 * per_point)

    room = min(1.0, (width * height / 90_000) ** 0.25)
    size, star = 5.5 * room * layout.marker_scale, room * (7 + 7 * layout.marker_scale)
    style = np.full(len(network), -1)
    style[network.switches] = np.array(series)[placement.domain]
    _draw_links(axes, network, layout, placement, style, 0.17 * size)
    for each in np.unique(style):
        look: dict[str, Any] = {
            "marker": shape(each)["matplotlib"],
            "color": colour(each),
            "s": size**2,
        }
        if each < 0:
            look = {"color": "white", "s": size**2 / 3}
        x, y = layout.points[style == each].T
        axes.scatter(x, y, edgecolors=TONES["ink"], linewidths=size / 16, zorder=3, **look)
    x, y = layout.points[placement.controllers].T
    colours = [colour(each) for each in series]
    axes.scatter(x, y, star**2, "white", marker="*", linewidths=2.4, zorder=4)
    axes.scatter(x, y, star**2, colours, marker="*", edgecolors="black", linewidths=0.6, zorder=4)
    _name_nodes(axes, network, layout, placement, per_point, (0.5 * star, 0.6 * size))


def _draw_background(axes: Axes, layout: Layout, corners: np.ndarray, spare: float) -> None:
    if layout.background is None or layout.edges is None:
        return
    low, high = corners[0] - spare, corners[1] + spare

    def in_view(lines: list[np.ndarray]) -> list[np.ndarray]:
        """A vector file would otherwise hold the whole world."""
        near = [a for a in lines if (a.max(axis=0) > low).all() and (a.min(axis=0) < high).all()]
        return [line.clip(low, high) for line in near]

    left, right = layout.edges
    sea = np.array([(left, -90), (right, -90), (right, 90), (left, 90), (left, -90)])
    for rings, tone in (([sea], "sea"), (layout.background.land, "land")):
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in in_view(rings)))
        axes.add_artist(PathPatch(path, fc=TONES[tone], ec=TONES["coast"], lw=0.35, zorder=0))
    borders = in_view(layout.background.borders)
    axes.add_artist(LineCollection(borders, colors=TONES["border"], linewidths=0.4, zorder=1))


def _draw_links(
    axes: Axes,
    network: Network,
    layout: Layout,
    placement: Placement,
    style: np.ndarray,
    width: float,
) -> None:
    """A link within a domain has its colour. In a matrix, switches join their controllers."""
    if network.matrix is None:
        pairs = network.links
        styles = np.where(style[pairs[:, 0]] == style[pairs[:, 1]], style[pairs[:, 0]], -1)
    else:
        pairs = np.column_stack([network.switches, placement.assignment])
        styles = style[network.switches]
    lines, owners = layout.segments(pairs)
    colours = [TONES["link"] if each < 0 else colour(each) for each in styles[owners]]
    widths = np.where(styles[owners] < 0, 0.6, 1) * width
    axes.add_artist(LineCollection(list(lines), colors=colours, linewidths=widths, zorder=2))


def _name_nodes(
    axes: Axes,
    network: Network,
    layout: Layout,
    placement: Placement,
    per_point: float,
    radii: tuple[float, float],
) -> None:
    """A controller's name may cover a switch, and a switch's name nothing. Lengths are points."""
    controllers = placement.controllers
    switches = np.setdiff1d(network.switches, controllers)
    frame = np.array([axes.get_xlim(), axes.get_ylim()]).T / per_point
    at = layout.points / per_point
    taken = [np.array([spot - radii[0], spot + radii[0]]) for spot in at[controllers]]
    marks = np.stack([at[switches] - radii[1], at[switches] + radii[1]], axis=1)

    def meets(box: np.ndarray, boxes: np.ndarray) -> int:
        return int(((box[0] < boxes[:, 1]) & (boxes[:, 0] < box[1])).all(axis=1).sum())

    named = [*controllers, *switches] if len(switches) <= _MOST_NAMES else controllers
    for rank, node in enumerate(named[: 2 * _MOST_NAMES]):
        bold = rank < len(controllers)
        look = literal(FONT_SIZE - (0.5 if bold else 2))
        look["weight"] = "bold" if bold else "normal"
        text = axes.text(
            0, 0, short(network.label(node)), ha="center", va="center", bbox=_HALO, zorder=5, **look
        )
        text.set_in_layout(False)
        measure = text_to_path.get_text_width_height_descent
        half = np.array([measure(text.get_text(), text.get_fontproperties(), False)[0], 0]) / 2
        half += (0.5, 0.55 * look["fontsize"])
        options = []
        # At a corner, a switch's name would be taken for its neighbour's.
        for side in _SIDES if bold else _SIDES[:4]:
            gap = radii[not bold] + 0.5
            centre = at[node] + np.array(side) * (half + gap)
            box = np.array([centre - half, centre + half])
            inside = (box[0] >= frame[0]).all() and (box[1] <= frame[1]).all()
            if inside and not meets(box, np.array(taken)) and (bold or not meets(box, marks)):
                options.append((meets(box, marks), box))
        if not options:
            text.remove()
            continue
        taken.append(min(options, key=lambda option: option[0])[1])
        text.set_position(taken[-1].mean(axis=0) * per_point)
