"""The link with a declared controller: the handshake, what it refuses, and the line's faults."""

import math
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from devices.exo.drivers import as_searched, open_link, open_matching_link
from devices.exo.endpoint import SerialEndpoint
from devices.exo.line import VirtualLine
from devices.exo.messages import Description, Info
from devices.exo.protocol1 import Limits
from devices.exo.protocol2 import Declaration, DeviceParameter, LinearLimit
from devices.exo.settings import ExoskeletonSettings, SerialFault
from devices.exo.virtual import VirtualExoskeleton, widest_limits
from hilo.controller import ANKLE, ControllerSettings
from hilo.errors import InputError
from hilo.safety import Envelope, SafetySettings
from hilo.search.settings import SearchSettings
from tests.devices.exo.test_link import DOWN_AND_BACK, Altered
from tests.devices.exo.walk import MASS_KG, Walk

HIP_SETTINGS = {
    "parameters": {
        "flexion": {
            "low": 0,
            "high": 0.3,
            "start": 0.1,
            "max_step": 0.05,
            "effort": True,
            "per_leg": True,
        },
        "extension": {"low": -0.3, "high": -0.05, "start": -0.1, "max_step": 0.05, "effort": True},
        "delay": {"low": 5, "high": 75, "start": 30, "max_step": 10, "unit": "ms"},
    },
    "limits": ["flexion - extension <= 0.5"],
}
HIP = ControllerSettings(**HIP_SETTINGS).build()
WANTED = HIP.assistance([0.3, -0.2, 41.5, 0.1, -0.2, 41.5])
# In another order than the lab's, and with room to spare.
FIRMWARE = Declaration(
    (
        DeviceParameter("delay", 0, 100, "ms"),
        DeviceParameter("flexion", 0, 0.3, "Nm/kg", effort=True, per_leg=True, max_bench=0.05),
        DeviceParameter("extension", -0.4, 0, effort=True, max_bench=0.05),
    ),
    (LinearLimit((0, 2, -2), 1),),
)


def changed(index, **changes):
    parameters = list(FIRMWARE.parameters)
    parameters[index] = parameters[index]._replace(**changes)
    return replace(FIRMWARE, parameters=tuple(parameters))


def of_size(count):
    each = {"low": 0, "high": 1, "start": 0.1, "max_step": 0.1, "effort": True, "per_leg": True}
    parameters = {
        f"p{i}".ljust(31, "x"): each | {"unit": "\N{DEGREE SIGN}" * 15} for i in range(count)
    }
    return ControllerSettings(parameters=parameters).build()


def test_values_go_by_name_and_come_back_as_they_were_sent(make_device):
    walk = Walk(device=make_device(FIRMWARE), controller=HIP)
    assert walk.until(1) == ["link_ready"]
    walk.apply(WANTED)
    assert walk.until(3) == ["applied"]
    assert walk.events[-1].assistance == WANTED
    assert walk.device.assistance(MASS_KG).by_name() == WANTED.by_name()


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("direction", ["to_device", "to_host"])
def test_the_handshake_survives_losing_every_other_frame(make_device, count, direction):
    controller, lossy = of_size(count), SerialFault(duration_s=99, every=2, direction=direction)
    walk = Walk(
        lossy, device=make_device(widest_limits(controller)), controller=controller, tick_s=0.1
    )
    assert walk.until(2) == ["link_ready"]
    walk.apply(wanted := controller.assistance([i / 25 for i in range(1, 2 * count + 1)]))
    assert walk.until(5) == ["applied"]
    assert walk.device.assistance(MASS_KG) == wanted


@pytest.mark.parametrize(
    "kind", ["drop", "late", "wrong_echo", "reboot", "unplug", "blocked_write", "device_fault"]
)
def test_a_fault_takes_every_effort_away_until_a_fresh_apply(kind):
    walk = Walk(SerialFault(kind=kind, at_s=4), controller=HIP)
    walk.until(1)
    walk.apply(WANTED)
    assert walk.until(9) == ["applied", *DOWN_AND_BACK]
    assert (walk.peak_since(3), walk.peak_since(4.75), walk.device.is_assisting) == (0.3, 0, False)
    walk.apply(WANTED)
    assert walk.until(11) == ["applied"]
    assert walk.device.is_assisting


