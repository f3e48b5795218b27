"""The homes on given sites, as a program that holds some of the cases.

`home(r, c, v)` says that the controller `c` is the switch's r-th home. In a case in which the set D
does not serve, `use(c, v)` is where the switch ends up:

    use(c, v) >= home(r, c, v) + sum over q < r, f in D of home(q, f, v) - r
    use(c, v) <= sum over r of home(r, c, v)        unless c is the nearest, past the homes
    sum over c of use(c, v) = 1

Each rule then adds its rows on `use`, with the latencies of that case.
"""

import copy
import math

import numpy as np

from ctrlplace.metrics.assignment import Placement, first_nearest, homed
from ctrlplace.metrics.consensus import commit_times, may_lead, request_waits
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.mip import response
from ctrlplace.mip.metrics import EXPRESSIONS
from ctrlplace.mip.program import Linear, linear
from ctrlplace.mip.siting import Siting
from ctrlplace.model.rules import Rules
from ctrlplace.network.failure import Failure
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.solvers.cluster.floors import Case
from ctrlplace.units import loose

_MEANS = ("avg-latency", "avg-reaction", "avg-response")


class Program:
    """On `rules.candidates`, under one `leader` or any. It starts with no case."""

    def __init__(self, context: Context, rules: Rules, intact: Case, leader: int | None) -> None:
        self._context, self._intact, self._leader = context, intact, leader
        sites, allowed = rules.candidates, intact.latency < np.inf
        self._model = model = Siting(context, sites, sites, len(sites))
        self.mip, self._uses = model.mip, dict[Failure, Ints]()
        ranks = min(context.settings.homes or 1 + bool(rules.survives), len(sites))
        others = model.mip.variables(allowed.size * (ranks - 1), integer=True)
        self.homes = np.concatenate([model.assign, others]).reshape(ranks, *allowed.shape)
        self.mip.upper[self.homes[:, ~allowed]] = 0
        switches = np.arange(allowed.shape[1])
        for rank, home in enumerate(self.homes[1:], 1):
            has = allowed.sum(axis=0) > rank
            self.mip.sums(len(switches), (switches, home, 1.0), lower=has, upper=has)
        self.mip.each(*((home.ravel(), 1.0) for home in self.homes), upper=1)
        if (most := rules.limit("max-sessions")) is not None:
            self.mip.sums(len(sites), (np.arange(len(sites))[:, None], self.homes, 1.0), upper=most)

    def add(self, case: Case, context: Context, rules: Rules) -> None:
        """For a failure that leaves a majority up, under the rates of `context`."""
        if case.failure not in self._uses:
            self._uses[case.failure] = self._use(case)
        view, waits = self._view(case, context, rules), self._waits(case)
        worst = waits.max(axis=0)[view.site]
        for name, rule in rules.tightest.items():
            if name in _MEANS:
                for value in self._means(name, case, view, waits, math.inf):
                    self.mip.row(value, upper=rule.ceiling)
            elif name == "max-reaction":
                self.mip.upper[view.assign[2 * view.latency + worst > rule.ceiling]] = 0
            elif name == "max-response":
                later = copy.copy(view)
                later.latency = view.latency + worst / 2
                rule.rows(later)
            elif rule.metric.assignment != "ignored":
                rule.rows(view)

    def objective(self, metric: Metric, scenarios: list[Context], known: float) -> Linear | None:
        """Its worst value times its sign, if it has rows. No plan of interest is above `known`."""
        case, values = self._intact, list[Linear | None]()
        for context in scenarios if metric.varies(self._context) else scenarios[:1]:
            view = self._view(case, context, None)
            if metric.name in _MEANS:
                values += self._means(metric.name, case, view, self._waits(case), known) or [None]
            elif metric.name in EXPRESSIONS and metric.assignment != "ignored":
                value = EXPRESSIONS[metric.name](view)
                values.append(value and value * metric.sign)
        if len(values) < 2 or None in values:
            return None if None in values else next(iter(values), None)
        worst = self.mip.variables(1, -np.inf, np.inf)
        for each in filter(None, values):
            self.mip.row(each + linear(worst, -1.0), upper=0)
        return linear(worst)

    def _waits(self, case: Case) -> Floats:
        """For each member that can lead (a row): what each controller's requests wait."""
        settings, k = self._context.settings, len(case.sites)
        if not settings.consensus:
            return np.zeros((1, k))
        waits = request_waits(settings.commits, case.between, commit_times(case.between, k))
        return np.asarray(waits[may_lead(case.sites, case.up, self._leader)])

    def _use(self, case: Case) -> Ints:
        homes, mip = self.homes[:, :, case.inside], self.mip
        if case.up.all():
            return np.asarray(homes[0])
        use = mip.variables(case.latency.size, upper=case.latency.ravel() < np.inf)
        use, switches = use.reshape(case.latency.shape), np.arange(case.latency.shape[1])
        mip.sums(len(switches), (switches, use, 1.0), lower=1, upper=1)
        site, switch = np.nonzero(case.latency < np.inf)
        for rank, home in enumerate(homes):
            gone = ((row[switch], -1.0) for earlier in homes[:rank] for row in earlier[~case.up])
            mip.each((use[site, switch], 1.0), (home[site, switch], -1.0), *gone, lower=-rank)
        hosts = case.sites[:, None] == self._context.network.switches[case.inside]
        last = first_nearest(np.where(hosts & (case.latency < np.inf), -1.0, case.latency))
        past = (last[switch] == site) & (self._context.settings.homes is None)
        mip.each(
            (use[site, switch], 1.0), *((home[site, switch], -1.0) for home in homes), upper=past
        )
        return use

    def _view(self, case: Case, context: Context, rules: Rules | None) -> Siting:
        view, (site, switch) = copy.copy(self._model), np.nonzero(case.latency < np.inf)
        view.site, view.switch = site, np.flatnonzero(case.inside)[switch]
        view.assign = self._uses[case.failure][site, switch]
        view.context, view.latency = context, case.latency[site, switch]
        view.limits = {} if rules is None else {n: r.limit for n, r in rules.tightest.items()}
        return view

    def _means(
        self, name: str, case: Case, view: Siting, waits: Floats, known: float
    ) -> list[Linear]:
        """One for each leader."""
        count = int(case.inside.sum()) or 1
        if name == "avg-latency":
            weights = view.context.weights
            share = weights[view.switch] / (weights[case.inside].sum() or 1.0)
            return [linear(view.assign, view.latency * share)]
        base: Linear | None = linear(view.assign, 2 * view.latency / count)
        if name == "avg-response":
            base = response.avg_response(view, loose(known))
            base = None if base is None else base * (len(case.inside) / count)
        return (
            []
            if base is None
            else [base + linear(view.assign, by[view.site] / count) for by in waits]
        )

    def placement(self, values: Floats) -> Placement:
        sites, taken = self._intact.sites, values[self.homes] > 0.5
        homes = sites[taken.argmax(axis=1)]
        homes = np.where(taken.any(axis=1), homes, homes[0])
        return homed(sites, homes)

    def decisions(self, values: Floats, *, first_only: bool) -> Ints:
        """The variables that are 1, of all homes or only of the first."""
        chosen = self.homes[: 1 if first_only else None].ravel()
        return np.asarray(chosen[values[chosen] > 0.5])
