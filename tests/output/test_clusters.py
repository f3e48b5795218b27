"""Clusters and homes, on pages and in tables: the numbers are those of `evaluate`."""

from dataclasses import replace

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.risks import Risk
from ctrlplace.results.summaries.any_result import summarise
from tests.support.networks import allowing, random_network
from tests.support.pages import SHOWN, assert_shows, click, on_map, rows
from tests.support.showing import pacific

QUEUE = {"rate": 100, "capacity": 9000}


def lettered(**given):
    return pacific(names=tuple("ABCDEFGH"), **given)


def risky(matrix):
    """Twelve nodes. Its risks take up to three of them, and links."""
    network = random_network(3, 12, roles=not matrix, rates=True)
    rng, links = np.random.default_rng(0), 0 if matrix else len(network.links)

    def some(count, most):
        return tuple(sorted(rng.permutation(count)[:most].tolist()))

    if matrix:
        table = rng.uniform(1, 9, (12, 12))
        network = ctrlplace.load((table + table.T) * (1 - np.eye(12)), unit="ms")
    risks = [Risk(f"r{n}", some(12, n % 3 + 3 * matrix), some(links, 6)) for n in range(12)]
    return replace(network, risks=tuple(risks))


@pytest.mark.parametrize(
    ("matrix", "k", "options"),
    [
        (False, 5, {"consensus": True, "commits": 2, "homes": 3}),
        (False, 4, {"consensus": True, "leader": "best", "weighted": True}),
        (False, 4, {"homes": 2, "require": ["inter-rtt<=900", "quorum-latency<=900"]}),
        (True, 5, {"consensus": True, "leader": "2", "homes": 1}),
    ],
)
def test_every_failure_is_the_library_s(show, matrix, k, options):
    network = risky(matrix)
    if options.get("homes") == 3:
        network = allowing(network, {(v, network.sites[v % k]) for v in range(12)})
    plan = ctrlplace.evaluate(
        network, [network.ids[n] for n in network.sites[:k]], **options, **QUEUE
    )
    cases = {f"controller {node}": f"[[{c}], []]" for c, node in enumerate(plan.controllers)}
    cases |= {risk.name: f"[[], [RISKS[{r}]]]" for r, risk in enumerate(network.risks)}
    for link, (u, v) in enumerate(network.links.tolist()[:8]):
        cases[f"{network.ids[u]}--{network.ids[v]}"] = f"[[], [cutOf({link})]]"
    page = show(plan)
    assert page.evaluate("domainFigures(viewed.state)") == [
        pytest.approx({key: value for key, value in domain.items() if key != "backup"})
        for domain in plan.domains.values()
    ]
    whole = page.evaluate(SHOWN)["metrics"]
    assert {"max-response", "inter-rtt", "quorum-latency"} < set(whole)
    assert whole == pytest.approx({name: plan.metrics[name] for name in whole})
    shown = page.evaluate(
        f"""[{", ".join(cases.values())}].map(([failed, cuts]) => {{
            const state = settle(DATA.placements[0], new Set(failed), new Set(cuts));
            const words = describeState(viewed.whole, state, [], domainFigures(state));
            viewed.state = state;
            return {{ ...({SHOWN})(), words }};
        }})"""
    )
    lost = 0
    for name, each in zip(cases, shown, strict=True):
        after = ctrlplace.evaluate(plan, fail=name)
        assert_shows(each, after)
        gone = any(entry["rule"] == "quorum" for entry in after.verdict["broken"])
        assert each["words"][0].startswith("The quorum is lost") == gone, name
        lost += gone
    assert (0 < lost < len(cases)) == ("consensus" in options)
    assert any(each["stranded"] for each in shown)


