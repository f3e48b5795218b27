"""What runs today, beside a plan, and the way from one to the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Today:
    """Today's placement, scored as the plan is. Nodes are given by id."""

    controllers: tuple[str, ...]
    metrics: Mapping[str, float | None]
    steps: tuple[Mapping[str, str], ...]
    """In order. The `action` is `open` or `close`, of a `controller`; `move`, of a `switch`; or
    `server`, of a `controller`. The last two have `from` and `to`."""
    safe: bool
    """Whether no step overloads a controller."""
    assignment: Mapping[str, str]
    backup: Mapping[str, str]
    domains: Mapping[str, Mapping[str, Any]]
