from playwright.sync_api import expect


def test_the_card_answers_and_offers_the_design_and_a_run_maps_the_winner(screen):
    screen.open("/compare", cells=3).says("bit/s")
    assert "Anytime code" in screen.traces("cost")
    screen.click("Get the design")
    assert "stabilise(problem" in screen.page.locator("dialog textarea").input_value()
    screen.click("Close")
    screen.run()
    assert "Independent encodings" in screen.traces("map")
    expect(screen.page.locator("#tables")).to_contain_text("Bits to be within 5%")
    screen.click("Open its page")
    expect(screen.page.get_by_role("heading", level=1)).to_contain_text("Which code is best")
    screen.address(plant="inverted_pendulum", formulation="shared", k=3)


def test_without_acknowledgements_the_anytime_code_is_the_answer(screen):
    screen.open("/compare", bits=24).page.get_by_role("switch", name="The link has acknowledgements").click()
    screen.says("Use an anytime code")
