"""`stranded`: the most switches that failures cut off from every controller.

Only nodes need to fail. A link that helps to cut some switches off has one end that is not among
them, and the failure of that end cuts them off as well.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import STEPS_A_TURN, before_deadline
from ctrlplace.metrics.failures import MOST_STEPS, cases_of, failing, too_many_cases
from ctrlplace.metrics.metric import Definition
from ctrlplace.network.model import Network
from ctrlplace.network.paths import adjacency
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.runtime.jit import kernel
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_STEPS_A_CALL = 2_000
_MOST_LISTING_STEPS = 1.5e9
MOST_LISTED_BITS = 2e8


def stranded(context: Context, placement: Placement) -> float:
    """Borcoci et al., formula (4)."""
    controllers = tuple(placement.controllers.tolist())
    return before_deadline(context, "stranded", controllers, _worst_case(context, controllers))[0]


def stranded_cause(context: Context, placement: Placement) -> str | None:
    network, failures = context.network, context.settings.failures
    controllers = tuple(placement.controllers.tolist())
    if len(controllers) <= failures:
        context.kept("told that all can fail", lambda: _say_all_can_fail(context, controllers))
    count, nodes = before_deadline(
        context, "stranded", controllers, _worst_case(context, controllers)
    )
    return f"{failing(network, nodes)}, which strands {plural(count, 'switch')}" if count else None


def _say_all_can_fail(context: Context, controllers: tuple[int, ...]) -> None:
    every_site_a_switch = (context.switch_position[context.network.sites] >= 0).all()
    notice(
        f"With {plural(len(controllers), 'controller')} and --failures "
        f"{context.settings.failures}, every controller can fail at once, so stranded is "
        f"{'' if every_site_a_switch else 'nearly '}the same for every placement. "
        f"Try --failures 1{'' if len(controllers) > 1 else ' with 2 controllers or more'}."
    )


def _search_steps(network: Network) -> int:
    return _STEPS_A_CALL + 2 * (len(network) + len(network.links))


def stranded_steps(network: Network, failures: int) -> int:
    """The work of one value, where there are more controllers than failures."""
    return cases_of(len(network), failures - 1) * _search_steps(network)


def _all_but_last(network: Network, failures: int) -> Iterator[tuple[int, ...]]:
    for size in range(min(failures, len(network))):
        yield from itertools.combinations(range(len(network)), size)


def _search(
    network: Network, roots: Ints, anchored: Bools, down: tuple[int, ...], weight: Ints
) -> tuple[int, Ints, Ints]:
    piece, cut = np.full(len(network), -1), np.zeros(len(network), np.int64)
    piece[list(down)] = -2
    return _cut_off(*adjacency(network)[:2], roots, anchored, weight, piece, cut), piece, cut


def _worst_case(
    context: Context, controllers: tuple[int, ...]
) -> Iterator[tuple[int, tuple[int, ...]] | None]:
    """The count, and the nodes that fail. One search prices every choice of the last of them."""
    network, failures = context.network, context.settings.failures
    weight = np.bincount(network.switches, minlength=len(network))
    roots = np.array(controllers, np.int64)
    if len(roots) <= failures:
        yield int(weight.sum() - weight[roots].sum()), controllers
        return
    if stranded_steps(network, failures) > MOST_STEPS:
        raise too_many_cases("stranded", "--failures", failures)
    anchored = np.bincount(roots, minlength=len(network)) > 0
    worst: tuple[int, tuple[int, ...]] = 0, ()
    cases, graph = _all_but_last(network, failures), adjacency(network)[:2]
    cases_a_turn = STEPS_A_TURN // (2 * (len(network) + len(network.links))) + 1
    for turn, lot in enumerate(iter(lambda: list(itertools.islice(cases, cases_a_turn)), [])):
        if turn:
            yield None
        down = np.fromiter(itertools.chain.from_iterable(lot), np.int64)
        sizes = np.fromiter(map(len, lot), np.int64)
        lost, case, last = _worst_of(*graph, roots, anchored, weight, down, sizes)
        if lost > worst[0]:
            worst = lost, lot[case] if last < 0 else tuple(sorted((*lot[case], last)))
    yield worst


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
    nodes, ones, loose = np.arange(count), np.ones(count, np.int64), np.zeros(count, bool)
    is_site = np.bincount(candidates, minlength=count)
    room = len(candidates) - k
    affordable = int(_MOST_LISTING_STEPS / (_search_steps(network) + 4 * _STEPS_A_CALL))
    if cases_of(count, failures - 1) > affordable:
        return None

    def late() -> bool:
        return budget.expired or CLOCK.now() > context.deadline

    def split(down: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
        _, piece, cut = _search(network, nodes, loose, down, ones)
        piece[list(down)] = count
        return piece, cut, np.bincount(piece[candidates], minlength=count + 1)

    failure_sets: list[tuple[int, ...]] = []
    for down in _all_but_last(network, failures):
        piece, cut, sites = split(down)
        # One more failure matters if it splits its piece, or leaves one that all can miss.
        matters = np.flatnonzero((cut > 0) | (sites[piece] - is_site <= room))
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
def _cut_off(
    first: Ints, neighbour: Ints, roots: Ints, anchored: Bools, weight: Ints, piece: Ints, cut: Ints
) -> int:
    """Search depth first from `roots`, and return the weight of the live nodes not reached.

    `piece` comes in as -1, or -2 for a node that is down, and gets each reached node's root.
    `cut[u]` gains the weight that the failure of `u` parts from its root and every anchored node,
    by Hopcroft and Tarjan's low points.
    """
    scratch = np.empty((5, len(piece)), np.int64)
    found, low, below, cursor, stack = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    clock = 0
    for root in roots:
        entering, depth = root if piece[root] == -1 else -1, 0
        while entering >= 0 or depth:
            if entering >= 0:
                clock += 1
                found[entering], low[entering] = clock, 0 if anchored[entering] else clock
                piece[entering], below[entering] = root, weight[entering]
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
                below[parent] += below[node]
                if low[node] >= found[parent]:
                    cut[parent] += below[node]
    lost = 0
    for node in range(len(piece)):
        if piece[node] == -1:
            lost += weight[node]
    return lost


@kernel
def _worst_of(
    first: Ints,
    neighbour: Ints,
    roots: Ints,
    anchored: Bools,
    weight: Ints,
    down: Ints,
    sizes: Ints,
) -> tuple[int, int, int]:
    """The most weight that is lost, in which case, and the last node to fail there or -1.

    Each case takes the next so many nodes of `down`, by `sizes`.
    """
    piece, cut, start = np.empty(len(weight), np.int64), np.empty(len(weight), np.int64), 0
    most, worst, last = 0, 0, -1
    for case in range(len(sizes)):
        for node in range(len(weight)):
            piece[node], cut[node] = -1, 0
        for i in range(start, start + sizes[case]):
            piece[down[i]] = -2
        start += sizes[case]
        lost = _cut_off(first, neighbour, roots, anchored, weight, piece, cut)
        for node in range(len(weight)):
            if lost + cut[node] > most:
                most, worst, last = lost + cut[node], case, node if cut[node] else -1
    return most, worst, last


def _need_independence(context: Context) -> None:
    if context.settings.consensus:
        raise InputError(
            "stranded does not know a quorum. With --consensus, use --survive node,link."
        )


STRANDED = Definition(
    stranded,
    check=_need_independence,
    assignment="ignored",
    monotone="always",
    needs="links",
    options=("failures",),
    cause=stranded_cause,
)
