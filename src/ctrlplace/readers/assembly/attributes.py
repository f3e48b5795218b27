"""What a file's fields say about its nodes: name, position, rate, capacity and roles."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import NODE_FIELDS, Field
from ctrlplace.readers.assembly.draft import Draft, Nodes, index_of, number_ends
from ctrlplace.readers.assembly.given_unit import kind_of
from ctrlplace.readers.assembly.positions import point_column, points
from ctrlplace.readers.assembly.risk_fields import set_risks
from ctrlplace.readers.tables.headings import (
    UNITS,
    find_column,
    find_columns,
    measure,
    vocabulary,
    words,
)
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.records import Records, is_blank, quoted
from ctrlplace.readers.tables.records import text_of as text_of
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice

PLANNING = tuple(column for column in NODE_FIELDS if column.kind != "degrees")
_DPID = re.compile(r"(?:of:|0x)?([0-9a-f]{1,16})")
_RATE_WORDS = vocabulary(
    "rate rates capacity controller service arrival request requests req reqs flows packets "
    "in per 1 s sec second rps pps hz"
)
_RATES = {"": 1.0, "k": 1e3, "m": 1e6}
_TICKS = {"x", "✓", "✔"}
_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "ja", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "-", "nein", "falsch", "non", "faux"}


def set_coordinates(nodes: Nodes, numbers: Ints, records: Records) -> None:
    """Give node `numbers[i]` the latitude and longitude of record `i`, where it has them."""
    north, east = np.full((2, records.count), np.nan)
    for values, meaning, compass in ((north, "latitude", "NS"), (east, "longitude", "EW")):
        for name in find_columns(records.names, meaning):
            values[:] = np.where(np.isnan(values), records.angles(name, compass), values)
    given = _given_together(records, north, east, "latitude", "longitude")
    nodes.latitude[numbers[given]], nodes.longitude[numbers[given]] = north[given], east[given]


def set_points(nodes: Nodes, numbers: Ints, records: Records) -> str | None:
    """Likewise for a column of whole positions, unless there are others. Returns its name."""
    if find_column(records.names, "latitude") or (name := point_column(records)) is None:
        return None
    found = points(records, name)
    given = ~np.isnan(found[:, 0])
    if (abs(found[given]) <= (180, 90)).all():
        nodes.longitude[numbers[given]], nodes.latitude[numbers[given]] = found[given].T
    elif (abs(found[given]) <= (90, 180)).all():
        notice(f"Read each node's {quoted(name)} with the latitude first: only so does it fit.")
        nodes.latitude[numbers[given]], nodes.longitude[numbers[given]] = found[given].T
    else:
        nodes.plane[numbers[given]] = found[given]
    return name


def set_plane(nodes: Nodes, numbers: Ints, records: Records) -> None:
    """Likewise for the planar coordinates `x` and `y`."""
    x, y = find_column(records.names, "x"), find_column(records.names, "y")
    if x and y:
        both = records.numbers(x), records.numbers(y)
        given = _given_together(records, *both, x, y)
        nodes.plane[numbers[given]] = np.column_stack(both)[given]


def _set_drawn_plane(nodes: Nodes, records: Records) -> None:
    """Take `x` and `y` from a graph's nodes, unless they only say where a drawing puts them."""
    drawn = {"size", "r", "color"}.intersection(records.names)  # as Gephi and igraph add
    if not drawn and np.isnan(nodes.latitude).all() and np.isnan(nodes.plane).all():
        with contextlib.suppress(InputError):
            set_plane(nodes, np.arange(records.count), records)
        if np.isnan(nodes.plane).any():
            nodes.plane[:] = np.nan


def _given_together(records: Records, one: Floats, other: Floats, *names: str) -> Ints:
    for row in np.flatnonzero(np.isnan(one) != np.isnan(other))[:1]:
        has, lacks = names[::-1] if np.isnan(one[row]) else names
        raise InputError(f"{records.at(row)}: the node has {has} but no {lacks}. Give both.")
    return np.flatnonzero(~np.isnan(one))


def datapath_id(value: Any) -> str:
    """A datapath id as 16 hex digits, from an integer or hex text. Empty if it is neither."""
    text = f"{value:x}" if type(value) is int else text_of(value).strip().lower()
    match = _DPID.fullmatch(re.sub(r"(?<=[0-9a-f]{2})[:-]", "", text))
    return match[1].zfill(16) if match else ""


def set_planning(nodes: Nodes, numbers: Ints, records: Records, column: Field) -> None:
    """Likewise for any column but the coordinates."""
    meaning = column.key
    if (name := find_column(records.names, meaning)) is None:
        return
    if column.kind == "dpid":
        _set_datapath_ids(nodes, numbers, records, name)
        return
    flag = column.kind == "flag"
    values = _answers(records, name, meaning) if flag else read_amounts(records, name, column)
    given = ~np.isnan(values)
    nodes.columns[meaning][numbers[given]] = values[given]


def read_amounts(records: Records, name: str, column: Field) -> Floats:
    """The field `name` as the amounts of `column`, with NaN where it is blank."""
    if column.kind == "rate" and not set(words(name)) <= _RATE_WORDS and len(words(name)) > 1:
        raise InputError(
            f"{records.at(0)}: {quoted(name)} seems to be in another unit than requests a second. "
            f"Convert it, and call it {column.key}."
        )
    return records.amounts(name, _RATES)


