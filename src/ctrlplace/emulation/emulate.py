"""`emulate`: run a plan on real OpenFlow switches, and measure what it predicts."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from ctrlplace.api.options.own import EmulateOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.shared_arguments import budget_of
from ctrlplace.emulation.cluster import Cluster
from ctrlplace.emulation.controller import need_os_ken
from ctrlplace.emulation.flows import Drawn, draw_flows
from ctrlplace.emulation.measure import AIM, BUSY, LONGEST, Course, Failure, Measured, Run, measure
from ctrlplace.emulation.prediction import Prediction
from ctrlplace.emulation.switches import need_open_vswitch
from ctrlplace.errors import InputError, NoPlanError
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.flow_setup import flow_setup
from ctrlplace.network.failure import Failure as Case
from ctrlplace.network.failure import find_failure
from ctrlplace.output.exports.inventory import Address, Inventory
from ctrlplace.output.exports.shell import ovs_script
from ctrlplace.output.exports.wiring import Wiring, bridge_name, timeout, wiring_of
from ctrlplace.results.emulation import Emulation
from ctrlplace.results.failure import as_planned
from ctrlplace.results.plan import Plan
from ctrlplace.results.saved import Saved, read_plan
from ctrlplace.results.scoring import context_of, placement_of
from ctrlplace.results.summaries.words import name_nodes
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.memory import need_memory
from ctrlplace.runtime.notices import notice
from ctrlplace.units import need_ms, parse_count, parse_number, plural, show

# One thread of Open vSwitch serves every port, and visits each of them for each packet.
_MOST = {"node": 200, "link": 600, "controller": 30}
_NODES_IN_A_MINUTE = 60
_MOST_FLOWS = 100_000
_BYTES_A_CONTROLLER = 80e6
_FLOWS_AFTER_FAILURE = 200


@public
def emulate(plan: Saved, **options: Unpack[EmulateOptions]) -> Emulation:
    """Run a plan on a private Open vSwitch, and set the measured times beside the predicted ones.

    A plan with `consensus` also runs as a clustered `ovsdb-server`.

    Raises:
        InputError: Open vSwitch or os-ken is missing, or the plan is too large, is not measured
            in ms, or has neither links nor a cluster.
        NoPlanError: The time ran out before any flow or write was measured.
    """
    budget, fail, crash = budget_of(options), options["fail"], options["crash"]
    flows, dilate = options["flows"], options["dilate"]
    found = as_planned(read_plan(plan))
    consensus = bool(found.question.get("consensus"))
    count = None if flows is None else parse_count(flows, "--flows", 0 if consensus else 1)
    factor = None if dilate is None else parse_number(dilate, "--dilate")
    if factor is not None and factor < 1:
        raise InputError(f"--dilate must be at least 1, but is {dilate}.")
    if (count or 0) > _MOST_FLOWS:
        raise InputError(f"--flows must be at most {_MOST_FLOWS:,}, but is {count:,}.")
    seed = parse_count(options["seed"] or 0, "--seed")
    sites = placement_of(found).controllers
    failure = None if fail is None else find_failure(found.network, sites, fail)
    if crash and failure is None:
        raise InputError("--crash says how a controller fails. Name one with --fail.")
    failed = None if failure is None else _failed(found, failure, consensus)
    alone = count == 0 or (consensus and count is None and found.network.matrix is not None)
    _check(found, consensus, alone)
    cluster = Cluster(found, failure, crash) if consensus else None
    need_open_vswitch()
    if not alone:
        need_os_ken()
        if options["time_limit"] is None and len(found.network) > _NODES_IN_A_MINUTE:
            notice(
                f"Above {_NODES_IN_A_MINUTE} nodes, a minute is seldom enough for accurate times. "
                "Raise --time-limit, and lower --flows."
            )
    question: dict[str, Any] = {
        "command": "emulate",
        "flows": count,
        "fail": failure and failure.name,
    }
    question |= {"dilate": factor, "crash": crash or None, "seed": seed, "time_limit": budget.limit}

    def work() -> Emulation:
        parts: dict[str, Any] = {"overhead": None, "flows": 0, "lost": 0, "metrics": {}}
        parts |= {"busy": False, "notes": ()}
        if cluster is not None:
            parts |= cluster.emulate(factor, 0.85 if alone else 0.4, budget)
        if not alone:
            more = None
            if cluster is None or not budget.expired:
                more = _on_switches(found, count, seed, factor, failed, crash, budget)
            if more is None and cluster is None:
                raise NoPlanError(
                    "the time ran out before a flow was measured. Raise --time-limit, or lower "
                    "--flows or --dilate."
                )
            more = more or {"busy": False, "notes": ("The run ended before a flow was measured.",)}
            notes = parts["notes"] + more["notes"]
            if failure is not None and failed is None:
                notes += ("Only the cluster went through the failure, and not the switches.",)
            parts |= more | {"busy": parts["busy"] or more["busy"], "notes": notes}
        if parts["busy"]:
            notice(
                "The machine is too busy for these times to mean much. Free it, or raise "
                + ("--dilate." if factor else "--time-limit, which allows a larger dilation.")
            )
        asked = {key: value for key, value in question.items() if value is not None}
        seconds = round(budget.elapsed, 4)
        return Emulation(found, asked, **parts, seconds=seconds, stopped=budget.stopped)

    with _open_files(found, alone):
        return budget.run(work)


def _on_switches(
    plan: Plan,
    count: int | None,
    seed: int,
    factor: float | None,
    failed: str | None,
    crash: bool,
    budget: Budget,
) -> dict[str, Any] | None:
    """The parts of an `Emulation`, or None if no flow was measured."""
    context, rng = context_of(plan), np.random.default_rng(seed)
    sent = draw_flows(context, count, rng)
    before, after = Prediction(context, placement_of(plan), sent, budget), None
    if failed is not None:
        moved = {s: plan.backup[s] for s, c in plan.assignment.items() if c == failed}
        placement = placement_of(replace(plan, assignment={**plan.assignment, **moved}))
        again = draw_flows(context, min(len(sent.pairs), _FLOWS_AFTER_FAILURE), rng)
        after = Prediction(context, placement, again, budget)
    wiring = wiring_of(plan, ranks=2)
    course = Course(
        wiring,
        partial(_script, plan, wiring),
        sent.pairs,
        lambda overhead: factor or _dilation(context, sent, overhead, budget),
        None if failed is None else plan.controllers.index(failed),
        crash,
        after.flows.pairs if after else (),
    )
    measured = measure(course, budget)
    if not measured.run.times:
        return None
    parts = _parts(plan, before, measured, wiring)
    if after and failed is not None and measured.failure:
        parts["failover"] = _failover(plan, failed, after, measured.failure, measured.dilation)
        parts["failover"]["timeout"] = None if crash else timeout(wiring)
    elif after:
        parts["notes"] += ("The run ended before a failover was measured.",)
    return parts


def _failed(plan: Plan, failure: Case, consensus: bool) -> str | None:
    """The controller whose switches are to fail over. Only a cluster can do without one."""
    node, network = failure.name, plan.network
    orphans = [switch for switch, own in plan.assignment.items() if own == node]
    backed = all(plan.backup.get(switch, node) != node for switch in orphans)
    one = failure.kind == "controller" and len(failure.nodes) == 1
    if consensus:  # of two members, the one that is left serves nobody
        return node if one and backed and len(plan.controllers) > 2 else None
    if not one:
        raise InputError(
            f"--fail: name one controller, and not {failure.words(network)}. They are at "
            f"{name_nodes(network, plan.controllers)}. Only a plan with --consensus can be "
            "emulated through another failure."
        )
    if not backed:
        name = name_nodes(network, [node])
        raise InputError(f"--fail: the plan gives the switches of {name} no other controller.")
    return node


def _check(plan: Plan, consensus: bool, alone: bool) -> None:
    """`alone` is a cluster without the switches."""
    network = plan.network
    if not alone:
        network.need_links("--flows" if consensus else "emulate")
    need_ms(network.unit, "emulate")
    sizes = {"node": len(network), "link": len(network.links), "controller": len(plan.controllers)}
    way_out = "Use `ctrlplace simulate --packets`."
    if alone:
        sizes, way_out = {"controller": sizes["controller"]}, "Use `ctrlplace simulate`."
    elif consensus:
        way_out += " With --flows 0, the cluster runs without the switches."
    for what, size in sizes.items():
        if size > _MOST[what]:
            raise InputError(
                f"the plan has {plural(size, what)}, and one machine can emulate up to "
                f"{_MOST[what]}. {way_out}"
            )
    need_memory(_BYTES_A_CONTROLLER * (3 + len(plan.controllers)), "the emulation", way_out)
    if os.name != "posix":
        raise InputError("emulate needs Open vSwitch on Linux.")


@contextlib.contextmanager
def _open_files(plan: Plan, alone: bool) -> Iterator[None]:
    """Allow a socket for each end of each wire, here and in the processes that inherit it."""
    import resource

    network = plan.network
    needed = 200 + 4 * len(plan.controllers) ** 2
    needed += 0 if alone else 8 * len(network) + 4 * len(network.links)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"the emulation needs {needed:,} open files, and the limit is {hard:,}. "
            "Raise it with `ulimit -Hn`."
        )
    if soft != resource.RLIM_INFINITY and soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def _script(plan: Plan, wiring: Wiring, addresses: Sequence[Address]) -> str:
    ids = plan.network.ids
    columns: dict[str, dict[str, Any]] = {
        "address": dict(zip(plan.controllers, addresses, strict=True)),
        "bridge": {node: bridge_name(number) for number, node in enumerate(ids)},
    }
    serving = {
        node: [plan.controllers[site] for site in wired["sites"]]
        for node, wired in zip(ids, wiring["nodes"], strict=True)
    }
    return ovs_script(plan, Inventory(plan, "the emulation", columns), serving)


def _dilation(context: Context, sent: Drawn, overhead: float, budget: Budget) -> float:
    """Enough to hide `overhead` seconds, as far as the slowest flows still end in time."""
    distance = context.trees().distance / 1000
    path = float(np.mean([distance[pair] for pair in sent.pairs]))
    if not path:
        return 1.0
    most = min(budget.remaining, LONGEST) / 16 / float(distance.max())
    return max(1.0, float(f"{min(overhead / (AIM * path), most):.2g}"))


def _parts(
    plan: Plan, prediction: Prediction, measured: Measured, wiring: Wiring
) -> dict[str, Any]:
    network, run, dilation = plan.network, measured.run, measured.dilation
    switches = {}
    for node, latency in zip(network.switches, prediction.latencies(run, dilation), strict=True):
        roles = {role: plan.controllers[site] for role, site in measured.roles[node].items()}
        switches[network.ids[node]] = {r: roles.get(r) for r in ("master", "slave")} | latency
    notes = []
    if len(prediction.flows.pairs) < prediction.flows.out_of:
        whole = flow_setup(prediction.context, placement_of(plan))
        notes.append(
            f"These flows are a sample of {prediction.flows.out_of:,} pairs. For all of them, the "
            f"predicted flow-setup is {show(whole, 'ms')}."
        )
    if run.repeated:
        notes.append(
            f"{run.repeated:,} of {plural(run.requests, 'request')} came from a packet that "
            "overtook its rule. The model has none of those."
        )
    own = _own_time(measured, prediction.flows, wiring)
    if busy := own > BUSY * run.mean:
        share = min(1, own / (run.mean or own))
        notes.append(f"The machine's own time was about {share:.0%} of a flow's.")
    return {
        "switch": measured.version,
        "dilation": dilation,
        "overhead": prediction.metrics(measured.undelayed, dilation)["flow-setup"]["measured"],
        "flows": len(run.times),
        "lost": _lost(run),
        "requests": run.requests,
        "busy": busy,
        "metrics": prediction.metrics(run, dilation),
        "switches": switches,
        "setups": prediction.setups(run, dilation),
        "notes": tuple(notes),
    }


def _own_time(measured: Measured, sent: Drawn, wiring: Wiring) -> float:
    """The seconds that the machine added to a flow: by the runs with no delays, before and after,
    and by how late the wires on its way were."""
    run, wires = measured.run, 2 * measured.run.requests
    for source, node in (sent.pairs[position] for position in run.times):
        while (node := wiring["parents"][source][node]) >= 0:
            wires += 1
    undelayed = max(measured.undelayed.mean, measured.undelayed_again.mean)
    return undelayed + run.late * wires / len(run.times)


def _lost(run: Run) -> int:
    return sum(seconds is None for seconds in run.times.values())


def _failover(
    plan: Plan, failed: str, prediction: Prediction, failure: Failure, dilation: float
) -> dict[str, Any]:
    orphans = sum(controller == failed for controller in plan.assignment.values())
    whole = len(failure.taken_over) == orphans
    sent = {
        kind: {"sent": len(packets), "lost": sum(packet.seconds is None for packet in packets)}
        for kind, packets in (("new", failure.new), ("established", failure.established))
    }
    sent["after"] = {"sent": len(failure.after.times), "lost": _lost(failure.after)}
    return {
        "failed": failed,
        "masters": {
            plan.network.ids[node]: None if site is None else plan.controllers[site]
            for node, site in failure.masters.items()
        },
        "seconds": max(failure.taken_over.values(), default=0.0) if whole else None,
        "lost": sum(each["lost"] for each in sent.values()),
        "packets": sent,
        "metrics": prediction.metrics(failure.after, dilation),
    }
