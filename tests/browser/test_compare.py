from playwright.sync_api import expect


def test_a_run_maps_the_winner_and_leads_to_its_page(screen):
    screen.open("/compare", bits=6, loss=0.01, runs=15, steps=400, cells=3).says("Preview")
    assert "Anytime code" in screen.traces("cost")
    screen.run()
    screen.says("Use multiple descriptions")
    assert "Multiple descriptions" in screen.traces("map")
    screen.click("Open its page")
    expect(screen.page.get_by_role("heading", level=1)).to_contain_text("Which code is best")
    screen.settle().says("Best at 1% independent packet loss")
    screen.address(filters="aware", k=3)
