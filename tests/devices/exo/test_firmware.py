import math
import random
import subprocess

import pytest

from devices.exo.framing import FrameReader, frame
from devices.exo.messages import Command, Hello, Kind, Leg, Legs, Status, decode, encode
from devices.exo.virtual import VirtualExoskeleton
from tests.devices.exo.firmware import ENVIRONMENT, FIRMWARE, FIXTURES, SOURCES, compile_with
from tests.devices.exo.test_conformance import LEG, LIMITS


def test_random_bytes_get_no_reply_and_no_torque(c_device):
    device, rng = c_device(), random.Random(0)
    device.receive(encode(Hello(1)), 0.0)
    for mask in (0xFF, 0x3F, 0x0F, 0x03) * 10:  # small bytes pass for COBS codes more often
        noise = rng.randbytes(50_000).translate(bytes(byte & mask for byte in range(256)))
        assert device.receive(noise, 0.0) == b""
    for phase_pct in (80, 50):
        device.advance(0.0, phase_pct, phase_pct)
    assert device.torques_nm == (0, 0)


def random_traffic(rng, sequence, epoch):
    legs = Legs(*(Leg(*(rng.randrange(int(1.3 * v)) for v in LEG)) for _ in range(2)))
    if rng.random() < 0.7:
        legs = Legs(*(LEG._replace(torque=rng.choice([0, 400, 8000])) for _ in range(2)))
    (kind,) = rng.choices([Kind.STOP, Kind.HEARTBEAT, Kind.PROFILE, Kind.BENCH], [1, 6, 6, 3])
    (number,) = rng.choices([sequence, max(0, sequence - 3), 0], [30, 3, 1])
    whole = encode(Command(kind, number, rng.randrange(1500), epoch ^ (rng.random() < 0.1), legs))
    odd = frame(bytes([rng.choice([1, 3, 4, 0x81, 0x82])]) + rng.randbytes(rng.randrange(30, 64)))
    hello = encode(Hello(sequence, rng.choice([1, 1, 2])))
    choices = [whole, whole[: rng.randrange(len(whole))], odd, hello, rng.randbytes(90)]
    return rng.choices(choices, [20, 1, 1, 2, 1])[0]


@pytest.mark.parametrize("seed", range(2))
def test_c_and_python_agree_on_random_traffic(c_device, seed):
    devices, rng = (c_device(LIMITS), VirtualExoskeleton(LIMITS)), random.Random(seed)
    now_s, epoch, results, pulled = 0.0, 0, set(), 0
    for sequence in range(1, 1500):
        now_s += rng.randrange(150) / 1000
        data, luck = random_traffic(rng, sequence, epoch), rng.random()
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
        assert devices[0].torques_nm == pytest.approx(devices[1].torques_nm, abs=1e-3)
        assert all(0 <= torque_nm <= 80.0001 for torque_nm in devices[0].torques_nm)
        pulled += any(devices[0].torques_nm)
        for reply in map(decode, FrameReader().feed(replies[0])):
            if isinstance(reply, Status):
                epoch = reply.epoch
                results.add(reply.result)
    assert len(results) == 6
    assert pulled > 100


def test_the_arduino_example_assists_and_lets_go_when_the_host_falls_silent(tmp_path):
    compile_with("cc", "-std=c99", "-c", *SOURCES, cwd=tmp_path)
    includes = [f"-I{FIRMWARE / 'examples' / 'AnkleExo'}", f"-I{FIXTURES / 'arduino'}"]
    board = FIXTURES / "arduino" / "board.cpp"
    objects = tmp_path.glob("*.o")
    compile_with("c++", "-std=c++11", *includes, board, *objects, "-oboard", cwd=tmp_path)
    profiles = [Command(Kind.PROFILE, n, 500, 0x9E3779B1, Legs(LEG, LEG)) for n in range(1, 41)]
    script = "".join(f"{encode(message).hex()}\n" for message in (Hello(1), *profiles)) + "\n" * 30
    done = subprocess.run(
        [tmp_path / "board"], input=script, capture_output=True, text=True, env=ENVIRONMENT
    )
    assert done.returncode == 0, done.stderr
    pwm = [int(line) for line in done.stdout.split()]
    assert max(pwm[:10]) == 0  # no stride has been timed yet
    assert max(pwm[30:40]) == 255 * 20 // 80
    assert max(pwm[48:]) == 0
