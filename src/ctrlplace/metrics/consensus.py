"""Controllers that are one Raft group, with the leader L.

    commit(L)   = 2 d(L, its floor(k/2)-th nearest fellow that is up)
    reaction(v) = 2 cl(v) + commits * (2 d(a(v), L) + commit(L))

The name is that of Zhang, Bianco, De Domenico and Giaccone, "The Role of Inter-Controller Traffic
in the Placement of Distributed SDN Controllers". An election does not pick the best member, so a
figure is the worst over those that can lead, unless a leader is pinned and can.
"""

from collections.abc import Callable

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Homes, Outcomes, mean
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition
from ctrlplace.runtime.arrays import Bools, Floats, Ints


def commit_times(between: Floats, k: int) -> Floats:
    """For each member as the leader of `k`. Infinite where it reaches no majority."""
    return np.asarray(2 * np.sort(between, axis=-1)[..., k // 2])


def write_times(between: Floats, commit: Floats) -> Floats:
    """By leader and member: the time from a write there until it is committed."""
    return 2 * between + commit[..., None]


def request_waits(commits: int, between: Floats, commit: Floats) -> Floats:
    """By leader and member: what a request there waits for its commits. 0 where none ends."""
    writes = write_times(between, commit)
    return commits * np.where(writes < np.inf, writes, 0.0)


def named_leader(context: Context) -> int | None:
    """The node that `--leader` names. `any` and `best` name none, even where a node has that id."""
    leader = context.settings.leader
    return None if leader in ("any", "best") else context.network.index.get(leader)


def pinned(context: Context, placement: Placement) -> int | None:
    """The node that leads while it can, if there is one."""
    return placement.leader if context.settings.leader == "best" else named_leader(context)


def may_lead(sites: Ints, can: Bools, leader: int | None) -> Bools:
    """In each row of members: the pinned `leader` alone if it `can` lead, or else all that can."""
    own = can & (sites == leader)
    return np.where(own.any(axis=-1, keepdims=True), own, can)


def _size(outcomes: Outcomes) -> int:
    return outcomes.context.members or len(outcomes.homes.sites)


def _leaders(outcomes: Outcomes) -> Bools:
    """By case and member: whether it may be the leader."""
    can, homes = outcomes.up & outcomes.serving, outcomes.homes
    return may_lead(homes.sites, can, pinned(outcomes.context, homes.placement))


def _sign(outcomes: Outcomes) -> int:
    """-1 where the leader is yet to be chosen, so that the best counts and not the worst."""
    open_ = outcomes.context.settings.leader == "best" and outcomes.homes.placement.leader is None
    return -1 if open_ else 1


def commit_waits(outcomes: Outcomes) -> tuple[Floats, Floats]:
    """By case and controller: what its requests wait for their commits.

    First under the leader that is worst for it, and then under the one that is worst for the mean.
    """
    settings = outcomes.context.settings
    if not settings.consensus:
        return np.zeros(outcomes.up.shape), np.zeros(outcomes.up.shape)
    commit = commit_times(outcomes.apart, _size(outcomes))
    waits = request_waits(settings.commits, outcomes.apart, commit)
    return worst_waits(waits, _leaders(outcomes), outcomes.sizes, _sign(outcomes))


def worst_waits(
    waits: Floats, leads: Bools, sizes: Floats | Ints, sign: int = 1
) -> tuple[Floats, Floats]:
    """The same for any rows of `request_waits`, with who may lead and each one's switches."""
    each = sign * (sign * waits).max(axis=1, where=leads[:, :, None], initial=-np.inf)
    totals = np.where(leads, sign * (waits * sizes[:, None]).sum(axis=2), -np.inf)
    shared = waits[np.arange(len(waits)), totals.argmax(axis=1)]
    return np.where(np.isfinite(each), each, 0.0), shared


def own_waits(context: Context, placement: Placement) -> Floats:
    """By controller, with nothing down, under the leader that is worst for it."""
    if not context.settings.consensus:
        return np.zeros(len(placement.controllers))
    return np.asarray(commit_waits(Homes(context, placement).intact())[0][0])


def quorum_latency_in(outcomes: Outcomes) -> Floats:
    """`commit(L)`, and without consensus that of the best leader. NaN where the quorum is lost."""
    times, leads, sign = commit_times(outcomes.apart, _size(outcomes)), outcomes.up, -1
    if outcomes.context.settings.consensus:
        leads, sign = _leaders(outcomes), _sign(outcomes)
    found = sign * (sign * times).max(axis=1, where=leads, initial=-np.inf)
    return np.where(np.isfinite(found), found, np.nan)


def _max_reaction_in(outcomes: Outcomes) -> Floats:
    times = 2 * outcomes.farthest + commit_waits(outcomes)[0]
    return np.asarray(times.max(axis=1, where=outcomes.sizes > 0, initial=0.0))


def _avg_reaction_in(outcomes: Outcomes) -> Floats:
    trips = 2 * outcomes.total_latency(np.ones(len(outcomes.context.network.switches)))
    return mean(trips + outcomes.sizes * commit_waits(outcomes)[1], outcomes.sizes)


def _reaction(times: Callable[[Outcomes], Floats]) -> Definition:
    return Definition(
        lambda context, placement: times(Homes(context, placement).intact())[0],
        assignment="matters",
        in_cases=times,
        needs="consensus",
    )


AVG_REACTION, MAX_REACTION = _reaction(_avg_reaction_in), _reaction(_max_reaction_in)
