"""What the user sets follows them, comes back, and can be undone."""

import re

from playwright.sync_api import expect

from tests.browser.test_settings import LOSS, K, N

PACKETS = "Packets per step"


def choose_code(screen, n, k):
    screen.type(N, n)
    screen.address(n=n)
    screen.type(K, k)
    screen.address(n=n, k=k)


def test_a_code_follows_to_the_pages_that_share_it_and_is_there_on_return(screen):
    choose_code(screen.open("/anytime/tradeoff"), 32, 8)
    screen.follow("One run").address(n=32, k=8)
    screen.type("Your own erasures", "40")
    screen.type(K, 9)
    screen.address(k=9, erase=40)
    assert screen.follow("Descriptions").address()["k"] == "3"  # There the name stands for something else.
    screen.follow("Code ensemble").address(n=32)
    screen.follow("Rate and exponent").address(n=32, k=9)
    screen.follow("One run").address(n=32, k=9, erase=40)
    screen.click("Reset this page")
    expect(screen.box(N)).not_to_have_value("32")
    assert screen.follow("Rate and exponent").address()["n"] != "32"


def test_a_page_that_ignores_a_part_of_the_channel_hands_it_on(screen):
    screen.open("/setup", channel="packet").type(PACKETS, 1)
    screen.address(packets=1)
    screen.follow("Compare schemes").type("Packet loss p", 0.1)
    screen.address(loss=0.1)
    screen.follow("Loss on both links")
    screen.follow("Plant and channel").address(packets=1, loss=0.1)


def test_what_a_button_brings_to_a_page_follows_by_the_menu_too(screen):
    screen.open("/").click("Look inside")
    shown = screen.address(plant="inverted_pendulum")
    screen.settle().follow("Rate and exponent").address(plant="inverted_pendulum", n=shown["n"], k=shown["k"])


def test_an_example_that_replaces_the_chosen_plant_says_so(screen):
    screen.open("/anytime/tradeoff", plant="cart_stick", n=32, k=7).follow("Home").click("Look inside")
    expect(screen.page.locator("#displaced")).to_contain_text("brought its own plant")
    screen.click("Back to yours")
    screen.address(plant="cart_stick", n=32, k=7)


def test_what_another_plant_changes_is_announced_and_can_be_undone(screen):
    notice = screen.open("/anytime/loop", plant="cart_stick", n=18, k=5).page.locator("#adjusted")
    screen.choose("Plant", "Quadrotor in hover")
    suggested = screen.settle().address(plant="quadrotor", sample_time=0.01)["n"]
    expect(notice).to_contain_text(f"“{N}” from 18 to {suggested}")
    screen.click("Undo, and keep this plant")
    screen.address(plant="quadrotor", n=18, k=5)
    expect(notice).to_be_hidden()


def test_so_is_what_a_plant_chosen_on_another_page_changes(screen):
    choose_code(screen.open("/anytime/tradeoff"), 32, 8)
    screen.follow("Plant and channel").choose("Plant", "Quadrotor in hover")
    screen.address(plant="quadrotor", sample_time=0.01)
    expect(screen.follow("Rate and exponent").page.locator("#adjusted")).to_contain_text(f"“{K}” from 8 to 24")
    screen.follow("Plant and channel").choose("Plant", "Three states (anytime example 2)")
    screen.address(plant="anytime_2")
    screen.follow("Rate and exponent").address(n=32, k=8)


def test_back_undoes_one_change_at_a_time_and_a_drag_is_one(screen):
    page = screen.open("/anytime/loop", plant="cart_stick", n=18, k=5).page
    screen.click("Keep curves")
    thumb = screen.slider(LOSS).bounding_box()
    page.mouse.move(thumb["x"] + 8, thumb["y"] + 8)
    page.mouse.down()
    for distance in (30, 60):
        page.mouse.move(thumb["x"] + distance, thumb["y"] + 8, steps=4)
        page.wait_for_timeout(900)  # Long enough for the address to be written.
    page.mouse.up()
    dragged = screen.box(LOSS).input_value()
    screen.choose("Plant", "Quadrotor in hover")
    screen.address(plant="quadrotor", sample_time=0.01)

    page.go_back()
    screen.address(plant="cart_stick", n=18, k=5, sample_time=0.1, loss=dragged)
    page.go_back()
    expect(screen.box(LOSS)).to_have_value("0.3")
    screen.says("RMS of stick angle")
    expect(page.get_by_role("button", name="Keep curves")).to_have_attribute("aria-pressed", "true")
    page.go_forward()
    expect(screen.box(LOSS)).to_have_value(dragged)
    screen.follow("Rate and exponent").address(plant="cart_stick", n=18, loss=dragged)