def test_the_leader_is_shown_and_a_click_that_takes_the_majority_says_so(show):
    grid = Risk("grid", nodes=(0, 3))
    given = {"consensus": True, "leader": "n3", "homes": 3, "require": "inter-rtt<=100"}
    plan = ctrlplace.evaluate(lettered(risks=(grid,)), "A,D,G", today="B,D,E", **given, **QUEUE)
    page, names = show(plan), dict(zip(plan.network.ids, "ABCDEFGH", strict=True))
    assert "D (leader)" in page.locator("#map .textpoint").all_text_contents()
    assert [row[0][1:] for row in rows(page, "controllers")] == ["A", "D (leader)", "G"]
    assert page.inner_text("#state").endswith("3 of 3 members serve, and the quorum is 2; D leads.")
    assert rows(page, "risks")[0][-1].startswith("loses the quorum; takes down A, D")
    assert "1 commit. A switch uses no controller but its 3 homes" in page.inner_text("#decision")
    homes, reactions = zip(*(row[-2:] for row in rows(page, "switches")), strict=True)
    assert list(homes) == ["; ".join(map(names.get, own)) for own in plan.homes.values()]
    worst = max(float(time.split()[0]) for time in reactions)
    assert worst == pytest.approx(plan.metrics["max-reaction"], abs=0.5)

    click(page, "map", "controllers", 1)
    assert (
        "2 of 3 members serve, and the quorum is 2; without the leader D, any"
        in page.inner_text("#answer")
    )
    click(page, "map", "controllers", 0)
    assert page.inner_text("#answer").startswith(
        "The quorum is lost: it takes 2 connected members of the 3, and there is 1. "
        "With D and A down, no switch is served."
    )
    assert "G (no quorum)" in page.locator("#map .textpoint").all_text_contents()
    page.click("#undo")
    assert "past its limit" not in page.inner_text("#state")
    page.evaluate("toggleCut(cutOf(7))")
    assert not ctrlplace.evaluate(plan, fail="H--A").verdict["kept"]
    assert "round trip between controllers is past its limit of 100 ms" in page.inner_text(
        "#answer"
    )

    page.click("#undo")
    page.check("#show-today")
    today = page.evaluate(SHOWN)["metrics"]
    assert today == pytest.approx({name: plan.today.metrics[name] for name in today})

    simulation = ctrlplace.simulate(plan, fail="n3", requests=2000)
    assert_shows(show(simulation).evaluate(SHOWN), ctrlplace.evaluate(plan, fail="n3"))


@pytest.mark.parametrize(
    "rules",
    [{"consensus": True, "leader": "n1", "homes": 2, "max_sessions": 6}, {"max_switches": 3}],
)
def test_each_point_of_a_trade_off_has_its_own_homes(show, rules):
    network = random_network(3, 9) if "max_switches" in rules else lettered()
    criteria = "avg-latency,inter-latency"
    result = ctrlplace.tradeoff(network, 3, criteria=criteria, **rules)
    page, unusual = show(result), 0
    for position, point in enumerate(result.frontier[:3]):
        page.evaluate(f"showPoint({position})")
        with page.expect_download() as download:
            page.click("#save")
        saved = ctrlplace.read_result(download.value.path())
        true = ctrlplace.tradeoff(network, 3, criteria=criteria, keep=point.controllers, **rules)
        assert on_map(page, network) == saved.assignment == true.choice.assignment
        assert (saved.homes, saved.leader) == (true.choice.homes, rules.get("leader"))
        assert ctrlplace.evaluate(saved).verdict["kept"]
        unusual += saved.homes != ctrlplace.evaluate(network, point.controllers).homes
    assert unusual


def test_the_terminal_shows_the_leader_sessions_and_homes():
    plan = ctrlplace.evaluate(lettered(), "A,D,G", consensus=True, leader="n3", homes=2)
    tables = {table.key: table for table in summarise(plan).tables}
    assert tables["controllers"].header[:3] == ["Controller", "Switches", "Sessions"]
    assert [row[:3] for row in tables["controllers"].rows] == [
        ["A", "2", "6"],
        ["D (leader)", "3", "6"],
        ["G", "3", "4"],
    ]
    assert tables["members"].rows[2] == ["G", "F, G, H", "E"]
