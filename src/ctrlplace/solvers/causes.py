"""Why a question has no plan, as far as counting shows it."""

import math

import numpy as np

from ctrlplace.model.instance import Instance
from ctrlplace.solvers.queueing.mean_bound import lone_times
from ctrlplace.units import exceeds, loose, plural, show


def cause(instance: Instance, k: int) -> str | None:
    """With `k` controllers or, for 0, with any number."""
    sites, spare = k or instance.site_count, int(instance.survive)
    if sites < 2 and (spare or any(name.startswith("failover") for name in instance.rules.names)):
        way_out = "It takes -k 2 or more." if instance.site_count > 1 else "It takes a second site."
        return f"One controller has none to fail over to. {way_out}"
    down, names = instance.rules.survives.controllers, instance.in_failure.rules.names
    if sites <= down:
        return f"All of them can fail at once. It takes -k {down + 1} or more."
    if sites <= 2 * down and not names.isdisjoint(["quorum-latency", "consensus"]):
        return f"A majority is left of no fewer than {2 * down + 1} controllers."
    if (homes := instance.context.settings.homes or 0) and homes <= down:
        return f"With --homes {homes}, all of a switch's controllers can fail at once."
    usable = (instance.latency <= instance.context.horizon).sum(axis=0)
    if 0 < usable.min() < homes:
        name = instance.context.network.label(instance.context.network.switches[usable.argmin()])
        return f"{name} may use only {plural(int(usable.min()), 'site')}, and needs {homes} homes."
    if (most := instance.rules.most("max-sessions")) * sites < homes * len(usable):
        return f"There are {homes * len(usable):,} sessions, and room for {int(most) * sites:,}."
    if (room := (sites - spare) * instance.most) < len(instance.rates):
        when = " after a failure" * spare
        return f"There are {len(instance.rates)} switches, and room for {room}{when}."
    views = [instance.running, *[instance.in_failure] * spare]
    alone = (_alone(view, rank) for rank, view in enumerate(views))
    return next(filter(None, alone), None) or _together(instance, sites)


def _alone(instance: Instance, rank: int) -> str | None:
    """A switch that cannot be served, even as the only one at its best site or its second best."""
    network, rates = instance.context.network, instance.rates
    which = "second-" * rank

    def name(switch: np.intp) -> str:
        return network.label(network.switches[switch])

    nearest = np.partition(instance.latency, rank, axis=0)[rank]
    if nearest.max() > instance.context.horizon:
        sites = "only one of the sites, and so has no backup" if rank else "none of the sites"
        return f"{name(nearest.argmax())} may use {sites}."
    if nearest.max() > loose(instance.radius):
        far = show(nearest.max(), network.unit)
        return f"{name(nearest.argmax())} is {far} from the {which}nearest site."
    alone = lone_times(instance, rank)
    if alone.max() == math.inf:
        switch = np.where(alone == math.inf, rates, -1).argmax()
        sent = f"{name(switch)} sends {show(rates[switch])} requests a second"
        return f"{sent}: too many for its {which}best site."
    if others := int((alone > loose(instance.limit)).sum()):
        return (
            f"{name(alone.argmax())} waits {show(alone.max(), 'ms')} "
            f"even with its {which}best site to itself"
            + f", and {plural(others - 1, 'other switch')} cannot keep it either" * (others > 1)
            + "."
        )
    if not rank and alone.mean() > loose(instance.mean):
        return (
            f"The mean is {show(alone.mean(), 'ms')} even with a controller for each switch; "
            f"{name(alone.argmax())} waits longest, {show(alone.max(), 'ms')}."
        )
    return None


def _together(instance: Instance, sites: int) -> str | None:
    sent, spare = instance.rates.sum(), int(instance.survive)
    for loads, within in ((instance.capacity, ""), (instance.most_loads, " within the limits")):
        carried = np.sort(loads)[::-1][spare:sites].sum()
        if instance.context.has_queue and exceeds(sent, carried):
            who = "the controllers that are left" if spare else plural(sites, "controller")
            return (
                f"The switches send {show(sent)} requests a second, and {who} can take "
                f"{show(carried)} of them{within}: {show(sent - carried)} too few."
            )
    return _crowded(instance)


def _crowded(instance: Instance) -> str | None:
    """Switches that send more than the only sites within their reach can take, if such are seen."""
    network, usable, top = instance.context.network, instance.usable, instance.most_loads
    for switch in np.argsort(usable.sum(axis=0), kind="stable")[:50]:
        sites = usable[:, switch]
        bound_to = ~usable[~sites].any(axis=0)
        sent, taken = instance.rates[bound_to].sum(), top[sites].sum()
        others = plural(int(bound_to.sum()) - 1, "other switch")
        who = f"{network.label(network.switches[switch])} and {others}"
        where = f"{who} can use only {plural(int(sites.sum()), 'site')}"
        if bound_to.sum() > instance.most * sites.sum():
            return f"{where}, with --max-switches {instance.most}."
        if sent > taken and instance.context.has_queue:
            return (
                f"{where}. They send {show(sent)} requests a second, and {show(taken)} fit there."
            )
    return None
