import itertools
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from devices.exo.drivers import open_link
from devices.exo.openexo.curve import Converter
from devices.exo.openexo.link import OpenExoLink
from devices.exo.openexo.wire import Index, MessageCode, Reader, Reply, Writer
from devices.exo.settings import ExoskeletonSettings
from hilo.errors import InputError
from hilo.profile import GENERIC, Assistance, Profile
from hilo.safety import Envelope, SafetySettings
from tests.devices.exo.fake_openexo import LEFT, RIGHT, FakeOpenExo
from tests.devices.exo.walk import MASS_KG, Walk

SAFETY = SafetySettings(earliest_onset_pct=10.1, latest_end_pct=62.9)
ENVELOPE = Envelope(SAFETY, MASS_KG)
OPTIONS = {
    "accept_no_watchdog": True,
    "encoding": "float32",
    "contact_start_pct": 10,
    "contact_end_pct": 63,
    "calibrate": [],
}
ENCODINGS = st.sampled_from(["float32", "int16"])


def settings(port=None, **options):
    return ExoskeletonSettings(driver="openexo", port=port, openexo=OPTIONS | options)


class OpenExoWalk(Walk):
    def __init__(self, fake=None, **options):
        super().__init__(tick_s=0.01)
        self.fake = fake or FakeOpenExo(options.get("encoding", "float32"))
        self.link = OpenExoLink(lambda: self.fake, settings(**options), ENVELOPE, MASS_KG)
        self.advance = lambda now_s, *_: setattr(self.fake, "now_s", now_s)

    @property
    def peak_nm(self):
        return self.fake.peak_nm

    def assisted(self):
        assert self.until(2) == ["link_ready"]
        self.apply()
        assert self.until(3) == ["applied"]
        assert self.peak_nm == pytest.approx(37.8)
        return self


@st.composite
def profiles(draw):
    peak = draw(st.floats(35, 57.9) | st.just(57.9))
    rise = draw(st.floats(10, peak - 10.1) | st.sampled_from([10, peak - 10.1]))
    fall = draw(st.floats(5, max(5, 62.9 - peak)) | st.sampled_from([5, 62.9 - peak]))
    return Profile(draw(st.floats(0, 1)), peak, rise, fall)


WRITER = Writer("float32")


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (WRITER.parameter(LEFT, Index.TORQUE, 20), "C0 14 44 00008040 00000000 0000A041 C0"),
        (WRITER.parameter(RIGHT, Index.PEAK, 80), "C0 14 24 00008040 0000803F 0000A042 C0"),
        (WRITER.parameter(LEFT, Index.USE_PID, 0), "C0 14 44 00008040 0000C840 00000000 C0"),
        (WRITER.frame(MessageCode.STATUS, 2), "C0 04 00 00000040 C0"),
        (WRITER.frame(MessageCode.STATUS, 1), "C0 04 00 0000803F C0"),
        (WRITER.frame(MessageCode.MOTORS, 1), "C0 0E 00 0000803F C0"),
        (WRITER.frame(MessageCode.MOTORS, 0), "C0 0E 00 00000000 C0"),
        (WRITER.frame(MessageCode.ASK_STATUS), "C0 03 00 C0"),
        (WRITER.frame(MessageCode.ASK_CONTROLLER, joint=LEFT), "C0 01 44 C0"),
        (Writer("int16").frame(MessageCode.STATUS, 2), "C0 04 00 C800 C0"),
    ],
)
def test_frames_match_the_firmwares_own(frame, expected):
    assert frame == bytes.fromhex(expected)


def test_replies_are_read_byte_by_byte():
    stream = bytes.fromhex("C0 04 00 C800 C0  C0 02 44 9001 0000 DBDC00 C0  C0 16 24 9001 C0")
    reader = Reader()
    assert [reply for byte in stream for reply in reader.feed(bytes([byte]))] == [
        Reply(MessageCode.STATUS, 0, (2,)),
        Reply(MessageCode.CONTROLLER, LEFT, (4, 0, 1.92)),
        Reply(MessageCode.ERROR, RIGHT, (4,)),
    ]


def test_a_value_that_needs_an_escape_cannot_be_sent():
    with pytest.raises(ValueError, match="escape"):
        WRITER.parameter(LEFT, Index.TORQUE, 24)


@given(st.floats(0, 300), ENCODINGS)
@example(24.0, "float32")
@example(24.1249, "float32")
@example(96.499, "float32")
@example(1.92, "int16")
@example(-0.0, "float32")
def test_torque_rounds_down_to_a_value_without_escapes(value, encoding):
    writer = Writer(encoding)
    plain = writer.plain_below(value)
    assert writer.is_plain(plain)
    assert 0 <= value - plain <= max(0.006 * value, 0.02)


