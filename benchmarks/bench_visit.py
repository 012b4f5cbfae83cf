"""A first visit, with an empty browser cache, in Chromium against gunicorn on loopback."""

from collections.abc import Iterator
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.bench_interface import TRIVIAL
from benchmarks.harness import Measure
from benchmarks.servers import GUNICORN, chromium, running

# From the start of the navigation to the frame after the first curve is in the page.
NOTE_FIRST_CURVE = """window.firstCurve = new Promise((resolve) => {
  const observer = new MutationObserver(() => {
    if (!document.querySelector(".js-plotly-plot .scatterlayer .trace")) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
  });
  observer.observe(document, { childList: true, subtree: true });
});"""
SCRIPT_BYTES = """performance.getEntriesByType("resource")
  .filter(({ name }) => /\\.js($|\\?)/.test(name))
  .reduce((sum, { decodedBodySize }) => sum + decodedBodySize, 0)"""


def _visit(browser: Browser, url: str) -> tuple[float, float]:
    """Milliseconds to the first curve, and the megabytes of script that have been loaded a second later."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.add_init_script(NOTE_FIRST_CURVE)
        page = context.new_page()
        page.goto(url, wait_until="commit")
        wait = page.evaluate("window.firstCurve")
        page.wait_for_timeout(1000)
        return wait, page.evaluate(SCRIPT_BYTES) / 1e6


def measure() -> Iterator[Measure]:
    with (
        running(GUNICORN) as server,
        running([*TRIVIAL, "benchmarks.bare_app:server"]) as bare,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=chromium())
        # They take turns, so that a busy moment hits both alike. The first rounds warm the servers.
        rounds = [[_visit(browser, url) for url in (f"{server.url}/anytime/tradeoff", bare.url)] for _ in range(12)][3:]
    ours, theirs = (median(visits[which][0] for visits in rounds) for which in (0, 1))
    detail = f"{ours:.0f} ms against {theirs:.0f} ms"
    yield Measure("First visit to the trade-off plane", ours / theirs, "x", at_most=1.0, detail=detail)
    yield Measure("Its scripts", rounds[-1][0][1], "MB", detail=f"the bare page loads {rounds[-1][1][1]:.1f} MB")
