"""`simulate`: does the promise hold, request by request?"""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ctrlplace.api.options.own import SimulateOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.shared_arguments import budget_of
from ctrlplace.errors import InputError, one_of
from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement, control_latency, loads
from ctrlplace.metrics.cases import Homes
from ctrlplace.metrics.consensus import commit_waits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.outage import Outage, outage
from ctrlplace.metrics.settings import Settings
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.constraints.requirement import RESPONSES
from ctrlplace.model.unused import no_effect, tell_unused
from ctrlplace.network.failure import find_failure, remainder
from ctrlplace.network.model import Network
from ctrlplace.network.pieces import components
from ctrlplace.results.failure import failure_details, failure_note, plan_before
from ctrlplace.results.plan import Plan
from ctrlplace.results.saved import Saved, read_plan
from ctrlplace.results.scoring import placement_of, rules_of
from ctrlplace.results.simulation import SERVICES, Simulation
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import need_memory
from ctrlplace.runtime.notices import notice
from ctrlplace.simulation.queues import SECTIONS, Service, half_width, run_controller
from ctrlplace.units import (
    loose,
    need_ms,
    parse_count,
    parse_number,
    parse_rate,
    plural,
)

_FEWEST_REQUESTS = 2_000
_BYTES_A_REQUEST = 64
_MEMORIES = 20 * SECTIONS
"""A run should span the queue's memory this many times, for its sections to be independent."""


@dataclass(frozen=True)
class _Run:
    scale: float
    service: Service
    requests: int | None
    seed: int


@public
def simulate(plan: Saved, **options: Unpack[SimulateOptions]) -> Simulation:
    """Replay a plan, or its path, and set the measured times beside the model's.

    With rates and capacities, the controllers serve random requests. Each flow's first packet is
    replayed for a plan without a queue, for one made for `flow-setup`, and with `packets`.

    Returns:
        Each switch's measured times, and whether the plan's promise is kept.

    Raises:
        InputError: A bad argument or file.
    """
    budget = budget_of(options)
    fail, scale, service = options["fail"], options["scale"], options["service"]
    requests, packets, seed = options["requests"], options["packets"], options["seed"]
    found = plan_before(saved := read_plan(plan))
    network = found.network
    given = {k: v for k, v in options.items() if k in ("rate", "capacity") and v is not None}
    context = Context(network, Settings.parse({**found.question, **given}, network.unit))
    run = _Run(
        1.0 if scale is None else parse_number(scale, "--scale"),
        _service(service, options["variation"]),
        None if requests is None else _requests(requests),
        parse_count(seed or 0, "--seed"),
    )
    wanted = bool(given) or any(value is not None for value in (scale, service, requests))
    queued = wanted or (context.has_queue and network.unit == "ms")
    if queued or (network.matrix is not None and not packets):
        need_ms(network.unit, "a simulation of requests")
        _ = context.rates, context.capacities
    for_flows = (found.objective and found.objective.name) == "flow-setup"
    packets = packets or not queued or (for_flows and not context.settings.consensus)
    if packets and context.settings.consensus:
        raise InputError(
            "a replay of first packets knows no commit. For a plan with --consensus, simulate its "
            "requests: give --rate and --capacity, and no --packets."
        )
    if packets:
        network.need_links("--packets")
    tell_unused(context, given, [])
    if seed and not queued:
        no_effect("seed", "without rates and capacities, nothing is drawn at random")
    down = None if fail is None else _outage(found, context, fail)
    if down is None and (earlier := saved.question.get("fail")) is not None:
        failure = find_failure(network, placement_of(found).controllers, earlier)
        down = outage(context, placement_of(found), failure)
    running = (context, placement_of(found)) if down is None else down.left
    scenario = _hardest(*running, found) if running and queued else ""
    if running and scenario:
        running = running[0].in_scenario(scenario), running[1]
        notice(f"Of the plan's scenarios, this is the hardest: {scenario}.")
    own = {"scale": run.scale, "service": run.service.name, "requests": run.requests}
    own |= {"variation": run.service.variation if run.service.name == "lognormal" else None}
    question = {
        "command": "simulate",
        "fail": down and down.failure.name,
        **(own if queued else {}),
        "scenario": scenario or None,
        "packets": packets,
        **{key: getattr(context.settings, key) for key in given},
        "seed": run.seed,
        "time_limit": budget.limit,
    }
    promised = _promised(found, context, down is not None) if queued else []

    def work() -> Simulation:
        parts: dict[str, Any] = {}
        if running and queued:
            with budget.part(0.5 if packets else 1.0) as part:
                parts = _queues(*running, run, promised, part)
        if running and packets:
            whole = _largest_piece(*running) if down and down.split else running
            parts["packets"] = _packets(*whole, budget)
        if down is not None:
            parts |= _with_failure(parts, network, down, promised)
        return Simulation(
            plan=found,
            question={key: value for key, value in question.items() if value is not None},
            **parts,
            seconds=round(budget.elapsed, 4),
            stopped=budget.stopped,
        )

    return budget.run(work)


