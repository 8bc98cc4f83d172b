"""The C firmware, built with sanitizers and run as a child, behind the virtual device's methods."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import devices.exo
from devices.exo import protocol1
from devices.exo.protocol2 import as_sent
from hilo.profile import ZERO_TORQUE, Assistance, Leg

FIRMWARE = Path(devices.exo.__file__).parent / "firmware"
FIXTURES = Path(__file__).parents[2] / "fixtures" / "exo"
SOURCES = sorted((FIRMWARE / "src").glob("*.c"))
FLAGS = [
    *("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wdouble-promotion"),
    *("-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
    f"-I{FIRMWARE / 'src'}",
]
# The leak checker needs ptrace, which containers often refuse; the firmware has no heap anyway.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}


def compile_with(compiler, *arguments, cwd):
    if sys.platform == "win32" or not shutil.which(compiler):
        pytest.skip(f"needs a compiler named {compiler}, with sanitizers")
    done = subprocess.run([compiler, *FLAGS, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class FirmwareProcess:
    def __init__(self, *command):
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=ENVIRONMENT,
        )

    def skip_to(self, text):
        assert f"{text}\n" in self._process.stdout

    def ask(self, *words):
        print(*words, file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, "the firmware crashed"
        return line.strip()

    def close(self):
        self._process.communicate()
        assert self._process.returncode == 0


def declaration_words(declared):
    yield from (declared.max_watchdog_ms, declared.ramp_ms)
    yield from (len(declared.parameters), len(declared.linear_limits))
    for each in declared.parameters:
        yield from (each.name, f":{each.unit}", each.low, each.high, each.max_bench, each.pack()[0])
    for limit in declared.linear_limits:
        yield from (*limit.weights, limit.bound)


class CExoskeleton:
    def __init__(self, process, limits=None, boot_id=1):
        self.limits = limits or protocol1.Limits()
        self._ask = process.ask
        self._boot_id = boot_id - 1
        self.reboot(0.0)

    def reboot(self, now_s):
        self._boot_id += 1
        if self.limits.version == 1:
            self._ask("i", self._boot_id, *self.limits)
        else:
            self._ask("d", self._boot_id, *declaration_words(self.limits))
        self.advance(now_s)

    def receive(self, data, now_s):
        return bytes.fromhex(self._ask("r", round(1000 * now_s), data.hex()))

    def set_fault(self, code, now_s):
        self._ask("f", round(1000 * now_s), code)

    def advance(self, now_s, left_phase_pct=math.nan, right_phase_pct=math.nan):
        words = self._ask("s", round(1000 * now_s), left_phase_pct, right_phase_pct).split()
        if self.limits.version == 2:
            self._values = [as_sent(float(word)) for word in words]
            return
        sides = words[:6], words[6:]
        self._legs = [protocol1.WireLeg(*map(int, side[2:])) for side in sides]
        self.torques_nm = tuple(float(side[0]) for side in sides)
        self.peak_torques_nm = tuple(float(side[1]) * int(side[2]) / 100 for side in sides)

    def assistance(self, mass_kg):
        if self.limits.version == 2:
            names, values = self.limits.names, self._values
            return Assistance(
                Leg.of(names, values[: len(names)]), Leg.of(names, values[len(names) :])
            )
        left, right = (
            leg._replace(torque=100 * peak_nm).profile(mass_kg) if peak_nm else ZERO_TORQUE.left
            for leg, peak_nm in zip(self._legs, self.peak_torques_nm, strict=True)
        )
        return Assistance(left, right)
