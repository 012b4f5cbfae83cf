import re

from playwright.sync_api import expect


def test_phases_follow_the_plant_and_lead_to_the_worst_order(screen):
    screen.open("/clocks/patterns", phase_1=0.5, phase_2=0.5, phase_3=0.5).says("Stable, but 3 of 13")
    expect(screen.slider("Phase of clock 4")).to_be_hidden()
    screen.click("Show the worst order")
    screen.says("Not stable.")
    screen.click("Safe in any order (Example 2.2)")
    screen.says("That is enough (Theorem 2.2)")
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


def test_a_stopped_run_says_so_until_another_has_finished(screen):
    screen.open("/clocks/synthesis", plant="clocks_10_states", objective="stability").click("Run")
    screen.says("Nothing is proved yet.")
    screen.click("Stop")
    screen.says("Stopped early. Nothing is proved yet.")
    expect(screen.verdict).not_to_contain_text(re.compile("Checking|Solving|Sweeping|Preparing"))
    screen.click("Skew")
    screen.address(plant="clocks_skew")
    screen.run()
    expect(screen.verdict.locator("strong")).to_have_text(re.compile("^Certified"))


def test_a_run_of_enclosures_is_replayed_and_stepped_through_without_the_server(screen):
    def outline(comparison, height):
        plot = "document.querySelector('[data-figure=cloud] .js-plotly-plot')"
        return screen.page.wait_for_function(f"y => {plot}.data[1].y[0] {comparison} y", arg=height)

    screen.page.emulate_media(reduced_motion="reduce")
    screen.open("/clocks/enclosures", algorithm="khachiyan", count=50, tolerance=0.1).run()
    position, readout = screen.slider("Position"), screen.page.locator(".player .moment")
    expect(readout).to_have_text(re.compile(r"Step (\d+) of \1$"))
    last, requests = screen.traces("cloud")["Khachiyan"]["y"][0], []
    screen.page.on("request", lambda request: "_view" in request.url and requests.append(request.url))
    position.press("Home")
    expect(readout).to_contain_text("Step 1 of")
    outline("!==", last)
    screen.page.get_by_role("button", name="Step forward").press("Enter")
    expect(position).to_have_value("1")
    position.press("End")
    outline("===", last)
    screen.page.evaluate("""() => {
      const animate = Plotly.animate;
      window.glides = [];
      Plotly.animate = (plot, frame, how) => glides.push(how.transition.duration) && animate(plot, frame, how);
    }""")
    screen.click("Replay")
    assert set(screen.page.wait_for_function("glides.length > 1 && glides").json_value()) == {0}
    screen.click("Pause")
    assert requests == [] and screen.serious_violations() == []
