"""`size`: how few controllers keep a response time, or a set of rules?"""

import math
from dataclasses import replace
from typing import Any, Unpack

from ctrlplace.api.methods import choose, runners_up, solution_from
from ctrlplace.api.options.own import SizeOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.shared_arguments import ask, shared
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError, one_of
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.price import is_priced
from ctrlplace.metrics.table import CONTROLLERS, METRICS, SITE_SUMS
from ctrlplace.model.constraints.requirement import ResponseTime
from ctrlplace.model.headroom import growth
from ctrlplace.model.instance import TAKES
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.user import UserCode
from ctrlplace.readers.options import Source
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import make_plan
from ctrlplace.solvers.queueing.counting import counting_floor
from ctrlplace.solvers.queueing.fewest import quick_bound
from ctrlplace.solvers.registry import SIZE, Method
from ctrlplace.units import show


@public
def size(
    network: Source, max_response: float | str | None = None, **options: Unpack[SizeOptions]
) -> Plan:
    """The fewest controllers that answer within `max_response` and keep the rules in `require`.

    Returns:
        The plan or, at the time limit or on Ctrl-C, the best so far: its `stopped` says so.

    Raises:
        InputError: A bad argument or file, or a function of yours that raised or answered wrongly.
        InfeasibleError: It is proven that no number of controllers will do.
        NoPlanError: No plan was found in time, and none is ruled out.
    """
    code = UserCode()
    chosen = choose(SIZE, options["method"], code)
    name = str(options["objective"] or CONTROLLERS.name).strip().lower()
    metric = METRICS.get(one_of("--objective", name, (CONTROLLERS.name, *SITE_SUMS)), CONTROLLERS)
    more = runners_up(chosen, options["alternatives"])
    given = shared({**options, "max_response": max_response})
    asked = ask(network, given, code)
    asked.need(metric)
    asked.tell_unused(given, [metric])
    context, rules = asked.context, asked.rules
    if not rules.without(["nearest"]).constraints and not rules.survives:
        raise InputError(
            "say what the controllers must keep: --max-response 10ms with --rate and --capacity, "
            "or a rule such as --require 'max-latency<=5'."
        )
    if context.has_queue:
        _ = context.rates, context.capacities
    problem = Problem(context, rules, 0, metric, asked.seed, budget=asked.budget, alternatives=more)
    if chosen.name != "auto" and not chosen.own:
        _check_method(chosen, problem)
    question = asked.question(
        "size",
        guarantee=given.get("guarantee", "each"),
        survive=0,
        method=chosen.name,
        objective=None if metric is CONTROLLERS else name,
        alternatives=more or None,
    )
    return asked.budget.run(asked.guarded(_plan, problem, chosen, question))


def _check_method(method: Method, problem: Problem) -> None:
    """The papers know neither failures nor side constraints."""
    rules = problem.rules
    if not any(isinstance(rule, ResponseTime) for rule in rules.constraints):
        raise InputError(f"the method {method.name} needs --max-response.")
    if problem.objective is not CONTROLLERS:
        name = problem.objective.name
        raise InputError(
            f"the method {method.name} cannot honour --objective {name}. Use --method auto."
        )
    rules.refuse_all_but(
        TAKES - {"survive", *["avg-response"] * (not method.heuristic)}, method.name
    )


def _plan(problem: Problem, method: Method, question: dict[str, Any]) -> Plan:
    budget, instance, counted = problem.budget, problem.instance, problem.objective is CONTROLLERS
    problem.site_latency(budget)
    solution = Solution(None, low := quick_bound(instance))
    if low < math.inf:
        # Cheng et al. ask for a bound on the mean, and their algorithms bound each switch.
        posed = Problem.of(instance.for_each, budget) if method.heuristic else problem
        solution = solution_from(method, posed, method.load()(posed))
    if solution.placement is None and solution.bound == math.inf:
        from ctrlplace.solvers.refusal import explain

        raise InfeasibleError(explain(problem, budget))
    if (placement := solution.placement) is None or not instance.holds(placement):
        raise NoPlanError(
            f"the method {method.name} found no plan, and none is ruled out. "
            + (problem.rules.way_out if method.name == "auto" else "Try --method auto.")
        )
    bound = solution.bound
    if method is not SIZE["paper-mip"]:  # whose own bound is what a study measures
        floor = low if counted else counting_floor(instance, problem.objective, int(low))
        bound = max(floor, bound or 0)
    details, notes = _headroom(problem, placement := problem.equip(placement))
    if counted and is_priced(problem.context, placement.controllers):
        notes.insert(
            0,
            "This plan minimises the number of controllers, not the price. "
            "For the cheapest, add --objective price.",
        )
    return make_plan(
        problem.context,
        replace(solution, placement=placement, bound=bound, notes=tuple(notes), details=details),
        budget,
        question=question,
        method=method.name,
        objective=problem.objective,
        rules=problem.rules,
    )


def _headroom(problem: Problem, placement: Placement) -> tuple[dict[str, Any], list[str]]:
    """How far the rates can grow."""
    if not problem.context.has_queue:
        return {}, []
    room = growth(problem.context, problem.rules, placement) - 1
    if room == math.inf:
        return {"headroom": room}, []
    end = "a controller is full" if problem.max_response is None else "the bound breaks"
    note = (
        f"All rates can grow by {show(math.floor(room * 1e4 + 1e-6) / 100)}% before {end}"
        f"{' in some failure' * bool(problem.rules.survives)}."
    )
    return {"headroom": room}, [note]
