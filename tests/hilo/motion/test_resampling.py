import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hilo.motion.resampling import Sensor, merged_layout, unbroken_runs
from hilo.signals.sampling import sample_rate_hz
from hilo.streams import Chunk


def clock(role, times_s, cuts=()):
    """A sensor whose value is the time."""
    parts = np.split(times_s, cuts)
    chunks = [Chunk(part, part[:, None]) for part in parts]
    return Sensor((role,), sample_rate_hz(times_s), times_s[0], lambda: iter(chunks))


def runs(*sensors):
    return [
        np.concatenate([np.column_stack([chunk.times_s, chunk.values]) for chunk in run])
        for run in unbroken_runs(sensors)
    ]


def test_two_clocks_meet_on_the_faster_rate_where_both_have_samples():
    sensors = (
        clock("gyro_x", np.arange(1.003, 150, 0.01)),
        clock("accel_x", np.arange(0, 130, 0.02)),
    )
    (run,) = runs(*sensors)
    assert merged_layout("phone", sensors).units == ("rad/s", "m/s^2")
    np.testing.assert_allclose(run, np.tile(1.003 + np.arange(12898)[:, None] / 100, 3))


def test_a_short_hole_is_bridged_and_a_long_one_ends_the_run_at_no_cost():
    steps = np.arange(0, 5, 0.02)
    found = runs(clock("gyro_x", np.concatenate([steps, steps + 5.2, steps + 11, steps + 1e9])))
    spans_s = [run[[0, -1], 0] for run in found]
    expected = [(0, 10.18), (11, 15.98), (1e9, 1e9 + 4.98)]
    np.testing.assert_allclose(spans_s, expected, rtol=0, atol=0.021)


def test_sensors_that_never_overlap_give_nothing():
    steps = np.arange(0, 5, 0.02)
    assert runs(clock("gyro_x", steps), clock("accel_x", steps + 100)) == []


@settings(max_examples=20)
@given(st.lists(st.integers(0, 4000), max_size=12).map(sorted))
def test_chunking_changes_nothing(cuts):
    steps_s = np.random.default_rng(0).uniform(0.03, 0.05, 4000)
    steps_s[[700, 1500, 1501]] = 0.5, 80, 3
    whole, split = (runs(clock("gyro_x", steps_s.cumsum(), each)) for each in ((), cuts))
    assert len(whole) == 3
    assert [run.tobytes() for run in split] == [run.tobytes() for run in whole]
