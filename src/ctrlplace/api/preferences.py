"""From `--weight`, `--reserve`, `--aspire` and `--levels` to each criterion's level."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ctrlplace.errors import InputError, one_of
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import metric_named
from ctrlplace.model.constraints.requirement import parse_level
from ctrlplace.results.choice import Level
from ctrlplace.results.tradeoff import Point
from ctrlplace.units import exceeds, parse_number, show_limit

ByCriterion: TypeAlias = Mapping[Any, float | str] | str | Iterable[str]
"""`{"max-latency": 0.5}`, or texts such as `"max-latency=0.5"`."""

KEYS = ("weight", "reserve", "aspire")


@dataclass(frozen=True)
class Preferences:
    """What the user set. The rest comes from the frontier."""

    criteria: Sequence[Metric]
    weight: Mapping[str, float]
    reserve: Mapping[str, float]
    aspire: Mapping[str, float]
    over_all: bool

    @classmethod
    def parse(
        cls, criteria: Sequence[Metric], unit: str, *layers: Mapping[str, Any]
    ) -> "Preferences":
        """From keyword arguments or saved questions. A later layer overrides an earlier one."""
        found: dict[str, dict[str, float]] = {key: {} for key in KEYS}
        levels, by_name = "frontier", {metric.name: metric for metric in criteria}
        for layer in layers:
            levels = one_of("--levels choice", layer.get("levels") or levels, ("frontier", "all"))
            for key in KEYS:
                for name, text in _pairs(layer.get(key) or (), f"--{key}"):
                    name = getattr(name, "name", name)
                    metric = by_name.get(str(name).strip()) or metric_named(name)
                    if metric not in criteria:
                        raise InputError(
                            f"--{key}: {metric.name} is not among the criteria, which are "
                            f"{', '.join(criterion.name for criterion in criteria)}."
                        )
                    found[key][metric.name] = _number(key, metric, text, unit)
        for metric in criteria:
            reserve, aspire = (found[key].get(metric.name) for key in ("reserve", "aspire"))
            if reserve is not None and aspire is not None and metric.sign * (aspire - reserve) > 0:
                raise InputError(
                    f"the aspiration level of {metric.name}, {aspire:g}, is worse than its "
                    f"reservation level, {reserve:g}. --aspire is the value that you hope for, "
                    "and --reserve the worst that you accept."
                )
        return cls(criteria, found["weight"], found["reserve"], found["aspire"], levels == "all")

    def to_question(self) -> dict[str, Any]:
        return {
            **{key: dict(getattr(self, key)) for key in KEYS if getattr(self, key)},
            "levels": "all" if self.over_all else "frontier",
        }

    def levels(
        self, points: Sequence[Point], worst: Mapping[str, float] | None
    ) -> dict[str, Level]:
        """`worst` is over every placement. The best of them always lies on the frontier."""
        levels = {}
        for metric in self.criteria:
            name, sign = metric.name, metric.sign
            values = [sign * point.values[name] for point in points]
            aspire = self.aspire.get(name, sign * min(values))
            usual = sign * worst[name] if self.over_all and worst else max(values)
            reserve = self.reserve.get(name, sign * max(usual, sign * aspire))
            levels[name] = Level(reserve + 0.0, aspire + 0.0, self.weight.get(name, 1.0))
        return levels

    def nearest_reserves(self, points: Sequence[Point]) -> str:
        """Where no point lies within the reservation levels: the least changes that let one in."""

        def broken(point: Point) -> list[Metric]:
            held = (m for m in self.criteria if m.name in self.reserve)
            return [
                m
                for m in held
                if exceeds(m.sign * point.values[m.name], m.sign * self.reserve[m.name])
            ]

        def option(metric: Metric, value: float) -> str:
            return f"--reserve {metric.name}={show_limit(value, up=not metric.maximise)}"

        ways = []
        for metric in self.criteria:
            if values := [
                metric.sign * p.values[metric.name] for p in points if broken(p) == [metric]
            ]:
                ways.append(option(metric, metric.sign * min(values)))
        closest = min(points, key=lambda point: len(broken(point)))
        return ", or ".join(ways) or " ".join(
            option(metric, closest.values[metric.name]) for metric in broken(closest)
        )


def _pairs(given: ByCriterion, option: str) -> list[tuple[str, float | str]]:
    if isinstance(given, Mapping):
        return list(given.items())
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    pairs: list[tuple[str, float | str]] = []
    for part in (part for text in texts for part in str(text).split(",") if part.strip()):
        name, equals, value = part.partition("=")
        if not equals or name.rstrip().endswith(("<", ">")):
            raise InputError(
                f"{option}: cannot read {part!r}. Write METRIC=NUMBER, such as "
                f"{option} max-latency=0.5."
            )
        pairs.append((name, value))
    return pairs


def _number(key: str, metric: Metric, text: float | str, unit: str) -> float:
    option = f"--{key} {metric.name}"
    if key != "weight":
        return parse_level(metric, text, option, unit)
    if not 0 < (weight := parse_number(text, option)) <= 1:
        raise InputError(
            f"{option} must lie above 0 and be at most 1, but is {text}. A lower weight is a "
            "higher priority: 0.5 favours a criterion over those left at 1."
        )
    return weight
