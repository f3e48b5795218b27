"""What the metrics of failures share: counting cases, and putting one into words."""

import math
from collections.abc import Iterable

from ctrlplace.errors import InputError
from ctrlplace.network.model import Network

MOST_STEPS = 5e9
"""The most work that one value of a metric may take: some tens of seconds."""


def cases_of(parts: int, most: int) -> int:
    """The number of ways in which up to `most` of `parts` can fail."""
    return sum(math.comb(parts, size) for size in range(min(most, parts) + 1))


def too_many_cases(metric: str, option: str, count: int | str) -> InputError:
    return InputError(
        f"{metric} with {option} {count} has too many cases to try on this network. Lower {option}."
    )


def link_words(network: Network, link: int) -> str:
    return "the link " + " - ".join(map(network.label, network.links[link]))


def and_list(parts: list[str]) -> str:
    separator = "; " if any("," in part for part in parts) else ", "
    return " and ".join(filter(None, [separator.join(parts[:-1]), parts[-1]]))


def failing(network: Network, nodes: Iterable[int], links: Iterable[int] = ()) -> str:
    """`A and the link B - C fail`."""
    parts = [*map(network.label, nodes), *(link_words(network, link) for link in links)]
    return f"{and_list(parts or ['nothing'])} fail{'s' * (len(parts) < 2)}"
