"""The methods of `place`, `size` and `tradeoff`: each is a function of a `Problem`.

Help reads these tables without NumPy: a row imports its function when asked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    load: Callable[[], Callable[..., Any]]
    """Gives the function, which returns an `Answer` or, in `tradeoff`, `Answers`."""
    objective: str = "avg-latency"
    """The default objective, in `place`."""
    chooses_k: bool = False
    tuning: tuple[str, ...] = ()
    """The arguments that not every method takes."""
    heuristic: bool = False
    """In `size`: one of the papers' quick rules, which bound each switch and prove nothing."""
    own: bool = False
    """Whether it is a user's function."""


def _row(name: str, function: str, summary: str, **traits: Any) -> Method:
    """`function` is under `ctrlplace`. A module alone stands for its `solve`."""
    where = f"ctrlplace.{function}" + ":solve" * (":" not in function)
    return Method(name, summary, partial(resolve_name, where), **traits)


def _table(*rows: Method) -> dict[str, Method]:
    return {row.name: row for row in rows}


_clustering = partial(_row, objective="install-latency", chooses_k=True)
_density = partial(_clustering, tuning=("cutoff",))
_growth = partial(_clustering, tuning=("support_threshold", "density_threshold"))
_sizing = partial(_row, heuristic=True)
_exhaustive = partial(_row, tuning=("levels", "scheduler"))
_AUTO = _row("auto", "solvers.reductions.ties", "the strongest solver for the question")

PLACE = _table(
    _AUTO,
    _row(
        "paper-mip",
        "baselines.he.paper_mip",
        "He et al.'s program for flow-setup",
        objective="flow-setup",
    ),
    _density("dbcp", "baselines.aziz.dbcp:dbcp", "density-based clustering on hops"),
    _density("w-dbcp", "baselines.aziz.dbcp:w_dbcp", "density-based clustering on latencies"),
    _density("dbcp-local", "baselines.aziz.dbcp:dbcp_local", "dbcp, then local search"),
    _clustering(
        "rcls",
        "baselines.aziz.rcls:rcls",
        "random clustering, then local search",
        chooses_k=False,
        tuning=("start",),
    ),
    _growth("spici", "baselines.aziz.spici:spici", "SPICi's seeded growth"),
    _growth("g-spici", "baselines.aziz.spici:g_spici", "Greedy SPICi, then local search"),
    _growth("i-spici", "baselines.aziz.spici:i_spici", "Inverse SPICi, then local search"),
    _growth("m-spici", "baselines.aziz.spici:m_spici", "Modified SPICi, then local search"),
    _row("random", "baselines.classic.random", "k sites, drawn uniformly"),
    _row("greedy", "baselines.classic.greedy", "add the site that gains most, k times"),
    _row(
        "k-means",
        "baselines.classic.k_means",
        "move each centre within its cluster, from a random start",
    ),
    _row("farthest-first", "baselines.classic.farthest_first", "serve the farthest switch next"),
    _row("annealing", "baselines.classic.annealing", "simulated annealing on swaps of one site"),
    _row("genetic", "baselines.classic.genetic", "a genetic algorithm, through pymoo"),
    _row("particle-swarm", "baselines.classic.particle_swarm", "a particle swarm, through pymoo"),
)
SIZE = _table(
    _AUTO,
    _sizing(
        "incremental-greedy",
        "baselines.cheng.incremental_greedy",
        "Cheng et al.: open the largest service range",
    ),
    _sizing(
        "primal-dual",
        "baselines.cheng.primal_dual",
        "Cheng et al.: open every range that holds an unserved switch",
    ),
    _sizing(
        "partition", "baselines.cheng.partition", "Cheng et al.: the greedy in each cell of a grid"
    ),
    _sizing(
        "allocation-merge",
        "baselines.zeng.allocation_merge",
        "Zeng et al.: nearest sites, then merge the light ones",
    ),
    _sizing(
        "greedy-fill",
        "baselines.zeng.greedy_fill",
        "Zeng et al.'s baseline: fill the largest controller first",
    ),
    _row("paper-mip", "baselines.zeng.paper_mip", "Zeng et al.'s integer program"),
)
TRADEOFF = _table(
    _exhaustive("auto", "solvers.frontier", "enumerate where that can end in time, or else search"),
    _exhaustive("enumerate", "solvers.frontier:enumerated", "every placement, with pruning"),
    _row("search", "solvers.frontier:searched", "Pareto local search"),
    _row("nsga-ii", "baselines.classic.nsga", "Deb et al.'s genetic algorithm, through pymoo"),
    _row(
        "pareto-annealing",
        "baselines.classic.pareto_annealing",
        "Pareto simulated annealing, after Lange et al.",
    ),
)
