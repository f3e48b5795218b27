"""Simulated annealing over sites and assignment together. No move parts a host from its own."""

from typing import NamedTuple

import numpy as np

from ctrlplace.model.install_state import LEAST_GAIN, Paths, Walk, attempt, survey
from ctrlplace.model.points import Points
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.jit import bare_kernel, stopped

_NEIGHBOURS = 48
_STAGES, _DRAWS = 40, 2048
_COOLING = 0.02
_CAUTION = 0.2
_SITE_MOVES = 0.1


class Choices(NamedTuple):
    """Where a move may lead."""

    candidates: Ints
    fixed: Bools
    """By point."""
    most: int
    """The most switches at one controller."""
    near_switches: Ints
    """For each switch, the nearest ones, nearest first."""
    near_sites: Ints
    """For each point, the nearest candidates."""


class Chain(NamedTuple):
    """The sites of one run of annealing, and what its kernels need beside the `Walk`."""

    sites: Ints
    is_open: Bools
    room: Ints
    """By point, like `is_open`: how many more switches it can take."""
    most: int
    flag: Ints


def choices_of(points: Points, most: int) -> Choices:
    def nearest(rows: int, among: Ints) -> Ints:
        count = min(_NEIGHBOURS, len(among))
        found = np.empty((rows, count), np.int64)
        for point in range(rows):
            latency = points.latency[point, among]
            few = np.flatnonzero(latency <= np.partition(latency, count - 1)[count - 1])
            found[point] = among[few[np.argsort(latency[few], kind="stable")[:count]]]
        return found

    return Choices(
        points.candidates,
        np.isin(np.arange(len(points.nodes)), points.fixed),
        most,
        nearest(points.switches, np.arange(points.switches)),
        nearest(len(points.nodes), points.candidates),
    )


def anneal(
    paths: Paths,
    walk: Walk,
    choices: Choices,
    sites: Ints,
    temperature: float,
    effort: float,
    rng: np.random.Generator,
    budget: Budget,
) -> None:
    """Cool from `temperature` for about `effort` steps. `walk` and `sites` change in place."""
    is_open = np.zeros(len(paths.latency), bool)
    is_open[sites] = True
    chain = Chain(sites, is_open, np.empty(len(is_open), np.int64), choices.most, budget.flag)
    begun = int(walk.work[0])
    for stage in range(_STAGES):
        until = begun + int(effort * (stage + 1) / _STAGES)
        now = temperature * _COOLING ** (stage / (_STAGES - 1))
        while walk.work[0] < until and not budget.expired:
            draws = rng.random((_DRAWS, 5))
            _shake(paths, walk, choices, chain, draws, now, until)
        if budget.expired:
            return
        if effort > 1000 * walk.slowest.size:  # else the excesses cost more than they save
            survey(paths, walk)


def descend(
    paths: Paths, walk: Walk, sites: Ints, most: int, effort: float, budget: Budget
) -> None:
    """Move single switches until no such move helps, or for about `effort` steps."""
    until = int(walk.work[0] + effort)
    for caution in (0.0, _CAUTION, 1.0):  # the likeliest moves first
        while _one_pass(paths, walk, sites, most, caution, until, budget.flag):
            survey(paths, walk)


@bare_kernel
def _one_pass(
    paths: Paths, walk: Walk, sites: Ints, most: int, caution: float, until: int, flag: Ints
) -> int:
    moves = 0
    for v in range(len(walk.owner)):
        for site in sites:
            if walk.owner[v] == v or walk.work[0] > until or stopped(flag):
                break
            if site != walk.owner[v] and walk.load[site] < most:
                walk.moved[0], walk.target[0] = v, site
                moves += attempt(paths, walk, np.int64(1), -LEAST_GAIN * walk.total[0], caution)
    return moves


