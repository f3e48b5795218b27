"""What the rows of a study say about its methods: who is compared with what, and by how much."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ctrlplace.runtime.budget import relative_gap
from ctrlplace.units import PROVEN_GAP, same

Row: TypeAlias = Mapping[str, Any]

SOLVED = ("optimal", "feasible")
OWN_K = " (own k)"
HYPERVOLUME = "hypervolume"
"""The column and the objective of a comparison of frontiers."""


def excess(value: float | None, reference: float | None, sign: int) -> float | None:
    """How much worse `value` is, as a share of `reference`. `sign` is -1 where more is better.

    None where either is missing, or the value misses a reference of 0, of which there is no share.
    """
    if value is None or reference is None:
        return None
    if same(value, reference):
        return 0.0
    return sign * (value - reference) / abs(reference) if reference else None


def excess_over_best(value: float | None, best: float | None) -> float | None:
    """`excess` over a reference that no value beats, so that the direction does not matter."""
    found = excess(value, best, 1)
    return None if found is None else abs(found)


def best_is_proven(row: Row) -> bool:
    bound = row.get("best-bound")
    return bound is not None and relative_gap(row["best"], bound) <= PROVEN_GAP


def by_method(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """The rows of each method, in order. One that chose its number of controllers is marked."""
    groups = defaultdict(list)
    for row in rows:
        if row["status"] != "skipped":
            groups[str(row.get("mode") or row.get("method") or row.get("command"))].append(row)
    return {
        name + (OWN_K if any(map(_chose_k, group)) else ""): group for name, group in groups.items()
    }


def _chose_k(row: Row) -> bool:
    """A study that was saved without the column `own-k` tells by the count."""
    k, count = row.get("k"), row.get("controllers")
    return bool(row.get("own-k", isinstance(k, int) and count not in (None, k)))


def by_objective(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows of each objective, since their values must never meet in one statistic.

    A case without a plan may not name its objective. It goes with the other cases of its method
    if they have only one.
    """
    names = dict.fromkeys(row["objective"] for row in rows if row.get("objective"))
    if len(names) < 2:
        return {next(iter(names), ""): list(rows)}
    usual = defaultdict(set)
    for row in rows:
        usual[row.get("method")].update([row["objective"]] if row.get("objective") else [])
    groups: dict[str, list[Row]] = {name: [] for name in names}
    for row in rows:
        own = usual[row.get("method")]
        name = row.get("objective") or (min(own) if len(own) == 1 else "")
        groups.setdefault(name, []).append(row)
    return groups
