"""Node-link JSON, as NetworkX, D3 and TopoHub write it, and NetworkX graphs themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.assembly.draft import Draft, number_ends
from ctrlplace.readers.assembly.geometry import straight_lines
from ctrlplace.readers.formats.builtin import km_to_a_city
from ctrlplace.readers.formats.topology import finish_graph, graph_draft
from ctrlplace.readers.tables.headings import find_ends
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, quoted, text_of
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.notices import notice

_BY_NAME = "Give the nodes the fields latitude and longitude."


def read_node_link(document: Any, where: str) -> Draft:
    """The draft of a parsed JSON document."""
    lists = document if isinstance(document, dict) else {}
    nodes, links = lists.get("nodes"), lists.get("links") or lists.get("edges", lists.get("links"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(
            f'{where}: this JSON holds no network. It needs a list "nodes", and a list "links" '
            'or "edges" whose entries have a "source" and a "target".'
        )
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
    graph = document.get("graph")
    draft = _draft(
        where, ids, nodes, sources, targets, links, graph if isinstance(graph, dict) else {}
    )
    draft.undirected = document.get("directed") is False
    return draft


def read_graph(graph: Any) -> Draft:
    """The draft of a NetworkX graph of any of the four kinds."""
    where = "the graph"
    check_size(where, graph.number_of_nodes(), graph.number_of_edges())
    ids = {node: text_of(node) for node in graph}
    edges = list(graph.edges(data=True))
    sources, targets = ([ids[edge[end]] for edge in edges] for end in (0, 1))
    nodes, links = [data for _, data in graph.nodes(data=True)], [edge[2] for edge in edges]
    draft = _draft(where, list(ids.values()), nodes, sources, targets, links, graph.graph)
    draft.undirected = not graph.is_directed()
    return draft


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


def _draft(
    where: str,
    ids: Sequence[str],
    nodes: Sequence[Mapping[Any, Any]],
    sources: Sequence[str],
    targets: Sequence[str],
    links: Sequence[Mapping[Any, Any]],
    graph: Mapping[Any, Any],
) -> Draft:
    node_fields = Records.of(nodes, lambda row: f"{where}, node {quoted(ids[row])}")
    link_fields = Records.of(
        links, lambda row: f"{where}, link {quoted(sources[row])} to {quoted(targets[row])}"
    )
    draft = graph_draft(where, ids, node_fields, (sources, targets), link_fields)
    if "pos" in node_fields.names and np.isnan(draft.nodes.latitude).all():
        _set_positions(
            draft, node_fields.column("pos"), from_topohub="ecmp_fwd" in link_fields.names
        )
        node_fields = replace(node_fields, names=[])  # `x` and `y` give way to `pos`
    finish_graph(draft, node_fields, graph)
    if isinstance(demands := graph.get("demands"), dict) and demands:
        draft.demands = _demands(demands, ids, where)
    return draft


def _pairs(cells: Sequence[Any]) -> Floats | None:
    try:
        points = np.array(
            [(np.nan, np.nan) if cell is None else cell for cell in cells], np.float64
        )
    except (ValueError, TypeError, OverflowError):
        return None
    if points.shape != (len(cells), 2):
        return None
    points[~(abs(points) < 1e30).all(axis=1)] = np.nan
    return None if np.isnan(points).all() else points


def _set_positions(draft: Draft, cells: Sequence[Any], *, from_topohub: bool) -> None:
    """`pos` is TopoHub's longitude and latitude, but NetworkX's generators put a plane there."""
    if (points := _pairs(cells)) is None:
        return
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


def _demands(demands: Mapping[Any, Any], ids: Sequence[str], where: str) -> Traffic | None:
    """TopoHub's `{source: {target: volume}}`."""
    if not all(isinstance(row, dict) for row in demands.values()):
        notice("The graph's field 'demands' is not used: it is not {source: {target: volume}}.")
        return None
    sources = [text_of(source) for source, row in demands.items() for _ in row]
    targets = [text_of(target) for row in demands.values() for target in row]
    volumes = [{"volume": volume} for row in demands.values() for volume in row.values()]
    flows = Records.of(
        volumes, lambda row: f"{where}, demand {quoted(sources[row])} to {quoted(targets[row])}"
    )
    ends = number_ends({node: n for n, node in enumerate(ids)}, sources, targets, flows.at)
    return Traffic(ends[:, 0], ends[:, 1], np.nan_to_num(flows.amounts("volume")))
