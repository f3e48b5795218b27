"""`compare`: how far from the optimum is each method?"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from ctrlplace.api.counts import parse_counts
from ctrlplace.api.options.own import CompareOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.options.shared import reading_part
from ctrlplace.errors import InputError, need_extra, one_of
from ctrlplace.experiments.case import Attachment, Case, case_key, mistakes
from ctrlplace.experiments.commands import options_of
from ctrlplace.experiments.comparison import Trial, comparison
from ctrlplace.experiments.objective import chooses_k, shared_objective
from ctrlplace.experiments.own_metrics import from_files
from ctrlplace.experiments.runner import budget_for, run
from ctrlplace.experiments.sources import Instance, Instances, one_notice, sources_of
from ctrlplace.experiments.spec import MOST_CASES, span
from ctrlplace.experiments.user_code import sendable
from ctrlplace.model.answers import Sites
from ctrlplace.model.problem import Problem
from ctrlplace.model.user import AnyMetric, MetricFiles, UserCode
from ctrlplace.model.user_files import UserFiles
from ctrlplace.network.model import Network
from ctrlplace.readers.load import load
from ctrlplace.readers.options import Source
from ctrlplace.results.study import Study
from ctrlplace.results.summaries.study import failures
from ctrlplace.runtime.notices import notice
from ctrlplace.solvers.registry import PLACE, TRADEOFF
from ctrlplace.units import parse_count

Method: TypeAlias = str | Callable[[Problem], Sites | Iterable[Sites]]


@public
def compare(
    networks: Source | Iterable[Source] | Mapping[str, Source],
    k: int | str | Iterable[int],
    methods: Method | Iterable[Method] | Mapping[str, Method],
    objective: AnyMetric | None = None,
    seeds: int | str | Iterable[int] | None = None,
    **options: Unpack[CompareOptions],
) -> Study:
    """Run each method on each network for each k, and hold its value against the optimum.

    A function of yours that raises, answers wrongly or overruns fails its own case, with a notice
    and a `message`. The other cases go on. `time_limit` is for each case, and `jobs` counts the
    worker processes.

    Returns:
        A row for each case: `network`, `k`, `method`, `seed`, `value`, `optimum` (`auto`'s value),
        `proven`, `excess` (value over optimum, less 1), `seconds` and more. With `criteria`, the
        value is the `hypervolume`, as a share of `auto`'s. After Ctrl-C, the finished cases.

    Raises:
        InputError: A bad argument or file, which is found before any case runs; a folder that
            cannot be written; or a scheduler that does not answer.
    """
    given: dict[str, Any] = {
        key: x for key, x in options.items() if x is not None and x is not False
    }
    output, scheduler = given.pop("output", None), given.pop("scheduler", None)
    retry = given.pop("retry", False)
    budget = budget_for(given.pop("jobs", None), scheduler)
    reading = reading_part(given)
    sizes, runs = parse_counts(k)[0], _seeds(seeds, given.pop("seed", None))
    command = "tradeoff" if "criteria" in given else "place"
    named = _methods(methods, command)
    notes = []
    if command == "tradeoff":
        if objective is not None:
            raise InputError("--criteria compares frontiers, and --objective plans. Drop one.")
        need_extra("moocore", "--criteria", "nsga")
    elif objective is None:
        objective = shared_objective(named.values())
        if objective != "avg-latency":
            notes.append(f"All methods solve for {objective}, which some of them are made for.")
    asked = {key: list(x) if isinstance(x, Iterator) else x for key, x in given.items()}
    asked |= {} if objective is None else {"objective": objective}
    asked = from_files({key: x for key, x in asked.items() if key not in reading}, MetricFiles())
    code = UserCode()
    aim = code.listed(asked["criteria"]) if objective is None else code.metric(asked["objective"])
    files = {
        key: Attachment.read(os.fspath(x), Path(x))
        for key, x in asked.items()
        if isinstance(x, str | os.PathLike) and os.path.exists(x)  # noqa: PTH110
        if options_of(command)[key.replace("_", "-")].is_file
    }
    shared = {key: sendable(x, f"the {key}") for key, x in asked.items() if key not in files}
    sent = {label: sendable(method, f"the method {label}") for label, method in named.items()}
    instances = _networks(networks, reading)
    if len(instances) * len(sizes) * len(runs) * len(named) > MOST_CASES:
        raise InputError(f"this comparison has more than {MOST_CASES:,} cases. Ask for fewer.")
    cases: dict[str, Case] = {}

    def add(instance: Instance, k: Any, method: Any, seed: int) -> str:
        arguments = {"method": method, **shared, "k": k, "seed": seed}
        inputs = {name: getattr(x, "digest", x) for name, x in (arguments | files).items()}
        key = case_key(command, instance.digest, inputs)
        cases.setdefault(key, Case(command, instance.network, arguments, files, keep_plan=False))
        return key

    trials = [
        trial
        for label, instance in instances.items()
        for trial in _trials(label, instance.network, sizes, sent, runs, partial(add, instance))
    ]
    for reason in mistakes(([t.method], cases[t.key]) for t in trials if t.key).values():
        raise InputError(reason)
    if not cases:
        most = max(len(trial.network.sites) for trial in trials)
        raise InputError(f"no network has more than {most} candidate sites. Ask for a smaller k.")
    tabulate = partial(comparison, trials, aim, notes)
    folder = None if output is None else Path(output)
    result = run(cases, tabulate, folder, budget, retry=retry, scheduler=scheduler)
    for text in failures(result.rows):
        notice(text)
    return result


def _trials(
    label: str,
    network: Network,
    sizes: list[int],
    methods: Mapping[str, Any],
    seeds: list[int],
    key_of: Callable[[Any, Any, int], str],
) -> Iterator[Trial]:
    """The rows of one network. `key_of` adds the case of a k, a method and a seed."""
    at_k = {name: method for name, method in methods.items() if not chooses_k(method)}
    for k in sizes if at_k else ():
        optimum = key_of(k, "auto", 0) if k <= len(network.sites) else None
        for name, method in at_k.items():
            for seed in seeds:
                yield Trial(
                    label, network, k, name, seed, optimum and key_of(k, method, seed), optimum
                )
    for name, method in methods.items():
        for seed in seeds if name not in at_k else ():
            optimum = key_of({"like": method}, "auto", seed)
            yield Trial(label, network, None, name, seed, key_of(None, method, seed), optimum)


def _seeds(seeds: int | str | Iterable[int] | None, first: int | None) -> list[int]:
    given: Iterable[Any]
    if isinstance(seeds, str) and ("," in seeds or span(seeds) is not None):
        parts: list[Any] = [span(part) or [part] for part in seeds.split(",") if part.strip()]
        given = (seed for part in parts for seed in part)
    elif isinstance(seeds, str) or not isinstance(seeds, Iterable):
        count = 1 if seeds is None else min(parse_count(seeds, "--seeds", 1), MOST_CASES + 1)
        return list(range(start := parse_count(first or 0, "--seed"), start + count))
    else:
        given = seeds
    if first is not None:
        raise InputError("--seeds lists the seeds. Drop --seed.")
    if not (found := list(dict.fromkeys(parse_count(seed, "--seeds") for seed in given))):
        raise InputError("--seeds is empty. Give a count, such as 5, or a range, such as 0-4.")
    return found


def _methods(methods: Any, command: str) -> dict[str, Method]:
    """Each method by its label: a name in the command's registry, or a function."""
    table, files = PLACE if command == "place" else TRADEOFF, UserFiles()

    def read(method: Any) -> Method:
        if isinstance(method, str):
            if ":" in method or method.endswith(".py"):
                return read(files.get(method, "method"))
            if (name := method.strip()) not in table and name in PLACE | TRADEOFF:
                what = "a frontier. Give" if command == "place" else "one plan. Drop"
                raise InputError(f"the method {name} finds {what} --criteria.")
            return one_of("method", name, table)
        if not callable(method):
            raise InputError(f"a method is a name or a function, but one is {method!r}.")
        function: Callable[..., Any] = method
        return function

    if isinstance(methods, Mapping):
        found = {str(label): read(method) for label, method in methods.items()}
    else:
        listed = (
            [methods] if isinstance(methods, str) or not isinstance(methods, Iterable) else methods
        )
        found = {}
        for given in (part for method in listed for part in _split(method)):
            if (method := read(given)) not in found.values():
                # A built-in method keeps its name, also beside a user's function of that name.
                label = method if isinstance(method, str) else _name_of(method, given)
                if isinstance(method, str) and label in found:
                    found = {_free(x, found) if x == label else x: m for x, m in found.items()}
                found[_free(label, found)] = method
    if not found:
        raise InputError("name a method to compare, such as --method greedy.")
    return found


def _split(method: Any) -> list[Any]:
    """A text may list several. A file's name may hold a comma too."""
    if not isinstance(method, str) or Path(method.rpartition(":")[0][-250:]).is_file():
        return [method]
    return [part.strip() for part in method.split(",") if part.strip()]


def _name_of(function: Any, given: Any) -> str:
    if isinstance(given, str):
        return given.rpartition(":")[2]
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))


def _free(label: str, taken: Mapping[str, Any]) -> str:
    names = (label if n == 1 else f"{label} ({n})" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _networks(networks: Any, reading: Mapping[str, Any]) -> dict[str, Instance]:
    """Each network by its label: as it was given, or else its own name."""
    pairs: list[tuple[str | None, Source]]
    if isinstance(networks, Mapping):
        pairs = [(str(label), source) for label, source in networks.items()]
    else:
        # A graph, an array and a data frame can be iterated too, and each is one network.
        one = isinstance(networks, str) or not isinstance(networks, Iterable)
        one = one or hasattr(networks, "edges") or getattr(networks, "ndim", 1) == 2
        pairs = [(None, source) for source in ([networks] if one else networks)]
    instances = Instances()
    found: dict[str, Instance] = {}
    with one_notice(instances):
        for label, source in pairs:
            if label is None and isinstance(source, str | os.PathLike):
                for each in sources_of(os.fspath(source), Path()):
                    found[each.label] = instances.get(each, {}, reading, {}, 0)
            else:
                network = load(source, **reading)
                label = _free(network.name if label is None else label, found)
                found[label] = instances.add(label, network)
    if not found:
        raise InputError("name a network to compare on, such as topozoo/Abilene.")
    return found
