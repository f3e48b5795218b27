"""A table in JSON: a matrix of nested objects or lists, or a list of rows."""

from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.assembly.measures import by_title
from ctrlplace.readers.formats.matrix import matrix_draft
from ctrlplace.readers.formats.planning.nodes import is_node_header
from ctrlplace.readers.formats.tabular import is_link_header, table_draft
from ctrlplace.readers.formats.topology import Fields, Topology, part
from ctrlplace.readers.tables import headings
from ctrlplace.readers.tables.grid import NO_VALUE, Grid
from ctrlplace.readers.tables.json_rows import rows_table
from ctrlplace.readers.tables.limits import check_size, need_room
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.readers.tables.records import cell_text, listing, quoted, text_of
from ctrlplace.readers.tables.table import Table
from ctrlplace.runtime.notices import notice

Nested = dict[str, Fields]
_NOTES = ("unit", "units", "metric")
_LABELS = ("columns", "nodes", "names", "labels", "sites", "regions", "locations", "cities")
_ASIDE = ("meta", "metadata", "info")


def read_json_table(document: Any, where: str) -> Draft:
    """The draft of the one table in a document, which other objects may wrap."""
    found = _tables(document, {}, [], 0)
    if len(found) > 1:
        names = [said[-1] for _, said in found]
        raise InputError(f"{where}: {listing(names)} each look like a table. Keep one in the file.")
    if not found:
        raise InputError(
            f'{where}: this JSON holds no network. It needs a list "nodes", and a list "links" or '
            '"edges" whose entries have a "source" and a "target"; or a matrix such as '
            '{"a": {"b": 4}}. Of a controller, save the links and not the switches.'
        )
    table, said = found[0]
    if isinstance(table, list):
        lists = [key for key, value in part(document).items() if value and isinstance(value, list)]
        if unused := [key for key in lists if key not in (*said, "columns", "index")]:
            name = quoted(said[-1] if said else "")
            notice(f"{where}: read the list {name}, and not {listing(unused)}.")
        return table_draft(rows_table(table, where))
    return _matrix(table, " ".join(said), where)


def _tables(
    item: Any, beside: Fields, said: list[str], depth: int
) -> list[tuple[Nested | list[Fields], list[str]]]:
    """Each table in `item`, with the keys and notes around it, which may name its unit."""
    if isinstance(item, list):
        table = (None if "columns" in beside else _unheaded(item, said)) or _listed(item, beside)
        return [(table, said)] if table else []
    if not isinstance(item, dict) or depth > 3:
        return []
    notes = [note for key in _NOTES if isinstance(note := item.get(key), str)]
    for key in _ASIDE:
        if isinstance(aside := item.get(key), dict):
            notes += [note for key in _NOTES if isinstance(note := aside.get(key), str)]
    inner: Fields = {
        k: v for k, v in item.items() if isinstance(v, list | dict) and k not in _ASIDE
    }
    if inner and all(isinstance(row, dict) and _is_row(row) for row in inner.values()):
        table = _keyed(inner)
        return [(table, said + notes)] if table else []
    return [
        found
        for key, value in inner.items()
        for found in _tables(value, item, [*said, *notes, key], depth + 1)
    ]


def _is_row(row: Fields) -> bool:
    """Whether its values are cells, or the fields of links as NetworkX's `to_dict_of_dicts` has."""
    return all(
        not isinstance(cell, list | dict)
        or (isinstance(cell, dict) and (not cell or any(map(headings.measure, cell))))
        for cell in row.values()
    )


def _keyed(rows: Nested) -> Nested | list[Fields] | None:
    first = list(next(iter(rows.values())))
    if is_link_header(list(rows)) and rows.keys().isdisjoint(first):  # as pandas writes columns
        return [{name: column.get(key) for name, column in rows.items()} for key in first]
    if is_node_header(first) and rows.keys().isdisjoint(first):
        return [{"id": key} | row for key, row in rows.items()]
    cells = (cell for row in rows.values() for cell in row.values())
    return rows if any(isinstance(c, dict) or _is_amount(c) for c in cells) else None


def _is_amount(cell: Any) -> bool:
    return type(cell) in (int, float) or (isinstance(cell, str) and is_number(cell, headings.UNITS))


