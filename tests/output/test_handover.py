"""A page in other hands: on paper, searched, and by keyboard or finger."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.build import from_links
from ctrlplace.network.risks import Risk
from ctrlplace.output.cells import cell
from ctrlplace.results.scoring import context_of
from ctrlplace.results.summaries.any_result import summarise
from ctrlplace.results.summaries.decision import decision
from ctrlplace.results.summaries.risk import risk_tables
from ctrlplace.results.summaries.summary import printable
from tests.support.pages import on_map, point, rows
from tests.support.showing import NAMES, RISKS, pacific

TOWNS = ("Łódź", "São Paulo", "Tromsø", "=1+1", 'a "b", c', *(f"Town {n}" for n in range(5, 144)))


@pytest.fixture(scope="module")
def country():
    """A grid of 12 by 12. Its risk cuts off the last row, and today's sites are far off."""
    links = [(n, n + 1) for n in range(144) if n % 12 < 11] + [(n, n + 12) for n in range(132)]
    river = Risk("river", links=tuple(range(len(links) - 12, len(links))))
    network = from_links(
        [f"t{n}" for n in range(144)],
        links,
        np.random.default_rng(0).uniform(0.2, 1, len(links)).round(2),
        name="grid",
        names=TOWNS,
        latitude=45 + np.arange(144) // 12 * 0.7,
        longitude=5 + np.arange(144) % 12 * 1.0,
        risks=(river,),
    )
    given = {"rate": 100, "capacity": 20000, "price": 1500, "currency": "EUR a month"}
    return ctrlplace.evaluate(network, "t26,t33,t100", today="t0,t143", **given)


@pytest.fixture
def result(request, country):
    kinds = {
        "plan": lambda: country,
        "schedule": lambda: ctrlplace.adapt(pacific(), 2, density=0.1, steps=104),
        "simulation": lambda: ctrlplace.simulate(country, requests=3000),
        "emulation": lambda: ctrlplace.read_result("tests/samples/emulation-1.json"),
        "study": lambda: ctrlplace.compare(
            ["topozoo/Abilene", "topozoo/Airtel"], 2, "random", jobs=1
        ),
    }
    return kinds.get(request.param, lambda: request.getfixturevalue(request.param))()


def squeezed(text):
    """Paper breaks lines where it likes, and joins some letters."""
    return re.sub(r"\s", "", text).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")


KINDS = ["plan", "sweep", "tradeoff", "schedule", "simulation", "emulation", "study"]
SIZES = """[...document.querySelectorAll(".js-plotly-plot")].map((plot) => [
    plot.querySelector("svg").getAttribute("width"),
    plot.id === "map" && plot.layout.xaxis.range.map((edge) => edge.toFixed(3)),
])"""


@pytest.mark.parametrize("result", KINDS, indirect=True)
def test_every_row_is_printed_and_axe_finds_no_serious_fault(show, result, tmp_path):
    reader = pytest.importorskip("pypdf").PdfReader
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    page = show(result)
    before = page.inner_text("main table >> nth=-1"), page.evaluate(SIZES)
    page.evaluate("""() => addEventListener("beforeprint", () => {
        window.printed = [...document.querySelectorAll("tbody tr")]
            .filter((row) => !row.closest("[hidden]"))
            .map((row) => [...row.cells].map((c) => c.innerText));
    })""")
    pdf = page.pdf(path=tmp_path / "report.pdf", format="A4")
    sheets = [squeezed(sheet.extract_text()) for sheet in reader(io.BytesIO(pdf)).pages]
    text, printed, summary = "".join(sheets), page.evaluate("printed"), summarise(result)
    assert [row for row in printed if squeezed("".join(row)) not in text] == []
    drawn = ("members", "controllers")  # the page has its own tables for these
    for table in (table for table in summary.tables if table.key not in drawn):
        for row in table.rows:
            start = re.split(r" and \d+ more", "".join(map(printable, row)))[0]
            assert squeezed(start) in text
    assert not re.search(r"Restoreall|SaveasCSV|Findaswitch|ticktofail|Showall", text)
    if page.locator("#map").count():
        first = [printable(summary.verdict.text), "Not checked", "is not counted."]
        assert [words for words in first if squeezed(words) not in sheets[0]] == []
        assert len(printed) > len(page.evaluate("SWITCHES")) > 0
        starts = {row[0] for row in printed}
        assert set(page.evaluate("SWITCHES.map((node) => DATA.labels[node])")) <= starts
    if isinstance(result, ctrlplace.Plan):
        assert "Price4,500EURamonth" in sheets[0]
        assert sheets[1].startswith("Thestepsfromtoday")
        steps = "".join(row[1] for row in printed if row[0].isdecimal())
        moved = [step["switch"] for step in result.today.steps if "switch" in step]
        assert len(moved) > 100
        assert all(TOWNS[int(switch[1:])] in steps for switch in moved)
    if isinstance(result, ctrlplace.Schedule):
        assert all(squeezed(step.time) in text for step in result.steps)
        assert "movingandreassigning" in text
        assert "mode joint" not in page.inner_text("h1") + page.text_content("#chart")
    if isinstance(result, ctrlplace.Study):
        assert "Networks:topozoo/Abilene,topozoo/Airtel." in text
    assert (page.inner_text("main table >> nth=-1"), page.evaluate(SIZES)) == before

    # Later rows are like the first, and checking each takes seconds.
    page.evaluate("document.querySelectorAll('tbody tr:nth-child(n+6)').forEach((r) => r.remove())")
    found = axe.run(page, context={"exclude": [".cartesianlayer"]}).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []


