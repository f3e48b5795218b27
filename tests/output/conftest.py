import shutil

import numpy as np
import pytest

import ctrlplace
from ctrlplace.network.model import Server
from tests.support.showing import RISKS, pacific


@pytest.fixture(scope="session")
def plan():
    """If n3 fails, n0 is exactly full and n6 has room."""
    network = pacific(capacity=np.where(np.arange(8) == 6, 9000, np.nan))
    return ctrlplace.evaluate(network, ["n0", "n3", "n6"], rate=1000, capacity=4000)


@pytest.fixture(scope="session")
def planned():
    """With prices, servers, today's sites and risks."""
    servers = Server("<b>small", 5500, 100), Server("large", 20000, 900)
    network = pacific(risks=RISKS, servers=servers, sites=np.array([0, 2, 3, 6]))
    return ctrlplace.evaluate(network, ["n0", "n3", "n6"], rate=1000, price=1000, today="n1,n6")


@pytest.fixture(scope="session")
def sweep():
    return ctrlplace.place(pacific(), "1-4", min_gain=0.15)


@pytest.fixture(scope="session")
def tradeoff():
    return ctrlplace.tradeoff(pacific(), 3, criteria="avg-latency,inter-latency,imbalance")


@pytest.fixture(scope="session")
def schedule():
    return ctrlplace.adapt(pacific(), 2, density=0.1, steps=4)


@pytest.fixture(scope="session")
def simulation(plan):
    """The failure overloads one of the other two controllers."""
    return ctrlplace.simulate(plan, fail="n3", requests=5000, packets=True)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-software-rasterizer"]
        )
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report, from its saved file. Any error or request fails the test."""
    context = browser.new_context(
        viewport={"width": 1366, "height": 900}, offline=True, has_touch=True
    )
    page, path, faults = context.new_page(), tmp_path / "report.html", []
    page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda r: r.url.startswith(tmp_path.as_uri()) or faults.append(r.url))

    def open_report(result, width=1366, height=900, **options):
        page.set_viewport_size({"width": width, "height": height})
        result.save(tmp_path / "result.json")
        ctrlplace.report(tmp_path / "result.json", path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert faults == []
