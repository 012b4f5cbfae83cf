import pytest
from playwright.sync_api import expect

from components.catalogue import by_route

FITS = "document.documentElement.scrollWidth <= innerWidth + 1"


@pytest.mark.parametrize("page", by_route().values(), ids=list(by_route()))
def test_opens_on_a_figure_and_a_verdict_and_passes_axe(screen, page):
    screen.open(page.route)
    main = next(iter(page.figures))
    assert screen.traces(main)
    expect(screen.verdict.locator(".grounds")).to_be_visible()
    for part in (screen.verdict, screen.page.locator(f"[data-figure={main}]"), screen.page.locator(".panel")):
        expect(part).to_be_in_viewport(ratio=0.99)
    if "$" in page.how:
        screen.page.locator("#how").scroll_into_view_if_needed()
        screen.page.wait_for_selector(".how mjx-container")
        assert screen.page.locator(".how [data-mjx-error]").count() == 0
        expect(screen.page.locator(".how")).not_to_contain_text("$")
    for theme in ("dark", "light"):
        screen.page.emulate_media(color_scheme=theme)
        screen.page.wait_for_selector(f"html[data-mantine-color-scheme={theme}]")
        assert screen.serious_violations() == []
    screen.page.set_viewport_size({"width": 390, "height": 844})
    screen.page.wait_for_function(FITS)


def test_figures_follow_the_theme(screen):
    paper = "document.querySelector('.js-plotly-plot')._fullLayout.paper_bgcolor"
    screen.open("/").traces("state")
    light = screen.page.evaluate(paper)
    screen.click("Light or dark theme")
    screen.page.wait_for_function(f"{paper} !== '{light}'")


def test_the_menu_works_on_a_phone(visitor, server):
    screen = visitor(server.url, width=390, height=844).open("/")
    screen.click("Menu")
    screen.page.get_by_role("navigation").get_by_role("link", name="One run").click()
    expect(screen.page.get_by_role("heading", level=1)).to_contain_text("one run")
    expect(screen.page.get_by_role("navigation")).to_be_hidden()


def test_an_unknown_route_says_so(screen):
    screen.page.goto(screen.base + "/nowhere")
    expect(screen.page.get_by_role("heading", level=1)).to_contain_text("no page")
    screen.follow("Home").says("holds")


def test_a_first_visit_needs_no_second_request_and_no_mathjax_until_it_is_scrolled_to(screen):
    requests = []
    screen.page.on("request", lambda request: requests.append(request.url))
    screen.open("/anytime/tradeoff").traces("plane")
    expect(screen.page.locator("#how")).to_contain_text("$")
    assert not [url for url in requests if "mathjax" in url or url.endswith("/_view")]
    screen.page.locator("#how").scroll_into_view_if_needed()
    expect(screen.page.locator("#how mjx-container").first).to_be_visible()
