"""Checks the streams that need no strides: are their numbers ones that a person could give?"""

import numpy as np

from hilo.arrays import Floats
from hilo.calorimetry.gas import watts_from_gas
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import ACCELEROMETER, GYROSCOPE, StreamKind
from hilo.motion.physics import gravity_unit, turning_unit
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.timing import Heard
from hilo.session.monitor import NO_BREATH_S
from hilo.signals.mapping import ChannelMap
from hilo.signals.quality import is_ordinary
from hilo.streams import Chunk

_BREATHS = StreamKind.BREATHS
_PLAUSIBLE_W = (15.0, 3000.0)  # single breaths scatter widely; a wrong unit is off 60 or 1000 times
_MAX_AHEAD_S = 5.0
_MANY_VALUES = 5
_IMU = StreamKind.IMU


def check_breath_stream(
    mapping: ChannelMap, heard: Heard | None, settings: CalorimetrySettings, findings: Findings
) -> None:
    if "watts" not in mapping.roles and not {"vo2", "vco2"} <= set(mapping.roles):
        cause = f"The breaths stream gives only {', '.join(mapping.roles)}."
        remedy = "Map both vo2 and vco2, or watts, under streams.breaths.channels."
        findings.add(Finding(Code.CHANNEL_MAP, cause, remedy, _BREATHS))
        return
    if heard is None:  # carts that average over 30 s can be this quiet
        remedy = "Check the mask and that the cart is measuring, unless it averages over longer."
        quiet = Finding(Code.BREATHS, "No breath arrived during the check.", remedy, _BREATHS)
        findings.add(quiet, grave=False)
        return
    _check_clock(_BREATHS, heard, findings)
    gas = dict(zip(mapping.roles, mapping.apply(heard.samples.values).T, strict=True))
    if "watts" not in gas:
        gas["watts"] = np.asarray(watts_from_gas(gas["vo2"], gas["vco2"], settings.equation))
    check_power(gas["watts"], "streams.breaths.unit", findings)


def check_number_stream(
    kind: StreamKind, mapping: ChannelMap, heard: Heard | None, findings: Findings
) -> None:
    """The belt's speed, or a lab's own cost. Either may be sent only when it changes."""
    if heard is None:
        remedy = "Check that its program is running, unless it sends less often than that."
        cause = f"No value of the {kind} stream arrived during the check."
        findings.add(Finding(Code.STREAM_SILENT, cause, remedy, kind), grave=False)
        return
    _check_clock(kind, heard, findings)
    values = mapping.apply(heard.samples.values)
    values = values[np.isfinite(values)]
    remedy = f"Check its program, and streams.{kind}.channels."
    if not len(values):
        cause = f"The {kind} stream sends only missing values."
        findings.add(Finding(Code.CHANNEL_DEAD, cause, remedy, kind))
    elif kind is StreamKind.COST and len(values) >= _MANY_VALUES and not np.ptp(values):
        cause = f"The cost stream sent {values[0]:.4g} every time."
        findings.add(Finding(Code.CHANNEL_DEAD, cause, remedy, kind), grave=False)
    else:
        findings.passed.append(f"{kind}: {len(values)} values, about {np.median(values):.4g}")


def _check_clock(kind: StreamKind, heard: Heard, findings: Findings) -> None:
    lag_s = float(np.median(heard.lags_s))
    if not -_MAX_AHEAD_S < lag_s < NO_BREATH_S:
        where = "behind" if lag_s > 0 else "ahead of"
        cause = f"The {kind} stream is stamped {abs(lag_s):.0f} s {where} the clock."
        remedy = "Have its program stamp samples with LSL's local_clock()."
        findings.add(Finding(Code.STREAM_CLOCK, cause, remedy, kind))


def check_power(watts: Floats, unit_key: str, findings: Findings) -> None:
    known = watts[np.isfinite(watts)]
    typical_w = float(np.median(known)) if len(known) else 0.0
    if _PLAUSIBLE_W[0] <= typical_w <= _PLAUSIBLE_W[1]:
        findings.passed.append(f"breaths: {len(watts)}, at about {typical_w:.0f} W")
    else:
        cause = f"The breaths give {typical_w:.3g} W, which is no person's."
        findings.add(Finding(Code.UNIT, cause, f"Check the mask, and {unit_key}.", _BREATHS))


def check_imu(mapping: ChannelMap, samples: Chunk, rate_hz: float, findings: Findings) -> None:
    rows = mapping.rows(samples.values, mapping.roles)
    finite = is_ordinary(rows)
    is_constant = np.ptp(np.where(finite, rows, 0), axis=1) == 0
    is_dead = (finite.mean(axis=1) < 0.9) | is_constant
    dead = [
        r for r, is_so in zip(mapping.roles, is_dead, strict=True) if is_so and r != "heart_rate"
    ]
    if dead:
        cause = f"IMU: constant or missing values in {', '.join(dead)}."
        remedy = "Check that the sensor is on and paired, and streams.imu.channels."
        findings.add(Finding(Code.CHANNEL_DEAD, cause, remedy, _IMU))
    if dead or not set(ACCELEROMETER) <= set(mapping.roles):
        return
    acceleration = mapping.rows(samples.values, ACCELEROMETER).T
    if gravity_unit(acceleration, rate_hz) == "m/s^2":
        findings.passed.append("imu: the accelerometer reads gravity")
    else:
        size = np.linalg.norm(acceleration[is_ordinary(acceleration).all(axis=1)].mean(axis=0))
        cause = f"IMU: gravity reads as {size:.3g} m/s^2, not 9.81."
        remedy = "Correct the accelerometer's streams.imu.units, and send it with gravity left in."
        findings.add(Finding(Code.UNIT, cause, remedy, _IMU))
    if set(GYROSCOPE) <= set(mapping.roles):
        both = mapping.rows(samples.values, GYROSCOPE + ACCELEROMETER).T
        if turning_unit([both], rate_hz) == "deg/s":
            cause = "IMU: the gyroscope turns faster than any limb can."
            remedy = "Set the gyroscope's streams.imu.units to deg/s."
            findings.add(Finding(Code.UNIT, cause, remedy, _IMU))
