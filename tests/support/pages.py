"""Using a page as a person would, and reading its numbers."""

import numpy as np
import pytest


def point(page, chart, trace, position):
    """Move the mouse onto a marker, as a person would, and wait for its text."""
    marker = page.evaluate(
        """([id, name, position]) => {
            const groups = [...document.querySelectorAll(`#${id} .scatterlayer .trace`)];
            const group = groups.find((each) => each.__data__[0].trace.name === name);
            return group.querySelectorAll(".point")[position].getBoundingClientRect().toJSON();
        }""",
        [chart, trace, position],
    )
    spot = marker["x"] + marker["width"] / 2, marker["y"] + marker["height"] / 2
    page.mouse.move(1, 1)
    page.locator(f"#{chart} .hovertext").wait_for(state="detached")
    page.mouse.move(*spot)
    return spot, page.locator(f"#{chart} .hovertext").text_content()


def click(page, chart, trace, position):
    """Click a marker, and wait for the words under the map to follow."""
    before = page.text_content("#state")
    page.mouse.click(*point(page, chart, trace, position)[0])
    page.wait_for_function("(old) => byId('state').textContent !== old", arg=before)


def on_map(page, network):
    """The controllers and the assignment that the map shows, read from its markers."""
    traces = page.evaluate("Object.fromEntries(byId('map').data.map((t) => [t.name, t]))")
    node_at = {tuple(spot): node for node, spot in enumerate(page.evaluate("DATA.layout.points"))}

    def colours(trace):
        spots = zip(trace["x"], trace["y"], trace["marker"]["color"], strict=True)
        return {network.ids[node_at[x, y]]: colour for x, y, colour in spots}

    stars = {colour: node for node, colour in colours(traces["controllers"]).items()}
    return {switch: stars[colour] for switch, colour in colours(traces["switches"]).items()}


def rows(page, table):
    cells = (
        "(id) => [...byId(id).tBodies[0].rows].map((r) => [...r.cells].map((c) => c.textContent))"
    )
    return page.evaluate(cells, table)


SHOWN = """() => {
    const { state } = viewed, domains = domainFigures(state);
    const id = (c) => NODES[state.placement.controllers[c]].id;
    const own = (s) => NODES[SWITCHES[s]].id;
    const used = domains.flatMap((d, c) => (d.switches ? [[id(c), d.utilisation]] : []));
    return {
        assignment: Object.fromEntries(state.served.map((s) => [own(s), id(state.domain[s])])),
        stranded: state.stranded.map(own),
        used: Object.fromEntries(used),
        metrics: { ...planFigures(state), ...memberFigures(state, promisedPiece(state)) },
    };
}"""


def assert_shows(shown, after):
    """`after` is what `evaluate --fail` gives."""
    down = after.details["failure"]
    gone = {*down["stranded"], *(down["nodes"] if down["kind"] != "controller" else ())}
    assert shown["stranded"] == down["stranded"]
    assert shown["assignment"] == {s: c for s, c in after.assignment.items() if s not in gone}
    used = {node: d["utilisation"] for node, d in after.domains.items() if d["switches"]}
    assert shown["used"] == pytest.approx(used)
    for name, value in shown["metrics"].items():
        assert (None if value == np.inf else value) == pytest.approx(after.metrics[name]), name
