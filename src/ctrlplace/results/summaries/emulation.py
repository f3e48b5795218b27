"""An emulation in words: the measured times beside the predicted ones."""

from collections.abc import Mapping
from typing import Any

from ctrlplace.results.emulation import Emulation
from ctrlplace.results.summaries.summary import Summary, Table, Tone, Verdict
from ctrlplace.results.summaries.words import name_nodes, stop_notes
from ctrlplace.units import plural, show, show_share

_BUSY = "; the machine was too busy, so the measured times are too long"


def _name(result: Emulation, node: str | None) -> str:
    return "none" if node is None else name_nodes(result.plan.network, [node])


def summarise(result: Emulation) -> Summary:
    plan = result.plan
    title = f"{plan.network.name}: {plural(len(plan.controllers), 'controller')} emulated"
    lines, tables, verdicts = list[str](), list[Table](), list[Verdict]()
    if (cluster := result.cluster) is not None:
        lines += _cluster_lines(result, cluster)
        tables.append(_cluster_table(result, cluster))
        verdicts.append(_cluster_verdict(result, cluster))
    if result.flows or cluster is None:
        lines += [
            *(_beside(name, times) for name, times in result.metrics.items()),
            f"{plural(result.flows, 'flow')} on {result.switch}, {result.lost or 'none'} lost. "
            f"Dilation {show(result.dilation)}, overhead {_ms(result.overhead)}.",
            *_failover_lines(result),
        ]
        tables += [_table(result)] if result.switches else []
        verdicts.append(_verdict(result))
    tone = max((each.tone for each in verdicts), key=("plain", "warning", "bad").index)
    return Summary(
        title,
        [*lines, *stop_notes(result.stopped)],
        tables,
        result.notes,
        Verdict(" ".join(each.text for each in verdicts), tone),
    )


def _cluster_verdict(result: Emulation, cluster: Mapping[str, Any]) -> Verdict:
    def slowest(writes: Mapping[str, Any]) -> str:
        rows = [row for row in writes["commits"].values() if row["measured"] is not None]
        if not rows:
            return "no write was timed"
        row = max(rows, key=lambda row: row["measured"])
        return (
            f"the slowest write takes {_ms(row['measured'])} against {_ms(row['predicted'])} "
            "predicted"
        )

    text = f"{_name(result, cluster['leader'])} leads, and {slowest(cluster)}"
    tone: Tone = "warning" if result.busy else "plain"
    if (after := cluster["after"]) is not None:
        text += f"; without {after['failed']}, "
        if after["leader"] is None:
            cause = "though a majority is left" if after["majority"] else "as no majority is left"
            text, tone = f"{text}no write commits, {cause}", "bad"
        else:
            text += (
                f"{_name(result, after['leader'])} leads, the first write commits after "
                f"{_ms(1000 * (after['seconds'] or 0))}, and {slowest(after)}"
            )
    return Verdict(f"On real Raft, {text}{_BUSY * (result.busy and not result.flows)}.", tone)


def _cluster_lines(result: Emulation, cluster: Mapping[str, Any]) -> list[str]:
    lines = [
        f"The cluster ran on the ovsdb-server of {result.switch}, with an election timer of "
        f"{_ms(1000 * cluster['timer'])}. Dilation {show(cluster['dilation'])}, overhead "
        f"{_ms(cluster['overhead'])}."
    ]
    after = cluster["after"]
    if after and after["leader"] is not None:
        cut_off = [member for member, row in after["commits"].items() if row["predicted"] is None]
        if cut_off:
            lines.append(f"Cut off from the leader: {name_nodes(result.plan.network, cut_off)}.")
    return lines


