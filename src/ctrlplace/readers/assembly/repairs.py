"""From a draft to a connected Network, with each repair put into words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import FIELDS, KEPT_LINK_FIELDS
from ctrlplace.network.model import Network
from ctrlplace.network.pieces import largest_component
from ctrlplace.network.risks import Risk
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.assembly import fields, sense
from ctrlplace.readers.assembly.draft import Draft, Nodes
from ctrlplace.readers.assembly.latencies import (
    Choice,
    Links,
    between_sites,
    choose_latencies,
    in_hops,
    stretched,
)
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import listing, quoted
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import TOLERANCE, plural


def repaired(
    draft: Draft,
    *,
    hops: bool,
    latency_field: str | None,
    unit: str | None,
    missing: object,
    stretch: float | None,
) -> tuple[Network, str]:
    """The network that `draft` describes, and where its latencies come from."""
    check_size(draft.where, len(draft.nodes.ids), len(draft.links))
    if not draft.nodes.ids:
        raise InputError(f"{draft.where}: the network has no nodes. Check that this is the file.")
    sense.forget_null_island(draft.nodes, draft.repairs)
    located = set(compress(draft.nodes.ids, (~np.isnan(draft.nodes.latitude)).tolist()))
    if draft.cells is not None:
        from ctrlplace.readers.assembly.missing import settle_matrix

        assumed = settle_matrix(draft, draft.cells(latency_field), unit, missing)
        latency_field = unit = None
    else:
        assumed = ""
        if missing is not None:
            raise InputError(
                f"--missing {missing}: {draft.where} is no matrix. Leave out the option, and "
                "delete the rows that are no links."
            )
    if draft.matrix is not None:
        scale = draft.measures["latency"].unit or "ms"
        choice = stretched(Choice(np.empty(0), scale, "as measured, in the matrix"), stretch)
        network = _network(draft, draft.nodes, choice)
    elif len(draft.links) or len(draft.nodes.ids) == 1:
        network, choice = _of_links(draft, hops, latency_field, unit, stretch)
    else:
        if latency_field is not None:
            raise InputError(f"--latency-field needs links, and {draft.where} has none.")
        draft.matrix, choice = between_sites(draft.nodes, unit, stretch, draft.where)
        network = _network(draft, draft.nodes, choice)
    if network.matrix is not None:
        risks = fields.united_by_name(fields.risks_of_nodes(draft.nodes))
        network = replace(network, risks=risks, field_risks=risks)
    if unit is not None and not choice.took_unit:
        notice(f"--unit {unit} has no effect: the latencies come from {choice.origin}.")
    choice = choice._replace(assumed=assumed or choice.assumed)
    for doubt in sense.doubts(network, draft, choice, located):
        notice(doubt)
    _tell_unused(draft, draft.link_fields.names if hops else choice.used)
    return network, choice.origin


def _of_links(
    draft: Draft, hops: bool, latency_field: str | None, unit: str | None, stretch: float | None
) -> tuple[Network, Choice]:
    """The largest piece of a draft with links."""
    nodes, repairs = draft.nodes, draft.repairs
    records = draft.link_fields
    usable, marks = fields.in_service(records)
    _refuse_snapshots(draft, latency_field)
    kept = largest_component(len(nodes.ids), draft.links[usable])
    number = np.full(len(nodes.ids), -1)
    number[kept] = np.arange(len(kept))
    outside = np.flatnonzero(number < 0).tolist()
    if outside:
        repairs.append(
            f"The network is in several pieces: only the largest is planned, without "
            f"{plural(len(outside), 'node')} ({listing([nodes.names[n] for n in outside])})."
        )
        nodes = nodes.only(kept)
        if draft.demands is not None:
            draft.demands = flows_within(draft.demands, number, repairs)
    plain = (field for field in KEPT_LINK_FIELDS if field.kind != "measure")
    own = {f: found for f in plain if (found := fields.read_field(records, f))}
    marks += [*fields.risk_columns(records), *(records.heading(f.key) or "" for f in own)]
    draft.link_fields = replace(records, names=[n for n in records.names if n not in marks])
    links = _proper_links(draft, number, usable)
    if hops:
        choice = in_hops(links)
    else:
        choice = choose_latencies(nodes, links, latency_field, unit, repairs)
    if choice.used == (draft.circle_field,) and not np.isnan(nodes.latitude).all():
        choice = choice._replace(circles=True)
    choice = stretched(choice, stretch)
    directed = ~np.broadcast_to(draft.undirected, len(draft.links))[links.rows]
    link_of = np.full(len(draft.links), -1)
    ends, latency, link_of[links.rows] = _join_directions(
        links.ends, choice.latency, directed, repairs
    )
    of_links = [Risk(name, links=(link,)) for name, link in fields.named_risks(records, link_of)]
    risks = fields.united_by_name(of_links + fields.risks_of_nodes(nodes))
    if choice.km is not None:
        own[FIELDS["length"]] = choice.km, ~np.isnan(choice.km)
    values: dict[str, Any] = {field.attribute: field.blank(len(ends)) for field in own}
    for field, (column, given) in own.items():
        given &= link_of >= 0
        values[field.attribute][link_of[given]] = column[given]
    _tell_parallel(ends, repairs)
    excluded = tuple(draft.nodes.ids[node] for node in outside)
    network = replace(_network(draft, nodes, choice), risks=risks, field_risks=risks)
    return replace(network, links=ends, latency=latency, excluded=excluded, **values), choice


def _refuse_snapshots(draft: Draft, latency_field: str | None) -> None:
    """Links that are listed for several times would merge into a network that never was."""
    records = draft.link_fields
    names = [name for name in records.names if name != latency_field]
    for name in headings.find_columns(names, "time") + headings.find_columns(names, "moment"):
        seen: dict[tuple[int, int], object] = {}
        for row, ((u, v), time) in enumerate(
            zip(draft.links.tolist(), records.column(name), strict=True)
        ):
            if seen.setdefault((u, v), time) != time:
                raise InputError(
                    f"{records.at(row)}: the link is listed again, for another {quoted(name)}. "
                    "Keep the rows of one time. If these are parallel links, rename that column."
                )


def _network(draft: Draft, nodes: Nodes, choice: Choice) -> Network:
    """The network, still without links."""
    _tell_repeated_names(nodes, draft.repairs)
    return Network(
        name=draft.name,
        unit=choice.unit,
        links=np.empty((0, 2), np.int64),
        latency=np.empty(0),
        matrix=draft.matrix,
        demands=None if draft.demands is None else draft.demands.merged() or None,
        repairs=tuple(draft.repairs),
        servers=draft.servers,
        **nodes.as_fields(),
    )


def _tell_unused(draft: Draft, used: Sequence[str]) -> None:
    of_links = draft.unread_links + [name for name in draft.link_fields.names if name not in used]
    parts = [
        f"the {owner}' {listing(unused, 5)}"
        for owner, names in (("links", of_links), ("nodes", draft.unread_nodes))
        if (unused := [n for n in names if n not in draft.quiet and not headings.is_structure(n)])
    ]
    if parts:
        notice(f"Fields that are not used: {'; '.join(parts)}.")


def pair_keys(ends: Ints) -> Ints:
    """One number for each link, the same for links between the same two nodes."""
    return np.asarray(np.minimum(*ends.T) << 32 | np.maximum(*ends.T))


def flows_within(flows: Traffic, number: Ints, repairs: list[str]) -> Traffic:
    """The flows with their nodes renumbered, less those at a node whose `number` is negative."""
    source, target = number[flows.source], number[flows.target]
    inside = (source >= 0) & (target >= 0)
    if not inside.all():
        repairs.append(
            f"Dropped {plural(int((~inside).sum()), 'flow')} at nodes that are left out."
        )
    return Traffic(source[inside], target[inside], flows.volume[inside])


def _proper_links(draft: Draft, number: Ints, usable: Bools) -> Links:
    """The links of the planned component, without self-loops."""
    source, target = draft.links.T
    loops = source == target
    if loops.any():
        names = [draft.nodes.names[node] for node in np.unique(source[loops])]
        draft.repairs.append(
            f"Dropped {plural(int(loops.sum()), 'link')} from a node to itself ({listing(names)})."
        )
    rows = np.flatnonzero(usable & ~loops & (number[source] >= 0))
    return Links(
        number[draft.links[rows]],
        draft.link_fields,
        rows,
        draft.where,
        draft.measures,
        draft.usual_unit,
    )


def _join_directions(
    ends: Ints, latency: Floats, directed: Bools, repairs: list[str]
) -> tuple[Ints, Floats, Ints]:
    """Make one link of each that is listed both ways. Parallel ones pair up fastest to fastest.

    Returns the ends and latencies that are left, and what became of each link.
    """
    keys, backward = pair_keys(ends), ends[:, 0] > ends[:, 1]
    if backward[directed].all() or not backward[directed].any() or not _repeats(keys):
        return ends, latency, np.arange(len(ends))
    order = np.lexsort((latency, backward, keys))
    order = order[directed[order]]
    _, start, size = np.unique(keys[order], return_index=True, return_counts=True)
    forward = size - np.add.reduceat(backward[order].astype(np.int64), start)
    pair = np.repeat(np.arange(len(start)), size)
    paired = np.flatnonzero(
        np.arange(len(order)) - start[pair] < np.minimum(forward, size - forward)[pair]
    )
    there, back = order[paired], order[paired + forward[pair[paired]]]
    if differing := int((abs(latency[there] - latency[back]) > TOLERANCE).sum()):
        repairs.append(
            f"{plural(differing, 'link')} had a different latency in each direction: "
            "the mean of the two is used."
        )
    latency = latency.copy()
    latency[np.minimum(there, back)] = (latency[there] + latency[back]) / 2
    second = np.maximum(there, back)
    became = np.cumsum(np.bincount(second, minlength=len(ends)) == 0) - 1
    became[second] = became[np.minimum(there, back)]
    return np.delete(ends, second, axis=0), np.delete(latency, second), became


def _repeats(keys: Ints) -> int:
    return int((np.diff(np.sort(keys)) == 0).sum())


def _tell_parallel(ends: Ints, repairs: list[str]) -> None:
    if extra := _repeats(pair_keys(ends)):
        repairs.append(
            f"Kept {plural(extra, 'parallel link')}: the fastest between two nodes carries the "
            "traffic, and each can fail on its own."
        )


def _tell_repeated_names(nodes: Nodes, repairs: list[str]) -> None:
    uses = Counter(map(str.casefold, nodes.names))
    if len(uses) < len(nodes.names):
        shared = [name for name in nodes.names if uses[name.casefold()] > 1]
        repairs.append(
            f"{len(shared):,} nodes share their name with another "
            f"({listing(list(dict.fromkeys(shared)))}): they are told apart by id."
        )
