"""Using a page as a person would."""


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
