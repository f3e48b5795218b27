"""An emulation in words: the measured times beside the predicted ones."""

from collections.abc import Mapping

from ctrlplace.results.emulation import Emulation
from ctrlplace.results.summaries.summary import Summary, Table, Tone, Verdict
from ctrlplace.results.summaries.words import name_nodes, stop_notes
from ctrlplace.units import plural, show, show_share


def _name(result: Emulation, node: str | None) -> str:
    return "none" if node is None else name_nodes(result.plan.network, [node])


def summarise(result: Emulation) -> Summary:
    plan = result.plan
    title = f"{plan.network.name}: {plural(len(plan.controllers), 'controller')} emulated"
    lines = [
        *(_beside(name, times) for name, times in result.metrics.items()),
        f"{plural(result.flows, 'flow')} on {result.switch}, {result.lost or 'none'} lost. "
        f"Dilation {show(result.dilation)}, overhead {_ms(result.overhead)}.",
        *_failover_lines(result),
    ]
    tables = [_table(result)] if result.switches else []
    return Summary(
        title,
        [*lines, *stop_notes(result.stopped)],
        tables,
        result.notes,
        _verdict(result),
    )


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
        text += "; the machine was too busy, so the measured times are too long"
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
