"""A program on the sites alone, which forgets who goes where. It is small, and bounds the count."""

import math

import numpy as np

from ctrlplace.metrics.context import known_between
from ctrlplace.metrics.stranded import list_pieces
from ctrlplace.metrics.table import OF_RISKS
from ctrlplace.mip import highs
from ctrlplace.mip.program import Mip, linear
from ctrlplace.mip.risks import add_risk_rows
from ctrlplace.mip.siting import MOST_PAIRS
from ctrlplace.mip.stranded import add_stranded
from ctrlplace.model.instance import Instance
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.common.dominance import FEW_SITES, hardest_switches
from ctrlplace.solvers.common.set_cover import LEAN
from ctrlplace.solvers.queueing.counting import counting_bound, covers
from ctrlplace.units import loose

_FIRST_ENTRIES = 100_000
_ROWS_A_ROUND = 30


class Covering:
    """Each switch has as many sites open as `covers` asks. Callers may add rows."""

    def __init__(self, instance: Instance, budget: Budget, hard: Ints | None = None) -> None:
        """The first rows are those of the switches `hard`, or else of those with fewest sites."""
        self._budget, self.mip = budget, Mip()
        self.open = self.mip.variables(instance.site_count, instance.fixed, integer=True)
        self.mip.objective = linear(self.open)
        self._demands: list[tuple[Bools, int]] = []
        self.last: Ints | None = None
        """The sites of the latest solution, which rows added since may rule out."""
        for demand in covers(instance):
            self._cover(*demand, hard)

    def _cover(self, reach: Bools, times: int, hard: Ints | None) -> None:
        """Each switch (a column) has `times` of its sites open."""
        self._demands.append((reach, times))
        self.mip.row(self.mip.objective, lower=times)
        choices = reach.sum(axis=0)
        hardest: Ints = np.argsort(choices, kind="stable")
        if hard is not None and len(hard):
            hardest = hard[hardest_switches(reach[:, hard], self._budget.flag)]
        elif len(choices) > FEW_SITES * len(reach) and choices.sum() > _FIRST_ENTRIES:
            hardest = hardest[np.isin(hardest, hardest_switches(reach, self._budget.flag))]
        # The other switches get a row only once a solution leaves them out, and few ever do.
        self._add(reach, hardest[np.cumsum(choices[hardest]) <= _FIRST_ENTRIES], times)

    def _add(self, reach: Bools, switches: Ints, times: int) -> None:
        site, switch = np.nonzero(reach[:, switches])
        self.mip.sums(len(switches), (switch, self.open[site], 1.0), lower=times)

    def add_missed(self, sites: Ints) -> bool:
        """Add rows for some switches that `sites` leave out, unlike each other. False if none."""
        added = False
        for reach, times in self._demands:
            missed = np.flatnonzero(reach[sites].sum(axis=0) < times)
            theirs = reach[:, missed]
            choices = theirs.sum(axis=0)
            likeness = np.zeros(len(missed))
            picks: list[int] = []
            while len(picks) < _ROWS_A_ROUND and (likeness < 0.9).any():
                picks.append(pick := np.lexsort((choices, likeness))[0])
                shared = theirs[theirs[:, pick]].sum(axis=0) + 1
                likeness = np.maximum(likeness, shared / (choices[pick] + 1))
            self._add(reach, missed[picks], times)
            added |= bool(picks)
        return added

    def solve(
        self, nodes: int | None = None, below: float | None = None
    ) -> tuple[Ints | None, float]:
        """The rows of the fewest sites found within `nodes` of HiGHS's search, and a bound.

        With `below`, the search is one for a proof that no fewer will do.
        """
        options: dict[str, float] = {} if nodes is None else {"mip_max_nodes": nodes}
        bound, cutoff = -math.inf, None if below is None else below - 0.5
        if below is not None:
            options |= {"mip_heuristic_effort": 0.0, **LEAN, **highs.PLAIN}
        while True:
            outcome = highs.solve(self.mip, self._budget, cutoff=cutoff, options=options)
            bound = max(bound, outcome.bound)
            if outcome.values is None or outcome.values[self.open].sum() >= (below or math.inf):
                return None, bound
            self.last = np.flatnonzero(outcome.values[self.open])
            if not self.add_missed(self.last):
                return self.last, bound


def covering(instance: Instance, budget: Budget) -> Covering:
    """With rows for the rules that depend on the sites alone."""
    context, rules, model = instance.context, instance.rules, Covering(instance, budget)
    settings, mip = context.settings, model.mip
    if (limit := rules.limit("stranded")) is not None:
        sure = loose(limit) < len(instance.rates) - settings.failures
        fewest = settings.failures + 1 if sure else 1  # any fewer can all fail at once
        mip.row(mip.objective, lower=fewest)
        if (pieces := list_pieces(context, rules.candidates, fewest, budget)) is not None:
            add_stranded(mip, model.open, pieces, limit)
    least = int(min(counting_bound(instance), instance.site_count))
    for name in OF_RISKS:
        if (limit := rules.limit(name)) is not None:
            mip.row(mip.objective, lower=least)
            add_risk_rows(name, mip, model.open, context, rules.candidates, least, limit)
    if (limit := rules.limit("inter-latency")) is not None:
        far = np.triu(known_between(context, rules.candidates) > loose(limit))
        if far.sum() <= MOST_PAIRS:
            mip.each(*((model.open[ends], 1.0) for ends in np.nonzero(far)), upper=1)
    return model
