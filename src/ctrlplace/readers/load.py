"""The one way in: from a path, a key or a graph to a Network."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.readers.assembly.draft import Draft, Nodes, no_fields
from ctrlplace.readers.assembly.fields import check_allow, risks_of_nodes, united_by_name
from ctrlplace.readers.assembly.latencies import IN_HOPS, IN_PLANE, Links, choose_latencies
from ctrlplace.readers.assembly.measures import parse_unit
from ctrlplace.readers.assembly.repairs import repaired
from ctrlplace.readers.assembly.sense import forget_null_island
from ctrlplace.readers.formats.builtin import read_builtin
from ctrlplace.readers.formats.graphs.nodelink import read_graph, read_node_link
from ctrlplace.readers.options import Source, TableSource
from ctrlplace.runtime.notices import notice
from ctrlplace.units import parse_number, parse_rate, plural

_MOST_STRETCH = 100


def load(source: Source, **options: Any) -> Network:
    """The network, with a notice of each repair. The options are those of `ctrlplace.load`."""
    loaded = load_with_origin(source, **options)
    for text in loaded.news:
        notice(text)
    return loaded.network


class Loaded(NamedTuple):
    network: Network
    origin: str
    """Where the latencies come from, in words."""
    news: list[str]
    """What is yet to be told: the new repairs, and the count of transit nodes."""


def load_with_origin(source: Source, **options: Any) -> Loaded:
    """What `load` does, short of telling the repairs."""
    table, latency_field = options.get("nodes"), options.get("latency_field")
    hops, missing = options.get("hops", False), options.get("missing")
    unit = parse_unit(options.get("unit"))
    stretch = _parse_stretch(options.get("stretch"))
    for flag, value in (
        ("--latency-field", latency_field),
        ("--unit", unit),
        ("--stretch", stretch),
    ):
        if hops and value is not None:
            raise InputError(f"--hops and {flag} contradict each other. Give one of them.")
    found = _open(source)
    if isinstance(found, Draft):
        where, told, whole = found.where, tuple[str, ...](), found.nodes
        if table is not None:
            from ctrlplace.readers.formats.planning.nodes import apply_node_file

            apply_node_file(table, found.nodes)
        network, origin = repaired(
            found,
            hops=hops,
            latency_field=latency_field,
            unit=unit,
            missing=missing,
            stretch=stretch,
        )
    else:
        where, told, whole = found.name, found.repairs, None
        _refuse_rereading(found, latency_field, unit, missing, stretch)
        network, origin = _adjusted(found, table, hops), "as they were saved"
    if (servers := options.get("servers")) is not None:
        from ctrlplace.readers.formats.planning.servers import read_servers

        kinds, currency = read_servers(servers, network.currency)
        network = replace(network, servers=kinds, currency=currency)
    if (label := options.get("currency")) is not None:
        network = replace(network, currency=" ".join(str(label).split()))
    sheets = found.risk_tables if isinstance(found, Draft) else []
    if (risks := options.get("risks")) is not None or sheets:
        from ctrlplace.readers.formats.planning.risks import with_risks

        network = with_risks(network, sheets if risks is None else risks)
    if hops:
        network.need_links("--hops")
        origin = "one hop for each link"
    if options.get("skip_transit") and network.transit.any():
        switches, sites = (ids[~network.transit[ids]] for ids in (network.switches, network.sites))
        network = replace(network, switches=switches, sites=sites)
    _check_roles(network, where)
    check_allow(network, where)
    network = _with_traffic(network, options.get("traffic"), options.get("both_ways"), whole)
    if (total := options.get("total_rate")) is not None:
        network = _with_total_rate(network, parse_rate(total, "--total-rate"))
    sheets = found.scenario_tables if isinstance(found, Draft) else []
    if (scenarios := options.get("scenarios")) is not None or sheets:
        from ctrlplace.readers.formats.planning.scenarios import with_scenarios

        network = with_scenarios(network, sheets if scenarios is None else scenarios)
    if options.get("strict") and network.repairs:
        raise InputError(
            f"{where}: --strict refuses an input that needs repairs. Correct it, or leave out "
            f"--strict to have these made: {' '.join(network.repairs)}"
        )
    news = [repair for repair in network.repairs if repair not in told]
    if whole is not None and not options.get("skip_transit") and network.transit.any():
        news.append(
            f"The file marks {plural(int(network.transit.sum()), 'node')} as no equipment of the "
            "operator's. With --skip-transit they carry paths, but are neither switches nor sites."
        )
    return Loaded(network, origin, news)


def _parse_stretch(given: float | str | None) -> float | None:
    stretch = None if given is None else parse_number(given, "--stretch")
    if stretch is not None and not 1 <= stretch <= _MOST_STRETCH:
        raise InputError(
            f"--stretch must lie between 1 and {_MOST_STRETCH}, but is {given}. It is a route's "
            "length over the great circle's, such as 1.5."
        )
    return stretch


def _with_traffic(
    network: Network, path: Any, both_ways: bool | None, whole: Nodes | None
) -> Network:
    if path is not None:
        from ctrlplace.readers.formats.traffic import offer_both_ways, read_total

        network = read_total(path, network, whole)
        if network.demands is not None and not both_ways:
            offer_both_ways(network.demands)
    if both_ways and network.demands is not None:
        return replace(network, demands=network.demands.both_ways().merged())
    return network


def _with_total_rate(network: Network, total: float) -> Network:
    switches, flows = network.switches, network.demands
    if flows is None:
        sent = np.ones(len(switches))
        notice("--total-rate: the network has no traffic, so each switch gets an equal share.")
    else:
        sent = np.bincount(flows.source, flows.volume, len(network))[switches].astype(np.float64)
    if not sent.any():
        raise InputError("--total-rate: no traffic starts at a switch. Give --rate instead.")
    if own := int(np.isfinite(network.rate[switches]).sum()):
        notice(f"--total-rate replaces the own rate of {plural(own, 'switch')}.")
    rate = network.rate.copy()
    rate[switches] = total * (sent / sent.sum())
    return replace(network, rate=rate)


def _open(source: Source) -> Draft | Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        path = os.fsdecode(source)
        if os.path.lexists(path):
            from ctrlplace.readers.formats.recognise import read_file

            return read_file(path)
        draft = read_node_link(read_builtin(path), path)
        draft.name = path if path.count("/") > 1 else path.partition("/")[2]
        draft.quiet.update(draft.unread_nodes, draft.link_fields.names)  # they are not the user's
        draft.circle_field = "dist"
        return draft
    if isinstance(source, np.ndarray):
        from ctrlplace.readers.formats.matrix import array_draft

        return replace(array_draft(source), name="network")
    from ctrlplace.readers.tables.table_file import is_frame, read_tables

    if is_frame(source):
        from ctrlplace.readers.formats.tabular import table_draft

        return replace(table_draft(read_tables(source)[0]), name="network")
    if all(hasattr(source, name) for name in ("is_multigraph", "edges", "graph")):
        draft = read_graph(source)
        draft.name = draft.name or "network"
        return draft
    raise InputError(
        f"cannot read a network from a {type(source).__name__}. "
        "Give a file's path, a built-in key, a NetworkX graph, a DataFrame or a NumPy array."
    )


def _refuse_rereading(
    network: Network,
    latency_field: str | None,
    unit: str | None,
    missing: object,
    stretch: float | None,
) -> None:
    for flag, value, as_it_is in (
        ("--latency-field", latency_field, "latency"),
        ("--unit", unit, network.unit),
        ("--missing", missing, None),
        ("--stretch", stretch, None),
    ):
        if value not in (None, as_it_is):
            raise InputError(
                f"{flag} {value}: this network was read before, and keeps only the latencies "
                f"chosen then, in {network.unit}. Give its original file."
            )


def _adjusted(network: Network, table: TableSource | None, hops: bool) -> Network:
    """A network that was read before, with the options that still mean something for it."""
    if table is not None:
        from ctrlplace.readers.formats.planning.nodes import apply_node_file

        nodes = Nodes.of(network)
        apply_node_file(table, nodes, network.excluded)
        repairs = list(network.repairs)
        if not np.array_equal(nodes.latitude, network.latitude, equal_nan=True):
            forget_null_island(nodes, repairs)
            network = replace(network, repairs=tuple(repairs))
        moved = not np.array_equal(nodes.latitude, network.latitude, equal_nan=True)
        if moved and network.unit != "ms" and network.matrix is None and not hops:
            repairs = [text for text in repairs if not text.startswith((IN_HOPS, IN_PLANE))]
            rows = np.arange(len(network.links))
            links = Links(network.links, no_fields(len(rows), network.name), rows)
            latency, unit, *_ = choose_latencies(nodes, links, None, None, repairs)
            if unit == "ms":
                network = replace(network, latency=latency, unit=unit, repairs=tuple(repairs))
        elif moved and not hops:
            notice("This network was read before: new coordinates do not change its latencies.")
        network = replace(network, **nodes.as_fields())
        if more := risks_of_nodes(nodes):
            risks, marked = (
                united_by_name([*own, *more]) for own in (network.risks, network.field_risks)
            )
            network = replace(network, risks=risks, field_risks=marked)
    if hops and network.unit != "hops":
        network = replace(network, latency=np.ones(len(network.links)), unit="hops")
    return network


def _check_roles(network: Network, where: str) -> None:
    matrix = network.matrix
    for role, nodes, measured, side in (
        ("switch", network.switches, None if matrix is None else matrix.rows, "row"),
        ("candidate", network.sites, None if matrix is None else matrix.columns, "column"),
    ):
        if not len(nodes):
            raise InputError(
                f"{where}: no node is left as a {role}. Check the node table's column "
                f"{role!r}, and --skip-transit."
            )
        if measured is not None and len(lacking := np.setdiff1d(nodes, measured)):
            raise InputError(
                f"{where}: {network.label(lacking[0])!r} is marked as a {role}, but the latency "
                f"matrix has no {side} for it. Add one, or mark it no."
            )
