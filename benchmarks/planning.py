"""The planner's options: each question beside the same one without its new option.

python -m benchmarks.planning [germany] [risks] [europe] [survive] [--only TEXT] [--seed N]
    [--time-limit S]
"""

import argparse
import dataclasses
import logging
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import ctrlplace
from benchmarks.access import mesh
from benchmarks.measure import run_parts, timed, verdict
from ctrlplace.network.model import Network, Server
from ctrlplace.network.risks import Risk

SERVERS = (
    Server("small", 15_000, 800),
    Server("medium", 30_000, 1500),
    Server("large", 60_000, 3200),
)
LOAD = {"rate": 2000, "capacity": 30_000}


class Row(NamedTuple):
    name: str
    ask: Callable[..., Any]
    plain: dict[str, Any]
    added: dict[str, Any]
    """What the new option adds or replaces."""
    traits: str = ""
    """Of the network: `servers`, `uneven` rates, `level` prices, `eight` sites, `risks`."""


def _size(name: str, bound: float, added: dict[str, Any], traits: str = "", **plain: Any) -> Row:
    load = {"rate": 2000} if "servers" in traits else LOAD
    return Row(
        f"size {bound} ms, {name}",
        ctrlplace.size,
        {"max_response": bound, **load, **plain},
        added,
        traits,
    )


def _place(name: str, added: dict[str, Any], traits: str = "", **plain: Any) -> Row:
    return Row(f"place, {name}", ctrlplace.place, {"k": 4, **plain}, added, traits)


PRICE, TWO = {"objective": "price"}, {"alternatives": 2}
BUDGET, KINDS = {"require": "price<=8000"}, {"require": "price<=16000"}
TODAY = {"today": "Berlin,Frankfurt,Muenchen"}
WEIGHED = {"criteria": "avg-latency,max-latency"}
RISK_METRICS = ("risk-stranded", "expected-stranded", "risk-latency")
RISK_RULES = {f"{name} halfway": name for name in RISK_METRICS}
"""Limits halfway between the best that four controllers can do, and the plan for `avg-latency`."""
SURVIVE, TIGHT = {"survive": 1}, {"rate": 2000, "capacity": 36_000}
ROOMY, AMPLE = {"rate": 2000, "capacity": 45_000}, {"rate": 2000, "capacity": 60_000}


def _tradeoff(name: str, added: dict[str, Any], traits: str = "", **plain: Any) -> Row:
    return Row(f"tradeoff, {name}", ctrlplace.tradeoff, {"k": 4, **WEIGHED, **plain}, added, traits)


