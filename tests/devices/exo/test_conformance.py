"""What any device must do. Each test runs against the Python device and the C firmware, in both
versions: the protocol 2 device declares a controller with the ankle profile's four numbers.
"""

import math
import re
import struct
from pathlib import Path

import numpy as np
import pytest

from devices.exo.messages import (
    Cause,
    Command,
    Describe,
    FrameReader,
    Hello,
    Info,
    Kind,
    Result,
    decode,
    encode,
    frame,
)
from devices.exo.protocol1 import Legs, Limits, WireLeg
from devices.exo.protocol2 import Declaration, DeviceParameter, LinearLimit
from hilo.profile import Profile

LIMITS = Limits(8000, 500, 100, 6500, 1000, 500, 1000, 250)
DECLARED = Declaration(
    (
        DeviceParameter("torque", 0, 80, "Nm", effort=True, per_leg=True, max_bench=5),
        DeviceParameter("peak", 1, 65, "%", per_leg=True),
        DeviceParameter("rise", 10, 65, "%", per_leg=True),
        DeviceParameter("fall", 5, 65, "%", per_leg=True),
    ),
    (LinearLimit((0, -1, 1, 0), -1), LinearLimit((0, 1, 0, 1), 65)),
    max_watchdog_ms=1000,
)
DOCUMENTED = Declaration(
    (
        DeviceParameter("gain", -0.1, 0.3, effort=True, per_leg=True, max_bench=0.05),
        DeviceParameter("delay", 10, 75, "ms"),
    ),
    (LinearLimit((100, 1), 90),),
    max_watchdog_ms=1000,
)
LEG = WireLeg(2000, 5300, 2800, 1000)
STRONGER = LEG._replace(torque=3000)
SWING = 80.0


def values_of(limits, left, right):
    if limits.version == 1:
        return Legs(left, right).pack()
    return struct.pack("<8f", *(value / 100 for value in (*left, *right)))


class Host:
    def __init__(self, device, now_s=0.0):
        self.device, self.now_s, self.sequence, self.epoch = device, now_s, 0, 0
        self.limits = device.limits
        self.greet()
        self.epoch = self.send(Kind.STOP).epoch

    def greet(self):
        return self.exchange(Hello(1, self.limits.version))

    def values(self, left, right):
        return values_of(self.limits, left, right)

    def exchange(self, message):
        (body,) = FrameReader().feed(self.device.receive(encode(message), self.now_s))
        return decode(body)

    def command(self, kind, left=LEG, right=None, watchdog_ms=500, clock_ms=None):
        self.sequence += 1
        return Command(
            kind, self.sequence, watchdog_ms, self.epoch, self.values(left, right or left), clock_ms
        )

    def send(self, *arguments, **keywords):
        return self.exchange(self.command(*arguments, **keywords))

    def step(self, left=53.0, right=53.0, after_s=0.0):
        self.now_s += after_s
        self.device.advance(self.now_s, left, right)
        if self.limits.version == 1:
            return pytest.approx(self.device.torques_nm, abs=1e-3)
        curves = (Profile(*leg.values()) for leg in self.device.assistance(1).legs)
        torques_nm = tuple(map(float, map(Profile.torque_nm_per_kg, curves, (left, right))))
        return pytest.approx(torques_nm, abs=1e-3)

    def assisted(self):
        self.send(Kind.PROFILE)
        self.step(SWING, SWING)
        assert self.step() == (20, 20)
        return self


@pytest.fixture(params=[LIMITS, DECLARED], ids=["v1", "v2"])
def limits(request):
    return request.param


@pytest.fixture
def host(make_device, limits):
    return Host(make_device(limits))


ankle_only = pytest.mark.parametrize("limits", [LIMITS], ids=["v1"])


@pytest.mark.parametrize(("limits", "count"), [(LIMITS, 7), (DOCUMENTED, 8)], ids=["v1", "v2"])
def test_the_documented_conversation(make_device, limits, count):
    page = (Path(__file__).parents[3] / "docs" / "serial-protocol.md").read_text(encoding="utf-8")
    blocks = page.split("## Test vectors")[1].split("```")
    block = blocks[1] if limits.version == 1 else blocks[3] + blocks[1].partition("# STOP 0")[2]
    vectors = re.findall(r"^([<>]) ((?:[0-9A-F]{2} ?)+)$", block, re.MULTILINE)
    assert [arrow for arrow, _ in vectors] == [">", "<"] * count
    device = make_device(limits)
    frames = [bytes.fromhex(text) for _, text in vectors]
    for sent, reply in zip(frames[::2], frames[1::2], strict=True):
        assert device.receive(sent, 0.0) == reply
        assert encode(decode(FrameReader().feed(sent)[0])) == sent


