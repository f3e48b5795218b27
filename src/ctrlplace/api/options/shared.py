"""The options that several commands take. None stands for an option's default.

A new rule's option goes into `Limits`, a metric's into `Measuring`, and a reader's into `Reading`.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from ctrlplace.api.options.option import Option
from ctrlplace.units import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    from ctrlplace.api.today import Running
    from ctrlplace.model.user import Limit
    from ctrlplace.network.model import NodeNames
    from ctrlplace.readers.options import TableSource

rule = partial(Option, panel="Rules")
metric = partial(Option, panel="Metrics")
cluster = partial(Option, panel="Cluster")
availability = partial(Option, panel="Availability")
load = partial(Option, panel="Load")
reading = partial(Option, panel="Input")
effort = partial(Option, panel="Effort")


class Siting(TypedDict, total=False):
    """What a search may choose."""

    candidates: Annotated[
        "NodeNames | None", rule("NODES", "Where controllers may go. Default: anywhere.", many=True)
    ]
    keep: Annotated[
        "NodeNames | None", rule("NODES", "Controllers that stay where they are.", many=True)
    ]
    assign: Annotated[
        str | None, rule("MODE", "free (default), or nearest: no switch passes its nearest.")
    ]


class StepLimits(TypedDict, total=False):
    """The limits that each step of a schedule can keep too."""

    require: Annotated[
        "Limit | Iterable[Limit] | None",
        rule(
            "RULE",
            "A limit such as 'max-latency<=10'.",
            python='Also `(metric, "<=", 10)`, or a list of limits.',
            many=True,
        ),
    ]
    max_switches: Annotated[int | None, rule("N", "The most switches at one controller.")]


class Limits(StepLimits, total=False):
    """What a plan is held against. `Rules.parse` hands these to each kind of constraint."""

    require_intact: Annotated[
        "Limit | Iterable[Limit] | None",
        rule("RULE", "A limit that holds only while nothing is down.", many=True),
    ]
    survive: Annotated[
        int | str | None,
        rule(
            "WHAT",
            "The failures through which the limits also hold: a list of N (any N controllers), "
            "link, node and risks; or all.",
        ),
    ]
    max_sessions: Annotated[
        int | None, rule("M", "The most switches that have one controller among their homes.")
    ]
    guarantee: Annotated[
        str | None,
        rule("each|mean", "Whether --max-response bounds each switch (default), or their mean."),
    ]


class Responding(TypedDict, total=False):
    """The one limit that `size` takes by position."""

    max_response: Annotated[
        float | str | None,
        rule("MS", "The response time to keep, such as 4ms. It needs rates and capacities."),
    ]


class Rates(TypedDict, total=False):
    rate: Annotated[
        float | str | None,
        load("R", "Requests a second from each switch that has no rate of its own."),
    ]
    capacity: Annotated[
        float | str | None, load("R", "Requests a second that a controller can serve, such as 30k.")
    ]
    scale: Annotated[float | str | None, load("FACTOR", "Multiply every rate by this, such as 2.")]


class StepMeasuring(Rates, total=False):
    """The settings of metrics that a schedule takes too."""

    one_way: Annotated[
        bool, load("", "Count the path once in a response time, not there and back.")
    ]
    percentile: Annotated[
        float | str | None, load("P", "Use this percentile of the response time, not the mean.")
    ]
    within: Annotated[float | str | None, metric("MS", "The radius of coverage.")]
    weighted: Annotated[bool, metric("", "Weigh avg-latency and imbalance by each switch's rate.")]
    failures: Annotated[
        int | None, metric("N", "The most nodes or links that fail at once. Default: 2.")
    ]
    controller_failures: Annotated[
        int | str | None, metric("N", "The most controllers that fail at once, or all. Default: 1.")
    ]


class Measuring(StepMeasuring, total=False):
    """What becomes `Settings`."""

    consensus: Annotated[bool, cluster("", "The controllers are one Raft group.")]
    leader: Annotated[
        str | None,
        cluster("WHO", "any (default): elections choose it; best: the solver; or a node."),
    ]
    commits: Annotated[
        int | None, cluster("N", "The commits that a request waits for. Default: 1.")
    ]
    homes: Annotated[
        int | None,
        cluster("N", "Each switch keeps sessions with N controllers, and uses no other."),
    ]
    cut_rate: Annotated[
        float | str | None,
        availability("R", "Cuts for each 1,000 km in a year, of the links with no mtbf."),
    ]
    mttr: Annotated[
        float | str | None,
        availability("HOURS", "The time to repair a link that has no mttr of its own."),
    ]
    node_availability: Annotated[
        float | str | None,
        availability("A", "Of each node that has none of its own, such as 99.99%. Default: 1."),
    ]
    controller_availability: Annotated[
        float | str | None,
        availability("A", "Of each controller, apart from its node. Default: 1."),
    ]
    price: Annotated[
        float | str | None,
        metric("X", "What a controller costs at a site that has no price of its own."),
    ]
    today: Annotated[
        "Running | None",
        metric(
            "NODES|PLAN",
            "What runs now: its sites, or its plan. The result says what changes, step by step.",
            many=True,
        ),
    ]


class StepReading(TypedDict, total=False):
    """How to read the network of a schedule, whose traffic is read apart."""

    nodes: Annotated[
        "TableSource | None",
        reading(
            "FILE",
            "A table with a name column and any of latitude, longitude, rate, capacity, price, "
            "switch, candidate, group, allow, availability, transit and dpid. It can be JSON.",
        ),
    ]
    risks: Annotated[
        "TableSource | None",
        reading(
            "FILE",
            "What fails together: a table of risk, node or source and target, and optionally "
            "probability, with a row for each member.",
        ),
    ]
    scenarios: Annotated[
        "TableSource | None",
        reading(
            "FILE",
            "Several sets of rates, in all of which the limits hold: a column for each beside "
            "name, or rows of scenario, name and rate.",
        ),
    ]
    both_ways: Annotated[bool, reading("", "Add the reverse of each flow.")]
    skip_transit: Annotated[
        bool, reading("", "Transit nodes carry paths, and are no switch or site.")
    ]
    latency_field: Annotated[
        str | None,
        reading("NAME", "The links' field that holds the latency, in ms unless it names a unit."),
    ]
    unit: Annotated[
        str | None,
        reading(
            "U",
            "The unit of values that name none: ms, us, s, km, m, mi, rtt (a round trip in ms) or "
            "cost. A conflict with the file's own unit is refused.",
        ),
    ]
    missing: Annotated[
        float | str | None, reading("X", "The value that means no link in a matrix.")
    ]
    stretch: Annotated[
        float | str | None,
        reading("X", "Multiply latencies from great circles by this: routes are not straight."),
    ]
    hops: Annotated[bool, reading("", "Every link counts 1.")]
    strict: Annotated[bool, reading("", "Refuse an input that would need a repair.")]


class Reading(StepReading, total=False):
    """The keywords of `load`."""

    traffic: Annotated[
        "TableSource | None",
        reading(
            "FILE",
            "A table of source, target and volume, which replaces the network's own demands. "
            "With a time column, it is summed over time.",
        ),
    ]
    total_rate: Annotated[
        float | str | None,
        reading(
            "R",
            "Requests a second to share among the switches, by the traffic that starts at each. "
            "They replace the nodes' own rates.",
        ),
    ]
    servers: Annotated[
        "TableSource | None",
        reading("FILE", "A table of name, capacity and price. Each controller takes one kind."),
    ]
    currency: Annotated[
        str | None,
        reading("TEXT", "The label of prices, such as 'EUR a month'. Default: the input's sign."),
    ]


class Timing(TypedDict, total=False):
    time_limit: Annotated[
        float | str | None,
        effort("S", f"Stop with what there is after S seconds. Default: {DEFAULT_TIME_LIMIT}."),
    ]
    seed: Annotated[int | None, effort("N", "The seed of all that is random. Default: 0.")]


class Solving(Timing, total=False):
    jobs: Annotated[int | None, effort("N", "The cores to use. Default: all.")]


class Scoring(Limits, Measuring, Reading, Solving, total=False):
    """What `place`, `size`, `tradeoff` and `evaluate` all take as keywords."""


class Options(Siting, Responding, Scoring, total=False):
    """Every option that the questions share."""


def reading_part(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `options` that `load` takes."""
    return {key: options[key] for key in Reading.__annotations__ if key in options}
