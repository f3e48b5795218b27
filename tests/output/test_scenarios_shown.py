"""Several sets of rates on a page and in a figure."""

from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.model import Scenario
from tests.support.pages import SHOWN, assert_shows, click
from tests.support.showing import RISKS, pacific

# The second has the most requests, but the first is harder on n0, and on n3 once n0 fails.
RATES = {
    "<b>west": [1900, 1700, 100, 100, 100, 100, 100, 100],
    "east": [100, 100, 100, 100, 100, 1700, 1700, 1700],
    "flat": [300] * 8,
}
OPTIONS = {"capacity": 6000, "weighted": True, "consensus": True}


@pytest.fixture(scope="module")
def forecast():
    scenarios = tuple(Scenario(name, np.array(rates, float)) for name, rates in RATES.items())
    return ctrlplace.evaluate(pacific(scenarios=scenarios, risks=RISKS), "n0,n3,n6", **OPTIONS)


def test_the_page_gives_the_worst_scenario_or_the_chosen_one(show, forecast):
    page, hardest = show(forecast), set()
    assert page.locator("main b").count() == 0
    assert "2,400 to 5,600 requests a second in 3 scenarios" in page.inner_text("#decision")
    assert page.evaluate("domainFigures(viewed.state)") == [
        pytest.approx({key: value for key, value in domain.items() if key != "backup"})
        for domain in forecast.domains.values()
    ]
    failures = {"n0": "toggleFailure(0)", "n6": "toggleFailure(2)", "n3--n4": "toggleCut(cutOf(3))"}
    for name, toggle in failures.items():
        page.evaluate(toggle)
        after = ctrlplace.evaluate(forecast, fail=name)
        assert_shows(page.evaluate(SHOWN), after)
        hardest.add(worst := after.details["worst-scenario"])
        assert page.inner_text("#state").endswith(f"3 scenarios, and the hardest here is {worst}.")
        page.evaluate(toggle)
    assert len(hardest) > 1

    page.get_by_label("Scenario").select_option("<b>west")
    click(page, "map", "controllers", 2)
    west = replace(forecast.network, scenarios=(), rate=np.array(RATES["<b>west"], float))
    assert_shows(page.evaluate(SHOWN), ctrlplace.evaluate(west, "n0,n3,n6", fail="n6", **OPTIONS))
    assert page.inner_text("#answer-words").endswith("those of the scenario <b>west.")

    simulation = ctrlplace.simulate(forecast, fail="n3--n4", requests=2000)
    page, name = show(simulation), simulation.question["scenario"]
    assert page.inner_text("#state").endswith(f"those of the scenario {name}.")
    used = {node: row["utilisation"] for node, row in simulation.controllers.items()}
    assert page.evaluate(SHOWN)["used"] == pytest.approx(used)


def test_a_figure_has_each_controller_s_worst_load(forecast):
    bars = forecast.plot(panels="load").axes[0].patches
    assert [bar.get_width() for bar in bars] == [5100, 3600, 900]