def _service(name: str | None, variation: float | str | None) -> Service:
    name = one_of("service law", (name or "exponential").replace("log-n", "logn"), SERVICES)
    if variation is None:
        return Service(name, SERVICES[name])
    if name != "lognormal":
        raise InputError("--variation goes with --service lognormal.")
    if (number := parse_number(variation, "--variation")) > 100:
        raise InputError("--variation is the standard deviation over the mean: 100 at most.")
    return Service(name, number)


def _requests(text: int | str) -> int:
    count = parse_count(round(parse_rate(text, "--requests")), "--requests", _FEWEST_REQUESTS)
    need_memory(count * _BYTES_A_REQUEST, f"--requests {text}", "Ask for fewer.")
    return count


def _outage(plan: Plan, context: Context, fail: str | int) -> Outage:
    placement, network = placement_of(plan), plan.network
    failure = find_failure(network, placement.controllers, fail)
    if failure.kind == "controller" and len(placement.controllers) == 1:
        raise InputError("--fail: the plan has one controller, so no switch has a backup.")
    return outage(context, placement, failure)


def _with_failure(
    parts: dict[str, Any], network: Network, down: Outage, promised: list[tuple[str, float]]
) -> dict[str, Any]:
    """A stranded switch gets no answer at all, which breaks every promise."""
    promises = parts.get("promises") or [
        {"guarantee": guarantee, "statistic": "mean", "limit": limit}
        for guarantee, limit in promised
    ]
    if len(down.stranded) or down.left is None:
        promises = [each | {"simulated": None, "verdict": "broken"} for each in promises]
    notes = [failure_note(network, down), *parts.get("notes", ())]
    if down.split and "packets" in parts:
        notes.append("The network is in pieces: first packets are replayed in the largest.")
    return {"failure": failure_details(network, down), "promises": promises, "notes": tuple(notes)}


def _largest_piece(context: Context, placement: Placement) -> tuple[Context, Placement]:
    network = context.network
    piece = components(len(network), network.links)
    nodes = np.flatnonzero(piece == np.bincount(piece[network.switches]).argmax())
    rest = remainder(network, nodes, np.ones(len(network.links), bool), network.switches)
    sites = np.flatnonzero(np.isin(nodes, placement.controllers))
    owner = np.searchsorted(nodes, placement.assignment[np.isin(network.switches, nodes)])
    return Context(rest, context.settings), Placement(sites, owner)


def _promised(plan: Plan, context: Context, failed: bool) -> list[tuple[str, float]]:
    """The plan's bounds on response times, as (guarantee, limit)."""
    rules = rules_of(plan, context)
    rules = rules.in_failure if failed else rules
    limits = ((guarantee, rules.limit(name)) for guarantee, name in RESPONSES.items())
    return [(guarantee, limit) for guarantee, limit in limits if limit is not None]


def _packets(context: Context, placement: Placement, budget: Budget) -> dict[str, Any]:
    from ctrlplace.simulation.packets import replay_packets

    replay = replay_packets(context, placement, budget)
    # Beside a replay of only some flows, the formula for all of them would mislead.
    model = None if budget.expired else METRICS["flow-setup"](context, placement)
    return {
        "model": model,
        "simulated": replay.mean,
        "flows": replay.flows,
        "requests": replay.requests,
    }


def _hardest(context: Context, placement: Placement, plan: Plan) -> str:
    """The scenario with the longest response of the promised kind, if there are several."""
    metric = METRICS["avg-response" if plan.question.get("guarantee") == "mean" else "max-response"]
    return max(context.scenarios, key=lambda each: metric(each, placement) or 0.0).scenario


