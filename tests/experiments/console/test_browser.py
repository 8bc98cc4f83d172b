import csv
import re
import threading

import pytest

from experiments.cli import main
from experiments.lab.console.feed import ViewFeed
from experiments.report.summary import summarise
from hilo.session.records import Status
from tests.experiments.console.conftest import PATIENCE_S, QUICK, until
from tests.experiments.report.test_verdict import HIP

expect = pytest.importorskip("playwright.sync_api", reason="needs a browser").expect
NOTES = ('<img src=x onerror="document.title=`run`"></script>', "=SUM(1+1) rest and stop")


def assisting(page, demo):
    page.goto(demo.url)
    expect(page.locator("#state")).to_have_text("Assisting")
    until(lambda: demo.torque_nm > 0)


def resume(page, demo):
    """Presses again if a loaded machine made the page refuse, as an operator would."""

    def resumed():
        if demo.operator.view.hold:
            page.keyboard.press("r")
            page.wait_for_timeout(500)
        return not demo.operator.view.hold

    until(resumed)


def test_pause_reload_resume_and_stop_reach_the_device(page, live):
    demo, fetched = live(), []
    page.on("request", lambda request: fetched.append(request.url))
    assisting(page, demo)

    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#state")).to_have_text("Paused · torque off")
    until(lambda: demo.torque_nm == 0)
    place = page.locator("#place").text_content()

    page.reload()
    expect(page.locator("#state")).to_have_text("Paused · torque off")
    expect(page.locator("#place")).to_have_text(place)
    expect(page.locator("#log")).to_contain_text("paused by the operator")
    expect(page.locator("#channels li")).to_have_count(22)
    page.keyboard.press("Control+r")
    assert demo.commands() == [("pause", "console")]

    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#state")).to_have_text("Assisting")
    until(lambda: demo.torque_nm > 0)

    page.get_by_role("button", name="STOP").click()
    expect(page.locator("#state")).to_have_text("Stopped")
    demo.join()
    assert demo.device.log[-1].kind == "stop"
    assert demo.torque_nm == 0
    assert demo.stored.history.status is Status.STOPPED
    assert demo.commands()[:3] == [(action, "console") for action in ("pause", "resume", "stop")]
    assert all(url.startswith(demo.url.partition("?")[0]) for url in fetched)
    assert main(["replay", str(demo.stored.folder.path)]) == 0


def test_keys_work_and_closing_the_page_changes_nothing(page, live):
    demo = live("protocol.condition_s=8")
    assisting(page, demo)
    expect(page.locator("#ranking .rank").first).to_have_text(re.compile("=?1"))
    page.keyboard.press("d")
    until(lambda: "redone by the operator" in [e.end.reason for e in demo.operator.view.conditions])
    for key, title in (("u", "Uncomfortable"), ("b", "Rest break"), ("Space", "Paused")):
        page.keyboard.press(key)
        expect(page.locator("#state")).to_contain_text(title)
    resume(page, demo)

    commands, walked = demo.commands(), len(demo.operator.view.conditions)
    page.close()
    until(lambda: len(demo.operator.view.conditions) > walked + 1)
    assert demo.operator.view.hold is None
    assert demo.commands() == commands


def test_a_note_stays_text_and_only_stop_fires_while_it_is_typed(page, live):
    demo = live("participant.id='=1+<b>'")
    assisting(page, demo)
    for note in NOTES:
        page.keyboard.press("n")
        page.keyboard.type(note)
        page.keyboard.press("Enter")
        expect(page.locator("#log span").first).to_have_text(note)
    expect(page.locator("#participant")).to_have_text("=1+<b>")
    expect(page.locator("img")).to_have_count(0)
    page.keyboard.type("nhalf a note")
    page.keyboard.press("Escape")
    demo.join()
    assert [action for action, _ in demo.commands()][:3] == ["note", "note", "stop"]

    folder = demo.stored.folder.path
    assert main(["report", str(folder)]) == 0
    page.goto((folder / "report.html").as_uri())
    for note in NOTES:
        expect(page.get_by_role("cell", name=note, exact=True)).to_be_visible()
    expect(page.locator("img, script")).to_have_count(0)
    for table in folder.glob("*.csv"):
        rows = csv.reader(table.read_text(encoding="utf-8").splitlines())
        assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_a_hung_loop_and_a_dead_view_are_flagged_and_stop_still_works(page, live, monkeypatch):
    demo = live()
    assisting(page, demo)
    page.keyboard.press("p")
    expect(page.get_by_role("button", name="Resume")).to_be_enabled()

    demo.turning.clear()
    expect(page.locator("#state")).to_have_text("Session not responding")
    expect(page.get_by_role("button", name="Resume")).to_be_disabled()
    demo.turning.set()
    resume(page, demo)

    monkeypatch.setattr(ViewFeed, "view_message", lambda feed: 1 / 0)
    expect(page.locator("#state")).to_have_text("Connection lost")
    for size in ({"width": 820, "height": 1100}, {"width": 390, "height": 760}):
        page.set_viewport_size(size)
        expect(page.get_by_role("button", name="STOP")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="STOP").click()
    demo.join()
    assert demo.stored.history.status is Status.STOPPED
    assert demo.torque_nm == 0

    page.keyboard.press("s")
    expect(page.locator("#toast")).to_contain_text("STOP HAS NOT GOT THROUGH")


