"""The example sketches, built with Debian's Arduino core, and driven by the link under simavr."""

import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from devices.exo.link import SerialLink
from devices.exo.settings import ExoskeletonSettings
from hilo.controller import ANKLE, ControllerSettings
from tests.devices.exo.firmware import FIRMWARE, FIXTURES, SOURCES, FirmwareProcess
from tests.devices.exo.walk import ASSISTED, MASS_KG, Walk

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = ARDUINO / "cores" / "arduino"
CORE_FILES = (
    *("main.cpp", "abi.cpp", "Print.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp"),
    *("hooks.c", "wiring.c", "wiring_analog.c", "wiring_digital.c"),
)
FLAGS = [
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-ffunction-sections", "-fdata-sections"),
    *("-I", CORE, "-I", ARDUINO / "variants" / "standard"),
    *("-I", ARDUINO / "libraries" / "EEPROM" / "src", "-I", FIRMWARE / "src"),
]
CPP = ("avr-g++", "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics", *FLAGS)
STRICT = ("-Wall", "-Wextra", "-Werror")
ANKLE_SKETCH, HIP_SKETCH = (FIRMWARE / "examples" / n / f"{n}.ino" for n in ("AnkleExo", "HipExo"))

pytestmark = pytest.mark.skipif(
    not (
        all(map(shutil.which, ("cc", "avr-g++")))
        and CORE.is_dir()
        and Path("/usr/include/simavr").is_dir()
    ),
    reason="needs Debian's gcc-avr, avr-libc, arduino-core-avr, libsimavr-dev and libelf-dev",
)


def run(folder, *words):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with the simulator, and the core and the library as objects."""
    folder = tmp_path_factory.mktemp("uno")
    run(folder, "cc", "-O1", FIXTURES / "uno.c", "-lsimavr", "-lelf", "-ouno")
    run(folder, "avr-gcc", "-std=c99", *FLAGS, *STRICT, "-c", *SOURCES)
    run(folder, "avr-gcc", *FLAGS, "-c", *(CORE / n for n in CORE_FILES if n.endswith(".c")))
    run(folder, *CPP, "-c", *(CORE / n for n in CORE_FILES if n.endswith(".cpp")))
    return folder


class Uno(Walk):
    """It is the link's port too."""

    def __init__(self, folder, sketch, header, controller):
        super().__init__(tick_s=0.01, controller=controller)
        source = ("-include", header, "-xc++", sketch, "-xnone", *folder.glob("*.o"))
        run(folder, *CPP, *STRICT, *source, "-Wl,--gc-sections", "-osketch.elf")
        self._board = FirmwareProcess(folder / "uno", folder / "sketch.elf")
        self._board.skip_to("ready")
        self._to_board = self._to_host = b""
        self.pwm = []
        self.advance = self._run_board
        self.link = SerialLink(self, ExoskeletonSettings(), MASS_KG, controller=controller)

    def _run_board(self, now_s, *_):
        left, right, *sent = self._board.ask(round(1000 * now_s), self._to_board.hex()).split()
        self._to_board, self._to_host = b"", self._to_host + bytes.fromhex("".join(sent))
        self.pwm.append((int(left), int(right)))

    def largest_pwm(self, from_s, to_s):
        return tuple(map(max, zip(*self.pwm[round(100 * from_s) : round(100 * to_s)], strict=True)))

    def read(self):
        data, self._to_host = self._to_host, b""
        return data

    def write(self, data):
        self._to_board += data
        return True

    def close(self):
        self._board.close()


def hip_example():
    """The lab file in the sketch's opening comment."""
    comment = HIP_SKETCH.read_text().split("//\n")[1].split("#include")[0]
    controller = ControllerSettings(
        **yaml.safe_load(comment.replace("// ", ""))["controller"]
    ).build()
    return controller, controller.assistance([10, 4, 5, 2, 15, 5]), (255 * 10 / 20, 255 * 15 / 20)


@pytest.mark.parametrize(
    ("sketch", "header"),
    [
        (ANKLE_SKETCH, FIXTURES / "no_room.h"),
        (HIP_SKETCH, "Arduino.h"),
        (FIXTURES / "released.ino", "Arduino.h"),
    ],
    ids=["ankle_on_a_core_that_reports_no_room", "hip", "the_first_release_s_sketch"],
)
def test_a_sketch_assists_and_lets_go_when_the_host_falls_silent(built, sketch, header):
    ankle = ANKLE, ASSISTED, (255 * 37.8 / 80,) * 2
    controller, assistance, pwm = hip_example() if sketch == HIP_SKETCH else ankle
    with closing(Uno(built, sketch, header, controller)) as uno:
        assert uno.until(0.6) == ["link_ready"]
        assert uno.link.watchdog_s == 0.5
        uno.apply(assistance)
        assert uno.until(3.2) == ["applied"]
        assert uno.events[-1].assistance.row() == pytest.approx(assistance.row())
        uno.until(4.7, host=False)
    assert uno.largest_pwm(0, 0.95) == (0, 0)  # no stride has been timed yet
    assert uno.largest_pwm(2, 3.2) == pytest.approx(pwm, abs=1.5)
    assert uno.largest_pwm(3.97, 4.7) == (0, 0)
