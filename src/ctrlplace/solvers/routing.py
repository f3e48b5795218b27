"""Which solver answers a question: the first row of `ROUTES` that takes all of it.

A solver is a function of a `Problem` and a `Budget`. One that takes `avg-latency` or `controllers`
also has the keyword `prove`, without which it may stop at its first good plan.
"""

import dataclasses
from collections.abc import Callable, Set
from dataclasses import KW_ONLY, dataclass
from pkgutil import resolve_name
from typing import Literal

from ctrlplace.metrics.table import CONTROLLERS, DOWNTIMES, METRICS, NEED_TWO, SITE_SUMS
from ctrlplace.model.instance import TAKES
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.enumeration import enumerable

LARGE = 20_000
"""Pairs of site and switch, past which a proof over sites and servers is mostly out of reach."""


@dataclass(frozen=True)
class Route:
    name: str
    function: str
    """Under `ctrlplace.solvers`. It is imported when it is first needed."""
    summary: str
    _: KW_ONLY
    count: Literal["given", "free", "either"] = "given"
    objectives: Set[str] | None = None
    takes: Set[str] | None = None
    """The rules, as `Rules.names` has them. Here and above, None stands for any."""
    needs: Set[str] = frozenset()
    """The rules without which it leaves a question to the rows below."""
    only: tuple[str, Callable[[Problem], bool]] | None = None
    """A further condition, and its words."""

    def fits(self, problem: Problem) -> bool:
        names = problem.rules.names
        return (
            self.count in ("either", "given" if problem.k else "free")
            and (self.objectives is None or problem.objective.name in self.objectives)
            and self.needs <= names <= (names if self.takes is None else self.takes)
            and (self.only is None or self.only[1](problem))
        )

    def solve(self, problem: Problem, *, prove: bool = True) -> Solution:
        function = resolve_name(f"ctrlplace.solvers.{self.function}")
        found: Solution = function(problem, problem.budget, **{} if prove else {"prove": False})
        return dataclasses.replace(found, route=(self.name, *found.route))


def _sums_decide(problem: Problem) -> bool:
    limited = any(rule.metric.definition.by_site for rule in problem.rules.constraints)
    return problem.objective is not CONTROLLERS or bool(
        problem.k or problem.alternatives or limited
    )


def _unlisted(problem: Problem) -> bool:
    from ctrlplace.metrics.stranded import listable

    return not listable(problem.context)


def _by_sets(problem: Problem) -> bool:
    rules, objective = problem.rules, problem.objective
    if rules.of_cluster or objective.name in DOWNTIMES:
        return True
    slow = not rules.names.isdisjoint(DOWNTIMES) or (
        "stranded" in rules.names and _unlisted(problem)
    )
    return slow and (rules.survive or objective.definition.by_site is not None)


_TIMES = {"avg-latency", "avg-response", "max-latency", "max-response"}
_REACH = {"max-latency", "pairs"}
_LOADS = {*_REACH, "capacity", "max-response", "max-switches"}

