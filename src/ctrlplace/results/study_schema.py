"""Reading back a saved study."""

from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.results.fields_schema import saved_fields
from ctrlplace.results.study import COMPARISON, Study


def study_from_dict(document: Any, where: str) -> Study:
    saved = saved_fields(Study, document, where, rows=list[list[Any]])
    needed = {"experiment", "status", "value", "seconds", "message"}
    if saved.columns[: len(COMPARISON)] != COMPARISON:
        needed |= {"ratio", "best", "best-bound"}
    if needed.difference(saved.columns) or any(len(r) != len(saved.columns) for r in saved.rows):
        raise InputError(f"{where}: the table lacks columns or cells.")
    rows = tuple(dict(zip(saved.columns, row, strict=True)) for row in saved.rows)
    fields: dict[str, Any] = dict(saved, rows=rows)
    return Study(**fields)
