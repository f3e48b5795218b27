"""`tradeoff`: what are the best compromises, and which should I take?"""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ctrlplace.api.counts import parse_counts
from ctrlplace.api.given_placements import Among, frontier_among, joined, read_placements
from ctrlplace.api.methods import choose, placements_from
from ctrlplace.api.options import public
from ctrlplace.api.preferences import ByCriterion, Preferences
from ctrlplace.api.shared_arguments import Asked, Solving, ask, shared
from ctrlplace.api.today import Running
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError
from ctrlplace.metrics.assignment import Placement, nearest
from ctrlplace.metrics.metric import Definition, Metric
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.metrics.table import METRICS, NEED_TWO
from ctrlplace.model.answers import Sites
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.constraints.requirement import Requirement
from ctrlplace.model.problem import Frontier, Problem, Solution
from ctrlplace.model.rules import Rules
from ctrlplace.model.servers import equip
from ctrlplace.model.unused import no_effect
from ctrlplace.model.user import Limit, Metrics, UserCode
from ctrlplace.network.model import NodeNames
from ctrlplace.readers.options import Source, TableSource
from ctrlplace.results.choice import rank
from ctrlplace.results.own import describe, limits_in, own_metrics
from ctrlplace.results.saved import Saved, is_saved, read_result
from ctrlplace.results.scoring import make_plan, scenario_of
from ctrlplace.results.tradeoff import Point, Tradeoff
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.backups import backed_up
from ctrlplace.solvers.pareto.allocation import allocate, may_pass_nearest
from ctrlplace.solvers.registry import TRADEOFF, Method

DEFAULT_CRITERIA = "avg-latency,max-latency,inter-latency,imbalance"


class _Frontier(NamedTuple):
    """What a search leaves for the choice."""

    points: tuple[Point, ...]
    complete: bool
    method: str
    worst: Mapping[str, float] | None


