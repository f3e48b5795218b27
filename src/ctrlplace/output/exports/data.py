"""The exports that describe a plan: CSV, GeoJSON and GraphML."""

import io
import itertools
import json
import math
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.output.cells import to_csv
from ctrlplace.output.exports.serving import controllers_of
from ctrlplace.results.plan import Plan, latencies
from ctrlplace.results.summaries.summary import printable


def csv_text(plan: Plan) -> str:
    network, servers, rows = plan.network, plan.servers, []
    more = _further_homes(plan)
    if plan.leader is not None:
        more = {switch: own | {"leader": plan.leader} for switch, own in more.items()}
    for switch, (latency, fallback) in latencies(plan).items():
        nodes = (switch, plan.assignment[switch], plan.backup.get(switch))
        names = (None if node is None else network.names[network.index[node]] for node in nodes)
        server = [servers[plan.assignment[switch]]] if servers else []
        rows.append([*nodes, _rounded(latency), _rounded(fallback), network.unit, *names, *server])
        rows[-1] += more[switch].values()
    roles = ("switch", "controller", "backup")
    header = [*roles, "latency", "backup_latency", "unit", *(f"{r}_name" for r in roles)]
    return to_csv([*header, *["server"] * bool(servers), *next(iter(more.values()))], rows)


def _further_homes(plan: Plan) -> dict[str, dict[str, str | None]]:
    """For each switch: `home_3` and so on, as far as any switch needs."""
    found = controllers_of(plan)
    keys = [f"home_{rank + 1}" for rank in range(2, max(map(len, found.values())))]
    return {switch: dict(itertools.zip_longest(keys, own[2:])) for switch, own in found.items()}


def _rounded(value: float | None) -> float | None:
    """Without the noise that summing leaves in the last digits."""
    return None if value is None else float(f"{value:.12g}")


def _nodes(plan: Plan) -> list[dict[str, Any]]:
    """What GeoJSON and GraphML say of each node."""
    network, found, controllers = plan.network, latencies(plan), set(plan.controllers)
    servers, further = plan.servers, _further_homes(plan)
    return [
        {
            "name": name,
            **fields,
            "hosts_controller": node in controllers,
            **({"server": servers.get(node)} if servers else {}),
            **({"leads": node == plan.leader} if plan.leader is not None else {}),
            "controller": plan.assignment.get(node),
            "backup": plan.backup.get(node),
            **further.get(node, {}),
            "control_latency": _rounded(found[node][0]) if node in found else None,
        }
        for node, name, fields in zip(
            network.ids, network.names, network.node_fields(), strict=True
        )
    ]


def geojson_text(plan: Plan) -> str:
    """RFC 7946: a point for each node, and a line for each link and each assignment."""
    network = plan.network
    spots = [
        None if math.isnan(x + y) else [x if abs(x) <= 180 else (x + 180) % 360 - 180, y]
        for x, y in zip(network.longitude.tolist(), network.latitude.tolist(), strict=True)
    ]
    if not any(spots):
        raise InputError(
            "GeoJSON needs coordinates, and this network has none. Plan it with --nodes FILE, "
            "or export --to graphml."
        )

    def feature(geometry: Any, **properties: Any) -> str:
        properties["unit"] = network.unit
        return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})

    def line(kind: str, u: int, v: int, latency: float) -> str:
        ends = {"source": network.ids[u], "target": network.ids[v]}
        return feature(_line(spots[u], spots[v]), kind=kind, **ends, latency=_rounded(latency))

    nodes = _nodes(plan)
    features = [
        feature(spot and {"type": "Point", "coordinates": spot}, kind="node", id=node, **facts)
        for node, spot, facts in zip(network.ids, spots, nodes, strict=True)
    ]
    links = zip(network.links.tolist(), network.latency.tolist(), strict=True)
    features += [line("link", u, v, latency) for (u, v), latency in links]
    features += [
        line("assignment", node, network.index[facts["controller"]], facts["control_latency"])
        for node, facts in enumerate(nodes)
        if facts["controller"] not in (None, network.ids[node])
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _line(start: list[float] | None, end: list[float] | None) -> dict[str, Any] | None:
    """The short way round, cut in two where it crosses the date line."""
    if start is None or end is None:
        return None
    if abs(start[0] - end[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
    latitude = start[1] + share * (end[1] - start[1])
    parts = [[start, [edge, latitude]], [[-edge, latitude], end]]
    return {"type": "MultiLineString", "coordinates": parts}


def graphml_text(plan: Plan) -> str:
    """The network with the plan in its nodes' attributes. `ctrlplace.load` reads it back."""
    import networkx as nx

    network = plan.network

    def xml(text: str) -> str:
        return printable(text).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")

    def known(facts: dict[str, Any]) -> dict[str, Any]:
        return {
            key: xml(value) if isinstance(value, str) else value
            for key, value in facts.items()
            if value is not None
        }

    graph = nx.MultiGraph(name=xml(network.name), unit=network.unit)
    for node, facts in enumerate(_nodes(plan)):
        graph.add_node(xml(network.ids[node]), **known(facts))
    field = "latency" if network.unit == "ms" else "cost"
    links = zip(network.links.tolist(), network.latency.tolist(), strict=True)
    for number, ((u, v), latency) in enumerate(links):
        graph.add_edge(xml(network.ids[u]), xml(network.ids[v]), f"e{number}", **{field: latency})
    content = io.BytesIO()
    # Keys are numbered, because the graph and its nodes both have a `name`.
    nx.write_graphml_xml(graph, content)
    return content.getvalue().decode()
