"""The link against each serial fault, in virtual time."""

import math
import random
import typing
from dataclasses import replace

import pytest

from devices.exo.line import VirtualLine, link_in_memory
from devices.exo.messages import FrameReader, Hello, Info, StatusReply, decode, encode
from devices.exo.protocol1 import Legs, Limits, WireLeg
from devices.exo.settings import ExoskeletonSettings, SerialFault
from devices.exo.virtual import VirtualExoskeleton
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance
from tests.devices.exo.walk import ASSISTED, MASS_KG, PEAK_NM, Walk

DOWN_AND_BACK = ["link_fault", "link_ready"]
KINDS = typing.get_args(SerialFault.model_fields["kind"].annotation)


class Altered(VirtualExoskeleton):
    """A device with a bug: each reply passes through `change`."""

    def __init__(self, change, *arguments):
        super().__init__(*arguments)
        self._change = change

    def receive(self, data, now_s):
        replies = map(decode, FrameReader().feed(super().receive(data, now_s)))
        return b"".join(encode(self._change(reply)) for reply in replies)


class Clockless(VirtualExoskeleton):
    """As the first release's firmware: a command with a clock has a length that it drops."""

    def _answer(self, message):
        if isinstance(message, Hello):
            message = message._replace(clock_ms=None)
        return super()._answer(message) if message and message.clock_ms is None else None


class Drifting(VirtualExoskeleton):
    def __init__(self, rate):
        super().__init__()
        self._rate = rate

    def _set_time(self, now_s):
        super()._set_time(2**32 / 1000 - 2 + self._rate * now_s)


@pytest.mark.parametrize("tick_s", [0.01, 0.05, 0.1])
def test_each_leg_gets_its_profile_and_the_echo_is_reported(make_device, tick_s):
    walk = Walk(tick_s=tick_s, device=make_device())
    walk.until(1)
    walk.apply(Assistance(GENERIC, replace(GENERIC, peak_torque_nm_per_kg=0.3333333)))
    assert walk.until(4) == ["applied"]
    assert walk.device.peak_torques_nm == (PEAK_NM, 23.33)
    assert walk.events[-1].assistance == walk.device.assistance(MASS_KG)


def test_replies_may_take_two_slow_polls_even_with_a_lost_frame():
    slow = SerialFault(kind="late", duration_s=99, delay_s=0.05, direction="to_host")
    walk = Walk(slow, SerialFault(at_s=4, duration_s=0.05), tick_s=0.1).assisted()
    walk.until(4.1)
    walk.apply(ASSISTED.with_torque_scaled(0.5))
    assert walk.until(7) == ["applied"]


@pytest.mark.parametrize("direction", ["to_device", "to_host"])
@pytest.mark.parametrize("kind", ["drop", "corrupt", "duplicate", "late"])
def test_every_other_frame_spoiled_goes_unnoticed(kind, direction):
    walk = Walk(SerialFault(kind=kind, duration_s=99, every=2, direction=direction)).assisted()
    assert walk.until(6) == []
    assert [entry.kind for entry in walk.device.log if entry.kind != "refused"] == ["accepted"]


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("drop", "does not answer"),
        ("corrupt", "does not answer"),
        ("late", "does not answer"),
        ("wrong_echo", "echo differs"),
        ("reboot", "does not answer"),
        ("unplug", "has gone"),
        ("blocked_write", "blocked"),
        ("device_fault", "fault code 1"),
    ],
)
def test_a_fault_takes_torque_away_until_a_fresh_apply(make_device, kind, reason):
    walk = Walk(SerialFault(kind=kind, at_s=4), device=make_device()).assisted()
    assert walk.until(9) == DOWN_AND_BACK
    assert reason in walk.reason
    assert walk.peak_since(4.5) < PEAK_NM
    assert walk.peak_since(4.75) == 0
    walk.apply()
    assert walk.until(11) == ["applied"]
    assert walk.peak_nm == PEAK_NM


@pytest.mark.parametrize(("kind", "reason"), [("reboot", "restarted"), ("device_fault", "fault")])
@pytest.mark.parametrize("assisted", [False, True])
def test_a_blink_of_a_reboot_or_fault_is_reported(kind, reason, assisted):
    walk = Walk(SerialFault(kind=kind, at_s=4, duration_s=0.001), tick_s=0.01)
    walk.assisted() if assisted else walk.until(3)
    assert walk.until(6) == DOWN_AND_BACK
    assert reason in walk.reason
    assert walk.peak_since(4.3) == 0


def test_a_wrong_echo_is_never_reported_as_applied():
    walk = Walk(SerialFault(kind="wrong_echo", duration_s=99))
    walk.until(1)
    walk.apply()
    assert walk.until(3) == DOWN_AND_BACK
    assert walk.peak_since(1.5) == 0