RISK_ROWS = [
    _place("risks shown", {}, "risks"),
    *(_place(name, {"objective": name}, "risks") for name in RISK_METRICS),
    *(_place(rule, {"require": rule}, "risks") for rule in RISK_RULES),
    *(_size(rule, 8, {"require": rule}, "risks") for rule in RISK_RULES),
    *(_tradeoff(name, {"criteria": f"avg-latency,{name}"}, "risks") for name in RISK_METRICS),
]
ROWS = [
    *RISK_ROWS,
    *(_place(f"load, {name}", {"objective": name}, "risks", **LOAD) for name in RISK_METRICS),
    *(_place(f"load, {rule}", {"require": rule}, "risks", **LOAD) for rule in RISK_RULES),
    *(
        _size(f"price, survive, {rule}", 8, {"require": rule}, "risks", **PRICE, **SURVIVE)
        for rule in RISK_RULES
    ),
    _place("survive", SURVIVE, **TIGHT),
    _place("survive, uneven rates", SURVIVE, "uneven", capacity=38_000),
    _place("survive, 4.5 ms", SURVIVE, require="max-response<=4.5", **AMPLE),
    _place("survive, a mean of 2.5 ms", SURVIVE, require="avg-response<=2.5", **AMPLE),
    *(
        _place(
            f"survive, 5 ms, {name}, {load['capacity']:,} a second",
            SURVIVE,
            traits,
            objective=name,
            require="max-response<=5",
            **load,
        )
        for load in (ROOMY, TIGHT)
        for name, traits in [
            ("avg-latency", ""),
            *((name, "") for name in ("max-latency", "avg-response", "max-response", "price")),
            *((name, "risks") for name in RISK_METRICS),
            ("inter-latency", ""),
        ]
    ),
    _place("survive, alternatives", SURVIVE, require="max-response<=5", **ROOMY, **TWO),
    _place("survive, servers, price", SURVIVE, "servers", rate=2000, **PRICE),
    _tradeoff("survive", SURVIVE, rate=2000, capacity=42_000),
    _tradeoff("survive, 5 ms", SURVIVE, require="max-response<=5", **AMPLE),
    _tradeoff("survive, servers", SURVIVE, "servers", rate=2000, criteria="avg-latency,price"),
    _size("the story", 8, PRICE | TWO, "eight uneven servers", survive=1),
    _size("price", 8, PRICE),
    _size("price", 4, PRICE),
    _size("price", 2.5, PRICE),
    _size("price, uneven rates", 4, PRICE, "uneven"),
    _size("price, servers", 4, PRICE, "servers"),
    _size("price, servers, uneven rates", 4, PRICE, "servers uneven"),
    _size("price, survive", 8, PRICE, survive=1),
    _size("price, survive", 5, PRICE, survive=1),
    _size("price, survive, servers", 8, PRICE, "servers", survive=1),
    _size("price, mean", 2, PRICE, guarantee="mean"),
    _size("price, mean, servers", 2, PRICE, "servers", guarantee="mean"),
    _size("price, mean, survive", 3, PRICE, guarantee="mean", survive=1),
    _size("one price", 4, PRICE, "level"),
    _size("one price, uneven rates", 4, PRICE, "level uneven"),
    _size("one price, servers", 4, PRICE, "level servers"),
    _size("budget", 4, {"require": "price<=10000"}),
    _size("price, alternatives", 4, PRICE | TWO),
    _size("alternatives", 8, TWO),
    _size("alternatives", 4, TWO),
    _size("alternatives, uneven rates", 4, TWO, "uneven"),
    _size("alternatives, survive", 8, TWO, survive=1),
    _size("scale", 4, {"scale": 1.5}),
    _size("today", 4, TODAY),
    _size("today, survive", 8, TODAY, survive=1),
    _size("today, changes", 4, TODAY | {"objective": "changes"}),
    _size("today, a limit on reassigned", 8, TODAY | {"require": "reassigned<=25"}),
    _place("today", TODAY),
    _place("today, max-latency", TODAY, objective="max-latency"),
    _place("today, a limit on changes", TODAY | {"require": "changes<=2"}),
    _place("today, a limit on reassigned", TODAY | {"require": "reassigned<=20"}),
    _place("today, changes", TODAY | {"objective": "changes"}, require="max-latency<=1.6"),
    _place("today, reassigned", TODAY | {"objective": "reassigned"}, require="max-latency<=1.6"),
    Row(
        "tradeoff, today",
        ctrlplace.tradeoff,
        {"k": 4, **WEIGHED},
        TODAY | {"criteria": "avg-latency,changes,reassigned"},
    ),
    _place("price", PRICE, require="max-latency<=1.6"),
    _place("price under a mean", PRICE, require="avg-latency<=0.75"),
    _place("budget", BUDGET),
    _place("budget, max-latency", BUDGET, objective="max-latency"),
    _place("budget, load", BUDGET, **LOAD),
    _place("budget, servers", KINDS, "servers", rate=2000),
    _place("budget, servers, avg-response", KINDS, "servers", rate=2000, objective="avg-response"),
    _place("budget, servers, max-response", KINDS, "servers", rate=2000, objective="max-response"),
    _place("alternatives", TWO),
    _place("alternatives, max-latency", TWO, objective="max-latency"),
    _place("alternatives, avg-response", TWO, objective="avg-response", **LOAD),
    Row(
        "tradeoff, price",
        ctrlplace.tradeoff,
        {"k": 4, **WEIGHED},
        {"criteria": "avg-latency,max-latency,price"},
    ),
    Row(
        "tradeoff, -k 2-6",
        ctrlplace.tradeoff,
        {"k": 6, **WEIGHED},
        {"k": "2-6", "criteria": "avg-latency,max-latency,controllers"},
    ),
    Row(
        "tradeoff, -k 2-6, price",
        ctrlplace.tradeoff,
        {"k": 6, **WEIGHED},
        {"k": "2-6", "criteria": "avg-latency,price"},
    ),
    Row(
        "tradeoff, price, servers",
        ctrlplace.tradeoff,
        {"k": 4, "rate": 2000, **WEIGHED},
        {"criteria": "avg-latency,price"},
        "servers",
    ),
    Row(
        "tradeoff, price, servers, max-response",
        ctrlplace.tradeoff,
        {"k": 4, "rate": 2000, "criteria": "max-response,avg-latency"},
        {"criteria": "max-response,price"},
        "servers",
    ),
]


