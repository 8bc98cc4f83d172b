"""The units that a channel may come in, and their factors to those of `hilo.channels`."""

import math
import unicodedata
from collections.abc import Mapping

from hilo.calorimetry.gas import JOULES_PER_KCAL
from hilo.channels import is_emg

GRAVITY_M_S2 = 9.80665
MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400

# None: proportional to the quantity by a factor that nobody stated.
_Table = Mapping[str, float | None]
_UNCALIBRATED: _Table = dict.fromkeys(
    ["arbitrary", "a.u.", "au", "counts", "raw", "adc", "normalized", "normalised", "%"]
)
_FORCE: _Table = {
    **dict.fromkeys(["N", "newton"], 1.0),
    **dict.fromkeys(["kN", "kilonewton"], 1000.0),
    **dict.fromkeys(["lbf", "lb"], 4.4482216152605),
    **dict.fromkeys(["kgf", "kg"], GRAVITY_M_S2),
    **dict.fromkeys(["kPa", "Pa", "N/cm2", "psi", "bar", "BW", "%BW", "N/kg"]),
    **_UNCALIBRATED,
}
_EMG: _Table = {
    **dict.fromkeys(["mV", "millivolt"], 1.0),
    **dict.fromkeys(["V", "volt"], 1000.0),
    **dict.fromkeys(["uV", "microvolt"], 0.001),
    "%MVC": None,
    **_UNCALIBRATED,
}
_ANGLE: _Table = {
    **dict.fromkeys(["rad", "radian"], 1.0),
    **dict.fromkeys(["deg", "degree", "°"], math.pi / 180),
}
_ANGULAR_VELOCITY: _Table = {
    **dict.fromkeys(["rad/s", "radians/second"], 1.0),
    **dict.fromkeys(["deg/s", "dps", "°/s", "degrees/second"], math.pi / 180),
}
_ACCELERATION: _Table = {"m/s^2": 1.0, "m/s/s": 1.0, "g": GRAVITY_M_S2, "mg": GRAVITY_M_S2 / 1000}
_GAS_FLOW: _Table = {"mL/min": 1.0, "L/min": 1000.0, "mL/s": 60.0, "L/s": 60_000.0}
_POWER: _Table = {"W": 1.0, "watt": 1.0, "kcal/min": JOULES_PER_KCAL / 60, "kJ/min": 1000 / 60}
_BY_QUANTITY = {
    "force": _FORCE,
    "gyro": _ANGULAR_VELOCITY,
    "accel": _ACCELERATION,
    "heart": {"bpm": 1.0, "1/min": 1.0},
    "vo2": _GAS_FLOW,
    "vco2": _GAS_FLOW,
    "watts": _POWER,
}

# Each unit of time: its length in seconds, and how files spell it.
TIME_UNITS = {
    "s": (1.0, "s sec secs second seconds sek sekunden seg segundos secondes secondi сек 秒"),
    "min": (60.0, "min mins minute minutes minuten minutos minuti mn мин 分 分钟 분"),
    "h": (3600.0, "h hr hour hours ч"),
    "ms": (1e-3, "ms msec millis millisecond milliseconds"),
    "day": (86400.0, "day days tag dag jour dia"),
    "us": (1e-6, "us usec micros microsecond microseconds"),
    "ns": (1e-9, "ns nsec nanos nanosecond nanoseconds"),
}
_SECONDS = {word: seconds for seconds, words in TIME_UNITS.values() for word in words.split()}


def seconds_in(spelling: str | None) -> float | None:
    """The length of a unit of time; None if `spelling` is not one."""
    return _SECONDS.get(_fold(spelling or ""))


def known_units(role: str) -> _Table:
    if role.startswith("ankle_"):
        return _ANGLE if role.startswith("ankle_angle") else _ANGULAR_VELOCITY
    return _EMG if is_emg(role) else _BY_QUANTITY[role.partition("_")[0]]


def find_unit(role: str, spelling: str) -> str | None:
    """The key of `known_units(role)` that `spelling` stands for."""
    wanted = _fold(spelling)
    for candidate in (wanted, wanted.removesuffix("s")):
        for unit in known_units(role):
            if _fold(unit) == candidate:
                return unit
    return None


def _fold(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(plain.replace("^", "").replace("/sec", "/s").split()).strip("[]()")