@pytest.mark.parametrize(
    ("limits", "controller", "remedy"),
    [
        (Limits(), HIP, "speaks protocol 1"),
        (FIRMWARE, ANKLE, "parameters are delay, flexion, extension"),
        (changed(0, name="lag"), HIP, "parameters are lag, flexion"),
        (changed(0, high=74.9), HIP, "set controller.parameters.delay.high=74.9"),
        (changed(2, low=-0.25), HIP, "set controller.parameters.extension.low=-0.25"),
        (changed(0, effort=True), HIP, "delay.effort=true"),
        (changed(1, effort=False), HIP, "flexion.effort=false"),
        (changed(1, per_leg=False), HIP, "flexion.per_leg=false"),
        (FIRMWARE, as_searched(HIP, SearchSettings(per_leg="delay")), "one delay"),
        (FIRMWARE, as_searched(HIP, SearchSettings(fixed={"left_extension": 0})), "one extension"),
        (changed(0, unit="%"), HIP, "delay in '%' and not 'ms'"),
        (
            replace(FIRMWARE, linear_limits=(LinearLimit((1, 100, 0), 90),)),
            HIP,
            "add 'delay + 100.0 * flexion <= 90.0' to controller.limits",
        ),
        (replace(FIRMWARE, linear_limits=(LinearLimit((0, -1, 0), -0.1),)), HIP, "zero effort"),
        (replace(FIRMWARE, ramp_ms=10000), HIP, "10 s to ramp"),
        (replace(FIRMWARE, max_watchdog_ms=300), HIP, "0.3 or less"),
        (changed(2, high=-0.05), HIP, "extension cannot be zero"),
        (changed(0, high=math.inf), HIP, "unsafe"),
        (changed(0, low=math.nan), HIP, "unsafe"),
        (changed(0, name="flexion"), HIP, "repeated"),
        (Declaration(FIRMWARE.parameters[:1]), HIP, "no parameter is effort"),
        (Declaration(()), HIP, "0 parameters"),
    ],
)
def test_a_mismatch_is_refused_with_its_remedy(limits, controller, remedy):
    walk = Walk(device=VirtualExoskeleton(limits), controller=controller)
    assert walk.until(7) == ["link_fault"]
    assert remedy in walk.reason
    walk.apply(controller.generic)
    assert walk.until(8) == ["link_fault"]
    assert walk.device.log == []


def test_the_limit_that_a_refusal_asks_for_is_enough():
    firmware = replace(FIRMWARE, linear_limits=(LinearLimit((1, 100, -0.1), 90.1),))
    (walk := Walk(device=VirtualExoskeleton(firmware), controller=HIP)).until(1)
    mended = ControllerSettings(**HIP_SETTINGS | {"limits": walk.reason.split("'")[-2]}).build()
    assert Walk(device=VirtualExoskeleton(firmware), controller=mended).until(1) == ["link_ready"]


@pytest.mark.parametrize(("kind", "field"), [(Info, "limits"), (Description, "content")])
def test_a_declaration_cut_short_is_named(kind, field):
    device = Altered(lambda r: r._replace(**{field: b""}) if isinstance(r, kind) else r, FIRMWARE)
    assert (walk := Walk(device=device, controller=HIP)).until(2) == ["link_fault"]
    assert "cannot be read" in walk.reason


def test_a_line_too_slow_for_the_echo_is_refused():
    assert Walk(controller=of_size(7), baud=19200).until(1) == ["link_ready"]
    assert (walk := Walk(controller=of_size(8), baud=19200)).until(1) == ["link_fault"]
    assert "38400" in walk.reason


def test_other_firmware_after_a_reboot_is_judged_afresh():
    walk = Walk(device=VirtualExoskeleton(FIRMWARE), controller=HIP)
    walk.until(1)
    walk.device.limits = changed(0, name="lag")
    walk.device.reboot(1.0)
    assert walk.until(3) == ["link_fault"] * 2
    assert "lag" in walk.link.refusal


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e39, 0.31])
def test_a_value_that_cannot_be_applied_is_a_fault(value):
    walk = Walk(controller=HIP)
    walk.until(1)
    walk.apply(HIP.assistance([value, 0, 30] * 2))
    assert walk.until(3) == DOWN_AND_BACK
    assert walk.peak_since(0) == 0


def test_openexo_refuses_a_declared_controller():
    with pytest.raises(InputError, match="only the ankle profile"):
        open_link(ExoskeletonSettings(driver="openexo"), MASS_KG, controller=HIP)


@contextmanager
def served(limits):
    """The port of a device that runs in real time."""
    endpoint = SerialEndpoint(VirtualLine(VirtualExoskeleton(limits)), "socket://127.0.0.1:0")
    done = threading.Event()

    def serve():
        while not done.wait(0.002):
            endpoint.advance(time.monotonic())

    (thread := threading.Thread(target=serve)).start()
    try:
        yield endpoint.port
    finally:
        done.set()
        thread.join()
        endpoint.close()


def test_opening_a_matching_link_waits_for_the_device_and_keeps_its_ready():
    def opened(port):
        settings = ExoskeletonSettings(port=port)
        return open_matching_link(settings, MASS_KG, clock_s=time.monotonic, controller=HIP)

    with served(FIRMWARE) as port, closing(opened(port)) as link:
        assert [event.type for event in link.poll(time.monotonic())] == ["link_ready"]
    with served(changed(0, high=60)) as port, pytest.raises(InputError, match=r"delay\.high=60"):
        opened(port)


@pytest.mark.parametrize(("bound", "refused"), [(1.2, False), (1.19, True)])
def test_limits_are_compared_whatever_the_size_of_their_weights(bound, refused):
    parameters = {
        "a": {"low": 0, "high": 1e-6, "start": 4e-7, "max_step": 2e-7, "effort": True},
        "b": {"low": 1e6, "high": 1e9, "start": 5e8, "max_step": 1e8},
    }
    lab = ControllerSettings(parameters=parameters, limits=["1e6*a + b/1e9 <= 1.2"]).build()
    device = replace(widest_limits(lab), linear_limits=(LinearLimit((1e6, 1e-9), bound),))
    assert bool(device.objection(Envelope(SafetySettings(), MASS_KG, lab))) == refused
