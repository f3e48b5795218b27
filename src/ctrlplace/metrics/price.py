"""What the controllers cost: each its site's price, and its server's."""

import math

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.metric import Definition, Metric
from ctrlplace.runtime.arrays import Floats, Ints


def is_priced(context: Context, sites: Ints) -> bool:
    return not np.isnan(context.prices[sites]).any()


def site_prices(context: Context, sites: Ints) -> Floats:
    """Without the servers. A site that has none is refused."""
    prices = context.prices[sites]
    if np.isnan(context.prices).all():
        raise InputError(
            "no site has a price. Give --price, --servers, or a price column in --nodes FILE."
        )
    if len(lacking := sites[np.isnan(prices)]):
        more = f", nor have {len(lacking) - 1} more" * (len(lacking) > 1)
        raise InputError(
            f"the site {context.network.label(lacking[0])} has no price{more}. Give --price for "
            "the sites that have none, or rule them out with --candidates or a candidate column."
        )
    return prices


def least_prices(context: Context, sites: Ints) -> Floats:
    """With the cheapest kind of server."""
    return site_prices(context, sites) + float(context.server_prices.min())


def shares(metric: Metric, context: Context, sites: Ints) -> Floats:
    """What a controller adds to a sum over the controllers, by site (a row) and kind of server."""
    assert metric.definition.by_site is not None
    surcharge = (context.server_prices - context.server_prices.min()) * (metric.name == "price")
    return np.asarray(metric.definition.by_site(context, sites)[:, None] + surcharge)


def prices(context: Context, placement: Placement) -> Floats:
    """What each controller costs."""
    if placement.servers is None:
        return least_prices(context, placement.controllers)
    return site_prices(context, placement.controllers) + context.server_prices[placement.servers]


def price(context: Context, placement: Placement) -> float:
    # Rounded, so that 0.1 + 0.2 keeps a budget of 0.3 at any order of magnitude.
    return float(f"{math.fsum(prices(context, placement)):.14g}")


PRICE = Definition(price, assignment="ignored", by_site=least_prices)
CONTROLLERS = Definition(
    lambda _, placement: len(placement.controllers),
    assignment="ignored",
    by_site=lambda _, sites: np.ones(len(sites)),
)
