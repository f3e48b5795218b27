"""The phrases that the summaries of all results share."""

from collections.abc import Iterable, Mapping, Sequence

from ctrlplace.metrics.table import DOWNTIMES, METRICS
from ctrlplace.network.model import Network
from ctrlplace.results.summaries.folds import fold
from ctrlplace.units import DIGITS, EXACT, digits_apart, show, show_share

_STOPPED = {"time-limit": "The time limit cut the work short.", "interrupted": "Interrupted."}


def show_metric(name: str, value: float | None, network: Network, digits: int = DIGITS) -> str:
    """A metric's value with its unit. A price is a sum of given figures, and is not rounded."""
    metric = METRICS.get(name)
    if metric and metric.kind == "share":
        return show_share(value, digits)
    if metric and value is None and metric.needs == "queue":
        return "unbounded"
    if name == "price":
        return show(value, network.currency, EXACT)
    if name in DOWNTIMES:
        return show(value, "min/year", digits)
    return show(value, metric.unit(network.unit) if metric else "", digits)


def show_apart(name: str, values: Sequence[float | None], network: Network) -> list[str]:
    """Values to be compared, with the digits that it takes to tell them apart."""
    digits = digits_apart(values)
    return [show_metric(name, value, network, digits) for value in values]


def show_used(share: float | None) -> str:
    """A controller's utilisation. An unbounded one is saved as None."""
    return "-" if share is None else show_share(share)


def name_nodes(
    network: Network, ids: Sequence[str], most: int = 30, servers: Mapping[str, str] | None = None
) -> str:
    """Nodes by name, in one line, each with its kind of `servers`."""
    names = [
        network.label(network.index[node])
        + (f" [{servers[node]}]" if servers and node in servers else "")
        for node in ids
    ]
    return name_all(names, most)


def name_all(names: Sequence[str], most: int = 30, comma: str = ", ") -> str:
    """`A, B, C`, or the first few `and 4 more`."""
    comma = "; " if any("," in name for name in names[:most]) else comma
    text, rest = comma.join(names[:most]), names[most:]
    return text + fold(f" and {len(rest):,} more", comma.join(["", *rest])) if rest else text


def name_few(names: Sequence[str], count: int | None = None) -> str:
    """`A and B`, or `A, B, C and 4 more`. `names` may be only the first of `count`."""
    if count is not None and count > len(names):
        return listing([*names[:3], f"{count - len(names[:3]):,} more"])
    return listing(names) if len(names) <= 3 else name_all(names, 3)


def name_some(network: Network, ids: Sequence[str], count: int | None = None) -> str:
    """`name_few`, of nodes."""
    return name_few([network.label(network.index[node]) for node in ids], count)


def listing(phrases: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last


def overloaded(controllers: Mapping[str, Mapping[str, float | None]]) -> dict[str, float]:
    """The utilisation of each controller that cannot keep up, the fullest first."""
    used = ((node, figures.get("utilisation") or 0.0) for node, figures in controllers.items())
    return dict(sorted((pair for pair in used if pair[1] >= 1), key=lambda pair: -pair[1]))


def name_overloaded(network: Network, used: Mapping[str, float]) -> str:
    """`A (130%) and B (104%)`."""
    return name_few([f"{name_nodes(network, [n])} ({show_share(used[n])})" for n in used])


def stop_notes(stopped: str | None) -> list[str]:
    return [_STOPPED[stopped]] if stopped in _STOPPED else []
