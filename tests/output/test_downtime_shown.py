"""Downtime on a page."""

import pytest

import ctrlplace
from tests.support.showing import pacific

MARKERS = "byId('map').data.find(({ name }) => name === 'switches').marker.color"


def test_the_map_darkens_with_the_downtime_and_the_table_has_it(show):
    plan = ctrlplace.evaluate(pacific(), "n0,n3", cut_rate=2, mttr=12)
    minutes = [ends["high"] for ends in plan.details["downtime"].values()]
    page = show(plan)
    page.get_by_label("Colour by").select_option("downtime")
    page.wait_for_function(f"{MARKERS}.includes('#fff')")
    light = [
        765 if tone == "#fff" else sum(map(int, tone[4:-1].split(",")))
        for tone in page.evaluate(MARKERS)
    ]
    by_minutes = [tone for _, tone in sorted(zip(minutes, light, strict=True))]
    assert by_minutes == sorted(light, reverse=True) and len(set(light)) > 3
    assert "minutes a year (available 99." in page.inner_text("#key-downtime")
    column = "switchColumns(viewed.state).find(({ name }) => name === 'Downtime')"
    assert page.evaluate(f"SWITCHES.map((_, s) => {column}.of(s))") == pytest.approx(minutes)
    assert not show(ctrlplace.evaluate(pacific(), "n0")).get_by_label("Colour by").is_visible()
