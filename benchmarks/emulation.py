"""Measured against predicted flow setups and Raft writes, on Open vSwitch. About 15 minutes.

`--quick` takes Abilene alone. Name networks, such as sndlib/germany50, to take only those.
`--clusters` leaves out the flows.
"""

import sys
from dataclasses import replace

import numpy as np

import ctrlplace
from benchmarks.measure import timed, verdict
from ctrlplace.network.risks import Risk

NETWORKS = ("topozoo/Abilene", "topozoo/AttMpls", "sndlib/germany50")


def emulated(name: str, plan: ctrlplace.Plan, **options: str) -> tuple[ctrlplace.Emulation, bool]:
    result, seconds = timed(lambda: ctrlplace.emulate(plan, **options))
    predicted, measured = (result.metrics["flow-setup"][side] for side in ("predicted", "measured"))
    excess = measured / predicted - 1
    figure = (
        f"{measured:.4g} ms for {predicted:.4g} ({excess:+.1%}), overhead {result.overhead:.2g} ms "
        f"at dilation {result.dilation:g}, {result.lost} of {result.flows} flows lost, "
        f"{seconds:.0f} s" + ", busy" * result.busy
    )
    met = abs(excess) <= 0.1 and not result.lost and seconds <= 60 and not result.stopped
    met = verdict(f"{name}, within 10%, none lost, in a minute", figure, met)
    for note in result.notes:
        print(f"        {note}")
    return result, met


def against_a_poor_plan(name: str, best: ctrlplace.Emulation) -> list[bool]:
    """The poor plan has the sites that lie farthest from the rest. Then one of them fails."""
    network = best.plan.network
    remote = np.argsort(-network.distances().sum(axis=0))[: len(best.plan.controllers)]
    plan = ctrlplace.evaluate(network, [network.ids[site] for site in network.sites[remote]])
    failed = plan.controllers[0]
    poor, met = emulated(f"{name}, a poor plan", plan, fail=failed)
    predicted, measured = (
        poor.metrics["flow-setup"][side] / best.metrics["flow-setup"][side]
        for side in ("predicted", "measured")
    )
    planned = {s: plan.backup[s] if c == failed else c for s, c in plan.assignment.items()}
    failovers = {
        "silence": poor.failover,
        "crash": ctrlplace.emulate(plan, fail=failed, crash=True).failover,
    }
    return [
        met,
        verdict(
            "the poor plan is slower by the predicted ratio, within 10%",
            f"{measured:.3f} for {predicted:.3f}",
            measured > 1 and abs(measured / predicted - 1) <= 0.1,
        ),
        *(
            verdict(
                f"after a {kind}, each master is the planned one",
                f"in {1000 * failover['seconds']:.3g} ms; {failover['packets']}",
                failover["masters"] == planned,
            )
            for kind, failover in failovers.items()
        ),
    ]


def on_raft(name: str, k: int) -> bool:
    """The first controller leads, until it falls silent."""
    plan = ctrlplace.place(name, k, consensus=True)
    result = ctrlplace.emulate(plan, flows=0, fail=plan.controllers[0], time_limit=180)
    cluster, after = result.cluster, result.cluster["after"]
    what = f"{name}, {k} members, each write within 5% before and after the leader falls silent"
    if result.stopped or after["leader"] is None:
        return verdict(what, "not all were measured", False)
    excess = [
        [row["measured"] / row["predicted"] - 1 for row in writes["commits"].values()]
        for writes in (cluster, after)
    ]
    figure = (
        " and ".join(f"{min(each):+.1%} to {max(each):+.1%}" for each in excess)
        + f" at dilation {cluster['dilation']:g}, first commit after {after['seconds']:.2f} s, "
        f"{result.seconds:.0f} s" + ", busy" * result.busy
    )
    close = all(abs(share) <= 0.05 for each in excess for share in each)
    return verdict(what, figure, close and cluster["leader"] == plan.controllers[0])


def without_a_majority(name: str, k: int) -> bool:
    """A risk takes just enough followers, and leaves the leader."""
    plan = ctrlplace.place(name, k, consensus=True)
    lost = sorted(plan.network.index[node] for node in plan.controllers[k // 2 :])
    network = replace(plan.network, risks=(Risk("grid", tuple(lost)),))
    plan = ctrlplace.evaluate(network, plan.controllers, consensus=True)
    after = ctrlplace.emulate(plan, flows=0, fail="grid").cluster["after"]
    return verdict(
        f"{name}, {k} members, no write commits without {len(lost)}",
        f"first commit: {after['seconds']}, at {len(after['commits'])} that run",
        after["seconds"] is None,
    )


def main() -> int:
    named = [word for word in sys.argv[1:] if not word.startswith("--")]
    met = []
    for name in named or NETWORKS[: 1 if "--quick" in sys.argv else None]:
        met += [check(name, k) for k in (3, 5) for check in (on_raft, without_a_majority)]
        for k in () if "--clusters" in sys.argv else (1, 3, 5):
            plan = ctrlplace.place(name, k, objective="flow-setup")
            result, close = emulated(f"{name}, k = {k}", plan)
            met.append(close)
            if (name, k) == (NETWORKS[0], 3):
                met += against_a_poor_plan(name, result)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
