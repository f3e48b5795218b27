"""What each set of rates does to a plan."""

from ctrlplace.results.plan import Plan
from ctrlplace.results.summaries.folds import IN_FULL
from ctrlplace.results.summaries.summary import Table
from ctrlplace.results.summaries.words import show_metric, show_used
from ctrlplace.units import show

_MOST_ROWS = 12


def scenario_tables(plan: Plan) -> list[Table]:
    """The hardest first."""
    if len(found := plan.details.get("scenarios", {})) < 2:
        return []
    keys, own = list(next(iter(found.values()))), {"load": "Load/s", "utilisation": "Fullest"}

    def cell(key: str, value: float) -> str:
        if key in own:
            return show(value) if key == "load" else show_used(value)
        return show_metric(key, value, plan.network)

    def hardness(name: str) -> list[float]:
        return [
            float("inf") if found[name][key] is None else found[name][key] for key in keys[::-1]
        ]

    names = sorted(found, key=hardness, reverse=True)[: None if IN_FULL.get() else _MOST_ROWS]
    rows = [[name, *(cell(key, found[name][key]) for key in keys)] for name in names]
    which = "Each scenario" if len(names) == len(found) else f"The {len(names)} hardest scenarios"
    header = ["Scenario", *(own.get(key, key) for key in keys)]
    return [
        Table(header, rows, f"{which}, with nothing down", range(1, len(header)), key="scenarios")
    ]
