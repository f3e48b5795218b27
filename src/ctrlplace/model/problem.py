"""The protocol of a method: a function from a `Problem` to an `Answer`."""

import contextlib
import dataclasses
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import CONTROLLERS, METRICS
from ctrlplace.model.answers import Sites, read_placement
from ctrlplace.model.constraints.requirement import RESPONSES
from ctrlplace.model.instance import Instance
from ctrlplace.model.leader import led
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.network.model import Network
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget

_MOST_TABLED_PAIRS = 40_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What a method is given: place `k` controllers, on distinct `sites`, for the best `score`.

    The public part is `network`, `k`, `switches`, `sites`, `keep`, `latency`, `weights`, `rng`,
    `max_response`, `seconds_left()`, `score()` and `allows()`. The rest may change.
    """

    context: Context
    rules: Rules
    k: int
    """The number of controllers. It is 0 where the method chooses, as in `size`."""
    objective: Metric
    seed: int = 0
    tuning: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that only the chosen method takes, as the user gave them."""
    budget: Budget = field(default_factory=Budget)
    criteria: tuple[Metric, ...] = ()
    """What `tradeoff` weighs. The first is the `objective`."""
    alternatives: int = 0
    """How many runners-up `auto` is to find."""

    def __repr__(self) -> str:
        return f"<Problem on {self.network.name}: k = {self.k}, {self.objective.name}>"

    @property
    def network(self) -> Network:
        """The network, as `ctrlplace.load` gives it."""
        return self.context.network

    @cached_property
    def switches(self) -> tuple[str, ...]:
        """The ids of the nodes that need a controller, in file order."""
        return self._ids(self.network.switches)

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """The ids of the nodes that may host one, in file order."""
        return self._ids(self.rules.candidates)

    @cached_property
    def keep(self) -> tuple[str, ...]:
        """The ids of the sites that every answer must hold."""
        return self._ids(self.rules.keep)

    @cached_property
    def latency(self) -> Floats:
        """A read-only array with a row for each of `switches` and a column for each of `sites`."""
        return _read_only(self.site_latency(self.budget).T)

    @cached_property
    def weights(self) -> Floats:
        """Each switch's weight in `avg-latency`: its rate with `weighted`, and otherwise 1."""
        return _read_only(self.context.weights)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers from the question's `seed`."""
        return np.random.default_rng(self.seed)

    @property
    def max_response(self) -> float | None:
        """The response time to keep, in ms, if there is one."""
        bound = min(map(self.rules.most, RESPONSES.values()))
        return bound if bound < math.inf else None

    def seconds_left(self) -> float:
        """The time until the limit. At 0, which Ctrl-C also brings, return the best so far."""
        return 0.0 if self.budget.expired else self.budget.remaining

    def score(self, controllers: Sites) -> float:
        """The objective's value for any number of site ids, or for a mapping from switch to site.

        It is infinitely bad where it is undefined. The rules play no part: see `allows`.
        """
        value = self.objective(self.context, self.read(controllers, "score() was given"))
        return self.objective.sign * math.inf if value is None else value

    def allows(self, controllers: Sites) -> bool:
        """Whether these site ids, or this mapping, keep every rule of the question."""
        return self.broken_by(self.read(controllers, "allows() was given")) is None

    def broken_by(self, placement: Placement) -> str | None:
        """The first rule that `placement` breaks, or None."""
        return self.rules.broken_by(self.context, placement)

    def _ids(self, nodes: Ints) -> tuple[str, ...]:
        return tuple(self.network.ids[node] for node in nodes.tolist())

    def read(self, answer: Sites, who: str) -> Placement:
        """Ids as a placement. A mapping may leave kept sites idle. The backups are the nearest."""
        placement = read_placement(self.context, answer, who, self.rules.keep)
        if len(barred := np.setdiff1d(placement.controllers, self.rules.candidates, True)):
            raise InputError(f"{who} {self.network.ids[barred[0]]!r}, which is no candidate site.")
        return self.equip(placement)

    def equip(self, placement: Placement) -> Placement:
        """With the best leader and kinds of server, where those are yet to be chosen."""
        placement = led(self.context, placement, self.rules, self.objective)
        return equip(self.context, placement, self.rules, self.objective)

    def site_latency(self, budget: Budget | None = None) -> Floats:
        """From each candidate (a row) to each switch (a column), as `Context.reach` has it."""
        return self.context.reach(self.rules.candidates, budget)

    @property
    def matrix_free(self) -> bool:
        """Whether `site_latency` would be so large that a solver should do without, if it can."""
        return self.context.matrix_free(self.rules.candidates, _MOST_TABLED_PAIRS)

    def placed(self, positions: Ints) -> Placement:
        """Controllers at these positions in `sites`, each switch on its nearest."""
        return nearest(self.context, self.rules.candidates[positions])

    def costs(self, batch: Ints) -> Floats:
        """The criteria or the objective, times their signs, by row of positions in `sites`."""
        from ctrlplace.metrics.bulk import measure

        metrics = self.criteria or (self.objective,)
        values = measure(self.context, self.rules.candidates, batch, metrics)
        return np.where(np.isnan(values), np.inf, values * [metric.sign for metric in metrics])

    def within(self, budget: Budget) -> "Problem":
        return dataclasses.replace(self, budget=budget)

    @contextlib.contextmanager
    def part(self, share: float = 1.0, *, quiet: bool = False) -> Iterator["Problem"]:
        """This problem, with `share` of the time that is left."""
        with self.budget.part(share, quiet=quiet) as budget:
            yield self.within(budget)

    @property
    def instance(self) -> Instance:
        """As arrays."""
        return Instance(self.context, self.rules, self.seed)

    @classmethod
    def of(
        cls, instance: Instance, budget: Budget, k: int = 0, objective: Metric | None = None
    ) -> "Problem":
        """By default the fewest controllers or, with `k` of them, the least `avg-latency`."""
        objective = objective or (METRICS["avg-latency"] if k else CONTROLLERS)
        return cls(instance.context, instance.rules, k, objective, instance.seed, budget=budget)

    @property
    def metrics(self) -> list[Metric]:
        """The objective, the criteria and the required metrics, each once."""
        required = (requirement.metric for requirement in self.rules.requirements)
        return list(dict.fromkeys((self.objective, *self.criteria, *required)))

    def prepare(self) -> None:
        """Work out the tables that all stages share, so that no stage pays for them alone."""
        for metric in self.metrics:
            if metric.definition.prepare is not None:
                metric.definition.prepare(self.context, self.budget)

    def under(self, rules: Rules) -> "Problem":
        return dataclasses.replace(self, rules=rules)

    def seeking(self, objective: Metric) -> "Problem":
        return dataclasses.replace(self, objective=objective, criteria=(), alternatives=0)

    def without(self, names: Collection[str]) -> "Problem":
        """Less the rules of these `names`. The capacities stay while a response time counts."""
        easier = self.under(self.rules.without({*names} - {"capacity"}))
        if "capacity" not in names or any(metric.needs == "queue" for metric in easier.metrics):
            return easier
        context = self.context.without_queue()
        return dataclasses.replace(self, context=context, rules=self.rules.without(names))

    def requiring(self, metric: Metric, limit: float) -> "Problem":
        """With one more limit, which holds while nothing is down."""
        return self.under(self.rules.requiring(metric, limit))

    @property
    def impossible(self) -> "Solution":
        """The answer where it is proven that no plan keeps the rules."""
        return Solution(None, self.objective.sign * math.inf)


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Solution:
    """A built-in method's answer. Its value is not the method's to give: the metrics give that."""

    placement: Placement | None
    """None where no plan was found."""
    bound: float | None = None
    """Proven: no plan is better. Infinitely bad where it is proven that there is no plan."""
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    alternatives: tuple[Placement, ...] = ()
    """The next best sets of sites, best first."""
    alternatives_proven: bool = False
    route: tuple[str, ...] = ()
    """The rows of `solvers/routing.py` that led to it."""


class Frontier(NamedTuple):
    """The placements that no other beats. Values are times each criterion's sign."""

    sites: Ints | list[Ints]
    """Node numbers, a row for each placement."""
    values: Floats
    complete: bool
    method: str
    worst: Floats | None = None
    """Each criterion's worst value over every placement, where that is known."""
    servers: list[Ints] | None = None
    """Each placement's kinds of server, where they were weighed."""


Answer: TypeAlias = Sites | Solution
"""What a method of `place` or `size` returns."""

Answers: TypeAlias = Iterable[Sites] | Frontier
"""What a method of `tradeoff` returns: placements to choose among, or their frontier."""
