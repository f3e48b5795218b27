"""How the time and memory to read a network grow with its links, and how they compare to NetworkX.

python -m benchmarks.reading [--links N] [FORMAT ...]
"""

import argparse
import json
import logging
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.measure import isolated, verdict
from tests.support import field_formats, formats

MOST_GROWTH = 12
"""Ten times the links may cost this many times as much: a larger file misses the caches more."""


def write_json_matrix(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    """A matrix with as many cells as there are links."""
    size = int(len(links) ** 0.5)
    rows = {
        f"site{u}": {f"site{v}": links[u * size + v][2] * (u != v) for v in range(size)}
        for u in range(size)
    }
    return json.dumps(rows).encode()


def _flows(links: list[tuple[int, int, float]]) -> list[tuple[int, int, float]]:
    return [(u % TRAFFIC_NODES, v % TRAFFIC_NODES, volume) for u, v, volume in links]


def write_by_pair(_: list[str], links: list[tuple[int, int, float]]) -> bytes:
    """Traffic with as many cells as there are links."""
    size = int(len(links) ** 0.5)
    header = [f"{pair % TRAFFIC_NODES}-{pair // TRAFFIC_NODES}" for pair in range(size)]
    rows = [(t, *(link[2] for link in links[t * size : (t + 1) * size])) for t in range(size)]
    return formats.table([("time", *header), *rows], ",").encode()


def write_steps(_: list[str], links: list[tuple[int, int, float]]) -> bytes:
    """An archive with 100 flows a step."""
    steps = {f"{n}.xml": _flows(links[n : n + 100]) for n in range(0, len(links), 100)}
    return formats.tar({name: field_formats.write_totem(f) for name, f in steps.items()}, "gz")


TRAFFIC_NODES = 100
TRAFFIC = {
    "TOTEM's traffic": lambda _, links: field_formats.write_totem(_flows(links)),
    "traffic by pair": write_by_pair,
    "traffic in a tar": write_steps,
}


def write_adjacency(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    """A matrix with as many cells as there are links, of which two in three are a marker."""
    size = max(5, int(len(links) ** 0.5))
    cells = [[9999.0 * (u != v) for v in range(size)] for u in range(size)]
    for u in range(size):
        for v in range(u + 1, size, 3):
            cells[u][v] = cells[v][u] = links[u * v % len(links)][2]
    return formats.table(cells).encode()


def write_long_form(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    rows = [(f"c{n // 50}", f"s{n % 50}", ms) for n, (_, _, ms) in enumerate(links)]
    return formats.table([("client", "site", "latency"), *rows]).encode()


def write_sections(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    nodes = formats.table([(name, n, n) for n, name in enumerate(names)])
    return f"Nodes\n{nodes}Links\n".encode() + formats.write_headerless(names, links)


def write_counts(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    return f"{len(names)} {len(links)}\n".encode() + formats.write_spaces(names, links)


def write_sites(names: list[str], links: list[tuple[int, int, float]]) -> bytes:
    """A site for every ten links."""
    rows = [(f"s{n}", 1 + ms, n % 170 + 0.5) for n, (_, _, ms) in enumerate(links[::10])]
    return formats.table([("name", "lat", "lon"), *rows]).encode()


WRITERS = {
    "CSV": formats.write_csv,
    "CSV, decimal commas": formats.write_european,
    "adjacency matrix": write_adjacency,
    "long form": write_long_form,
    "sections": write_sections,
    "counts": write_counts,
    "sites alone": write_sites,
    "node-link JSON": formats.write_json,
    "GraphML": formats.write_graphml,
    "GML": formats.write_gml,
    "SNDlib XML": formats.write_sndlib_xml,
    "SNDlib native": formats.write_sndlib_native,
    "OR-Library": formats.write_pmed,
    "xlsx": formats.write_xlsx,
    "ONOS": field_formats.write_onos,
    "Floodlight": field_formats.write_floodlight,
    "Ryu": field_formats.write_ryu,
    "OpenDaylight": field_formats.write_opendaylight,
    "MiniEdit": field_formats.write_miniedit,
    "containerlab": field_formats.write_containerlab,
    "Mini-NDN": field_formats.write_minindn,
    "ndnSIM": field_formats.write_ndnsim,
    "Repetita": field_formats.write_repetita,
    "Inet": field_formats.write_inet,
    "BRITE": field_formats.write_brite,
    "TOTEM": field_formats.write_totem_domain,
    "GNPy": field_formats.write_gnpy,
    "GeoJSON": field_formats.write_geojson,
    "DOT": field_formats.write_dot,
    "GEXF": field_formats.write_gexf,
    "Markdown": field_formats.write_markdown,
    "JSON rows": field_formats.write_json_rows,
    "JSON matrix": write_json_matrix,
    **TRAFFIC,
}
PEERS = {"GraphML": "read_graphml", "GML": "read_gml"}


def random_links(count: int) -> tuple[list[str], list[tuple[int, int, float]]]:
    """A connected network with 50 links a node, or more where it has to, and none parallel."""
    rng = np.random.default_rng(count)
    nodes = max(count // 50, 2 * int(count**0.5))
    ends = np.sort(rng.integers(nodes, size=(2 * count, 2)))
    chain = [(node, node + 1) for node in range(nodes - 1)]
    pairs = list(dict.fromkeys(chain + [(u, v) for u, v in ends.tolist() if u != v]))[:count]
    latency = rng.uniform(0.1, 50, count).round(2).tolist()
    links = [(u, v, ms) for (u, v), ms in zip(pairs, latency, strict=True)]
    return [f"site{node}" for node in range(nodes)], links


def _loader(how: str | None) -> Callable[[Path], object]:
    """ctrlplace's reader of networks, that of `traffic`, or the named one of NetworkX."""
    import networkx

    from ctrlplace import load

    if how == "traffic":
        network = load(networkx.path_graph(TRAFFIC_NODES))
        return lambda path: load(network, traffic=path)
    return load if how is None else getattr(networkx, how)


def read(path: Path, warm_up: Path, how: str | None, runs: int) -> float:
    """The least CPU seconds of `runs` readings, once `warm_up` has imported what they need."""
    logging.disable(logging.WARNING)
    load = _loader(how)
    load(warm_up)
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        load(path)
        seconds.append(time.process_time() - start)
    return min(seconds, default=0.0)


def cost(path: Path, warm_up: Path, runs: int, how: str | None = None) -> tuple[float, float]:
    """Seconds, and the MB by which the peak passes that of reading next to nothing."""
    seconds, peak = isolated(read, path, warm_up, how, runs)
    return seconds, peak - isolated(read, path, warm_up, how, 0)[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=100_000, help="of the larger network")
    parser.add_argument("formats", nargs="*", help=f"some of: {', '.join(WRITERS)}")
    arguments = parser.parse_args()
    most = arguments.links
    networks = [random_links(count) for count in (10, most // 10, most)]
    met = []
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = paths = [Path(folder, name) for name in ("tiny", "small", "large")]
        for name in arguments.formats or WRITERS:
            for path, network in zip(paths, networks, strict=True):
                path.write_bytes(WRITERS[name](*network))
            how = "traffic" if name in TRAFFIC else None
            less, more = cost(small, tiny, 3, how), cost(large, tiny, 2, how)
            slower, larger = more[0] / less[0], more[1] / less[1]
            figure = (
                f"{slower:.1f} times the time and {larger:.1f} times the memory "
                f"({more[0]:.2f} s, {more[1]:.0f} MB)"
            )
            what = f"{name}, from {most // 10:,} to {most:,} links"
            met.append(verdict(what, figure, max(slower, larger) <= MOST_GROWTH))
            if name in PEERS:
                peer = cost(small, tiny, 1, PEERS[name])
                print(
                    f"        NetworkX takes {peer[0] / less[0]:.1f} times our time and "
                    f"{peer[1] / less[1]:.1f} times our memory at {most // 10:,} links"
                )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