@pytest.mark.parametrize("byte", range(0, 16, 2))
@pytest.mark.parametrize("since_s", [0, 4], ids=["in_the_ack", "in_a_heartbeat"])
def test_every_value_of_both_legs_is_checked_in_the_echo(byte, since_s):
    def one_bit_off(reply):
        if not (isinstance(reply, StatusReply) and any(reply.values) and walk.now_s > since_s):
            return reply
        values = bytearray(reply.values)
        values[byte] ^= 1
        return reply._replace(values=bytes(values))

    walk = Walk(device=Altered(one_bit_off))
    walk.until(1)
    walk.apply()
    assert walk.until(6) == ["applied"] * bool(since_s) + DOWN_AND_BACK
    assert "echo differs" in walk.reason
    assert walk.peak_nm == 0


@pytest.mark.parametrize("device", [VirtualExoskeleton, Clockless])
@pytest.mark.parametrize("late_for_s", [0.05, 0.3])
@pytest.mark.parametrize("delay_s", [0.1, 0.19, 0.3, 0.44])
def test_late_frames_do_not_prolong_the_watchdog_when_every_stop_is_lost(
    device, late_for_s, delay_s
):
    late = SerialFault(kind="late", at_s=4 - late_for_s, delay_s=delay_s, direction="to_device")
    walk = Walk(late, SerialFault(at_s=4.005), tick_s=0.01, device=device()).assisted()
    walk.until(4)
    walk.stop()
    walk.until(5.5)
    assert walk.device.log[-1].kind == "watchdog"
    assert walk.device.log[-1].time_s <= 4.51


@pytest.mark.parametrize("rate", [0.98, 1.02])
def test_a_device_clock_that_drifts_and_wraps_leaves_the_watchdog_its_time(rate):
    walk = Walk(device=Drifting(rate)).assisted()
    walk.until(60)
    walk.until(60.3, host=False)
    assert walk.until(61) == []
    walk.until(61.9, host=False)
    assert walk.peak_nm == 0


def test_a_board_that_wakes_in_mid_greeting_keeps_its_whole_watchdog():
    device, greeting = VirtualExoskeleton(), [2 * len(encode(Hello(1, 1, 0)))]
    receive = device.receive
    device.receive = lambda data, now_s: receive(
        data[greeting.pop() if data and greeting else 0 :], now_s
    )
    assert Walk(device=device).assisted().link.watchdog_s == 0.5


def test_a_device_that_drops_a_long_hello_is_still_driven():
    class Strict(Clockless):
        def _answer(self, message):
            return super()._answer(message) if message.clock_ms is None else None

    assert Walk(device=Strict()).assisted().link.watchdog_s == 0.25


@pytest.mark.parametrize(
    ("limits", "remedy"),
    [
        ({"ramp_ms": 10000}, "1000 ms or less"),
        ({"ramp_ms": 1001}, "ramp"),
        ({"latest_end": 10000}, "swing"),
    ],
)
def test_a_device_that_declares_something_unsafe_never_gets_a_profile(limits, remedy):
    walk = Walk(
        SerialFault(kind="deaf_at_open", duration_s=6), device=VirtualExoskeleton(Limits(**limits))
    )
    assert walk.until(8) == ["link_fault"] * 2  # silent, and then refused
    walk.apply()
    assert walk.until(10) == ["link_fault"]
    assert remedy in walk.events[-1].reason == walk.link.refusal
    assert walk.device.log == []


def test_losing_only_the_replies_makes_the_link_stop_the_device():
    walk = Walk(SerialFault(at_s=4, duration_s=99, direction="to_host")).assisted()
    assert walk.until(7) == ["link_fault"]
    assert walk.device.log[-1].kind == "stop"
    assert walk.peak_since(5.35) == 0


def test_a_board_deaf_at_open_is_waited_for_even_after_a_slow_start():
    walk = Walk(SerialFault(kind="deaf_at_open", duration_s=2))
    walk.until(30, host=False)
    assert walk.until(32) == []
    assert walk.until(32.3) == ["link_ready"]


def test_a_board_that_never_answers_is_one_fault():
    walk = Walk(SerialFault(kind="deaf_at_open", duration_s=40))
    assert walk.until(4.9) == []
    assert walk.until(5.2) == ["link_fault"]
    assert walk.until(41) == ["link_ready"]


@pytest.mark.parametrize("tick_s", [0.01, 0.1])
@pytest.mark.parametrize("lost_s", [0.001, 0.25, 99])
def test_the_ramp_starts_within_half_a_second_though_stops_are_lost(tick_s, lost_s):
    walk = Walk(SerialFault(at_s=3.001, duration_s=lost_s), tick_s=tick_s).assisted()
    walk.stop()
    walk.until(5)
    release = walk.device.log[-1]
    assert release.kind == ("watchdog" if lost_s == 99 else "stop")
    assert release.time_s <= 3.5