def test_the_first_sheet_says_what_was_checked(planned):
    def facts(plan):
        return {term: " ".join(told) for term, told in decision(plan, context_of(plan))}

    told = facts(planned)
    assert "Each controller alone (not required)" in told["Checked"]
    assert "3 listed risks, one at a time (not required)" in told["Checked"]
    assert "1 cuts switches off" in told["Checked"]
    assert "2 or more controllers at once, any link outside" in told["Not checked"]
    assert "8,000 requests a second" in told["Assumptions"]
    told = facts(replace(planned, question={**planned.question, "survive": "2,link,risks"}))
    assert "Any 2 controllers at once (required)" in told["Checked"]
    assert "Each link alone (required)" in told["Checked"]
    assert "3 or more controllers at once, any node outside" in told["Not checked"]
    assert facts(ctrlplace.evaluate(planned, fail="n0"))["Not checked"].endswith("anything else.")


def test_a_switch_is_found_and_the_table_sorts_and_saves(show, country):
    page, frame = show(country), country.to_frame().set_index("name")
    assert len(page.locator("#map .textpoint").all()) > len(country.controllers)
    for typed, node in (("lodz", 0), ("SAO pa", 1), ("tromso", 2), ("town 14", 14), ("t143", 143)):
        page.fill("#find", typed)
        page.press("#find", "Enter")
        own = frame.loc[TOWNS[node]]
        controller, backup = (TOWNS[int(own[key][1:])] for key in ("controller", "backup"))
        details = page.inner_text("#details")
        assert details.startswith(f"{TOWNS[node]}\nController: {controller}, {own.latency:.3g} ms")
        assert f"Backup: {backup}, " in details
        middle = np.mean(page.evaluate("currentRanges()"), axis=1)
        assert middle == pytest.approx(page.evaluate(f"POINTS[{node}]"))
        assert TOWNS[node] in page.locator("#map .textpoint").all_text_contents()
    page.fill("#find", "nowhere")
    assert page.inner_text("#matches") == "No node has that name."

    for _ in range(2):
        page.get_by_role("button", name=re.compile(r"^Latency\W*$")).click()
    assert len(rows(page, "switches")) == 100
    page.click("#more-switches")
    latencies = [frame.latency[row[0]] for row in rows(page, "switches")]
    assert latencies == pytest.approx(sorted(frame.latency, reverse=True))
    with page.expect_download() as download:
        page.click("#csv")
    saved = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert {row["Switch"]: float(row["Latency (ms)"]) for row in saved} == pytest.approx(
        {cell(name): latency for name, latency in frame.latency.items()}
    )
    page.fill("#filter", "LODZ")
    assert [row[0] for row in rows(page, "switches")] == ["Łódź"]

    page.get_by_role("checkbox", name="Fail river").check()
    for part in ("#state", "#risks", "#verdict"):
        if part == "#verdict":
            page.click("#undo")
        assert "Town 143" not in page.inner_text(part)
        page.click(f"{part} .more")
        assert ", ".join(TOWNS[132:]) in page.inner_text(part)


