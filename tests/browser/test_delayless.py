from playwright.sync_api import expect


def test_the_floor_has_a_way_out_and_a_run_adds_points(screen):
    screen.open("/delayless/rate", snr=10, samples=10_000).says("floor of 15")
    assert "Least possible" in screen.traces("bound")
    screen.verdict.get_by_role("button").click()
    screen.says("bits per step can hold")
    screen.run()
    screen.says("Real packets cost")
    expect(screen.page.locator("[data-figure=bound]")).to_contain_text("Huffman")


def test_switching_a_packet_changes_what_is_decoded(screen):
    screen.open("/delayless/codes", assignment="paper")
    figure = screen.page.locator("[data-figure=journey]")
    expect(figure).to_contain_text("average to 7,")
    screen.page.get_by_role("switch", name="Packet 2 arrives").click()
    expect(figure).to_contain_text("inverts the map and gets 9,")


def test_a_found_design_is_applied_with_a_click(screen):
    screen.open("/delayless/loss").says("acknowledgement")
    screen.run("Design for me")
    found = screen.verdict.inner_text().split("variance is ")[1].split()[0]
    screen.click("New plot ↓")
    expect(screen.page.locator("[data-figure=front]")).to_be_in_viewport(ratio=0.9)
    screen.click("Apply this design")
    screen.address(filters="aware")
    screen.says("Best at 10%")
    screen.says(f"variance is {found} ")


def test_a_quadrotor_shows_its_combinations_and_can_go_back_from_the_single_loop(screen):
    screen.open("/delayless/loss", plant="quadrotor").says("4 combinations")
    expect(screen.page.locator("[data-figure=shares]")).to_contain_text("for thrust")
    expect(screen.page.get_by_text("On total loss")).to_be_hidden()
    screen.open("/delayless/loss", plant="quadrotor", formulation="single_loop").says("in use")
    screen.click("Use every input and sensor")
    screen.says("4 combinations")


def test_the_nesting_ratio_is_explained_beside_its_slider_and_plotted_in_sight_of_it(screen):
    page = screen.open("/delayless/codes").page
    expect(page.locator(".control", has=screen.slider("Nesting ratio r"))).to_contain_text("a larger r saves bits")
    expect(page.locator("[data-figure=ratio]")).to_be_in_viewport(ratio=0.99)
    bits = screen.traces("ratio")["Bits per step"]
    screen.slider("Nesting ratio r").press("ArrowLeft")
    expect(screen.fact("Sum rate of the packets")).to_have_text(f"{bits['y'][bits['x'].index(5)]:.3g} bits")