@pytest.mark.parametrize("direction", ["to_device", "to_host"])
@pytest.mark.parametrize("delay_s", [0.1, 0.3, 2])
def test_a_profile_or_ack_that_arrives_after_the_stop_does_nothing(direction, delay_s):
    late = SerialFault(
        kind="late", at_s=1.01, duration_s=0.05, delay_s=delay_s, direction=direction
    )
    walk = Walk(late)
    walk.until(1)
    walk.apply()
    walk.tick()
    walk.stop()
    assert walk.until(5) == []
    assert walk.peak_since(1.4) == 0


def test_the_ack_of_an_earlier_stop_does_not_excuse_a_lost_one():
    slow = SerialFault(kind="late", at_s=3.01, duration_s=99, delay_s=0.14, direction="to_host")
    walk = Walk(slow, SerialFault(at_s=3.26, duration_s=0.1, direction="to_device")).assisted()
    walk.stop()
    walk.apply()
    walk.until(3.25)
    assert walk.device.log[-1].kind == "accepted"
    walk.stop()
    assert walk.until(5) == []
    assert walk.device.log[-1].kind == "stop"


def test_a_line_that_stays_too_slow_stays_down():
    slow = SerialFault(kind="late", at_s=4, duration_s=99, delay_s=1.5, direction="to_host")
    assert Walk(slow).assisted().until(15) == ["link_fault"]


def test_only_the_latest_profile_is_reported():
    walk = Walk().assisted()
    walk.apply(ASSISTED.with_torque_scaled(0.9))
    walk.apply(ASSISTED.with_torque_scaled(0.5))
    assert walk.until(5) == ["applied"]
    assert walk.events[-1].assistance.peak_torque_nm_per_kg == pytest.approx(0.27)


def test_an_apply_straight_after_a_stop_follows_it():
    walk = Walk().assisted()
    walk.stop()
    walk.apply()
    assert walk.until(5) == ["applied"]
    assert [entry.kind for entry in walk.device.log] == ["accepted", "stop", "accepted"]


@pytest.mark.parametrize("first_act", ["tick", "apply", "stop"])
def test_a_host_stall_with_torque_on_trips_the_watchdog_and_is_reported(first_act):
    walk = Walk().assisted()
    walk.until(6, host=False)
    getattr(walk, first_act)()
    assert walk.until(9) == DOWN_AND_BACK
    assert "watchdog" in walk.reason
    assert walk.peak_since(3.8) == 0


@pytest.mark.parametrize("device", [VirtualExoskeleton, Clockless])
def test_a_steadily_slow_line_works(device):
    walk = Walk(SerialFault(kind="late", duration_s=99, delay_s=0.15), tick_s=0.01, device=device())
    assert walk.until(2) == ["link_ready"]
    walk.apply()
    assert walk.until(6) == ["applied"]


@pytest.mark.parametrize("stall_s", [0.2, 0.3, 0.4])
def test_a_profile_may_follow_a_short_stall_that_tripped_a_halved_watchdog(stall_s):
    walk = Walk(tick_s=0.01, device=Clockless())
    walk.until(1)
    walk.until(1 + stall_s, host=False)
    walk.apply()
    assert walk.until(3) == ["applied"]


@pytest.mark.parametrize("in_flight", [False, True])
def test_a_host_stall_at_zero_torque_is_harmless(in_flight):
    walk = Walk()
    walk.until(1)
    if in_flight:
        walk.apply(ZERO_TORQUE)
    walk.until(30, host=False)
    assert walk.until(31) == ["applied"] * in_flight
    walk.until(60, host=False)
    walk.apply()
    assert walk.until(62) == ["applied"]


@pytest.mark.parametrize("stall_s", [0.6, 3])
def test_a_profile_lost_before_a_stall_is_not_retried_after_it(stall_s):
    walk = Walk(SerialFault(at_s=1.01, duration_s=0.1))
    walk.until(1)
    walk.apply()
    walk.until(1 + stall_s, host=False)
    assert walk.until(7) == DOWN_AND_BACK
    assert walk.peak_since(0) == 0


def test_apply_while_down_is_a_fault_and_is_not_remembered():
    walk = Walk(SerialFault(kind="unplug", at_s=4)).assisted()
    walk.until(5)
    walk.apply()
    assert walk.until(9) == DOWN_AND_BACK
    assert walk.peak_since(5) == 0


def test_a_profile_that_the_firmware_refuses_stops_the_one_before():
    walk = Walk(device=VirtualExoskeleton(Limits(max_torque=4000))).assisted()
    walk.apply(ASSISTED.with_torque_scaled(1.1))
    assert walk.until(5) == DOWN_AND_BACK
    assert "limits" in walk.reason
    assert [entry.kind for entry in walk.device.log] == ["accepted", "refused", "stop"]


