"""How long the controllers take to agree."""

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.latency import known_between
from ctrlplace.metrics.metric import Definition
from ctrlplace.runtime.arrays import Floats


def _commit(between: Floats, k: int) -> float:
    """The round trip from the best leader to a majority of `k`. NaN where too few are left."""
    return float(2 * np.sort(between, axis=1)[:, k // 2].min()) if len(between) > k // 2 else np.nan


def quorum_latency(context: Context, placement: Placement) -> float:
    """One Raft commit: the round trip from the best leader to its floor(k/2)-th nearest fellow."""
    return _commit(known_between(context, placement.controllers), len(placement.controllers))


def _quorum_latency_in(outcomes: Outcomes) -> Floats:
    """The majority is still one of all the members, those that are down included."""
    return np.array([_commit(between, len(outcomes.homes.sites)) for between in outcomes.between()])


QUORUM_LATENCY = Definition(quorum_latency, assignment="ignored", in_cases=_quorum_latency_in)
