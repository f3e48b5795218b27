"""One controller, request by request: Poisson arrivals, one server, first come first served.

The switches' Poisson streams, each delayed by its path, add up to one Poisson stream at the
controller, in which each request is a switch's in proportion to its rate. That is what is drawn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.jit import kernel

SECTIONS = 20
_STUDENT = 2.093
"""Student's t at 97.5%, with `SECTIONS` - 1 degrees of freedom."""
OWN_SAMPLE = 20_000
"""A switch with fewer requests is given the waits of all its controller's, which are alike."""


class Service(NamedTuple):
    """The law of service times."""

    name: str
    variation: float
    """The standard deviation over the mean."""

    def draw(self, rng: np.random.Generator, mean: float, count: int) -> Floats:
        if self.name == "exponential":
            return rng.exponential(mean, count)
        if self.name == "constant":
            return np.full(count, mean)
        variance = math.log1p(self.variation**2)
        return rng.lognormal(math.log(mean) - variance / 2, math.sqrt(variance), count)

    def memory(self, utilisation: float) -> float:
        """About how many requests it takes the queue to forget its state."""
        return (1 + self.variation**2) / 2 * utilisation / (1 - math.sqrt(utilisation)) ** 2


class Measured(NamedTuple):
    values: Floats
    """Switches by statistics, in ms."""
    sections: Floats
    """The same from each of `SECTIONS` consecutive parts of the run, on a last axis."""
    requests: Ints


def half_width(values: Floats, sections: Floats) -> Floats:
    """Of the 95% confidence interval, by sectioning: waits in a row are far from independent."""
    spread = ((sections - values[..., None]) ** 2).sum(axis=-1) / (SECTIONS - 1)
    return np.asarray(_STUDENT * np.sqrt(spread / SECTIONS))


@kernel(_nrt=False)
def serve(gaps: Floats, times: Floats) -> None:
    """Turn service `times` into times at the controller, given the `gaps` between arrivals."""
    backlog = 0.0
    for i in range(len(times)):
        backlog = max(0.0, backlog - gaps[i]) + times[i]
        times[i] = backlog


@kernel(_nrt=False)
def _by_sender(times: Floats, sender: Ints, place: Ints, grouped: Floats) -> None:
    for i in range(len(times)):
        grouped[place[sender[i]]] = times[i]
        place[sender[i]] += 1


def run_controller(
    rates: Floats,
    delays: Floats,
    capacity: float,
    service: Service,
    requests: int,
    percentiles: Sequence[float],
    rng: np.random.Generator,
) -> Measured:
    """Each switch's mean response time and its `percentiles`. The queue must be stable."""
    load = float(rates.sum())
    warm_up = min(requests, 1000 + int(10 * service.memory(load / capacity)))
    times = service.draw(rng, 1000 / capacity, warm_up + requests)
    counts, sender = np.zeros(len(rates), np.int64), np.zeros(0, np.int64)
    if load:
        serve(rng.exponential(1000 / load, len(times)), times)
        sender = rng.choice(len(rates), requests, p=rates / load)
        counts = np.bincount(sender, minlength=len(rates))
    times, grouped, ends = times[warm_up:], np.empty(requests), np.cumsum(counts)
    _by_sender(times[: len(sender)], sender, ends - counts, grouped)

    def statistics(sample: Floats) -> Floats:
        parts = sample[: len(sample) // SECTIONS * SECTIONS].reshape(SECTIONS, -1)
        whole = [sample.mean(), *np.percentile(sample, percentiles)]
        by_part = [parts.mean(axis=1), *np.percentile(parts, percentiles, axis=1)]
        return np.column_stack([whole, by_part])

    table = np.empty((len(rates), 1 + len(percentiles), 1 + SECTIONS))
    if (few := counts < OWN_SAMPLE).any():
        table[few] = statistics(times)
    for switch in np.flatnonzero(~few):
        table[switch] = statistics(grouped[ends[switch] - counts[switch] : ends[switch]])
    table += delays[:, None, None]
    return Measured(table[..., 0], table[..., 1:], counts)
