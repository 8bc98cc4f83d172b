import time
from contextlib import closing
from pathlib import Path

import pytest

from devices.files.carts import growing
from devices.files.carts.growing import ExportTiming, GrowingExport
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath

TEST = [Breath(3.0 * count, 300.0 + count) for count in range(1, 40)]
HEADER = "t (s),VO2 (mL/min),VCO2 (mL/min)\n"


def test_a_file_that_stands_still_gives_nothing():
    timing = ExportTiming(offset_s=0.0)
    assert [timing.advance(now_s, TEST) for now_s in (0, 60, 200)] == [[], [], []]
    assert "not grown" in timing.problem


def test_arrivals_time_the_breaths_despite_late_writes():
    timing = ExportTiming(None)
    breaths = timing.advance(0.0, None)
    for count in range(11, 30):  # the cart started 30 s before the session
        breaths += timing.advance(3 * count - 30 + (0.2 if count % 3 == 0 else 2.5), TEST[:count])
    assert [breath.watts for breath in breaths] == [breath.watts for breath in TEST[9:29]]
    assert [b.time_s for b in breaths] == pytest.approx([b.time_s - 29.8 for b in TEST[9:29]])
    assert timing.problem is None


def test_a_resumed_session_gets_no_breath_twice():
    timing = ExportTiming(offset_s=10.0)
    timing.advance(40.5, TEST[:10])
    assert timing.advance(44.0, TEST[:11]) == [Breath(43.0, 311.0)]


def test_an_offset_that_puts_breaths_in_the_future_is_reported():
    timing = ExportTiming(offset_s=100.0)
    assert timing.advance(3, TEST[:1]) + timing.advance(6, TEST[:2]) == []
    assert "100 s in the future" in timing.problem


def test_rewriting_and_a_rolling_window_repeat_nothing():
    timing = ExportTiming(0.0)
    versions = [(0, TEST[:1]), (30, TEST[:10]), (31, TEST[:4]), (36, TEST[:12]), (45, TEST[9:15])]
    assert [b for now_s, version in versions for b in timing.advance(now_s, version)] == TEST[:15]


def test_a_new_test_in_the_same_file_is_timed_afresh():
    timing = ExportTiming(0.0)
    timing.advance(0, TEST[:1])
    timing.advance(30, TEST[:10])
    again = [Breath(2.0, 250.0), Breath(5.0, 260.0)]
    assert timing.advance(102, again[:1]) == []
    assert timing.advance(105, again) == [Breath(102.0, 250.0), Breath(105.0, 260.0)]


def test_growth_is_seen_though_a_share_answers_stat_from_its_cache(tmp_path, monkeypatch):
    path = tmp_path / "export.csv"
    path.write_text(HEADER + "3,600,500\n")
    cached, stat = path.stat(), Path.stat
    monkeypatch.setattr(Path, "stat", lambda at, **how: cached if at == path else stat(at, **how))
    monkeypatch.setattr(growing, "_READ_EVERY_S", 0.1)
    with closing(GrowingExport(CalorimetrySettings(export=str(path)))) as export:
        for second in range(6, 200):
            time.sleep(0.1)
            with path.open("a") as file:
                file.write(f"{second},600,500\n")
            if export.poll(second):
                break
        assert export.problem is None


def test_a_real_file_is_followed_from_before_it_exists(tmp_path):
    path = tmp_path / "Surname.csv"
    breaths = []

    def poll_until(now_s, done):
        deadline_s = time.monotonic() + 60
        while not done():
            assert time.monotonic() < deadline_s
            breaths.extend(export.poll(now_s))
            time.sleep(0.01)

    with closing(GrowingExport(CalorimetrySettings(export=str(path), offset_s=0))) as export:
        export.poll(0)
        poll_until(0, lambda: "Check the path" in export.problem)
        assert "Surname" not in export.problem
        path.write_text(HEADER + "3,600,500\n")
        poll_until(4, lambda: "not grown" in export.problem)
        export.poll(4)
        with path.open("a") as file:
            file.write("6,1200,1000\n9,1800,15")
            file.flush()
            poll_until(10, lambda: len(breaths) >= 2)
            file.write("00\n")
        poll_until(10, lambda: len(breaths) >= 3)
    assert [breath.time_s for breath in breaths] == [3, 6, 9]
    assert [breath.watts / breaths[0].watts for breath in breaths] == pytest.approx([1, 2, 3])