def test_the_handshake_gives_limits_and_the_count_and_disturbs_nothing(host):
    host.assisted()
    assert host.exchange(Hello(77)) == Info(
        77, host.limits.version, host.sequence, host.limits.pack()
    )
    assert host.step() == (20, 20)


def test_another_version_is_told_ours_and_not_obeyed(host):
    host.device.reboot(0.0)
    assert host.exchange(Hello(1, version=3 - host.limits.version)).version == host.limits.version
    assert host.send(Kind.PROFILE).result == Result.NO_HANDSHAKE


def test_both_legs_are_echoed(host):
    status = host.send(Kind.PROFILE, LEG, STRONGER)
    assert (status.result, status.values) == (Result.OK, host.values(LEG, STRONGER))


@ankle_only
@pytest.mark.parametrize(
    ("phase_pct", "torque_nm"),
    [(25, 0), (32, 3.125), (39, 10), (53, 20), (58, 13.75), (62, 2.99), (63, 0), (64, 0)],
)
def test_the_documented_curve(host, phase_pct, torque_nm):
    assert host.assisted().step(phase_pct, phase_pct) == (torque_nm, torque_nm)


@ankle_only
def test_the_curve_is_the_one_that_the_search_assumes(host):
    phases_pct = np.linspace(0, 100, 131)
    host.assisted()
    for phase_pct, torque in zip(
        phases_pct, LEG.profile(1).torque_nm_per_kg(phases_pct), strict=True
    ):
        assert host.step(phase_pct, phase_pct) == (torque, torque)


@pytest.mark.parametrize("phase_pct", [math.nan, math.inf, -math.inf, -1, 153, 1e30])
@ankle_only
def test_a_senseless_phase_gives_no_torque(host, phase_pct):
    assert host.assisted().step(phase_pct, 53) == (0, 20)


def test_each_leg_changes_profile_in_its_own_swing(host):
    host.assisted().send(Kind.PROFILE, STRONGER)
    assert host.step() == (20, 20)
    host.step(SWING, 30)
    assert host.step() == (30, 20)
    host.step(30, SWING)
    assert host.step() == (30, 30)


def test_a_first_profile_waits_for_swing(host):
    host.send(Kind.PROFILE)
    assert host.step() == (0, 0)


@pytest.mark.parametrize(
    "leg",
    [
        WireLeg(8001, 5300, 2800, 1000),
        WireLeg(2000, 4000, 3901, 1000),
        WireLeg(2000, 5300, 2800, 1201),
        WireLeg(2000, 5300, 999, 1000),
        WireLeg(2000, 5300, 2800, 499),
        WireLeg(2000, 1000, 2800, 1000),
        WireLeg(2000, 65000, 2800, 1000),
        WireLeg(0, 0, 0, 0),
    ],
)
def test_one_leg_outside_the_limits_refuses_both(host, leg):
    host.assisted()
    for legs in ((leg, STRONGER), (STRONGER, leg)):
        status = host.send(Kind.PROFILE, *legs)
        assert (status.result, status.values) == (Result.OUTSIDE_LIMITS, host.values(LEG, LEG))


def test_the_limits_themselves_are_legal(host):
    legs = WireLeg(8000, 1100, 1000, 500), WireLeg(8000, 6000, 1000, 500)
    assert host.send(Kind.PROFILE, *legs).result == Result.OK


def test_a_stop_ramps_at_once_and_a_repeat_does_not_prolong_it(host):
    assert host.assisted().send(Kind.STOP).values == host.limits.no_profile
    assert host.step(after_s=0.1) == (12, 12)
    host.send(Kind.STOP)
    assert host.step(after_s=0.1) == (4, 4)
    assert host.step(after_s=0.05) == (0, 0)


