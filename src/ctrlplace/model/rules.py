"""The side constraints of a question, and the check that a placement keeps them."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypedDict

import numpy as np

from ctrlplace.errors import InputError, one_of
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.queue import after_each_failure, spare_capacity
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.metrics.table import metric_named
from ctrlplace.network.model import Network, NodeNames
from ctrlplace.runtime.arrays import Ints
from ctrlplace.units import TOLERANCE, parse_count, parse_rate, parse_share, parse_time

Named: TypeAlias = Callable[[Any], Metric]


class Constraining(TypedDict, total=False):
    """The keyword arguments that become `Rules`."""

    candidates: NodeNames | None
    keep: NodeNames | None
    require: Any
    max_switches: int | None
    assign: str | None


def parse_level(metric: Metric, value: float | str, option: str, unit: str) -> float:
    """A value of `metric` as a user writes it."""
    if metric.kind == "number":
        with contextlib.suppress(TypeError, ValueError):
            if math.isfinite(number := float(value)):
                return number
        raise InputError(f"{option}: cannot read {value!r}. Write a number such as 2 or -0.5.")
    if metric.kind == "time":
        return parse_time(value, option, unit)
    return parse_share(value, option) if metric.kind == "share" else parse_rate(value, option)


@dataclass(frozen=True)
class Requirement:
    """`metric <= limit`, or `>=` for a metric that is maximised."""

    metric: Metric
    limit: float

    @classmethod
    def parse(cls, given: Any, unit: str, named: Named = metric_named) -> "Requirement":
        """From `"max-latency<=10"`, or from `(metric, "<=", 10)`."""
        match = re.fullmatch(r"\s*([^<>=]+?)\s*(<=|>=)\s*(.+)", str(given))
        parts = given if isinstance(given, tuple | list) else match and match.groups()
        if not parts or not _is_triple(parts):
            raise InputError(
                f"--require: cannot read {given!r}. Write METRIC<=X or METRIC>=X, in quotes, "
                "such as --require 'max-latency<=10'."
            )
        metric = named(parts[0])
        wanted = cls(metric, parse_level(metric, parts[2], f"--require {metric.name}", unit))
        if parts[1] != wanted.relation:
            better = "higher" if metric.maximise else "lower"
            raise InputError(f"--require: {better} is better for {metric.name}: write '{wanted}'.")
        return wanted

    @property
    def relation(self) -> str:
        return ">=" if self.metric.maximise else "<="

    def __str__(self) -> str:
        return f"{self.metric.name}{self.relation}{repr(float(self.limit)).removesuffix('.0')}"

    def met_by(self, value: float | None) -> bool:
        return value is not None and self.metric.sign * (value - self.limit) <= TOLERANCE


def _is_triple(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 3 and given[1] in ("<=", ">=")


def parse_survive(survive: int | str | None) -> int:
    if (count := parse_count(survive or 0, "--survive")) > 1:
        raise InputError(
            "--survive is 0 or 1: each switch has one backup. For more failures, without the "
            "queue, use --require 'failover-latency<=X' with --controller-failures."
        )
    return count


def find_sites(network: Network, names: NodeNames, option: str) -> Ints:
    """The named nodes, each of which must be allowed to host a controller."""
    nodes = network.find_all(names, option)
    if len(barred := np.setdiff1d(nodes, network.sites)):
        raise InputError(
            f"{option}: {network.label(barred[0])} is not a candidate site: the input or "
            "--skip-transit rules it out."
        )
    return nodes


@dataclass(frozen=True, eq=False)
class Rules:
    """What a plan must keep. Where the scenario has a queue, no controller may be overloaded."""

    candidates: Ints
    """Ascending node numbers, with all of `keep` among them."""
    keep: Ints
    requirements: tuple[Requirement, ...] = ()
    max_switches: int | None = None
    nearest: bool = False
    survive: tuple[Requirement, ...] | None = None
    """With `--survive 1`, the limits on response that outlast any one controller, as loads do."""

    @classmethod
    def parse(
        cls, scenario: Scenario, options: Mapping[str, Any], named: Named = metric_named
    ) -> "Rules":
        """From a question's keyword arguments, or a saved question. Other keys are passed over."""
        network = scenario.network
        given = {key: value for key, value in options.items() if value is not None}
        keep = find_sites(network, given.get("keep", ()), "--keep")
        candidates = network.sites
        if "candidates" in given:
            candidates = find_sites(network, given["candidates"], "--candidates")
            if not len(candidates):
                raise InputError("--candidates names no node.")
        texts = given.get("require", ())
        requirements = tuple(
            Requirement.parse(text, network.unit, named)
            for text in ([texts] if isinstance(texts, str) or _is_triple(texts) else texts)
        )
        for requirement in requirements:
            scenario.need(requirement.metric)
        most = given.get("max_switches")
        return cls(
            np.union1d(candidates, keep).astype(np.int64),
            keep,
            requirements,
            None if most is None else parse_count(most, "--max-switches", 1),
            one_of("--assign mode", given.get("assign", "free"), ("free", "nearest")) == "nearest",
        )

    def surviving(self, scenario: Scenario, survive: int | str | None) -> "Rules":
        """With the `--survive` of `place` and `tradeoff`."""
        if not parse_survive(survive):
            return self
        if not scenario.has_queue:
            raise InputError(
                "--survive 1 keeps the limits on response and load, which need --rate and "
                "--capacity. For latency alone, use --require 'failover-latency<=X'."
            )
        timed = tuple(rule for rule in self.requirements if rule.metric.needs == "queue")
        return replace(self, survive=timed)

    def limit_in_failure(self, name: str) -> float:
        """The tightest limit of `survive` on the metric `name`, or infinity."""
        limits = (rule.limit for rule in self.survive or () if rule.metric.name == name)
        return min(limits, default=math.inf)

    @property
    def kept(self) -> Ints:
        """The positions of `keep` in `candidates`."""
        return np.searchsorted(self.candidates, self.keep)

    def limit(self, name: str) -> float | None:
        """The tightest limit that is required of the metric `name`."""
        found = [r for r in self.requirements if r.metric.name == name]
        return min(found, key=lambda r: r.metric.sign * r.limit).limit if found else None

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

    def broken_by(self, scenario: Scenario, placement: Placement) -> str | None:
        """The first rule that `placement` breaks, or None."""
        controllers = placement.controllers
        if not np.isin(controllers, self.candidates).all():
            return "--candidates"
        if not np.isin(self.keep, controllers).all():
            return "--keep"
        if self.max_switches and np.bincount(placement.domain).max() > self.max_switches:
            return f"--max-switches {self.max_switches}"
        if (
            self.nearest
            and (nearest(scenario, controllers).assignment != placement.assignment).any()
        ):
            return "--assign nearest"
        if scenario.has_queue and (spare_capacity(scenario, placement) <= 0).any():
            return "a controller's capacity"
        for requirement in self.requirements:
            if not requirement.met_by(requirement.metric(scenario, placement)):
                return f"--require '{requirement}'"
        return None if self._outlasts(scenario, placement) else "--survive 1"

    def _outlasts(self, scenario: Scenario, placement: Placement) -> bool:
        if self.survive is None:
            return True
        return len(placement.controllers) > 1 and all(
            (spare_capacity(scenario, case) > 0).all()
            and all(rule.met_by(rule.metric(scenario, case)) for rule in self.survive)
            for case in after_each_failure(scenario, placement)
        )

    def to_question(self, network: Network) -> dict[str, Any]:
        """The rules that differ from their defaults."""
        narrowed = len(self.candidates) < len(network.sites)
        values = {
            "candidates": narrowed and [network.ids[node] for node in self.candidates],
            "keep": [network.ids[node] for node in self.keep],
            "require": [str(requirement) for requirement in self.requirements],
            "max_switches": self.max_switches,
            "assign": self.nearest and "nearest",
            "survive": int(self.survive is not None),
        }
        return {key: value for key, value in values.items() if value}
