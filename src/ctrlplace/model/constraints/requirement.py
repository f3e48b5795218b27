"""A limit on a metric: `--require`, `--require-intact` and `--max-response`."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ctrlplace.errors import InputError, one_of
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.table import METRICS, NEED_TWO
from ctrlplace.mip import response
from ctrlplace.mip.siting import Siting
from ctrlplace.model.constraints.base import Constraint, Named
from ctrlplace.runtime.arrays import Bools, Ints
from ctrlplace.units import need_ms, parse_rate, parse_share, parse_time

RESPONSES = {"each": "max-response", "mean": "avg-response"}
"""What `--max-response` limits, by `--guarantee`."""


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


def _is_triple(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 3 and given[1] in ("<=", ">=")


class Requirement(Constraint):
    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        for key in ("require", "require_intact"):
            texts = options.get(key, ())
            for text in [texts] if isinstance(texts, str) or _is_triple(texts) else texts:
                rule = cls._read(text, key != "require", context.network.unit, named)
                rule.metric.check(context)
                yield rule

    @classmethod
    def _read(cls, given: Any, intact: bool, unit: str, named: Named) -> "Requirement":
        """From `"max-latency<=10"`, or from `(metric, "<=", 10)`."""
        flag = "--require" + "-intact" * intact
        match = re.fullmatch(r"\s*([^<>=]+?)\s*(<=|>=)\s*(.+)", str(given))
        parts = given if isinstance(given, tuple | list) else match and match.groups()
        if not parts or not _is_triple(parts):
            raise InputError(
                f"{flag}: cannot read {given!r}. Write METRIC<=X or METRIC>=X, in quotes, "
                f"such as {flag} 'max-latency<=10'."
            )
        metric = named(parts[0])
        wanted = cls(metric, parse_level(metric, parts[2], f"{flag} {metric.name}", unit), intact)
        if parts[1] != wanted.relation:
            better = "higher" if metric.maximise else "lower"
            raise InputError(f"{flag}: {better} is better for {metric.name}: write '{wanted}'.")
        return wanted

    def save(self, question: dict[str, Any]) -> None:
        question.setdefault("require" + "_intact" * self.intact, []).append(str(self))

    @property
    def words(self) -> str:
        return f"'{self}'" + " while nothing is down" * self.intact

    @property
    def option(self) -> str:
        return f"--require{'-intact' * self.intact} '{self}'"

    def is_monotone(self, context: Context, *, may_idle: bool) -> bool:
        if self.name == "failover-latency":  # with more, the failures grow with the count
            return context.settings.controller_failures == 1
        return super().is_monotone(context, may_idle=may_idle)

    def fewest(self, context: Context, *, surviving: int) -> int:
        if self.name == "quorum-latency":  # one of two is no majority
            return 1 + 2 * surviving
        return 1 + (self.name in NEED_TWO)

    def barred(self, context: Context, candidates: Ints) -> Bools | None:
        if self.name == "max-response":
            return ~response.allowed_pairs(context, candidates, self.limit)
        if self.name == "max-latency":
            return np.asarray(context.latency(candidates) > self.ceiling)
        return None

    @property
    def has_rows(self) -> bool:
        from ctrlplace.mip.metrics import is_formulated  # with SciPy, which most questions spare

        return is_formulated(self.metric)

    def rows(self, model: Siting) -> None:
        from ctrlplace.mip.metrics import add_limit

        add_limit(model, self.metric, self.limit)


class ResponseTime(Requirement):
    """`--max-response`, on each switch or on the mean."""

    @classmethod
    def parse(
        cls, context: Context, options: Mapping[str, Any], named: Named
    ) -> Iterator[Constraint]:
        guarantee = one_of("--guarantee", options.get("guarantee", "each"), RESPONSES)
        if "max_response" in options:
            need_ms(context.network.unit, "--max-response")
            limit = parse_time(options["max_response"], "--max-response")
            METRICS[RESPONSES[guarantee]].check(context)
            yield cls(METRICS[RESPONSES[guarantee]], limit)

    def save(self, question: dict[str, Any]) -> None:
        guarantee = "each" if self.name == "max-response" else "mean"
        question |= {"max_response": self.limit, "guarantee": guarantee}

    @property
    def words(self) -> str:
        who = "every switch" if self.name == "max-response" else "the mean response"
        return f"{who} within {self.limit:g} ms"

    @property
    def option(self) -> str:
        return f"--max-response {self.limit:.10g}"
