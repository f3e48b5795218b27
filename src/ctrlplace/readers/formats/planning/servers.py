"""The kinds of server: a table of name, capacity and price."""

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import FIELDS
from ctrlplace.network.model import Server
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.amounts import currency_in, one_currency, read_amounts
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, vocabulary, words
from ctrlplace.readers.tables.names import one_name
from ctrlplace.readers.tables.records import Records, quoted
from ctrlplace.readers.tables.table import Table
from ctrlplace.readers.tables.table_file import check_unused, read_table

_MOST = 100
_SERVER = vocabulary(
    "server servers hardware machine machines flavor flavour sku catalog catalogue"
)
_KIND = _SERVER | vocabulary("kind type model size instance product")
_AMOUNTS = ("capacity", "price")


def is_server_header(row: Row) -> bool:
    return all(find_column(row[:200], key) for key in _AMOUNTS)


def lists_servers(sheet: Table) -> bool:
    """A node table can have the same columns, so the sheet's name or first heading must say so."""
    if (table := sheet.from_header(is_server_header)) is None:
        return False
    first = next(filter(None, table.rows[0]))
    return bool(_SERVER & set(words(sheet.title)) or _KIND & set(words(first)))


def read_servers(
    source: TableSource | list[Table], currency: str
) -> tuple[tuple[Server, ...], str]:
    """From a file, a DataFrame or some sheets. With them comes the `currency` of all prices."""
    records = read_table(source, is_server_header, "name, capacity and price", lists_servers)
    if records.count > _MOST:
        raise InputError(f"{records.at(_MOST)}: list from 1 to {_MOST} servers.")
    columns = [records.heading(key) or "" for key in _AMOUNTS]
    label = _name_column(records, [name for name in records.names if name not in columns])
    names = list(map(one_name, records.column(label)))
    for row, name in enumerate(names):
        if not name:
            raise InputError(f"{records.at(row)}: the server has no name. Give it one.")
        if name in names[:row]:
            raise InputError(f"{records.at(row)}: {quoted(name)} is listed twice. Keep one row.")
    amounts = []
    for key, column in zip(_AMOUNTS, columns, strict=True):
        values = read_amounts(records, column, key, FIELDS[key].kind)
        for row in np.flatnonzero(np.isnan(values) | ((values == 0) & (key == "capacity")))[:1]:
            raise InputError(
                f"{records.at(row)}: the server {quoted(names[row])} has no {key}. "
                f"Give {'0 or more' if key == 'price' else 'one above 0'}."
            )
        amounts.append(values.tolist())
    capacity, price = np.array(amounts)
    summed = all(np.isclose(2 * column[-1], column.sum()) for column in (capacity, price))
    if len(names) > 2 and summed and not np.allclose(price / capacity, price[0] / capacity[0]):
        raise InputError(
            f"{records.at(len(names) - 1)}: {quoted(names[-1])} is the sum of the rows above. Call "
            "it Total or, if it is a server, move it up."
        )
    check_unused(records, "table of servers", [label, *columns])
    label = one_currency(currency, currency_in(records, columns[1]))
    return tuple(map(Server, names, *amounts)), label


def _name_column(records: Records, others: list[str]) -> str:
    kinds = (name for name in others if _KIND & set(words(name)))
    if name := find_column(others, "name") or next(kinds, None) or next(iter(others), None):
        return name
    raise InputError(f"{records.at(0)}: no column names the servers. Add one called name.")
