"""One network, written in every shape of table that people have, apart from the readers' code.

A shape takes a `Case` and a random generator, and gives a `Written`.
"""

import io
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from tests.support.formats import table, workbook

CITIES = "Oslo Bern Riga Graz Lyon Pisa Cork Gent Brno Split Turku Porto Malmö Łódź".split()  # noqa: SIM905
PER_MS = {"ms": 1, "us": 1000, "s": 0.001, "km": 200, "m": 200_000, "mi": 200 / 1.609344, "rtt": 2}
HEADINGS = {
    "ms": ["latency", "Delay (ms)", "ms"],
    "us": ["delay_us", "Latency [µs]"],
    "s": ["delay (s)", "latency in seconds"],
    "km": ["Length(Km)", "distance_km", "km"],
    "m": ["Length (m)", "distance in metres"],
    "mi": ["miles", "Distance (mi)"],
    "rtt": ["rtt", "Ping (ms)"],
}


class Case(NamedTuple):
    names: list
    links: list
    """`(u, v, ms)`, with no two between the same nodes."""
    unit: str

    def value(self, ms):
        return f"{ms * PER_MS[self.unit]:.12g}"

    def rows(self):
        return [(self.names[u], self.names[v], self.value(ms)) for u, v, ms in self.links]

    def adjacency(self):
        square = np.zeros((len(self.names),) * 2)
        for u, v, ms in self.links:
            square[u, v] = square[v, u] = ms
        return square

    def distances(self):
        return shortest_path(self.adjacency())


class Written(NamedTuple):
    content: str | bytes
    named_unit: bool = False
    """The file says its unit."""
    ids: list | None = None
    """What the nodes are called, if the file does not name them."""
    sites: list | None = None
    """The nodes that are sites, each with its id, if not all are."""


def random_case(rng):
    count = rng.choice([3, 4, 5, 5, 6, 7, 9, 12])
    names = rng.choice(
        [
            rng.sample(CITIES, count),
            rng.sample(CITIES, count),
            [f"s{n + 1}" for n in range(count)],
            [chr(ord("A") + n) for n in range(count)],
            [str(n) for n in range(count)],
            [str(n + 1) for n in range(count)],
            [str(n) for n in sorted(rng.sample(range(100, 999), count))],
        ]
    )
    pairs = {(rng.randrange(v), v) for v in range(1, count)}
    pairs |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(rng.randrange(count))}
    digits = rng.choice([0, 1, 2])
    links = [(u, v, round(rng.uniform(1, 30), digits)) for u, v in sorted(pairs)]
    return Case(names, links, rng.choice(["ms"] * 4 + list(PER_MS)))


def _text(rows, rng):
    spaced = any(" " in str(cell) or cell == "" for row in rows for cell in row)
    return table(rows, rng.choice(",,;\t" if spaced else ",,;\t "))


def _file(rows, rng):
    return workbook(sheet=rows) if rng.random() < 0.05 else _text(rows, rng)


def _heading(case, rng):
    return rng.choice(HEADINGS[case.unit])


def _ends(rng):
    return rng.choice(
        [("source", "target"), ("Node A", "Node Z"), ("node", "node"), ("u", "v"), ("From", "To")]
    )


def links_with_a_header(case, rng):
    return Written(_file([(*_ends(rng), _heading(case, rng)), *case.rows()], rng), True)


def links_without_a_header(case, rng):
    return Written(_file(case.rows(), rng))


def links_under_a_title(case, rng):
    unit = "ms" if case.unit == "rtt" else case.unit
    title = rng.choice([f"# Links, with values in {unit}\n", f"Backbone ({unit})\n\n"])
    return Written(title + _text(case.rows(), rng), case.unit != "rtt")


def links_under_their_counts(case, rng):
    nodes, links = len(case.names), len(case.links)
    counts = [
        f"{nodes}\n{links}\n",
        f"{nodes} {links}\n",
        f"{nodes}\n",
        f"# net\n{nodes} {links}\n",
    ]
    counts.append(f"nodes {nodes}\nlinks {links}\n")
    return Written(rng.choice(counts) + table(case.rows(), rng.choice(" \t")))


def numbered_links(case, rng):
    header = (
        rng.choice(["linkID", "id", "", "Link", "#", "No."]),
        *_ends(rng),
        _heading(case, rng),
    )
    rows = [(n, *row) for n, row in enumerate(case.rows(), rng.randrange(2))]
    return Written(_file([header, *rows], rng), True)


def links_under_two_header_rows(case, rng):
    heading, rows = _heading(case, rng), case.rows()
    ends = rng.choice([("source", "target"), ("Node A", "Node Z")])
    word = "Length" if case.unit in ("km", "m", "mi") else "Delay"
    forms = [
        [("", "", "east", "", "west"), (*ends, heading, "Fibre", heading, "Fibre"), *rows],
        [("Ends", "", "Measured"), (*ends, heading), *rows],
    ]
    if case.unit != "rtt":
        forms.append([(*ends, word), ("", "", rng.choice(["({})", "{}"]).format(case.unit)), *rows])
        forms.append([("Link", "", word), (*ends, f"[{case.unit}]"), *rows])
    return Written(_file(rng.choice(forms), rng), True)


def links_with_merged_sources(case, rng):
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(workbook(links=[("from", "to", _heading(case, rng)), *case.rows()]))
    )
    sources = [u for u, _, _ in case.links]
    for u in set(sources):
        first = sources.index(u) + 2
        book.active.merge_cells(f"A{first}:A{first + sources.count(u) - 1}")
    book.save(data := io.BytesIO())
    return Written(data.getvalue(), True)


