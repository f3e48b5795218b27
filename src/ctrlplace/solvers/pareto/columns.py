"""How the walk measures each metric: exactly, or by a bound with slower stages after it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics import disjoint, failover, flow_setup, queue, stranded
from ctrlplace.metrics.detour import detour_steps
from ctrlplace.metrics.metric import Metric
from ctrlplace.metrics.risk_cases import cases_in
from ctrlplace.metrics.risk_stranded import risk_pieces
from ctrlplace.metrics.table import METRICS
from ctrlplace.metrics.today import domain_sizes
from ctrlplace.model.instance import Instance
from ctrlplace.model.rules import Rules
from ctrlplace.runtime.arrays import Floats
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.pareto import failures, kinds, risks, stages
from ctrlplace.solvers.pareto.stages import Inputs, Stage
from ctrlplace.units import loose

_MOST_FLOW_STEPS = 5e8
_STEPS_A_DETOUR_STEP = 7
_OF_A_QUORUM = ("quorum-latency", "stranded", "risk-stranded", "expected-stranded")
"""Their columns are those of independent controllers."""
_PASS_NO_BAR = ("failover-latency", "failover-imbalance", "detour-latency", "risk-latency")
"""Their columns would read the walk's latencies, in which a barred pair is far."""


@dataclass(frozen=True, eq=False)
class Column:
    """One value of a placement, to be minimised. `Tables` explains the first fields."""

    kind: int
    by_switch: Floats | float = 0.0
    by_site: Floats | float = 0.0
    offset: float = 0.0
    divisor: float = 1.0
    floor: float = 0.0
    """No placement has less."""
    limit: float = math.inf
    stages: tuple[Stage, ...] = ()
    """Where the walk only gives a bound: what raises it, the last to the value itself."""
    pieces: stranded.Pieces | None = None
    width: float = 0.0
    """The share by which a value must be lower to be worth its stages."""


def column_for(metric: Metric, inputs: Inputs, budget: Budget) -> Column:
    """A metric with no entry here is measured by its definition, for every placement."""
    if (by_site := metric.definition.by_site) is not None:
        parts = by_site(inputs.context, inputs.nodes)
        return Column(kinds.SITE_SUM, by_site=parts, floor=np.sort(parts)[: inputs.k].sum())
    unmasked = metric.name in _PASS_NO_BAR and inputs.context.horizon < math.inf
    led = metric.name in _OF_A_QUORUM and inputs.context.settings.consensus
    if metric.definition.witnesses and (
        metric.name != "stranded" or inputs.context.settings.consensus
    ):
        return _witnessed(metric, inputs)
    if unmasked or led or not has_column(metric):
        bound = Column(kinds.CONSTANT, offset=metric.floor, floor=metric.floor)
        call = 6e4 if metric.definition.in_bulk is None else 1e4
        return _then_value(bound, metric, call + 20 * inputs.k * inputs.latency.shape[1])
    column = _BUILDERS[metric.name](inputs, budget)
    if metric.varies(inputs.context):  # the column is that of the busiest scenario
        return _then_value(column, metric, 1e5 * len(inputs.context.scenario_rates))
    if metric.assignment == "nearest-best" and inputs.hosts_pass_nearer_sites:
        return _then_value(column, metric, 10 * inputs.k * inputs.latency.shape[1])
    return column


def has_column(metric: Metric) -> bool:
    built = metric.name in _BUILDERS and metric.kind != "number"  # which a user's is
    return built or metric.definition.by_site is not None


def failure_columns(inputs: Inputs, rules: Rules) -> list[Column]:
    """The second-nearest controller is in reach of a failure, and some homes keep the rules."""
    after, k = Instance(inputs.context, rules.in_failure), inputs.k
    # The largest controller may be the one that fails.
    carried = np.sort(after.capacity)[-k:-1].sum() * queue.STABLE
    if k < rules.fewest(inputs.context) or (rules.survive and carried < after.rates.sum()):
        return [Column(kinds.CONSTANT, offset=1.0, floor=1.0, limit=0.0)]
    reach = min((after.limit - after.wait / after.capacity.max()) / after.trips, after.radius)
    steps = 20.0 * (k + 3) * k * inputs.latency.shape[1]
    checks = (
        Stage(functools.partial(failures.screened, rules), steps),
        Stage(functools.partial(failures.decided, rules), steps + 5e5),
    )
    near = [Column(kinds.SECOND_MAX, limit=loose(reach))] * (rules.survive and math.isfinite(reach))
    return near + [Column(kinds.CONSTANT, limit=0.0, stages=checks)] * (
        bool(after.rules.constraints) or rules.of_cluster
    )


