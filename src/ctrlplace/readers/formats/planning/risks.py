"""The table of risks: a row for each member, which is a node or the two ends of a link."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Parallel, Risk, check_probabilities
from ctrlplace.readers.assembly.fields import risk_columns, risk_key, united_by_name
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.amounts import read_amounts
from ctrlplace.readers.tables.dialect import Row
from ctrlplace.readers.tables.headings import find_column, find_columns, find_ends, measure, words
from ctrlplace.readers.tables.names import Finder, filled_down, names_in, one_name
from ctrlplace.readers.tables.records import Records, is_unknown, listing, quoted
from ctrlplace.readers.tables.table import Table
from ctrlplace.readers.tables.table_file import check_unused, read_table, read_tables
from ctrlplace.runtime.notices import notice

_CODE = re.compile(r"\S*\d\S*")
_TITLES = {"risk", "risks", "srlg", "srlgs"}


def _node_columns(names: Sequence[str]) -> list[str]:
    """`name` is the node's only where no other column can be: it may describe the risk."""
    rest = [name for name in names if words(name) not in (("name",), ("label",), ("id",))]
    found = [name for key in ("name", "id", "members") for name in find_columns(rest, key)]
    return found or ([] if find_ends(names, loosely=True) else find_columns(names, "name")[:1])


def _is_header(row: Row, *, loosely: bool = True) -> bool:
    row = row[:200]
    said = _node_columns(row) or find_ends(row, loosely=loosely) or find_column(row, "probability")
    return bool(said and find_column(row, "risk"))


def _is_plain_header(row: Row) -> bool:
    """`duct,A,B` can be a header, but below a plainer one it is a row."""
    return _is_header(row, loosely=False)


def lists_risks(sheet: Table) -> bool:
    """Links and nodes can have a column of risks too, so the name or first heading must say so."""
    if (table := sheet.from_header(_is_header)) is None:
        return False
    header = list(filter(None, table.rows[0]))
    facts = any(find_column(header, key) for key in ("latitude", "rate", "capacity", "price"))
    leads = find_column(header[:1], "risk") and not facts and not any(map(measure, header))
    titled = sheet.title.count("\n") < 2 and _TITLES & set(words(sheet.title))
    return bool(titled or leads or find_column(header, "probability"))


def with_risks(network: Network, source: TableSource | list[Table]) -> Network:
    """The network with the table's risks, beside those that its own fields name."""
    tables = read_tables(source, _is_header)
    plain = any(table.from_header(_is_plain_header) for table in tables)
    wanted = "risk, and with node or source and target"
    records = read_table(tables, _is_plain_header if plain else _is_header, wanted, lists_risks)
    risks = united_by_name([*network.field_risks, *_rows(records, network)])
    check_probabilities(risks, tables[0].where)
    if outside := [risk.name for risk in risks if not risk.nodes and not risk.links]:
        notice(f"Risks that lie outside the planned network are left out: {listing(outside)}.")
    return replace(network, risks=tuple(risk for risk in risks if risk.nodes or risk.links))


def _rows(records: Records, network: Network) -> Iterator[Risk]:
    columns = _member_columns(records)
    first = min(filter(None, columns), key=records.names.index, default=records.names[0])
    column, names = _names(records, {risk.name for risk in network.field_risks}, first)
    finder, parallel = Finder(network.ids, network.names, network.excluded), Parallel(network.links)
    members = list(zip(*(_nodes(records, name, finder) for name in columns), strict=True))
    known = {risk_key(risk.name) for risk in network.field_risks}
    known |= {
        risk_key(n) for some, row in zip(names, members, strict=True) if any(row) for n in some
    }
    for row, chance in enumerate(_probabilities(records, names)):
        (nodes, sources, targets), links, at = members[row], [], records.at(row)
        if (sources or targets) and network.matrix is not None:
            raise InputError(
                f"{at}: the member is a link, and a latency matrix has none. List the nodes that "
                "fail under the heading node, or give the network's links."
            )
        if bool(sources) != bool(targets) or min(len(sources), len(targets)) > 1:
            raise InputError(
                f"{at}: the link has {'several' if sources and targets else 'only one'} end. Give "
                "one source and its target, or put a node that fails under the heading node."
            )
        for u, v in product(sources, targets):
            links += (joining := parallel.between(u, v))
            if min(u, v) >= 0 and not joining:
                raise InputError(
                    f"{at}: no link joins {quoted(network.label(u))} and "
                    f"{quoted(network.label(v))}. Give a row for each link on the way."
                )
        for name in names[row]:
            if not nodes and not sources and (chance is None or risk_key(name) not in known):
                raise InputError(
                    f"{at}: the row gives the risk {quoted(name)} no member. "
                    "Give a node, or a source and a target."
                )
            yield Risk(name, tuple(node for node in nodes if node >= 0), tuple(links), chance)
    read = [column, *columns, records.heading("probability")]
    check_unused(records, "table of risks", read, ["probability"], within=True)


