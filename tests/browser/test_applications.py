import json

import numpy as np
from playwright.sync_api import expect

FLIGHT = "document.querySelector('[data-figure=flight] .js-plotly-plot')"


def test_the_swarm_plays_pauses_and_gets_a_designed_gain(screen):
    screen.open("/applications/swarm").says("2,520 of 4,683")
    start = screen.traces("flight")["No control"]["x"]
    screen.click("Play")
    screen.page.wait_for_function("document.querySelector('.player input').valueAsNumber >= 12")
    screen.click("Pause")
    screen.page.wait_for_function(f"!{FLIGHT}._transitionData._frameQueue.length")
    assert screen.traces("flight")["No control"]["x"] != start
    screen.click("Play")
    screen.type("Vehicles", 5)
    screen.says("of 541 orders")
    screen.page.wait_for_function(f"{FLIGHT}.data[1].x.length === 5 && !{FLIGHT}._transitionData._frameQueue?.length")
    screen.run("Design a gain")
    screen.says("The designed gain holds")
    assert np.shape(json.loads(screen.download("The designed gain and its certificate: JSON"))["K"]) == (10, 10)


def test_a_record_is_asked_for_refused_and_identified(screen):
    screen.open("/clocks/identify").choose("Data", "Your own record")
    screen.says("no record yet")
    screen.type("Record", "1 2\n3 4")
    screen.says("too short")
    screen.click("Fill in a sample record")
    screen.says("The order is x1 → x2 → x3.")


def test_example_6_1_has_its_counts_and_no_solution(screen):
    screen.open("/applications/learning").says("It learns")
    screen.click("A printed law fails (Example 6.1)")
    screen.says("fail for 0, 7 and 225")
    screen.click("Try the polytopic design")
    screen.says("Press Run")
    screen.run()
    screen.says("(A.1) has no solution")


def test_20_000_matrices_are_previewed_and_then_proved(screen):
    screen.open("/applications/switching").click("20,000 matrices")
    screen.says("Preview")
    screen.run()
    screen.says("Stable under any switching.")
    expect(screen.fact("Matrices examined")).to_have_text("20,000, each 5 × 5")
