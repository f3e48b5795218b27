"""Checking a saved document against the dataclass that it stands for."""

import dataclasses
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_type_hints

from pydantic import Field, create_model

from ctrlplace.errors import InputError
from ctrlplace.network.schema import Schema, validated

T = TypeVar("T")
Some = Annotated[tuple[T, ...], Field(min_length=1)]
Stopped = Literal["interrupted", "time-limit"] | None


def saved_fields(kind: Any, document: Any, where: str, **narrower: Any) -> Any:
    """A model of `kind`'s fields. Each is read as its annotation says, or as `narrower` does."""
    return validated(_model(kind, **narrower), document, where)


@cache
def _model(kind: Any, **narrower: Any) -> Any:
    hints = get_type_hints(kind) | {"stopped": Stopped} | narrower
    fields: dict[str, Any] = {
        f.name: (hints[f.name], _default(f)) for f in dataclasses.fields(kind)
    }
    return create_model(kind.__name__, __base__=Schema, **fields)


def _default(field: "dataclasses.Field[Any]") -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return ... if field.default is dataclasses.MISSING else field.default


def refuse_nodes(where: str, *faults: tuple[str, set[str]]) -> None:
    """Name a node of the first fault that has any."""
    for fault, nodes in faults:
        if nodes:
            raise InputError(f"{where}: node {min(nodes)!r} {fault}.")
