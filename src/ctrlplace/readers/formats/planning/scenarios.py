"""Several sets of rates: a column for each beside the names, or rows of scenario, name and rate."""

from dataclasses import replace
from functools import partial

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.network.fields import FIELDS, NODE_FIELDS
from ctrlplace.network.model import Network, Scenario
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.amounts import read_amounts
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, find_columns, words
from ctrlplace.readers.tables.names import LEFT_OUT, Finder, filled_down, folded, one_name
from ctrlplace.readers.tables.records import Records, quoted
from ctrlplace.readers.tables.table import Table, is_total, is_units
from ctrlplace.readers.tables.table_file import check_unused, read_table
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_NAMING = ("name", "id", "switch")
_NO_RATES = (*_NAMING, "risk", *(field.key for field in NODE_FIELDS if field.key != "rate"))
_MOST_RATES = 20_000_000


def lists_scenarios(sheet: Table) -> bool:
    return sheet.title.count("\n") < 2 and not {"scenario", "scenarios"}.isdisjoint(
        words(sheet.title)
    )


def _is_header(finder: Finder, row: Row) -> bool:
    """The scenarios can have any names, years too, so it is known by naming no node."""
    cells = list(filter(None, row[:200]))
    named = any(find_column(cells, key) for key in (*_NAMING, "scenario"))
    nameless = not row[0] or (len(cells) > 1 and finder.misses(cells[:2]) == 2)
    return len(row) > 1 and (named or (nameless and not is_units(row)))


def with_scenarios(network: Network, source: TableSource | list[Table]) -> Network:
    finder = Finder(network.ids, network.names, network.excluded)
    wanted = "name and a column for each scenario, or with scenario, name and rate"
    records = read_table(source, partial(_is_header, finder), wanted, lists_scenarios)
    label = records.heading("scenario")
    keys = [name for key in _NAMING for name in find_columns(records.names, key)]
    keys = keys or [name for name in records.names if name != label][:1]
    key = min(keys, key=lambda name: finder.misses(records.column(name)))
    if finder.misses(records.column(key)) and len(records.names) > 2 > finder.misses(records.names):
        raise InputError(f"{records.at(0)}: the switches are columns here. Make them the rows.")
    cells = records.column(key)
    if label := label or _moment(records, key):
        cells = filled_down(cells, "switch", notice)
    nodes = finder.find(cells, records.at, names=key != find_column(records.names, "id"))
    parts = _by_rows(records, key, label) if label else _by_columns(records, key)
    if len(parts) * len(network) > _MOST_RATES:
        raise InputError(
            f"{records.at(0)}: {len(parts):,} scenarios are too many. Keep the busiest."
        )
    found = [_scenario(network, records, nodes, name, *part) for name, part in parts.items()]
    others = np.setdiff1d(
        np.flatnonzero(np.any([each.rate > 0 for each in found], 0)), network.switches
    )
    if len(others):
        notice(f"The scenarios' rates are not used for {plural(len(others), 'node')}: no switch.")
    lacking = {each.name: int(np.isnan(each.rate[network.switches]).sum()) for each in found}
    if short := [name for name, count in lacking.items() if count]:
        notice(
            f"The scenario {quoted(short[0])} leaves {plural(lacking[short[0]], 'switch')} at the "
            f"usual rate{f', and {len(short) - 1:,} more leave some' * (len(short) > 1)}."
        )
    return replace(network, scenarios=tuple(found))


def _moment(records: Records, key: str) -> str | None:
    """A column of hours or years names the scenarios, where the switches come again."""
    again = len(set(records.column(key))) < records.count and find_column(records.names, "rate")
    found = (find_column(records.names, meaning) for meaning in ("time", "moment"))
    return next(filter(None, found), None) if again else None


def _rates(records: Records, column: str, *, free: bool = False) -> Floats:
    return read_amounts(records, column, "rate", FIELDS["rate"].kind, free=free)


def _by_columns(records: Records, key: str) -> dict[str, tuple[Ints, Floats]]:
    """By scenario: its rows, and their rates."""
    others = {key, *(name for each in _NO_RATES for name in find_columns(records.names, each))}
    others |= {
        n for n in records.names if is_total(n) and words(n) not in (("average",), ("mean",))
    }
    columns = [
        name
        for name in records.names
        if name not in others
        and any(cell.lstrip("-+.,~")[:1].isdigit() for cell in records.column(name))
    ]
    if not columns:
        raise InputError(f"{records.at(0)}: no column holds rates. Add one for each scenario.")
    check_unused(records, "table of scenarios", [key, *columns])
    rows = np.arange(records.count)
    return {one_name(name): (rows, _rates(records, name, free=True)) for name in columns}


def _by_rows(records: Records, key: str, label: str) -> dict[str, tuple[Ints, Floats]]:
    others = [name for name in records.names if name not in (key, label)]
    if not (column := records.heading("rate", others) or (len(others) == 1 and others[0])):
        raise InputError(f"{records.at(0)}: beside {quoted(label)}, it takes a column called rate.")
    check_unused(records, "table of scenarios", [key, label, column])
    rates, rows, spelt = _rates(records, column), dict[str, list[int]](), dict[str, str]()
    for row, name in enumerate(
        map(one_name, filled_down(records.column(label), "scenario", notice))
    ):
        if not name:
            raise InputError(f"{records.at(row)}: the row names no scenario. Give it one.")
        rows.setdefault(spelt.setdefault(folded(name), name), []).append(row)
    return {name: (np.array(own), rates[own]) for name, own in rows.items()}


def _scenario(
    network: Network, records: Records, nodes: Ints, name: str, rows: Ints, rates: Floats
) -> Scenario:
    given = (nodes[rows] != LEFT_OUT) & ~np.isnan(rates)
    rows, rates, found = rows[given], rates[given], np.full(len(network), np.nan)
    found[nodes[rows]] = rates
    for row in rows[found[nodes[rows]] != rates][:1].tolist():
        raise InputError(
            f"{records.at(row)}: {quoted(network.label(nodes[row]))} has two rates in the "
            f"scenario {quoted(name)}. Keep one row."
        )
    return Scenario(name, found)
