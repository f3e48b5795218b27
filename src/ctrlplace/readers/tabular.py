"""A network in tables: a list of links or a latency matrix, and in a workbook also its nodes."""

from dataclasses import replace
from itertools import chain

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.readers import fields
from ctrlplace.readers.dialect import Row, usual_width
from ctrlplace.readers.draft import Draft, Nodes
from ctrlplace.readers.limits import check_size
from ctrlplace.readers.matrix import find_grid, matrix_draft
from ctrlplace.readers.names import Finder, spellings
from ctrlplace.readers.node_table import apply_node_table, is_node_header
from ctrlplace.readers.numbers import is_number
from ctrlplace.readers.records import Records, listing
from ctrlplace.readers.table import Table, headed, parse_table
from ctrlplace.runtime.notices import notice

_HEADER = "Add a header such as: source, target, latency."


def is_link_header(row: Row) -> bool:
    """Whether a row names the two ends of a link or flow."""
    return fields.find_ends(row[:200]) is not None


def read_table_network(text: str, where: str) -> Draft:
    """The draft of an edge table or a matrix."""
    return _draft(parse_table(text, where, is_link_header, links=True))


def read_workbook_network(data: bytes, where: str) -> Draft:
    """The draft of a workbook: a sheet of links or a matrix, and perhaps nodes and traffic."""
    from ctrlplace.readers.traffic import is_traffic_header, sheet_demands
    from ctrlplace.readers.workbook import read_sheets

    sheets = read_sheets(data, where)
    if len(sheets) == 1:
        return _draft(sheets[0])

    def is_flows(row: Row) -> bool:
        return is_traffic_header(row) and not any(map(fields.measure, row))

    linked = [sheet for sheet in sheets if sheet.from_header(is_link_header)]
    flows = [sheet for sheet in linked if len(linked) > 1 and sheet.from_header(is_flows)]
    listed = [
        sheet for sheet in sheets if sheet not in linked and sheet.from_header(is_node_header)
    ]
    links = [sheet for sheet in linked if sheet not in flows] or [
        sheet for sheet in sheets if sheet not in flows + listed and usual_width(sheet.rows) > 1
    ]
    if len(links) != 1:
        raise InputError(
            f"{where}: {len(links) or 'no'} sheets look like links or a latency matrix. Keep one "
            "sheet with the header source, target, or save that sheet as a file of its own."
        )
    draft = _draft(links[0])
    draft.where = where
    if (table := headed(listed, is_node_header)) is not None:
        apply_node_table(table.records(), draft.nodes)
    if (table := headed(flows, is_flows)) is not None:
        draft.demands = sheet_demands(table, Finder(draft.nodes.ids, draft.nodes.names))
    for sheet in sheets:
        if sheet not in links + flows + listed:
            notice(f"{sheet.where} is not used: it has no header for links, nodes or traffic.")
    return draft


def _draft(table: Table) -> Draft:
    if (known := table.from_header(is_link_header)) is not None:
        records = known.records()
    elif (placed := table.from_header(is_node_header)) and fields.find_column(
        placed.rows[0], "latitude"
    ):
        raise InputError(
            f"{table.where}: this is a table of nodes. Give the table of links as the network, "
            "and this one with --nodes."
        )
    elif (grid := find_grid(table)) is not None:
        return matrix_draft(grid)
    else:
        records = guess_columns(table, "latency", _HEADER)
    if not records.count:
        raise InputError(f"{table.where}: the table has a header but no links. Add a row for each.")
    check_size(table.where, links=records.count)
    ends = end_columns(records)
    sources, targets = map(records.column, ends)
    ids = spellings(chain.from_iterable(zip(sources, targets, strict=True)))
    for name, cells in zip(ends, (sources, targets), strict=True):
        for blank in (cell for cell, node in ids.items() if not node and cell in cells):
            raise InputError(
                f"{records.at(cells.index(blank))}: the link has nothing in {name!r}. Give both "
                "of its ends, or delete the row."
            )
    index = {node: number for number, node in enumerate(dict.fromkeys(ids.values()))}
    check_size(table.where, nodes=len(index))
    number = {cell: index[node] for cell, node in ids.items()}
    links = np.column_stack(
        [
            np.fromiter(map(number.__getitem__, cells), np.int64, len(cells))
            for cells in (sources, targets)
        ]
    )
    others = [name for name in records.names if name not in ends]
    if others == ["column 3"] and records.names[2] == "column 3":
        records = _renamed(records, "column 3", "latency")
    else:
        records = replace(records, names=others)
    return Draft(table.where, Nodes.called(list(index)), links, records)


def _renamed(records: Records, old: str, new: str) -> Records:
    return replace(records, names=[new], column=lambda _: records.column(old))


def end_columns(records: Records) -> tuple[str, str]:
    """The columns with the two ends: by their names, or else the first two that say nothing else."""
    plain = [n for n in records.names if not fields.measure(n) and not fields.is_speed(n)]
    plain = [n for n in plain if n != "column 1"] if len(plain) > 2 else plain
    found = fields.find_ends(records.names, loosely=True) or (*plain, *records.names)[:2]
    return found[0], found[1]


def guess_columns(table: Table, third: str, way_out: str) -> Records:
    """A table of pairs whose header is missing or unusual. A bare third column is called `third`."""
    table = table.untitled()
    rows = table.rows
    if usual_width(rows) < 2:
        raise InputError(
            f"{table.where}: this is in no format that ctrlplace reads. A table needs two columns "
            "or more, parted by commas, semicolons, tabs or spaces."
        )
    first, below = rows[0], rows[1:5000]
    named = any(fields.measure(cell) or fields.is_speed(cell) for cell in first[2:200])
    numbered = [
        n
        for n in range(min(len(first), 200))
        if below and all(len(row) > n and is_number(row[n], fields.UNITS) for row in below[:20])
    ]
    strangers = set(first[:2]).isdisjoint(cell for row in below for cell in row[:2])
    if not any(is_number(cell, fields.UNITS) for cell in first) and (
        named or (strangers and below and (numbered or fields.find_ends(first[:200], loosely=True)))
    ):
        return table.records()
    width = max(map(len, rows))
    for number, row in enumerate(rows if width > 3 else ()):
        if len(row) > 3:
            raise InputError(
                f"{table.at(number)}: without a header, it is unclear what the {len(row)} columns "
                f"{listing(row, 4)} hold. {way_out}"
            )
    return table.records(("source", "target", third)[:width])
