"""`risk-stranded` and `expected-stranded`: the switches that a risk leaves with no controller."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.context import Context
from ctrlplace.metrics.deadline import before_deadline
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.risk_cases import Cuts, cases_in
from ctrlplace.metrics.stranded import MOST_LISTED_BITS, Pieces, lost_pieces, pack_pieces
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import plural


def need_risks(context: Context) -> None:
    if not context.network.risks:
        raise InputError(
            "the network has no risks. Give --risks FILE, or its links a field srlg, duct or risk."
        )


def _need_probabilities(context: Context) -> None:
    need_risks(context)
    if lacking := [risk.name for risk in context.network.risks if risk.probability is None]:
        more = f", nor have {len(lacking) - 1:,} more" * (len(lacking) > 1)
        raise InputError(
            f"the risk {lacking[0]!r} has no probability{more}. expected-stranded needs each "
            "risk's, in a column probability of --risks FILE."
        )


def cuts_in(context: Context, metric: str = "risk-stranded") -> Cuts:
    return context.kept(
        "risk cuts",
        lambda: before_deadline(context, metric, "cuts", cases_in(context).list_cuts()),
    )


def _stranded(context: Context, cuts: Cuts, placement: Placement) -> Ints:
    return cuts.stranded(placement.controllers, context.quorum(len(placement.controllers)))


def risk_stranded(context: Context, placement: Placement) -> float:
    return float(_stranded(context, cuts_in(context), placement).max())


def expected_stranded(context: Context, placement: Placement) -> float:
    cuts = cuts_in(context, "expected-stranded")
    return float(f"{cuts.chance @ _stranded(context, cuts, placement):.13g}")


def _worst(context: Context, placement: Placement, weights: Floats) -> dict[str, Any] | None:
    """The first risk with the most stranded switches times its weight, and those switches."""
    network, cuts, sites = context.network, cuts_in(context), placement.controllers
    harm = weights * _stranded(context, cuts, placement)[cuts.of_risk]
    if not harm.any():
        return None
    risk = network.risks[harm.argmax()]
    piece = lost_pieces(context, sites, risk.nodes, risk.links)
    lost = network.switches[piece[network.switches] >= 0]
    names = ", ".join(map(network.label, lost[:5])) + f" and {len(lost) - 5} more" * (len(lost) > 5)
    chance = "" if risk.probability is None else f" (probability {risk.probability:.3g})"
    return {
        "risk": risk.name,
        "switches": [network.ids[node] for node in lost],
        "words": f"the risk {risk.name}{chance} strands {plural(len(lost), 'switch')}: {names}",
    }


def _most_stranding(context: Context, placement: Placement) -> dict[str, Any] | None:
    return _worst(context, placement, np.ones(len(context.network.risks)))


def _most_expected(context: Context, placement: Placement) -> dict[str, Any] | None:
    return _worst(context, placement, np.array([r.probability for r in context.network.risks]))


def risk_pieces(context: Context, name: str, candidates: Ints, k: int) -> Pieces | None:
    """For either metric and `k` or more controllers. None if there are too many to list.

    An expectation is one case, in which each piece counts by the chance that it is cut out.
    """

    def listed() -> Pieces | None:
        cuts = cuts_in(context, name)
        if sum(len(cut.switches) for cut in cuts.cuts) * len(candidates) > MOST_LISTED_BITS:
            return None
        cases = list(cuts.missable(candidates, k, len(context.network)))
        if name == "risk-stranded":
            return pack_pieces(cases, len(candidates))
        shares: Counter[bytes] = Counter()
        most = (cuts.chance.sum() or 1.0) * len(context.network.switches)
        unit = 2.0 ** (math.frexp(most)[1] - 60)
        for case, chance in zip(cases, cuts.chance.tolist(), strict=True):
            for sites, switches in case:
                shares[sites] += round(chance * switches / unit)
        return pack_pieces([list((+shares).items())], len(candidates))._replace(unit=unit)

    return context.kept((name, candidates.tobytes(), k), listed)


RISK_STRANDED = Definition(
    risk_stranded,
    assignment="ignored",
    monotone="always",
    needs="links",
    check=need_risks,
    risk=_most_stranding,
)
EXPECTED_STRANDED = Definition(
    expected_stranded,
    assignment="ignored",
    monotone="always",
    needs="links",
    check=_need_probabilities,
    risk=_most_expected,
)
