"""Reading back a saved study."""

from typing import Any, Self

from pydantic import JsonValue, model_validator

from ctrlplace.network.schema import Schema, validated
from ctrlplace.results.study import COMPARISON, Study


class _Study(Schema):
    title: str
    experiments: dict[str, str]
    columns: list[str]
    rows: list[list[JsonValue]]
    figures: list[dict[str, JsonValue]]
    pending: int
    ran: int
    seconds: float
    notes: list[str]
    stopped: str | None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        needed = {"experiment", "status", "value", "seconds", "message"}
        if tuple(self.columns[: len(COMPARISON)]) != COMPARISON:
            needed |= {"ratio", "best", "best-bound"}
        if needed.difference(self.columns) or any(len(r) != len(self.columns) for r in self.rows):
            raise ValueError("the table lacks columns or cells")
        return self


def study_from_dict(document: Any, where: str) -> Study:
    saved = validated(_Study, document, where)
    return Study(
        saved.title,
        saved.experiments,
        tuple(saved.columns),
        tuple(dict(zip(saved.columns, row, strict=True)) for row in saved.rows),
        tuple(saved.figures),
        saved.pending,
        saved.ran,
        saved.seconds,
        tuple(saved.notes),
        saved.stopped,
    )