def _names(records: Records, known: set[str], first_member: str) -> tuple[str, list[list[str]]]:
    """The column that names the risks, and those that each row names."""
    if not (found := risk_columns(records)):
        raise InputError(
            f"{records.at(0)}: {listing(find_columns(records.names, 'risk'))} grades the risks, "
            "and names none. Give the heading risk to the column of their names."
        )
    for other in found[1:]:
        if not records.match(found[0], other):
            raise records.either(found[0], other, "name of the risk")
    cells = records.column(found[0])
    if records.names.index(found[0]) < records.names.index(first_member):  # listed by risk
        cells = filled_down(cells, "risk", notice)
    if "" in cells:
        raise InputError(
            f"{records.at(cells.index(''))}: the row names no risk. Fill it in, or write -."
        )
    parts = {cell: names_in(re.sub(r"[/+&]| and ", ",", cell)) for cell in set(cells)}
    alone = set(map(risk_key, known.union(cells)))
    uses = Counter(risk_key(part) for some in parts.values() for part in some)

    def listed(cell: str) -> list[str]:
        """Only `;` and `|` surely part names: `Flood, east` and `A/B` can each be one."""
        keys = set(map(risk_key, parts[cell]))
        if len(keys) > 1 and alone & keys:
            return parts[cell]
        sure = names_in(cell)
        if len(sure) < 2 or not re.search("[,\n]", cell) or all(map(_CODE.fullmatch, sure)):
            return sure
        if any(uses[key] > 1 for key in keys):
            raise InputError(
                f"{records.at(cells.index(cell))}: {quoted(cell)} could be one risk or several. "
                "Put ; between several, and no comma into one."
            )
        return [one_name(cell)]

    return found[0], list(map({cell: listed(cell) for cell in parts}.__getitem__, cells))


def _member_columns(records: Records) -> tuple[str | None, str | None, str | None]:
    """Those of a node, and of a link's two ends."""
    source, target = find_ends(records.names, loosely=True) or (None, None)
    found = _node_columns(records.names)
    nodes = [name for name in found if {"node", "nodes"} & set(words(name))] or found
    for other in nodes[1:]:
        if not records.match(nodes[0], other):
            raise records.either(nodes[0], other, "node that fails")
    if nodes and source and not {"node", "nodes"} & set(words(nodes[0])):
        beside = zip(records.column(nodes[0]), records.column(source), strict=True)
        for row in (row for row, cells in enumerate(beside) if all(cells)):
            raise InputError(
                f"{records.at(row)}: {quoted(nodes[0])} could be a node that fails, or only say "
                "where the link is at risk. Call the column node if it fails, and note if not."
            )
    return next(iter(nodes), None), source, target


def _nodes(records: Records, name: str | None, finder: Finder) -> list[list[int]]:
    """The nodes that each row lists in a column."""
    cells = records.column(name) if name else [""] * records.count
    blank = {
        cell for cell in set(cells) if not cell or (is_unknown(cell) and finder.misses([cell]))
    }
    return finder.find_lists(["" if cell in blank else cell for cell in cells], records.at)


def _probabilities(records: Records, names: list[list[str]]) -> list[float | None]:
    """A risk's may stand in one of its rows, or alike in several."""
    if (column := records.heading("probability")) is None:
        return [None] * records.count
    cells, first = records.column(column), dict[str, int]()
    values = read_amounts(records, column, "probability", "share", 1).tolist()
    for row in (row for row, value in enumerate(values) if value == value and names[row]):
        if len(names[row]) > 1:
            raise InputError(
                f"{records.at(row)}: one probability stands beside the risks "
                f"{listing(names[row])}. Give each its own, on a row of its own."
            )
        earlier = first.setdefault(risk_key(name := names[row][0]), row)
        if abs(values[earlier] - values[row]) > 1e-15:
            raise InputError(
                f"{records.at(row)}: the risk {quoted(name)} has the probability "
                f"{cells[row]} here, and {cells[earlier]} above. A risk has one."
            )
    return [value if value == value else None for value in values]