def _queues(
    context: Context,
    placement: Placement,
    run: _Run,
    promised: list[tuple[str, float]],
    budget: Budget,
) -> dict[str, Any]:
    network, settings, domain = context.network, context.settings, placement.domain
    percentiles = sorted({95.0, 99.0, settings.percentile or 99.0})
    names = ["mean", *(f"p{percentile:.10g}" for percentile in percentiles)]
    rates, capacity = context.rates * run.scale, queue.capacities(context, placement)
    delays = queue.trips(settings) * control_latency(context, placement)
    # Of the members that may lead, the worst for a switch need not be the worst for the mean.
    commits, shared = (each[0, domain] for each in commit_waits(Homes(context, placement).intact()))
    delays += commits
    load, serving = loads(placement, rates), np.unique(domain)
    stable = serving[queue.utilisation(capacity, load)[serving] < 1].tolist()
    needed = {c: _MEMORIES * run.service.memory(load[c] / capacity[c]) for c in stable}
    usual = np.clip(5e7 / len(serving), 1e5, 1e6)
    length = {c: run.requests or int(np.clip(needed[c], usual, 5 * usual)) for c in stable}
    values = np.full((len(rates), len(names)), np.inf)
    sections, sent = np.full((*values.shape, SECTIONS), np.nan), np.zeros(len(rates), np.int64)

    def one(c: int) -> None:
        own = domain == c
        values[own] = np.nan
        if not budget.expired:
            budget.report(f"simulating controller {stable.index(c) + 1} of {len(stable)}")
            rng = np.random.default_rng([run.seed, placement.controllers[c]])
            values[own], sections[own], sent[own] = run_controller(
                rates[own], delays[own], capacity[c], run.service, length[c], percentiles, rng
            )

    if (run.requests or 0) * _BYTES_A_REQUEST * budget.jobs > 2e9:
        budget.jobs = 1
    budget.map(one, stable)
    waits = [queue.wait_factor(Settings(percentile=p)) for p in (None, *percentiles)]
    used = queue.utilisation(capacity, load)
    spare = np.where(used < 1, capacity - load, 0.0)[domain, None]
    model = delays[:, None] + np.divide(
        waits, spare, out=np.full(values.shape, np.inf), where=spare > 0
    )
    half = half_width(values, sections)
    means = values.mean(axis=0)
    spread, spared = half_width(means, sections.mean(axis=0)), (commits - shared).mean()
    overall = model.mean(axis=0) - spared, means - spared, spread
    column = 1 + percentiles.index(settings.percentile) if settings.percentile else 0
    by_guarantee = {"each": (values[:, column], half[:, column])}
    by_guarantee["mean"] = overall[1][column, None], spread[column, None]

    def named(positions: list[int]) -> str:
        labels = [network.label(placement.controllers[c]) for c in positions]
        return ", ".join(labels[:10]) + f" and {len(labels) - 10} more" * (len(labels) > 10)

    notes = []
    if commits.any():
        notes.append(
            "Each time includes its commits. Where several members may lead, each switch and the "
            "mean have the leader that is worst for them."
        )
    if overloaded := np.setdiff1d(serving, stable).tolist():
        notes.append(f"Overloaded, with a queue that grows without end: {named(overloaded)}.")
    if short := [c for c in stable if 2 * length[c] < needed[c]]:
        notes.append(
            f"The run is short for {named(short)}: those intervals may be too narrow. "
            f"Raise --requests to {max(needed.values()):.2g}."
        )
    if left_out := int(np.isnan(values[:, 0]).sum()):
        notes.append(f"The time ran out before {plural(left_out, 'switch')} had been simulated.")
    return {
        "switches": {
            network.ids[node]: {
                "controller": network.ids[placement.assignment[v]],
                "requests": sent[v],
                **_estimates(names, model[v], values[v], half[v]),
            }
            for v, node in enumerate(network.switches)
        },
        "overall": _estimates(names, *overall),
        "controllers": {
            network.ids[node]: {"load": load[c], "utilisation": used[c]}
            for c, node in enumerate(placement.controllers)
        },
        "promises": [
            {"guarantee": guarantee, "statistic": names[column], "limit": limit}
            | _verdict(*by_guarantee[guarantee], limit)
            for guarantee, limit in promised
        ],
        "notes": tuple(notes),
    }


def _estimates(names: list[str], model: Floats, values: Floats, half: Floats) -> dict[str, Any]:
    columns = zip(names, model.tolist(), values.tolist(), half.tolist(), strict=True)
    return {
        name: {"model": expected, "simulated": value, "low": value - width, "high": value + width}
        for name, expected, value, width in columns
    }


def _verdict(values: Floats, half: Floats, limit: float) -> dict[str, Any]:
    """`kept` or `broken` where the confidence intervals say so."""
    broken = (values == math.inf) | (values - half > loose(limit))
    kept = bool((values + half <= loose(limit)).all())
    verdict = "broken" if broken.any() else "kept" if kept else "undecided"
    return {"simulated": np.fmax.reduce(values), "verdict": verdict}
