"""`report --currency`: a saved result with another label on its prices."""

from dataclasses import replace
from functools import cache
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network
from ctrlplace.results.base import Result

_HOLDERS = ("network", "plan", "choice", "plans")


def labelled(result: Result, currency: str | None) -> Result:
    if currency is None:
        return result

    @cache
    def anew(part: Any) -> Any:
        if isinstance(part, Network):
            return replace(part, currency=" ".join(str(currency).split()))
        if isinstance(part, tuple):
            return tuple(map(anew, part))
        if not (keys := [key for key in _HOLDERS if key in part.__dataclass_fields__]):
            raise InputError("--currency labels the prices of a plan, and this result has none.")
        return replace(part, **{key: anew(getattr(part, key)) for key in keys})

    changed: Result = anew(result)
    return changed
