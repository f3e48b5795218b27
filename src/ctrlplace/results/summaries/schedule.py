"""A schedule in words and tables."""

from ctrlplace.results.schedule import Schedule, Step
from ctrlplace.results.summaries.folds import IN_FULL
from ctrlplace.results.summaries.summary import Summary, Table, Verdict
from ctrlplace.results.summaries.words import name_all, name_nodes, stop_notes
from ctrlplace.units import TOLERANCE, plural, show, show_share

_MOST_ROWS = 100
MODES_IN_WORDS = {
    "joint": "moving and reassigning",
    "move": "moving controllers",
    "reassign": "reassigning switches",
    "static": "changing nothing",
}


def summarise(schedule: Schedule) -> Summary:
    network, steps, totals = schedule.network, schedule.steps, schedule.totals
    unit, baseline = network.unit, schedule.baseline
    proven = sum(step.status == "optimal" for step in steps)
    proof = "every step" if proven == len(steps) else f"{proven:,} of {len(steps):,} steps"
    best = "The best single plan" + ("" if baseline.status == "optimal" else " found")
    lines = [
        f"flow-setup {show(totals.flow_setup, unit)} over the period, with "
        f"{plural(totals.moved, 'move')} and {plural(totals.reassigned, 'reassignment')}: "
        f"{proof} optimal.",
        f"{best} for the period gives {show(baseline.flow_setup, unit)}: "
        f"{name_nodes(network, baseline.controllers, most=8)}.",
        *stop_notes(schedule.stopped),
    ]
    shown = list(enumerate(steps))
    notes = list(schedule.notes)
    if len(shown) > _MOST_ROWS and not IN_FULL.get():
        shown = [(i, s) for i, s in shown if not i or s.moved or s.reassigned][:_MOST_ROWS]
        notes.append(
            f"Of the {len(steps):,} steps, the table has the first and {len(shown) - 1} that "
            "change the plan. --json and -o give them all."
        )
    header = ["Time", "flow-setup", "Single plan", "Reassigned", "Controllers and moves"]
    rows = [
        [
            step.time,
            "no traffic" if step.flow_setup is None else show(step.flow_setup, unit),
            "" if step.baseline is None else show(step.baseline, unit),
            str(step.reassigned or ""),
            _changes(schedule, step, first=not number),
            *([_gap(step)] if proven < len(steps) else []),
        ]
        for number, step in shown
    ]
    header += ["Gap"] * (proven < len(steps))
    tables = [Table(header, rows, numeric=[1, 2, 3, 5], key="schedule")]
    return Summary(
        f"{network.name}: {plural(len(steps[0].controllers), 'controller')} over "
        f"{plural(len(steps), 'step')}, {MODES_IN_WORDS[schedule.mode]}",
        lines,
        tables + ([_modes(schedule)] if schedule.compare else []),
        notes,
        _verdict(schedule),
    )


def _verdict(schedule: Schedule) -> Verdict:
    totals = schedule.totals
    if totals.saved is None or totals.net_saved is None:
        return Verdict("There is no traffic to adapt to.")
    pays = totals.net_saved > TOLERANCE
    text = (
        f"Adapting {'pays' if pays else 'does not pay'}: against the best single plan"
        f"{' found' * (schedule.baseline.status != 'optimal')}, this schedule "
        f"{_saving(schedule, totals.saved)} of flow setup time"
    )
    if totals.cost:
        text += f"; with the cost of change it {_saving(schedule, totals.net_saved)}"
    return Verdict(f"{text}.", "good" if pays else "warning")


def _saving(schedule: Schedule, saved: float) -> str:
    if abs(saved) <= TOLERANCE:
        return "saves nothing"
    words = f"{'saves' if saved > 0 else 'loses'} {show(abs(saved), schedule.network.unit)}"
    whole = schedule.baseline.flow_setup
    return f"{words} ({show_share(abs(saved) / whole)})" if whole else words


def _changes(schedule: Schedule, step: Step, *, first: bool) -> str:
    network = schedule.network
    moves = [" -> ".join(name_nodes(network, [site]) for site in move) for move in step.moves]
    sites = [name_nodes(network, step.controllers, most=8)] if first else []
    return " after ".join(sites + [name_all(moves, 8, "; ")] * bool(moves))


def _gap(step: Step) -> str:
    if step.status == "optimal":
        return ""
    value = (step.flow_setup or 0.0) + step.cost
    return "unknown" if step.bound is None or not value else show_share(1 - step.bound / value)


def _modes(schedule: Schedule) -> Table:
    unit, costly = schedule.network.unit, any(t.cost for t in schedule.compared_totals.values())

    def signed(value: float | None) -> str:
        return show(0.0 if value is not None and abs(value) <= TOLERANCE else value, unit)

    rows = [
        [
            mode,
            show(totals.flow_setup, unit),
            f"{totals.moved:,}",
            f"{totals.reassigned:,}",
            signed(totals.saved),
            *([signed(totals.net_saved)] if costly else []),
            totals.status,
        ]
        for mode, totals in schedule.compared_totals.items()
    ]
    header = ["Mode", "flow-setup", "Moves", "Reassigned", "Saved", *["Net"] * costly, "Status"]
    return Table(header, rows, "The modes side by side", range(1, len(header) - 1))
