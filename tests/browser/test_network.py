from playwright.sync_api import expect


def test_a_range_is_refuted_and_its_sequence_replayed(screen):
    screen.open("/network/delay").click("A range to prove")
    screen.says("Not decided yet")
    screen.type("Longest delay (ms)", 700)
    screen.address(longest=700)
    screen.settle().run("Decide the range")
    screen.click("Replay that sequence")
    screen.says("each of them alone is stable")


def test_a_log_gets_a_deadline_that_follows_it_to_the_other_pages(screen):
    screen.open("/network/delay").click("A made-up Wi-Fi log")
    screen.page.get_by_role("button", name="Recommended").click()
    expect(screen.box("Deadline (ms)")).not_to_have_value("0")
    screen.settle().follow("Plant and channel").says("count as lost")


def test_the_menu_fits_a_laptop(screen):
    assert screen.open("/network/loss").page.evaluate(
        "(nav => nav.scrollHeight <= nav.clientHeight)(document.querySelector('nav'))"
    )