def test_a_stop_cancels_a_profile_waiting_for_swing(host):
    host.send(Kind.PROFILE)
    host.send(Kind.STOP)
    host.step(SWING, SWING)
    assert host.step() == (0, 0)


def test_a_profile_during_the_ramp_waits_for_swing(host):
    host.assisted().send(Kind.STOP)
    host.send(Kind.PROFILE, STRONGER)
    assert host.step(after_s=0.1) == (12, 12)
    host.step(SWING, SWING)
    assert host.step(after_s=0.2) == (30, 30)


def test_heartbeats_hold_the_torque_and_silence_ramps_it_away(host):
    host.assisted()
    for _ in range(5):
        assert host.step(after_s=0.499) == (20, 20)
        host.send(Kind.HEARTBEAT)
    host.step(after_s=0.5)
    assert host.step(after_s=0.125) == (10, 10)
    status = host.send(Kind.HEARTBEAT)
    assert (status.epoch, status.cause) == (host.epoch + 1, Cause.WATCHDOG)
    host.step(SWING, SWING, after_s=0.125)
    assert host.step() == (0, 0)


def test_only_new_accepted_commands_feed_the_watchdog(host):
    host.assisted().exchange(heartbeat := host.command(Kind.HEARTBEAT))
    host.step(after_s=0.4)
    host.exchange(heartbeat)
    host.exchange(Hello(99))
    host.send(Kind.PROFILE, LEG._replace(torque=9000))
    host.step(after_s=0.1)
    assert host.step(after_s=0.25) == (0, 0)


def test_the_host_cannot_lengthen_the_watchdog_past_the_limit(host):
    host.assisted().send(Kind.HEARTBEAT, watchdog_ms=60000)
    assert host.step(after_s=0.999) == (20, 20)
    host.step(after_s=0.001)
    assert host.step(after_s=0.25) == (0, 0)


@pytest.mark.parametrize(("clock_ms", "due_s"), [(0, 0.5), (300, 0.8), (400, 0.9), (9000, 0.9)])
@pytest.mark.parametrize("boot_ms", [0, 2**32 - 200])
def test_the_watchdog_counts_from_when_a_command_was_sent(
    make_device, limits, boot_ms, clock_ms, due_s
):
    host = Host(make_device(limits), boot_ms / 1000).assisted()
    host.step(after_s=0.4)
    status = host.send(Kind.HEARTBEAT, clock_ms=boot_ms + clock_ms)
    assert status.clock_ms == (boot_ms + 400) % 2**32
    assert host.step(after_s=due_s - 0.401) == (20, 20)
    host.step(after_s=0.001)
    assert host.step(after_s=0.125) == (10, 10)


def test_an_expired_watchdog_begins_one_epoch_and_needs_no_new_handshake(host):
    for _ in range(3):
        host.step(after_s=2)
    assert host.send(Kind.HEARTBEAT).epoch == host.epoch + 1
    host.epoch += 1
    host.assisted()


def test_the_clock_may_wrap(make_device, limits):
    host = Host(make_device(limits), now_s=(2**32 - 600) / 1000).assisted()
    assert host.step(after_s=0.499) == (20, 20)
    host.step(after_s=0.001)
    assert host.step(after_s=0.125) == (10, 10)


@pytest.mark.parametrize("event", ["stop", "last_stop", "watchdog", "fault", "reboot"])
def test_an_old_profile_never_brings_torque_back(host, event):
    late = host.assisted().command(Kind.PROFILE)
    if event == "stop":
        host.send(Kind.STOP)
    elif event == "last_stop":
        host.exchange(Command(Kind.STOP, 0, 500))
    elif event == "watchdog":
        host.step(after_s=0.5)
    elif event == "fault":
        host.device.set_fault(9, host.now_s)
        host.device.set_fault(0, host.now_s)
    else:
        host.device.reboot(host.now_s)
        host.greet()
    assert host.exchange(late).result in (Result.OLD_SEQUENCE, Result.OLD_EPOCH)
    host.step(SWING, SWING, after_s=0.25)
    assert host.step() == (0, 0)


def test_a_fault_ramps_and_refuses_until_it_clears(host):
    host.assisted().device.set_fault(9, host.now_s)
    assert host.step(after_s=0.25) == (0, 0)
    status = host.send(Kind.HEARTBEAT)
    assert (status.fault_code, status.cause) == (9, Cause.FAULT)
    host.epoch = status.epoch
    assert host.send(Kind.PROFILE).result == Result.DEVICE_FAULT
    host.device.set_fault(0, host.now_s)
    host.assisted()


