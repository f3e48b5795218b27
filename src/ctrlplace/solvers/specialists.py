"""The solvers that each take some questions whole, and the easier question that one will take."""

import dataclasses
from collections.abc import Callable, Collection
from functools import partial

from ctrlplace.metrics.metric import Metric
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.rules import Requirement
from ctrlplace.runtime.budget import Budget


def specialist(
    problem: Problem, *, prove: bool = True
) -> Callable[[Problem, Budget], Solution] | None:
    """The solver that takes all of `problem`. Without `prove`, it may stop at a good plan."""
    name = problem.objective.name
    if name == "flow-setup":
        from ctrlplace.solvers.flow_setup import solve as flow_setup

        return flow_setup.solve if flow_setup.fits(problem) else None
    if name == "install-latency":
        from ctrlplace.solvers.install import solve as install

        return install.solve if install.fits(problem) else None
    if problem.scenario.has_queue:
        from ctrlplace.solvers.queueing import fixed_k

        return partial(fixed_k.solve, prove=prove) if fixed_k.fits(problem) else None
    from ctrlplace.solvers import latency

    return partial(latency.solve, prove=prove) if latency.fits(problem) else None


def first_plan(problem: Problem, budget: Budget) -> Solution:
    solver = specialist(problem, prove=False)
    assert solver is not None
    return solver(problem, budget)


def find_paths(problem: Problem, budget: Budget) -> None:
    """Work out the tables that all stages share, so that no stage's share of the time must do."""
    names = {metric.name for metric in problem.metrics}
    if "install-latency" in names:
        from ctrlplace.metrics.install import all_routes

        all_routes(problem.scenario, budget)
    if "flow-setup" in names:
        from ctrlplace.metrics.flow_setup import own_shares

        own_shares(problem.scenario, budget)


def without(problem: Problem, names: Collection[str]) -> Problem:
    """`problem` less the constraints of these names (see `Problem.constraints`)."""
    rules, scenario = problem.rules, problem.scenario
    rules = dataclasses.replace(
        rules,
        requirements=tuple(r for r in rules.requirements if r.metric.name not in names),
        max_switches=None if "max-switches" in names else rules.max_switches,
        nearest=rules.nearest and "nearest" not in names,
        survive=None
        if rules.survive is None or "survive" in names
        else tuple(r for r in rules.survive if r.metric.name not in names),
    )
    needed = rules.survive is not None or any(
        m.needs == "queue" for m in (problem.objective, *(r.metric for r in rules.requirements))
    )
    if "capacity" in names and not needed:
        scenario = scenario.without_queue()
    return dataclasses.replace(problem, scenario=scenario, rules=rules)


def requiring(problem: Problem, metric: Metric, limit: float) -> Problem:
    """`problem` with one more requirement."""
    requirements = (*problem.rules.requirements, Requirement(metric, limit))
    rules = dataclasses.replace(problem.rules, requirements=requirements)
    return dataclasses.replace(problem, rules=rules)


def relaxation(problem: Problem, budget: Budget, *, prove: bool = True) -> Solution | None:
    """The answer under as many of the constraints as a specialist takes, if one takes any."""
    dropped = problem.constraints
    if (solver := specialist(without(problem, dropped), prove=prove)) is None:
        return None
    for name in sorted(dropped):
        if stricter := specialist(without(problem, dropped - {name}), prove=prove):
            solver, dropped = stricter, dropped - {name}
    return solver(without(problem, dropped), budget)
