"""`--homes` and `--max-sessions`: each switch keeps sessions with just so many controllers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics.assignment import Placement, homes_of
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.model.constraints.base import Constraint, Named, measure
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.units import parse_count


def _counted(homes: Ints) -> Bools:
    """By rank and switch: whether there is a home."""
    return np.asarray((homes != homes[0]) | (np.arange(len(homes)) == 0)[:, None])


def _short(context: Context, placement: Placement) -> Bools:
    return np.asarray(_counted(homes_of(context, placement)).sum(axis=0) < context.settings.homes)


def sessions(context: Context, placement: Placement) -> Ints:
    """By controller."""
    homes, sites = homes_of(context, placement), placement.controllers
    return np.bincount(np.searchsorted(sites, homes[_counted(homes)]), minlength=len(sites))


class EnoughHomes(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if context.settings.homes is not None:
            yield _ENOUGH

    def __str__(self) -> str:
        return "--homes"

    @property
    def words(self) -> str:
        return "each switch's --homes"

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        context = outcomes.context
        return context.network.switches[_short(context, outcomes.homes.placement)]

    def fewest(self, context: Context, *, surviving: int) -> int:
        return context.settings.homes or 1


class MaxSessions(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if "max_sessions" in options:
            yield cls(_MOST, parse_count(options["max_sessions"], "--max-sessions", 1))

    def save(self, question: dict[str, Any]) -> None:
        question["max_sessions"] = int(self.limit)

    @property
    def option(self) -> str:
        return f"--max-sessions {int(self.limit)}"

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        homes = outcomes.homes
        return homes.sites[[sessions(outcomes.context, homes.placement).argmax()]]

    def fewest(self, context: Context, *, surviving: int) -> int:
        return -(-len(context.network.switches) * (context.settings.homes or 1) // int(self.limit))


_SHORT = Definition(lambda *at: _short(*at).sum(), assignment="nearest-best")
_ENOUGH = EnoughHomes(measure("homes", "count", _SHORT), 0)
_MOST = measure(
    "max-sessions", "count", Definition(lambda *at: sessions(*at).max(), assignment="matters")
)
