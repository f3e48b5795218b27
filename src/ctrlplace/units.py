"""Numbers as people write them in arguments (`20ms`, `30k`, `5%`), and as they read them."""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal
from typing import Any

from ctrlplace.errors import InputError

TOLERANCE = 1e-9
"""Two values are equal where they differ by at most this share of the larger.

It is also the slack, in a network's unit, within which two paths are equally long.
"""

PROVEN_GAP = 1e-6
"""A plan is optimal where a proof closes the relative gap to this."""

DIGITS = 3
"""The significant digits of a figure that was worked out."""

EXACT = 10
"""Those of a figure that was given, such as a limit or a price."""

KM_PER_MS = 200.0
MINUTES_A_YEAR = 525_600

DEFAULT_TIME_LIMIT = 60
MAX_NODES = 200_000
MAX_LINKS = 1_000_000
MANY_NODES = 20_000
"""A larger network is saved in a compact form, and no work goes through all its pairs."""
MAX_PAIRS = MANY_NODES**2

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")
_MS = {"": 1.0, "ms": 1.0, "s": 1e3, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ns": 1e-6}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "m": 60.0, "min": 60.0, "h": 3600.0}
_RATE = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6}
HOURS = {
    word: hours
    for words, hours in {
        "s sec seconds": 1 / 3600,
        "min mins minute minutes": 1 / 60,
        "h hr hrs hour hours": 1.0,
        "d day days": 24.0,
        "w week weeks": 168.0,
        "month months": 730.0,
        "y yr yrs year years": 8760.0,
    }.items()
    for word in words.split()
}
"""In one of each unit of a time between failures, or to a repair."""


def same(a: float, b: float) -> bool:
    """Whether two values are equal, to one part in a billion."""
    return math.isclose(a, b, rel_tol=TOLERANCE)


def exceeds(a: float, b: float) -> bool:
    """Whether `a` is above `b`, and not equal to it."""
    return a > b and not same(a, b)


def loose(limit: Any) -> Any:
    """The most that still equals a `limit` on a latency or a count, or each of an array of them.

    These are sums that can cancel, so below 1 the tolerance is that of 1.
    """
    size = abs(limit)
    return limit + TOLERANCE * (
        max(size, 1.0) if isinstance(size, int | float) else size.clip(min=1)
    )


def _scaled(value: float | str, option: str, suffixes: Mapping[str, float], example: str) -> float:
    match = _NUMBER.fullmatch(str(value))
    if match is None or match[2] not in suffixes:
        raise InputError(f"{option}: cannot read {value!r}. Write a number such as {example}.")
    number = float(match[1]) * suffixes[match[2]]
    if number < 0 or not math.isfinite(number):
        raise InputError(f"{option} must be finite and not negative, but is {value}.")
    return number


def parse_number(value: float | str, option: str) -> float:
    """A plain number that is not negative."""
    return _scaled(value, option, {"": 1.0}, "2 or 0.5")


def parse_time(value: float | str, option: str, unit: str = "ms") -> float:
    """A latency in the network's `unit`. A time with a suffix needs a network in ms."""
    number = _scaled(value, option, _MS, "20, 20ms or 0.02s")
    if str(value).strip().endswith("s"):
        need_ms(unit, f"{option} {value}")
    return number


def need_ms(unit: str, what: str) -> None:
    """Refuse a question in ms about a network that is measured in hops or cost."""
    if unit != "ms":
        raise InputError(
            f"{what} needs latencies in ms, but this network is measured in {unit}. "
            "Give the nodes' coordinates with --nodes FILE, or a latency for each link."
        )


def parse_seconds(value: float | str, option: str) -> float:
    """A span of wall-clock time, in seconds."""
    return _scaled(value, option, _SECONDS, "60, 60s or 5min")


def parse_hours(value: float | str, option: str) -> float:
    return _scaled(value, option, {"": 1.0, **HOURS}, "12, 12h, 90min or 2d")


def parse_rate(value: float | str, option: str) -> float:
    """Requests a second."""
    return _scaled(value, option, _RATE, "2000 or 30k")


def parse_share(value: float | str, option: str) -> float:
    """A share from 0 to 1, also written as a percentage."""
    share = _scaled(value, option, {"": 1.0, "%": 0.01}, "0.05 or 5%")
    if share > 1:
        raise InputError(f"{option} is a share from 0 to 1, or a percentage: write {value}%.")
    return share


def parse_count(value: int | str, option: str, least: int = 0) -> int:
    """A whole number of at least `least`."""
    try:
        count = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        raise InputError(f"{option} must be a whole number, but is {value!r}.") from None
    if count < least:
        raise InputError(f"{option} must be at least {least}, but is {count}.")
    return count


def show(value: float | None, unit: str = "", digits: int = DIGITS) -> str:
    """A number for people to read, with its unit: `8`, `8.00` for 8.001, `0.0123`, `12,346`.

    The whole part is never rounded, and zeros at the end tell that the rest was.
    """
    if value is None or math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "unbounded"
    number = Decimal(f"{value + 0.0:.12g}" if abs(value) < 1e12 else f"{value:.0f}")
    kept = max(digits, number.adjusted() + 1)
    rounded = Context(kept, ROUND_HALF_UP).plus(number)
    return f"{rounded:,f} {unit}".rstrip()


def show_share(share: float | None, digits: int = DIGITS) -> str:
    """A share as a percentage. One that is not quite whole never reads as 100%."""
    if share is None or not math.isfinite(share):
        return show(share)
    if share < 1:
        digits = max(digits, digits_apart((share, 1)))
    return show(100 * share, digits=digits) + "%"


def show_nines(minutes: float) -> str:
    """The availability that so much downtime a year leaves, rounded down: `99.99946%` for 2.79."""
    down = Decimal(f"{100 * minutes / MINUTES_A_YEAR:.12g}")
    return f"{Context(400).subtract(100, Context(2, ROUND_UP).plus(down)):f}%"


def digits_apart(values: Iterable[float | None]) -> int:
    """The fewest digits, from the usual on, at which values that differ also read differently."""
    known = sorted(value for value in values if value is not None and math.isfinite(value))
    pairs = [(a, b) for a, b in itertools.pairwise(known) if exceeds(b, a)]

    def read(value: float, digits: int) -> float:
        return float(show(value, digits=digits).replace(",", ""))

    enough = (n for n in range(DIGITS, EXACT) if all(read(a, n) < read(b, n) for a, b in pairs))
    return next(enough, EXACT)


def show_limit(value: float, *, up: bool = True) -> str:
    """A limit to suggest, rounded to the side on which it still works when typed back in."""
    nearest = float(f"{value:.6g}")
    if (value - nearest if up else nearest - value) > TOLERANCE / 4 * abs(value):
        nearest += 10.0 ** (math.floor(math.log10(abs(value))) - 5) * (1 if up else -1)
    return f"{nearest:.10g}"


def plural(count: int, noun: str) -> str:
    """`1 switch`, `2 switches`."""
    ending = "" if count == 1 else "es" if noun.endswith(("ch", "s")) else "s"
    return f"{count:,} {noun}{ending}"