def links_with_a_slip(case, rng):
    rows = [list(row) for row in case.rows()]
    row = rng.choice(rows)
    if len(name := row[0]) > 3 and sum(name in other for other in rows) > 2:
        wide = "".join(chr(ord(c) + 0xFEE0) if c.isascii() else c for c in name)
        row[0] = rng.choice([wide, f"{name}.", name.upper(), name.lower()])
    return Written(_file([("source", "target", _heading(case, rng)), *rows], rng), True)


def sections(case, rng):
    nodes = [(name, rng.randrange(500), rng.randrange(500)) for name in case.names]
    mark, count = rng.choice(" \t,"), len(case.links)
    heads = rng.choice(
        [
            ("# Nodes\n", "\n# Links\n"),
            ("[nodes]\n", "[edges]\n"),
            (f"NODES {len(nodes)}\n", f"LINKS {count}\n"),
            ("Nodes:\n", "\nEdges:\n"),
            ("", "\n"),
            (f"{len(nodes)}\n", f"{count}\n"),
            ("", ""),
            (f"name{mark}x{mark}y\n", f"\nsource{mark}target{mark}delay\n"),
        ]
    )
    return Written(heads[0] + table(nodes, mark) + heads[1] + table(case.rows(), mark))


def _framed(case, cells, rng):
    """A square of cells, with its labels in one of the usual ways."""
    names, body = case.names, [(name, *row) for name, row in zip(case.names, cells, strict=True)]
    numbers = [str(n) for n in range(len(names))]
    match rng.choice(["corner", "corner", "unit", "no corner", "index", "top", "side", "bare"]):
        case "corner":
            return Written(_file([(rng.choice(["", "node", "From"]), *names), *body], rng))
        case "unit":
            return Written(_file([(_heading(case, rng), *names), *body], rng), True)
        case "no corner":
            return Written(_text([names, *body], rng))
        case "index":
            rows = [(n, *row) for n, row in enumerate(body)]
            return Written(_file([(rng.choice(["", "id"]), "From", *names), *rows], rng))
        case "top":
            return Written(_file([names, *cells], rng))
        case "side":
            return Written(_file(body, rng))
    return Written(_file(cells, rng), ids=numbers)


def measured_matrix(case, rng):
    own = rng.choice(["0", "0", "", "-"])
    cells = [[case.value(ms) if ms else own for ms in row] for row in case.distances()]
    return _framed(case, cells, rng)


def adjacency_matrix(case, rng):
    if 2 * len(case.links) == len(case.names) * (len(case.names) - 1):
        return measured_matrix(case, rng)  # with no marker, it would be one
    large = "9" * (4 + len(str(int(PER_MS[case.unit]))))
    marker = rng.choice(["0", "0", "-1", large, "inf", "Inf", "∞", "", "-", "NA", "1e12"])
    cells = [[case.value(ms) if ms else marker for ms in row] for row in case.adjacency()]
    own = rng.choice(["0", marker])
    for n, row in enumerate(cells):
        row[n] = own
    return _framed(case, cells, rng)


def matrix_with_an_unmeasured_site(case, rng):
    gap = rng.choice(["0", "", "-1", "NA", "9999999999"])
    cells = [[case.value(ms) for ms in row] for row in case.distances()]
    place, names = rng.randrange(len(cells) + 1), list(case.names)
    rows = [(name, *row[:place], gap, *row[place:]) for name, row in zip(names, cells, strict=True)]
    names.insert(place, "Atlantis")
    if rng.random() < 0.5:
        rows.insert(place, ("Atlantis", *(gap if n != place else "0" for n in range(len(names)))))
    return Written(_file([("node", *names), *rows], rng))


def long_form_of_all_pairs(case, rng):
    own, names = rng.random() < 0.5, case.names
    rows = [
        (names[u], names[v], case.value(ms))
        for (u, v), ms in np.ndenumerate(case.distances())
        if u != v or own
    ]
    return Written(_file([(*_ends(rng), _heading(case, rng)), *rows], rng), True)


def long_form_of_clients_by_sites(case, rng):
    chosen = sorted(rng.sample(range(len(case.names)), rng.choice([2, 3])))
    sites = [(node, f"hall{node}") for node in chosen]
    distances, order = case.distances(), rng.sample(range(3), 3)
    ends = rng.choice(
        [("client", "site"), ("customer_id", "facility_id"), ("Switch", "Controller")]
    )
    rows = [(*ends, _heading(case, rng))] + [
        (name, site, case.value(distances[u, node]))
        for u, name in enumerate(case.names)
        for node, site in sites
    ]
    return Written(_file([[row[n] for n in order] for row in rows], rng), True, sites=sites)


SHAPES = (
    links_with_a_header,
    links_without_a_header,
    links_under_a_title,
    links_under_their_counts,
    numbered_links,
    links_under_two_header_rows,
    links_with_merged_sources,
    links_with_a_slip,
    sections,
    measured_matrix,
    adjacency_matrix,
    matrix_with_an_unmeasured_site,
    long_form_of_all_pairs,
    long_form_of_clients_by_sites,
)


def options_for(case, written):
    return {} if written.named_unit or case.unit == "ms" else {"unit": case.unit}


def is_same(network, case, written):
    """Whether the network has the case's switches and sites, at the case's distances."""
    ids = written.ids or case.names
    sites = written.sites or list(enumerate(ids))
    rows, columns = (
        {network.ids[node]: place for place, node in enumerate(side)}
        for side in (network.switches, network.sites)
    )
    if (set(rows), set(columns), network.unit) != (set(ids), {site for _, site in sites}, "ms"):
        return False
    found = network.distances()[np.ix_([rows[n] for n in ids], [columns[s] for _, s in sites])]
    return np.allclose(found, case.distances()[:, [node for node, _ in sites]], rtol=1e-9)
