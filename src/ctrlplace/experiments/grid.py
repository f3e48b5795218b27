"""From an experiment to its cases, checked before any is run."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ctrlplace.api.options.shared import Reading
from ctrlplace.errors import InputError
from ctrlplace.experiments import values
from ctrlplace.experiments.case import Attachment, Case, case_key, digest, mistakes
from ctrlplace.experiments.commands import options_of
from ctrlplace.experiments.objective import chooses_k, shared_objective, usual_objective
from ctrlplace.experiments.own_metrics import from_files
from ctrlplace.experiments.sources import Instances, Source, sources_of
from ctrlplace.experiments.spec import MOST_CASES, Experiment, Level, Spec
from ctrlplace.experiments.user_code import Packed
from ctrlplace.model.user import MetricFiles
from ctrlplace.network.model import Network
from ctrlplace.solvers.registry import PLACE
from ctrlplace.units import parse_count

# What changes how a question is answered, and not the question. The outcome has the objective and
# the number of controllers, which a method may have chosen.
_HOW = {"method", "mode", "time_limit", "metrics", "objective", "k"}
_TUNING = {name for method in PLACE.values() for name in method.tuning}


@dataclass(frozen=True)
class Entry:
    """A case's place in the study."""

    experiment: Experiment
    case: Case
    key: str
    """A digest of all that the outcome depends on."""
    question: str
    """The same for the cases whose values can be compared."""
    cells: Mapping[str, Any]
    """The inputs, as the table shows them."""


@dataclass(frozen=True)
class _Parts:
    """A case's options, by who takes them: the generator, `load`, and the command."""

    parameters: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)
    attachments: dict[str, Attachment] = field(default_factory=dict)


