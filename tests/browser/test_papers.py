from playwright.sync_api import expect


def test_a_run_marks_a_waiting_row_and_its_link_opens_the_real_page(screen):
    screen.open("/papers", search="Section 5.4").says("Waiting for Run: 1")
    row = screen.page.get_by_role("row").filter(has_text="Measured var v")
    expect(row).to_contain_text("Press Run.")
    screen.run()
    expect(row).to_contain_text("Reproduced")
    screen.page.set_viewport_size({"width": 390, "height": 844})
    screen.page.wait_for_function(
        "[...document.querySelectorAll('.scroller')].every(s => s.scrollWidth <= s.clientWidth)"
    )
    row.get_by_role("button").click()
    screen.address(plant="delayless", sum_rate=7.12)
    assert screen.traces("variance")