def _cluster_table(result: Emulation, cluster: Mapping[str, Any]) -> Table:
    phases = [cluster, *filter(None, [cluster["after"]])]

    def cells(writes: Mapping[str, Any], member: str) -> list[str]:
        if (row := writes["commits"].get(member)) is None:
            return ["down", "down"]
        return ["-" if row[s] is None else show(row[s]) for s in ("predicted", "measured")]

    header = ["Member", "Predicted", "Measured", "Predicted afterwards", "Measured afterwards"]
    header = header[: 1 + 2 * len(phases)]
    rows = [
        [_name(result, member), *(cell for writes in phases for cell in cells(writes, member))]
        for member in cluster["commits"]
    ]
    return Table(header, rows, "A write at each member, in ms", tuple(range(1, len(header))))


def _verdict(result: Emulation) -> Verdict:
    times = result.metrics.get("flow-setup", {})
    measured, predicted = times.get("measured"), times.get("predicted")
    if measured is None:
        return Verdict(f"No flow was measured: {result.lost:,} of {result.flows:,} lost.", "bad")
    text = (
        f"a flow is set up in {_ms(measured)} against {_ms(predicted)} predicted, and "
        f"{result.lost or 'none'} of {plural(result.flows, 'flow')} got lost"
    )
    moved, orphans = _taken_over(result)
    if result.failover is not None:
        text += (
            f"; without {_name(result, result.failover['failed'])}, {moved} of its "
            f"{plural(orphans, 'switch')} went to the planned backup"
        )
    if result.busy:
        text += _BUSY
    tone: Tone = "bad" if result.lost or moved < orphans else "warning" if result.busy else "plain"
    return Verdict(f"On real switches, {text}.", tone)


def _taken_over(result: Emulation) -> tuple[int, int]:
    """How many of the failed controller's switches went to their backup, and of how many."""
    if (failover := result.failover) is None:
        return 0, 0
    masters, plan = failover["masters"], result.plan
    orphans = [switch for switch, own in plan.assignment.items() if own == failover["failed"]]
    return sum(masters.get(s) == plan.backup.get(s) for s in orphans), len(orphans)


def _failover_lines(result: Emulation) -> list[str]:
    if (failover := result.failover) is None:
        return []
    moved, orphans = _taken_over(result)
    seconds, timeout = failover["seconds"], failover.get("timeout")
    lines = [
        f"{_name(result, failover['failed'])} {'fell silent' if timeout else 'was killed'}: "
        f"{moved} of its {plural(orphans, 'switch')} went to the planned backup"
        + (f", in {_ms(1000 * seconds)}." if seconds else "."),
        f"A backup takes over after {_ms(1000 * timeout)} without a heartbeat."
        if timeout
        else "That is the best case: one that hangs or loses power is noticed only by a timeout.",
    ]
    if packets := failover["packets"]:
        lost = {kind: f"{each['lost']:,} of {each['sent']:,}" for kind, each in packets.items()}
        lines.append(
            f"Lost meanwhile: {lost['new']} new flows, {lost['established']} packets of "
            f"established ones. Lost afterwards: {lost['after']} flows."
        )
    return lines + [_beside(f"{n} afterwards", t) for n, t in failover["metrics"].items()]


def _table(result: Emulation) -> Table:
    after = None if result.failover is None else result.failover["masters"]
    header = ["Switch", "Predicted", "Measured", "Master", "Slave"]
    rows = [
        [
            _name(result, switch),
            *("-" if row[s] is None else show(row[s]) for s in ("predicted", "measured")),
            *(_name(result, row[role]) for role in ("master", "slave")),
            *([] if after is None else [_name(result, after.get(switch))]),
        ]
        for switch, row in result.switches.items()
    ]
    title = "Control latency in ms, and roles"
    return Table(header + ["Master afterwards"] * (after is not None), rows, title, (1, 2))


def _ms(value: float | None) -> str:
    return show(value, "ms")


def _beside(name: str, times: Mapping[str, float | None]) -> str:
    predicted, measured = times["predicted"], times["measured"]
    if measured is None:
        return f"{name} was not measured."
    excess = (
        f" ({'+' * (measured >= predicted)}{show_share(measured / predicted - 1)})"
        if predicted
        else ""
    )
    return f"{name} {_ms(measured)} measured, {_ms(predicted)} predicted{excess}."