def test_stride_phase_becomes_contact_phase():
    safety = SafetySettings(earliest_onset_pct=10.1, latest_end_pct=61.9)
    converter = Converter((10, 62), WRITER, Envelope(safety, MASS_KG), MASS_KG)
    curve = converter.curve(Profile(0.2, 52.9, 26.2, 7.8))
    assert curve == pytest.approx((14, 82.5, 50.4, 15), abs=0.051)


@given(st.lists(profiles(), min_size=2, max_size=4), ENCODINGS)
@example([Profile(24 / 70, 10 + 0.53 * 48.1, 0.53 * 24, 0.53 * 24.05), GENERIC], "float32")
def test_no_sequence_of_legal_profiles_meets_a_hazard(sequence, encoding):
    walk = OpenExoWalk(encoding=encoding).assisted()
    for profile in sequence:
        old, start = walk.fake.history[-1], len(walk.fake.history)
        walk.apply(Assistance.symmetric(profile))
        assert walk.until(walk.now_s + 0.3) == ["applied"]
        echo, new = walk.events[-1].assistance, walk.fake.history[-1]
        assert ENVELOPE.violation(echo) is None
        assert echo.left.values()[1:] == pytest.approx(profile.values()[1:], abs=0.3)
        assert new[0] == pytest.approx(echo.left.peak_torque_nm_per_kg * MASS_KG)
        assert 10 + 0.53 * new[1] == pytest.approx(echo.left.peak_time_pct)
        for torque, peak, rise, fall in walk.fake.history[start:]:
            assert peak - rise >= min(old[1] - old[2], new[1] - new[2])
            assert peak + fall <= max(old[1] + old[3], new[1] + new[3])
            assert (peak, rise, fall) in (old[1:], new[1:]) or torque == min(old[0], new[0])
    assert walk.fake.hazards == []


def test_the_wearer_gets_the_curve_that_was_asked_for():
    walk = OpenExoWalk().assisted()
    for contact_pct in range(101):
        wanted_nm = MASS_KG * GENERIC.torque_nm_per_kg(10 + 0.53 * contact_pct)
        assert walk.fake.torque_nm(RIGHT, contact_pct) == pytest.approx(wanted_nm, abs=0.3)


def test_the_fake_punishes_a_naive_driver():
    fake = FakeOpenExo()
    fake.write(WRITER.frame(MessageCode.MOTORS, 1))
    fake.write(bytes.fromhex("C0 14 44 00008040 00000000 0000DBDC41 C0"))  # 24 Nm
    assert fake.parameters[LEFT][0] != 24
    assert fake.torque_nm(LEFT, 95) > 1e5
    assert {"an escape", "simulated gait", "a whole peak + fall"} <= set(fake.hazards)


def test_start_up_waits_for_the_boot_calibrates_and_paces_its_frames():
    walk = OpenExoWalk(FakeOpenExo(boot_s=17), calibrate=["torque", "toes"], pid_gains=(6, 0, 0.5))
    assert walk.until(40) == ["link_ready"]
    codes = [body[0] for _, body in walk.fake.frames]
    assert [code for code in codes if code in (8, 4, 0x0A, 0x0C)] == [8, 4, 4, 0x0A, 0x0C]
    assert min(b[0] - a[0] for a, b in itertools.pairwise(walk.fake.frames)) >= 0.009
    assert walk.fake.parameters[RIGHT][:10] == pytest.approx([0, 80, 50, 15.05, 0, 0, 1, 6, 0, 0.5])
    assert not walk.fake.motors_on


@pytest.mark.parametrize("lose_every", [5, 7])
def test_single_lost_frames_change_nothing(lose_every):
    fake = FakeOpenExo()
    fake.lose_every = lose_every
    OpenExoWalk(fake).assisted()
    assert fake.parameters == OpenExoWalk().assisted().fake.parameters
    assert fake.hazards == []


@pytest.mark.parametrize("after_s", [0, 0.03, 0.1, 0.2])
def test_a_stop_cuts_the_motors_at_once_and_cancels_the_profile(after_s):
    walk = OpenExoWalk().assisted()
    walk.apply(Assistance.symmetric(Profile(0.7, 45, 20, 10)))
    walk.until(3 + after_s - 0.02)
    walk.stop()
    assert not walk.fake.motors_on
    assert walk.until(5) == []
    assert walk.fake.parameters[LEFT][0] == walk.fake.parameters[RIGHT][0] == 0


