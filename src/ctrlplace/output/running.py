"""A plan as a page or a figure shows it: with the failure and the load that were tried on it."""

from dataclasses import replace
from typing import NamedTuple

from ctrlplace.metrics.context import Context
from ctrlplace.metrics.outage import Outage, outage
from ctrlplace.metrics.settings import Settings
from ctrlplace.network.failure import find_failure
from ctrlplace.results.failure import plan_before
from ctrlplace.results.plan import Plan
from ctrlplace.results.scoring import context_of, placement_of
from ctrlplace.results.simulation import Simulation


class Running(NamedTuple):
    context: Context
    plan: Plan
    """As it is with nothing down."""
    down: Outage | None = None


def running(result: Plan | Simulation) -> Running:
    plan = plan_before(result if isinstance(result, Plan) else result.plan)
    context, question = context_of(plan), result.question
    if isinstance(result, Simulation):
        given = {key: question[key] for key in ("rate", "capacity") if key in question}
        settings = Settings.parse({**plan.question, **given}, plan.network.unit)
        scale = settings.scale * Settings.parse(question, plan.network.unit).scale
        context = Context(plan.network, replace(settings, scale=scale))
        if question.get("scenario") in context.scenario_rates:
            context = context.in_scenario(question["scenario"])
    if question.get("fail") is None:
        return Running(context, plan)
    placement = placement_of(plan)
    failure = find_failure(plan.network, placement.controllers, question["fail"])
    down = outage(context, placement, failure)
    if down.left and context.scenario:
        down = replace(down, left=(down.left[0].in_scenario(context.scenario), down.left[1]))
    return Running(context, plan, down)


def candidates(plan: Plan) -> list[int]:
    """The sites that the plan could choose from, unless marks on so many would hide the map."""
    network, named = plan.network, plan.question.get("candidates")
    sites = network.sites.tolist()
    if isinstance(named, list):
        sites = [network.index[node] for node in map(str, named) if node in network.index]
    return sites if 2 * len(sites) <= len(network) or len(sites) < len(network) <= 100 else []
