"""What every result can do."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import Field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from ctrlplace.results import display
from ctrlplace.runtime.files import write_atomically

if TYPE_CHECKING:
    import pandas as pd

V = TypeVar("V")


class Frozen(Mapping[str, V]):
    """A dictionary that cannot be changed and, unlike `MappingProxyType`, can be pickled."""

    def __init__(self, items: Mapping[str, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def strict(value: Any) -> Any:
    """`value` in plain JSON types, with None for each number that is not finite."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if hasattr(value, "tolist"):
        return strict(value.tolist())
    return value.to_dict() if hasattr(value, "to_dict") else strict(vars(value))


def to_json(document: Mapping[str, Any]) -> str:
    """One line for each top-level key: easy to read, and quick to write."""
    lines = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def frame(rows: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows))


class Result:
    """The base of results. A subclass is a frozen dataclass with `repr=False`."""

    FORMAT: ClassVar[str]
    VERSION: ClassVar[int] = 1
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    stopped: str | None
    """What cut the work short: `interrupted`, `time-limit`, or None."""

    def __post_init__(self) -> None:
        """Freeze each mapping and each list of them, in plain types."""
        for name, value in vars(self).items():
            if isinstance(value, Mapping):
                object.__setattr__(self, name, Frozen(strict(value)))
            elif isinstance(value, list | tuple):
                items = (Frozen(strict(x)) if isinstance(x, Mapping) else x for x in value)
                object.__setattr__(self, name, tuple(items))

    def _plain(self, *left_out: str, **ready: Any) -> dict[str, Any]:
        """The fields in plain types (see `strict`), with what is `ready` in place of its field."""
        names = (each.name for each in fields(self) if each.name not in left_out)
        return {n: ready[n] if n in ready else strict(getattr(self, n)) for n in names} | ready

    def _body(self) -> dict[str, Any]:
        """The JSON document but for its format and version."""
        return self._plain()

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON document."""
        return {"format": self.FORMAT, "version": self.VERSION, **self._body()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON document, atomically. `ctrlplace.read_result` opens it."""
        write_atomically(path, to_json(self.to_dict()))

    def plot(self, **options: Any) -> Any:
        """The result as a Matplotlib figure. The options are those of `ctrlplace.report`."""
        return display.draw(self, **options)

    def __repr__(self) -> str:
        return str(display.summarise(self).to_text())

    def _repr_html_(self) -> str:
        return str(display.summarise(self).to_html())
