"""The summary of a result of any kind."""

from collections.abc import Callable
from typing import Any

from ctrlplace.results.base import Result
from ctrlplace.results.summaries import (
    emulation,
    plan,
    schedule,
    simulation,
    study,
    sweep,
    tradeoff,
)
from ctrlplace.results.summaries.summary import Summary

_BY_FORMAT: dict[str, Callable[[Any], Summary]] = {
    "ctrlplace.emulation": emulation.summarise,
    "ctrlplace.plan": plan.summarise,
    "ctrlplace.schedule": schedule.summarise,
    "ctrlplace.simulation": simulation.summarise,
    "ctrlplace.study": study.summarise,
    "ctrlplace.sweep": sweep.summarise,
    "ctrlplace.tradeoff": tradeoff.summarise,
}


def summarise(result: Result) -> Summary:
    return _BY_FORMAT[result.FORMAT](result)
