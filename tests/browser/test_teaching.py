import pytest
from playwright.sync_api import expect

from engine.studies.learn.lessons.study import opening
from engine.studies.versions import VERSION
from tests.browser.test_settings import K


def test_a_lesson_asks_sets_the_controls_and_explains(screen):
    guide = screen.open("/lessons", topic="balance").page.locator("#guide")
    screen.click("Start this lesson")
    expect(guide).to_contain_text("Step 1 of 3")
    screen.click("It falls")
    expect(guide).to_contain_text("it is “It rises”")
    expect(screen.box(K)).to_have_value("2")
    assert screen.serious_violations() == []
    screen.click("Next step")
    screen.address(lesson="balance-2")
    screen.page.reload()
    screen.click("One in between")
    screen.click("Show the answer")
    expect(guide).to_contain_text("As you predicted")
    screen.says("Use k = 5. Its median cost over 200 codes")


def open_step(screen, lesson, number):
    action = opening("", lesson, number)
    return screen.open(action.route, v=VERSION, **action.changes)


def drawn(screen, figure, *names):
    """Waits until the figure has just these named curves."""
    plot = f"document.querySelector('[data-figure={figure}] .js-plotly-plot')"
    shown = f"{plot}?.data?.map((trace) => trace.name).filter(Boolean).sort().join()"
    screen.page.wait_for_function(f"names => {shown} === names", arg=",".join(sorted(names)))


def test_a_lesson_keeps_its_answer_back_and_brings_the_curves_in_one_at_a_time(screen):
    screen.open("/lessons", topic="capacity")
    drawn(screen, "opening", "Box filter")
    screen.click("Start this lesson")
    drawn(screen, "plane", "Box filter")
    page = screen.settle().page
    for part in ("#verdict", "#facts", "#tables", "[data-figure=cost]", ".how"):
        expect(page.locator(part)).to_be_hidden()
    assert screen.serious_violations() == []
    page.get_by_role("button", name="No guarantee").press("Enter")
    drawn(screen, "plane", "Box filter", "Converse")
    page.keyboard.press("Enter")
    drawn(screen, "plane", "Box filter", "Converse", "Random coding", "Your k")
    expect(page.locator("main")).not_to_contain_text("Usable k:")
    screen.click("Show the answer")
    screen.says("No guarantee with k = 9.")
    screen.click("Next step")
    drawn(screen, "state", "Anytime code")
    expect(page.locator("#stage")).to_be_hidden()
    screen.click("It rises")
    screen.click("Show the answer")
    expect(page.locator("#stage")).to_be_visible()


def test_a_lesson_still_says_when_settings_cannot_be_used(screen):
    expect(open_step(screen, "descriptions", 4).page.get_by_text("a larger r saves bits")).to_be_hidden()
    screen.type("Nesting ratio r", 4)
    screen.says("must be odd")
    expect(screen.verdict).to_be_visible()


def test_a_lesson_ends_with_a_recap_of_its_steps_and_the_predictions(screen):
    open_step(screen, "descriptions", 3).click("Two copies")
    for label in ("Show the answer", "Next step", "The noise from one packet", "Show the answer", "Recap"):
        screen.click(label)
    points = screen.page.locator("#guide li")
    expect(points).to_have_count(4)
    expect(points.nth(2)).to_contain_text("You expected “Two copies”.")
    expect(points.nth(3)).to_contain_text("nesting ratio saves bits, and makes a lost packet hurt more. ✓")
    screen.click("All lessons")
    screen.address(topic="descriptions")


def test_presentation_mode_has_large_type_and_thick_lines(screen):
    size = "parseFloat(getComputedStyle(document.querySelector('#verdict p')).fontSize)"
    screen.open("/anytime/tradeoff")
    before, width = screen.page.evaluate(size), screen.traces("plane")["Converse"]["line"]["width"]
    screen.click("Present")
    screen.page.reload()
    assert screen.settle().page.evaluate(size) >= 1.2 * before
    assert screen.traces("plane")["Converse"]["line"]["width"] > 1.5 * width
    expect(screen.page.locator("[data-figure=plane]")).to_be_in_viewport(ratio=0.95)


@pytest.mark.parametrize("button", ["Open…", "Export…"])
def test_dialogs_work_by_keyboard_and_pass_axe(screen, button):
    opener = screen.open("/anytime/loop").page.get_by_role("button", name=button)
    opener.press("Enter")
    expect(screen.page.get_by_role("dialog")).to_be_visible()
    assert screen.serious_violations() == []
    screen.page.keyboard.press("Escape")
    expect(opener).to_be_focused()


def test_a_whole_task_needs_only_the_keyboard(screen):
    screen.open("/anytime/ensemble", codes=10)
    keyboard, focus = screen.page.keyboard, "document.activeElement.textContent"
    keyboard.press("Tab")
    assert screen.page.evaluate(focus) == "Skip to the page"
    keyboard.press("Enter")
    assert any(keyboard.press("Tab") or screen.page.evaluate(focus) == "Run" for _ in range(10))
    keyboard.press("Enter")
    screen.reaches("finished")
    screen.box("Plant").press("ArrowUp")
    screen.box("Plant").press("ArrowUp")
    keyboard.press("Enter")
    expect(screen.page.locator("#stale")).to_be_visible()


def test_the_plane_opens_with_three_named_curves_and_the_rest_is_one_click_away(screen):
    plane = screen.open("/anytime/tradeoff").page.locator("[data-figure=plane]")
    for label in ("No code reaches", "The plant needs", "The channel"):
        expect(plane.locator(".textpoint", has_text=label)).to_be_visible()
    expect(plane.locator(".legendtext")).to_have_count(0)
    expect(screen.page.locator(".control:visible")).to_have_count(5)
    plane.get_by_role("button", name="All curves").press("Enter")
    expect(plane.locator(".legend")).to_contain_text("Distance bound (Theorem III.1)")
    expect(plane.get_by_role("button", name="Fewer curves")).to_be_focused()
    screen.address(all_curves="true")


def test_nothing_is_painted_behind_the_toolbars_icons(screen):
    screen.open("/anytime/tradeoff").traces("plane")
    fills = "icons => [...new Set(icons.map((icon) => getComputedStyle(icon).backgroundColor))]"
    assert screen.page.locator(".modebar-btn, .modebar-btn svg").evaluate_all(fills) == ["rgba(0, 0, 0, 0)"]


def test_the_arrows_of_a_kept_cost_curve_stay_at_the_top_of_a_new_scale(screen):
    screen.open("/anytime/tradeoff").traces("cost")
    screen.click("Keep curves")
    screen.type("Erasure probability ε", 0.1)
    screen.address(loss=0.1)
    plot = "document.querySelector('[data-figure=cost] .js-plotly-plot')"
    kept = f"{plot}.data.filter((trace) => trace.opacity < 1 && trace.marker?.symbol?.[0] === 'triangle-up')"
    heights = screen.settle().page.evaluate(f"{kept}.flatMap((trace) => trace.y.map(Math.log10))")
    low, high = screen.page.evaluate(f"{plot}.layout.yaxis.range")
    assert heights and all(0.88 < (height - low) / (high - low) < 1 for height in heights)