def priced(key: str, seed: int, traits: str = "") -> Network:
    """A built-in network with prices from 1,000 to 5,000."""
    network, rng = ctrlplace.load(key), np.random.default_rng(seed)
    given: dict[str, Any] = {"price": 10.0 * rng.integers(100, 501, len(network))}
    if "level" in traits:
        given["price"] = np.full(len(network), 2000.0)
    if "uneven" in traits:
        given["rate"] = 100.0 * rng.integers(5, 36, len(network))
    if "servers" in traits:
        given["servers"] = SERVERS
    if "eight" in traits:
        spread = ctrlplace.place(network, 8).controllers
        given["sites"] = np.array([network.index[node] for node in spread])
    return dataclasses.replace(network, **given)


def with_risks(network: Network, count: int, seed: int) -> Network:
    """Each risk is a disc around a point near some node, and takes the links that pass through it.

    A tenth take the nodes in the disc too. Up to two more links, from anywhere, make them differ.
    """
    rng, risks = np.random.default_rng(seed), []
    places = np.column_stack([network.latitude, 0.63 * network.longitude])
    start, way = places[network.links[:, 0]], np.diff(places[network.links], axis=1)[:, 0]
    for number in range(count):
        centre, radius = rng.normal(rng.choice(places), 0.3), rng.uniform(0.1, 0.7)
        share = (((centre - start) * way).sum(axis=1) / (way**2).sum(axis=1)).clip(0, 1)
        hit = np.flatnonzero(np.hypot(*(start + share[:, None] * way - centre).T) <= radius)
        links = np.union1d(hit, rng.integers(len(way), size=rng.integers(1, 3))).tolist()
        nodes = np.flatnonzero(np.hypot(*(places - centre).T) <= radius).tolist()
        members = tuple(nodes) * (number % 10 == 0), tuple(links)
        risks.append(Risk(f"risk {number}", *members, rng.uniform(0, 0.1 / count)))
    return dataclasses.replace(network, risks=tuple(risks))


def is_proven(result: Any) -> bool:
    if isinstance(result, ctrlplace.Tradeoff):
        return result.complete
    return result.status == "optimal" and result.alternatives_proven is not False


def _asked(
    row: Row, network: Network, arguments: dict[str, Any], options: argparse.Namespace
) -> tuple[float, bool]:
    """The seconds of processor time on one core, and whether the answer is proven."""
    if name := RISK_RULES.get(arguments.get("require", "")):
        ends = (ctrlplace.place(network, 4, objective=each).metrics for each in (name, None))
        arguments = arguments | {"require": (name, "<=", np.mean([end[name] for end in ends]))}
    start = time.process_time()
    try:
        proven = is_proven(row.ask(network, jobs=1, time_limit=options.time_limit, **arguments))
    except (ctrlplace.InfeasibleError, ctrlplace.NoPlanError) as error:
        proven = isinstance(error, ctrlplace.InfeasibleError)
    return time.process_time() - start, proven


