"""The summary of a result of any kind."""

from importlib import import_module

from ctrlplace.results.base import Result
from ctrlplace.results.summaries.summary import Summary


def summarise(result: Result) -> Summary:
    """By the module here that is named for the result's format."""
    kind = result.FORMAT.removeprefix("ctrlplace.")
    summary: Summary = import_module(f"{__package__}.{kind}").summarise(result)
    return summary