def test_bench_profiles_are_small(host):
    assert host.send(Kind.BENCH, LEG._replace(torque=501)).result == Result.OUTSIDE_LIMITS
    assert host.send(Kind.BENCH, LEG._replace(torque=500)).result == Result.OK


@ankle_only
def test_bench_profiles_run_on_the_device_clock(host):
    torques_nm = []
    for _ in range(200):
        host.send(Kind.BENCH, LEG._replace(torque=500), LEG._replace(torque=200))
        host.step(math.nan, math.nan, after_s=0.012)
        torques_nm.append(host.device.torques_nm)
    assert np.max(torques_nm, axis=0) == pytest.approx((5, 2))
    host.send(Kind.PROFILE)  # and a walking profile never does
    for _ in range(30):
        host.send(Kind.HEARTBEAT)
        host.step(math.nan, math.nan, after_s=0.1)
        assert max(host.device.torques_nm) <= 5
    assert host.step(math.nan, math.nan) == (0, 0)


def test_damaged_and_unknown_frames_get_no_reply(host):
    good = encode(host.command(Kind.PROFILE))
    unknown = (
        frame(b"\x7f" * 7)
        + frame(b"\x04" * 26)
        + frame(b"\x01" * (64 * host.limits.version - 4))
        + frame(b"")
    )
    unknown += frame(b"\x04" * 19) + frame(b"\x03" * 15) + encode(Describe(1, 6))
    damaged = good[:9] + b"\xff" + good[10:] + good[:-5] + b"\0" + b"\xff" * 300
    assert host.device.receive(unknown + damaged + encode(Info(1, 1)), 0.0) == b""
    replies = b"".join(host.device.receive(bytes([byte]), 0.0) for byte in good)
    assert decode(FrameReader().feed(replies)[0]).result == Result.OK


def test_a_declaration_can_be_read_back_before_any_handshake(make_device):
    longest = DeviceParameter("n" * 31, -1e9, 1e-9, "\N{MICRO SIGN}" * 15)
    declared = Declaration((*DECLARED.parameters, *[longest] * 8), (LinearLimit((0.1,) * 12, 3),))
    device = make_device(declared)
    asked = [*(Describe(9, item) for item in range(14)), Hello(1, 2)]
    *described, info = map(
        decode, FrameReader().feed(device.receive(b"".join(map(encode, asked)), 0))
    )
    assert (
        Declaration.read(info.limits, {each.item: each.content for each in described}) == declared
    )


@pytest.mark.parametrize(
    ("row", "result"),
    [
        ((0.3, 60, -0.1, 60), Result.OK),
        ((0.3, 60.01, -0.1, 60.01), Result.OUTSIDE_LIMITS),
        ((0.1, 60, 0.1, 61), Result.OUTSIDE_LIMITS),  # the legs share their delay
        ((0.1, 60, -0.1001, 60), Result.OUTSIDE_LIMITS),
        ((math.nan, 60, 0.1, 60), Result.OUTSIDE_LIMITS),
        ((0.1, 60, math.inf, 60), Result.OUTSIDE_LIMITS),
    ],
)
def test_declared_values_are_judged_as_declared(make_device, row, result):
    host = Host(make_device(DOCUMENTED))
    command = Command(Kind.PROFILE, 9, 500, host.epoch, struct.pack("<4f", *row))
    assert host.exchange(command).result == result


def test_a_ramp_lowers_efforts_of_either_sign_and_nothing_else(make_device):
    host = Host(device := make_device(DOCUMENTED))
    assert device.assistance(1).row() == (0, 10, 0, 10)
    profile = Command(Kind.BENCH, 9, 500, host.epoch, struct.pack("<4f", 0.04, 60, -0.1, 60))
    assert host.exchange(profile).result == Result.OUTSIDE_LIMITS
    host.exchange(profile._replace(kind=Kind.PROFILE, sequence=10))
    device.advance(0.0)
    host.exchange(Command(Kind.STOP, 11, 500))
    device.advance(0.125)
    assert device.assistance(1).row() == pytest.approx((0.02, 60, -0.05, 60))
