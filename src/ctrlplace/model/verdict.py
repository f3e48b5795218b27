"""The verdict on a placement: each of its limits, held against each of its cases.

The question *promises* the case with nothing down, and the failures of `--survive`. What those
break is `broken`. The other listed risks and single controllers give `warnings`.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctrlplace.metrics import queue
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.cases import Homes, Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS
from ctrlplace.model.constraints.base import Constraint
from ctrlplace.model.constraints.capacity import CAPACITY
from ctrlplace.model.constraints.cluster import QUORUM
from ctrlplace.model.constraints.served import SERVED
from ctrlplace.model.rules import Rules
from ctrlplace.network.failure import Failure
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.clock import CLOCK

MOST_LISTED = 30
"""Of each kind of case, in each list."""
_MOST_NAMED = 10
IN_SCENARIO = ", scenario "
"""In the name of a case, between the failure and the rates."""

Harm = tuple[float, ...]
Entry = dict[str, Any]


class _Worst:
    """The entries of the greatest harm, and how many there were. Among equals, the first."""

    def __init__(self) -> None:
        self._by_kind: dict[str, list[tuple[Harm, Entry]]] = {}
        self.count = 0

    def add(self, kind: str, count: int, entries: Iterable[tuple[Harm, Entry]]) -> None:
        self.count += count
        self._by_kind[kind] = self._sorted([*self._by_kind.get(kind, ()), *entries])[:MOST_LISTED]

    @staticmethod
    def _sorted(entries: list[tuple[Harm, Entry]]) -> list[tuple[Harm, Entry]]:
        return sorted(entries, key=lambda pair: pair[0], reverse=True)

    @property
    def entries(self) -> list[Entry]:
        listed = [pair for pairs in self._by_kind.values() for pair in pairs]
        return [entry for _, entry in self._sorted(listed)]


def _harm(rule: Constraint, values: Floats) -> tuple[int, Floats]:
    """A switch with no controller is the worst, then an overload, then a limit by its excess."""
    excess = rule.metric.sign * (values - rule.limit) / (abs(rule.limit) or 1.0)
    rank = {QUORUM: 4, SERVED: 3, CAPACITY: 2}.get(rule, 1)
    return rank, np.nan_to_num(excess, nan=1e300, posinf=1e299)


def _top(cases: Ints, *harms: NDArray[Any]) -> list[int]:
    """The first few of `cases` by falling `harms`, of which the first counts most."""
    order = np.lexsort([-harm[cases] for harm in harms[::-1]])
    return list(cases[order[:MOST_LISTED]].tolist())


def _utilisations(outcomes: Outcomes) -> Floats:
    """By case and controller, each in its worst scenario."""
    return np.asarray(np.max([queue.utilisations_in(each) for each in outcomes.scenarios], axis=0))


class Examination:
    """`verdict` is a plan's key of that name, and `details` what its summary tells of the cases."""

    def __init__(self, context: Context, rules: Rules, placement: Placement) -> None:
        self._context, self._rules = context, rules
        self._homes = Homes(context, placement)
        self._lasting = list(dict.fromkeys([SERVED, *rules.in_failure.constraints]))
        self._broken, self._warnings, self._excused, self._risks = (_Worst() for _ in range(4))
        self._worst: dict[Constraint, float] = {}
        self._cases = self._unchecked = 0
        self.details: dict[str, Any] = {}
        self.failed: set[Constraint] = set()
        """The rules that a promised case breaks."""

    def whole(self, known: Mapping[Metric, float | None]) -> "Examination":
        """Through all cases. The `known` values, with nothing down, are not worked out again."""
        context, homes = self._context, self._homes
        self._cases = 1
        self._intact(self._rules.constraints, known)
        self._each_controller()
        survives = self._rules.survives
        groups = survives.of_controllers(context.network, homes.sites)[len(homes.sites) :]
        for failures in (groups, *survives.of_network(context.network)[1:]):
            for outcomes in homes.after(failures):
                self._through(outcomes, promised=True)
        risks = [Failure.of(risk) for risk in context.network.risks]
        self._unchecked = len(risks)
        for outcomes in homes.after(risks):
            self._each_risk(outcomes, self._through(outcomes, promised=survives.risks))
            self._unchecked -= len(outcomes)
            if CLOCK.now() > context.deadline and not survives.risks:
                break
        if risks:
            self.details["risks"] = self._risks.entries
        return self

    def only(self, outcome: Outcomes, known: Mapping[Metric, float | None]) -> "Examination":
        """With this one case as the promise. The rules that outlast nothing count as in `whole`."""
        self._intact([rule for rule in self._rules.constraints if not rule.outlasts], known)
        self._through(outcome, promised=True)
        return self

    def _intact(self, rules: Iterable[Constraint], known: Mapping[Metric, float | None]) -> None:
        intact = self._homes.intact()
        for rule in dict.fromkeys(rules):
            metric = rule.metric
            varies = metric.varies(self._context)
            for each in intact.scenarios if varies else [intact]:
                ready = metric in known and not varies
                value = known[metric] if ready else metric(each.context, self._homes.placement)
                self._hold(each, rule, np.array([value], np.float64), promised=True)

    def verdict(self, asked: Collection[Constraint] = ()) -> dict[str, Any]:
        """With rules that were `asked` of a plan from outside, `passed` says if it keeps those."""
        lists = {"broken": self._broken, "warnings": self._warnings, "excused": self._excused}
        verdict = {
            "kept": not self.failed,
            "cases": self._cases * len(self._context.scenarios),
            **{key: worst.entries for key, worst in lists.items()},
            "counts": {key: worst.count for key, worst in lists.items()},
            "worst": {str(rule): rule.metric.sign * value for rule, value in self._worst.items()},
        }
        verdict["excused"] = {entry["case"]: entry["nodes"] for entry in self._excused.entries}
        if self._unchecked:
            verdict["unchecked"] = self._unchecked
        if asked:
            verdict["passed"] = self.failed.isdisjoint([*asked, SERVED, CAPACITY, QUORUM])
        return verdict

    def _labels(self, nodes: Ints) -> list[str]:
        return list(map(self._context.network.label, nodes.tolist()))

    def _through(self, outcomes: Outcomes, *, promised: bool) -> list[tuple[int, Floats]]:
        """Hold the rules that outlast against some cases. Gives the harm that each does in each."""
        network, self._cases = self._context.network, self._cases + len(outcomes)
        counts = np.bincount(outcomes.case[outcomes.excused], minlength=len(outcomes)) * 1.0

        def excused(case: int) -> tuple[Harm, Entry]:
            nodes = self._labels(outcomes.nodes(case, outcomes.excused))
            return (counts[case],), {"case": outcomes.failures[case].case(network), "nodes": nodes}

        cut = np.flatnonzero(counts)
        self._excused.add("", len(cut), map(excused, _top(cut, counts)))
        return [
            self._hold(each, rule, rule.in_cases(each)[0], promised=promised)
            for rule in self._lasting
            for each in (outcomes.scenarios if rule.metric.varies(self._context) else [outcomes])
        ]

    def _hold(
        self, outcomes: Outcomes, rule: Constraint, values: Floats, *, promised: bool
    ) -> tuple[int, Floats]:
        signed, (rank, harm) = rule.metric.sign * values, _harm(rule, values)
        breaks = ~(signed <= rule.ceiling)

        def entry(case: int) -> tuple[Harm, Entry]:
            name = outcomes.failures[case].case(self._context.network)
            found = {"case": name, "rule": str(rule), "value": float(values[case])}
            if (scenario := outcomes.context.scenario) != self._context.scenario:
                found |= {"case": f"{name}{IN_SCENARIO}{scenario}", "scenario": scenario}
            if len(nodes := rule.culprits(outcomes, case)):
                found["nodes"] = self._labels(nodes[:_MOST_NAMED])
            return (rank, harm[case]), found

        cases = np.flatnonzero(breaks)
        if len(cases):
            into = self._broken if promised else self._warnings
            into.add(outcomes.failures[0].kind, len(cases), map(entry, _top(cases, harm)))
        if promised:
            self._worst[rule] = float(signed.max(initial=self._worst.get(rule, -math.inf)))
            self.failed |= {rule} if len(cases) else set()
        return rank, np.where(breaks, harm, 0.0)

    def _times(self, outcomes: Outcomes, names: Iterable[str]) -> dict[str, Floats]:
        timed = self._context.has_queue and self._context.network.unit == "ms"
        return {
            name: np.max([in_cases(each) for each in outcomes.scenarios], axis=0)
            for name in names
            if (in_cases := METRICS[name].definition.in_cases)
            and (timed or METRICS[name].needs != "queue")
        }

    def _fullest(self, outcomes: Outcomes, case: int) -> Entry:
        if not self._context.has_queue:
            return {}
        ids, used = self._context.network.ids, _utilisations(outcomes)[case]
        busiest = np.where(outcomes.up[case], used, -1.0).argmax()
        return {
            "busiest": ids[self._homes.sites[busiest]],
            "utilisation": float(used.max()),
            "overloaded": [ids[node] for node in self._homes.sites[used >= 1]],
        }

    def _each_controller(self) -> None:
        """Also finds the one whose loss is worst: for the fullest survivor, and else for time."""
        context, homes, top = self._context, self._homes, (-math.inf,)
        usual = "max-reaction" if context.settings.consensus else "max-latency"
        response = "max-response" if self._rules.limit("avg-response") is None else "avg-response"
        lots = homes.after_each_controller()
        # Where nothing can break, only the longest move counts.
        if len(self._lasting) == 1 < len(homes.sites) and context.settings.homes is None:
            farthest = homes.sites[homes.ranked[0, homes.latency[1].argmax()]]
            lots = homes.after([Failure.of_controller(context.network, int(farthest))])
            self._cases += len(homes.sites) - 1
        for outcomes in lots:
            self._through(outcomes, promised=self._rules.survive)
            name, times = self._times(outcomes, [usual, response]).popitem()
            moving, idle = np.zeros((2, len(outcomes)))
            np.maximum.at(moving, outcomes.case, outcomes.latency)
            used = _utilisations(outcomes).max(axis=1) if context.has_queue else idle
            harms = outcomes.unserved * 1.0, used * (used >= 1), times, used, moving
            case = _top(np.arange(len(outcomes)), *harms)[0]
            if (harm := tuple(each[case] for each in harms)) > top:
                top, unserved = harm, int(outcomes.unserved[case])
                figures = {name: times[case], **self._fullest(outcomes, case)}
                self.details["worst-failure"] = {
                    "controller": outcomes.failures[case].name,
                    **({"stranded": unserved} if unserved else figures),
                }

    def _each_risk(self, outcomes: Outcomes, harms: list[tuple[int, Floats]]) -> None:
        """The figures of the worst: those that break a rule, then strand, then take longest."""
        ids = self._context.network.ids
        reactions = ["avg-reaction", "max-reaction"] * self._context.settings.consensus
        times = self._times(
            outcomes, ["avg-latency", "max-latency", *reactions, "avg-response", "max-response"]
        )
        stranded = np.bincount(outcomes.case[outcomes.stranded], minlength=len(outcomes)) * 1.0
        none = np.zeros(len(outcomes))
        ranked = [np.max([none, *(h for r, h in harms if r == rank)], axis=0) for rank in (3, 2, 1)]
        ranked += [stranded, [*times.values()][-1]]

        def row(case: int) -> tuple[Harm, Entry]:
            found: Entry = {
                "risk": outcomes.failures[case].name,
                "stranded": int(stranded[case]),
                "first-stranded": [ids[v] for v in outcomes.nodes(case, outcomes.stranded)[:3]],
                "lost": [ids[node] for node in self._homes.sites[outcomes.down[case]]],
            }
            if outcomes.sizes[case].any():
                found |= {name: float(values[case]) for name, values in times.items()}
                found |= self._fullest(outcomes, case)
            return tuple(harm[case] for harm in ranked), found

        self._risks.add("", len(outcomes), map(row, _top(np.arange(len(outcomes)), *ranked)))
