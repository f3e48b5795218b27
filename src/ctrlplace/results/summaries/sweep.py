"""A sweep in words: what each further controller buys."""

from dataclasses import replace

from ctrlplace.results.summaries.plan import alternatives_table, ranking_notes
from ctrlplace.results.summaries.summary import Summary, Table
from ctrlplace.results.summaries.verdict import promise_lines, verdict
from ctrlplace.results.summaries.words import name_nodes, show_metric, stop_notes
from ctrlplace.results.sweep import USUAL_GAIN, Sweep, k_of
from ctrlplace.units import show_share


def summarise(sweep: Sweep) -> Summary:
    network, named = sweep.plans[0].network, sweep._named
    rows, name = [], "value"
    for plan, gain in zip(sweep.plans, sweep.gains, strict=True):
        assert plan.objective is not None
        name, gap, k = plan.objective.name, plan.objective.gap, k_of(plan)
        short = len(plan.controllers) < k
        proof = plan.status == "optimal" or gap is None
        rows.append(
            (
                f"* {k}" if plan is named else str(k),
                show_metric(name, plan.objective.value, network),
                "" if gain is None else show_share(gain),
                plan.status if proof else f"gap {show_share(gap)}",
                name_nodes(network, plan.controllers, most=8) + " (fewer than k)" * short,
            )
        )
    k = k_of(named)
    enough = show_share(USUAL_GAIN if sweep.min_gain is None else sweep.min_gain)
    reason = f"Past k = {k}, no step gains {enough}."
    if named is sweep.plans[-1]:
        reason = f"The sweep ends at k = {k}, and a larger k may still gain {enough}."
    ranked, notes = [], []
    for plan in sweep.plans:
        start = f"k = {k_of(plan)}: "
        notes += [start + note for note in ranking_notes(plan)]
        if plan.alternatives:
            table = alternatives_table(plan)
            ranked.append(replace(table, title=start + table.title, key=""))
    header = ("k", name, "Gain", "Status", "Controllers")
    return Summary(
        f"{network.name}: {name} by the number of controllers",
        [
            reason + " --min-gain sets that share." * (sweep.min_gain is None),
            *stop_notes(sweep.stopped),
            *promise_lines(named),
        ],
        [Table(header, rows, numeric=[0, 1, 2], key="sweep"), *ranked],
        [
            "Gain: what one more controller buys, as a share of the first row's value.",
            *notes,
            *sweep.notes,
        ],
        verdict(named, f"take k = {k}, which gives"),
    )
