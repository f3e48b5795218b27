"""The table of a comparison: one row a case, each beside the optimum of its question."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ctrlplace.experiments.grid import network_cells
from ctrlplace.experiments.hypervolume import share
from ctrlplace.experiments.outcome import Outcome
from ctrlplace.metrics.metric import Metric
from ctrlplace.network.model import Network
from ctrlplace.output.study_charts import excess_chart, profile_chart
from ctrlplace.results.study import COMPARISON, Study
from ctrlplace.results.study_rows import HYPERVOLUME, Row, excess
from ctrlplace.results.summaries.words import listing
from ctrlplace.units import plural

_NAME = "compare"
_OF_A_FRONTIER = (HYPERVOLUME, "points")
_OUTCOME = (
    "status",
    "objective",
    "bound",
    "own-k",
    "fewer-than-k",
    "controllers",
    "placement",
    "stopped",
    "message",
)


@dataclass(frozen=True)
class Trial:
    """A row to come."""

    label: str
    network: Network
    k: int | None
    """None for a method that chooses it."""
    method: str
    seed: int
    key: str | None
    """Its case. None where the network has fewer than k sites."""
    optimum: str | None
    """The case in which `auto` answers the same question."""


def comparison(
    trials: Sequence[Trial],
    aim: Metric | Sequence[Metric],
    notes: Sequence[str],
    outcomes: Mapping[str, Outcome],
) -> Study:
    """The finished rows, with their plots. `aim` is the objective, or the frontiers' criteria."""
    done = [trial for trial in trials if trial.key is None or trial.key in outcomes]
    rows = [_row(trial, outcomes, aim) for trial in done]
    present = dict.fromkeys(name for row in rows for name in row)
    more = (name for name in present if name.startswith(("network.", "metrics.", "details.")))
    optima = dict.fromkeys(trial.optimum or "" for trial in done)
    references = [outcomes[key] for key in optima if key in outcomes]
    frontiers = not isinstance(aim, Metric)
    title = (
        aim.name if isinstance(aim, Metric) else f"Frontiers of {listing([m.name for m in aim])}"
    )
    return Study(
        f"{title} on {plural(len({trial.label for trial in trials}), 'network')}",
        {_NAME: ""},
        (*COMPARISON, *_OF_A_FRONTIER * frontiers, *_OUTCOME, *more, "experiment", "case"),
        tuple(rows),
        tuple(filter(None, (excess_chart(_NAME, rows), profile_chart(_NAME, rows)))),
        pending=len(trials) - len(rows),
        notes=(*notes, *_notes(rows, references, frontiers)),
    )


def _row(
    trial: Trial, outcomes: Mapping[str, Outcome], aim: Metric | Sequence[Metric]
) -> dict[str, Any]:
    outcome: Outcome
    if trial.key is None:
        sites = plural(len(trial.network.sites), "candidate site")
        outcome = {"status": "skipped", "message": f"k is {trial.k}, and the network has {sites}."}
    else:
        outcome = outcomes[trial.key]
    k = trial.k or outcome.get("controllers")
    best = outcomes.get(trial.optimum or "", {})
    if isinstance(aim, Metric):
        name, sign, fewer = aim.name, aim.sign, outcome.get("controllers", k) != k
        best = best if best.get("controllers") == k else {}
    else:
        name, sign, value = HYPERVOLUME, -1, share(outcome, best, aim)
        fewer = any(len(point["placement"]) != k for point in outcome.get("parts", ()))
        outcome = outcome | {"value": value, HYPERVOLUME: value}
        outcome["points"] = outcome.pop("details.points", None)
        best = {**best, "value": 1.0} if "parts" in best else {}
    over = excess(outcome.get("value"), best.get("value"), sign)
    return {
        **outcome,
        "network": trial.label,
        "k": k,
        "method": trial.method,
        "seed": trial.seed,
        "value": outcome.get("value"),
        "optimum": best.get("value"),
        "proven": best.get("status") == "optimal",
        # Some metrics, such as price, gain from fewer controllers. That beats no plan with k.
        "excess": None if fewer and (over or 0) < 0 else over,
        "fewer-than-k": fewer,
        "objective": name,
        "bound": best.get("bound"),
        "own-k": trial.k is None,
        **network_cells(trial.network),
        "experiment": _NAME,
        "case": trial.key,
    }


def _notes(rows: Sequence[Row], references: Sequence[Outcome], frontiers: bool) -> list[str]:
    counts = Counter(outcome["status"] for outcome in references)
    claim = "frontier. It is complete" if frontiers else "value. It is proven"
    notes = [
        f"The optimum is auto's {claim} for {counts['optimal']:,} of "
        f"{plural(len(references), 'question')}."
    ]
    if counts["feasible"]:
        notes[0] += " Where it is not, the true excess may be larger."
    if lacking := [outcome["message"] for outcome in references if "message" in outcome]:
        notes.append(f"For {len(lacking):,} of them auto has no plan. The first: {lacking[0]}")
    if beaten := sum((row["excess"] or 0) < 0 for row in rows):
        notes.append(f"In {plural(beaten, 'case')} a method beats auto: its excess is negative.")
    if skipped := sum(row["status"] == "skipped" for row in rows):
        notes.append(f"Skipped: {plural(skipped, 'case')} with more controllers than sites.")
    return notes