def _fullest(inputs: Inputs, weights: Floats, room: Floats | float) -> Column:
    """The greatest share of its `room` that a controller's load takes."""
    rooms = np.broadcast_to(room, len(inputs.nodes))
    floor = weights.sum() / np.sort(rooms)[-inputs.k :].sum()
    return Column(kinds.LOAD_SHARE, _summable(weights), room, floor=floor)


def _summable(weights: Floats) -> Floats:
    """`weights` on a grid where sums are exact, so that a load does not depend on its history."""
    grid = 2.0 ** (math.frexp(weights.sum())[1] - 52)
    return np.asarray(np.rint(weights / grid) * grid)


def _then_value(bound: Column, metric: Metric | str, steps: float) -> Column:
    measured = METRICS[metric] if isinstance(metric, str) else metric
    return replace(bound, stages=(Stage(functools.partial(stages.signed_values, measured), steps),))


def _avg_latency(inputs: Inputs, _: Budget) -> Column:
    weights = inputs.context.weights
    return Column(kinds.NEAR_SUM, weights, divisor=weights.sum())


def _max_latency(inputs: Inputs, _: Budget) -> Column:
    return Column(kinds.NEAR_MAX, floor=inputs.latency.min(axis=0).max())


def _coverage(inputs: Inputs, _: Budget) -> Column:
    return Column(kinds.NEAR_COUNT, divisor=-inputs.latency.shape[1], floor=-1.0)


def _nearest_fellows(inputs: Inputs, budget: Budget) -> Floats:
    """For each candidate, the latencies to itself and its k - 1 nearest others, ascending."""
    between = inputs.between(budget)
    return np.sort(np.partition(between, inputs.k - 1, axis=1)[:, : inputs.k], axis=1)


def _inter_latency(inputs: Inputs, budget: Budget) -> Column:
    if inputs.k == 1:
        return Column(kinds.CONSTANT)
    reach = np.sort(_nearest_fellows(inputs, budget)[:, -1])
    return Column(kinds.PAIR_MAX, floor=reach[inputs.k - 1])


def _inter_rtt(inputs: Inputs, budget: Budget) -> Column:
    one_way = _inter_latency(inputs, budget)
    return replace(one_way, divisor=0.5, floor=2 * one_way.floor)


def _avg_inter_latency(inputs: Inputs, budget: Budget) -> Column:
    k = inputs.k
    if k == 1:
        return Column(kinds.CONSTANT)
    least = np.sort(_nearest_fellows(inputs, budget).sum(axis=1))[:k].sum()
    return Column(kinds.PAIR_SUM, divisor=k * (k - 1) / 2, floor=least / (k * (k - 1)))


