"""How long the controllers take to agree."""

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Homes
from ctrlplace.metrics.consensus import commit_times, quorum_latency_in
from ctrlplace.metrics.context import Context, known_between
from ctrlplace.metrics.metric import Definition


def quorum_latency(context: Context, placement: Placement) -> float:
    """One Raft commit: the round trip from the leader to its floor(k/2)-th nearest fellow."""
    if context.settings.consensus:
        return float(quorum_latency_in(Homes(context, placement).intact())[0])
    sites = placement.controllers
    return float(commit_times(known_between(context, sites), len(sites)).min())


QUORUM_LATENCY = Definition(quorum_latency, assignment="ignored", in_cases=quorum_latency_in)