@public
def tradeoff(
    network: Source | Tradeoff,
    k: int | str | Iterable[int] | None = None,
    criteria: Metrics | None = None,
    *,
    weight: ByCriterion | None = None,
    reserve: ByCriterion | None = None,
    aspire: ByCriterion | None = None,
    levels: str | None = None,
    among: Among | None = None,
    method: str | Callable[[Problem], Iterable[Sites]] | None = None,
    scheduler: str | None = None,
    survive: int | None = None,
    candidates: NodeNames | None = None,
    keep: NodeNames | None = None,
    require: Limit | Iterable[Limit] | None = None,
    require_intact: Limit | Iterable[Limit] | None = None,
    max_switches: int | None = None,
    assign: str | None = None,
    within: float | str | None = None,
    weighted: bool = False,
    failures: int | None = None,
    controller_failures: int | str | None = None,
    rate: float | str | None = None,
    capacity: float | str | None = None,
    one_way: bool = False,
    percentile: float | str | None = None,
    scale: float | str | None = None,
    price: float | str | None = None,
    today: Running | None = None,
    servers: TableSource | None = None,
    risks: TableSource | None = None,
    nodes: TableSource | None = None,
    traffic: TableSource | None = None,
    both_ways: bool = False,
    skip_transit: bool = False,
    latency_field: str | None = None,
    unit: str | None = None,
    missing: float | str | None = None,
    total_rate: float | str | None = None,
    hops: bool = False,
    strict: bool = False,
    time_limit: float | str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Tradeoff:
    """Find the placements of `k` controllers that no other beats on all `criteria`, and choose one.

    Args:
        network: What `load` takes. With a `Tradeoff` (or its path) and no `k`, choose again from
            its frontier.
        k: How many controllers. Several values (`"2-6"`) give one frontier over all of them.
        criteria: Names of metrics, or `Metric`s. Default: `avg-latency`, `max-latency`,
            `inter-latency` and `imbalance`, and with several values of `k` also `controllers`.
        weight: By criterion, a number above 0 and at most 1. A lower weight is a higher priority.
        reserve: By criterion, the worst value that you accept.
        aspire: By criterion, the value that you hope for.
        levels: Where the levels that are not given come from: the worst and best on the
            `"frontier"` (default), or over `"all"` placements.
        among: Choose among your own placements: lists of nodes, or a table with one a row.
        method: A method's name (default `"auto"`), or a function of a `Problem` that returns
            placements, each a list of site ids.
        scheduler: The address of a Dask scheduler to enumerate on.

    Returns:
        The frontier and the choice. `complete` says whether no point can be missing.

    Raises:
        InputError: A bad argument or file, or a function of yours that raised or answered wrongly.
        InfeasibleError: It is proven that no placement keeps the rules and reservation levels.
        NoPlanError: No placement was found in time, and none is ruled out.
    """
    options, code = shared(locals()), UserCode()
    preferred = {"weight": weight, "reserve": reserve, "aspire": aspire, "levels": levels}
    if is_saved(network) and isinstance(saved := read_result(cast("Saved", network)), Tradeoff):
        if k is None and among is None:
            searching = {"criteria": criteria, "method": method, "scheduler": scheduler, **options}
            return _choose_again(saved, preferred, searching | {"survive": survive or None})
        network, criteria = saved.network, criteria or saved.criteria
    counts = [] if k is None else parse_counts(k)[0]
    usual = DEFAULT_CRITERIA + ",controllers" * (len(counts) > 1)
    metrics = code.listed(usual if criteria is None else criteria)
    if not metrics:
        raise InputError(f"--criteria names no metric. Try --criteria {DEFAULT_CRITERIA}.")
    if k is None and among is None:
        raise InputError("say how many controllers to place, such as -k 3, or give --among FILE.")
    chosen = choose(TRADEOFF, method or "auto", code)
    if among is not None and (chosen is not TRADEOFF["auto"] or scheduler is not None):
        raise InputError("--among measures the placements given: drop --method and --scheduler.")
    tuning = {"levels": levels, "scheduler": scheduler}
    if (levels == "all" or scheduler is not None) and "scheduler" not in chosen.tuning:
        raise InputError(
            f"--levels all and --scheduler need an enumeration: drop --method {chosen.name}."
        )
    asked = ask(cast("Source", network), options, code)
    asked.tell_unused(options, metrics)
    if assign == "free":
        no_effect("assign", "a trade-off has each switch on its nearest controller")
    scenario = asked.scenario
    preferences = Preferences.parse(metrics, scenario.network.unit, preferred)
    given = None if among is None else read_placements(scenario.network, among, counts)
    for metric in metrics:
        asked.need(metric) if given is None else metric.check(scenario)
    fewest = counts[0] if given is None else min(map(len, given))
    for count in counts if given is None else ():
        asked.rules.check_k(count)
    for metric in (*metrics, *(rule.metric for rule in asked.rules.requirements)):
        if fewest == 1 and metric.name in NEED_TWO:
            raise InputError(
                f"{metric.name} needs a controller to fail over to. Ask for 2 or more."
            )
    question = asked.question(
        "tradeoff",
        k=counts[0] if len(counts) == 1 else counts or None,
        criteria=[metric.name for metric in metrics],
        method=chosen.name,
        among=given and [[scenario.network.ids[node] for node in sites] for sites in given],
    )

    problem = Problem(
        scenario, asked.rules, fewest, metrics[0], asked.seed, tuning, asked.budget, tuple(metrics)
    )

    def work() -> Tradeoff:
        sizes = counts if given is None else [fewest]
        found = _find(chosen, problem, sizes, given)
        roomy = [k for k in sizes if may_pass_nearest(scenario, asked.rules, k)]
        if not found.points and roomy:
            found = _find(chosen, problem.without(["max-switches"]), roomy, given)
        if not found.points:
            raise _nothing_found(asked, sizes, found)
        return _choose(scenario, asked.rules, found, preferences, question, asked.budget)

    return asked.budget.run(asked.guarded(work))


def _find(
    method: Method, problem: Problem, sizes: list[int], given: list[Ints] | None
) -> _Frontier:
    """The frontier of a method's placements of these sizes, or of those that are `given`."""
    if given is not None:
        found = frontier_among(problem, given, "given")
    elif len(sizes) == 1:
        found = _by_method(method, dataclasses.replace(problem, k=sizes[0]))
    else:
        parts = []
        for done, k in enumerate(sizes):
            with dataclasses.replace(problem, k=k).part(1 / (len(sizes) - done)) as part:
                parts.append(_by_method(method, part))
        named = next((part for part in parts if not part.complete), parts[-1]).method
        found = joined(parts, len(problem.criteria), named)
    worst = _named(problem.criteria, found.worst)
    return _Frontier(_points(problem, found), found.complete, found.method, worst)


def _by_method(method: Method, problem: Problem) -> Frontier:
    if isinstance(answer := method.load()(problem), Frontier) and not method.own:
        return answer
    found = frontier_among(problem, placements_from(method, problem, answer), method.name)
    return found._replace(complete=False, worst=None)


def _named(criteria: Sequence[Metric], values: Floats | None) -> dict[str, float] | None:
    if values is None:
        return None
    return {m.name: m.sign * float(value) + 0.0 for m, value in zip(criteria, values, strict=False)}


def _points(problem: Problem, found: Frontier) -> tuple[Point, ...]:
    scenario, criteria, network = problem.scenario, problem.criteria, problem.network
    values = found.values[:, : len(criteria)]
    shown = (values * [metric.sign for metric in criteria] + 0.0).tolist()

    def point(row: int) -> Point:
        own = dict(zip(criteria, shown[row], strict=True))
        kinds = None if found.servers is None else found.servers[row]
        if kinds is None and network.servers:  # the cheapest that keep the point's responses
            held = (Requirement(m, value, True) for m, value in own.items() if m.needs == "queue")
            placement = _backed_up(scenario, problem.rules, nearest(scenario, found.sites[row]))
            kinds = equip(scenario, placement, problem.rules.plus(*held)).servers
        ids = tuple(network.ids[node] for node in found.sites[row].tolist())
        names = [] if kinds is None else [network.servers[kind].name for kind in kinds]
        figures = {metric.name: value for metric, value in own.items()}
        return Point(ids, figures, dict(zip(ids, names, strict=False)))

    return tuple(map(point, np.lexsort(_rounded(values).T[::-1]).tolist()))


def _rounded(values: Floats) -> Floats:
    """So that values which differ only by rounding tie."""
    scale = abs(values).max(axis=0, where=np.isfinite(values), initial=0.0)
    return np.asarray((values / np.where(scale > 0, scale, 1.0)).round(11))


def _backed_up(scenario: Scenario, rules: Rules, placement: Placement) -> Placement:
    """For a point of the frontier, which is known to have backups."""
    return backed_up(scenario, rules, placement, Budget()) or placement


def placement_at(scenario: Scenario, rules: Rules, point: Point) -> Placement:
    network = scenario.network
    sites = np.sort([network.index[node] for node in point.controllers])
    placement = allocate(scenario, sites, rules.max_switches)
    if point.servers:
        kinds = [server.name for server in network.servers]
        chosen = [kinds.index(point.servers[network.ids[node]]) for node in sites]
        placement = dataclasses.replace(placement, servers=np.array(chosen))
    return _backed_up(scenario, rules, placement)


def _nothing_found(
    asked: Asked, sizes: list[int], found: _Frontier
) -> InfeasibleError | NoPlanError:
    if found.method == "given":
        return InfeasibleError("none of the placements of --among keeps the rules. Loosen one.")
    if not found.complete:
        return NoPlanError(
            "no placement that keeps the rules was found, and none is ruled out. "
            "Raise --time-limit, or loosen a rule."
        )
    rules = asked.rules.without(["nearest"]).plus(NEAREST)
    problem = Problem(asked.scenario, rules, sizes[-1], METRICS["avg-latency"], asked.seed)
    from ctrlplace.solvers.refusal import explain

    opening = "none of the counts of -k has a plan. For one, " * (len(sizes) > 1)
    return InfeasibleError(opening + explain(problem, asked.budget, always_nearest=True))


def _recalled(saved: Tradeoff, name: str) -> Metric:
    """A criterion of a saved trade-off. A user's has no code, only its values on the frontier."""
    if name not in own_metrics(saved.choice):
        return describe(name)
    index = saved.network.index
    values = {frozenset(map(index.get, p.controllers)): p.values[name] for p in saved.frontier}
    found = Definition(
        lambda _, at: values[frozenset(at.controllers.tolist())], assignment="matters"
    )
    return dataclasses.replace(describe(name, saved.choice), load=lambda: found)


def _choose_again(
    saved: Tradeoff, preferred: Mapping[str, Any], rest: Mapping[str, Any]
) -> Tradeoff:
    criteria = [_recalled(saved, name) for name in saved.criteria]
    for key, value in rest.items():
        if key == "criteria" and value is not None:
            own = UserCode()
            own.metrics = {metric.name: metric for metric in criteria}
            if tuple(metric.name for metric in own.listed(value)) == saved.criteria:
                continue
        if key == "seed":
            no_effect(key, "a saved trade-off is only chosen from again")
        elif value is not None and key not in Solving.__annotations__:
            raise InputError(
                f"--{key.replace('_', '-')} would change the frontier, and a saved trade-off is "
                "only chosen from again. Give -k as well to search its network anew."
            )
    preferences = Preferences.parse(criteria, saved.network.unit, saved.question, preferred)
    if preferred["levels"] == "all" and saved.worst is None:
        raise InputError(
            "--levels all needs the worst values over every placement, which this trade-off does "
            "not hold. Search again with -k, or set the levels with --reserve."
        )
    scenario = scenario_of(saved.choice)
    found = _Frontier(saved.frontier, saved.complete, saved.method, saved.worst)
    rules = Rules.parse(scenario, {**saved.question, **limits_in(saved.choice)})
    chosen = _choose(scenario, rules, found, preferences, saved.question, Budget())
    stopped = saved.stopped if saved.stopped == "time-limit" else None
    return dataclasses.replace(chosen, seconds=saved.seconds, stopped=stopped)


def _choose(
    scenario: Scenario,
    rules: Rules,
    found: _Frontier,
    preferences: Preferences,
    question: Mapping[str, Any],
    budget: Budget,
) -> Tradeoff:
    criteria, points = preferences.criteria, found.points
    levels = preferences.levels(points, found.worst)
    values = [[point.values[metric.name] for metric in criteria] for point in points]
    ranked = rank(values, list(levels.values()), [metric.sign for metric in criteria], 1)
    if not ranked:
        error = InfeasibleError if found.complete else NoPlanError
        raise error(
            f"no placement {'' if found.complete else 'that was found '}lies within the "
            f"reservation levels. It works with {preferences.nearest_reserves(points)}."
        )
    placement = placement_at(scenario, rules, points[ranked[0]])
    notes = []
    if NEAREST.excess(scenario, placement):
        notes.append(
            f"No placement {'' if found.complete else 'that was found '}keeps --max-switches "
            f"{rules.max_switches} with each switch on its nearest controller. The frontier's "
            "values leave the limit aside; in the chosen plan, switches move to keep it."
        )
    if preferences.over_all and found.worst is None:
        notes.append("Not every placement was measured, so the levels are the frontier's.")
    question = {**question, **preferences.to_question()}
    choice = make_plan(
        scenario,
        Solution(placement, route=("frontier",) * (found.method in ("enumerate", "search"))),
        budget,
        question=question,
        method=found.method,
        objective=None,
        rules=rules,
        metrics=criteria,
    )
    return Tradeoff(
        question=question,
        method=found.method,
        seconds=round(budget.elapsed, 4),
        criteria=tuple(levels),
        complete=found.complete,
        frontier=points,
        levels=levels,
        choice=choice,
        worst=found.worst,
        notes=tuple(notes),
        stopped=budget.stopped,
    )
