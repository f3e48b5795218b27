"""The numbers behind the plots, and the page that draws them."""

import shutil
import statistics

import pytest

import ctrlplace
from tests.support.studies import table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NAME = "=</script><img src=x onerror=alert(1)>%{x}"
STUDY = f"""
title = "{NAME}"
[[experiment]]
name = "{NAME}"
network = {{generator = "random", nodes = 8}}
vary.k = [3, 1, 2]
vary.seed = "0-4"
vary.rule = [{{label = "{NAME}"}}, {{label = "tight", require = "max-latency<=90"}}]
plot = [
    {{x = "k", series = "rule"}},
    {{x = "k", kind = "bar", statistic = "max", cumulative = true, panels = "rule"}},
    {{x = "k", kind = "box", where = {{rule = "{NAME}", k = [2]}}}},
    {{kind = "cdf", series = "rule"}},
    {{kind = "pairs", where = {{k = 2, seed = 0, rule = "{NAME}"}}}},
    {{kind = "points", x = "rule", log = true}},
]
[[experiment]]
network = "links.csv"
vary.k = "1-2"
"""


@pytest.fixture
def study(write, inline, tmp_path):
    return ctrlplace.study(write(STUDY), tmp_path / "out")


def test_each_plot_holds_the_tables_numbers(study):
    line, bar, box, cdf, pairs, points, default = (
        figure["panels"][0]["series"] for figure in study.figures
    )

    def values(rule, *ks):
        rows = (row for row in study.rows if row["rule"] == rule and row["k"] in ks)
        return sorted(row["value"] for row in rows if row["value"] is not None)

    assert line[0]["x"] == [1, 2, 3]
    assert line[0]["y"] == pytest.approx([statistics.mean(values(NAME, k)) for k in (1, 2, 3)])
    assert line[1]["used"] == [len(values("tight", k)) for k in line[1]["x"]]
    assert line[1]["used"] != line[1]["of"]
    assert bar[0]["y"][1] == values(NAME, 1)[-1] + values(NAME, 2)[-1]
    assert box[0]["y"] == [values(NAME, 2)]
    assert [series["y"][-1] for series in cdf] == [1, len(values("tight", 1, 2, 3)) / 15]
    chosen = next(row for row in study.rows if row["k"] == 2)["placement"]
    assert (pairs[0]["y"] + pairs[0]["x"], pairs[0]["share"]) == (sorted(chosen), [1])
    assert len(points[0]["y"]) == 15 + len(values("tight", 1, 2, 3))
    assert default[0]["y"] == [row["value"] for row in study.rows[-2:]]


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_page_draws_every_panel_and_names_stay_text(study, tmp_path):
    assert table(tmp_path / "out")[0]["rule"] == f"'{NAME}"
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto((tmp_path / "out" / "plots.html").as_uri())
        panels = sum(len(figure["panels"]) for figure in study.figures)
        assert page.locator(".chart .cartesianlayer").count() == panels == 8
        assert page.locator("h1").inner_text() == NAME
        assert page.locator(".legendtext").first.text_content() == NAME
        assert page.locator("img").count() == 0
    assert faults == []
