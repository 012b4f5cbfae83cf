from playwright.sync_api import expect


def test_a_run_marks_a_waiting_row_and_its_link_opens_the_real_page(screen):
    screen.open("/papers", search="Section 5.4").says("Not run yet: 1")
    row = screen.page.get_by_role("row").filter(has_text="Measured var v")
    expect(row).to_contain_text("Run computes it.")
    screen.run()
    expect(row).to_contain_text("Reproduced")
    screen.page.set_viewport_size({"width": 390, "height": 844})
    screen.page.wait_for_function(
        "[...document.querySelectorAll('.scroller')].every(s => s.scrollWidth <= s.clientWidth)"
    )
    row.get_by_role("button").click()
    screen.address(plant="delayless", sum_rate=7.12)
    assert screen.traces("variance")


def test_every_count_of_the_rows_left_agrees(screen):
    screen.open("/papers").click("Run")
    expect(screen.status).to_contain_text("slow rows")
    screen.click("Stop")
    screen.says("Stopped early.")
    left = screen.page.get_by_role("cell", name="Run computes it.").count()
    screen.says(f"Not run yet: {left}.")
    expect(screen.status).to_contain_text(f"Stopped: {left} of")
    expect(screen.page.get_by_role("cell", name="Not run yet")).to_have_count(left)
    screen.page.wait_for_function(
        "left => document.querySelector('.js-plotly-plot').data.at(-1).x.reduce((a, b) => a + b) === left", arg=left
    )