def _unheaded(rows: list[Any], said: list[str]) -> list[Fields] | None:
    """Links as pairs or triples, such as `["a", "b", 4]`. Three numbers could be a matrix's row."""
    if not rows or not all(isinstance(row, list) and len(row) in (2, 3) for row in rows):
        return None
    named = all(isinstance(end, str) and not is_number(end) for row in rows for end in row[:2])
    if not named and said[-1:] not in (["links"], ["edges"]):
        return None
    if any(isinstance(cell, list | dict) for row in rows for cell in row):
        return None
    keys: tuple[str, ...] = ("source", "target", "weight")
    if is_link_header(header := tuple(map(text_of, rows[0]))):
        keys, rows = header, rows[1:]
    return [dict(zip(keys, row, strict=False)) for row in rows]


def _listed(rows: list[Any], beside: Fields) -> Nested | list[Fields] | None:
    if rows and all(isinstance(row, dict) for row in rows):
        first = list(rows[0])
        plain = not any(isinstance(cell, dict) for cell in rows[0].values())
        known = is_link_header(first) or headings.find_column(first, "latitude")
        return rows if plain and known else None
    if not rows or not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        return None
    across = next((beside[key] for key in _LABELS if isinstance(beside.get(key), list)), None)
    if across is None and len(rows) == len(rows[0]) and not any(r[n] for n, r in enumerate(rows)):
        across = list(range(len(rows)))
    down = beside.get("index", across)
    if across is None or not isinstance(down, list) or len(across) != len(rows[0]):
        return None
    if any(isinstance(label, list | dict) for label in down + across):
        return None
    across, down = list(map(text_of, across)), list(map(text_of, down))
    if is_link_header(across):
        return [dict(zip(across, row, strict=True)) for row in rows]
    if len(down) != len(rows) or any(len(set(side)) < len(side) for side in (down, across)):
        return None
    return {key: dict(zip(across, row, strict=True)) for key, row in zip(down, rows, strict=True)}


def _matrix(table: Nested, said: str, where: str) -> Draft:
    rows = {text_of(key): {text_of(k): c for k, c in row.items()} for key, row in table.items()}
    named = dict.fromkeys(key for row in rows.values() for key in row)
    check_size(where, nodes=len(rows.keys() | named))
    columns = [key for key in rows if key in named] + [key for key in named if key not in rows]
    title = " ".join(f"({word})" for word in headings.words(said))  # each word may be the unit
    has_fields = any(type(cell) is dict for row in rows.values() for cell in row.values())
    if has_fields or _is_sparse(rows, columns):
        return _links(rows, title, where)
    need_room(70 * len(rows) * len(columns), where)
    cells = [(key, *[str(row.get(c, "")).strip() for c in columns]) for key, row in rows.items()]
    body = Table(where, cells, range(1, len(cells) + 1), "")
    if rows.keys().isdisjoint(columns):
        notice(f"{where}: read {listing(columns)} as sites, and the numbers as latencies to them.")
    draft = matrix_draft(Grid("", columns, body, body), title)
    if headings.read_title(title, ())[1] <= {"latency"}:
        draft.usual_unit = "ms", "Read the matrix as one-way ms. For pings, give --unit rtt."
    return draft


def _is_sparse(rows: Nested, columns: list[str]) -> bool:
    """Whether each node lists its neighbours. A measured matrix has nearly every pair."""
    listed, count = sum(map(len, rows.values())), len(rows.keys() | columns)
    if rows.keys().isdisjoint(columns) or listed >= 0.9 * len(rows) * len(columns):
        return False
    known = {(min(u, v), max(u, v)) for u, row in rows.items() for v in row if u != v}
    return len(known) < 0.9 * count * (count - 1) / 2


def _links(rows: Nested, title: str, where: str) -> Draft:
    found = Topology(where, {node: {} for node in rows})
    for source, row in rows.items():
        for target, cell in row.items():
            found.node(target)
            if cell_text(cell).casefold() not in NO_VALUE and (source != target or cell):
                fields = cell if isinstance(cell, dict) else {"latency": cell}
                found.link(source, target, fields, two_way=False)
    notice(f"{where}: read each entry as a link, and not as a measured latency between two nodes.")
    draft = found.draft()
    draft.measures["latency"] = by_title(headings.chosen_measure("latency"), title, named=False)
    return draft
