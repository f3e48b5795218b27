"""Node-link JSON, as NetworkX, D3 and TopoHub write it, and NetworkX graphs themselves."""

from dataclasses import replace
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.geometry import straight_lines
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.assembly.positions import as_pairs
from ctrlplace.readers.formats.builtin import km_to_a_city
from ctrlplace.readers.formats.topology import Fields, Topology, demands, flow_records, part
from ctrlplace.readers.tables.headings import find_ends
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import text_of
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice

_BY_NAME = "Give the nodes the fields latitude and longitude."


def read_node_link(document: Any, where: str) -> Draft:
    """The draft of a parsed JSON document."""
    nodes, links = document["nodes"], document.get("links") or document.get("edges") or []
    if not isinstance(links, list):
        raise InputError(f'{where}: write "links" as a list, each with a "source" and a "target".')
    check_size(where, len(nodes), len(links))
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    for number, link in enumerate(links):
        if not isinstance(link, dict):
            raise InputError(
                f'{where}, link {number + 1}: write a link as {{"source": ..., "target": ...}}.'
            )
    first = links[0] if links else {}
    sources, targets = (
        _texts(links, key, where, "link") for key in find_ends(first) or ("source", "target")
    )
    key = next((key for key in ("id", "name", "label") if nodes and key in nodes[0]), None)
    ids = _texts(nodes, key, where, "node") if key else [str(n) for n in range(len(nodes))]
    if key != "id" and {*sources, *targets}.isdisjoint(ids):  # D3 counts nodes from 0
        ids = [str(number) for number in range(len(nodes))]
    found = Topology(
        where, {}, sources, targets, links, [document.get("directed") is False] * len(links)
    )
    return _draft(found, ids, nodes, part(document, "graph"))


def read_graph(graph: Any) -> Draft:
    """The draft of a NetworkX graph of any of the four kinds."""
    where = "the graph"
    check_size(where, graph.number_of_nodes(), graph.number_of_edges())
    ids = {node: text_of(node) for node in graph}
    edges = list(graph.edges(data=True))
    sources, targets = ([ids[edge[end]] for edge in edges] for end in (0, 1))
    links, two_way = [edge[2] for edge in edges], [not graph.is_directed()] * len(edges)
    nodes = [data for _, data in graph.nodes(data=True)]
    return _draft(
        Topology(where, {}, sources, targets, links, two_way),
        list(ids.values()),
        nodes,
        graph.graph,
    )


def _texts(items: list[dict[str, Any]], key: str, where: str, kind: str) -> list[str]:
    values = [item.get(key) for item in items]
    if set(map(type, values)) == {int}:
        return list(map(str, values))
    if None in values:
        raise InputError(f'{where}, {kind} {values.index(None) + 1}: it has no "{key}". Add one.')
    # NetworkX writes a node that is a tuple as a list, and D3 may put a node in place of its id.
    return [
        text_of(tuple(v) if isinstance(v, list) else v.get("id") if isinstance(v, dict) else v)
        for v in values
    ]


def _draft(found: Topology, ids: list[str], nodes: list[Fields], graph: Fields) -> Draft:
    for node, fields in zip(ids, nodes, strict=True):
        found.declare(node, found.where).update(fields)
    draft = found.draft(graph=graph)
    if np.isnan(draft.nodes.latitude).all():
        _set_positions(draft, [node.get("pos") for node in nodes])
    rows = part(graph, "demands")
    if not all(isinstance(row, dict) for row in rows.values()):
        notice("The graph's field 'demands' is not used: it is not {source: {target: volume}}.")
    elif rows:
        flows = [(text_of(u), text_of(v), size) for u in rows for v, size in rows[u].items()]
        draft.demands = demands(flow_records(flows, found.where), ids)
    return draft


def _set_positions(draft: Draft, cells: list[Any]) -> None:
    """`pos` is TopoHub's longitude and latitude, but NetworkX's generators put a plane there."""
    if (points := as_pairs(cells)) is None:
        return
    from_topohub = "ecmp_fwd" in draft.link_fields.names
    known = points[~np.isnan(points[:, 0])]
    on_globe = (abs(known) <= (180, 90)).all()
    drawn = (abs(known) <= 1).all() or (known == known.round()).all()
    if not from_topohub and not drawn and _is_latitude_first(known, draft.where):
        draft.nodes.latitude[:], draft.nodes.longitude[:] = points.T
        notice("Read each node's 'pos' as its latitude and longitude: only that order fits a map.")
        return
    if on_globe and (from_topohub or not drawn):
        draft.nodes.longitude[:], draft.nodes.latitude[:] = points.T
        if not from_topohub:
            notice(f"Read each node's 'pos' as its longitude and latitude. If not so: {_BY_NAME}")
        return
    draft.nodes.plane[:] = points
    fields = draft.link_fields
    if from_topohub and "dist" in fields.names:
        # For SNDlib's drawings TopoHub gives great circles between pixels, which mean nothing.
        lines = straight_lines(points, draft.links)
        if not np.allclose(fields.amounts("dist"), lines, rtol=0.01, atol=0.1):
            draft.link_fields = replace(fields, names=[n for n in fields.names if n != "dist"])


def _is_latitude_first(pairs: Floats, where: str) -> bool:
    """Whether positions that should be longitude and latitude lie among cities only if swapped."""
    if (abs(pairs) > (90, 180)).any() or (swapped := km_to_a_city(*pairs.T)) > 400:
        return False
    usual = np.inf if (abs(pairs) > (180, 90)).any() else km_to_a_city(*pairs.T[::-1])
    if usual > max(500, 3 * swapped):
        return True
    if usual > max(150, 2 * swapped):
        raise InputError(
            f"{where}: each node's 'pos' could be its longitude and latitude, or the reverse. "
            f"{_BY_NAME}"
        )
    return False
