"""The table of risks: a row for each member, which is a node or the two ends of a link."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Parallel, Risk, check_probabilities, united
from ctrlplace.readers.assembly.risk_fields import risk_name
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, find_ends, measure, words
from ctrlplace.readers.tables.names import LEFT_OUT, Finder
from ctrlplace.readers.tables.records import Records, is_blank, listing, quoted
from ctrlplace.readers.tables.table import Table, headed
from ctrlplace.readers.tables.table_file import read_tables
from ctrlplace.runtime.notices import notice

_TITLES = {"risk", "risks", "srlg", "srlgs"}
_BLANK = LEFT_OUT - 1


def _node_column(names: Sequence[str]) -> str | None:
    """`name` is the node's only where no column is called `node`: it may describe the risk."""
    rest = [name for name in names if words(name) not in (("name",), ("label",), ("id",))]
    plain = None if find_ends(names, loosely=True) else find_column(names, "name")
    return find_column(rest, "name") or find_column(rest, "id") or plain


def _is_header(row: Row, *, loosely: bool = True) -> bool:
    row = row[:200]
    said = _node_column(row) or find_ends(row, loosely=loosely) or find_column(row, "probability")
    return bool(said and find_column(row, "risk"))


def _is_plain_header(row: Row) -> bool:
    """`duct,A,B` can be a header, but below a plainer one it is a row."""
    return _is_header(row, loosely=False)


def lists_risks(sheet: Table) -> bool:
    """Links and nodes can have a column of risks too, so the name or first heading must say so."""
    if (table := sheet.from_header(_is_header)) is None:
        return False
    title = sheet.where.rpartition(", sheet ")[2] if ", sheet " in sheet.where else ""
    header = list(filter(None, table.rows[0]))
    facts = any(find_column(header, key) for key in ("latitude", "rate", "capacity", "price"))
    leads = find_column(header[:1], "risk") and not facts and not any(map(measure, header))
    return bool(_TITLES & set(words(title)) or leads)


def risk_tables(source: TableSource) -> list[Table]:
    """From a file or DataFrame. In a workbook, a sheet that says that it lists risks wins."""
    tables = read_tables(source, _is_header)
    return [table for table in tables if lists_risks(table)] or tables


def with_risks(network: Network, tables: list[Table]) -> Network:
    """The network with the table's risks, beside those that its own fields name."""
    if (table := headed(tables, _is_plain_header) or headed(tables, _is_header)) is None:
        raise InputError(
            f"{tables[0].at(0)}: a table of risks needs a header with risk, and with node or "
            f"source and target, but the first row is {listing(tables[0].rows[0], 5)}."
        )
    network.need_links(f"{table.where}: a table of risks")
    records = table.records()
    if not records.count:
        raise InputError(f"{table.where}: the table has a header but no risks. Add them.")
    risks = united([*network.field_risks, *_rows(records, network)])
    check_probabilities(risks, table.where)
    if outside := [risk.name for risk in risks if not risk.nodes and not risk.links]:
        notice(f"Risks that lie outside the planned network are left out: {listing(outside)}.")
    return replace(network, risks=tuple(risk for risk in risks if risk.nodes or risk.links))


def _rows(records: Records, network: Network) -> list[Risk]:
    column = find_column(records.names, "risk") or ""
    names = ["" if is_blank(cell) else risk_name(cell) for cell in records.column(column)]
    if "" in names:
        raise InputError(f"{records.at(names.index(''))}: the row names no risk. Fill it in.")
    ends = find_ends(records.names, loosely=True) or (None, None)
    columns = _node_column(records.names), *ends
    finder, parallel = Finder(network.ids, network.names, network.excluded), Parallel(network.links)
    members = list(zip(*(_nodes(records, name, finder) for name in columns), strict=True))
    known = {risk.name for risk in network.field_risks}
    known |= {name for name, row in zip(names, members, strict=True) if max(row) > _BLANK}
    rows = []
    for row, chance in enumerate(_probabilities(records, names)):
        name, (node, u, v), links = names[row], members[row], []
        if (u == _BLANK) != (v == _BLANK):
            raise InputError(
                f"{records.at(row)}: the link has only one end. Give source and target, or put a "
                "node that fails under the heading node."
            )
        if min(u, v) >= 0 and not (links := parallel.between(u, v)):
            raise InputError(
                f"{records.at(row)}: no link joins {quoted(network.label(u))} and "
                f"{quoted(network.label(v))}. Give a row for each link on the way."
            )
        if node == u == _BLANK and (chance is None or name not in known):
            raise InputError(
                f"{records.at(row)}: the row gives the risk {quoted(name)} no member. "
                "Give a node, or a source and a target."
            )
        rows.append(Risk(name, (node,) if node >= 0 else (), tuple(links), chance))
    read = {column, *columns, find_column(records.names, "probability")}
    if unused := [n for n in records.names if n not in read and not n.startswith("column ")]:
        notice(f"Columns of the table of risks that are not used: {listing(unused, 5)}.")
    return rows


def _nodes(records: Records, name: str | None, finder: Finder) -> list[int]:
    found = np.full(records.count, _BLANK)
    if name is not None:
        cells = records.column(name)
        rows = [row for row, cell in enumerate(cells) if not is_blank(cell)]
        found[rows] = finder.find([cells[row] for row in rows], lambda i: records.at(rows[i]))
    return list(found.tolist())


def _probabilities(records: Records, names: list[str]) -> list[float | None]:
    """A risk's may stand in one of its rows, or alike in several."""
    if (column := find_column(records.names, "probability")) is None:
        return [None] * records.count
    bare = 0.01 if "%" in column or "percent" in words(column) else 1.0
    cells = records.column(column)
    shares = np.array([bare if not str(cell).endswith("%") else 0.01 for cell in cells])
    plain = replace(records, column=lambda n: [c.rstrip(" %") for c in records.column(n)])
    values = plain.amounts(column) * shares
    first: dict[str, int] = {}
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        if values[row] > 1:
            way_out = "Give a share, such as 0.02 or 2%."
            raise records.fault(row, column, cells[row], "is past 1", way_out)
        if abs(values[earlier := first.setdefault(names[row], row)] - values[row]) > 1e-15:
            raise InputError(
                f"{records.at(row)}: the risk {quoted(names[row])} has the probability "
                f"{cells[row]} here, and {cells[earlier]} above. A risk has one."
            )
    return [value if value == value else None for value in values.tolist()]
