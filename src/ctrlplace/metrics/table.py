"""The table of metrics. Help reads it without NumPy: a row imports its definition when asked."""

from collections.abc import Iterable
from functools import partial
from pkgutil import resolve_name

from ctrlplace.errors import one_of
from ctrlplace.metrics.metric import Kind, Metric


def _row(name: str, kind: Kind, module: str, summary: str, *, maximise: bool = False) -> Metric:
    """The definition of `avg-latency` is `AVG_LATENCY` in its `module`."""
    where = f"ctrlplace.metrics.{module}:{name.upper().replace('-', '_')}"
    return Metric(name, summary, kind, maximise, partial(resolve_name, where))


_ROWS = (
    _row("avg-latency", "time", "latency", "mean latency from a switch to its controller"),
    _row("max-latency", "time", "latency", "worst latency from a switch to its controller"),
    _row(
        "coverage",
        "share",
        "latency",
        "share of the switches within --within of their controller",
        maximise=True,
    ),
    _row("inter-latency", "time", "inter_latency", "worst latency between two controllers"),
    _row("avg-inter-latency", "time", "inter_latency", "mean latency between two controllers"),
    _row("inter-rtt", "time", "inter_latency", "worst round trip between two controllers"),
    _row("quorum-latency", "time", "quorum", "round trip from the leader to a majority"),
    _row("avg-reaction", "time", "consensus", "mean time to an answer that waits for its commit"),
    _row("max-reaction", "time", "consensus", "worst time to an answer that waits for its commit"),
    _row("imbalance", "count", "load", "most minus fewest switches at a controller"),
    _row("max-load", "count", "load", "most switches at a controller"),
    _row("fairness", "share", "load", "Jain's index of the controllers' loads", maximise=True),
    _row("failover-latency", "time", "failover", "worst latency after controllers fail"),
    _row("failover-imbalance", "count", "failover", "worst imbalance after controllers fail"),
    _row(
        "stranded",
        "count",
        "stranded",
        "most switches cut off from every controller after nodes or links fail",
    ),
    _row("detour-latency", "time", "detour", "worst latency after nodes or links fail"),
    _row(
        "risk-stranded",
        "count",
        "risk_stranded",
        "most switches that one risk cuts off from every controller",
    ),
    _row(
        "expected-stranded",
        "amount",
        "risk_stranded",
        "switches cut off, by the risks' probabilities",
    ),
    _row("risk-latency", "time", "risk_latency", "worst latency under any one risk, or none"),
    _row("avg-downtime", "amount", "downtime", "minutes a year without a controller, on average"),
    _row("max-downtime", "amount", "downtime", "most minutes a year without a controller"),
    _row(
        "disjoint-paths",
        "count",
        "disjoint",
        "node-disjoint paths from a switch to the controllers, on average",
        maximise=True,
    ),
    _row("install-latency", "time", "install", "mean time to install a path's rules"),
    _row("flow-setup", "time", "flow_setup", "mean time for a flow's first packet to arrive"),
    _row("avg-response", "time", "queue", "mean response time, queueing included"),
    _row("max-response", "time", "queue", "worst response time, queueing included"),
    _row("price", "amount", "price", "what the controllers' sites and servers cost"),
    _row("root-latency", "time", "root", "worst latency from the best root to a controller"),
    _row("changes", "count", "today", "controllers at sites that have none today"),
    _row("reassigned", "count", "today", "switches whose controller differs from today's"),
)
METRICS = {metric.name: metric for metric in _ROWS}

CONTROLLERS = _row("controllers", "count", "price", "the number of controllers")
"""The usual objective of `size`, a rule and a criterion. No plan lists it as a metric."""

NEED_TWO = ("failover-latency", "failover-imbalance")
"""Undefined for one controller."""

OF_RISKS = ("risk-stranded", "expected-stranded", "risk-latency")
"""What a plan reports unasked where its network has risks."""

DOWNTIMES = ("avg-downtime", "max-downtime")
"""Likewise where it has failure data."""

SITE_SUMS = ("price", "changes")
"""The metrics whose definitions have `by_site`."""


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
