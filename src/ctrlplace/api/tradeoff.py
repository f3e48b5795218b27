"""`tradeoff`: what are the best compromises, and which should I take?"""

from typing import Unpack, cast

from ctrlplace.api.choosing import choose_again, choose_from
from ctrlplace.api.counts import Counts, parse_counts
from ctrlplace.api.frontier import Found, find_frontier
from ctrlplace.api.given_placements import read_placements
from ctrlplace.api.methods import choose
from ctrlplace.api.options.own import TradeoffOptions
from ctrlplace.api.options.public import public
from ctrlplace.api.preferences import Preferences
from ctrlplace.api.shared_arguments import Asked, ask, shared
from ctrlplace.errors import InfeasibleError, InputError, NoPlanError
from ctrlplace.metrics.table import METRICS, NEED_TWO, metric_named
from ctrlplace.model.constraints.nearest import NEAREST
from ctrlplace.model.problem import Problem
from ctrlplace.model.unused import no_effect
from ctrlplace.model.user import Metrics, UserCode
from ctrlplace.readers.options import Source
from ctrlplace.results.saved import Saved, is_saved, read_result
from ctrlplace.results.tradeoff import Tradeoff
from ctrlplace.solvers.pareto.allocation import may_pass_nearest
from ctrlplace.solvers.registry import TRADEOFF

DEFAULT_CRITERIA = "avg-latency,max-latency,inter-latency,imbalance"


@public
def tradeoff(
    network: Source | Tradeoff,
    k: Counts | None = None,
    criteria: Metrics | None = None,
    **options: Unpack[TradeoffOptions],
) -> Tradeoff:
    """Find the placements of `k` controllers that no other beats on all `criteria`, and choose one.

    Returns:
        The frontier and the choice. `complete` says whether no point can be missing.

    Raises:
        InputError: A bad argument or file, or a function of yours that raised or answered wrongly.
        InfeasibleError: It is proven that no placement keeps the rules and reservation levels.
        NoPlanError: No placement was found in time, and none is ruled out.
    """
    among, scheduler, levels = options["among"], options["scheduler"], options["levels"]
    if is_saved(network) and isinstance(saved := read_result(cast("Saved", network)), Tradeoff):
        if k is None and among is None:
            return choose_again(saved, {"criteria": criteria, **options})
        # A saved text must be a built-in name: as FILE.py:FUNCTION it would run code.
        network, criteria = (
            saved.network,
            criteria or [metric_named(c).name for c in saved.criteria],
        )
    code = UserCode()
    counts = [] if k is None else parse_counts(k)[0]
    usual = DEFAULT_CRITERIA + ",controllers" * (len(counts) > 1)
    metrics = code.listed(usual if criteria is None else criteria)
    if not metrics:
        raise InputError(f"--criteria names no metric. Try --criteria {DEFAULT_CRITERIA}.")
    if k is None and among is None:
        raise InputError("say how many controllers to place, such as -k 3, or give --among FILE.")
    chosen = choose(TRADEOFF, options["method"] or "auto", code)
    if among is not None and (chosen is not TRADEOFF["auto"] or scheduler is not None):
        raise InputError("--among measures the placements given: drop --method and --scheduler.")
    tuning = {"levels": levels, "scheduler": scheduler}
    if (levels == "all" or scheduler is not None) and "scheduler" not in chosen.tuning:
        raise InputError(
            f"--levels all and --scheduler need an enumeration: drop --method {chosen.name}."
        )
    asked = ask(cast("Source", network), shared(options), code, metrics)
    asked.tell_unused(options, metrics)
    if options["assign"] == "free":
        no_effect("assign", "a trade-off has each switch on its nearest controller")
    context = asked.context
    if context.settings.leader == "best":
        raise InputError(
            "a trade-off does not choose a leader. Name one in --leader, or use place."
        )
    preferences = Preferences.parse(metrics, context.network.unit, options)
    given = None if among is None else read_placements(context.network, among, counts)
    for metric in metrics:
        asked.need(metric) if given is None else metric.check(context)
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
        among=given and [[context.network.ids[node] for node in sites] for sites in given],
    )

    problem = Problem(
        context, asked.rules, fewest, metrics[0], asked.seed, tuning, asked.budget, tuple(metrics)
    )

    def work() -> Tradeoff:
        sizes = counts if given is None else [fewest]
        found = find_frontier(chosen, problem, sizes, given)
        roomy = [k for k in sizes if may_pass_nearest(context, asked.rules, k)]
        if not found.points and roomy:
            found = find_frontier(chosen, problem.without(["max-switches"]), roomy, given)
        if not found.points:
            raise _nothing_found(asked, sizes, found)
        return choose_from(context, asked.rules, found, preferences, question, asked.budget)

    return asked.budget.run(asked.guarded(work))


def _nothing_found(asked: Asked, sizes: list[int], found: Found) -> InfeasibleError | NoPlanError:
    if found.method == "given":
        return InfeasibleError("none of the placements of --among keeps the rules. Loosen one.")
    if not found.complete:
        return NoPlanError(
            "no placement that keeps the rules was found, and none is ruled out. "
            + asked.rules.way_out
        )
    rules = asked.rules.without(["nearest"]).plus(NEAREST)
    problem = Problem(asked.context, rules, sizes[-1], METRICS["avg-latency"], asked.seed)
    from ctrlplace.solvers.refusal import explain

    opening = "none of the counts of -k has a plan. For one, " * (len(sizes) > 1)
    return InfeasibleError(opening + explain(problem, asked.budget, always_nearest=True))
