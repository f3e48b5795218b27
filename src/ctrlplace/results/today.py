"""What runs today, beside a plan, and the way from one to the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ctrlplace.results.base import strict


@dataclass(frozen=True)
class Today:
    """Today's placement, scored as the plan is. Nodes are given by id."""

    controllers: tuple[str, ...]
    metrics: Mapping[str, float | None]
    steps: tuple[Mapping[str, Any], ...]
    """In order. The `action` is `open`, `close`, `server` or `lead`, of a `controller`; or `move`
    or `homes`, of a `switch`. `server` and `move` have `from` and `to`."""
    safe: bool
    """Whether no step overloads a controller, or takes it over the limit on sessions."""
    assignment: Mapping[str, str]
    backup: Mapping[str, str]
    domains: Mapping[str, Mapping[str, Any]]
    homes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Under `--homes`."""
    broken: Mapping[str, float | None] = field(default_factory=dict)
    """What makes the steps unsafe: `capacity`, and `max-sessions` with the most on the way."""

    def to_dict(self) -> dict[str, Any]:
        some = {key: x for key, x in vars(self).items() if x or key not in ("homes", "broken")}
        return dict(strict(some))
