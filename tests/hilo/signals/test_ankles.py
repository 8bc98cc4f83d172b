from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import ANKLE_ANGLES, ANKLES, BINS, SensorSet, StreamKind
from hilo.errors import InputError
from hilo.session.sensing import Sensing
from hilo.settings import Participant
from hilo.signals.settings import StrideSettings
from hilo.streams import Chunk, StreamLayout, StreamsSettings
from tests.hilo.signals import gait
from tests.hilo.signals.gait import PLATES, during, part

KIND, RATE_HZ = StreamKind.ANKLES, 200.0
UNITS = ("rad", "rad", "rad/s", "rad/s")
SETS = (SensorSet.ANKLES, SensorSet.PLATES)
SENSING = Sensing(
    {sensors: find_model(EstimatorSettings(), sensors) for sensors in SETS},
    StreamsSettings(),
    StrideSettings(),
    CalorimetrySettings(),
    Participant(mass_kg=gait.MASS_KG),
)


def motion(times_s):
    """The columns of ANKLES."""
    turns = [2 * np.pi * (gait.phase(times_s, offset) - 0.62) for offset in (0, 0.5)]
    angles = [0.45 * np.exp(5 * (np.cos(turn) - 1)) - 0.15 for turn in turns]
    rate = -10 * np.pi / gait.STRIDE_S
    speeds = [(a + 0.15) * rate * np.sin(turn) for a, turn in zip(angles, turns, strict=True)]
    return np.column_stack(angles + speeds)


def walk(seconds=8, roles=ANKLES):
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    values = motion(times_s)[:, [ANKLES.index(role) for role in roles]]
    return {PLATES: gait.forces(seconds), KIND: Chunk(times_s, values)}


def source(sensors=SensorSet.ANKLES, roles=ANKLES, units=UNITS, rate_hz=RATE_HZ):
    layouts = {PLATES: gait.layouts()[PLATES], KIND: StreamLayout("exo", rate_hz, roles, units)}
    return SENSING.source(sensors, layouts)


def live(source, chunks, step_s=0.05):
    """Strides, each with the time at which it came out."""
    return [
        (stride, at_s + step_s)
        for at_s in np.arange(0, chunks[PLATES].times_s[-1], step_s)
        for stride in source.push(
            {k: part(c, during(c, at_s - 1e-9, at_s + step_s - 1e-9)) for k, c in chunks.items()}
        )
    ]


@pytest.mark.parametrize("roles", [ANKLES, ANKLE_ANGLES, ANKLES[:1], ANKLES[1::2]])
@pytest.mark.parametrize(("unit", "per_rad"), [("rad", 1), ("deg", 180 / np.pi)])
def test_any_part_of_the_motion_gives_all_of_it(roles, unit, per_rad):
    chunks = walk(roles=roles)
    chunks[KIND].values[:] *= per_rad
    units = tuple(unit if role in ANKLE_ANGLES else f"{unit}/s" for role in roles)
    stride = source(roles=roles, units=units).push(chunks)[2]
    dense_s = np.linspace(stride.start_s, stride.end_s, BINS * 200, endpoint=False)
    truth = motion(dense_s).T.reshape(4, BINS, -1).mean(axis=2)
    assert (stride.rejected, stride.channel_problems) == (None, {})
    assert stride.select(ANKLES[:2]) == pytest.approx(truth[:2], abs=0.002)
    assert stride.select(ANKLES[2:]) == pytest.approx(truth[2:], abs=0.03)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"units": ("",) * 4}, "has no unit"),
        ({"roles": ANKLES[1:], "units": UNITS[1:]}, "add ankle_angle_right"),
        ({"rate_hz": 20.0}, "too slow"),
    ],
)
def test_a_stream_that_cannot_serve_is_refused(layout, message):
    with pytest.raises(InputError, match=message):
        source(**layout)


@pytest.mark.parametrize(
    ("column", "change", "problem"),
    [
        (0, lambda x, t: 0 * x + 0.1, "flat"),
        (0, lambda x, t: np.where((t > 2.75) & (t < 3.7), 0.0, x), "flat"),
        (0, lambda x, t: np.where(abs(t - 3) < 0.01, np.nan, x), "missing"),
        (1, lambda x, t: x + 0.4 * (t > 3), "jumps"),
        (1, lambda x, t: x + 2 * np.pi * (x < 0), "jumps"),
        (0, lambda x, t: np.degrees(x), "is its unit degrees?"),
        (0, lambda x, t: np.radians(x), "its unit is not degrees"),
        (2, lambda x, t: -x, "does not follow its angle"),
        (3, lambda x, t: np.degrees(x), "does not follow its angle"),
    ],
)
def test_faults_are_named(column, change, problem):
    chunks = walk()
    ankles = chunks[KIND]
    ankles.values[:, column] = change(ankles.values[:, column], ankles.times_s)
    assert problem in source().push(chunks)[2].channel_problems[ANKLES[column]]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(step_s=st.floats(0.02, 3), sensors=st.sampled_from(SETS))
def test_chunking_changes_nothing(step_s, sensors):
    whole, pieces = source(sensors).push(walk()), live(source(sensors), walk(), step_s)
    assert len(whole) == len(pieces) == 6
    for expected, (stride, _) in zip(whole, pieces, strict=True):
        assert (stride.bins == expected.bins).all()


def baseline(sensors):
    scorer = SENSING.scorer(sensors, None)
    for stride in source(sensors).push(walk(12)):
        scorer.score(stride)
    return scorer.measure_baseline(lambda _: True)


def test_each_estimator_is_the_others_second():
    known = [baseline(sensors) for sensors in SETS]
    assert (known[0].watts, known[0].second_watts) == (known[1].second_watts, known[1].watts)
    assert known[0].watts != known[1].watts
    on_ankles, on_forces = (
        SENSING.scorer(sensors, base).score(source(sensors).push(walk())[2])[0]
        for sensors, base in zip(SETS, known, strict=True)
    )
    assert on_ankles.second_watts == on_forces.watts
    assert on_forces.second_watts == on_ankles.watts is not None


@pytest.mark.parametrize(
    "spoil",
    [
        lambda chunk: part(chunk, chunk.times_s < 3),
        lambda chunk: replace(chunk, values=np.where(chunk.times_s[:, None] < 3, chunk.values, 0)),
        lambda chunk: replace(chunk, values=chunk.values * np.sign(3 - chunk.times_s[:, None])),
    ],
)
def test_a_fault_of_the_second_sensor_costs_no_stride_and_little_time(spoil):
    chunks = walk(12)
    chunks[KIND] = spoil(chunks[KIND])
    scorer = SENSING.scorer(SensorSet.PLATES, baseline(SensorSet.PLATES))
    strides = live(source(SensorSet.PLATES), chunks)
    scored = [scorer.score(stride)[0] for stride, _ in strides]
    assert all(each.watts for each in scored)
    assert [bool(each.second_watts) for each in scored[:2] + scored[3:9]] == [True] * 2 + [
        False
    ] * 6
    assert max(at_s - stride.end_s for stride, at_s in strides) < 0.6
    first = SENSING.scorer(SensorSet.ANKLES, baseline(SensorSet.ANKLES))
    assert first.score(source().push(chunks)[4])[0].rejected.startswith("ankle")
