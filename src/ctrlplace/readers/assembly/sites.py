"""A network of sites with positions and no links: the latencies are the direct distances."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.matrix import Points
from ctrlplace.readers.assembly import geometry
from ctrlplace.readers.assembly.draft import Nodes
from ctrlplace.readers.assembly.given_unit import ms_in
from ctrlplace.readers.assembly.latencies import Choice
from ctrlplace.readers.tables.headings import KM_PER_MS
from ctrlplace.readers.tables.records import listing
from ctrlplace.runtime.notices import notice


def between_sites(nodes: Nodes, unit: str | None, where: str) -> tuple[Points, Choice]:
    """The matrix of nodes that have no links, with its unit and origin."""
    planar = bool(np.isnan(nodes.latitude).all())
    lost = np.isnan(nodes.plane[:, 0] if planar else nodes.latitude)
    if lost.all():
        raise InputError(
            f"{where}: the network has nodes but no links, and no coordinates. Give a file with "
            "its links, and a table of nodes with --nodes."
        )
    if lost.any():
        raise InputError(
            f"{where}: there are no links, so each node needs coordinates. Give those of "
            f"{listing([nodes.names[node] for node in np.flatnonzero(lost)])}."
        )
    scale = ms_in(unit) if planar else None
    if scale is not None:
        nodes.plane *= scale
    if planar and scale is None:
        measured_in, origin = "cost", "the straight lines between the sites, in unit cost"
    else:
        lines = "straight lines" if planar else "great circles"
        measured_in, origin = "ms", f"the {lines} between the sites, at {KM_PER_MS:g} km per ms"
    notice(f"{where} has sites but no links: the latencies are {origin}.")
    settled = scale is not None or (planar and unit == "cost")
    return _points(nodes, planar), Choice(np.empty(0), measured_in, origin, took_unit=settled)


def _points(nodes: Nodes, planar: bool) -> Points:
    """From each switch to each site: the great circle in ms, or the straight line."""
    rows, columns = np.flatnonzero(nodes.switch), np.flatnonzero(nodes.candidate)
    if planar:
        return Points(rows, columns, nodes.plane.copy())
    radius = geometry.EARTH_RADIUS_KM / KM_PER_MS
    return Points.on_sphere(rows, columns, nodes.latitude, nodes.longitude, radius)
