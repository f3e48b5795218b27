"""The table of metrics. Help, the checks of arguments and the study runner all read it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ctrlplace.errors import one_of
from ctrlplace.runtime.lazy import resolve

if TYPE_CHECKING:
    from ctrlplace.metrics.assignment import Placement
    from ctrlplace.metrics.scenario import Scenario


@dataclass(frozen=True)
class Metric:
    """One measure of a placement."""

    name: str
    summary: str
    definition: str
    """`module:function` under `metrics`, from a scenario and a placement to a float or None."""
    kind: Literal["time", "count", "share"] = "time"
    maximise: bool = False
    assignment: Literal["ignored", "nearest-best", "matters"] = "ignored"
    """Whether the assignment counts and, if so, whether the nearest is always the best one."""
    needs: Literal["links", "within", "queue"] | None = None
    cause: str | None = None
    """Like `definition`, to words or None: the failure behind the worst case."""

    def __call__(self, scenario: Scenario, placement: Placement) -> float | None:
        """The metric's value; None where it is undefined, infinity where it is unbounded."""
        value = resolve(f"metrics.{self.definition}")(scenario, placement)
        return None if value is None else float(value)

    @property
    def sign(self) -> int:
        """The factor that turns the metric into one to minimise."""
        return -1 if self.maximise else 1

    def unit(self, network_unit: str) -> str:
        return network_unit if self.kind == "time" else ""


METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "avg-latency",
            "mean latency from a switch to its controller",
            "latency:avg_latency",
            assignment="nearest-best",
        ),
        Metric(
            "max-latency",
            "worst latency from a switch to its controller",
            "latency:max_latency",
            assignment="nearest-best",
        ),
        Metric(
            "coverage",
            "share of the switches within --within of their controller",
            "latency:coverage",
            kind="share",
            maximise=True,
            assignment="nearest-best",
            needs="within",
        ),
        Metric("inter-latency", "worst latency between two controllers", "latency:inter_latency"),
        Metric(
            "avg-inter-latency", "mean latency between two controllers", "latency:avg_inter_latency"
        ),
        Metric(
            "quorum-latency",
            "round trip from the best leader to a majority",
            "latency:quorum_latency",
        ),
        Metric(
            "imbalance",
            "most minus fewest switches at a controller",
            "latency:imbalance",
            kind="count",
            assignment="matters",
        ),
        Metric(
            "failover-latency",
            "worst latency after controllers fail",
            "failover:failover_latency",
            cause="failover:failover_latency_cause",
        ),
        Metric(
            "failover-imbalance",
            "worst imbalance after controllers fail",
            "failover:failover_imbalance",
            kind="count",
            cause="failover:failover_imbalance_cause",
        ),
        Metric(
            "stranded",
            "most switches cut off from every controller after nodes or links fail",
            "stranded:stranded",
            kind="count",
            needs="links",
            cause="stranded:stranded_cause",
        ),
        Metric(
            "detour-latency",
            "worst latency after nodes or links fail",
            "detour:detour_latency",
            needs="links",
            cause="detour:detour_latency_cause",
        ),
        Metric(
            "disjoint-paths",
            "node-disjoint paths from a switch to the controllers, on average",
            "disjoint:disjoint_paths",
            kind="count",
            maximise=True,
            needs="links",
        ),
        Metric(
            "install-latency",
            "mean time to install a path's rules",
            "install:install_latency",
            assignment="matters",
            needs="links",
        ),
        Metric(
            "flow-setup",
            "mean time for a flow's first packet to arrive",
            "flow_setup:flow_setup",
            assignment="matters",
            needs="links",
        ),
        Metric(
            "avg-response",
            "mean response time, queueing included",
            "queue:avg_response",
            assignment="matters",
            needs="queue",
        ),
        Metric(
            "max-response",
            "worst response time, queueing included",
            "queue:max_response",
            assignment="matters",
            needs="queue",
        ),
    )
}


def metric_named(name: str) -> Metric:
    return METRICS[one_of("metric", str(name).strip().lower(), METRICS)]


def metrics_named(names: str | Iterable[str]) -> list[Metric]:
    """The distinct metrics of a list, or of texts with commas, in the order given."""
    texts = [names] if isinstance(names, str) else names
    words = (word for text in texts for word in str(text).split(",") if word.strip())
    return list(dict.fromkeys(map(metric_named, words)))
