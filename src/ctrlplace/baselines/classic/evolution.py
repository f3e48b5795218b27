"""What the methods from pymoo share: the library, the loop, and the breeding of sets of sites."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ctrlplace.baselines.classic.search import Scorer, drawn, ids, swapped
from ctrlplace.errors import need_extra
from ctrlplace.model.problem import Problem
from ctrlplace.runtime.arrays import Floats, Ints

_CROSSING, _MUTATING = 0.9, 0.5
_HUGE = 1e100


def need_pymoo(method: str) -> None:
    need_extra("pymoo", f"the method {method}", "nsga")
    from pymoo.config import Config

    Config.warnings["not_compiled"] = False  # it would be printed among the results


def rated(scorer: Scorer, batch: Ints) -> dict[str, Floats]:
    """As pymoo takes them: the finite costs `F`, and how far the rules are broken, `G`."""
    costs, violations = (np.clip(x, -_HUGE, _HUGE) for x in scorer.rated(batch))
    return {"F": costs, "G": violations[:, None]}


def bred(problem: Problem, parents: Ints) -> Ints:
    """A child of each two rows. It has the sites that they share, and the rest from either.

    A mutation swaps one site.
    """
    rng, kept = problem.rng, len(problem.keep)
    children: Ints = parents[::2].copy()
    for child, other in zip(children, parents[1::2], strict=True):
        if rng.random() < _CROSSING:
            own, others = set(child[kept:].tolist()), set(other[kept:].tolist())
            either = rng.permutation(sorted(own ^ others))[: len(own - others)]
            child[kept:] = [*sorted(own & others), *either]
    mutated = rng.random(len(children)) < _MUTATING
    children = np.where(mutated[:, None], swapped(problem, children), children)
    children[:, kept:].sort(axis=1)
    return children


def best_found(
    problem: Problem, algorithm: Any, generations: int, decode: Callable[[Any], Ints], **shape: Any
) -> list[str]:
    """Run one of pymoo's algorithms. `decode` turns its variables into sets of sites."""
    from pymoo.core.problem import Problem as Shape

    scorer, best = Scorer(problem), ((np.inf, np.inf), drawn(problem))

    class Siting(Shape):  # type: ignore[misc]
        def _evaluate(self, variables: Any, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            nonlocal best
            out |= rated(scorer, batch := decode(variables))
            keys = list(zip(out["G"][:, 0].tolist(), out["F"][:, 0].tolist(), strict=True))
            if min(keys) < best[0]:
                best = min(keys), batch[keys.index(min(keys))]

    siting = Siting(n_obj=1, n_ieq_constr=1, **shape)
    algorithm.setup(siting, termination=("n_gen", generations), seed=problem.seed)
    while algorithm.has_next() and not problem.budget.expired:
        algorithm.next()
    return ids(problem, best[1])
