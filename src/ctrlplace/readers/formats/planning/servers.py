"""The kinds of server: a table of name, capacity and price."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import NODE_FIELDS
from ctrlplace.network.model import Server
from ctrlplace.readers.assembly.attributes import read_amounts
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, words
from ctrlplace.readers.tables.records import Records, listing, quoted
from ctrlplace.readers.tables.table import Table, headed
from ctrlplace.readers.tables.table_file import read_tables

_MOST = 100
_SERVER = {"server", "servers", "hardware", "machine", "machines", "flavor", "flavour", "sku"}
_KIND = _SERVER | {"kind", "type", "model", "size", "instance"}
_AMOUNTS = [column for column in NODE_FIELDS if column.key in ("capacity", "price")]


def _is_header(row: Row) -> bool:
    return all(find_column(row[:200], column.key) for column in _AMOUNTS)


def lists_servers(sheet: Table) -> bool:
    """A node table can have the same columns, so the sheet's name or first heading must say so."""
    if (table := sheet.from_header(_is_header)) is None:
        return False
    title = sheet.where.rpartition(", sheet ")[2] if ", sheet " in sheet.where else ""
    first = next(filter(None, table.rows[0]))
    return bool(_SERVER & set(words(title)) or _KIND & set(words(first)))


def read_servers(source: TableSource) -> tuple[Server, ...]:
    """From a file or DataFrame. In a workbook, a sheet that says that it lists servers wins."""
    tables = read_tables(source, _is_header)
    return servers_in([table for table in tables if lists_servers(table)] or tables)


def servers_in(tables: list[Table]) -> tuple[Server, ...]:
    if (table := headed(tables, _is_header)) is None:
        raise InputError(
            f"{tables[0].at(0)}: a table of servers needs a header with name, capacity and price, "
            f"but the first row is {listing(tables[0].rows[0], 5)}."
        )
    records = table.records()
    if not 0 < records.count <= _MOST:
        raise InputError(f"{table.where}: list from 1 to {_MOST} servers, not {records.count:,}.")
    names = [" ".join(cell.split()) for cell in records.column(_name_column(records, table))]
    for row, name in enumerate(names):
        if not name:
            raise InputError(f"{records.at(row)}: the server has no name. Give it one.")
        if name in names[:row]:
            raise InputError(f"{records.at(row)}: {quoted(name)} is listed twice. Keep one row.")
    amounts = []
    for column in _AMOUNTS:
        values = read_amounts(records, find_column(records.names, column.key) or "", column)
        for row in np.flatnonzero(np.isnan(values) | ((values == 0) & (column.kind == "rate")))[:1]:
            raise InputError(
                f"{records.at(row)}: the server {quoted(names[row])} has no {column.key}. "
                f"Give {'one above 0' if column.kind == 'rate' else '0 or more'}."
            )
        amounts.append(values.tolist())
    return tuple(map(Server, names, *amounts))


def _name_column(records: Records, table: Table) -> str:
    amounts = {find_column(records.names, column.key) for column in _AMOUNTS}
    others = [name for name in records.names if name not in amounts]
    kinds = (name for name in others if _KIND & set(words(name)))
    if name := find_column(others, "name") or next(kinds, None) or next(iter(others), None):
        return name
    raise InputError(f"{table.at(0)}: no column names the servers. Add one called name.")
