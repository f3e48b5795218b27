"""`risk-stranded` and `expected-stranded`: the switches that a risk leaves with no controller."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ctrlplace.errors import InputError
from ctrlplace.metrics.assignment import Placement
from ctrlplace.metrics.deadline import before_deadline
from ctrlplace.metrics.metric import Definition
from ctrlplace.metrics.risk_cases import Cuts, cases_in
from ctrlplace.metrics.scenario import Scenario
from ctrlplace.metrics.stranded import MOST_LISTED_BITS, Pieces, pack_pieces
from ctrlplace.network.failure import Failure, working_links
from ctrlplace.network.pieces import components
from ctrlplace.runtime.arrays import Floats, Ints
from ctrlplace.units import plural


def need_risks(scenario: Scenario) -> None:
    if not scenario.network.risks:
        raise InputError(
            "the network has no risks. Give --risks FILE, or its links a field srlg, duct or risk."
        )


def _need_probabilities(scenario: Scenario) -> None:
    need_risks(scenario)
    if lacking := [risk.name for risk in scenario.network.risks if risk.probability is None]:
        more = f", nor have {len(lacking) - 1:,} more" * (len(lacking) > 1)
        raise InputError(
            f"the risk {lacking[0]!r} has no probability{more}. expected-stranded needs each "
            "risk's, in a column probability of --risks FILE."
        )


def cuts_in(scenario: Scenario, metric: str = "risk-stranded") -> Cuts:
    return scenario.kept(
        "risk cuts",
        lambda: before_deadline(scenario, metric, "cuts", cases_in(scenario).list_cuts()),
    )


def risk_stranded(scenario: Scenario, placement: Placement) -> float:
    return float(cuts_in(scenario).stranded(placement.controllers).max())


def expected_stranded(scenario: Scenario, placement: Placement) -> float:
    cuts = cuts_in(scenario, "expected-stranded")
    return float(f"{cuts.chance @ cuts.stranded(placement.controllers):.13g}")


def _worst(scenario: Scenario, placement: Placement, weights: Floats) -> dict[str, Any] | None:
    """The first risk with the most stranded switches times its weight, and those switches."""
    network, cuts, sites = scenario.network, cuts_in(scenario), placement.controllers
    harm = weights * cuts.stranded(sites)[cuts.of_risk]
    if not harm.any():
        return None
    risk = network.risks[harm.argmax()]
    piece = components(len(network), network.links[working_links(network, Failure.of(risk))])
    lost = np.setdiff1d(network.switches, risk.nodes)
    lost = lost[~np.isin(piece[lost], piece[sites])]
    names = ", ".join(map(network.label, lost[:5])) + f" and {len(lost) - 5} more" * (len(lost) > 5)
    chance = "" if risk.probability is None else f" (probability {risk.probability:.3g})"
    return {
        "risk": risk.name,
        "switches": [network.ids[node] for node in lost],
        "words": f"the risk {risk.name}{chance} strands {plural(len(lost), 'switch')}: {names}",
    }


def _most_stranding(scenario: Scenario, placement: Placement) -> dict[str, Any] | None:
    return _worst(scenario, placement, np.ones(len(scenario.network.risks)))


def _most_expected(scenario: Scenario, placement: Placement) -> dict[str, Any] | None:
    return _worst(scenario, placement, np.array([r.probability for r in scenario.network.risks]))


def risk_pieces(scenario: Scenario, name: str, candidates: Ints, k: int) -> Pieces | None:
    """For either metric and `k` or more controllers. None if there are too many to list.

    An expectation is one case, in which each piece counts by the chance that it is cut out.
    """

    def listed() -> Pieces | None:
        cuts = cuts_in(scenario, name)
        if sum(len(cut.switches) for cut in cuts.cuts) * len(candidates) > MOST_LISTED_BITS:
            return None
        cases = list(cuts.missable(candidates, k, len(scenario.network)))
        if name == "risk-stranded":
            return pack_pieces(cases, len(candidates))
        shares: Counter[bytes] = Counter()
        most = (cuts.chance.sum() or 1.0) * len(scenario.network.switches)
        unit = 2.0 ** (math.frexp(most)[1] - 60)
        for case, chance in zip(cases, cuts.chance.tolist(), strict=True):
            for sites, switches in case:
                shares[sites] += round(chance * switches / unit)
        return pack_pieces([list((+shares).items())], len(candidates))._replace(unit=unit)

    return scenario.kept((name, candidates.tobytes(), k), listed)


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
