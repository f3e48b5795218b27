"""`adapt`: how should the placement follow the traffic over time?"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from ctrlplace.api import adapt_arguments as arguments
from ctrlplace.api.options.own import AdaptOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.shared_arguments import Asked, ask, shared
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError, one_of
from ctrlplace.metrics.flow_setup import Flows, Shares, fold, merge
from ctrlplace.metrics.table import METRICS
from ctrlplace.network.paths import OutOfTimeError
from ctrlplace.readers.options import Source
from ctrlplace.results.schedule import Schedule
from ctrlplace.runtime.budget import Budget
from ctrlplace.solvers.adapting.infeasible import explain, explain_mode
from ctrlplace.solvers.adapting.modes import MODES, Period, follow, need_plan
from ctrlplace.solvers.adapting.steps import named, scored_baseline, scored_steps
from ctrlplace.solvers.flow_setup.change import Layout, Prices
from ctrlplace.solvers.flow_setup.optimise import optimise
from ctrlplace.units import parse_count, parse_time, plural

# The order in which the modes are compared, and the share of the time left that each may take.
_COMPARING = {"move": 0.2, "reassign": 0.3, "joint": 1.0, "static": 1.0}
_GRACE = 1.0
"""The seconds for which traffic is still read after the limit, since no plan can do without."""


@public
def adapt(network: Source, k: int | None = None, **options: Unpack[AdaptOptions]) -> Schedule:
    """Give each step of the traffic the plan with the least flow setup time plus cost of change.

    `require` may limit `max-latency`, `avg-latency`, `coverage`, `inter-latency`, `imbalance` and
    `max-response`, in every step. `time_limit` is for all steps together.

    Returns:
        The schedule or, at the time limit or on Ctrl-C, the best so far: its `stopped` says so.

    Raises:
        InputError: A bad argument or file.
        InfeasibleError: It is proven that no plan keeps the rules.
        NoPlanError: No plan was found, and none is ruled out.
    """
    mode, given = one_of("mode", options["mode"], MODES), shared(options)
    traffic, both_ways = given.pop("traffic", None), options["both_ways"]
    start, max_moves = options["start"], options["max_moves"]
    source = arguments.traffic_question(
        traffic, options["density"], options["day"], options["steps"]
    )
    if not options["day"]:  # only a day is made from the network's own demands
        given.pop("both_ways", None)
    asked = ask(network, given)
    asked.tell_unused(given, [METRICS["flow-setup"]])
    context, rules = asked.context, asked.rules
    context.network.need_links("adapt")
    if context.network.scenarios:
        raise InputError("adapt follows --traffic through time, and takes no --scenarios.")
    arguments.check_requirements(rules)
    if mode == "move" and (reason := arguments.unfit_for_move(rules)):
        raise InputError(f"{reason} Use --mode joint.")
    running = None if start is None else arguments.read_start(start, context.network, rules)
    count = _count(k, running)
    rules.check_k(count)
    prices = Prices(
        parse_time(options["move_cost"] or 0, "--move-cost", context.network.unit),
        parse_time(options["reassign_cost"] or 0, "--reassign-cost", context.network.unit),
        None if max_moves is None else parse_count(max_moves, "--max-moves"),
    )
    question = asked.question(
        "adapt",
        k=count,
        mode=mode,
        compare=bool(options["compare"]),
        **source,
        both_ways=bool(both_ways) or None,
        move_cost=prices.move,
        reassign_cost=prices.reassign,
        max_moves=prices.most_moves,
        start=running
        and dict(zip(("controllers", "assignment"), named(context.network, running), strict=True)),
    )
    series = arguments.series_of(context.network, source, traffic, asked.seed, both_ways)

    def work() -> Schedule:
        period = Period(context, rules, count, *_folded(asked, series), prices, running, asked.seed)
        return _schedule(period, question, asked.budget)

    return asked.budget.run(work)


def _count(k: int | None, running: Layout | None) -> int:
    if running is None:
        if k is None:
            raise InputError("say how many controllers there are: -k 3, or --start PLAN.")
        return parse_count(k, "-k", 1)
    count = len(running.sites)
    if k is not None and parse_count(k, "-k", 1) != count:
        raise InputError(
            f"-k is {k}, but the plan of --start has {plural(count, 'controller')}. "
            "Leave out -k, or start from another plan."
        )
    return count


def _folded(asked: Asked, series: Iterable[tuple[str, Flows]]) -> tuple[list[str], list[Shares]]:
    budget, began = asked.budget, asked.budget.elapsed
    times: list[str] = []
    traffic = []
    for time, flows in series:
        if budget.expired and budget.elapsed > began + _GRACE:
            raise OutOfTimeError(
                f"time ran out while following the flows of step {len(times) + 1:,}. "
                "Raise --time-limit, or give fewer steps."
            )
        budget.report(f"following the flows of step {len(times) + 1:,}")
        times.append(time)
        traffic.append(fold(asked.context, flows, budget))
    if not any(shares.volume for shares in traffic):
        raise InputError("no step has any traffic. Give a flow with a volume above 0.")
    return times, traffic


def _schedule(period: Period, question: Mapping[str, Any], budget: Budget) -> Schedule:
    mode, whole = question["mode"], merge(period.traffic)
    with budget.part(1 / min(len(period.traffic) + 1, 5)) as part:
        single = optimise(period.task(whole, None), part)
    if single.layout is None and not single.proven:  # nothing can be said without it
        with budget.part(0.7) as part:
            single = optimise(period.task(whole, None), part)
    if single.bound == math.inf:
        raise InfeasibleError(explain(period, budget))
    layout = need_plan(single, "for the whole period")
    followed = {"baseline": [single] * len(period.traffic)}
    notes = []
    for name, share in (_COMPARING if question["compare"] else {mode: 1.0}).items():
        try:
            if name == "move" and (reason := arguments.unfit_for_move(period.rules)):
                raise NoPlanError(reason)
            with budget.part(share) as part:
                followed[name] = follow(period, name, part, followed)
        except (InfeasibleError, NoPlanError) as error:
            words = explain_mode(period, name) if isinstance(error, InfeasibleError) else str(error)
            if name == mode:
                raise type(error)(words) from None
            notes.append(f"Not compared: {words}")
    if not single.proven and not budget.expired:
        again = optimise(period.task(whole, None), budget, [layout], single.dual)
        layout, single = again.layout or layout, max(single, again, key=lambda a: a.bound)
    baseline = [shares.setup_time(period.context, layout.placement) for shares in period.traffic]
    steps = {m: scored_steps(period, followed[m], baseline) for m in MODES if m in followed}
    return Schedule(
        period.context.network,
        question,
        mode,
        steps[mode],
        scored_baseline(period, whole, layout, single.bound),
        steps if question["compare"] else {},
        round(budget.elapsed, 4),
        tuple(notes),
        budget.stopped,
    )
