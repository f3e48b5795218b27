"""`stranded`: the most switches that failures cut off from every controller.

While some are still served, only nodes need to fail. A link that helps to cut switches off has one
end that is not among them, and the failure of that end cuts them off as well.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.attack import Attack, attacks, splits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import before_deadline
from ctrlplace.metrics.failures import cases_of, failing
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.witnesses import INSIDE, Witnesses
from ctrlplace.network.failure import Failure, working_links
from ctrlplace.network.model import Network
from ctrlplace.network.paths import adjacency
from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.jit import kernel
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_STEPS_A_CALL, _MOST_LISTING_STEPS, _FEW_OF_THOSE = 10_000, 1.5e9, 25
MOST_LISTED_BITS = 2e8


def stranded(context: Context, placement: Placement) -> float:
    """Borcoci et al., formula (4)."""
    return _worst_attack(context, placement.controllers).lost


def stranded_cause(context: Context, placement: Placement) -> str | None:
    controllers = placement.controllers
    if len(controllers) <= context.settings.failures:
        context.kept("told that all can fail", lambda: _say_all_can_fail(context, controllers))
    lost, nodes, links = _worst_attack(context, controllers)
    words = f"{failing(context.network, nodes, links)}, which strands {plural(lost, 'switch')}"
    return words if lost else None


def _say_all_can_fail(context: Context, controllers: Ints) -> None:
    every_site_a_switch = (context.switch_position[context.network.sites] >= 0).all()
    notice(
        f"With {plural(len(controllers), 'controller')} and --failures "
        f"{context.settings.failures}, every controller can fail at once, so stranded is "
        f"{'' if every_site_a_switch else 'nearly '}the same for every placement. "
        f"Try --failures 1{'' if len(controllers) > 1 else ' with 2 controllers or more'}."
    )


def worse_attacks(context: Context, sites: Ints) -> Iterator[Attack | None]:
    """Ever worse attacks on controllers at `sites`. None stands for a turn of work.

    The switches that one cuts off from a majority can have a minority with them. So each group of
    controllers that leaves no more than that is tried as the safe one.
    """
    network, failures = context.network, context.settings.failures
    quorum, most = context.quorum(len(sites)), 0
    groups = itertools.combinations(sites.tolist(), max(0, len(sites) - quorum + 1))
    searches = (attacks(network, np.array(safe, np.int64), failures) for safe in groups)
    whole = splits(network, sites, quorum, failures) if quorum > 1 else ()
    for search in itertools.chain(searches, [whole]):
        for attack in search:
            if attack is None or attack.lost > most:
                most = attack.lost if attack else most
                yield attack
        if quorum > 2:
            yield None


def _worst_attack(context: Context, sites: Ints) -> Attack:
    def turns() -> Iterator[Attack | None]:
        worst = Attack(0, ())
        for attack in worse_attacks(context, sites):
            worst = attack or worst
            yield from [None] * (attack is None)
        yield worst

    key = sites.tobytes(), context.quorum(len(sites))
    return before_deadline(context, "stranded", key, turns())


def lost_pieces(context: Context, sites: Ints, nodes: Iterable[int], links: Iterable[int]) -> Ints:
    """By node: its piece if that has no quorum once these nodes and links fail, and else -1."""
    network, failure = context.network, Failure("risk", "", tuple(nodes), tuple(links))
    piece = components(len(network), network.links[working_links(network, failure)])
    held = np.bincount(piece[np.setdiff1d(sites, failure.nodes)], minlength=len(network))
    piece[held[piece] >= context.quorum(len(sites))] = -1
    piece[list(failure.nodes)] = -1
    return piece


class _Attacks(Witnesses):
    """A row is what one attack cuts off."""

    def below(self, value: float) -> float:
        return value - 0.5

    def probe(self, sites: Ints, enough: float) -> float:
        context, lost = self.context, 0
        for attack in worse_attacks(context, sites):
            if attack is not None:
                piece, lost = lost_pieces(context, sites, *attack[1:]), attack.lost
                names, sizes = np.unique(piece[context.network.switches], return_counts=True)
                pieces = INSIDE * (names[names >= 0, None] == piece)
                self.add(0, pieces.astype(np.int8), sizes[names >= 0].astype(np.float64))
            if lost > enough or CLOCK.now() > context.deadline:
                break
        return lost


def listable(context: Context) -> bool:
    """Whether the cases are so few that `list_pieces` tries them all."""
    network, settings = context.network, context.settings
    cases = cases_of(len(network), settings.failures - 1)
    return not settings.consensus and cases <= _affordable(network) / _FEW_OF_THOSE


def _affordable(network: Network) -> float:
    return _MOST_LISTING_STEPS / (_STEPS_A_CALL + 2 * (len(network) + len(network.links)))


def _all_but_last(network: Network, failures: int) -> Iterator[tuple[int, ...]]:
    for size in range(min(failures, len(network))):
        yield from itertools.combinations(range(len(network)), size)


class Pieces(NamedTuple):
    """The parts into which failures can split a network, for scoring many placements.

    `stranded` is the greatest, over the cases, of the switches in its pieces with no controller.
    """

    holds: Bools
    """Whether each piece (a row) holds each candidate."""
    switches: Ints
    """How many each piece has."""
    first: Ints
    """Case `c` leaves the pieces `piece[first[c]:first[c + 1]]`."""
    piece: Ints
    total: Ints
    """The switches in all pieces of each case. It never rises from one case to the next."""
    unit: float = 1.0
    """What one of `switches` and `total` counts. It is less than 1 for an expectation."""


def list_pieces(context: Context, candidates: Ints, k: int, budget: Budget) -> Pieces | None:
    """The pieces that `k` or more controllers can all miss. None if there are too many to list."""
    key = "pieces", candidates.tobytes(), k
    return context.kept(key, lambda: _list_pieces(context, candidates, k, budget))


def _list_pieces(context: Context, candidates: Ints, k: int, budget: Budget) -> Pieces | None:
    network, failures = context.network, context.settings.failures
    count = len(network)
    is_site = np.bincount(candidates, minlength=count)
    room = len(candidates) - k
    affordable = _affordable(network)
    if not listable(context):
        return None

    def late() -> bool:
        return budget.expired or CLOCK.now() > context.deadline

    def split(down: tuple[int, ...]) -> tuple[Ints, Bools, Ints]:
        piece, cut = np.full(count, -1), np.zeros(count, bool)
        piece[list(down)] = -2
        _articulate(*adjacency(network)[:2], piece, cut)
        piece[list(down)] = count
        return piece, cut, np.bincount(piece[candidates], minlength=count + 1)

    failure_sets: list[tuple[int, ...]] = []
    for down in _all_but_last(network, failures):
        piece, cut, sites = split(down)
        # One more failure matters if it splits its piece, or leaves one that all can miss.
        matters = np.flatnonzero(cut | (sites[piece] - is_site <= room))
        failure_sets += [(*down, u) for u in matters[matters > max(down, default=-1)].tolist()]
        if len(failure_sets) > affordable or late():
            return None
    cases: dict[tuple[tuple[bytes, int], ...], None] = {}
    distinct: dict[tuple[bytes, int], tuple[bytes, int]] = {}
    for down in failure_sets:
        piece, _, sites = split(down)
        switches = np.bincount(piece[network.switches], minlength=count + 1)
        missable = np.flatnonzero((switches[:count] > 0) & (sites[:count] <= room))
        bits = np.packbits(missable[:, None] == piece[candidates], axis=1)
        keys = zip(map(bytes, bits), switches[missable].tolist(), strict=True)
        cases[tuple(distinct.setdefault(key, key) for key in keys)] = None
        if len(distinct) * len(candidates) > MOST_LISTED_BITS or late():
            return None
    return pack_pieces(cases, len(candidates))


def pack_pieces(listed: Iterable[Sequence[tuple[bytes, int]]], candidates: int) -> Pieces:
    """From the pieces of each case: their candidates as packed bits, and their switches."""
    numbers: dict[tuple[bytes, int], int] = {}
    cases: dict[tuple[int, ...], int] = {}
    for keys in listed:
        case = tuple(sorted(numbers.setdefault(key, len(numbers)) for key in keys))
        cases[case] = sum(size for _, size in keys)
    packed = np.frombuffer(b"".join(row for row, _ in numbers), np.uint8)
    packed = packed.reshape(len(numbers), (candidates + 7) // 8)
    ordered = sorted(cases, key=cases.__getitem__, reverse=True)
    return Pieces(
        np.unpackbits(packed, axis=1, count=candidates).astype(bool),
        np.array([size for _, size in numbers], np.int64),
        np.cumsum([0, *map(len, ordered)]),
        np.array([number for case in ordered for number in case], np.int64),
        np.array([cases[case] for case in ordered], np.int64),
    )


@kernel
def _articulate(first: Ints, neighbour: Ints, piece: Ints, cut: Bools) -> None:
    """Find the pieces, and by Hopcroft and Tarjan's low points the nodes that may split one.

    `piece` comes in as -1, or -2 for a node that is down, and gets each other node's root.
    """
    scratch = np.empty((4, len(piece)), np.int64)
    found, low, cursor, stack = scratch[0], scratch[1], scratch[2], scratch[3]
    clock = 0
    for root in range(len(piece)):
        entering, depth = root if piece[root] == -1 else -1, 0
        while entering >= 0 or depth:
            if entering >= 0:
                clock += 1
                found[entering], low[entering], piece[entering] = clock, clock, root
                cursor[entering], stack[depth] = first[entering], entering
                entering, depth = -1, depth + 1
            node = stack[depth - 1]
            if cursor[node] < first[node + 1]:
                other = neighbour[cursor[node]]
                cursor[node] += 1
                if piece[other] == -1:
                    entering = other
                elif piece[other] >= 0:
                    low[node] = min(low[node], found[other])
                continue
            depth -= 1
            if depth:
                parent = stack[depth - 1]
                low[parent] = min(low[parent], low[node])
                cut[parent] |= low[node] >= found[parent]


STRANDED = Definition(
    stranded,
    assignment="ignored",
    monotone="always",
    needs="links",
    options=("failures",),
    cause=stranded_cause,
    witnesses=_Attacks,
)