def test_enabling_the_motors_again_does_not_revive_the_old_torque():
    walk = OpenExoWalk().assisted()
    walk.stop()
    walk.apply(Assistance.symmetric(GENERIC).with_torque_scaled(0.1))
    assert walk.until(4) == ["applied"]
    assert walk.peak_since(3.01) == pytest.approx(3.78)


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [("error", "above 60 Nm"), ("reboot", "answer"), ("unplug", "cut its"), ("block", "blocked")],
)
def test_a_fault_ends_with_the_motors_off_until_a_fresh_apply(mishap, reason):
    walk = OpenExoWalk().assisted()
    fake = walk.fake
    fake.plugged, fake.blocked = mishap != "unplug", mishap == "block"
    if mishap == "reboot":
        fake.reboot(9)
    while walk.now_s < 6:
        if mishap == "error":
            fake.say(0x16, RIGHT, 4)
        walk.tick()
    assert [event.type for event in walk.events[2:]] == ["link_fault"]
    assert reason in walk.reason
    assert fake.motors_on == (mishap in ("unplug", "block"))  # nothing can reach it
    fake.plugged, fake.blocked = True, False
    assert walk.until(15) == ["link_ready"]
    assert walk.peak_since(6.6) == 0
    walk.apply()
    assert walk.until(16) == ["applied"]
    assert fake.hazards == []


def test_closing_turns_the_motors_and_the_trial_off():
    walk = OpenExoWalk().assisted()
    walk.link.close()
    assert (walk.fake.motors_on, walk.fake.status, walk.fake.parameters[LEFT][0]) == (False, 1, 0)


@pytest.mark.parametrize(
    ("fake", "reason"),
    [({"encoding": "int16"}, "encoding"), ({"exo_type": 2}, "ankles"), ({"boot_s": 99}, "answer")],
)
def test_the_wrong_device_never_gets_its_motors_enabled(fake, reason):
    walk = OpenExoWalk(FakeOpenExo(**fake))
    assert walk.until(26) == ["link_fault"]
    assert reason in walk.reason
    walk.apply()
    assert walk.until(27) == ["link_fault"]
    assert walk.peak_since(0) == 0


def test_a_one_ankle_device_takes_torque_on_that_side_only():
    walk = OpenExoWalk(FakeOpenExo(sides=3))
    walk.until(2)
    walk.apply(Assistance(Profile(0, 50, 20, 10), GENERIC))
    assert walk.until(3) == ["applied"]
    walk.apply()
    assert walk.until(5) == ["link_fault", "link_ready"]
    assert "one ankle" in walk.reason


def test_an_illegal_profile_is_withheld():
    walk = OpenExoWalk().assisted()
    walk.apply(Assistance.symmetric(Profile(0.5, 40, 35, 10)))
    assert walk.until(5) == ["link_fault", "link_ready"]
    assert walk.fake.hazards == []


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"accept_no_watchdog": False}, "accept_no_watchdog=true"),
        ({"encoding": None}, "encoding is not set"),
        ({"contact_end_pct": None}, "contact_end_pct"),
        ({"contact_end_pct": 62}, "safety.latest_end_pct=61.9"),
        ({"encoding": "int16", "pid_gains": (1, 0, 0)}, "needs float32"),
    ],
)
def test_what_cannot_be_guessed_is_asked_for_before_the_port_opens(options, remedy):
    with pytest.raises(InputError, match=remedy):
        open_link(settings(**options), MASS_KG, safety=SAFETY)


@pytest.mark.parametrize("sensor_nm", [0, 64])
def test_the_documented_settings_work_whether_or_not_the_torque_sensors_are_zeroed(sensor_nm):
    page = (Path(__file__).parents[3] / "docs" / "exoskeletons.md").read_text(encoding="utf-8")
    lab = yaml.safe_load(re.search(r"## OpenExo.*?```yaml\n(.*?)```", page, re.DOTALL)[1])
    envelope, fake = (
        Envelope(SafetySettings(**lab["safety"]), MASS_KG),
        FakeOpenExo(sensor_nm=sensor_nm),
    )
    link = OpenExoLink(lambda: fake, ExoskeletonSettings(**lab["exoskeleton"]), envelope, MASS_KG)
    assert [event.type for tick in range(2400) for event in link.poll(tick / 100)] == ["link_ready"]
    assert sum(body[0] == 0x08 for _, body in fake.frames) == bool(sensor_nm)
    assert (fake.hazards, fake.motors_on) == ([], False)


def test_sensors_can_be_zeroed_in_a_trial_that_an_earlier_host_left_running():
    (fake := FakeOpenExo(sensor_nm=64)).status = 2
    assert OpenExoWalk(fake, calibrate=["torque"], pid_gains=(6, 0, 0)).until(5) == ["link_ready"]


@pytest.mark.parametrize(("options", "zeroings"), [({"pid_gains": (6, 0, 0)}, 0), ({}, 1)])
def test_a_high_reading_is_a_fault_in_a_closed_loop_or_if_zeroing_does_not_help(options, zeroings):
    (fake := FakeOpenExo(sensor_nm=64)).zeroing_helps = False
    walk = OpenExoWalk(fake, **options)
    assert walk.until(30) == ["link_fault"]
    assert "calibrate=[torque]" in walk.reason.partition("; ")[2]
    assert sum(body[0] == 0x08 for _, body in fake.frames) == zeroings
