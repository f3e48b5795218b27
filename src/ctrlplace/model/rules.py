"""All that a plan must keep, and the check that it does."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement, ideal, nearest
from ctrlplace.metrics.cases import Homes, Outcomes
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import metric_named
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named
from ctrlplace.model.constraints.capacity import Capacity
from ctrlplace.model.constraints.cluster import Quorum
from ctrlplace.model.constraints.homes import EnoughHomes, MaxSessions
from ctrlplace.model.constraints.max_switches import MaxSwitches
from ctrlplace.model.constraints.nearest import Nearest
from ctrlplace.model.constraints.pairs import Pairs
from ctrlplace.model.constraints.requirement import Requirement, ResponseTime
from ctrlplace.model.constraints.served import SERVED
from ctrlplace.model.survive import Survive
from ctrlplace.network.failure import Failure
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.runtime.arrays import Bools, Ints

S = TypeVar("S", bound=Siting)

KINDS: list[type[Constraint]] = [
    Pairs,
    Quorum,
    EnoughHomes,
    MaxSessions,
    MaxSwitches,
    Nearest,
    Capacity,
    ResponseTime,
    Requirement,
]
"""Every kind of rule, in the order in which they are checked: the cheap ones first."""

OF_CLUSTERS = frozenset(
    {"consensus", "homes", "nearest-homes", "max-sessions", "cases", "scenarios"}
)
"""The names of what the papers' model lacks. `cases` are all failures but one controller's."""


def find_sites(network: Network, names: NodeNames, option: str) -> Ints:
    """The named nodes, each of which must be allowed to host a controller."""
    nodes = network.find_all(names, option)
    if len(barred := np.setdiff1d(nodes, network.sites)):
        raise InputError(
            f"{option}: {network.label(barred[0])} is not a candidate site: the input or "
            "--skip-transit rules it out."
        )
    return nodes


def _holds(members: Ints, nodes: Ints) -> bool:
    """Whether the ascending `members` hold all of `nodes`."""
    at = np.searchsorted(members, nodes).clip(max=len(members) - 1)
    return bool((members[at] == nodes).all())


@dataclass(frozen=True, eq=False)
class Rules:
    """Where controllers may and must stand, the constraints, and the cases in which those hold."""

    candidates: Ints
    """Ascending node numbers, with all of `keep` among them."""
    keep: Ints
    constraints: tuple[Constraint, ...] = ()
    survives: Survive = field(default_factory=Survive)
    """The failures in which the constraints that outlast hold too."""
    scenarios: bool = False
    """Whether several sets of rates count. The context has them."""

    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named = metric_named
    ) -> "Rules":
        """From a question's keyword arguments, or a saved question. Other keys are passed over."""
        network = context.network
        given = {key: value for key, value in options.items() if value is not None}
        keep = find_sites(network, given.get("keep", ()), "--keep")
        candidates = network.sites
        if "candidates" in given:
            candidates = find_sites(network, given["candidates"], "--candidates")
            if not len(candidates):
                raise InputError("--candidates names no node.")
        constraints = (rule for kind in KINDS for rule in kind.parse(context, given, named))
        sites = np.union1d(candidates, keep).astype(np.int64)
        survives = Survive.parse(given.get("survive", 0), network)
        return cls(
            sites, keep, tuple(constraints), survives, context.varies(queued=context.has_queue)
        )

    def to_question(self, network: Network) -> dict[str, Any]:
        """The rules that differ from their defaults."""
        narrowed = len(self.candidates) < len(network.sites)
        values = {
            "candidates": narrowed and [network.ids[node] for node in self.candidates],
            "keep": [network.ids[node] for node in self.keep],
            "survive": self.survives.saved,
        }
        question: dict[str, Any] = {key: value for key, value in values.items() if value}
        for rule in self.constraints:
            rule.save(question)
        return question

    def check_k(self, k: int) -> None:
        if k > len(self.candidates):
            raise InputError(
                f"-k is {k}, but there are only {len(self.candidates)} candidate sites. "
                f"Ask for {len(self.candidates)} or fewer."
            )
        if k < len(self.keep):
            raise InputError(
                f"-k is {k}, but --keep names {len(self.keep)} controllers. "
                f"Ask for {len(self.keep)} or more."
            )

    def refuse_all_but(
        self, names: Collection[str], method: str, way_out: str = "Use --method auto."
    ) -> None:
        """For a method that takes only the rules of these `names`."""
        others = [rule.words for rule in self.constraints if self.name_of(rule) not in names]
        others += [f"--survive {self.survives}"] * bool(
            self.names & {"survive", "cases"} - {*names}
        )
        if others := others + ["the limits in all --scenarios"] * self.scenarios:
            raise InputError(f"--method {method} cannot keep {' or '.join(others)}. {way_out}")

    @property
    def way_out(self) -> str:
        """What to try where no plan was found, and none is ruled out."""
        return f"Raise --time-limit{', or loosen a rule' * bool(self.names)}."

    # What binds

    @property
    def kept(self) -> Ints:
        """The positions of `keep` in `candidates`."""
        return np.searchsorted(self.candidates, self.keep)

    @property
    def survive(self) -> bool:
        """Whether the failure of any one controller is among the cases."""
        return self.survives.controllers > 0

    @property
    def of_cluster(self) -> bool:
        return not self.names.isdisjoint(OF_CLUSTERS)

    @property
    def chooses_homes(self) -> bool:
        """Whether it matters which controllers a switch has besides its own."""
        return bool(self.survives) or "max-sessions" in self.names

    @cached_property
    def of_first_homes(self) -> "Rules":
        """Less all that those can help."""
        return self.without(["survive", "max-sessions"])

    def name_of(self, rule: Constraint) -> str:
        """What a solver declares, to take `rule`. One that may outlast, and need not, differs."""
        spared = bool(self.survives) and rule.intact and rule.metric.definition.in_cases is not None
        return "intact " * spared + rule.name

    @cached_property
    def names(self) -> frozenset[str]:
        """All that a solver must take, beside `candidates` and `keep`."""
        failures = ["survive"] * self.survive + ["cases"] * (not self.survives.is_plain)
        return frozenset(
            [*map(self.name_of, self.constraints), *failures, *["scenarios"] * self.scenarios]
        )

    @cached_property
    def tightest(self) -> Mapping[str, Constraint]:
        """By name, the constraint that implies the others while nothing is down."""
        found: dict[str, Constraint] = {}
        for rule in self.constraints:
            if rule.name not in found or rule.ceiling < found[rule.name].ceiling:
                found[rule.name] = rule
        return found

    def limit(self, name: str) -> float | None:
        """The tightest limit on the metric `name`, while nothing is down."""
        return self.tightest[name].limit if name in self.tightest else None

    def most(self, name: str) -> float:
        """The same, or infinity, for a metric that is minimised."""
        return self.tightest[name].limit if name in self.tightest else math.inf

    def radius(self, context: Context) -> float:
        """No pair whose `Context.reach` is beyond this can be used."""
        return min(
            self.most("max-latency"), context.horizon if "pairs" in self.tightest else math.inf
        )

    @property
    def nearest(self) -> bool:
        return "nearest" in self.tightest

    @property
    def max_switches(self) -> int | None:
        return None if (most := self.limit("max-switches")) is None else int(most)

    @property
    def requirements(self) -> list[Requirement]:
        """The limits on metrics that a plan reports."""
        return [rule for rule in self.constraints if isinstance(rule, Requirement)]

    @cached_property
    def in_failure(self) -> "Rules":
        """What the controllers that are left must keep."""
        return Rules(self.candidates, self.keep[:0], self.where(lambda r: r.outlasts).constraints)

    def fewest(self, context: Context) -> int:
        """No plan has fewer controllers."""
        each = (
            rule.fewest(context, surviving=self.survives.controllers * rule.outlasts)
            for rule in self.constraints
        )
        return max(1 + self.survives.controllers, len(self.keep), *each)

    def is_monotone(self, context: Context) -> bool:
        """Whether a plan with k controllers implies one with k + 1."""
        return all(r.is_monotone(context, may_idle=not self.nearest) for r in self.constraints)

    # Other rules

    def where(self, keeps: Callable[[Constraint], bool]) -> "Rules":
        return replace(self, constraints=tuple(filter(keeps, self.constraints)))

    def without(self, names: Collection[str]) -> "Rules":
        """Less what has one of these `names`."""
        left = self.where(lambda rule: {rule.name, self.name_of(rule)}.isdisjoint(names))
        left = replace(left, scenarios=False) if "scenarios" in names else left
        return replace(left, survives=Survive()) if "survive" in names else left

    def plus(self, *constraints: Constraint) -> "Rules":
        return replace(self, constraints=(*self.constraints, *constraints))

    def requiring(self, metric: Metric, limit: float, *, intact: bool = True) -> "Rules":
        """With one more limit, which by default holds as an objective's value does."""
        return self.plus(Requirement(metric, limit, intact)) if math.isfinite(limit) else self

    def on(self, sites: Ints) -> "Rules":
        """With exactly these controllers."""
        return replace(self, candidates=sites, keep=sites)

    # The check

    def broken_by(self, context: Context, placement: Placement) -> str | None:
        """The first rule that `placement` breaks, or None."""
        if not _holds(self.candidates, placement.controllers):
            return "--candidates"
        if len(self.keep) and not _holds(placement.controllers, self.keep):
            return "--keep"
        for rule in self.tightest.values():
            if not rule.met_by(rule.metric(context, placement)):
                return rule.option or rule.words
        broken = any(self.breaks(lot).any() for lot in self.failures(context, placement))
        return f"--survive {self.survives}" if broken else None

    def promised(self, context: Context, placement: Placement) -> list[Failure]:
        """The failures of `survives`."""
        return list(itertools.chain(*self._by_kind(context, placement)))

    def _by_kind(self, context: Context, placement: Placement) -> list[list[Failure]]:
        network, survives = context.network, self.survives
        cuts = context.kept(("failures", survives), lambda: survives.of_network(network))
        return [survives.of_controllers(network, placement.controllers), *cuts]

    def failures(self, context: Context, placement: Placement) -> Iterator[Outcomes]:
        """What they do to a placement, in lots of one kind and one scenario."""
        if self.survives:
            homes = Homes(context, placement)
            for failures in self._by_kind(context, placement):
                for outcomes in homes.after(failures):
                    yield from outcomes.scenarios

    def breaks(self, outcomes: Outcomes) -> Bools:
        """By case: whether it leaves a switch alone, or breaks a rule that outlasts."""
        lasting = (SERVED, *self.in_failure.tightest.values())
        return np.asarray(np.any([rule.in_cases(outcomes)[1] for rule in lasting], axis=0))

    def cases(self, context: Context, placement: Placement) -> Iterator[tuple[Outcomes, "Rules"]]:
        """The promised cases in lots, each with the rules that hold in it."""
        for outcomes in Homes(context, placement).intact().scenarios:
            yield outcomes, self
        for outcomes in self.failures(context, placement):
            yield outcomes, self.in_failure

    def rule_out(self, context: Context, sites: Ints) -> bool:
        """Whether these sites break a rule that no assignment can help."""
        best = ideal(context, sites)
        # After a cut, the nearest controller need not have been the best one to start from.
        settled = self.where(lambda rule: rule.metric.assignment != "matters")
        settled = replace(settled, survives=Survive(self.survives.controllers))
        if self.nearest and self.of_first_homes.broken_by(context, nearest(context, sites)):
            return True
        return settled.broken_by(context, best) is not None

    # As a program

    def allowed(self, context: Context) -> Bools:
        """The pairs (candidates by switches) that no constraint bars."""
        allowed = np.ones((len(self.candidates), len(context.network.switches)), bool)
        for rule in self.tightest.values():
            if (barred := rule.barred(context, self.candidates)) is not None:
                allowed &= ~barred
        return allowed

    def program(
        self, context: Context, k: int | None, allowed: Bools | None = None, *, whole: bool = True
    ) -> Siting:
        """On the `allowed` pairs, by default all that may be used, while nothing is down."""
        allowed = self.allowed(context) if allowed is None else allowed
        return self.add_rows(Siting(context, self.candidates, self.keep, k, allowed, whole=whole))

    def add_rows(self, model: S, but: Collection[str] = ()) -> S:
        """The rows of each constraint that has some. The caller must check each solution."""
        model.limits = {name: rule.limit for name, rule in self.tightest.items()}
        context = model.context
        if context.has_queue and context.network.servers and "price" in model.limits:
            model.add_kinds()
        for name, rule in self.tightest.items():
            if name not in but:
                rule.rows(model)
        return model
