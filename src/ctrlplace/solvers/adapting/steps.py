"""From the modes' answers to a schedule's steps: every number is worked out anew."""

import math
from collections.abc import Sequence

import numpy as np

from ctrlplace.errors import NoPlanError
from ctrlplace.metrics.flow_setup import Shares
from ctrlplace.network.model import Network
from ctrlplace.results.schedule import Baseline, Move, Reassignment, Step
from ctrlplace.results.scoring import judge
from ctrlplace.solvers.adapting.modes import Period
from ctrlplace.solvers.flow_setup.change import Layout
from ctrlplace.solvers.flow_setup.optimise import Answer
from ctrlplace.units import PROVEN_GAP


def scored_steps(
    period: Period, answers: Sequence[Answer], baseline: Sequence[float | None]
) -> tuple[Step, ...]:
    """`baseline` is each step's flow setup time under the single plan."""
    network, ids = period.context.network, period.context.network.ids
    steps: list[Step] = []
    last = period.start
    for time, shares, single, (layout, bound, *_) in zip(
        period.times, period.traffic, baseline, answers, strict=True
    ):
        assert layout is not None
        if not steps or layout is not last:
            _check(period, layout)
            controllers, assignment = named(network, layout)
        last = last or layout
        assert period.prices.allow(last, layout)
        moves = [
            Move(ids[a], ids[b]) for a, b in zip(last.sites, layout.sites, strict=True) if a != b
        ]
        changes = [
            Reassignment(
                ids[network.switches[v]], ids[last.sites[last.slot[v]]], controllers[layout.slot[v]]
            )
            for v in np.flatnonzero(last.slot != layout.slot)
        ]
        value, cost = (
            shares.setup_time(period.context, layout.placement),
            period.prices.cost(last, layout),
        )
        verdict = (
            ("optimal", value) if bound == -math.inf else _verdict((value or 0.0) + cost, bound)
        )
        steps.append(
            Step(
                time,
                shares.volume,
                controllers,
                assignment,
                value,
                single,
                tuple(moves),
                tuple(changes),
                cost,
                *verdict,
            )
        )
        last = layout
    return tuple(steps)


def scored_baseline(period: Period, whole: Shares, layout: Layout, bound: float) -> Baseline:
    _check(period, layout)
    value = whole.setup_time(period.context, layout.placement)
    return Baseline(*named(period.context.network, layout), value, *_verdict(value, bound))


def _check(period: Period, layout: Layout) -> None:
    assert len(np.unique(layout.sites)) == period.k
    if broken := period.rules.broken_by(period.context, layout.placement):
        raise NoPlanError(f"the plan that was found breaks {broken}.")


def named(network: Network, layout: Layout) -> tuple[tuple[str, ...], dict[str, str]]:
    controllers = tuple(network.ids[node] for node in layout.sites)
    pairs = zip(network.switches.tolist(), layout.slot.tolist(), strict=True)
    return controllers, {network.ids[switch]: controllers[slot] for switch, slot in pairs}


def _verdict(value: float | None, bound: float) -> tuple[str, float | None]:
    judged = judge("flow-setup", value, bound)
    proven = judged.gap is not None and judged.gap <= PROVEN_GAP
    return "optimal" if proven else "feasible", judged.bound
