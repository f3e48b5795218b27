"""`ctrlplace info`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctrlplace.cli.terminal import print_summary
from ctrlplace.results.summaries.summary import Summary, Table
from ctrlplace.runtime.files import check_writable, write_atomically
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural, show

if TYPE_CHECKING:
    from ctrlplace.network.model import Network

_MOST_NODES = 60
_MOST_SAMPLED = 3000


def info(arguments: dict[str, Any], *, json: bool, output: Path | None) -> None:
    from ctrlplace.readers.load import load_with_origin
    from ctrlplace.results.base import to_json

    if output is not None:
        check_writable(output)
    found, origin, news = load_with_origin(arguments.pop("network"), **arguments)
    # On a terminal the repairs would otherwise stand twice, one above the other.
    shown = found.repairs if sys.stdout.isatty() and not json else ()
    for text in news:
        if text not in shown:
            notice(text)
    if output is not None:
        write_atomically(output, to_json(found.to_dict()))
    if json:
        sys.stdout.write(to_json(found.to_dict()))
    else:
        print_summary(_summary(found, origin))


def _summary(network: Network, origin: str) -> Summary:
    import numpy as np

    from ctrlplace.network.matrix import Points

    matrix = network.matrix
    links = "a latency matrix" if matrix else plural(len(network.links), "link")
    latency, sampled = network.latency, False
    if matrix:
        if sampled := isinstance(matrix, Points) and len(network) > _MOST_SAMPLED:
            matrix = matrix.sample(_MOST_SAMPLED)
        latency = matrix.latency[
            (matrix.rows[:, None] != matrix.columns) & (matrix.latency < np.inf)
        ]
    located = int(np.isfinite(network.latitude).sum())
    lines = [
        f"{plural(len(network.switches), 'switch')}, {plural(len(network.sites), 'candidate site')}"
        f", {plural(located, 'node')} with coordinates",
        f"Latencies: {origin}",
    ]
    if len(latency) and network.unit != "hops":
        low, middle, high = (show(float(value)) for value in np.percentile(latency, [0, 50, 100]))
        lines.append(f"From {low} to {high} {network.unit}, median {middle}")
        lines[-1] += ", in a sample of the pairs" * sampled
    if (flows := network.demands) is not None:
        volume = show(float(flows.volume.sum()))
        lines.append(f"Traffic: {plural(len(flows), 'flow')}, with a volume of {volume} in all")
    if scenarios := network.scenarios:
        names = ", ".join(each.name for each in scenarios[:5]) + ", ..." * (len(scenarios) > 5)
        lines.append(f"{plural(len(scenarios), 'scenario')} of rates: {names}")
    if risks := network.risks:
        known = sum(risk.probability is not None for risk in risks)
        names = ", ".join(risk.name for risk in risks[:5]) + ", ..." * (len(risks) > 5)
        lines.append(f"{plural(len(risks), 'risk')}, {known:,} with a probability: {names}")
    notes = ["Repairs:", *(f"- {text}" for text in network.repairs)]
    if not network.repairs:
        notes = ["Nothing had to be repaired."]
    title = f"{network.name}: {plural(len(network), 'node')}, {links}"
    kinds = [
        (kind.name, show(kind.capacity), show(kind.price, network.currency))
        for kind in network.servers
    ]
    servers = [Table(("Server", "Capacity", "Price"), kinds, numeric=(1, 2))] if kinds else []
    return Summary(title, lines, [_node_table(network), *servers], notes)


def _node_table(network: Network) -> Table:
    import numpy as np

    from ctrlplace.network.fields import NODE_FIELDS, Field

    nodes = np.arange(min(len(network), _MOST_NODES))

    def cells(column: Field) -> list[str]:
        values = network.column(column)[nodes].tolist()
        if column.kind == "flag":
            return [] if set(values) == {column.default} else ["yes" if v else "no" for v in values]
        digits = "" if column.default == "" else ".2f" if column.kind == "degrees" else ",.10g"
        return [f"{value:{digits}}" if value == value else "" for value in values]

    names = list(network.names[: len(nodes)])
    ids = list(network.ids[: len(nodes)])
    degree = np.bincount(network.links.ravel(), minlength=len(network))
    texts = {"Id": ids, "Name": [] if names == ids else names}
    texts["Links"] = [] if network.matrix else list(map(str, degree[nodes]))
    texts |= {column.key.capitalize(): cells(column) for column in NODE_FIELDS}
    figures = {"Links", *(c.key.capitalize() for c in NODE_FIELDS if isinstance(c.default, float))}
    columns = {name: column for name, column in texts.items() if any(column)}
    return Table(
        list(columns),
        list(zip(*columns.values(), strict=True)),
        "" if len(nodes) == len(network) else f"The first {len(nodes)} nodes (--json lists all)",
        [place for place, name in enumerate(columns) if name in figures],
    )
