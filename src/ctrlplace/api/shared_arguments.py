"""From the keyword arguments that questions share to a context, rules and a budget."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ctrlplace.api.options.shared import Options, reading_part
from ctrlplace.api.today import read_today
from ctrlplace.errors import InputError, Wording, one_of
from ctrlplace.metrics.availability import chances
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.settings import OF_AVAILABILITY, Settings
from ctrlplace.metrics.table import DOWNTIMES
from ctrlplace.metrics.today import running
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.constraints.nearest_homes import NEAREST_HOMES
from ctrlplace.model.rules import Rules
from ctrlplace.model.unused import no_effect, tell_unused
from ctrlplace.model.user import UserCode
from ctrlplace.readers.load import load
from ctrlplace.readers.options import Source
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.clock import CLOCK
from ctrlplace.units import DEFAULT_TIME_LIMIT, parse_count

T = TypeVar("T")


@dataclass(frozen=True)
class Asked:
    """The shared part of a question, read and checked. Its budget is already running."""

    context: Context
    rules: Rules
    budget: Budget
    seed: int
    code: UserCode

    def guarded(self, work: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """`work` with its arguments, under the guard if the question has code of the user's."""
        bound = partial(work, *arguments)
        watched = self.code.metrics or self.code.has_method
        return partial(self.code.guard, self.budget, bound) if watched else bound

    def tell_unused(self, options: Mapping[str, Any], metrics: Iterable[Metric]) -> None:
        """Name the options that change nothing, where these metrics and the rules decide."""
        required = [requirement.metric for requirement in self.rules.requirements]
        tell_unused(self.context, options, [*metrics, *required])
        if options.get("guarantee") == "mean" and options.get("max_response") is None:
            no_effect("guarantee", "it goes with --max-response")

    def need(self, *metrics: Metric) -> None:
        """Refuse a metric that cannot be measured on some of the candidates."""
        for metric in metrics:
            metric.check(self.context)
        _need_sites(self.context, self.rules, metrics)

    def question(self, command: str, **own: Any) -> dict[str, Any]:
        """All that is needed to ask again about the same network."""
        return {
            "command": command,
            **{key: value for key, value in own.items() if value is not None},
            **self.context.settings.to_question(),
            **self.rules.to_question(self.context.network),
            "seed": self.seed,
            "time_limit": self.budget.limit,
        }


def _need_sites(context: Context, rules: Rules, metrics: Iterable[Metric]) -> None:
    for metric in metrics:
        if metric.definition.by_site is not None:
            metric.definition.by_site(context, rules.candidates)


def shared(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The `Options` that were given, among a function's keywords."""
    given = ((key, arguments.get(key)) for key in Options.__annotations__)
    return {key: value for key, value in given if value is not None and value is not False}


def budget_of(options: Mapping[str, Any]) -> Budget:
    limit = options.get("time_limit")
    return Budget(DEFAULT_TIME_LIMIT if limit is None else limit, options.get("jobs"))


def ask(
    source: Source,
    options: Mapping[str, Any],
    code: UserCode | None = None,
    sought: Iterable[Metric] = (),
) -> Asked:
    """Load the network and read the `Options`. `code` holds the user's metrics so far.

    `sought` is the objective, or the criteria.
    """
    for key in options:
        one_of("argument", key, Options.__annotations__)
    budget = budget_of(options)
    seed = parse_count(options.get("seed") or 0, "--seed")
    network = load(source, **reading_part(options))
    Wording.spare((network.name, *network.ids, *network.names, *(r.name for r in network.risks)))
    if (today := options.get("today")) is not None:
        options = {**options, "today": read_today(network, today)}
    if (leader := options.get("leader")) not in (None, "any", "best"):
        options = {**options, "leader": network.ids[network.find(leader, "--leader")]}
    context = Context(network, Settings.parse(options, network.unit))
    context.deadline = CLOCK.now() - budget.elapsed + 1.15 * budget.limit + 0.4
    _ = context.weights
    if options.get("capacity") is not None:
        _ = context.rates
    if today is not None:
        running(context)
    if any(options.get(key) is not None for key in OF_AVAILABILITY):
        chances(context)
    code = code or UserCode()
    rules = Rules.parse(context, options, code.metric)
    _need_sites(context, rules, (requirement.metric for requirement in rules.requirements))
    deciding = {*rules.tightest, *(metric.name for metric in sought)}
    if context.settings.homes is not None and not deciding.isdisjoint(DOWNTIMES):
        if options.get("assign") == "free":
            raise InputError("with --homes, downtime takes the nearest ones. Drop --assign free.")
        rules = rules.without(["nearest"]).plus(NEAREST, NEAREST_HOMES)
    if code.metrics:
        if options.get("assign") == "free":
            raise InputError(
                f"the metric {min(code.metrics)} has each switch on its nearest controller. "
                "Drop --assign free."
            )
        if context.varies(queued=False):
            raise InputError(
                f"the metric {min(code.metrics)} sees one set of weights, so --weighted cannot go "
                "with --scenarios."
            )
        rules = rules.without(["nearest"]).plus(NEAREST)
    code.bind(context, rules, budget, seed)
    return Asked(context, rules, budget, seed, code)
