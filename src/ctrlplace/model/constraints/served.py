"""In every case, each switch of the promised piece has a controller."""

from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.metric import Definition
from ctrlplace.model.constraints.base import Constraint, measure
from ctrlplace.runtime.arrays import Ints


class Served(Constraint):
    def __str__(self) -> str:
        return self.name

    def culprits(self, outcomes: Outcomes, case: int) -> Ints:
        return outcomes.nodes(case, outcomes.stranded & ~outcomes.excused)


_UNSERVED = Definition(
    lambda _context, _placement: 0.0,
    assignment="ignored",
    in_cases=lambda outcomes: outcomes.unserved.astype(float),
)
SERVED = Served(measure("served", "count", _UNSERVED), 0)