def test_the_ceiling_is_shown_and_lowered_and_the_verdict_is_the_session_s(page, live):
    demo = live("sensors=insoles", "search.population=4", "protocol.condition_s=12")
    assisting(page, demo)
    expect(page.locator("#savings")).to_contain_text("90 % interval")
    page.keyboard.press("p")
    (before,) = until(lambda: demo.operator.view.hold and demo.operator.view.ceiling).values()
    label = page.locator("#torque .figure span")
    expect(label).to_have_text(f"Nm/kg · ceiling {before:.2f}")
    page.get_by_role("button", name="Lower ceiling").click()
    expect(label).to_have_text(f"Nm/kg · ceiling {before - 0.15:.2f}")
    page.keyboard.press("l")
    until(lambda: demo.commands().count(("lower_ceiling", "console")) == 2)

    label.evaluate("span => { span.style.letterSpacing = '.2em'; }")  # as in a wide font
    text, panel = label.bounding_box(), page.locator("#torque").bounding_box()
    assert text["x"] + text["width"] <= panel["x"] + panel["width"]

    page.keyboard.press("Escape")
    demo.join()
    headline, *_, profile, basis = summarise(demo.stored).data["verdict_text"]
    expect(page.locator("#headline")).to_have_text(headline)
    expect(page.locator("#progress .remark")).to_have_text(f"{basis}\n{profile}")


def test_a_declared_controller_is_drawn_and_a_lean_is_shown_at_once(page, live):
    demo = live("sensors=insoles", HIP, "faults=[{kind:handrail,at_s:40}]")
    page.goto(demo.url)
    expect(page.locator("#torque text.name")).to_have_text(["flexion", "delay (<b>$刻$)"])
    expect(page.locator("#torque line.ceiling")).not_to_have_count(0)
    expect(page.locator("#warnings")).to_contain_text("Suspect: The load on the feet")
    expect(page.locator("#state")).to_have_text("New baseline needed · torque off")
    expect(page.locator("#ranking .suspect")).to_have_count(1)


def test_a_failed_electrode_is_named_and_sensors_can_be_switched(page, live):
    fault = "{kind:emg_flat,at_s:20,duration_s:900,channel:emg_ta_left}"
    demo = live(f"faults=[{fault}]")
    page.goto(demo.url)
    expect(page.locator("#state")).to_have_text("Fault · torque off")
    expect(page.locator("#power .remark")).to_contain_text("emg_ta_left")
    expect(page.locator("#channels .bad")).to_have_attribute("title", re.compile("emg_ta_left"))
    page.get_by_role("button", name="Switch sensors").click()
    expect(page.locator("#channels li")).to_have_count(6)


def test_a_replay_can_be_watched_and_paused_and_writes_nothing(page, hilo, capsys, tmp_path):
    script = "demo.script=[{at_s:200,action:stop}]"
    hilo("demo", *QUICK, script, "sensors=plates", "report=false", "--out", "s")
    before = {path: path.read_bytes() for path in (tmp_path / "s").iterdir()}
    codes, words = [], ["replay", "s", "--console", "--speed", "1.5"]
    thread = threading.Thread(target=lambda: codes.append(main(words)), daemon=True)
    thread.start()
    page.goto(until(lambda: re.search(r"http://\S+", capsys.readouterr().err))[0])
    expect(page.locator("#mode")).to_have_text("Replay")
    expect(page.locator("#place")).not_to_be_empty()
    expect(page.get_by_role("button", name="Redo")).to_be_disabled()
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#state")).to_have_text("Playback paused")
    page.keyboard.press("Escape")
    expect(page.locator("#state")).to_have_text("Replay over")
    thread.join(PATIENCE_S)
    assert codes == [0]
    assert before == {path: path.read_bytes() for path in (tmp_path / "s").iterdir()}
