"""What a plan says of its downtime: each switch's interval, and why the worst are down."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.availability import chances
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.downtime import WIDE, Intervals, measured, width
from ctrlplace.metrics.failures import and_list, link_words
from ctrlplace.metrics.fault_tree import DOWN, REACHED
from ctrlplace.metrics.witnesses import INSIDE
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Risk
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import plural, show, show_share

_WORST, _CUTS = 5, 3
_ROUNDING = 1e-12


class Cut(NamedTuple):
    """What stands between a switch and its controllers."""

    links: tuple[int, ...]
    nodes: tuple[int, ...]
    controllers: tuple[int, ...]
    risk: str | None
    struck: tuple[int, ...] = ()
    """The links that the risk takes."""

    def words(self, network: Network) -> str:
        parts = [f"the risk {self.risk}"] * (self.risk is not None)
        parts += [link_words(network, link) for link in self.links]
        parts += [f"the node {network.label(node)}" for node in self.nodes]
        parts += [f"the controller at {network.label(node)}" for node in self.controllers]
        return and_list(parts) if parts else "it may use no controller"


def _cut(found: Intervals, state: Ints, risk: Risk | None) -> Cut:
    """Less what is down elsewhere. The risk stands for its members."""
    parts, count = found.parts, len(found.parts.role)
    leaving = (state[parts.tail] == REACHED) & (state[parts.head] != REACHED)
    link, node = parts.link[leaving], parts.head[leaving]
    links = set((link[(state[link] == DOWN) & (state[node] != DOWN)] - 2 * count).tolist())
    nodes = set(node[state[node] == DOWN].tolist())
    own = np.flatnonzero((state[:count] == REACHED) & (state[count : 2 * count] == DOWN)).tolist()
    name, struck = None, links.intersection(risk.links if risk else ())
    if risk and (struck or not nodes.isdisjoint(risk.nodes)):
        links, nodes, name = links - struck, nodes.difference(risk.nodes), risk.name
    return Cut(tuple(sorted(links)), tuple(sorted(nodes)), tuple(own), name, tuple(sorted(struck)))


class Doubled(NamedTuple):
    """A link that needs a twin, which the `risk` must spare."""

    link: int
    risk: str | None = None

    def words(self, network: Network) -> str:
        return link_words(network, self.link) + f", clear of the risk {self.risk}" * bool(self.risk)


def causes(
    context: Context, found: Intervals, switch: int, candidates: Ints, k: int
) -> tuple[Counter[Cut], Counter[Doubled]]:
    """The minutes of each cut, and by link those that no `k` of the `candidates` could avoid."""
    states, minutes, cases = found.cuts(switch)
    near = found.pieces(states)[:, candidates] == INSIDE
    near |= states[:, candidates] == REACHED  # another controller there might be up
    hopeless = near.sum(axis=1) < context.quorum(k)
    if (barred := context.barred(candidates)) is not None:
        hopeless |= ~(near & ~barred[:, switch]).any(axis=1)
    cuts, links = Counter[Cut](), Counter[Doubled]()
    for state, time, case, lost in zip(states, minutes.tolist(), cases, hopeless, strict=True):
        cut = _cut(found, state, [*found.risks, None][case])
        cuts[cut] += time
        weak = [*map(Doubled, cut.links), *(Doubled(link, cut.risk) for link in cut.struck)]
        links.update(dict.fromkeys(weak * bool(lost), time))
    return cuts, links


def _reasons(
    context: Context, found: Intervals, switch: int, candidates: Ints, k: int
) -> dict[str, Any]:
    network, (cuts, links) = context.network, causes(context, found, switch, candidates, k)
    most = [link for link, time in links.most_common(1) if 2 * time >= found.low[switch]]
    return {
        "switch": network.ids[network.switches[switch]],
        "cuts": [
            {
                "links": list(cut.links),
                "nodes": [network.ids[node] for node in cut.nodes],
                "controllers": [network.ids[node] for node in cut.controllers],
                "risk": cut.risk,
                "minutes": time,
                "words": cut.words(network),
            }
            for cut, time in cuts.most_common(_CUTS)
        ],
        "double": {"link": most[0].link, "words": most[0].words(network)} if most else None,
    }


def downtime_details(
    context: Context, placement: Placement, candidates: Ints
) -> tuple[dict[str, Any], list[str]]:
    """The entries of `details`, and the notes."""
    network, found = context.network, measured(context, placement)
    high = found.high
    low = np.minimum(found.low, high * (1 - width(context))) * (1 - _ROUNDING)
    worst = np.argsort(-high, kind="stable")[: min(_WORST, np.count_nonzero(high))]
    ranges = {
        name: {"low": float(combine(low)), "high": float(combine(high))}
        for name, combine in (("avg-downtime", np.mean), ("max-downtime", np.max))
    }
    details = {
        "downtime": {
            network.ids[node]: {"low": least, "high": most}
            for node, least, most in zip(network.switches, low.tolist(), high.tolist(), strict=True)
        },
        "downtime-range": ranges,
        "downtime-causes": [
            _reasons(context, found, switch, candidates, len(placement.controllers))
            for switch in worst.tolist()
        ],
    }
    notes = [
        f"The interval of {name} is {show_share(1 - ends['low'] / ends['high'])} wide: the true "
        f"value lies between {show(ends['low'])} and {show(ends['high'])} minutes a year."
        for name, ends in ranges.items()
        if ends["low"] < (1 - WIDE) * ends["high"]
    ]
    if (wide := low < (1 - WIDE) * high).any():
        notes.append(
            f"The downtime of {plural(int(wide.sum()), 'switch')} has an interval of more than 1%, "
            f"and at most {show((high - low)[wide].max())} minutes a year, in width."
        )
    return details, notes + _left_out(context)


def _left_out(context: Context) -> list[str]:
    """What counts as never down for want of data, where others of its kind have some."""
    network, notes = context.network, list[str]()
    if lacking := sum(risk.probability is None for risk in network.risks):
        notes.append(f"Downtime leaves out {plural(lacking, 'risk')} with no probability.")
    bare = np.isnan(network.link_availability) & np.isnan(network.link_mtbf)
    if context.settings.cut_rate is None and bare.any() and chances(context).links.any():
        notes.append(
            f"Downtime leaves out {plural(int(bare.sum()), 'link')} with no availability or mtbf. "
            "Give them one, or --cut-rate."
        )
    return notes