def germany(options: argparse.Namespace) -> bool:
    met = True
    for row in (row for row in ROWS if options.only in row.name):
        network = priced("sndlib/germany50", options.seed, row.traits)
        risky = with_risks(network, 500 * ("risks" in row.traits), options.seed)
        needed = row.plain.get("objective") in RISK_METRICS
        plain = _asked(row, risky if needed else network, row.plain, options)[0]
        seconds, proven = _asked(row, risky, row.plain | row.added, options)
        figure = f"{seconds:.2f} s against {plain:.2f} s{', not proven' * (not proven)}"
        met &= verdict(row.name, figure, proven and seconds <= max(2, 5 * plain))
    return met


def risks(options: argparse.Namespace) -> bool:
    met, network = True, priced("sndlib/germany50", options.seed)
    networks = [with_risks(network, count, options.seed) for count in (500, 5000)]
    for row in (row for row in RISK_ROWS if options.only in row.name):
        (few, _), (many, proven) = (
            _asked(row, n, row.plain | row.added, options) for n in networks
        )
        figure = f"{many:.2f} s against {few:.2f} s{', not proven' * (not proven)}"
        met &= verdict(f"5,000 risks against 500, {row.name}", figure, proven and many <= 10 * few)
    return met


def europe(options: argparse.Namespace) -> bool:
    met, network = True, priced("backbone/europe", options.seed)
    for bound in (bound for bound in (10, 5, 3) if options.only in f"{bound} ms"):
        arguments = {"max_response": bound, "time_limit": options.time_limit, **LOAD, **PRICE}
        plan, seconds = timed(lambda: ctrlplace.size(network, **arguments))  # noqa: B023
        found = plan.objective
        figure = f"{found.value:,.0f} for {len(plan.controllers)} controllers, gap {found.gap:.2%}"
        met &= verdict(
            f"europe at {bound} ms within 3%", f"{figure}, {seconds:.1f} s", found.gap <= 0.03
        )
    return met


def survive(options: argparse.Namespace) -> bool:
    """The cheapest plan that outlasts a failure, on 2,000 nodes."""
    met, rng = True, np.random.default_rng(options.seed)
    networks = {
        "mesh": mesh(2000, rng),
        "random": ctrlplace.random_network(2000, seed=options.seed),
    }
    price = 10.0 * rng.integers(100, 501, 2000)
    for kind, bound in (("mesh", 10), ("mesh", 5), ("mesh", 3), ("mesh", 2), ("random", 500)):
        if options.only not in (name := f"{kind} of 2,000 nodes at {bound} ms"):
            continue
        for limit, target, widest in ((5, "a plan in 5 s", 1), (options.time_limit, "10%", 0.1)):
            network = dataclasses.replace(networks[kind], price=price)
            try:
                plan = ctrlplace.size(network, bound, time_limit=limit, **LOAD, **PRICE, **SURVIVE)
            except ctrlplace.NoPlanError:
                met = verdict(f"{name}, {target}", "no plan", False)
                continue
            found = plan.objective
            figure = f"{found.value:,.0f} against {found.bound:,.0f}, gap {found.gap:.1%}"
            good = found.gap <= widest and plan.seconds < limit + 1
            met &= verdict(f"{name}, {target}", f"{figure}, {plan.seconds:.1f} s", good)
    return met


def main() -> None:
    parts = {"germany": germany, "risks": risks, "europe": europe, "survive": survive}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=" or ".join(parts))
    parser.add_argument("--only", default="", help="Run the rows whose names hold this text.")
    parser.add_argument("--seed", type=int, default=0, help="The seed of prices and risks.")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    logging.disable()
    for traits in ("servers", "uneven"):  # load the kernels and HiGHS
        network = priced("topozoo/Abilene", 0, traits)
        ctrlplace.size(network, 40, survive=1, **LOAD, **PRICE, **TWO)
        ctrlplace.place(network, 2, **BUDGET, **LOAD, **TWO)
    ctrlplace.tradeoff(with_risks(network, 9, 0), 2, RISK_METRICS)
    sys.exit(run_parts(parser, options.parts, parts, options))


if __name__ == "__main__":
    main()
