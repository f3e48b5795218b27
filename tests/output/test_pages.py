"""The pages, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace import units
from ctrlplace.metrics.assignment import control_latency
from ctrlplace.network.risks import Risk
from ctrlplace.results.choice import rank
from ctrlplace.results.plan import Objective
from ctrlplace.results.scoring import context_of, placement_of
from ctrlplace.results.summaries.any_result import summarise
from ctrlplace.results.summaries.summary import printable
from tests.support.networks import allowing, random_network
from tests.support.pages import SHOWN, assert_shows, click, on_map, point, rows
from tests.support.showing import NAMES, RISKS, matrix_plan, pacific


def test_a_click_fails_a_link_or_a_risk(show, planned):
    page, network = show(planned), planned.network
    assert page.locator("main b, main i").count() == 0
    assert [row[0] for row in rows(page, "risks")] == [r["risk"] for r in planned.details["risks"]]
    assert "Server: <b>small" in page.text_content("#controllers")
    marks = "(name) => byId('map').data.find((trace) => trace.name === name).x"
    across = [x for x, _ in page.evaluate("DATA.layout.points")]
    assert page.evaluate(marks, "today") == [across[1], across[6]]
    assert page.evaluate(marks, "candidates") == [across[2]]

    click(page, "map", "middles", 2)  # it has a parallel link
    assert_shows(page.evaluate(SHOWN), ctrlplace.evaluate(planned, fail="n2--n3"))
    page.click("#restore")
    assert point(page, "map", "risks", 0)[1].startswith(RISKS[0].name)
    click(page, "map", "risks", 0)
    assert_shows(page.evaluate(SHOWN), ctrlplace.evaluate(planned, fail=RISKS[0].name))
    assert page.text_content("#state").startswith("1 switch is cut off: O'Hare.")
    page.get_by_role("checkbox", name=f"Fail {RISKS[0].name}").uncheck()
    assert on_map(page, network) == planned.assignment
    page.check("#show-today")
    assert on_map(page, network) == planned.today.assignment

    after = ctrlplace.evaluate(planned, fail=RISKS[1].name)
    assert_shows(show(after).evaluate(SHOWN), after)


def test_a_risk_takes_the_nodes_of_a_matrix(show):
    table = np.array([[0, 1, 7, 9], [1, 0, 5, 6], [7, 5, 0, 2], [9, 6, 2, 0]])
    network = replace(ctrlplace.load(table, unit="ms"), risks=(Risk("grid", (0, 3)),))
    plan = ctrlplace.evaluate(network, "1,3", rate=10, capacity=1000)
    page, after = show(plan), ctrlplace.evaluate(plan, fail="grid")
    page.get_by_label("Fail grid").check()
    assert after.metrics["avg-latency"] == 2.5
    assert_shows(page.evaluate(SHOWN), after)
    assert_shows(show(after).evaluate(SHOWN), after)


@pytest.mark.parametrize(("nearest", "bars"), [(True, False), (False, False), (True, True)])
def test_every_failure_on_a_page_is_the_library_s(show, nearest, bars):
    network = random_network(3, 12, roles=True, rates=True)  # with ties and links of no latency
    rng, links = np.random.default_rng(0), len(network.links)
    risks = [
        Risk(f"r{n}", (n,) * (n % 2), tuple(sorted(rng.choice(links, 5, replace=False).tolist())))
        for n in range(12)
    ]
    network = replace(network, risks=tuple(risks))
    sites = [network.ids[node] for node in network.sites[:3]]
    network = allowing(network, {(v, network.sites[v % 3]) for v in range(12) if bars})
    given = {network.ids[node]: str(rng.choice(sites)) for node in network.switches}
    options = {"assignment": None if nearest else given, "weighted": True, "capacity": 9000}
    plan = ctrlplace.evaluate(network, sites, **options)
    cuts = {risk.name: f"RISKS[{r}]" for r, risk in enumerate(risks)}
    for link, (u, v) in enumerate(network.links.tolist()):
        cuts[f"{network.ids[u]}--{network.ids[v]}"] = f"cutOf({link})"
    shown = show(plan).evaluate(
        f"""[{", ".join(cuts.values())}].map((cut) => {{
            viewed.state = settle(DATA.placements[0], new Set(), new Set([cut]));
            return ({SHOWN})();
        }})"""
    )
    assert any(each["stranded"] for each in shown)
    for name, each in zip(cuts, shown, strict=True):
        assert_shows(each, ctrlplace.evaluate(plan, fail=name))


def test_a_phone_hides_no_column_and_numbers_read_as_in_the_terminal(show, planned):
    long = replace(planned.network, names=("W" * 70, "a long name " * 8, *NAMES[2:]))
    page = show(replace(planned, network=long), width=390)
    hidden = """[...document.querySelectorAll("html, .card, .scroll, td, th")]
        .filter((each) => each.clientWidth && each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.textContent.slice(0, 50))"""
    assert page.evaluate(hidden) == []
    assert "W" * 70 in page.inner_text("#controllers")
    page.locator("#map").scroll_into_view_if_needed()
    page.touchscreen.tap(*point(page, "map", "controllers", 2)[0])
    assert page.evaluate("[...viewed.state.failed]") == [2]

    rng = np.random.default_rng(0)
    values = [0, 8, 8.001, 2.405, 999.6, 0.9999, 1, 12345.5, -0.01235, 3e13, 0.1 + 0.2]
    values += [round(10 ** rng.uniform(-5, 7), int(rng.integers(7))) for _ in range(300)]
    written = page.evaluate("(all) => all.map((v) => [show(v), showShare(v)])", values)
    assert written == [[units.show(value), units.show_share(value)] for value in values]


def test_a_click_fails_a_controller_and_its_switches_go_to_their_backups(show, plan):
    page = show(plan)
    assert on_map(page, plan.network) == plan.assignment
    assert page.evaluate("domainFigures(viewed.state)") == [
        pytest.approx({key: value for key, value in domain.items() if key != "backup"})
        for domain in plan.domains.values()
    ]
    click(page, "map", "controllers", 1)
    after = {s: plan.backup[s] if c == "n3" else c for s, c in plan.assignment.items()}
    assert on_map(page, plan.network) == after != plan.assignment
    worst = ctrlplace.evaluate(plan.network, ["n0", "n6"]).metrics["max-latency"]
    assert f"worst latency {worst:g} ms" in page.text_content("#state")
    assert page.text_content("#state").startswith("Overloaded: </script><b> (100%).")
    assert page.locator("#controllers .alarm").count() == 1

    page.locator("#controllers input").first.check()
    assert set(on_map(page, plan.network).values()) == {"n6"}
    assert page.locator("#controllers input").last.is_disabled()
    for box in page.locator("#controllers input").all()[:2]:
        box.uncheck()
    assert on_map(page, plan.network) == plan.assignment


def test_names_stay_text_and_the_status_and_repairs_are_told(show):
    network = pacific(repairs=("Dropped <i>one</i> loop.",), excluded=("<u>far",))
    given = ctrlplace.evaluate(network, ["n0", "n3", "n6"])
    # A solver's own backups need not be the nearest.
    backup = {switch: "n0" if own == "n6" else "n6" for switch, own in given.assignment.items()}
    page = show(replace(given, objective=Objective("avg-latency", 10, 9, 0.1), backup=backup))
    names = list(map(printable, NAMES))
    assert page.title().startswith(network.name)
    assert set(page.locator("#map .textpoint").all_text_contents()) == set(names)
    assert point(page, "map", "switches", 1)[1] == (
        f"=1+1Controller: {names[0]}, 12.5 msBackup: {names[6]}, 49 ms"
    )
    assert point(page, "map", "switches", 5)[1].startswith(names[5])
    assert page.locator("main b, main i, main u").count() == 0
    assert "gap 10% (no plan beats 9 ms)" in page.locator(".lead").first.text_content()
    assert "proven" not in page.text_content("main")
    assert "Dropped <i>one</i> loop." in page.text_content("#input")
    assert "<u>far" in page.text_content("#input")


def test_a_matrix_has_a_page(show):
    plan = matrix_plan()
    page = show(plan)
    assert on_map(page, plan.network) == plan.assignment
    latency = control_latency(context_of(plan), placement_of(plan))
    assert page.evaluate("viewed.state.latency") == latency.tolist()
    click(page, "map", "controllers", 0)
    assert set(on_map(page, plan.network).values()) == {"8"}


def test_a_sweep_shows_the_plan_that_is_clicked(show, sweep):
    page = show(sweep)
    network = sweep.plans[0].network
    assert page.evaluate("byId('chart').data[0].y") == [p.objective.value for p in sweep.plans]
    assert on_map(page, network) == sweep.plans[sweep.suggested_k - 1].assignment
    click(page, "chart", "optimal", 0)
    assert on_map(page, network) == sweep.plans[0].assignment
    page.select_option("#size", "4")
    assert on_map(page, network) == sweep.plans[3].assignment


def test_the_slider_of_a_schedule_moves_through_its_steps(show, schedule):
    page = show(schedule, step=schedule.steps[2].time)
    assert page.input_value("#time") == "2"
    assert page.evaluate("byId('chart').data.map((line) => line.y)") == [
        [step.flow_setup for step in schedule.steps],
        [step.baseline for step in schedule.steps],
    ]
    assert len({tuple(step.assignment.values()) for step in schedule.steps}) > 1
    for position, step in enumerate(schedule.steps):
        page.fill("#time", str(position))
        assert on_map(page, schedule.network) == step.assignment
    page.check("#static")
    assert on_map(page, schedule.network) == schedule.baseline.assignment


def test_a_simulation_sets_each_stable_switch_against_the_model(show, simulation):
    page = show(simulation)
    means = [row["mean"] for row in simulation.switches.values() if row["mean"]["model"]]
    assert 0 < len(means) < len(simulation.switches)
    drawn = page.evaluate("byId('chart').data[0]")
    assert (drawn["x"], drawn["y"]) == tuple(
        [m[key] for m in means] for key in ("model", "simulated")
    )
    assert "$x$ failed" in page.title()
    waiting = [s for s, row in simulation.switches.items() if row["mean"]["model"] is None]
    assert len(page.evaluate("byId('response').data[1].x")) == len(waiting)
    assert on_map(page, simulation.plan.network) == {
        switch: row["controller"] for switch, row in simulation.switches.items()
    }
    assert page.locator("#load tr").nth(1).get_attribute("class") == "alarm"
    page.focus("#fail")
    for key in ("ArrowDown", "Tab", "Enter"):  # a controller fails by keyboard alone
        page.keyboard.press(key)
    assert set(on_map(page, simulation.plan.network).values()) == {"n6"}

    promise = {"guarantee": "each", "statistic": "p95", "limit": 70, "simulated": None}
    page = show(replace(simulation, promises=[promise | {"verdict": "broken"}]))
    assert page.evaluate("byId('response').layout.shapes.map((s) => s.y0)") == [70]
    times = filter(None, (row["p95"]["simulated"] for row in simulation.switches.values()))
    assert page.evaluate("byId('response').data[0].y") == sorted(times, reverse=True)


def test_the_sliders_choose_as_the_library_does(show, tradeoff):
    page, network, chosen = (
        show(tradeoff, criteria="imbalance,avg-latency"),
        tradeoff.network,
        set(),
    )
    drawn = "byId('chart').data.find((trace) => trace.name === 'frontier').x"
    assert page.evaluate(drawn) == [point.values["imbalance"] for point in tradeoff.frontier]
    page.select_option("#across", "inter-latency")
    assert page.evaluate(drawn) == [point.values["inter-latency"] for point in tradeoff.frontier]
    for priorities in ((20, 1, 1), (1, 20, 1), (1, 1, 20), (2, 3.3, 1)):
        for slider, priority in zip(page.locator("#weights input").all(), priorities, strict=True):
            slider.fill(str(priority))
        weight = {name: 1 / p for name, p in zip(tradeoff.criteria, priorities, strict=True)}
        result = ctrlplace.tradeoff(network, 3, criteria=tradeoff.criteria, weight=weight)
        choice = result.choice
        assert on_map(page, network) == choice.assignment
        assert rows(page, "ranking") == [
            list(map(printable, r)) for r in summarise(result).tables[0].rows
        ]
        chosen.add(choice.controllers)
    assert len(chosen) >= 3

    # Small whole numbers tie often, and bring levels that meet and points past a level.
    rng, cases, expected = np.random.default_rng(0), [], []
    for _ in range(500):
        points, signs = rng.integers(0, 4, (8, 3)).tolist(), rng.choice([-1, 1], 3).tolist()
        levels = [
            replace(
                tradeoff.levels["imbalance"],
                reserve=value + sign * int(rng.integers(4)),
                aspire=value - sign * int(rng.integers(2)),
                weight=float(rng.choice([0.3, 0.6, 1])),
            )
            for value, sign in zip(points[-1], signs, strict=True)
        ]
        cases.append([points, [vars(v) | {"sign": s} for v, s in zip(levels, signs, strict=True)]])
        expected.append(rank(points, levels, signs, 3))
    assert page.evaluate("(cases) => cases.map((each) => rank(...each, 3))", cases) == expected


def test_any_point_of_a_frontier_is_saved_as_a_true_plan(show, tmp_path):
    network = random_network(4, 12, roles=True, rates=True)  # with ties and links of no latency
    settings = {"weighted": True, "capacity": 4000}
    result = ctrlplace.tradeoff(network, 3, criteria="avg-latency,inter-latency", **settings)
    page = show(result)
    position = next(p for p in range(len(result.frontier)) if p != result.ranking[0])
    click(page, "chart", "frontier", position)
    assert set(on_map(page, network).values()) <= set(result.frontier[position].controllers)
    assert page.input_value("#point") == str(position + 1)
    for position, each in enumerate(result.frontier):
        page.fill("#point", str(position + 1))
        page.locator("#point").blur()
        page.locator("#controllers input").first.check()  # a failure is no part of the plan
        with page.expect_download() as download:
            page.click("#save")
        saved = ctrlplace.read_result(download.value.path())
        true = ctrlplace.evaluate(network, each.controllers, **settings)
        assert (saved.status, saved.objective) == ("feasible", None)
        assert saved.network.to_dict() == network.to_dict()
        assert saved.controllers == true.controllers
        assert (saved.assignment, saved.backup) == (true.assignment, true.backup)
        assert dict(saved.metrics) == pytest.approx({m: true.metrics[m] for m in saved.metrics})
        assert ctrlplace.evaluate(saved).metrics == true.metrics
        for node, domain in saved.domains.items():
            assert domain == pytest.approx({key: true.domains[node][key] for key in domain})


def test_the_world_backbone_is_small_and_answers_a_click(show, tmp_path):
    network = ctrlplace.load("backbone/world")
    plan = ctrlplace.evaluate(network, network.ids[::480])
    page = show(plan)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    click(page, "map", "controllers", 3)
    failed = plan.controllers[3]
    after = {s: plan.backup[s] if c == failed else c for s, c in plan.assignment.items()}
    domain = page.evaluate("viewed.state.domain")
    assert [plan.controllers[c] for c in domain] == list(after.values())
