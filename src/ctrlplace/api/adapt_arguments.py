"""Reading and checking the arguments that only `adapt` has."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.flow_setup import Flows
from ctrlplace.model.rules import Rules
from ctrlplace.network.model import Network
from ctrlplace.network.traffic import Traffic
from ctrlplace.readers.formats.traffic import offer_both_ways, read_series
from ctrlplace.readers.options import TableSource
from ctrlplace.readers.tables.table_file import is_frame, name_of
from ctrlplace.results.saved import Saved, read_plan, read_result
from ctrlplace.results.schedule import Schedule
from ctrlplace.runtime.notices import notice
from ctrlplace.solvers.adapting.profiles import MINUTES_A_DAY, day_profiles, random_profiles
from ctrlplace.solvers.flow_setup.change import Layout
from ctrlplace.units import parse_count, parse_share

_DEFAULT_STEPS = 24
_MOST_STEPS = 100_000
_REQUIRABLE = (
    "max-latency",
    "avg-latency",
    "coverage",
    "inter-latency",
    "imbalance",
    "max-response",
)


def traffic_question(
    traffic: TableSource | None, density: float | str | None, day: bool, steps: int | None
) -> dict[str, Any]:
    """The arguments that say where the traffic comes from, as they stand in the question."""
    given = {"--traffic": traffic is not None, "--density": density is not None, "--day": day}
    named = [option for option, present in given.items() if present]
    if not named:
        raise InputError(
            "adapt needs traffic over time. Give --traffic FILE (a table with a time column, or a "
            "folder of SNDlib files), or generate some with --density 0.3 or --day."
        )
    if len(named) > 1:
        raise InputError(f"{named[0]} and {named[1]} both give the traffic. Leave one out.")
    if traffic is not None:
        if steps is not None:
            raise InputError("--steps goes with --density or --day. A file has its own steps.")
        if not isinstance(traffic, str | os.PathLike) and not is_frame(traffic):
            kind = type(traffic).__name__
            raise InputError(f"traffic must be a path or a DataFrame, not a {kind}.")
        return {"traffic": name_of(traffic)}
    count = _DEFAULT_STEPS if steps is None else parse_count(steps, "--steps", 1)
    if count > (most := MINUTES_A_DAY if day else _MOST_STEPS):
        raise InputError(f"--steps must be at most {most:,} with {named[0]}, but is {count:,}.")
    if density is None:
        return {"day": True, "steps": count}
    if not (share := parse_share(density, "--density")):
        raise InputError("--density must be above 0, such as 0.3.")
    return {"density": share, "steps": count}


def series_of(
    network: Network,
    question: Mapping[str, Any],
    traffic: TableSource | None,
    seed: int,
    both_ways: bool,
) -> Iterable[tuple[str, Flows]]:
    """The steps that a `traffic_question` stands for. A day's demands are both ways already."""
    if "day" in question:
        if network.demands is not None:
            offer_both_ways(network.demands)
        return day_profiles(network, question["steps"])
    series: Iterable[tuple[str, Traffic]]
    if traffic is None:
        series = random_profiles(network, question["density"], question["steps"], seed)
    else:
        series = read_series(cast("Any", traffic), network)
        if len(series) == 1:
            notice("The traffic has only one step. A time column gives it more.")
        if not both_ways:
            columns = ((flows.source, flows.target, flows.volume) for _, flows in series)
            offer_both_ways(Traffic(*map(np.concatenate, zip(*columns, strict=True))))
    return ((time, flows.both_ways() if both_ways else flows) for time, flows in series)


def check_requirements(rules: Rules) -> None:
    known = {"capacity", "max-switches", "nearest", *_REQUIRABLE}
    for rule in rules.constraints:
        if rule.name not in known:
            raise InputError(
                f"adapt cannot keep {rule.words}. It takes --require on "
                f"{', '.join(_REQUIRABLE)}. To rule out sites, use --candidates."
            )


def unfit_for_move(rules: Rules) -> str | None:
    """Why mode `move` cannot take these rules, if it cannot."""
    if rules.nearest:
        return "mode move fixes each switch's controller, and so cannot keep --assign nearest."
    for requirement in rules.requirements:
        if requirement.metric.name != "max-latency":
            return (
                f"mode move takes --require on max-latency only, not on {requirement.metric.name}."
            )
    return None


def read_start(start: Saved, network: Network, rules: Rules) -> Layout:
    """What runs today: a plan, or the last step of a schedule."""
    saved = read_result(start)
    plan = saved.steps[-1] if isinstance(saved, Schedule) else read_plan(saved)
    switches = [network.ids[node] for node in network.switches]
    for fault, nodes in (
        ("has a controller at {}, which is no node here", {*plan.controllers} - {*network.ids}),
        ("gives the switch {} no controller", {*switches} - {*plan.assignment}),
    ):
        if nodes:
            raise InputError(
                f"--start: the plan {fault.format(repr(min(nodes)))}. Give a plan of this "
                "network, such as `evaluate NETWORK --at NODES -o FILE` saves."
            )
    sites = np.array([network.index[node] for node in plan.controllers], np.int64)
    if len(lacking := np.setdiff1d(rules.keep, sites)):
        raise InputError(
            f"--keep names {network.label(lacking[0])}, where the plan of --start has no "
            "controller. Keep only controllers that run."
        )
    slot_of = {node: slot for slot, node in enumerate(plan.controllers)}
    return Layout(sites, np.array([slot_of[plan.assignment[s]] for s in switches], np.int64))
