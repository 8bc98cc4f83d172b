import math
import random

import pytest

from devices.exo.messages import (
    Command,
    Describe,
    FrameReader,
    Hello,
    Kind,
    StatusReply,
    decode,
    encode,
    frame,
)
from devices.exo.protocol1 import WireLeg
from devices.exo.virtual import VirtualExoskeleton
from tests.devices.exo.test_conformance import DECLARED, LEG, LIMITS, values_of


def test_random_bytes_get_no_reply_and_no_torque(c_device):
    device, rng = c_device(), random.Random(0)
    device.receive(encode(Hello(1)), 0.0)
    for mask in (0xFF, 0x3F, 0x0F, 0x03) * 10:  # small bytes pass for COBS codes more often
        noise = rng.randbytes(50_000).translate(bytes(byte & mask for byte in range(256)))
        assert device.receive(noise, 0.0) == b""
    for phase_pct in (80, 50):
        device.advance(0.0, phase_pct, phase_pct)
    assert device.torques_nm == (0, 0)


def random_traffic(rng, limits, sequence, epoch, now_s):
    legs = [WireLeg(*(rng.randrange(int(1.3 * v)) for v in LEG)) for _ in range(2)]
    if rng.random() < 0.7:
        legs = [LEG._replace(torque=rng.choice([0, 400, 8000])) for _ in range(2)]
    (kind,) = rng.choices(
        [Kind.STOP, Kind.HEARTBEAT, Kind.PROFILE, Kind.BENCH], [1, 6, 6, 3 * (limits.version == 1)]
    )  # in version 2 the sketch times a bench run
    (number,) = rng.choices([sequence, max(0, sequence - 3), 0], [30, 3, 1])
    clock_ms = rng.choice([None, round(1000 * now_s) - rng.randrange(-100, 300)])
    epoch ^= rng.random() < 0.1
    whole = encode(
        Command(kind, number, rng.randrange(1500), epoch, values_of(limits, *legs), clock_ms)
    )
    odd = frame(
        bytes([rng.choice([1, 3, 4, 6, 0x81, 0x82])]) + rng.randbytes(rng.randrange(50, 130))
    )
    hello = encode(Hello(sequence, rng.choice([1, 2]), clock_ms)) + encode(
        Describe(1, sequence % 8)
    )
    choices = [whole, whole[: rng.randrange(len(whole))], odd, hello, rng.randbytes(90)]
    return rng.choices(choices, [20, 1, 1, 2, 1])[0]


@pytest.mark.parametrize("limits", [LIMITS, DECLARED], ids=["v1", "v2"])
def test_c_and_python_agree_on_random_traffic(c_device, limits):
    devices, rng = (c_device(limits), VirtualExoskeleton(limits)), random.Random(0)
    now_s, epoch, results, pulled = 0.0, 0, set(), 0
    for sequence in range(1, 1500):
        now_s += rng.randrange(150) / 1000
        data, luck = random_traffic(rng, limits, sequence, epoch, now_s), rng.random()
        phases_pct = [rng.choice([rng.uniform(-5, 105)] * 9 + [math.nan]) for _ in range(2)]
        replies = []
        for device in devices:
            if luck < 0.004:
                device.reboot(now_s)
            elif luck < 0.15:
                device.set_fault(7 * (luck < 0.015), now_s)
            replies.append(device.receive(data, now_s))
            device.advance(now_s, *phases_pct)
        assert replies[0] == replies[1]
        felt = [d.torques_nm if limits is LIMITS else d.assistance(1).row() for d in devices]
        assert felt[0] == pytest.approx(felt[1], abs=1e-3)
        assert all(0 <= value <= 80.0001 for value in felt[0])
        pulled += felt[0][0] > 0
        for reply in map(decode, FrameReader().feed(replies[0])):
            if isinstance(reply, StatusReply):
                epoch = reply.epoch
                results.add(reply.result)
    assert len(results) == 6
    assert pulled > 50