def test_failures_by_keyboard_with_the_answer_in_view(show, planned):
    page = show(planned, width=1280, height=800)
    page.focus("#fail")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    page.keyboard.type("</script>$g")
    assert not page.evaluate("viewed.state.struck")
    page.keyboard.press("Enter")
    answer = page.inner_text("#answer")
    assert f"With the risk {RISKS[1].name} down" in answer
    assert "Down: $x$. The controller at $x$ is lost." in answer
    box = page.locator("#answer").bounding_box()
    assert 0 <= box["y"] < box["y"] + box["height"] < 800
    assert not page.is_visible("#verdict")
    page.press("#restore", "Enter")
    assert page.evaluate("document.activeElement.id") == "restore"
    assert page.is_visible("#verdict")
    assert not page.is_visible("#answer")

    page.check("#show-today")
    today = ctrlplace.evaluate(planned.network, "n1,n6", rate=1000, price=1000)
    assert not page.is_visible("#risks")
    assert page.is_visible("#risks-today")
    assert rows(page, "risks-today") == risk_tables(today)[0].rows != rows(page, "risks")


def test_a_tap_beside_a_switch_tells_of_it_and_fails_nothing(show, plan):
    page = show(plan)
    x, y = point(page, "map", "switches", 1)[0]
    for turn in (0, 2):
        page.evaluate("pick(null)")
        page.touchscreen.tap(x + 8 * np.cos(turn), y + 8 * np.sin(turn))
        assert not page.evaluate("viewed.state.struck")
        assert page.inner_text("#details").startswith("=1+1\nController: </script><b>, 12.5 ms")
        page.wait_for_timeout(310)  # or two taps are a double one
    page.evaluate("toggleCut(cutOf(0))")
    assert "Controller after the failure" in page.inner_text("#details")
    assert "Before the failure: </script><b>, 12.5 ms" in page.inner_text("#details")


def test_the_flags_give_the_page_s_choice_and_back_keeps_controls_true(show, tradeoff, tmp_path):
    saved = ctrlplace.tradeoff(tradeoff, weight="inter-latency=0.143")
    page = show(saved)
    page.locator("#weights input").nth(1).fill("1")
    flags = re.findall(r"--weight ([\w-]+=[\d.]+)", page.inner_text("#words"))
    again = ctrlplace.tradeoff(tmp_path / "result.json", weight=flags).choice
    assert on_map(page, saved.network) == again.assignment != saved.choice.assignment

    page.fill("#point", str(1 + (saved.ranking[0] + 1) % len(saved.frontier)))
    page.locator("#point").blur()
    (tmp_path / "other.html").write_text('<link rel="icon" href="data:,">')
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.wait_for_timeout(100)  # a browser refills controls after the load
    assert int(page.input_value("#point")) == page.evaluate("shown + 1")
    slider = float(page.locator("#weights input").nth(1).input_value())
    assert slider == pytest.approx(page.evaluate("1 / CRITERIA[1].weight"), abs=0.05)


def test_a_nearly_empty_map_names_every_node(show):
    """Three pairs stand a few pixels apart."""
    places = {
        "latitude": np.array([50, 50.2, 50.1, 40, 40.2, 45, 45, 56]),
        "longitude": np.array([0, 0.3, 20, 10, 10.1, 5, 5.4, 12]),
    }
    page = show(ctrlplace.evaluate(pacific(**places), "n2"))
    assert set(page.locator("#map .textpoint").all_text_contents()) == set(map(printable, NAMES))


def test_a_sweep_s_end_does_not_read_as_infeasible():
    assert (
        summarise(ctrlplace.place(pacific(), "1-2")).lines[0].startswith("The sweep ends at k = 2")
    )


def test_a_crowd_is_thinned_until_a_search_zooms_in(show):
    n = np.arange(6000)
    places = {"latitude": 45 + n // 100 * 0.1, "longitude": 5 + n % 100 * 0.1}
    chain = from_links([f"t{i}" for i in n], np.c_[n[:-1], n[1:]], np.full(5999, 0.01), **places)
    page = show(ctrlplace.evaluate(chain, "t0,t5999"))
    drawn = "byId('map').data.find((trace) => trace.name === 'switches')"
    assert 1000 < page.evaluate(f"{drawn}.x.length") <= 2500
    page.fill("#find", "t3051")
    page.press("#find", "Enter")
    marks, points = page.evaluate(drawn), np.array(page.evaluate("POINTS"))
    low, high = np.transpose(page.evaluate("currentRanges()"))
    in_view = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    texts = dict(zip(zip(marks["x"], marks["y"], strict=True), marks["hovertext"], strict=True))
    assert 3051 in in_view
    assert all(texts[tuple(points[node])].startswith(f"<b>t{node}<") for node in in_view)
    page.evaluate("byId('map').querySelector('[data-val=reset]').click()")
    page.wait_for_function(f"() => {drawn}.x.length > 1000")