def _quorum_latency(inputs: Inputs, budget: Budget) -> Column:
    if inputs.k == 1:
        return Column(kinds.CONSTANT)
    floor = 2 * _nearest_fellows(inputs, budget)[:, inputs.k // 2].min()
    return _then_value(Column(kinds.CONSTANT, floor=floor), "quorum-latency", 2.0 * inputs.k**3)


def _imbalance(inputs: Inputs, _: Budget) -> Column:
    weights = inputs.context.weights
    floor = weights[0] if np.ptp(weights) == 0 and len(weights) % inputs.k else 0.0
    if grain := queue.rate_grain(weights):  # whole numbers, so that equal loads differ by 0
        return Column(kinds.LOAD_SPREAD, np.rint(weights / grain), divisor=1 / grain, floor=floor)
    return Column(kinds.LOAD_SPREAD, _summable(weights), floor=floor)


def _failover_latency(inputs: Inputs, budget: Budget) -> Column:
    k, latency = inputs.k, inputs.latency
    failures = failover.failures_among(inputs.context, k)
    if failures == 0:
        return _max_latency(inputs, budget)
    if failures == k - 1:
        farthest = latency.max(axis=1)
        return Column(kinds.SITE_MAX, by_site=farthest, floor=np.sort(farthest)[k - 1])
    floor = failover.failover_latencies(latency, failures).max()
    column = Column(kinds.SECOND_MAX, floor=floor)
    steps = 10.0 * k * latency.shape[1]
    return column if failures == 1 else _then_value(column, "failover-latency", steps)


def _failover_imbalance(inputs: Inputs, budget: Budget) -> Column:
    steps = 3 * failover.imbalance_steps(inputs.context, inputs.k)
    return _then_value(_imbalance(inputs, budget), "failover-imbalance", steps)


def _stranded(inputs: Inputs, budget: Budget) -> Column:
    context, k = inputs.context, inputs.k
    if k <= context.settings.failures:  # all fail, and only their own switches go uncounted
        spared, switches = (inputs.host >= 0).astype(np.float64), inputs.latency.shape[1]
        floor = switches - min(k, spared.sum())
        return Column(kinds.SITE_SUM, by_site=-spared, offset=switches, floor=floor)
    with budget.part(0.5) as part:
        pieces = stranded.list_pieces(context, inputs.nodes, k, part)
    if pieces is None:
        return _witnessed(METRICS["stranded"], inputs)
    return Column(kinds.STRANDED, pieces=pieces)


def _witnessed(metric: Metric, inputs: Inputs) -> Column:
    """Its value is spared for a placement that what is known rules out, or then a probe does."""
    witnesses, steps = metric.witnesses(inputs.context), 1e6 + 3e5 * inputs.latency.shape[1]
    assert witnesses is not None
    known = functools.partial(stages.known_floors, witnesses)
    after = (
        Stage(known, 3e3),
        Stage(known, 3e5, rare=True),  # with what was learned while it waited
        Stage(functools.partial(stages.probes, witnesses), steps / 2, rare=True),
        Stage(functools.partial(stages.signed_values, metric), steps, rare=True),
    )
    return Column(kinds.CONSTANT, stages=after, width=witnesses.width)


def _detour_latency(inputs: Inputs, budget: Budget) -> Column:
    sample = inputs.nodes[np.linspace(0, len(inputs.nodes) - 1, inputs.k).astype(int)]
    steps = 4e4 + _STEPS_A_DETOUR_STEP * detour_steps(inputs.context, sample)
    after = Stage(stages.known_detours, 200.0 * inputs.k), Stage(stages.detours, steps)
    return replace(_max_latency(inputs, budget), stages=after)


def _risk_stranded(name: str, inputs: Inputs, _: Budget) -> Column:
    if (pieces := risk_pieces(inputs.context, name, inputs.nodes, inputs.k)) is None:
        return _then_value(Column(kinds.CONSTANT), name, 1e5 + cases_in(inputs.context).steps / 50)
    return Column(kinds.STRANDED, divisor=1 / pieces.unit, pieces=pieces)


def _risk_latency(inputs: Inputs, budget: Budget) -> Column:
    steps = 1e5 + 30 * cases_in(inputs.context).steps
    after = Stage(risks.known_latencies, 200.0 * inputs.k), Stage(risks.latencies, steps)
    return replace(_max_latency(inputs, budget), stages=after)


def _disjoint_paths(inputs: Inputs, budget: Budget) -> Column:
    context, network = inputs.context, inputs.context.network
    paths = disjoint.most_paths_to(context, inputs.nodes)
    size = len(network) + len(network.links)

    def count(site: int) -> float:
        return math.nan if budget.expired else disjoint.paths_to(context, site)

    exact = False
    if paths.sum() * size <= _MOST_FLOW_STEPS:
        counts = np.array(budget.map(count, inputs.nodes.tolist()), np.float64)
        paths, exact = np.fmin(paths, counts), not np.isnan(counts).any()
    switches = len(network.switches)
    floor = -np.sort(paths)[-inputs.k :].sum() / switches
    column = Column(kinds.SITE_SUM, by_site=-paths, divisor=switches, floor=floor)
    return column if exact else _then_value(column, "disjoint-paths", 1e5 + size * switches)


def _install_latency(inputs: Inputs, _: Budget) -> Column:
    """A path's rules take at least the round trip from its source to that one's controller."""
    switches = inputs.latency.shape[1]
    bound = Column(kinds.NEAR_SUM, 2.0 * (switches > 1), divisor=switches)
    return _then_value(bound, "install-latency", 5e4 + 5 * len(inputs.context.network) ** 2)


def _flow_setup(inputs: Inputs, budget: Budget) -> Column:
    """A flow takes at least its path, and the round trip from its first switch."""
    shares = flow_setup.own_shares(inputs.context, budget)
    if not shares.volume:
        raise InputError("flow-setup needs a flow, and the traffic has none. Check --traffic.")
    bound = Column(kinds.NEAR_SUM, 2 * shares.start, offset=shares.path)
    return _then_value(bound, "flow-setup", 5e4)


def _least_wait(inputs: Inputs) -> float:
    """The wait at the largest controller with no load."""
    context = inputs.context
    capacity = context.capacities[inputs.nodes].max()
    return float(queue.wait_factor(context.settings) / capacity)


def _avg_response(inputs: Inputs, _: Budget) -> Column:
    trips, switches = queue.trips(inputs.context.settings), inputs.latency.shape[1]
    bound = Column(kinds.NEAR_SUM, trips, offset=_least_wait(inputs), divisor=switches)
    return _then_value(bound, "avg-response", 7e4)


def _max_response(inputs: Inputs, _: Budget) -> Column:
    trips = queue.trips(inputs.context.settings)
    bound = Column(kinds.NEAR_MAX, offset=_least_wait(inputs), divisor=1 / trips)
    return _then_value(bound, "max-response", 7e4)


def _reassigned(inputs: Inputs, _: Budget) -> Column:
    """At least the switches of today's controllers that close."""
    sizes, switches = domain_sizes(inputs.context, inputs.nodes), inputs.latency.shape[1]
    bound = Column(kinds.SITE_SUM, by_site=-sizes, offset=switches)
    return _then_value(bound, "reassigned", 10.0 * inputs.k * switches)


_BUILDERS: dict[str, Callable[[Inputs, Budget], Column]] = {
    "avg-latency": _avg_latency,
    "max-latency": _max_latency,
    "coverage": _coverage,
    "inter-latency": _inter_latency,
    "inter-rtt": _inter_rtt,
    "avg-reaction": lambda inputs, _: _then_value(
        Column(kinds.NEAR_SUM, 2.0, divisor=inputs.latency.shape[1]), "avg-reaction", 3e5
    ),
    "max-reaction": lambda inputs, _: _then_value(
        Column(kinds.NEAR_MAX, divisor=0.5), "max-reaction", 3e5
    ),
    "avg-inter-latency": _avg_inter_latency,
    "quorum-latency": _quorum_latency,
    "imbalance": _imbalance,
    "pairs": lambda inputs, _: Column(kinds.NEAR_MAX, offset=-inputs.context.horizon),
    "max-load": lambda inputs, _: _fullest(inputs, inputs.context.weights, 1.0),
    "max-switches": lambda inputs, _: _fullest(inputs, np.ones(inputs.latency.shape[1]), 1.0),
    "capacity": lambda inputs, _: _fullest(
        inputs, inputs.context.rates, inputs.context.capacities[inputs.nodes]
    ),
    "failover-latency": _failover_latency,
    "failover-imbalance": _failover_imbalance,
    "stranded": _stranded,
    "detour-latency": _detour_latency,
    "risk-stranded": functools.partial(_risk_stranded, "risk-stranded"),
    "expected-stranded": functools.partial(_risk_stranded, "expected-stranded"),
    "risk-latency": _risk_latency,
    "disjoint-paths": _disjoint_paths,
    "install-latency": _install_latency,
    "flow-setup": _flow_setup,
    "avg-response": _avg_response,
    "max-response": _max_response,
    "reassigned": _reassigned,
}
