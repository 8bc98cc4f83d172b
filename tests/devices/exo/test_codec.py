import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from devices.exo.messages import FrameReader, frame
from devices.exo.protocol1 import Limits, WireLeg
from devices.exo.virtual import widest_limits
from hilo.controller import ControllerSettings
from hilo.profile import GENERIC, Assistance, Profile
from hilo.safety import Envelope, SafetySettings

bodies = st.binary(min_size=1, max_size=123)


@given(st.lists(st.tuples(st.binary(max_size=200), bodies), max_size=5), st.integers(1, 40))
def test_frames_survive_noise_between_them_and_any_chunking(pairs, size):
    stream = b"".join(noise + frame(body) for noise, body in pairs)
    reader = FrameReader()
    read = [body for i in range(0, len(stream), size) for body in reader.feed(stream[i : i + size])]
    assert read == [body for _, body in pairs]


def test_no_flipped_bit_or_lost_byte_passes():
    whole = frame(bytes(range(27)))
    for at in range(1, len(whole) - 1):
        assert FrameReader().feed(whole[:at] + whole[at + 1 :]) == []
        for bit in range(8):
            flipped = whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]
            assert FrameReader().feed(flipped) == []


@given(
    onset=st.floats(1, 30) | st.integers(200, 6000).map(lambda n: n / 200),
    rise=st.floats(10, 20) | st.just(10.0),
    fall=st.floats(5, 15) | st.just(5.0),
    torque=st.floats(0.01, 1),
    mass_kg=st.floats(15, 140),
)
@example(onset=26.705, rise=10.0, fall=5.0, torque=1.0, mass_kg=63.337)
@example(onset=1.0, rise=10.005, fall=5.0, torque=0.54, mass_kg=70.0)
def test_rounding_keeps_a_legal_profile_legal(onset, rise, fall, torque, mass_kg):
    profile = Profile(torque, onset + rise, rise, fall)
    tightest = SafetySettings(
        max_torque_nm=150,
        max_torque_nm_per_kg=torque,
        earliest_onset_pct=math.floor(100 * onset) / 100,
        latest_end_pct=max(40, math.ceil(100 * profile.end_pct) / 100),
        min_rise_pct=math.floor(100 * rise) / 100,
        min_fall_pct=math.floor(100 * fall) / 100,
    )
    envelope = Envelope(tightest, mass_kg)
    legs = Limits().rounded(Assistance.symmetric(profile), envelope, mass_kg)
    echo = legs.assistance(mass_kg)
    assert envelope.violation(echo) is None
    assert echo.left.values() == pytest.approx(profile.values(), abs=0.0101)
    assert Limits().rounded(echo, envelope, mass_kg) == legs


def test_round_numbers_are_sent_exactly():
    assert WireLeg.near(GENERIC, 70) == [WireLeg(3780, 5290, 2620, 980)]


@given(st.floats(40, 50))
def test_rounding_keeps_a_limit_that_the_lab_adds_to_the_ankle(peak):
    controller = ControllerSettings(limits="peak_time_pct + 2 * rise_time_pct <= 100").build()
    envelope = Envelope(SafetySettings(), 70, controller)
    wanted = Assistance.symmetric(Profile(0.5, peak, (100 - peak) / 2, 10))
    assert envelope.violation(Limits().rounded(wanted, envelope, 70).assistance(70)) is None


CORNERED = ControllerSettings(
    parameters={
        "push": {"low": -1 / 3, "high": 0.3, "start": 0, "max_step": 1, "effort": True},
        "peak": {"low": 20, "high": 60, "start": 40, "max_step": 1},
        "rise": {"low": 1, "high": 60, "start": 20, "max_step": 1},
        "fall": {"low": 1, "high": 60, "start": 10, "max_step": 1},
        "width": {"low": 1 / 3, "high": 2 / 3, "start": 0.5, "max_step": 1},
    },
    limits=["peak - rise >= 1.7", "peak + fall <= 65.1"],
).build()


@given(
    push=st.floats(-1 / 3, 0.3) | st.sampled_from([0.0, -0.0, 0.3, -1 / 3]),
    peak=st.floats(20, 60) | st.just(52.9),
    width=st.sampled_from([1 / 3, 0.4, 2 / 3]),
)
def test_float32_keeps_a_corner_of_the_limits_legal_and_never_adds_effort(push, peak, width):
    envelope, limits = Envelope(SafetySettings(), 70, CORNERED), widest_limits(CORNERED)
    wanted = CORNERED.assistance(2 * [push, peak, peak - 1.7, 65.1 - peak, width])
    values = limits.rounded(wanted, envelope, 70).pack()
    echo = limits.legs(values).assistance(70)
    assert limits.allow(values, bench=False)
    assert envelope.violation(echo) is None
    assert abs(echo.row()[0]) <= abs(push) * (1 + 1e-12)
    assert echo.left == echo.right
    assert echo.row() == pytest.approx(wanted.row(), rel=1e-5)
    for sent, echoed in zip(wanted.row(), echo.row(), strict=True):
        assert sent == echoed or sent not in (0, 0.3, 0.4, 52.9)
    assert push or values[:4] == bytes(4)
