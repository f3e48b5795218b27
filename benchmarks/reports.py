"""How large and how quick the report of `backbone/world` is. Needs Chromium and Playwright."""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

import ctrlplace
from benchmarks.measure import timed, verdict

PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def main() -> int:
    plan = ctrlplace.place("backbone/world", 20)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "world.html")
        _, writing = timed(lambda: ctrlplace.report(plan, path))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        _, opening = timed(lambda: (page.goto(path.as_uri()), page.evaluate(PAINTED)))
        clicks = [
            timed(lambda box=box: (box.dispatch_event("click"), page.evaluate(PAINTED)))[1]
            for box in page.locator("#controllers input").all()[:5]
        ]
        assert page.locator("#controllers .failed").count() == len(clicks)
        size = path.stat().st_size / 1e6
    print(f"written in {writing:.1f} s, opened in {opening:.1f} s")
    print(f"a failed controller is drawn in {median(clicks):.2f} s (median of {len(clicks)})")
    return not verdict("the page is under 15 MB", f"{size:.1f} MB", size < 15)


if __name__ == "__main__":
    sys.exit(main())
