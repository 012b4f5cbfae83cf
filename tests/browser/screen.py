"""Uses a page as a person would."""

import re
from urllib.parse import parse_qsl, urlencode, urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from engine.studies.versions import VERSION

expect.set_options(timeout=30_000)


class Screen:
    def __init__(self, page, base):
        self.page, self.base, self.faults = page, base, []
        page.set_default_timeout(30_000)
        page.on("request", self._check_host)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.verdict = page.locator("#verdict")
        self.status = page.locator("#job-status")

    def _check_host(self, request):
        if request.url.startswith("http") and urlsplit(request.url).netloc != urlsplit(self.base).netloc:
            self.faults.append(f"request to another host: {request.url}")

    def open(self, route, **settings):
        self.page.goto(self.base + route + (f"?{urlencode(settings)}" if settings else ""))
        return self.settle()

    def settle(self):
        """Wait until the page shows the server's answer to its current values."""
        self.page.wait_for_selector(".page[aria-busy=false]")
        return self

    def box(self, label):
        return self.page.locator("input, textarea").and_(self.page.get_by_label(label, exact=True))

    def slider(self, label):
        return self.page.get_by_role("slider", name=label, exact=True)

    def type(self, label, value):
        self.box(label).fill(str(value))
        self.box(label).blur()

    def choose(self, label, option):
        self.box(label).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def click(self, label):
        self.page.get_by_role("button", name=re.compile(rf"^{re.escape(label)}( →)?$")).first.click()

    def download(self, label):
        """The contents of the file that a button saves. A Download's buttons are named like "The gain: JSON"."""
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.path().read_bytes()

    def follow(self, name):
        link = self.page.get_by_role("navigation").get_by_role("link", name=name, exact=True)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        return self.settle()

    def says(self, text):
        expect(self.verdict).to_contain_text(text)

    def reaches(self, state, timeout=90_000):
        expect(self.status).to_have_attribute("data-state", state, timeout=timeout)

    def run(self, label="Run"):
        self.click(label)
        self.reaches("finished")

    def fact(self, label):
        return self.page.locator("#facts div", has=self.page.get_by_text(label, exact=True)).locator("dd")

    def traces(self, figure):
        """A drawn figure's traces, by name."""
        plot = f"document.querySelector('[data-figure=\"{figure}\"][data-shown=yes] .js-plotly-plot')"
        data = self.page.wait_for_function(f"{plot}?.data?.length && {plot}.data").json_value()
        return {trace.get("name") or index: trace for index, trace in enumerate(data)}

    def address(self, **expected):
        """The address's settings, once it holds the expected ones."""
        for name, value in {"v": VERSION, **expected}.items():
            expect(self.page).to_have_url(re.compile(rf"[?&]{re.escape(urlencode({name: value}))}(&|$)"))
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def serious_violations(self):
        """What axe-core finds, by rule, with the first offending element."""
        found = Axe().run(self.page).response["violations"]
        serious = (violation for violation in found if violation["impact"] in ("serious", "critical"))
        return [(violation["id"], violation["nodes"][0]["html"][:200]) for violation in serious]