def _set_datapath_ids(nodes: Nodes, numbers: Ints, records: Records, name: str) -> None:
    given = [(row, cell) for row, cell in enumerate(records.column(name)) if not is_blank(cell)]
    ids = [datapath_id(cell) for _, cell in given]
    if "" in ids:  # no plan depends on them, so this is no reason to refuse
        row, cell = given[ids.index("")]
        notice(
            f"{records.at(row)}: {quoted(cell)} is no datapath id, so {quoted(name)} is not used."
        )
    else:
        nodes.dpid[numbers[[row for row, _ in given]]] = ids


def _answers(records: Records, name: str, meaning: str) -> Floats:
    """A yes-or-no column as 1 and 0, with NaN where the node stays as it is."""
    cells = records.column(name)
    said = ["" if is_blank(cell) else str(cell).strip().casefold() for cell in cells]
    used = set(said)
    for word in sorted(used - _YES - _NO - _TICKS - {""}, key=said.index)[:1]:
        row = said.index(word)
        raise records.fault(row, name, cells[row], "is neither yes nor no", "Write yes or no.")
    if used & _YES and "" in used and not used & _NO and meaning != "transit":
        raise InputError(
            f"{records.at(said.index(''))}: {quoted(name)} is empty here and says yes elsewhere, "
            "so the empty cells could mean either. Write yes or no in each."
        )
    blank = 0.0 if used & _TICKS else np.nan
    return np.array([float(word not in _NO) if word else blank for word in said])


def graph_draft(
    where: str,
    ids: Sequence[str],
    node_fields: Records,
    ends: tuple[Sequence[str], Sequence[str]],
    link_fields: Records,
) -> Draft:
    """The draft of a graph format, in which nodes and links carry fields of any name."""
    check_size(where, links=link_fields.count)
    links = number_ends(index_of(ids, where, node_fields.at), *ends, link_fields.at)
    nodes, everyone = Nodes.called(ids), np.arange(len(ids))
    by_name = {name.casefold(): name for name in node_fields.names}

    def column(name: str) -> Sequence[Any]:
        return node_fields.column(by_name[name]) if name in by_name else ()

    for name in ("label", "name"):
        for node, cell in enumerate(column(name)):
            if not is_blank(cell):
                nodes.names[node] = " ".join(text_of(cell).split())
    set_coordinates(nodes, everyone, node_fields)
    set_risks(nodes, everyone, node_fields)
    for planning in PLANNING:
        try:
            set_planning(nodes, everyone, node_fields, planning)
        except InputError as error:  # other tools use these words for other things
            notice(f"The nodes' field {planning.key!r} is not used. {error}")
    # The Topology Zoo and TopoHub each have their own marks for what is no equipment.
    for name, marks in _TRANSIT_MARKS.items():
        if cells := column(name):
            nodes.transit[:] |= [str(cell).strip().casefold() in marks for cell in cells]
    read = {"pos", *_TRANSIT_MARKS}
    for meaning in ("x", "y", "risk", *(known.key for known in NODE_FIELDS)):
        read.update(name.casefold() for name in find_columns(node_fields.names, meaning))
    unread = [name for name in node_fields.names if name.casefold() not in read]
    if np.isnan(nodes.latitude).all():
        with contextlib.suppress(InputError):  # the field is then told as not used
            point = set_points(nodes, everyone, replace(node_fields, names=unread))
            unread = [name for name in unread if name != point]
    return Draft(where, nodes, links, link_fields, unread_nodes=unread)


def finish_graph(draft: Draft, node_fields: Records, graph: Mapping[Any, Any]) -> None:
    """Take what a graph's own fields say, and its nodes' `x` and `y`."""
    draft.name = _graph_name(graph)
    link_names = draft.link_fields.names
    if "osmid" in link_names or str(graph.get("created_with")).startswith("OSMnx"):
        draft.units["length"] = "m"
    elif (unit := str(graph.get("unit", "")).casefold()) in (*UNITS, "cost", "hops"):
        bare = [found for name in link_names if (found := measure(name)) and not found.unit]
        alike = [found for found in bare if found.kind == kind_of(unit)] or bare
        draft.units |= {found.name: unit for found in alike if len(alike) == 1}
    in_degrees = re.search(r"(?i)epsg:4326|proj=longlat|^wgs ?84$", str(graph.get("crs")))
    if in_degrees and {"x", "y"} <= set(node_fields.names):
        axes = {"longitude": "x", "latitude": "y"}
        view = replace(node_fields, names=list(axes), column=lambda n: node_fields.column(axes[n]))
        set_coordinates(draft.nodes, np.arange(node_fields.count), view)
    _set_drawn_plane(draft.nodes, node_fields)


_TRANSIT_MARKS = {
    "internal": {"0", "0.0", "false"},
    "hyperedge": {"1", "1.0", "true"},
    "type": {"seacable waypoint"},
}


def _graph_name(attributes: Mapping[Any, Any]) -> str:
    """The name that a graph's own fields give it, if any."""
    names = (attributes.get(key) for key in ("name", "label", "Network"))
    return next(
        (text_of(name).strip() for name in names if isinstance(name, str) and name.strip()), ""
    )


def by_line(where: str, lines: Sequence[int]) -> Callable[[int], str]:
    """For `Records.at`: records that begin on these lines."""
    return lambda row: f"{where}, line {lines[row]}"
