"""What the map of a page needs: the network, its layout, and the placements to show on it.

The page finds latencies itself, from the links. It thus stays small however many placements it
holds, and can fail any controllers, links and risks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement, homes_of
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.price import is_priced, prices
from ctrlplace.output.maps.layout import Layout, lay_out
from ctrlplace.output.outcomes import plan_of_today
from ctrlplace.output.running import Running, candidates
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import by_switch, placement_of
from ctrlplace.results.summaries.summary import printable
from ctrlplace.results.summaries.verdict import targets
from ctrlplace.runtime.arrays import Floats
from ctrlplace.units import TOLERANCE, show_nines

_AMONG_CONTROLLERS = {"inter-latency", "inter-rtt", "quorum-latency"}


class MapData:
    """With `same_colours`, the n-th controller of every placement has the same colour."""

    def __init__(self, context: Context, same_colours: bool = False) -> None:
        self.context = context
        self._layout = lay_out(context.network, detail=2500)
        self._same_colours = same_colours
        self._placements: list[dict[str, Any]] = []
        self._marks: dict[str, Any] = {"candidates": [], "today": None, "limits": []}

    @classmethod
    def of(cls, shown: Running) -> "MapData":
        """A map with the plan's candidates, today's sites, limits and failure. Add placements."""
        made, plan = cls(shown.context), shown.plan
        made._marks["candidates"] = candidates(plan)
        made._marks["limits"] = [target._asdict() for target in targets(plan)]
        if plan.today:
            made.add_plan(plan_of_today(plan, shown.context))
            made._marks["today"] = made._placements.pop()
        if shown.down:
            failure, risks = shown.down.failure, [risk.name for risk in plan.network.risks]
            made._marks["failure"] = failure._asdict() | {
                "words": printable(failure.words(plan.network)),
                "risk": risks.index(failure.name) if failure.kind == "risk" else None,
            }
        return made

    def add_plan(self, plan: Plan) -> None:
        homes = [plan.assignment, plan.backup]
        if (self.context.settings.homes or 0) > 2:
            homes += ranked_homes(self.context, placement_of(plan))[2:]
        self.add(plan.controllers, homes, plan.servers, plan.leader)
        if downtime := plan.details.get("downtime"):
            network = self.context.network
            minutes = (downtime[network.ids[node]]["high"] for node in network.switches)
            self._placements[-1]["downtime"] = [(each, show_nines(each)) for each in minutes]

    def add(
        self,
        controllers: Sequence[str],
        homes: Sequence[Mapping[str, str]] = (),
        servers: Mapping[str, str] | None = None,
        leader: str | None = None,
    ) -> None:
        """`homes` are the assignment, the backups and so on. An empty one means the nearest."""
        context, network = self.context, self.context.network
        nodes = np.array([network.index[node] for node in controllers])
        first = self._placements[0] if self._placements and self._same_colours else None
        placement: dict[str, Any] = {
            "controllers": nodes.tolist(),
            "series": first["series"] if first else self._layout.series(nodes),
        }
        position = {node: place for place, node in enumerate(controllers)}
        placement["homes"] = [
            [position.get(given.get(network.ids[node], "")) for node in network.switches]
            if given
            else None
            for given in homes
        ]
        if leader is not None:
            placement["leader"] = position[leader]
        chosen = None
        if servers:
            kinds = {server.name: kind for kind, server in enumerate(network.servers)}
            placement["servers"] = [servers[node] for node in controllers]
            chosen = np.array([kinds[servers[node]] for node in controllers])
            if context.has_queue:
                table = context.server_capacities(nodes)
                placement["capacities"] = table[np.arange(len(nodes)), chosen].tolist()
        if is_priced(context, nodes):
            placement["prices"] = prices(context, Placement(nodes, nodes, servers=chosen))
        self._placements.append(placement)

    def to_dict(self, whole_network: bool = False) -> dict[str, Any]:
        """`whole_network` keeps what only a plan that is saved from the page needs."""
        context, network, settings = self.context, self.context.network, self.context.settings
        among = settings.consensus or any(
            limit["name"] in _AMONG_CONTROLLERS for limit in self._marks["limits"]
        )
        bare = replace(network, matrix=None, demands=None, scenarios=())
        data = {
            "network": (network if whole_network else bare).to_dict(),
            "labels": [printable(network.label(node)) for node in range(len(network))],
            "layout": _layout(self._layout),
            "placements": self._placements,
            **self._marks,
            "risks": [
                risk._asdict() | {"name": name, "words": f"the risk {name}"}
                for risk in network.risks
                for name in [printable(risk.name)]
            ],
            "tolerance": TOLERANCE,
            "weighted": settings.weighted,
            "scenarios": [
                {"name": printable(each.scenario), "rates": each.rates if each.has_rates else None}
                for each in context.scenarios
            ],
            "capacities": context.capacities if context.has_queue else None,
            "homes": settings.homes,
            "cluster": {"commits": settings.commits} if settings.consensus else None,
            "among": among,
            "queue": None,
            "measured": None,
        }
        if context.has_queue and network.unit == "ms":
            data["queue"] = {"trips": queue.trips(settings), "wait": queue.wait_factor(settings)}
        every = filter(None, [*self._placements, self._marks["today"]])
        sites = np.unique([node for each in every for node in each["controllers"]])
        if (barred := context.barred(sites)) is not None:
            data["barred"] = dict(zip(map(str, sites), map(np.flatnonzero, barred), strict=True))
        if network.matrix is not None:
            data["measured"] = dict(zip(map(str, sites), context.latency(sites), strict=True))
            if among:
                data["between"] = {"sites": sites, "table": context.between(sites)}
        return data


def ranked_homes(context: Context, placement: Placement) -> list[dict[str, str]]:
    """The assignment, the backups and so on, each of the switches that have one."""
    own, *further = (by_switch(context.network, row) for row in homes_of(context, placement))
    return [own, *({s: node for s, node in rank.items() if node != own[s]} for rank in further)]


def _layout(layout: Layout) -> dict[str, Any]:
    decimals = 5 - int(np.log10((layout.box[1] - layout.box[0]).max()) // 1)

    def joined(lines: list[Floats]) -> Floats:
        """The x and the y of all lines, with a gap after each."""
        parts = [part for line in lines for part in (line, [(np.nan, np.nan)])]
        return np.concatenate(parts).T.round(decimals - 1)

    return {
        "points": layout.points.round(decimals),
        "box": layout.box,
        "edges": layout.edges,
        "caption": layout.caption,
        "scale": layout.marker_scale,
        "land": layout.background and joined(layout.background.land),
        "borders": layout.background and joined(layout.background.borders),
    }
