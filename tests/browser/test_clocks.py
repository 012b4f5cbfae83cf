from playwright.sync_api import expect


def test_phases_follow_the_plant_and_lead_to_the_worst_order(screen):
    screen.open("/clocks/patterns", phase_1=0.5, phase_2=0.5, phase_3=0.5).says("Stable, but 3 of 13")
    expect(screen.slider("Phase of clock 4")).to_be_hidden()
    screen.click("Show the worst order")
    screen.says("Not stable.")
    screen.click("Example 2.2")
    screen.says("Theorem 2.2 applies")
    expect(screen.slider("Phase of clock 5")).to_be_visible()


def test_a_refused_method_leads_to_a_certificate(screen):
    screen.open("/clocks/synthesis", plant="clocks_2_2", method="polytope", polytope="cube").says("vertices")
    screen.click("Use the exact method")
    screen.says("Run looks for a gain")
    screen.run()
    screen.says("holds for all 541 update orders")
    screen.says("times the cost of the LQR")
    assert {"LQR gain", "Designed gain"} <= set(screen.traces("eigenvalues"))


def test_a_blocking_order_opens_with_the_users_plant_and_gain(screen):
    typed = {"plant": "typed", "A": "5 6; 7 8", "B": "1 0; 0 1", "C": ""}
    screen.open("/clocks/synthesis", **typed, goal="analyse", gain="-4.9 -5.8; -6.8 -7.9").run()
    screen.says("Your gain is not stable")
    screen.click("See it")
    screen.says("This order has spectral radius 1.17")  # Example 2.3, second gain.


def test_enclosures_draw_in_three_dimensions(screen):
    screen.open("/clocks/enclosures", dimension=3, drawing=3, count=50).run()
    screen.says("All 50 points are enclosed")
    assert screen.traces("cloud")["Log-det program"]["type"] == "mesh3d"
    expect(screen.page.locator("[data-figure=cloud] .gl-container canvas").first).to_be_visible()
    expect(screen.page.locator(".no-webgl")).to_have_count(0)
