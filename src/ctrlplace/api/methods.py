"""Choosing a method, and reading its answer."""

import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, one_of
from ctrlplace.model.problem import Problem, Solution
from ctrlplace.model.user import UserCode
from ctrlplace.runtime.arrays import Ints
from ctrlplace.runtime.notices import notice
from ctrlplace.solvers.registry import Method
from ctrlplace.units import parse_count, plural


def choose(table: Mapping[str, Method], method: str | Callable[..., Any], code: UserCode) -> Method:
    """A method of `table` by its name, or a user's function as one."""
    if not callable(method):
        return table[one_of("method", method, table)]
    named = getattr(method, "func", method)
    name = getattr(method, "__name__", None) or getattr(named, "__name__", type(named).__name__)
    code.has_method = True
    solve = partial(code.call, f"the method {name}", method)
    return Method(name, "your own", lambda: solve, own=True)


def runners_up(method: Method, alternatives: int | None) -> int:
    """The count of `--alternatives`."""
    count = parse_count(alternatives or 0, "--alternatives")
    if count and (method.own or method.name != "auto"):
        raise InputError(f"the method {method.name} gives one plan: --alternatives needs auto.")
    return count


def solution_from(method: Method, problem: Problem, answer: Any) -> Solution:
    """What a method of `place` or `size` returned. Only a built-in one can claim a bound."""
    who = f"the method {method.name} returned"
    if method.own or not isinstance(answer, Solution):
        answer = Solution(problem.read(answer, who))
    solution: Solution = answer
    if (placement := solution.placement) is not None:
        count = len(_counted(method, problem, placement.controllers))
        if count < problem.k:
            note = f"{who} {plural(count, 'controller')}, fewer than k = {problem.k}."
            solution = Solution(placement, notes=(note[0].upper() + note[1:],))
        if method.own and (broken := problem.broken_by(placement)):
            raise InputError(f"{who} a plan that breaks {broken}. problem.allows() tells before.")
    return solution


def placements_from(method: Method, problem: Problem, answers: Any) -> list[Ints]:
    """The distinct sets of sites that a method of `tradeoff` returned."""
    who = f"the method {method.name} returned"
    if isinstance(answers, str | Mapping) or not np.iterable(answers):
        raise InputError(f"{who} {reprlib.repr(answers)}, and not a list of placements.")
    found = (problem.read(answer, f"{who}, as one placement,").controllers for answer in answers)
    distinct = {sites.tobytes(): _counted(method, problem, sites) for sites in found}
    if short := sum(len(sites) < problem.k for sites in distinct.values()):
        notice(f"{plural(short, 'placement')} of {method.name} had fewer sites than {problem.k}.")
    return list(distinct.values())


def _counted(method: Method, problem: Problem, sites: Ints) -> Ints:
    """A user's method may use fewer than k sites, as some published heuristics do."""
    if problem.k and (len(sites) > problem.k or (len(sites) < problem.k and not method.own)):
        count = plural(len(sites), "controller")
        raise InputError(f"the method {method.name} returned {count}, and -k is {problem.k}.")
    return sites
