import html
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import ctrlplace
from ctrlplace.output.pages import result_page
from ctrlplace.output.palette import COLOURS
from ctrlplace.results.summaries.summary import RED, printable
from ctrlplace.results.summaries.words import overloaded
from tests.support.networks import SAMPLES
from tests.support.showing import NAMES, RISKS, matrix_plan, pacific


def test_names_stay_text_in_a_figure(plan, tmp_path):
    ctrlplace.report(plan, tmp_path / "a.svg", panels="map,load")
    texts = {e.text for e in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")}
    assert {*map(printable, NAMES), "</title><b>$y$: 3 controllers for 8 switches"} <= texts


def test_each_format_is_what_its_name_says_and_never_changes(cli, sweep, tmp_path):
    sweep.save(tmp_path / "sweep.json")
    for name, start in (("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        assert cli("report", tmp_path / "sweep.json", "-o", tmp_path / name).code == 0
        content = (tmp_path / name).read_bytes()
        assert content.startswith(start)
        assert b"Type3" not in content
        ctrlplace.report(sweep, tmp_path / name)
        assert (tmp_path / name).read_bytes() == content


def test_a_plan_s_panels_show_its_numbers(plan):
    figure = plan.plot(panels=["load", "latency"], size=(6, 2), title="")
    load, latency = figure.axes
    names = [label.get_text() for label in load.get_yticklabels()]
    assert dict(zip(names, (bar.get_width() for bar in load.patches), strict=True)) == {
        printable(NAMES[plan.network.index[c]]): d["load"] for c, d in plan.domains.items()
    }
    assert max(latency.lines[0].get_xdata()) == plan.metrics["max-latency"]
    assert (figure.get_figwidth(), figure.get_suptitle()) == (6, "")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_charts_show_the_results_numbers(sweep, tradeoff, schedule, simulation):
    line = sweep.plot().axes[0].lines[0]
    assert line.get_xydata().tolist() == [
        [k, p.objective.value] for k, p in enumerate(sweep.plans, 1)
    ]
    axes = tradeoff.plot(criteria="imbalance,inter-latency").axes[1]
    values = [[p.values["imbalance"], p.values["inter-latency"]] for p in tradeoff.frontier]
    assert axes.collections[0].get_offsets().tolist() == values
    assert axes.collections[1].get_offsets().tolist() == [values[tradeoff.ranking[0]]]
    lines = schedule.plot().axes[1].lines
    assert list(lines[0].get_ydata()) == [step.flow_setup for step in schedule.steps]
    assert list(lines[1].get_ydata()) == [step.baseline for step in schedule.steps]
    replayed = simulation.plot().axes[1].lines[-2].get_xydata().tolist()
    assert replayed == [[simulation.packets["model"], simulation.packets["simulated"]]]


def test_a_figure_of_a_failure_shows_what_is_left_and_the_overloaded_first(planned):
    after = ctrlplace.evaluate(planned, fail=RISKS[1].name, scale=1.6)
    figure = after.plot()
    chart, load = figure.axes[:2]
    assert repr(after).split("\n")[0] in " ".join(figure.get_suptitle().split())
    marked = [text.get_text() for text in chart.get_legend().get_texts()]
    assert {"link down", "today's site", "candidate", "overloaded", "failed"} <= set(marked)
    ((node, used),) = overloaded(after.domains).items()
    assert to_hex(load.patches[0].get_facecolor()) == RED
    assert load.patches[0].get_width() == after.domains[node]["load"]
    capacity = load.collections[0].get_segments()[0][0, 0]
    assert load.patches[0].get_width() / capacity == pytest.approx(used)


def test_no_name_on_a_map_hides_a_link_or_is_cut():
    name = "The exchange in the old post office by the harbour"
    (axes,) = (
        ctrlplace.evaluate(pacific(names=(*NAMES[:5], name, *NAMES[6:])), "n5")
        .plot(panels="map")
        .axes
    )
    assert name in [text.get_text().replace("\n", " ") for text in axes.texts]
    assert not any(text.get_bbox_patch() for text in axes.texts)


def test_a_matrix_joins_each_switch_to_its_controller():
    (axes,) = matrix_plan().plot(panels="map").axes
    assert len(axes.collections[0].get_segments()) == 6


def test_letters_that_no_font_has_give_one_notice(cli, tmp_path):
    network = pacific(names=("\U00013000", *NAMES[1:]))
    ctrlplace.evaluate(network, "n0").save(tmp_path / "plan.json")
    ran = cli("report", tmp_path / "plan.json", "-o", tmp_path / "a.png", "--panels", "load")
    assert (ran.code, ran.err.count("\n")) == (0, 1)
    assert "no font" in ran.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o a.docx", "end it in .html"),
        ("-o none/a.html", "does not exist"),
        ("-o a.png --panels chart", "panels are map, load, latency"),
        ("-o a.png --size big", "as in 7x4"),
        ("-o a.png --size 700x400", "30 inches"),
        ("-o a.png --size 1.5x1.5", "too small"),
        ("-o a.html --size 7x4", "shape a figure"),
        ("-o a.html --step 3", "schedule"),
        ("-o a.html --criteria imbalance,avg-latency", "trade-off"),
    ],
)
def test_bad_options_are_refused(cli, plan, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    plan.save("plan.json")
    ran = cli("report", "plan.json", *arguments.split())
    assert ran.code == 2
    assert words in ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["plan.json"]


def test_a_planning_command_writes_its_report(cli, tmp_path):
    assert cli("place", "topozoo/Abilene", "-k", 2, "--report", tmp_path / "a.html").code == 0
    assert "It is proven that no plan with 2 controllers" in (tmp_path / "a.html").read_text(
        "utf-8"
    )


def test_every_page_opens_with_the_terminal_s_sentence(
    planned, sweep, tradeoff, schedule, simulation
):
    saved = SAMPLES / "emulation-1.json", SAMPLES / "study" / "out" / "study.json"
    results = planned, sweep, tradeoff, schedule, simulation, *map(ctrlplace.read_result, saved)
    for result in results:
        first = re.search(r"<main>\s*<p [^>]*>([^<]*)</p>", result_page(result))[1]
        assert html.unescape(first) == repr(result).split("\n")[0]


def test_a_study_has_a_page(cli, tmp_path):
    study = SAMPLES / "study" / "out" / "study.json"
    assert cli("report", study, "-o", tmp_path / "a.html").code == 0
    assert ctrlplace.read_result(study).title in (tmp_path / "a.html").read_text("utf-8")


def test_checking_a_target_imports_nothing_heavy():
    code = "import sys, ctrlplace.output.report, ctrlplace.output.export; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "matplotlib", "jinja2"} & set(loaded)


# Viénot, Brettel and Mollon's projections of linear RGB.
@pytest.mark.parametrize(
    "seen",
    [
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ],
    ids=["protanopia", "deuteranopia"],
)
def test_the_colours_stay_apart_for_colour_blind_readers(seen):
    def nearest(colours):
        linear = np.array([to_rgb(each) for each in colours]) ** 2.2
        shown = (linear @ np.transpose(seen)).clip(0, 1) ** (1 / 2.2)
        apart = np.linalg.norm(shown[:, None] - shown, axis=2)
        return apart[np.triu_indices(len(colours), 1)].min()

    assert nearest(COLOURS) > 0.14 > nearest([f"C{number}" for number in range(8)])
