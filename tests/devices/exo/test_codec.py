import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from devices.exo.framing import FrameReader, frame
from devices.exo.messages import Leg, Legs, decode
from hilo.profile import GENERIC, Assistance, Profile
from hilo.safety import Envelope, SafetySettings

bodies = st.binary(min_size=1, max_size=59)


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


@pytest.mark.parametrize("kind", [2, 3, 4, 5, 0x82])
def test_a_message_has_exactly_one_length(kind):
    assert sum(decode(bytes([kind] * size)) is not None for size in range(1, 60)) == 1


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
    legs = Legs.of(Assistance.symmetric(profile), mass_kg)
    echo = legs.assistance(mass_kg)
    assert Envelope(tightest, mass_kg).violation(echo) is None
    assert echo.left.values() == pytest.approx(profile.values(), abs=0.0101)
    assert Legs.of(echo, mass_kg) == legs


def test_round_numbers_are_sent_exactly():
    assert Leg.of(GENERIC, 70) == Leg(3780, 5290, 2620, 980)