ROUTES = (
    Route(
        "scenarios",
        "reductions.scenarios:solve",
        "The rows below on the busiest scenario and on each switch's peak, then `cluster` on all",
        count="either",
        needs={"scenarios"},
    ),
    Route(
        "cluster",
        "cluster.solve:solve",
        "Sets of sites in the order of a bound, and HiGHS for the homes, with the cases that break",
        count="either",
        only=(
            "there is `--consensus`, `--homes`, or more to survive than one controller; the "
            "objective is a downtime; or a limit on one, or on `stranded` with many failures, "
            "meets `--survive` or the objectives of `facility`",
            _by_sets,
        ),
    ),
    Route(
        "facility",
        "facility.solve:solve",
        "Benders's decomposition, and branch and bound over sites and servers",
        count="either",
        objectives={CONTROLLERS.name, *SITE_SUMS},
        only=("more is asked than the least count", _sums_decide),
    ),
    Route(
        "alternatives",
        "reductions.alternatives:solve",
        "Lawler's partition, with the rows below",
        only=("`--alternatives` is given", lambda problem: problem.alternatives > 0),
    ),
    Route(
        "survival",
        "reductions.survival:solve",
        "The rows below without failures, repair, then `facility` on each level",
        needs={"survive"},
    ),
    Route(
        "budget",
        "facility.budgeted:solve",
        "`facility` on each level",
        objectives=_TIMES,
        takes={*_LOADS, "avg-response", "price"},
        needs={"capacity", "price"},
        only=(
            f"sites times switches are at most {LARGE:,}",
            lambda problem: len(problem.rules.candidates) * len(problem.network.switches) <= LARGE,
        ),
    ),
    Route(
        "flow-setup",
        "flow_setup.solve:solve",
        "Local search, a Lagrangian bound, then branching",
        objectives={"flow-setup"},
        takes={"max-latency", "max-switches"},
    ),
    Route(
        "install",
        "install.solve:solve",
        "Annealing, a p-median bound, then branching",
        objectives={"install-latency"},
        takes={"max-switches"},
    ),
    Route(
        "queueing",
        "queueing.fixed_k:solve",
        "Packing, annealing, Lagrangian bounds, then HiGHS",
        objectives=_TIMES,
        takes=_LOADS,
        needs={"capacity"},
    ),
    Route(
        "p-median",
        "latency:solve",
        "Swaps, a Lagrangian bound, then branching or Benders's cuts",
        objectives={"avg-latency", "coverage"},
        takes={*_REACH, "nearest", "inter-latency"},
    ),
    Route(
        "p-center",
        "latency:solve",
        "Bisection on the radius, with a set cover for each",
        objectives={"max-latency"},
        takes={*_REACH, "nearest"},
    ),
    Route(
        "attacks",
        "attacks:solve",
        "A set cover for each level, with the attacks that break it",
        objectives={"stranded"},
        takes={"nearest"},
        only=(
            "the cases are too many to list, and k is above `--failures`",
            lambda problem: problem.k > problem.context.settings.failures and _unlisted(problem),
        ),
    ),
    Route(
        "sizing",
        "queueing.fewest:solve",
        "Packing, a Lagrangian bound, covering, then HiGHS",
        count="free",
        takes=TAKES,
    ),
    Route(
        "counts",
        "reductions.counts:solve",
        "`sizing` and covering for a bound, then the other rows for each count",
        count="free",
    ),
    Route(
        "own-metric",
        "own_metric:solve",
        "Every set of sites, in lots; `general` if that cannot end in time",
        only=(
            "the objective is your own, and there are at most 50 million sets",
            lambda problem: problem.objective.kind == "number" and enumerable(problem),
        ),
    ),
    Route(
        "general",
        "general.solve:solve",
        "The rows above with fewer rules, search, enumeration and HiGHS",
    ),
)


def route_of(problem: Problem) -> Route:
    return next(route for route in ROUTES if route.fits(problem))


def solve(problem: Problem, *, prove: bool = True) -> Solution:
    """`--method auto`, but for the ties with today's plan."""
    if 0 < problem.k < problem.rules.fewest(problem.context):
        return problem.impossible
    if problem.k == 1 and (name := problem.objective.name) in NEED_TWO:
        found = solve(dataclasses.replace(problem, objective=METRICS["avg-latency"]))
        note = f"One controller has no {name}: it is placed for avg-latency."
        return dataclasses.replace(found, bound=None, notes=(note,)) if found.placement else found
    return route_of(problem).solve(problem, prove=prove)


def any_plan(problem: Problem, budget: Budget | None = None) -> Solution:
    """A plan that keeps the rules; or an infinite bound, or neither."""
    problem = problem.seeking(METRICS["avg-latency"] if problem.k else CONTROLLERS)
    return solve(problem.within(budget or problem.budget), prove=False)
