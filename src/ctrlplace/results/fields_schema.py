"""Checking a saved document against the dataclass that it stands for."""

import dataclasses
from typing import Any, get_type_hints

from pydantic import create_model

from ctrlplace.network.schema import Schema, validated


def saved_fields(kind: Any, document: Any, where: str, **narrower: Any) -> Any:
    """A model of `kind`'s fields. Each is read as its annotation says, or as `narrower` does."""
    hints = get_type_hints(kind) | narrower
    fields: dict[str, Any] = {
        f.name: (hints[f.name], _default(f)) for f in dataclasses.fields(kind)
    }
    return validated(create_model(kind.__name__, __base__=Schema, **fields), document, where)


def _default(field: "dataclasses.Field[Any]") -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return ... if field.default is dataclasses.MISSING else field.default
