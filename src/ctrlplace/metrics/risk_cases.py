"""The listed risks as cases of failure, and the pieces into which each cuts the network."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctrlplace.metrics.context import Context
from ctrlplace.network.failure import NOTHING, Failure, broken_parts
from ctrlplace.network.model import Network
from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Ints

_CELLS_A_LOT = 500_000


class Cut(NamedTuple):
    """What some cases do to the nodes. Those that are not listed form one piece, the largest."""

    nodes: Ints
    piece: Ints
    """Of each of `nodes`: a number from 0, or -1 where it is down."""
    switches: Ints
    """How many each piece has. The last entry is the largest piece's."""


class Cases:
    """Risks with the same members are one case, and cases that leave the same pieces one cut.

    In the last case nothing is down.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        found: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {}
        cases = [found.setdefault((risk.nodes, risk.links), len(found)) for risk in network.risks]
        self.of_risk = np.array(cases, np.int64)
        firsts = np.unique(self.of_risk, return_index=True)[1].tolist()
        self.failures = [*(Failure.of(network.risks[risk]) for risk in firsts), NOTHING]

    def __len__(self) -> int:
        return len(self.failures)

    @property
    def steps(self) -> int:
        """The nodes and links of one search through each case."""
        return len(self) * (len(self.network) + len(self.network.links))

    @cached_property
    def parts(self) -> tuple[Ints, Ints]:
        """Case `c` fails `part[first[c]:first[c + 1]]`: nodes, and after the nodes links."""
        count = len(self.network)
        lists = [[*nodes, *(count + link for link in links)] for *_, nodes, links in self.failures]
        first = np.cumsum([0, *map(len, lists)])
        return first, np.array([part for parts in lists for part in parts], np.int64)

    def lots(self, cells: int = _CELLS_A_LOT) -> Iterator[range]:
        step = 1 + cells * len(self) // self.steps
        return (range(low, min(low + step, len(self))) for low in range(0, len(self), step))

    def list_cuts(self) -> Iterator["Cuts | None"]:
        """None after each lot of cases but the last."""
        network, count = self.network, len(self.network)
        is_switch = np.bincount(network.switches, minlength=count)
        numbers: dict[tuple[bytes, bytes], int] = {}
        cuts, of_case = list[Cut](), list[int]()
        for lot in self.lots():
            if lot.start:
                yield None
            down, dead = broken_parts(network, self.failures[lot.start : lot.stop])
            row, link = np.nonzero(~dead)  # one graph, with a copy of the network for each case
            root = components(down.size, network.links[link] + count * row[:, None])
            size = np.bincount(root[~down.ravel()], minlength=down.size).reshape(down.shape)
            root = np.where(down, -1, root.reshape(down.shape) % count)
            for own, largest in zip(root, size.argmax(axis=1).tolist(), strict=True):
                nodes = np.flatnonzero(own != largest)
                key = nodes.tobytes(), own[nodes].tobytes()
                if key not in numbers:
                    numbers[key] = len(cuts)
                    piece = np.unique(np.append(own[nodes], -1), return_inverse=True)[1][:-1]
                    sizes = np.bincount(piece, is_switch[nodes], 1).astype(np.int64)
                    sizes = np.append(sizes[1:], len(network.switches) - sizes.sum())
                    cuts.append(Cut(nodes, piece - 1, sizes))
                of_case.append(numbers[key])
        yield Cuts(network, cuts, np.array(of_case)[self.of_risk])


class Cuts:
    def __init__(self, network: Network, cuts: list[Cut], of_risk: Ints) -> None:
        self.cuts, self.of_risk = cuts, of_risk
        self.chance = np.bincount(of_risk, [r.probability or 0.0 for r in network.risks], len(cuts))
        pieces = np.array([len(cut.switches) for cut in cuts])
        self._last = np.cumsum(pieces) - 1
        self._first = self._last + 1 - pieces
        self._switches = np.concatenate([cut.switches for cut in cuts])
        node = np.concatenate([cut.nodes for cut in cuts])
        order = np.argsort(node, kind="stable")
        self._begin = np.searchsorted(node[order], np.arange(len(network) + 1))
        self._cut = np.repeat(np.arange(len(cuts)), [len(cut.nodes) for cut in cuts])[order]
        self._piece = np.concatenate([cut.piece for cut in cuts])[order]

    def stranded(self, controllers: Ints, quorum: int) -> Ints:
        """For each cut, the switches in its pieces that have fewer controllers than `quorum`."""
        own = np.concatenate([np.arange(*self._begin[c : c + 2]) for c in controllers.tolist()])
        cut, piece = self._cut[own], self._piece[own]
        held = np.bincount((self._first[cut] + piece)[piece >= 0], minlength=len(self._switches))
        held[self._last] = len(controllers) - np.bincount(cut, minlength=len(self.cuts))
        return np.add.reduceat(self._switches * (held < quorum), self._first)

    def missable(self, candidates: Ints, k: int, count: int) -> Iterator[list[tuple[bytes, int]]]:
        """For each cut, the pieces that `k` controllers can all miss: its sites, and its switches.

        The sites are packed bits, one for each of `candidates`. `count` is that of the nodes.
        """
        label = np.empty(count, np.int64)
        for cut in self.cuts:
            label[candidates] = len(cut.switches) - 1
            label[cut.nodes] = cut.piece
            holds = np.arange(len(cut.switches))[:, None] == label[candidates]
            kept = (cut.switches > 0) & (holds.sum(axis=1) <= len(candidates) - k)
            rows = map(bytes, np.packbits(holds[kept], axis=1))
            yield list(zip(rows, cut.switches[kept].tolist(), strict=True))


def cases_in(context: Context) -> Cases:
    return context.kept("risk cases", lambda: Cases(context.network))
