"""`place`: where do k controllers go?"""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack, overload

from ctrlplace.api.counts import Counts, parse_counts, spans
from ctrlplace.api.methods import choose, runners_up, solution_from
from ctrlplace.api.options.option import flag_of
from ctrlplace.api.options.own import Clustering, PlaceOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.shared_arguments import Asked, ask, shared
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError
from ctrlplace.model.problem import Problem
from ctrlplace.model.user import UserCode
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.readers.options import Source
from ctrlplace.results.plan import Plan
from ctrlplace.results.saved import read_plan, result_from_dict
from ctrlplace.results.scoring import make_plan
from ctrlplace.results.sweep import Sweep
from ctrlplace.runtime.notices import notice
from ctrlplace.solvers.registry import PLACE, Method
from ctrlplace.units import parse_share


@overload
def place(network: Source, k: int | None = None, **options: Unpack[PlaceOptions]) -> Plan: ...
@overload
def place(network: Source, k: Counts | None, **options: Unpack[PlaceOptions]) -> Plan | Sweep: ...
@public
def place(
    network: Source, k: Counts | None = None, **options: Unpack[PlaceOptions]
) -> Plan | Sweep:
    """Place `k` controllers so that `objective` is at its best.

    Returns:
        The plan or, at the time limit or on Ctrl-C, the best so far: its `stopped` says so.

    Raises:
        InputError: A bad argument or file, or a function of yours that raised or answered wrongly.
        InfeasibleError: It is proven that no plan keeps the rules.
        NoPlanError: No plan was found in time, and none is ruled out.
    """
    code, min_gain = UserCode(), options["min_gain"]
    chosen = choose(PLACE, options["method"], code)
    metric = code.metric(options["objective"] or chosen.objective)
    tuning, more = _tuning(chosen, options), runners_up(chosen, options["alternatives"])
    if k is None and "start" in tuning:
        k = len(tuning["start"].controllers)
    if chosen.chooses_k and k is not None:
        notice(
            f"The method {chosen.name} chooses the number of controllers itself: -k is not used."
        )
    sizes, sweeping = ([0], False) if chosen.chooses_k else parse_counts(k)
    if min_gain is not None and not sweeping:
        raise InputError("--min-gain compares the steps of a sweep. Give a range, such as -k 1-8.")
    gain = None if min_gain is None else parse_share(min_gain, "--min-gain")
    asked = ask(network, shared(options), code, [metric])
    asked.need(metric)
    asked.tell_unused(options, [metric])
    if not chosen.chooses_k:
        asked.rules.check_k(sizes[0])
        asked.rules.check_k(sizes[-1])
    problems = [
        Problem(
            asked.context,
            asked.rules,
            k,
            metric,
            asked.seed,
            tuning,
            asked.budget,
            alternatives=more,
        )
        for k in sizes
    ]
    if sweeping:
        return asked.budget.run(partial(_sweep, asked, problems, chosen, gain))
    return asked.budget.run(asked.guarded(_plan, asked, problems[0], chosen))


def _tuning(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    tuning = {key: options[key] for key in Clustering.__annotations__ if options[key] is not None}
    for key in tuning:
        if key not in method.tuning:
            takers = ", ".join(other.name for other in PLACE.values() if key in other.tuning)
            raise InputError(f"{flag_of(key)} goes with --method {takers}.")
    if "start" in tuning:
        start = tuning["start"]  # a question holds its start as a plan's document
        tuning["start"] = read_plan(
            result_from_dict(start, "start") if isinstance(start, dict) else start
        )
    return tuning


def _plan(asked: Asked, problem: Problem, method: Method) -> Plan:
    solution, budget = solution_from(method, problem, method.load()(problem)), problem.budget
    if solution.placement is None:
        if solution.bound is not None and problem.objective.sign * solution.bound == math.inf:
            from ctrlplace.solvers.refusal import explain

            raise InfeasibleError(explain(problem, budget))
        raise NoPlanError(
            "no plan that keeps the rules was found, and none is ruled out. "
            + problem.rules.way_out
        )
    tuning = dict(problem.tuning)
    if start := tuning.get("start"):
        tuning["start"] = dataclasses.replace(start, question={}).to_dict()
    name = problem.objective.name
    question = asked.question(
        "place",
        k=problem.k or None,
        objective=name,
        method=method.name,
        alternatives=problem.alternatives or None,
        **tuning,
    )
    return make_plan(
        problem.context,
        solution,
        budget,
        question=question,
        method=method.name,
        objective=problem.objective,
        rules=problem.rules,
    )


def _sweep(asked: Asked, problems: list[Problem], method: Method, gain: float | None) -> Sweep:
    plans: list[Plan] = []
    failures: dict[int, InfeasibleError | NoPlanError] = {}
    with contextlib.suppress(OutOfTimeError):  # every k needs these, so no one k pays for them
        if not problems[0].matrix_free:
            problems[0].site_latency(asked.budget)
    budget, notes = asked.budget, []
    for done, problem in enumerate(problems):
        # A first plan is cheap on a small network, so even no time leaves a moment for those.
        if done and budget.expired and (budget.interrupted or budget.elapsed > 0.3):
            notes.append(f"The work ended before k = {spans([p.k for p in problems[done:]])}.")
            break
        # Most values of k end early, so each may take more than its even share.
        with problem.part(min(1.0, 2 / (len(problems) - done + 1))) as part:
            try:
                plans.append(asked.guarded(_plan, asked, part, method)())
            except (InfeasibleError, NoPlanError) as error:
                failures[problem.k] = error
    if not plans:
        undecided = [error for error in failures.values() if isinstance(error, NoPlanError)]
        if notes and not undecided:
            raise NoPlanError(f"no plan was found. {notes[0]} Raise --time-limit.")
        raise undecided[-1] if undecided else failures[problems[-1].k]
    reasons = (f"k = {k}: {error}" for k, error in failures.items())
    return Sweep(tuple(plans), gain, (*reasons, *notes), budget.stopped)
