"""The keywords of each command: the shared ones that it takes, and its own."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from ctrlplace.api.options import shared
from ctrlplace.api.options.option import Option
from ctrlplace.api.options.shared import effort
from ctrlplace.metrics.table import METRICS, SITE_SUMS
from ctrlplace.solvers.registry import PLACE, SIZE

if TYPE_CHECKING:
    from ctrlplace.api.assignment import Assignment
    from ctrlplace.api.given_placements import Among
    from ctrlplace.api.preferences import ByCriterion
    from ctrlplace.model.answers import Sites
    from ctrlplace.model.problem import Problem
    from ctrlplace.model.user import AnyMetric, Metrics
    from ctrlplace.readers.options import FilePath, TableSource
    from ctrlplace.results.saved import Saved

clustering = partial(Option, panel="Clustering methods")
choice = partial(Option, panel="Choice")
by_criterion = partial(choice, many=True, holds=dict)
traffic = partial(Option, panel="Traffic")
change = partial(Option, panel="Cost of change")
cases = partial(Option, panel="Cases")

METRIC_NAMES = ", ".join(METRICS) + ", or your own FILE.py:FUNCTION"
OBJECTIVE = Option(
    "METRIC",
    f"What to optimise. Default: the method's, mostly avg-latency. One of {METRIC_NAMES}.",
    python="Or a `Metric`.",
)
_method = partial(
    Option,
    "NAME",
    python="Or a function of a `Problem` that returns site ids, or a mapping from switch to "
    "controller. Its answer is checked and scored like any other.",
    default="auto",
)


class Ranking(TypedDict, total=False):
    alternatives: Annotated[int | None, Option("N", "Also find the next N best sets of sites.")]


class Clustering(TypedDict, total=False):
    cutoff: Annotated[
        float | str | None,
        clustering("D", "DBCP's radius of density. Default: a third of the diameter."),
    ]
    support_threshold: Annotated[
        float | None, clustering("T", "SPICi's least support. Default: 0.5.")
    ]
    density_threshold: Annotated[
        float | None, clustering("T", "SPICi's least density. Default: 0.5.")
    ]
    start: Annotated[
        "Saved | None", clustering("PLAN", "For rcls: re-cluster from this running plan.")
    ]


class Distributing(TypedDict, total=False):
    scheduler: Annotated[
        str | None,
        effort("ADDRESS", "Work on this Dask scheduler, such as tcp://10.0.0.1:8786, not here."),
    ]


class PlaceOptions(shared.Options, Ranking, Clustering, total=False):
    objective: Annotated["AnyMetric | None", OBJECTIVE]
    method: Annotated["str | Callable[[Problem], Sites]", _method(f"One of {', '.join(PLACE)}.")]
    min_gain: Annotated[
        float | str | None,
        Option("SHARE", "In a sweep, mark the last k that gains this share, such as 5%."),
    ]


class SizeOptions(shared.Siting, shared.Scoring, Ranking, total=False):
    objective: Annotated[
        str | None,
        Option("NAME", f"What to minimise: controllers (default), or {' or '.join(SITE_SUMS)}."),
    ]
    method: Annotated["str | Callable[[Problem], Sites]", _method(f"One of {', '.join(SIZE)}.")]


class Preferring(TypedDict, total=False):
    """How to choose from a frontier."""

    weight: Annotated[
        "ByCriterion | None",
        by_criterion(
            "METRIC=W",
            "A lower weight is a higher priority: 0.5 favours a criterion. Above 0, at most 1 "
            "(the default).",
            python='As `{"max-latency": 0.5}` or `"max-latency=0.5"`.',
        ),
    ]
    reserve: Annotated[
        "ByCriterion | None", by_criterion("METRIC=R", "The worst value that you accept.")
    ]
    aspire: Annotated[
        "ByCriterion | None", by_criterion("METRIC=A", "The value that you hope for.")
    ]
    levels: Annotated[
        str | None,
        choice(
            "SCOPE",
            "Where the other levels come from: the worst and best on the frontier (default), or "
            "of all placements (all).",
        ),
    ]


class TradeoffOptions(Preferring, shared.Options, Distributing, total=False):
    among: Annotated[
        "Among | None",
        choice(
            "FILE",
            "Choose among your own placements: a table with one a row.",
            python="Or lists of nodes.",
            holds=list,
        ),
    ]
    method: Annotated[
        "str | Callable[[Problem], Iterable[Sites]] | None",
        effort(
            "NAME",
            "auto (default), enumerate, or search.",
            python="Or a function of a `Problem` that returns placements, each a list of site ids.",
        ),
    ]


class EvaluateOptions(shared.Responding, shared.Scoring, total=False):
    assignment: Annotated[
        "Assignment | None",
        Option(
            "FILE",
            "A table of switch, controller and optionally backup, as export writes it in csv.",
            python="Or a mapping from switch to controller.",
            holds=dict,
        ),
    ]
    metrics: Annotated[
        "Metrics | None",
        Option(
            "M1,M2",
            "Further metrics: all, for those that the input and the time limit allow, or any of "
            f"{METRIC_NAMES}.",
            python="Or `Metric`s.",
            many=True,
        ),
    ]
    fail: Annotated[
        str | int | None,
        Option(
            "WHAT",
            "Score what is left once a link A--B, a risk or a node fails. At a controller's site, "
            "only the controller fails.",
        ),
    ]


class AdaptOptions(
    shared.Siting,
    shared.StepLimits,
    shared.StepMeasuring,
    shared.StepReading,
    shared.Solving,
    total=False,
):
    mode: Annotated[
        str,
        Option(
            "NAME",
            "What may change between steps: joint (sites and assignment), move (sites, within "
            "fixed domains), reassign (the assignment) or static (nothing).",
            default="joint",
        ),
    ]
    compare: Annotated[bool, Option("", "Show all four modes side by side.")]
    traffic: Annotated[
        "TableSource | None",
        traffic("FILE", "A table of time, source, target and volume, or a folder of SNDlib files."),
    ]
    density: Annotated[
        float | str | None,
        traffic("D", "Generate random flows on this share of the pairs, such as 0.3."),
    ]
    day: Annotated[bool, traffic("", "Generate a day that follows each node's time zone.")]
    steps: Annotated[int | None, traffic("N", "The number of generated steps. Default: 24.")]
    move_cost: Annotated[
        float | str,
        change("MS", "What a controller's move costs, in a step's mean setup time.", default=0),
    ]
    reassign_cost: Annotated[
        float | str, change("MS", "The same for a switch that changes controller.", default=0)
    ]
    max_moves: Annotated[int | None, change("N", "The most controllers that move in one step.")]
    start: Annotated[
        "Saved | None", change("PLAN", "Begin from this plan, or from the last step of a schedule.")
    ]


class SimulateOptions(shared.Rates, shared.Solving, total=False):
    fail: Annotated[
        str | int | None,
        Option("WHAT", "What is down: a controller by its node, a link A--B, or a risk."),
    ]
    service: Annotated[
        str | None, Option("LAW", "Service times: exponential (default), constant or lognormal.")
    ]
    variation: Annotated[
        float | str | None, Option("V", "For lognormal: standard deviation over mean. Default: 2.")
    ]
    requests: Annotated[
        int | str | None, effort("N", "Requests at each controller, such as 5M. Default: about 1M.")
    ]
    packets: Annotated[bool, Option("", "Also replay each flow's first packet, beside flow-setup.")]


class EmulateOptions(shared.Timing, total=False):
    flows: Annotated[
        int | str | None,
        Option(
            "N",
            "Flows to send. Default: each pair with traffic, up to 1,000. "
            "With 0, a cluster runs alone.",
        ),
    ]
    fail: Annotated[
        str | int | None,
        Option("WHAT", "Then silence this controller. For a cluster, also a link, node or risk."),
    ]
    crash: Annotated[
        bool, Option("", "Kill its process instead, so that its sockets close: the best case.")
    ]
    dilate: Annotated[
        float | str | None,
        Option("X", "Multiply every delay by this. Default: enough to hide the machine's time."),
    ]


class ReportOptions(TypedDict, total=False):
    title: Annotated[str | None, Option("TEXT", "The heading. In a figure, '' leaves it out.")]
    currency: Annotated[str | None, Option("TEXT", "The label of prices. Default: the result's.")]
    criteria: Annotated[
        str | Iterable[str] | None,
        Option("M1,M2", "The two axes of a trade-off. Default: its first two."),
    ]
    step: Annotated[
        str | None, Option("TIME", "The step of a schedule on the map. Default: the first.")
    ]
    panels: Annotated[
        str | Iterable[str] | None,
        Option(
            "P1,P2",
            "The parts of a figure: map, chart, load, latency, and a simulation's response. "
            "Of a study: excess, profile, plots.",
        ),
    ]
    size: Annotated[
        str | tuple[float, float] | None,
        Option("WxH", "A figure's width and height in inches, such as 3.5x2.5."),
    ]


class ExportOptions(TypedDict, total=False):
    inventory: Annotated[
        "FilePath | None",
        Option("FILE", "A table of node, address, bridge and dpid, as the format inventory has."),
    ]


class Resuming(Distributing, total=False):
    retry: Annotated[bool, cases("", "Do the cases that failed in the folder again.")]


class StudyOptions(Resuming, total=False):
    quick: Annotated[bool, cases("", "Run the small version.")]
    only: Annotated[
        str | Iterable[str] | None, cases("NAMES", "Run only these experiments.", many=True)
    ]
    jobs: Annotated[int | None, effort("N", "The worker processes. Default: one for each core.")]


FOLDER = Option(
    "-o --output DIR", "The folder for the results. A stopped run goes on in it.", panel="Output"
)


class CompareOptions(Resuming, shared.Options, total=False):
    criteria: Annotated[
        "Metrics | None",
        Option("M1,M2", "Compare frontiers of these, by their hypervolume.", many=True),
    ]
    metrics: Annotated[
        "Metrics | None", cases("M1,M2", "More metrics of each plan, as columns.", many=True)
    ]
    output: Annotated["FilePath | None", FOLDER]
