"""A table in JSON: an object or a list with an entry for each row, or GeoJSON's points."""

from itertools import zip_longest
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.dialect import trimmed
from ctrlplace.readers.tables.headings import find_column
from ctrlplace.readers.tables.limits import need_room
from ctrlplace.readers.tables.records import cell_text, text_of
from ctrlplace.readers.tables.table import Table


def json_table(document: Any, where: str) -> Table:
    """The table of nodes, servers or risks that a JSON document stands for."""
    entries = _entries(document)
    if not entries or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{where}: this JSON is no table. Write an entry for each row, as in "
            '{"Oslo": {"latitude": 59.91, "longitude": 10.75}}.'
        )
    return rows_table(list(map(_cells, entries)), where)


def rows_table(items: list[dict[str, Any]], where: str) -> Table:
    """The table with a row for each object, and a column for each key."""
    names = list(dict.fromkeys(name for item in items for name in item))
    need_room(70 * len(items) * len(names), where)
    cells = ([cell_text(item.get(name)) for name in names] for item in items)
    rows = [tuple(map(text_of, names)), *filter(None, map(trimmed, cells))]
    return Table(where, rows, range(len(rows)), "")


def _entries(document: Any) -> list[Any] | None:
    if not isinstance(document, dict):
        if not isinstance(document, list):
            return None
        return [
            _keyed(row[0], row[1:]) if isinstance(row, list) and row else row for row in document
        ]
    if _is_node(document) and all(isinstance(column, list) for column in document.values()):
        return [dict(zip(document, row, strict=True)) for row in zip_longest(*document.values())]
    for key in ("features", "nodes", "sites", "locations", "data"):
        if isinstance(inner := document.get(key), list | dict) and not _is_node(inner):
            return _entries(inner)
    if _is_node(document) and all(isinstance(column, dict) for column in document.values()):
        # pandas writes a column at a time
        keys = dict.fromkeys(key for column in document.values() for key in column)
        document = {key: {name: c.get(key) for name, c in document.items()} for key in keys}
    return [_keyed(key, entry) for key, entry in document.items()]


def _is_node(entry: Any) -> bool:
    meanings = ("latitude", "x", "rate", "capacity", "candidate")
    return isinstance(entry, dict) and any(find_column(list(entry)[:50], m) for m in meanings)


def _keyed(key: str, entry: Any) -> Any:
    if isinstance(entry, list | str):
        return {"name": key, "coordinates": entry}
    if not isinstance(entry, dict):
        return None
    return {"node" if "id" in entry else "id": key} | entry


def _cells(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry's values, with those of the objects within it."""
    cells: dict[str, Any] = {}
    for key, value in entry.items():
        if isinstance(value, dict) and value.get("type") == "Point":
            place = value.get("coordinates")
            numbers = " ".join(map(str, place)) if isinstance(place, list) else place
            cells["geometry"] = f"POINT ({numbers})"
        elif isinstance(value, dict):
            cells = _cells(value) | cells
        elif value is not None and (key, value) != ("type", "Feature"):
            cells["lon lat" if key == "pos" else key] = value
    return cells
