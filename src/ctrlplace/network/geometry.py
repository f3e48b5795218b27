"""Lengths between positions, and positions for the nodes that have none."""

from collections.abc import Callable

import numpy as np

from ctrlplace.runtime.arrays import Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0
_DENSE = 500
"""Up to this many unknown positions a dense inverse is quicker than importing SciPy."""


def great_circles(latitude: Floats, longitude: Floats, links: Ints) -> Floats:
    """The length of each link in km."""
    north, east = np.radians(latitude)[links.T], np.radians(longitude)[links.T]
    across = np.cos(north[0]) * np.cos(north[1]) * np.sin((east[1] - east[0]) / 2) ** 2
    haversine = np.sin((north[1] - north[0]) / 2) ** 2 + across
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def straight_lines(plane: Floats, links: Ints) -> Floats:
    """The Euclidean length of each link."""
    return np.asarray(np.hypot(*(plane[links[:, 0]] - plane[links[:, 1]]).T))


def locate_on_globe(latitude: Floats, longitude: Floats, links: Ints) -> None:
    """Put each node without coordinates at the mean direction of its neighbours, in place."""
    missing = np.isnan(latitude)
    points = in_space(latitude, longitude)
    points[missing] = 0
    total, solve = _mean_of_neighbours(missing, links)
    points[missing] = _to_sphere(solve(total(points)))
    # The linear solution lies inside the globe, and its shadow bunches a chain's nodes near the
    # ends. Steps along the surface even that out.
    for _ in range(200):
        pull, own = total(points), points[missing]
        pull -= own * (pull * own).sum(axis=1, keepdims=True)
        if abs(pull).max() < 1e-12:
            break
        points[missing] = _to_sphere(own + solve(pull))
    x, y, z = points[missing].T
    # Rounding puts a leaf exactly on its neighbour, and hides the order of the file's links.
    latitude[missing] = np.degrees(np.arctan2(z, np.hypot(x, y))).round(8)
    longitude[missing] = np.degrees(np.arctan2(y, x)).round(8)


def locate_in_plane(plane: Floats, links: Ints) -> None:
    """Put each node without a position at the mean of its neighbours, in place."""
    missing = np.isnan(plane[:, 0])
    plane[missing] = 0
    total, solve = _mean_of_neighbours(missing, links)
    plane[missing] = solve(total(plane))


def _to_sphere(points: Floats) -> Floats:
    # Neighbours on opposite sides of the globe cancel out; the pole then serves as a start.
    points[np.linalg.norm(points, axis=1) < 1e-12] = (0, 0, 1)
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _mean_of_neighbours(
    missing: Bools, links: Ints
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """For the missing nodes: the sum over each one's neighbours, and a Laplacian solver."""
    arcs = np.concatenate([links, links[:, ::-1]])
    arcs = arcs[missing[arcs[:, 0]]]
    node, neighbour = np.divmod(np.unique(arcs[:, 0] * len(missing) + arcs[:, 1]), len(missing))
    count, rank = int(missing.sum()), np.cumsum(missing) - 1
    row, inner = rank[node], missing[neighbour]
    degree = np.bincount(row, minlength=count).astype(np.float64)

    def total(points: Floats) -> Floats:
        return np.column_stack([np.bincount(row, axis[neighbour], count) for axis in points.T])

    if count <= _DENSE:
        dense = np.diag(degree)
        dense[row[inner], rank[neighbour[inner]]] = -1
        return total, np.linalg.inv(dense).__matmul__

    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import cg, splu

    pairs = (row[inner], rank[neighbour[inner]])
    laplacian = (
        diags_array(degree) - csc_array((np.ones(inner.sum()), pairs), (count,) * 2)
    ).tocsc()
    scaling = diags_array(1 / degree)

    def iterate(right: Floats, steps: int | None = None) -> tuple[Floats, int]:
        solution, unfinished = cg(laplacian, right, rtol=1e-10, M=scaling, maxiter=steps)
        return solution, unfinished

    # Iteration is quick on a dense mesh, whose factors would fill the memory, and slow on long
    # chains, whose factors stay sparse.
    if iterate(np.ones(count), 300)[1]:
        return total, splu(laplacian, permc_spec="MMD_AT_PLUS_A").solve
    return total, lambda right: np.column_stack([iterate(axis)[0] for axis in right.T])


def in_space(latitude: Floats, longitude: Floats) -> Floats:
    """The points on a sphere of radius 1."""
    north, east = np.radians(latitude), np.radians(longitude)
    across = np.cos(north)
    return np.column_stack([across * np.cos(east), across * np.sin(east), np.sin(north)])
