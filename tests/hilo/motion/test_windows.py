import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hilo.errors import InputError
from hilo.motion.windows import Windows, WindowSettings
from hilo.streams import StreamLayout, StreamSettings
from tests.hilo.motion.thigh import exactly, feed, layout, walk


def source(live=False, **window):
    return Windows(StreamSettings(), layout(), 0.012, WindowSettings(**window), live=live)


def test_windows_overlap_and_are_resampled_as_asked():
    times_s = 7 + np.arange(1250) / 100
    ramps = np.tile(times_s[:, None], 6)
    windows = feed(source(window_s=5, overlap=0.5, rate_hz=20), times_s, ramps)
    spans_s = [(window.start_s, window.end_s) for window in windows]
    np.testing.assert_allclose(spans_s, [(7, 12), (9.5, 14.5), (12, 17), (14.5, 19.5)])
    np.testing.assert_allclose(windows[1].bins[4], 9.5 + np.arange(100) / 20)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 2000), max_size=40).map(sorted), st.booleans())
def test_chunking_changes_nothing(cuts, live):
    times_s, values = walk(20, pauses=[(9, 14)])
    times_s = times_s + np.random.default_rng(0).exponential(0.003, len(times_s))
    whole = feed(source(live, overlap=0.3), times_s, values)
    assert not any(window.rejected for window in whole)
    assert exactly(feed(source(live, overlap=0.3), times_s, values, cuts)) == exactly(whole)


def test_live_windows_come_every_second_and_stop_when_the_wearer_does():
    windows = feed(source(live=True), *walk(20, pauses=[(10, 30)]))
    assert [window.end_s for window in windows] == pytest.approx([4, 5, 6, 7, 8, 9, 10, 11])


def test_a_session_cannot_run_on_a_sensor_that_does_not_show_stopping():
    gyroscope = StreamLayout("imu", 100, ("gyro_x",), ("rad/s",))
    with pytest.raises(InputError, match="when the wearer stops"):
        Windows(StreamSettings(), gyroscope, 0.012, WindowSettings(), live=True)


def test_missing_values_and_gaps_reject_their_window():
    times_s, values = walk(16)
    values[100, 0] = np.nan
    times_s[1000:] += 1
    rejected = [bool(window.rejected) for window in feed(source(), times_s, values)]
    assert rejected == [True, False, True, False]
