"""How much of `auto`'s frontier another one covers, by moocore's hypervolume."""

from collections.abc import Sequence

import numpy as np

from ctrlplace.experiments.outcome import Outcome
from ctrlplace.metrics.metric import Metric
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import TOLERANCE

_REFERENCE = 1.1
_MOST_EXACT = 5
"""Criteria. The exact work grows as a power of the points with them."""


def share(found: Outcome, best: Outcome, criteria: Sequence[Metric]) -> float | None:
    """Each criterion runs from 0 to 1 over the `best` frontier, and the volumes end at 1.1.

    One that has a single value there is measured in shares of that, or in its own unit at 0.
    """
    import moocore

    points, frontier = _points(found, criteria), _points(best, criteria)
    if not len(points) or not len(frontier):
        return None
    least, span = frontier.min(axis=0), np.ptp(frontier, axis=0)
    span = np.where(span > TOLERANCE * abs(least), span, np.where(least, abs(least), 1.0))
    volume = moocore.hypervolume if len(criteria) <= _MOST_EXACT else moocore.hv_approx
    own, whole = (volume((each - least) / span, ref=_REFERENCE) for each in (points, frontier))
    return float(own / whole)


def _points(outcome: Outcome, criteria: Sequence[Metric]) -> Floats:
    """To be minimised."""
    rows = [[point[f"metrics.{m.name}"] for m in criteria] for point in outcome.get("parts", ())]
    values = np.array(rows, float).reshape(-1, len(criteria)) * [m.sign for m in criteria]
    return np.asarray(values[np.isfinite(values).all(axis=1)])