@bare_kernel
def _shake(
    paths: Paths,
    walk: Walk,
    choices: Choices,
    chain: Chain,
    draws: Floats,
    temperature: float,
    until: int,
) -> None:
    """One proposal for each row of `draws`."""
    sites, is_open = chain.sites, chain.is_open
    for row in range(len(draws)):
        if walk.work[0] >= until or stopped(chain.flag):
            return
        kind, which, where, how = draws[row, 0], draws[row, 1], draws[row, 2], draws[row, 3]
        walk.work[0] += 30
        slot = int(which * len(sites))
        old = new = sites[slot]
        if kind >= _SITE_MOVES:
            size = _regroup(walk, choices, sites, int(which * len(walk.owner)), where, how)
        else:
            near = choices.near_sites[old]
            if kind < 0.6 * _SITE_MOVES:
                new = near[int(where**3 * len(near))]
            else:
                new = choices.candidates[int(where * len(choices.candidates))]
            if is_open[new] or choices.fixed[old]:
                continue
            sites[slot] = new
            carry = kind < 0.25 * _SITE_MOVES
            size = _relocate(paths, walk, chain, old, new, carry, how)
        allowance = -temperature * np.log(1 - draws[row, 4])
        if size == 0 or attempt(paths, walk, size, allowance, _CAUTION):
            is_open[old] = False
            is_open[new] = True
        else:
            sites[slot] = old


@bare_kernel
def _regroup(walk: Walk, choices: Choices, sites: Ints, v: int, where: float, how: float) -> int:
    """Propose another controller for `v`, perhaps with its neighbours. Returns their number."""
    owner, near = walk.owner, choices.near_switches[v]
    if where < 0.3:
        site = sites[int(where / 0.3 * len(sites))]
    else:
        site = owner[near[int(((where - 0.3) / 0.7) ** 2 * len(near))]]
    home, room = owner[v], choices.most - walk.load[site]
    if home in (v, site):
        return 0
    walk.moved[0], walk.target[0], size = v, site, 1
    if room == 0:  # a switch of the full controller goes the other way
        for step in range(len(owner)):
            u = (int(how * len(owner)) + step) % len(owner)
            if owner[u] == site and u != site:
                walk.moved[1], walk.target[1] = u, home
                return 2
        return 0
    # A path is as slow as its slowest switch, so those along one may gain only together.
    for rank in range(int(how**4 * min(len(near), 16))):
        u = near[rank]
        if owner[u] == home and u != v and u != home and size < room:
            walk.moved[size], walk.target[size] = u, site
            size += 1
    return size


@bare_kernel
def _relocate(
    paths: Paths, walk: Walk, chain: Chain, old: int, new: int, carry: bool, how: float
) -> int:
    """Propose that site `new`, already in `sites`, takes the place of `old`.

    With `carry` the switches of `old` follow it. Otherwise they, and any that `new` attracts, go
    where the way through the controller to all other controllers is shortest.
    """
    latency, owner, pull = paths.latency, walk.owner, walk.pull
    count, size, sites, room = len(owner), 0, chain.sites, chain.room
    weight = (1 + how * how) * count
    for site in sites:
        room[site] = chain.most - walk.load[site]
    if new < count:
        walk.moved[0], walk.target[0], size = new, new, 1
        room[new] -= 1
        room[owner[new]] += 1
    for v in range(count):
        home = best = owner[v]
        if v == new or (home == v and v != old):
            continue
        if home == old and carry and room[new]:
            best = new
        elif home == old:
            least = np.inf
            for site in sites:
                way = weight * latency[v, site] + pull[site]
                if room[site] and way < least:
                    best, least = site, way
            walk.work[0] += len(sites)
        elif not carry and room[new]:
            nearer = weight * (walk.reach[v] - latency[new, v])
            best = new if nearer > pull[new] - pull[home] else home
        if best != home:
            walk.moved[size], walk.target[size] = v, best
            room[best], room[home], size = room[best] - 1, room[home] + 1, size + 1
    walk.work[0] += 2 * count
    return size
