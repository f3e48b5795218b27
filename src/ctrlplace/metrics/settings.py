"""The parameters of the metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from ctrlplace.errors import InputError
from ctrlplace.units import (
    parse_count,
    parse_hours,
    parse_number,
    parse_rate,
    parse_share,
    parse_time,
)

OF_AVAILABILITY = "cut_rate", "mttr", "node_availability", "controller_availability"


@dataclass(frozen=True)
class Settings:
    """`rate`, `capacity` and `price` hold for the nodes that have none of their own."""

    within: float | None = None
    weighted: bool = False
    failures: int = 2
    controller_failures: int | Literal["all"] = 1
    rate: float | None = None
    capacity: float | None = None
    one_way: bool = False
    percentile: float | None = None
    scale: float = 1.0
    """The factor on every rate."""
    price: float | None = None
    today: Sequence[str] | Mapping[str, Any] | None = None
    """The ids of the sites that run now, or the parts of their plan."""
    consensus: bool = False
    leader: str = "any"
    """Or `best`, or a node's id."""
    commits: int = 1
    homes: int | None = None
    """With a number, a switch uses no controller but its homes."""
    cut_rate: float | None = None
    """For each 1,000 km in a year."""
    mttr: float | None = None
    node_availability: float | None = None
    controller_availability: float | None = None

    @classmethod
    def parse(cls, options: Mapping[str, Any], unit: str) -> "Settings":
        """From a question's keyword arguments, or a saved question. Other keys are passed over."""
        parsers: dict[str, Any] = {
            "within": lambda value, option: parse_time(value, option, unit),
            "weighted": lambda value, _: bool(value),
            "failures": parse_count,
            "controller_failures": lambda value, option: (
                value if value == "all" else parse_count(value, option)
            ),
            "rate": parse_rate,
            "capacity": parse_rate,
            "one_way": lambda value, _: bool(value),
            "percentile": lambda value, option: parse_number(str(value).rstrip("%"), option),
            "scale": parse_number,
            "price": parse_rate,
            "today": lambda value, _: value,
            "consensus": lambda value, _: bool(value),
            "leader": lambda value, _: str(value),
            "commits": parse_count,
            "homes": lambda value, option: parse_count(value, option, 1),
            "cut_rate": parse_number,
            "mttr": parse_hours,
            "node_availability": parse_share,
            "controller_availability": parse_share,
        }
        settings = cls(
            **{
                key: parse(options[key], "--" + key.replace("_", "-"))
                for key, parse in parsers.items()
                if options.get(key) is not None
            }
        )
        if settings.percentile is not None and not 0 < settings.percentile < 100:
            raise InputError("--percentile must lie above 0 and below 100, such as 99.")
        if settings.capacity == 0:
            raise InputError("--capacity must be above 0.")
        for key in ("leader", "commits"):
            if options.get(key) is not None and not settings.consensus:
                raise InputError(f"--{key} goes with --consensus.")
        if settings.consensus and settings.one_way:
            raise InputError("a commit takes round trips, so --consensus cannot go with --one-way.")
        if options.get("max_sessions") is not None and settings.homes is None:
            return replace(settings, homes=2)
        return settings

    def to_question(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {key: value for key, (value, default) in values.items() if value != default}
