from playwright.sync_api import expect


def test_a_range_is_refuted_and_its_sequence_replayed(screen):
    screen.open("/network/delay").click("A range to prove")
    screen.says("Not decided yet")
    screen.type("Longest delay (ms)", 700)
    screen.address(longest=700)
    screen.settle().run("Decide the range")
    screen.click("Replay that sequence")
    screen.says("each of them alone is stable")


def test_a_pasted_ping_log_gets_a_deadline_that_follows_it_back(screen):
    screen.open("/setup", plant="magnetic_levitation").choose("Channel", "Recorded losses")
    screen.type("Loss trace", "\n".join(f"icmp_seq={at} ttl=9 time={4 if at % 10 else 60} ms" for at in range(1, 61)))
    screen.says("assumes no delay")
    screen.settle().follow("Late packets").says("Waiting 60 ms")
    screen.page.get_by_role("button", name="Recommended").click()
    expect(screen.box("Deadline (ms)")).to_have_value("4")
    screen.settle().follow("Plant and channel").says("10.0% of packets that take over 4 ms count as lost")
    assert screen.page.get_by_role("navigation").evaluate("menu => menu.scrollHeight <= menu.clientHeight")
