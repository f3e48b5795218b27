"""The options that questions share. A row gives the flag, its help and the keyword's docstring."""

import functools
import inspect
import os
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast, get_args

from ctrlplace.errors import Wording, one_of
from ctrlplace.units import DEFAULT_TIME_LIMIT

F = TypeVar("F", bound=Callable[..., Any])

Table: TypeAlias = dict[str, tuple[Any, str, str]]
"""By keyword: its type on the command line, `"FLAG METAVAR"`, and what it means."""

RULES: Table = {
    "candidates": (list[str], "--candidates NODES", "Where controllers may go. Default: anywhere."),
    "keep": (list[str], "--keep NODES", "Controllers that stay where they are."),
    "require": (list[str], "--require RULE", "A limit such as 'max-latency<=10'. Repeatable."),
    "require_intact": (
        list[str],
        "--require-intact RULE",
        "A limit that holds only while nothing is down.",
    ),
    "max_switches": (int, "--max-switches N", "The most switches at one controller."),
    "assign": (str, "--assign MODE", "free (default), or nearest: no switch passes its nearest."),
}
MEASURING: Table = {
    "within": (str, "--within MS", "The radius of coverage."),
    "weighted": (bool, "--weighted", "Weigh avg-latency and imbalance by each switch's rate."),
    "failures": (int, "--failures N", "The most nodes or links that fail at once. Default: 2."),
    "controller_failures": (
        str,
        "--controller-failures N",
        "The most controllers that fail at once, or all. Default: 1.",
    ),
}
QUEUE: Table = {
    "rate": (str, "--rate R", "Requests a second from each switch that has no rate of its own."),
    "capacity": (
        str,
        "--capacity R",
        "Requests a second that a controller can serve, such as 30k.",
    ),
    "one_way": (bool, "--one-way", "Count the path once in a response time, not there and back."),
    "percentile": (
        str,
        "--percentile P",
        "Use this percentile of the response time, not the mean.",
    ),
    "scale": (str, "--scale FACTOR", "Multiply every rate by this, such as 2."),
}
PRICES: Table = {
    "price": (str, "--price X", "What a controller costs at a site that has no price of its own."),
    "servers": (
        Path,
        "--servers FILE",
        "A table of name, capacity, price. A controller takes one.",
    ),
}
TODAY: Table = {
    "today": (
        list[str],
        "--today NODES|PLAN",
        "What runs now: its sites, or its plan. The result says what changes, step by step.",
    ),
}
READING: Table = {
    "nodes": (
        Path,
        "--nodes FILE",
        "A node table: coordinates, rate, capacity, price, switch, candidate.",
    ),
    "traffic": (Path, "--traffic FILE", "A table of source, target, volume, and optionally time."),
    "risks": (
        Path,
        "--risks FILE",
        "What fails together: a table of risk, node or source and target, probability.",
    ),
    "both_ways": (bool, "--both-ways", "Add the reverse of each flow."),
    "skip_transit": (
        bool,
        "--skip-transit",
        "Transit nodes carry paths, and are no switch or site.",
    ),
    "latency_field": (str, "--latency-field NAME", "The field that holds each link's latency."),
    "unit": (
        str,
        "--unit U",
        "The unit of values that name none: ms, us, s, km, m, mi, rtt or cost.",
    ),
    "missing": (str, "--missing X", "The value that means no link in a matrix."),
    "total_rate": (
        str,
        "--total-rate R",
        "Requests a second to share among the switches, by traffic.",
    ),
    "hops": (bool, "--hops", "Every link counts 1."),
    "strict": (bool, "--strict", "Refuse an input that would need a repair."),
}
SOLVING: Table = {
    "time_limit": (
        str,
        "--time-limit S",
        f"Return the best so far after this many seconds. Default: {DEFAULT_TIME_LIMIT}.",
    ),
    "seed": (int, "--seed N", "The seed of the search. Default: 0."),
    "jobs": (int, "--jobs N", "The cores to use. Default: all."),
}
SURVIVING: Table = {
    "survive": (
        int,
        "--survive 0|1",
        "With 1, the limits also hold when any one controller fails.",
    ),
}
RANKING: Table = {
    "alternatives": (int, "--alternatives N", "Also find the next N best sets of sites."),
}
CLUSTERING: Table = {
    "cutoff": (str, "--cutoff D", "DBCP's radius of density. Default: a third of the diameter."),
    "support_threshold": (float, "--support-threshold T", "SPICi's least support. Default: 0.5."),
    "density_threshold": (float, "--density-threshold T", "SPICi's least density. Default: 0.5."),
    "start": (Path, "--start PLAN", "For rcls: re-cluster from this running plan."),
}
SHARED = RULES | MEASURING | QUEUE | SURVIVING | PRICES | RANKING | CLUSTERING | TODAY
SHARED |= READING | SOLVING

_IN_PYTHON = {key: text for key, (_, _, text) in SHARED.items()} | {
    "require": 'A limit such as `"max-latency<=10"` or `(metric, "<=", 10)`, or a list of them.'
}


def public(function: F) -> F:
    """Complete a docstring's `Args` from the tables, and answer a misspelt keyword with a hint."""
    keywords: list[str] = []
    for name, one in inspect.signature(function).parameters.items():
        packed = one.kind is one.VAR_KEYWORD  # as `**options: Unpack[Options]`
        keywords += get_args(one.annotation)[0].__annotations__ if packed else [name]
    doc = inspect.getdoc(function) or ""
    entries = "".join(
        textwrap.fill(
            f"{key}: {_IN_PYTHON[key]}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        + "\n"
        for key in keywords
        if key in SHARED and f"\n    {key}: " not in doc
    )
    function.__doc__ = doc.replace("\nReturns:", entries + "\nReturns:")

    @functools.wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for key in options:
            one_of("argument", key, keywords)
        Wording.verbatim = ()
        given = (*arguments, *options.values())
        Wording.spare(os.fspath(item) if isinstance(item, os.PathLike) else item for item in given)
        return function(*arguments, **options)

    return cast("F", checked)
