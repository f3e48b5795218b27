"""Networks of very many switches and few sites, written as the files that a planner would have."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay, KDTree

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.model import Network

KM_PER_MS, KM_PER_DEGREE = 200, 111


def _towns(count: int, rng: np.random.Generator) -> np.ndarray:
    """Places in km, in towns whose sizes follow Zipf's law."""
    centres, share = rng.uniform(0, [3000, 2000], (500, 2)), 1 / np.arange(5, 505)
    return centres[rng.choice(500, count, p=share / share.sum())] + rng.normal(0, 40, (count, 2))


def _mesh(places: np.ndarray) -> np.ndarray:
    triangles = Delaunay(places).simplices
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)


def _node_table(path: Path, count: int, sites: int, places: np.ndarray | None) -> str:
    """The first nodes are the sites, and the others the switches."""
    with path.open("w") as file:
        file.write("id,candidate,switch" + ("\n" if places is None else ",longitude,latitude\n"))
        for node in range(count):
            file.write(f"n{node},{'yes,no' if node < sites else 'no,yes'}")
            if places is not None:
                east, north = places[node] / KM_PER_DEGREE
                file.write(f",{east + 10:.5f},{north - 9:.5f}")
            file.write("\n")
    return str(path)


def _link_table(path: Path, links: np.ndarray, latency: np.ndarray) -> str:
    rows = (f"n{u},n{v},{ms:.4f}\n" for (u, v), ms in zip(links.tolist(), latency, strict=True))
    path.write_text("source,target,latency_ms\n" + "".join(rows))
    return str(path)


def _cabled(
    stem: Path, places: np.ndarray, links: np.ndarray, sites: int, rng: np.random.Generator
) -> list[str]:
    km = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
    latency = km * rng.uniform(1.1, 1.6, len(km)) / KM_PER_MS + 0.01
    nodes = _node_table(stem.with_suffix(".nodes.csv"), len(places), sites, places)
    return [_link_table(stem.with_suffix(".csv"), links, latency), "--nodes", nodes]


def tree(stem: Path, switches: int, sites: int, rng: np.random.Generator) -> list[str]:
    """A meshed core of sites. Each is the root of two levels of aggregation and the access."""
    places = _towns(sites + switches, rng)
    links, levels = [_mesh(places[:sites])], [0, sites, *(sites + switches // np.array([50, 8, 1]))]
    for above, first, end in zip(levels, levels[1:], levels[2:], strict=False):
        parent = above + KDTree(places[above:first]).query(places[first:end])[1]
        links.append(np.column_stack([parent, np.arange(first, end)]))
    return _cabled(stem, places, np.concatenate(links), sites, rng)


def geometric(stem: Path, switches: int, sites: int, rng: np.random.Generator) -> list[str]:
    """Nodes spread evenly, each linked to those around it."""
    places = rng.uniform(0, [3000, 2000], (sites + switches, 2))
    return _cabled(stem, places, _mesh(places), sites, rng)


def random(stem: Path, switches: int, sites: int, rng: np.random.Generator) -> list[str]:
    """`random_network`, which has no geometry at all."""
    network = ctrlplace.random_network(sites + switches, seed=int(rng.integers(1000)))
    nodes = _node_table(stem.with_suffix(".nodes.csv"), len(network), sites, None)
    return [_link_table(stem.with_suffix(".csv"), network.links, network.latency), "--nodes", nodes]


def points(stem: Path, switches: int, sites: int, rng: np.random.Generator) -> list[str]:
    """Coordinates alone."""
    count = sites + switches
    return [_node_table(stem.with_suffix(".csv"), count, sites, _towns(count, rng))]


def matrix(stem: Path, switches: int, sites: int, rng: np.random.Generator) -> list[str]:
    """Measured from each switch to each site: a last mile, and a detour that differs by pair."""
    places, path = _towns(sites + switches, rng), stem.with_suffix(".csv")
    row = ",".join(["n%d", *["%.2f"] * sites]) + "\n"
    with path.open("w") as file:
        file.write(",".join(["ms", *(f"n{site}" for site in range(sites))]) + "\n")
        for node in range(sites, sites + switches):
            km = np.linalg.norm(places[:sites] - places[node], axis=1)
            latency = km * rng.uniform(1.1, 1.6, sites) / KM_PER_MS + rng.uniform(0.5, 3)
            file.write(row % (node, *latency.tolist()))
    return [str(path)]


def mesh(nodes: int, rng: np.random.Generator) -> Network:
    """Like `geometric`, but in memory, and every node is both a site and a switch."""
    places = rng.uniform(0, [3000, 2000], (nodes, 2))
    links = _mesh(places).astype(np.int64)
    km = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
    return from_links(nodes, links, km / KM_PER_MS)


KINDS: dict[str, Callable[[Path, int, int, np.random.Generator], list[str]]] = {
    write.__name__: write for write in (tree, geometric, random, points, matrix)
}
"""Each writes its files, and gives the arguments of a command that read them."""