class Grid:
    """Lays out the experiments of one study, which share their networks and files."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._attachments: dict[str, Attachment] = {}
        self._files = MetricFiles(spec.folder)
        self._packed: dict[str, Packed] = {}
        self.instances = Instances()
        self.notes: list[str] = []

    def entries(self, experiment: Experiment) -> list[Entry]:
        """The cases of an experiment, unless a network or a value is refused in all of its own."""
        entries, checks = [], []
        try:
            objective = self._shared_objective(experiment)
            for source, levels in self._combinations(experiment):
                entries.append(entry := self._entry(experiment, source, levels, objective))
                facets = [f"{name} = {level.label}" for name, level in levels.items()]
                facets += ["", *([] if source.matched else [f"network {source.label}"])]
                checks.append((facets, entry.case))
            refused = mistakes(checks)
        except InputError as error:
            raise InputError(f"{experiment.where}: {error}") from None
        for facet in sorted(refused):
            place = f"{experiment.where}, {facet}" if facet else experiment.where
            raise InputError(f"{place}: {refused[facet]}")
        return entries

    def _shared_objective(self, experiment: Experiment) -> str | None:
        """For the cases that name none, where their methods would each take another."""
        if experiment.command != "place" or "objective" in experiment.options:
            return None
        deciding = [
            levels
            for levels in experiment.axes.values()
            if any({"method", "objective"} & set(level.options) for level in levels)
        ]
        chosen = (_options(experiment, levels) for levels in itertools.product(*deciding))
        methods = [options.get("method") for options in chosen if "objective" not in options]
        if len(set(map(usual_objective, methods))) < 2:
            return None
        objective = shared_objective(methods)
        self.notes.append(
            f"Experiment {experiment.name} names no objective. Its methods all solve for "
            f"{objective}, which some of them are made for."
        )
        return objective

    def _combinations(self, experiment: Experiment) -> Iterator[tuple[Source, dict[str, Level]]]:
        found = (s for entry in experiment.networks for s in sources_of(entry, self._spec.folder))
        distinct = {repr((source.label, source.parameters)): source for source in found}
        sources = list(distinct.values())[: experiment.most_networks]
        if len(sources) * math.prod(map(len, experiment.axes.values())) > MOST_CASES:
            raise InputError(f"it has more than {MOST_CASES:,} cases. Vary less.")
        for source in sources:
            for levels in itertools.product(*experiment.axes.values()):
                yield source, dict(zip(experiment.axes, levels, strict=True))

    def _entry(
        self,
        experiment: Experiment,
        source: Source,
        levels: dict[str, Level],
        objective: str | None,
    ) -> Entry:
        command, options = experiment.command, _options(experiment, levels.values())
        marks: dict[str, Any] = {}
        if objective is not None and "objective" not in options:
            marks["objective"] = objective
            if objective != usual_objective(options.get("method")):  # or the case's key changes
                options["objective"] = objective
        if command == "place" and chooses_k(options.get("method")):
            marks["own-k"] = True
        seed = parse_count(options.get("seed", 0), "seed")
        draws = values.node_draws(options)
        parts = self._parts(command, {k: v for k, v in options.items() if k not in draws})
        instance = self.instances.get(source, parts.parameters, parts.reading, draws, seed)
        drawn = {
            name: values.drawn(name, value, instance.network, seed, lambda: instance.diameter)
            for name, value in options.items()
            if values.is_draw(value) and name in options_of(command) and name not in draws
        }
        arguments = parts.arguments | {name.replace("-", "_"): x for name, x in drawn.items()}
        arguments = {key: self._sendable(key, value) for key, value in arguments.items()}
        inputs = {
            name: getattr(x, "digest", x) for name, x in (arguments | parts.attachments).items()
        }
        labels = {name: level.label for name, level in levels.items()}
        return Entry(
            experiment,
            Case(command, instance.network, arguments, parts.attachments, self._spec.plans),
            case_key(command, instance.digest, inputs),
            digest([command, instance.digest, _asked(command, inputs)]),
            _cells(experiment, source, instance.network, options | labels | drawn | marks),
        )

    def _parts(self, command: str, options: Mapping[str, Any]) -> _Parts:
        """Each option in its place. Defaults are left out, so that writing one redoes no case."""
        parts, known = _Parts(), options_of(command)
        for name, value in options.items():
            if name.startswith("network."):
                parts.parameters[name.removeprefix("network.")] = value
                continue
            if value is False or value == known[name].default:
                continue
            argument = name.replace("-", "_")
            is_path = known[name].is_file and isinstance(value, str)
            is_path = is_path and (name != "today" or (self._spec.folder / value).is_file())
            # A schedule reads its traffic step by step, where a network holds only the sum.
            own = command == "adapt" and name in ("traffic", "both-ways")
            if argument in Reading.__annotations__ and not own:
                parts.reading[argument] = self._spec.folder / value if is_path else value
            elif is_path:
                parts.attachments[argument] = self._attachment(value)
            else:
                parts.arguments[argument] = value
        return parts

    def _sendable(self, key: str, value: Any) -> Any:
        """With the metrics of the files that it names, packed once for all cases."""
        if (read := from_files({key: value}, self._files)[key]) is value:
            return value
        if (text := repr((key, value))) not in self._packed:
            self._packed[text] = Packed(read, f"the {key}")
        return self._packed[text]

    def _attachment(self, given: str) -> Attachment:
        if given not in self._attachments:
            self._attachments[given] = Attachment.read(given, self._spec.folder / given)
        return self._attachments[given]


def _options(experiment: Experiment, levels: Iterable[Level]) -> dict[str, Any]:
    """The fixed options, under those of one value of each axis."""
    return {**experiment.options, **{k: v for level in levels for k, v in level.options.items()}}


def _asked(command: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs that make the question what it is."""
    how = _HOW | (_TUNING if command == "place" else set())
    if "density" not in inputs:  # for which the seed draws the traffic
        how |= {"seed"}
    return {name: value for name, value in inputs.items() if name not in how}


def network_cells(network: Network) -> dict[str, Any]:
    return {
        "network.nodes": len(network),
        "network.switches": len(network.switches),
        "network.sites": len(network.sites),
        "network.links": len(network.links),
        "network.unit": network.unit,
    }


def _cells(
    experiment: Experiment, source: Source, network: Network, options: Mapping[str, Any]
) -> dict[str, Any]:
    method, known = experiment.method_column, options_of(experiment.command)
    cells = {
        "network": source.label,
        **network_cells(network),
        **{f"network.{name}": value for name, value in source.parameters.items()},
        "command": experiment.command,
        **{name: known[name].default for name in (method, "seed") if name in known},
        **options,
    }
    return {name: values.shown(value) for name, value in cells.items()}
