"""What was measured, set beside what the metrics predict. Only here do the two meet."""

from typing import Any

import numpy as np

from ctrlplace.emulation.flows import Drawn
from ctrlplace.emulation.measure import Run
from ctrlplace.metrics.assignment import Placement, control_latency
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import fold
from ctrlplace.network.paths import need_time
from ctrlplace.network.traffic import Traffic
from ctrlplace.runtime.budget import Budget


class Prediction:
    """Made before the run, so that nothing slow is left to do when the time is up."""

    def __init__(
        self, context: Context, placement: Placement, flows: Drawn, budget: Budget
    ) -> None:
        self.context, self.flows = context, flows
        self.latency = control_latency(context, placement)
        self.setup = {}
        for source, target in set(flows.pairs):
            need_time(budget)
            alone = Traffic(np.array([source]), np.array([target]), np.ones(1))
            self.setup[source, target] = fold(context, alone).setup_time(context, placement)

    def setups(self, run: Run, dilation: float) -> list[dict[str, Any]]:
        ids = self.context.network.ids
        return [
            {
                "source": ids[self.flows.pairs[n][0]],
                "target": ids[self.flows.pairs[n][1]],
                "share": float(self.flows.shares[n]),
                "predicted": self.setup[self.flows.pairs[n]],
                "measured": None if seconds is None else 1000 * seconds / dilation,
            }
            for n, seconds in run.times.items()
        ]

    def latencies(self, run: Run, dilation: float) -> list[dict[str, Any]]:
        """For each switch, one way: half of a round trip."""
        trips = map(run.round_trips.get, self.context.network.switches.tolist())
        return [
            {"predicted": latency, "measured": None if trip is None else 500 * trip / dilation}
            for latency, trip in zip(self.latency.tolist(), trips, strict=True)
        ]

    def metrics(self, run: Run, dilation: float) -> dict[str, dict[str, float | None]]:
        """Both sides of each are over the same flows or switches: those with a measured time."""
        setups, latencies = self.setups(run, dilation), self.latencies(run, dilation)
        return {
            "flow-setup": _means(setups, [row["share"] for row in setups]),
            "avg-latency": _means(latencies, self.context.weights.tolist()),
        }


def _means(rows: list[dict[str, Any]], weights: list[float]) -> dict[str, float | None]:
    known = [(row, w) for row, w in zip(rows, weights, strict=True) if row["measured"] is not None]
    total = sum(weight for _, weight in known)
    return {
        side: sum(row[side] * weight for row, weight in known) / total if total else None
        for side in ("predicted", "measured")
    }
