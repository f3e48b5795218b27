"""The table of metrics. Help reads it without NumPy: a row imports its definition when asked."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from ctrlplace.errors import one_of
from ctrlplace.metrics.metric import Definition, Kind, Metric

METRICS: dict[str, Metric] = {}

NEED_TWO = ("failover-latency", "failover-imbalance")
"""Undefined for one controller."""

OF_RISKS = ("risk-stranded", "expected-stranded", "risk-latency")
"""What a plan reports unasked where its network has risks."""

SITE_SUMS = (
    "price",
    "changes",
)
"""The metrics whose definitions have `by_site`."""

_Load: TypeAlias = Callable[[], Definition]


def metric_named(name: str | Metric) -> Metric:
    if isinstance(name, Metric):
        return name
    text = str(name).strip().lower()
    return CONTROLLERS if text == CONTROLLERS.name else METRICS[one_of("metric", text, METRICS)]


def metrics_named(names: str | Iterable[str]) -> list[Metric]:
    """The distinct metrics of a list, or of texts with commas, in the order given."""
    texts = [names] if isinstance(names, str) else names
    words = (word for text in texts for word in str(text).split(",") if word.strip())
    return list(dict.fromkeys(map(metric_named, words)))


def _row(name: str, kind: Kind, summary: str, maximise: bool = False) -> Callable[[_Load], _Load]:
    def register(load: _Load) -> _Load:
        METRICS[name] = Metric(name, summary, kind, maximise, load)
        return load

    return register


@_row("avg-latency", "time", "mean latency from a switch to its controller")
def _avg_latency() -> Definition:
    from ctrlplace.metrics.latency import AVG_LATENCY

    return AVG_LATENCY


@_row("max-latency", "time", "worst latency from a switch to its controller")
def _max_latency() -> Definition:
    from ctrlplace.metrics.latency import MAX_LATENCY

    return MAX_LATENCY


@_row(
    "coverage", "share", "share of the switches within --within of their controller", maximise=True
)
def _coverage() -> Definition:
    from ctrlplace.metrics.latency import COVERAGE

    return COVERAGE


@_row("inter-latency", "time", "worst latency between two controllers")
def _inter_latency() -> Definition:
    from ctrlplace.metrics.inter_latency import INTER_LATENCY

    return INTER_LATENCY


@_row("avg-inter-latency", "time", "mean latency between two controllers")
def _avg_inter_latency() -> Definition:
    from ctrlplace.metrics.inter_latency import AVG_INTER_LATENCY

    return AVG_INTER_LATENCY


@_row("quorum-latency", "time", "round trip from the best leader to a majority")
def _quorum_latency() -> Definition:
    from ctrlplace.metrics.quorum import QUORUM_LATENCY

    return QUORUM_LATENCY


@_row("imbalance", "count", "most minus fewest switches at a controller")
def _imbalance() -> Definition:
    from ctrlplace.metrics.imbalance import IMBALANCE

    return IMBALANCE


@_row("failover-latency", "time", "worst latency after controllers fail")
def _failover_latency() -> Definition:
    from ctrlplace.metrics.failover import FAILOVER_LATENCY

    return FAILOVER_LATENCY


@_row("failover-imbalance", "count", "worst imbalance after controllers fail")
def _failover_imbalance() -> Definition:
    from ctrlplace.metrics.failover import FAILOVER_IMBALANCE

    return FAILOVER_IMBALANCE


@_row("stranded", "count", "most switches cut off from every controller after nodes or links fail")
def _stranded() -> Definition:
    from ctrlplace.metrics.stranded import STRANDED

    return STRANDED


@_row("detour-latency", "time", "worst latency after nodes or links fail")
def _detour_latency() -> Definition:
    from ctrlplace.metrics.detour import DETOUR_LATENCY

    return DETOUR_LATENCY


@_row("risk-stranded", "count", "most switches that one risk cuts off from every controller")
def _risk_stranded() -> Definition:
    from ctrlplace.metrics.risk_stranded import RISK_STRANDED

    return RISK_STRANDED


@_row("expected-stranded", "amount", "switches cut off, by the risks' probabilities")
def _expected_stranded() -> Definition:
    from ctrlplace.metrics.risk_stranded import EXPECTED_STRANDED

    return EXPECTED_STRANDED


@_row("risk-latency", "time", "worst latency after one risk")
def _risk_latency() -> Definition:
    from ctrlplace.metrics.risk_latency import RISK_LATENCY

    return RISK_LATENCY


@_row(
    "disjoint-paths",
    "count",
    "node-disjoint paths from a switch to the controllers, on average",
    maximise=True,
)
def _disjoint_paths() -> Definition:
    from ctrlplace.metrics.disjoint import DISJOINT_PATHS

    return DISJOINT_PATHS


@_row("install-latency", "time", "mean time to install a path's rules")
def _install_latency() -> Definition:
    from ctrlplace.metrics.install import INSTALL_LATENCY

    return INSTALL_LATENCY


@_row("flow-setup", "time", "mean time for a flow's first packet to arrive")
def _flow_setup() -> Definition:
    from ctrlplace.metrics.flow_setup import FLOW_SETUP

    return FLOW_SETUP


@_row("avg-response", "time", "mean response time, queueing included")
def _avg_response() -> Definition:
    from ctrlplace.metrics.queue import AVG_RESPONSE

    return AVG_RESPONSE


@_row("max-response", "time", "worst response time, queueing included")
def _max_response() -> Definition:
    from ctrlplace.metrics.queue import MAX_RESPONSE

    return MAX_RESPONSE


@_row("price", "amount", "what the controllers' sites and servers cost")
def _price() -> Definition:
    from ctrlplace.metrics.price import PRICE

    return PRICE


def _count() -> Definition:
    import numpy as np

    return Definition(
        lambda _, placement: len(placement.controllers),
        assignment="ignored",
        by_site=lambda _, sites: np.ones(len(sites)),
    )


CONTROLLERS = Metric("controllers", "the number of controllers", "count", False, _count)
"""The usual objective of `size`, a rule and a criterion. No plan lists it as a metric."""


@_row("root-latency", "time", "worst latency from the best root to a controller")
def _root_latency() -> Definition:
    from ctrlplace.metrics.root import ROOT_LATENCY

    return ROOT_LATENCY


@_row("changes", "count", "controllers at sites that have none today")
def _changes() -> Definition:
    from ctrlplace.metrics.today import CHANGES

    return CHANGES


@_row("reassigned", "count", "switches whose controller differs from today's")
def _reassigned() -> Definition:
    from ctrlplace.metrics.today import REASSIGNED

    return REASSIGNED
