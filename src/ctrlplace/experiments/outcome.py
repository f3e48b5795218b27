"""What a study keeps of a result: the cells of its row, and its steps or frontier for plots."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ctrlplace.network.model import Network
from ctrlplace.results.base import strict
from ctrlplace.results.own import describe, own_metrics
from ctrlplace.results.plan import Plan
from ctrlplace.results.schedule import Schedule
from ctrlplace.results.tradeoff import Tradeoff

Outcome: TypeAlias = dict[str, Any]
"""Cells by their columns, in plain JSON types. Under `parts` stand more rows of such cells."""


def outcome_of(result: Plan | Tradeoff | Schedule, metrics: Mapping[str, float | None]) -> Outcome:
    if isinstance(result, Schedule):
        cells = _schedule(result)
    else:
        cells = _plan(result) if isinstance(result, Plan) else _tradeoff(result)
    cells |= _under("metrics", metrics) | {"seconds": result.seconds, "stopped": result.stopped}
    return dict(strict(cells))


def _under(prefix: str, figures: Mapping[str, Any]) -> Outcome:
    return {f"{prefix}.{k}": v for k, v in figures.items() if isinstance(v, int | float | None)}


def _named(network: Network, controllers: Iterable[str]) -> list[str]:
    return [network.label(node) for node in sorted(network.index[c] for c in controllers)]


def _plan(plan: Plan) -> Outcome:
    cells: Outcome = {"status": plan.status}
    if (found := plan.objective) is not None:
        cells |= {
            "objective": found.name,
            "value": found.value,
            "bound": found.bound,
            "gap": found.gap,
        }
        if found.name in own_metrics(plan):
            cells["sign"] = describe(found.name, plan).sign
    cells["controllers"] = len(plan.controllers)
    cells["placement"] = _named(plan.network, plan.controllers)
    return cells | _under("metrics", plan.metrics) | _under("details", plan.details)


def _tradeoff(tradeoff: Tradeoff) -> Outcome:
    points = [
        {
            "placement": _named(tradeoff.network, point.controllers),
            **_under("metrics", point.values),
        }
        | {"chosen": set(point.controllers) == set(tradeoff.choice.controllers)}
        for point in tradeoff.frontier
    ]
    status = "optimal" if tradeoff.complete else "feasible"
    cells = {k: v for k, v in _plan(tradeoff.choice).items() if k not in ("objective", "value")}
    return cells | {"status": status, "details.points": len(points), "parts": points}


def _schedule(schedule: Schedule) -> Outcome:
    totals = schedule.totals.to_dict()
    steps = [
        {
            "step": number,
            "value": step.flow_setup,
            "placement": _named(schedule.network, step.controllers),
            "details.moved": step.moved,
            "details.reassigned": step.reassigned,
            "details.cost": step.cost,
        }
        for number, step in enumerate(schedule.steps, 1)
    ]
    cells = {
        "status": totals.pop("status"),
        "objective": "flow-setup",
        "value": totals.pop("flow-setup"),
        "controllers": len(schedule.steps[0].controllers),
    }
    return cells | _under("details", totals) | {"parts": steps}
