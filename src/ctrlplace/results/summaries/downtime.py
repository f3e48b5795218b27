"""A plan's downtime: its nines, and why the worst switches are down."""

from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.summary import Table
from ctrlplace.results.summaries.words import name_nodes
from ctrlplace.units import show, show_nines, show_share


def downtime_lines(plan: Plan) -> list[str]:
    mean, worst = (plan.metrics.get(name) for name in ("avg-downtime", "max-downtime"))
    if mean is None or worst is None:
        return []
    return [
        f"A switch has a controller for {show_nines(mean)} of the time on average, and the worst "
        f"for {show_nines(worst)}: it is without one for {show(worst)} minutes a year."
    ]


def downtime_tables(plan: Plan) -> list[Table]:
    rows = []
    for entry in plan.details.get("downtime-causes", ()):
        minutes = plan.details["downtime"][entry["switch"]]["high"]
        causes = [
            f"{cut['words']} ({show_share(min(1.0, cut['minutes'] / minutes), 2)})"
            for cut in entry["cuts"]
            if cut is entry["cuts"][0] or cut["minutes"] >= 0.05 * minutes
        ]
        if entry["double"]:
            causes.append(f"No placement helps: double {entry['double']['words']}.")
        figures = [name_nodes(plan.network, [entry["switch"]]), show(minutes), show_nines(minutes)]
        for cause in causes or [""]:
            rows.append([*figures, cause])
            figures = ["", "", ""]
    header = ("Switch", "Minutes a year", "Available", "While these are down")
    return [Table(header, rows, "The most downtime", (1,), key="downtime")] if rows else []
