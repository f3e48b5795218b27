"""Compile the kernels now, so that no question has to: `python -m ctrlplace.precompile`.

Numba compiles a kernel for the types that it is called with, so this asks small questions: every
metric and method of the tables, on networks whose arrays differ in kind.
"""

import argparse
import contextlib
import dataclasses
import itertools
import logging
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import ctrlplace
from ctrlplace.errors import Error
from ctrlplace.metrics.table import DOWNTIMES, METRICS
from ctrlplace.network.build import from_matrix
from ctrlplace.network.generate import random_network
from ctrlplace.network.matrix import Matrix
from ctrlplace.network.model import Network
from ctrlplace.network.risks import Risk
from ctrlplace.runtime.budget import all_cores
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.solvers.registry import PLACE, SIZE, TRADEOFF

Question: TypeAlias = "partial[Any]"
Topic: TypeAlias = Callable[[Network, dict[str, Any]], Iterator[Question]]
"""Questions about a network. Its second argument holds the options that give it a queue."""

_SECONDS = 0.2
_MOST_WORKERS = 4


def _ask(command: Callable[..., Any], *arguments: Any, **options: Any) -> Question:
    return partial(command, *arguments, time_limit=_SECONDS, jobs=1, **options)


def _metrics(queue: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each metric, with the options that it needs."""
    needs: dict[str | None, dict[str, Any]] = {
        "queue": queue,
        "today": {"today": "1,2"},
        "within": {"within": 6},
        "consensus": {"consensus": True},
    }
    found = {name: needs.get(metric.needs, {}) for name, metric in METRICS.items()}
    return [*(found | {name: {"node_availability": 0.999} for name in DOWNTIMES}).items()]


def _frontiers(network: Network, queue: dict[str, Any]) -> Iterator[Question]:
    for method in TRADEOFF:
        yield _ask(ctrlplace.tradeoff, network, 4, "avg-latency,imbalance", method=method)
    yield _ask(ctrlplace.tradeoff, network, 4, "avg-latency,max-latency", max_switches=8)
    for name, options in _metrics(queue):
        yield _ask(ctrlplace.evaluate, network, network.ids[:4], metrics=name, **options)
        yield partial(ctrlplace.score, network, [[0, 1, 2]], name, **options)
        other = "max-latency" if name == "avg-latency" else "avg-latency"
        yield _ask(ctrlplace.tradeoff, network, 3, [other, name], **options)


def _placements(network: Network, queue: dict[str, Any]) -> Iterator[Question]:
    for name, options in _metrics(queue):
        for rules in ({}, {"max_switches": 8}, {"weighted": True, **queue}):
            yield _ask(ctrlplace.place, network, 4, objective=name, **(options | rules))
    yield _ask(ctrlplace.place, network, 4, alternatives=2)
    for rule in ("inter-latency<=12", "imbalance<=1", "max-latency<=12"):
        for name in ("avg-latency", "max-latency"):
            yield _ask(ctrlplace.place, network, 6, objective=name, require=rule)


def _methods(network: Network, _queue: dict[str, Any]) -> Iterator[Question]:
    for name, method in PLACE.items():
        yield _ask(ctrlplace.place, network, None if method.chooses_k else 4, method=name)


def _sizes(network: Network, queue: dict[str, Any]) -> Iterator[Question]:
    for method in SIZE:
        yield _ask(ctrlplace.size, network, 25, method=method, **queue)
    for response in (12, 25):
        for options in ({"guarantee": "mean"}, {"survive": 1}, {"assign": "nearest"}):
            yield _ask(ctrlplace.size, network, response, **options, **queue)
        yield _ask(ctrlplace.size, network, response, objective="price", **queue)
    yield _ask(ctrlplace.size, network, require="max-latency<=8", max_switches=8)
    yield _ask(ctrlplace.size, network, 40, survive=1, **queue)


def _traffic(network: Network, queue: dict[str, Any]) -> Iterator[Question]:
    for rules in ({}, {"max_switches": 8, "max_moves": 1}, {"move_cost": 1, **queue}):
        yield _ask(ctrlplace.adapt, network, 4, density=0.2, steps=2, compare=True, **rules)
    plan = ctrlplace.evaluate(network, network.ids[:12], **queue)
    for service in ("exponential", "constant", "lognormal"):
        options = {"service": service, "packets": network.matrix is None}
        yield _ask(ctrlplace.simulate, plan, requests=2000, **options)


TOPICS: tuple[Topic, ...] = _frontiers, _sizes, _traffic, _methods, _placements


def networks() -> list[tuple[Network, dict[str, Any]]]:
    """With rates as options, with rates as columns, and on a measured matrix."""
    plain, rng = random_network(28, 45, max_latency=9), np.random.default_rng(0)
    nodes = np.arange(len(plain))
    places: dict[str, Any] = {"latitude": 40.0 + nodes % 5, "longitude": 10.0 + nodes // 5}
    plain = dataclasses.replace(plain, price=rng.uniform(5, 12, len(nodes)).round(), **places)
    ducts = (Risk(f"duct {n}", (n,)[: n % 2], (n, n + 9), 0.01) for n in range(9))
    plain = dataclasses.replace(plain, risks=tuple(ducts))
    rate, capacity = rng.uniform(500, 1500, len(nodes)), rng.uniform(9e3, 1e4, len(nodes))
    latency = plain.latency + rng.random(len(plain.links))
    filled = dataclasses.replace(plain, latency=latency, rate=rate, capacity=capacity)
    measured = from_matrix(len(nodes), Matrix(nodes, nodes, np.array(plain.distances())))
    queue = {"rate": 1000, "capacity": 9000}
    return [(plain, queue), (filled, {}), (measured, queue)]


def rehearse(topic: Topic) -> list[str]:
    """Ask a topic's questions. Returns what went wrong."""
    logging.disable()
    CLOCK.source = time.process_time  # so that a busy machine gets as far into each solver
    faults = []
    for question in itertools.chain(*(topic(*each) for each in networks())):
        try:
            with contextlib.suppress(Error):  # not every method or metric takes every network
                question()
        except Exception as error:  # the other kernels are still worth having
            faults.append(f"{question.func.__name__} {question.keywords}: {error!r}")
    return faults


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("Compiling the kernels. This takes a few minutes.", file=sys.stderr)
    workers, fresh = min(all_cores(), _MOST_WORKERS), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, fresh) as pool:
        faults = list(itertools.chain(*pool.map(rehearse, TOPICS)))
    for line in faults:
        print(line, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
