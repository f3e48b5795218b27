"""The parameters of the metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from ctrlplace.errors import InputError
from ctrlplace.units import parse_count, parse_number, parse_rate, parse_time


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
        return settings

    def to_question(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {key: value for key, (value, default) in values.items() if value != default}