@pytest.mark.parametrize("factor", [math.nan, math.inf, -1, 1e6])
def test_a_profile_that_does_not_fit_the_wire_is_a_fault(factor):
    walk = Walk().assisted()
    walk.apply(ASSISTED.with_torque_scaled(factor))
    assert walk.until(5) == DOWN_AND_BACK
    assert walk.peak_since(3.3) == 0


def test_another_protocol_version_is_named():
    walk = Walk(device=Altered(lambda r: r._replace(version=3) if isinstance(r, Info) else r))
    assert walk.until(8) == ["link_fault"]
    assert "version 3" in walk.reason


def test_a_watchdog_longer_than_the_firmware_allows_is_refused():
    walk = Walk(device=VirtualExoskeleton(Limits(max_watchdog_ms=1000)), watchdog_s=2)
    assert walk.until(8) == ["link_fault"]
    assert "1 or less" in walk.reason


def test_closing_stops_without_waiting_for_the_watchdog():
    walk = Walk().assisted()
    walk.link.close()
    walk.until(3.3, host=False)
    assert walk.peak_nm == 0


def test_a_new_host_takes_over_at_zero_torque():
    walk = Walk().assisted()
    walk.link = link_in_memory(walk.line, ExoskeletonSettings(), MASS_KG)
    assert walk.until(4) == ["link_ready"]
    assert walk.device.log[-1].kind == "stop"
    assert walk.peak_nm == 0


def test_faults_are_timed_from_the_start_given():
    line = VirtualLine(VirtualExoskeleton(), [SerialFault(kind="unplug", at_s=1)], start_s=100)
    plugged = [line.advance(now_s) or line.plugged for now_s in (100, 101.5, 103.5)]
    assert plugged == [True, False, True]


def on_the_wire(assistance):
    return Legs(*(WireLeg.near(leg, MASS_KG)[0] for leg in assistance.legs))


def random_fault(rng):
    kind = rng.choice(KINDS)
    picks = {"direction": rng.choice(["both", "to_device", "to_host"]), "every": rng.randint(1, 3)}
    return SerialFault(
        kind=kind,
        at_s=rng.uniform(0, 12),
        duration_s=rng.choice([0.05, 0.3, 0.6, 2]),
        delay_s=rng.choice([0.1, 0.3, 0.6, 2]),
        **(picks if kind in KINDS[:4] else {}),
    )


def run_random_walk(seed):
    """Every apply has a torque of its own, so the device's log shows which one it obeyed."""
    rng = random.Random(seed)
    walk = Walk(*(random_fault(rng) for _ in range(6)), tick_s=rng.choice([0.02, 0.05, 0.1]))
    asked_s, wanted, unwanted_s, answer_due = {}, None, 0.0, False
    while walk.now_s < 15:
        for event in walk.tick():
            if event.type == "applied":
                assert answer_due
                assert on_the_wire(event.assistance) == wanted
            if event.type == "link_fault" and wanted:
                wanted, unwanted_s = None, walk.now_s
            answer_due &= event.type == "link_ready"
        # The watchdog, the ramp, and the most that the device's clock can be misjudged by.
        assert wanted or walk.peak_nm == 0 or walk.now_s < unwanted_s + 0.85 + walk.tick_s
        luck = rng.random() / walk.tick_s
        if luck < 1.5:
            assistance = ASSISTED.with_torque_scaled(0.1 + len(asked_s) / 100)
            wanted, answer_due = on_the_wire(assistance), True
            asked_s[wanted] = walk.now_s
            walk.apply(assistance)
        elif luck < 2:
            wanted, unwanted_s, answer_due = None, walk.now_s, False
            walk.stop()
        elif luck < 2.1:
            walk.until(walk.now_s + rng.choice([0.3, 0.6, 3]), host=False)
    return walk, asked_s


@pytest.mark.parametrize("seeds", [range(40), range(40, 80)])
def test_under_random_faults_torque_returns_only_by_a_fresh_apply(seeds):
    for seed in seeds:
        walk, asked_s = run_random_walk(seed)
        accepted = [entry.legs for entry in walk.device.log if entry.kind == "accepted"]
        assert accepted == sorted(set(accepted)), seed  # never twice, never out of order
        released_s = -math.inf
        for entry in walk.device.log:
            if entry.kind in ("watchdog", "fault", "reboot"):
                released_s = entry.time_s
            elif entry.kind == "accepted":
                assert asked_s[entry.legs] >= released_s, seed
        walk.until(25)
        walk.apply()
        assert walk.until(27) == ["applied"], seed
