"""The sets of sites of a question: which of them the known cases leave, and a bound on each."""

import math

import numpy as np

from ctrlplace.metrics.bulk import Candidates
from ctrlplace.metrics.consensus import named_leader
from ctrlplace.metrics.price import shares
from ctrlplace.metrics.witnesses import Witnesses
from ctrlplace.model.problem import Problem
from ctrlplace.network.failure import NOTHING, Failure
from ctrlplace.runtime.arrays import Bools, Floats, Ints
from ctrlplace.solvers.cluster.floors import BOUNDED, Case, excess, floors, groups_down, lots
from ctrlplace.solvers.cluster.sessions import Cut, Sessions
from ctrlplace.units import loose

_MOST_SETS, _MOST_CELLS, _MOST_KEPT = 3_000_000, 1.5e9, 30_000_000


class Sites:
    """A set is a row of positions among the candidates."""

    def __init__(self, problem: Problem) -> None:
        self._problem, context, rules = problem, problem.context, problem.rules
        self._names = {problem.objective.name, *rules.tightest}
        self.intact = Case.of(context, rules.candidates, NOTHING, self._names)
        self.cases: dict[Failure, Case] = {}
        """Those that have ruled out some set."""
        leader = named_leader(context)
        pinned = rules.candidates == leader
        self.fixed = np.isin(rules.candidates, rules.keep) | pinned
        self.leaderless = leader is not None and not pinned.any()
        self.apart = np.zeros((len(pinned), len(pinned)), bool)
        """The pairs of sites that some case leaves too far from each other."""
        self._part(self.intact, intact=True)
        self.cuts: list[Cut] = []
        """On the room for sessions."""
        limited = "max-sessions" in rules.tightest
        self._sessions = Sessions(context, rules, self.intact) if limited else None
        self.own = problem.objective.witnesses(context)
        """The objective's witnesses. They rule out the sets that are not below the `cutoff`."""
        self.cutoff = math.inf

    def witnessed(self) -> list[tuple[Witnesses, float]]:
        """Those of the objective and of the rules, each with its limit."""
        context, rules = self._problem.context, self._problem.rules.tightest.values()
        every = (self.own, self.cutoff), *((r.metric.witnesses(context), r.ceiling) for r in rules)
        return [(witnesses, limit) for witnesses, limit in every if witnesses is not None]

    @property
    def known(self) -> tuple[float, ...]:
        """It changes whenever `excess` may."""
        return (
            len(self.cases),
            len(self.cuts),
            self.cutoff,
            *(len(w.rows) for w, _ in self.witnessed()),
        )

    def refuted(self, nodes: Ints) -> bool:
        """Whether the probes rule out these sites. Either way the witnesses learn from them."""
        return any(witnesses.probe(nodes, most) > most for witnesses, most in self.witnessed())

    def crowded(self, row: Ints) -> bool:
        """Whether a set has no room for the sessions. Its cut then rules out others too."""
        cut = self._sessions and self._sessions.cut(row)
        self.cuts += [cut] if cut else []
        return bool(cut)

    def learn(self, failure: Failure) -> None:
        problem = self._problem
        roomy = len(self.cases) * self.intact.latency.size < _MOST_KEPT
        if failure.cuts and failure not in self.cases and roomy:
            case = Case.of(problem.context, problem.rules.candidates, failure, self._names)
            self.cases[failure] = case
            self._part(case, intact=False)

    def _part(self, case: Case, *, intact: bool) -> None:
        rules = self._problem.rules if intact else self._problem.rules.in_failure
        reach = min(loose(rules.most("inter-latency")), loose(rules.most("inter-rtt")) / 2)
        if reach < math.inf:
            self.apart |= (case.between > reach) & (case.between < np.inf)

    def costs(self, name: str) -> Floats:
        """Of each site with the cheapest server, for a sum over the controllers."""
        metric = next(metric for metric in self._problem.metrics if metric.name == name)
        return np.asarray(shares(metric, self._problem.context, self.intact.sites).min(axis=1))

    def surcharge(self, name: str, k: int) -> float:
        """The least that `k` servers which carry the load cost more than the cheapest."""
        context, spare = self._problem.context, self._problem.rules.survives.controllers
        if name != "price" or not context.has_queue or not context.network.servers or k <= spare:
            return 0.0
        sizes = np.array([server.capacity for server in context.network.servers])
        prices, need = (
            context.server_prices - context.server_prices.min(),
            context.rates.sum() / (k - spare),
        )
        # Those that are left average `need`, and those that fail are no smaller. Two kinds mix.
        share = (
            (need - sizes[:, None])
            / np.where(sizes > sizes[:, None], sizes - sizes[:, None], np.inf)
        ).clip(min=0)
        mixes = prices[:, None] * (1 - share) + prices * share
        enough = (sizes[:, None] >= need) | ((sizes >= need) & (sizes > sizes[:, None]))
        return float(k * mixes.min(where=enough, initial=math.inf) * (1 - 1e-12))

    def can_rank(self, sets: Ints) -> bool:
        """Whether their `floors` leave half of the time. Only a user's metric can be that slow."""
        if self._problem.objective.kind != "number":
            return True
        budget, began = self._problem.budget, self._problem.budget.elapsed
        for size in (4, 64, 1024):  # a small lot overstates the pace
            self.floors(sets[:size])
            spent, began = budget.elapsed - began, budget.elapsed
            if spent * len(sets) / size < budget.remaining / 2:
                return True
            if spent > budget.remaining / 500:
                break
        budget.mark_cut()
        return False

    def floors(self, sets: Ints) -> Floats:
        """On the objective times its sign."""
        context, objective, k = self._problem.context, self._problem.objective, sets.shape[1]
        if objective.definition.by_site is not None:
            return np.asarray(
                self.costs(objective.name)[sets].sum(axis=1) + self.surcharge(objective.name, k)
            )
        if self.own is not None:
            return self.own.floors(self.intact.sites[sets])
        if self._problem.rules.nearest and objective.definition.in_bulk is not None:
            latency = np.ascontiguousarray(self._problem.site_latency())
            table = Candidates(context, self.intact.sites, latency)
            values = table.measure(sets, [objective], self._problem.budget)[:, 0]
            return np.fmax(objective.sign * values, objective.floor)
        if objective.name not in BOUNDED:
            return np.full(len(sets), objective.floor)
        found = np.full(len(sets), objective.floor)
        for lot in lots(np.arange(len(sets)), k * self.intact.latency.shape[1]):
            if not self._problem.budget.expired:
                found[lot] = floors(context, self.intact, sets[lot], [objective.name])[
                    objective.name
                ]
        return found

    def excess(self, sets: Ints, *, whole: bool = False) -> Floats:
        """Above 0 for the sets that are ruled out. With `whole`, it sums over all known cases."""
        context, rules, k = self._problem.context, self._problem.rules, sets.shape[1]
        total = self.apart[sets[:, :, None], sets[:, None]].mean(axis=(1, 2))
        for room, need in self.cuts:
            total += (1 - room[sets].sum(axis=1) / need).clip(min=0)
        for name, rule in rules.tightest.items():
            if rule.metric.definition.by_site is not None:
                spent = self.costs(name)[sets].sum(axis=1) * (1 - 1e-12) + self.surcharge(name, k)
                total += ((spent - rule.ceiling) / (rule.limit or 1.0)).clip(0, 10)
        for witnesses, most in self.witnessed():
            due = np.flatnonzero(whole | (total == 0))
            over = (witnesses.floors(self.intact.sites[sets[due]]) - most).clip(min=0)
            total[due] += np.log1p(over / max(most, 1e-100))
        checks = [
            (rules, self.intact, ()),
            *((rules.in_failure, c, ()) for c in reversed(self.cases.values())),
        ]
        for held, case, down in [
            *checks,
            *((rules.in_failure, self.intact, d) for d in groups_down(rules, k)),
        ]:
            for lot in lots(np.flatnonzero(whole | (total == 0)), k * self.intact.latency.shape[1]):
                total[lot] += excess(context, held, case, sets[lot], down)
        return np.asarray(total)

    def listed(self, k: int) -> Ints | None:
        """Every set of `k` with no two sites `apart`, or None if those are too many."""
        kept, free = np.flatnonzero(self.fixed), np.flatnonzero(~self.fixed)
        most = min(_MOST_SETS, _MOST_CELLS / (k * self.intact.latency.shape[1]))
        if len(kept) > k or self.apart[np.ix_(kept, kept)].any():
            return np.empty((0, k), np.int64)
        free = free[~self.apart[kept][:, free].any(axis=0)]
        if not self.apart.any() and math.comb(len(free), k - len(kept)) > most:
            return None
        fits, sets = np.triu(~self.apart[np.ix_(free, free)], 1), np.zeros((1, 0), np.int32)
        for left in range(k - len(kept), 0, -1):
            if len(sets) * len(free) > 20 * _MOST_SETS:
                return None
            open_: Bools = np.tile(np.arange(len(free)) <= len(free) - left, (len(sets), 1))
            for column in sets.T:
                open_ &= fits[column]
            if open_.sum() > most:
                return None
            row, site = np.nonzero(open_)
            sets = np.column_stack([sets[row], site.astype(np.int32)])
        return np.sort(np.hstack([free[sets], np.tile(kept, (len(sets), 1))]), axis=1)