def test_stop_stays_in_sight_while_a_run_lasts(screen):
    screen.open("/anytime/ensemble", codes=5000).click("Run")
    screen.reaches("running")
    screen.page.set_viewport_size({"width": 390, "height": 600})
    screen.page.locator(".how").scroll_into_view_if_needed()
    stop = screen.page.get_by_role("button", name="Stop")
    for part in (stop, screen.page.locator("#job-bar")):
        expect(part).to_be_in_viewport()
    stop.click()
    screen.reaches("stopped")


def test_a_typed_plant_survives_a_page_that_ignores_it_and_an_example_that_is_typed_too(screen):
    matrices = {"plant": "typed", "A": "1.3 0.1; 0 0.9"}
    screen.open("/clocks/enclosures").click("Polytopes")
    screen.settle().open("/setup", **matrices).follow("Enclosures")
    screen.follow("Late packets").address(**matrices)
    screen.click("Stable alone, not in turn")
    screen.click("Back to yours")
    screen.address(**matrices)


def test_a_plant_too_long_for_the_address_survives_leaving_a_page_early(screen):
    A = "\n".join(" ".join(f"{0.5 * (row == column):.9f}" for column in range(20)) for row in range(20))
    screen.open("/setup", plant="typed", B="1;" * 19 + "1", C="").type("A", A)
    screen.says("Stable without control")
    screen.page.route("**/_view", lambda route: None)  # Never answered.
    screen.page.get_by_role("link", name="Loss on both links").click()
    screen.page.wait_for_selector(".page[aria-busy=true] [data-figure=filter]", state="attached")
    screen.page.get_by_role("link", name="Plant and channel").click()
    screen.page.unroute_all(behavior="ignoreErrors")
    screen.follow("Plant and channel").says("Stable without control")
    expect(screen.box("A")).to_have_value(A)


def test_back_also_takes_back_what_the_menu_carries(screen):
    screen.open("/anytime/tradeoff").choose("Plant", "Quadrotor in hover")
    screen.address(plant="quadrotor", sample_time=0.01)
    screen.follow("Home").click("Look inside")
    screen.address(plant="inverted_pendulum")
    screen.page.go_back()
    expect(screen.page.get_by_role("link", name="One run").first).to_have_attribute("href", re.compile("quadrotor"))
    screen.page.go_back()
    screen.address(plant="quadrotor")
    screen.settle().page.go_back()
    screen.address(plant="anytime_2")
    screen.follow("Late packets").address(plant="inverted_pendulum")  # Its own example, as nothing is chosen.


def test_what_was_only_suggested_is_suggested_anew_for_another_link(screen):
    screen.open("/network/delay").type("Delay (ms)", 5)
    screen.address(delay=5, period=50)
    screen.follow("Plant and channel").choose("Plant", "Inverted pendulum on a cart")
    screen.address(plant="inverted_pendulum", sample_time=0.05)
    screen.type("Sample time (s)", 0.01)
    screen.address(sample_time=0.01)
    screen.follow("Late packets").address(delay=5, period=10)
    expect(screen.page.locator("#adjusted")).to_contain_text("from 50 to 10")


def test_back_returns_to_a_lessons_step_as_it_was_left(screen):
    guide = screen.open("/lessons", topic="balance").page.locator("#guide")
    screen.click("Start this lesson")
    screen.click("It falls")
    expect(guide).not_to_contain_text("Calculating")
    screen.follow("Home").page.go_back()
    expect(guide).to_contain_text("You chose “It falls”")
