"""The usable pairs of an instance as lists, for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget

_MOST_PAIRS = 20_000_000
_QUICK = 2_000_000
"""So many pairs are listed even past the time limit, for the sake of a first plan."""


class Reach(NamedTuple):
    first: Ints
    """Site `c` has the entries from `first[c]` to `first[c + 1]`, nearest first."""
    switch: Ints
    cap: Floats
    """The most load that the site can carry with this switch. It never rises along a list."""
    first_site: Ints
    """Likewise for each switch, into `site`."""
    site: Ints


def is_whole(instance: Instance) -> bool:
    """Whether `list_pairs` leaves no pair out, so that a bound may rest on the lists."""
    return bool(instance.usable.sum() <= _MOST_PAIRS)


def _nearest_first(instance: Instance, site: int) -> Ints:
    own = np.flatnonzero(instance.usable[site])
    return own[np.argsort(instance.latency[site, own], kind="stable")]


def list_pairs(instance: Instance, budget: Budget, times: int = 1) -> Reach:
    """Where the pairs are too many, only a sample of the sites has any: `times` for each switch."""
    usable = instance.usable
    listed = np.ones(len(usable), bool)
    if not is_whole(instance):
        draws = np.random.default_rng(instance.seed).random(len(usable))
        listed = (draws < _MOST_PAIRS / usable.sum()) | instance.fixed
        reached = usable[listed].sum(axis=0)
        for switch in np.flatnonzero(reached < times):
            for site in np.flatnonzero(usable[:, switch] & ~listed)[
                : max(0, times - reached[switch])
            ]:
                listed[site] = True
                reached += usable[site]
    counts, switches, caps = usable.sum(axis=1) * listed, [np.empty(0, np.int32)], [np.empty(0)]
    heaviest = np.sort(instance.rates)[::-1][: instance.most].sum() * (1 + 1e-12)
    for block in instance.blocks():
        if counts.sum() > _QUICK and budget.expired:
            raise OutOfTimeError("time ran out before the search began. Raise --time-limit.")
        if len(sites := block.start + np.flatnonzero(counts[block])):
            own = np.concatenate([_nearest_first(instance, c) for c in sites.tolist()])
            switches.append(own.astype(np.int32))
            caps.append(instance.caps(sites.repeat(counts[sites]), own[:, None])[:, 0])
    return Reach(
        np.concatenate([[0], np.cumsum(counts)]),
        np.concatenate(switches),
        np.concatenate(caps).clip(max=heaviest),
        np.concatenate([[0], np.cumsum(usable[listed].sum(axis=0))]),
        np.flatnonzero(listed).astype(np.int32)[np.nonzero(usable[listed].T)[1]],
    )


def joined(reaches: Sequence[Reach], site: Ints, kind: Ints) -> Reach:
    """The lists of some sites, each from the reach of its `kind`, numbered from 0."""
    spans = [
        (reaches[j], slice(*reaches[j].first[c : c + 2])) for c, j in zip(site, kind, strict=True)
    ]
    sizes = [span.stop - span.start for _, span in spans]
    switch = np.concatenate([reach.switch[span] for reach, span in spans])
    return Reach(
        np.cumsum([0, *sizes]),
        switch,
        np.concatenate([reach.cap[span] for reach, span in spans]),
        np.cumsum([0, *np.bincount(switch, minlength=len(reaches[0].first_site) - 1)]),
        np.repeat(np.arange(len(site), dtype=np.int32), sizes)[np.argsort(switch, kind="stable")],
    )
