"""The methods of `place`, `size` and `tradeoff`: each is a function of a `Problem`.

Help reads these tables without NumPy: a row imports its function when asked.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from ctrlplace.model.problem import Answer, Answers, Problem, Solution

Solver: TypeAlias = "Callable[[Problem], Answer | Answers]"
_Load: TypeAlias = "Callable[[], Solver]"


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    load: _Load
    objective: str = "avg-latency"
    """The default objective, in `place`."""
    chooses_k: bool = False
    tuning: tuple[str, ...] = ()
    """The arguments that not every method takes."""
    heuristic: bool = False
    """In `size`: one of the papers' quick rules, which bound each switch and prove nothing."""
    own: bool = False
    """Whether it is a user's function."""


PLACE: dict[str, Method] = {}
SIZE: dict[str, Method] = {}
TRADEOFF: dict[str, Method] = {}


def _row(
    table: dict[str, Method], name: str, summary: str, **traits: Any
) -> Callable[[_Load], _Load]:
    def register(load: _Load) -> _Load:
        table[name] = Method(name, summary, load, **traits)
        return load

    return register


_clustering = partial(_row, PLACE, objective="install-latency", chooses_k=True)
_density = partial(_clustering, tuning=("cutoff",))
_growth = partial(_clustering, tuning=("support_threshold", "density_threshold"))
_sizing = partial(_row, SIZE, heuristic=True)


def _steady(solve: Callable[[Problem], Solution]) -> Solver:
    from ctrlplace.solvers.steady import fewest_changes

    return lambda problem: fewest_changes(problem, solve(problem))


@_row(PLACE, "auto", "the strongest solver for the question")
def _auto() -> Solver:
    from ctrlplace.solvers.auto import solve

    return _steady(solve)


@_row(PLACE, "paper-mip", "He et al.'s program for flow-setup", objective="flow-setup")
def _he_mip() -> Solver:
    from ctrlplace.baselines.he.paper_mip import solve

    return solve


@_density("dbcp", "density-based clustering on hops")
def _dbcp() -> Solver:
    from ctrlplace.baselines.aziz.dbcp import dbcp

    return dbcp


@_density("w-dbcp", "density-based clustering on latencies")
def _w_dbcp() -> Solver:
    from ctrlplace.baselines.aziz.dbcp import w_dbcp

    return w_dbcp


@_density("dbcp-local", "dbcp, then local search")
def _dbcp_local() -> Solver:
    from ctrlplace.baselines.aziz.dbcp import dbcp_local

    return dbcp_local


@_clustering("rcls", "random clustering, then local search", chooses_k=False, tuning=("start",))
def _rcls() -> Solver:
    from ctrlplace.baselines.aziz.rcls import rcls

    return rcls


@_growth("spici", "SPICi's seeded growth")
def _spici() -> Solver:
    from ctrlplace.baselines.aziz.spici import spici

    return spici


@_growth("g-spici", "Greedy SPICi, then local search")
def _g_spici() -> Solver:
    from ctrlplace.baselines.aziz.spici import g_spici

    return g_spici


@_growth("i-spici", "Inverse SPICi, then local search")
def _i_spici() -> Solver:
    from ctrlplace.baselines.aziz.spici import i_spici

    return i_spici


@_growth("m-spici", "Modified SPICi, then local search")
def _m_spici() -> Solver:
    from ctrlplace.baselines.aziz.spici import m_spici

    return m_spici


@_row(PLACE, "random", "k sites, drawn uniformly")
def _random() -> Solver:
    from ctrlplace.baselines.classic.random import solve

    return solve


@_row(PLACE, "greedy", "add the site that gains most, k times")
def _greedy() -> Solver:
    from ctrlplace.baselines.classic.greedy import solve

    return solve


@_row(PLACE, "k-means", "move each centre within its cluster, from a random start")
def _k_means() -> Solver:
    from ctrlplace.baselines.classic.k_means import solve

    return solve


@_row(PLACE, "farthest-first", "serve the farthest switch next")
def _farthest_first() -> Solver:
    from ctrlplace.baselines.classic.farthest_first import solve

    return solve


@_row(PLACE, "annealing", "simulated annealing on swaps of one site")
def _annealing() -> Solver:
    from ctrlplace.baselines.classic.annealing import solve

    return solve


@_row(SIZE, "auto", "search, a lower bound, then an exact model")
def _fewest() -> Solver:
    from ctrlplace.solvers.auto import size

    return _steady(size)


@_sizing("incremental-greedy", "Cheng et al.: open the largest service range")
def _incremental_greedy() -> Solver:
    from ctrlplace.baselines.cheng.incremental_greedy import solve

    return solve


@_sizing("primal-dual", "Cheng et al.: open every range that holds an unserved switch")
def _primal_dual() -> Solver:
    from ctrlplace.baselines.cheng.primal_dual import solve

    return solve


@_sizing("partition", "Cheng et al.: the greedy in each cell of a grid")
def _partition() -> Solver:
    from ctrlplace.baselines.cheng.partition import solve

    return solve


@_sizing("allocation-merge", "Zeng et al.: nearest sites, then merge the light ones")
def _allocation_merge() -> Solver:
    from ctrlplace.baselines.zeng.allocation_merge import solve

    return solve


@_sizing("greedy-fill", "Zeng et al.'s baseline: fill the largest controller first")
def _greedy_fill() -> Solver:
    from ctrlplace.baselines.zeng.greedy_fill import solve

    return solve


@_row(SIZE, "paper-mip", "Zeng et al.'s integer program")
def _zeng_mip() -> Solver:
    from ctrlplace.baselines.zeng.paper_mip import solve

    return solve


@_row(
    TRADEOFF,
    "auto",
    "enumerate where that can end in time, or else search",
    tuning=("levels", "scheduler"),
)
def _frontier() -> Solver:
    from ctrlplace.solvers.frontier import solve

    return partial(solve, method="auto")


@_row(TRADEOFF, "enumerate", "every placement, with pruning", tuning=("levels", "scheduler"))
def _enumerate() -> Solver:
    from ctrlplace.solvers.frontier import solve

    return partial(solve, method="enumerate")


@_row(TRADEOFF, "search", "Pareto local search")
def _search() -> Solver:
    from ctrlplace.solvers.frontier import solve

    return partial(solve, method="search")


@_row(TRADEOFF, "nsga-ii", "Deb et al.'s genetic algorithm, through pymoo")
def _nsga() -> Solver:
    from ctrlplace.baselines.classic.nsga import solve

    return solve


@_row(TRADEOFF, "pareto-annealing", "Pareto simulated annealing, after Lange et al.")
def _pareto_annealing() -> Solver:
    from ctrlplace.baselines.classic.pareto_annealing import solve

    return solve
