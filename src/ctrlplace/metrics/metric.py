"""The protocol of a metric: its row in the table, and the definition in its own file."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ctrlplace.errors import InputError
from ctrlplace.units import TOLERANCE, loose, need_ms

if TYPE_CHECKING:
    from ctrlplace.metrics.assignment import Placement
    from ctrlplace.metrics.cases import Outcomes
    from ctrlplace.metrics.context import Context
    from ctrlplace.metrics.site_table import SiteTable
    from ctrlplace.metrics.witnesses import Witnesses
    from ctrlplace.runtime.arrays import Floats, Ints
    from ctrlplace.runtime.budget import Budget

Kind: TypeAlias = Literal["time", "count", "amount", "share", "number"]
"""Only a `number` can be negative."""

Dependence: TypeAlias = Literal["ignored", "nearest-best", "matters"]
"""Whether the assignment counts and, if so, whether the nearest is always the best one."""

Need: TypeAlias = Literal["links", "within", "queue", "today", "consensus"] | None


@dataclass(frozen=True)
class Definition:
    """How a metric is worked out. Proofs rest on `assignment`, so it has no default."""

    value: Callable[[Context, Placement], float | None]
    _: KW_ONLY
    assignment: Dependence
    in_cases: Callable[[Outcomes], Floats] | None = None
    """Its value in each of some cases. With this, a limit on it holds through `--survive`."""
    in_bulk: Callable[[SiteTable, Ints, Budget], Floats] | None = None
    """Its value for each row of sites, each switch on its nearest. NaN once the time has ended."""
    monotone: Literal["always", "if-idle", "never"] = "never"
    """When one more controller cannot make it worse: `if-idle` where that may take no switch."""
    needs: Need = None
    prepare: Callable[[Context, Budget], object] | None = None
    """Works out the tables that all its values share."""
    options: tuple[str, ...] = ()
    """Which it depends on, of `within`, `failures`, `controller_failures` and `traffic`."""
    check: Callable[[Context], object] | None = None
    """Refuses a network that is too large for the metric, or lacks what only it needs."""
    risk: Callable[[Context, Placement], dict[str, Any] | None] | None = None
    """For a metric of the listed risks, the worst: `risk`, `switches`, and the same in `words`."""
    cause: Callable[[Context, Placement], str | None] | None = None
    """The failure behind the worst case, in words."""
    details: Callable[[Context, Placement], tuple[Mapping[str, Any], str]] | None = None
    """What a plan with this metric adds to its `details`, and the same as a note."""
    by_site: Callable[[Context, Ints], Floats] | None = None
    """For a sum over the controllers: what each of these nodes adds, which is never negative.

    With this and its name in `SITE_SUMS`, every solver takes the metric as objective and as rule.
    """
    witnesses: Callable[[Context], Witnesses] | None = None
    """For a slow metric of failures: what learns bounds on it from one placement after another."""


@dataclass(frozen=True)
class Metric:
    """One measure of a placement. Its fields can be read without importing its definition."""

    name: str
    summary: str
    kind: Kind
    maximise: bool
    load: Callable[[], Definition]

    def __call__(self, context: Context, placement: Placement) -> float | None:
        """Its value in the worst scenario: None where undefined, infinity where unbounded."""
        if self.varies(context):
            values = [x for each in context.scenarios if (x := self(each, placement)) is not None]
            return (min if self.maximise else max)(values, default=None)
        value = self.definition.value(context, placement)
        return None if value is None else float(value)

    def varies(self, context: Context) -> bool:
        """Whether it can differ by scenario."""
        return context.varies(queued=self.needs == "queue")

    @cached_property
    def definition(self) -> Definition:
        return self.load()

    @property
    def assignment(self) -> Dependence:
        return self.definition.assignment

    @property
    def needs(self) -> Need:
        return self.definition.needs

    @property
    def sign(self) -> int:
        """The factor that turns the metric into one to minimise."""
        return -1 if self.maximise else 1

    @property
    def floor(self) -> float:
        """The least that the value times `sign` can be."""
        if self.maximise and self.kind == "share":
            return -1.0
        return -math.inf if self.maximise or self.kind == "number" else 0.0

    def ceiling(self, limit: float) -> float:
        """The most that the value times `sign` can be, and still keep `limit`."""
        if self.kind in ("time", "count"):
            return float(loose(self.sign * limit))
        return self.sign * limit + TOLERANCE * abs(limit)

    def check(self, context: Context) -> None:
        """Refuse a context in which it cannot be measured, naming what is missing."""
        settings = context.settings
        if self.needs == "links":
            context.network.need_links(self.name)
        elif self.needs == "within" and settings.within is None:
            raise InputError(f"{self.name} needs a radius. Give --within, such as --within 5.")
        elif self.needs == "today" and settings.today is None:
            raise InputError(f"{self.name} needs what runs now. Give --today: sites, or a plan.")
        elif self.needs == "consensus" and not settings.consensus:
            raise InputError(f"{self.name} is a cluster's time to answer. Add --consensus.")
        elif self.needs == "queue":
            need_ms(context.network.unit, self.name)
            _ = context.rates, context.capacities
        if self.definition.check is not None:
            self.definition.check(context)

    def witnesses(self, context: Context) -> Witnesses | None:
        """All solvers of a question share them."""
        if (make := self.definition.witnesses) is None:
            return None
        key = "witnesses", self.name, context.settings.consensus, context.settings.homes
        return context.kept(key, lambda: make(context))

    def unit(self, network_unit: str) -> str:
        return network_unit if self.kind == "time" else ""
