"""The node table: a name, and any of latitude, longitude, rate, capacity, switch and candidate."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import NODE_FIELDS
from ctrlplace.readers.assembly.draft import Draft, Nodes, no_fields
from ctrlplace.readers.assembly.fields import PLANNING, named_risks, risk_columns, set_field
from ctrlplace.readers.assembly.positions import (
    point_column,
    set_coordinates,
    set_plane,
    set_points,
)
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, find_columns, find_ends, words
from ctrlplace.readers.tables.limits import check_size
from ctrlplace.readers.tables.names import LEFT_OUT, Finder, spellings
from ctrlplace.readers.tables.numbers import is_number, parse_angle
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table import Table, headed
from ctrlplace.readers.tables.table_file import check_unused, read_tables
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_FACTS = ("risk", "x", "y", *(column.key for column in NODE_FIELDS))


def is_node_header(row: Row) -> bool:
    """Whether a row names something that a node table can say."""
    row = row[:200]
    facts = {name for meaning in _FACTS for name in find_columns(row, meaning)}
    renames = find_column(row, "id") and find_column(row, "name")
    facts.update(set(find_columns(row, "point")) - set(find_columns(row[:1], "name")))
    return (
        len(row) > 1
        and bool(facts - {"x", "y"} or len(facts) > 1 or renames)
        and not any(map(is_number, row))
        and not find_ends(row)
    )


def apply_node_file(path: TableSource, nodes: Nodes, excluded: Collection[str] = ()) -> None:
    """Let the table in a file add to what is known of `nodes`, or overrule it."""
    tables = read_tables(path, is_node_header)
    table = headed(tables, is_node_header)
    records = table.records() if table else _headerless(tables[0].untitled())
    apply_node_table(records, nodes, excluded)


def sites_draft(records: Records, where: str) -> Draft:
    """The draft of a node table that stands alone, with no links."""
    check_size(where, nodes=records.count)
    if not (keys := _keys(records)):
        cells, column = list(map(str, range(records.count))), records.column
        notice(f"{where} names no nodes: they are called 0 to {records.count - 1}.")
        records = replace(
            records,
            names=["id", *records.names],
            column=lambda name: cells if name == "id" else column(name),
        )
        keys = ["id"]
    key = max(keys, key=lambda name: len(set(records.column(name))))
    ids = [node for node in dict.fromkeys(spellings(records.column(key)).values()) if node]
    if len(set(ids) & set(records.names)) > 1:
        raise InputError(
            f"{where}: this holds both a table of nodes and a matrix. Give the matrix as the "
            "network, and the other columns with --nodes."
        )
    nodes = Nodes.called(ids)
    apply_node_table(records, nodes)
    return Draft(where, nodes, np.empty((0, 2), np.int64), no_fields(0, where))


def names_no_node(table: Table, nodes: Nodes) -> bool:
    """Whether a table with the header of nodes is about something else."""
    finder = Finder(nodes.ids, nodes.names)
    cells = {cell for row in table.rows for cell in row[:5] if cell and not is_number(cell)}
    numbered = any(map(is_number, nodes.ids[:20]))
    return not numbered and finder.misses(cells) == len(cells)


def add_node_tables(tables: list[Table], draft: Draft) -> None:
    """Apply the tables that came with the links. No two may give the same field."""
    given: dict[str, str] = {}
    for table in filter(None, (sheet.from_header(is_node_header) for sheet in tables)):
        for fact in _FACTS[1:]:
            said = find_column(list(filter(None, table.rows[0]))[1:], fact)
            if said and given.setdefault(fact, table.where) != table.where:
                raise InputError(
                    f"{given[fact]} and {table.where} both give the nodes' {fact}. Keep it on one."
                )
        _add_node_table(table.records(), draft)


def _add_node_table(records: Records, draft: Draft) -> None:
    """It may also list nodes that have no links."""
    nodes = draft.nodes
    finder = Finder(nodes.ids, nodes.names)
    key, _ = _key_and_label(records, finder)
    listed = list(filter(None, dict.fromkeys(spellings(records.column(key)).values())))
    lone = [node for node in listed if finder.misses([node])]
    # They pass for nodes without links only if the table has all the others: else they are slips.
    if draft.cells is None and lone and len(listed) - len(lone) == len(nodes.ids):
        draft.nodes = nodes.extended(lone)
    apply_node_table(records, draft.nodes)


def _headerless(table: Table) -> Records:
    rows = table.rows
    if rows and all(len(row) == 3 and parse_angle(row[1], "NS") is not None for row in rows):
        notice(f"{table.where} has no header: read its columns as name, latitude and longitude.")
        return table.records(("name", "latitude", "longitude"))
    found = f" The first row is {listing(rows[0], 5)}." if rows else ""
    raise InputError(
        f"{table.where}: a node table needs a header, with name and any of latitude, longitude, "
        f"rate, capacity, switch and candidate.{found}"
    )


def apply_node_table(records: Records, nodes: Nodes, excluded: Collection[str] = ()) -> None:
    """Let `records` add to what is known of `nodes`, or overrule it."""
    finder = Finder(nodes.ids, nodes.names, excluded)
    key, label = _key_and_label(records, finder)
    by_name = key != find_column(records.names, "id")
    numbers = finder.find(records.column(key), records.at, names=by_name)
    others = [name for name in records.names if name != key]
    rows = _distinct_rows(records, key, numbers)
    nodes.risks += named_risks(records, numbers)
    records, numbers = records.only(rows, others), numbers[rows]
    if label is not None:
        names = spellings(records.column(label))
        for node, cell in zip(numbers.tolist(), records.column(label), strict=True):
            nodes.names[node] = names[cell] or nodes.names[node]
    set_coordinates(nodes, numbers, records)
    set_plane(nodes, numbers, records)
    point = set_points(nodes, numbers, records)
    for field in PLANNING:
        set_field(nodes, numbers, records, field)
    _tell_unlisted(records, nodes, numbers)
    read = [name for fact in (*_FACTS[1:], "id") for name in find_columns(others, fact)]
    check_unused(records, "node table", [label, point, *read, *risk_columns(records)], _FACTS[1:])


def _names(records: Records) -> list[str]:
    point = point_column(records)
    return [name for name in find_columns(records.names, "name") if name != point]


def _keys(records: Records) -> list[str]:
    """The columns that could say which node a row is about."""
    if keys := [name for name in (find_column(records.names, "id"), *_names(records)) if name]:
        return keys
    # Without such a column it is the first that says nothing else, or `switch` if that is first.
    facts = {name for meaning in _FACTS for name in find_columns(records.names, meaning)}
    facts -= set(find_columns(records.names, "dpid"))
    keys = [n for n in records.names[:20] if n not in facts and n != point_column(records)][:1]
    if records.names and records.names[0] == find_column(records.names, "switch"):
        keys.insert(0, records.names[0])
    return keys


def _key_and_label(records: Records, finder: Finder) -> tuple[str, str | None]:
    """The column that names the nodes as the network does, and one that names them for people."""
    id_column, names, keys = find_column(records.names, "id"), _names(records), _keys(records)
    if not keys:
        raise InputError(
            f"{records.at(0)}: no column says which node is meant. Add one called name."
        )
    key = min(keys, key=lambda name: finder.misses(records.column(name)))
    labels = [
        name
        for name in names
        if name != key and (key == id_column or words(name) in (("name",), ("label",)))
    ]
    return key, next(iter(labels), None)


def _distinct_rows(records: Records, key: str, numbers: Ints) -> list[int]:
    """The first row of each planned node. A node may come again only to say the same."""
    first: dict[int, int] = {}
    facts = [n for meaning in (*_FACTS, "point") for n in find_columns(records.names, meaning)]
    free = {key, *find_columns(records.names, "risk")}
    columns = [records.column(name) for name in facts if name not in free]
    for row, node in enumerate(numbers.tolist()):
        earlier = row if node == LEFT_OUT else first.setdefault(node, row)
        if earlier != row and any(column[earlier] != column[row] for column in columns):
            raise InputError(
                f"{records.at(row)}: {quoted(records.column(key)[row])} is listed twice, with "
                "different values. Keep one row."
            )
    return list(first.values())


def _tell_unlisted(records: Records, nodes: Nodes, numbers: Ints) -> None:
    """A table that lists a few nodes, all as yes, was probably meant to rule out the others."""
    for meaning in ("switch", "candidate"):
        role = getattr(nodes, meaning)
        unlisted = int(np.delete(role, numbers).sum())
        if unlisted and find_column(records.names, meaning) and role[numbers].all():
            notice(
                f"The node table leaves out {plural(unlisted, 'node')}, and each stays a "
                f"{meaning}. To rule one out, list it with {meaning} no."
            )
