"""The same question under fewer rules. Its optimum is a bound, and its plan a start."""

from ctrlplace.model.problem import Problem, Solution
from ctrlplace.solvers.routing import route_of


def _is_taken(problem: Problem) -> bool:
    """Whether a solver is made for it, and does not lean on the general one."""
    route = route_of(problem)
    return route.takes is not None and "price" not in route.needs


def relaxation(problem: Problem, *, prove: bool = True) -> Solution | None:
    """The answer under as many of the rules as one special solver takes, if one takes any."""
    dropped = problem.rules.names
    if not _is_taken(problem.without(dropped)):
        return None
    for name in sorted(dropped):
        if _is_taken(problem.without(dropped - {name})):
            dropped -= {name}
    easier = problem.without(dropped)
    return route_of(easier).solve(easier, prove=prove)
