"""`--consensus`: a majority stays together, and a pinned leader is a member."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.consensus import pinned
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.model.constraints.base import Constraint, Named, measure
from ctrlplace.runtime.arrays import Floats


class Quorum(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        if context.settings.consensus:
            yield QUORUM

    def __str__(self) -> str:
        return "quorum"

    @property
    def words(self) -> str:
        return "the quorum of --consensus"

    def fewest(self, context: Context, *, surviving: int) -> int:
        return 1 + 2 * surviving


def _leaderless(context: Context, placement: Placement) -> float:
    return float(
        (leader := pinned(context, placement)) is not None and leader not in placement.controllers
    )


def _lost_in(outcomes: Outcomes) -> Floats:
    together = (outcomes.up & outcomes.serving).any(axis=1)
    return np.asarray(~together & (outcomes.unserved > 0), np.float64)


_LOST = Definition(_leaderless, assignment="ignored", in_cases=_lost_in)
QUORUM = Quorum(measure("consensus", "count", _LOST), 0)
