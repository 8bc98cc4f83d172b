"""Checks an IMU's units against gravity and against how fast a limb turns."""

import numpy as np

from devices.files.phone.physics import gravity_unit, turning_unit
from experiments.lab.preflight.findings import Code, Finding, Findings
from hilo.channels import ACCELEROMETER, GYROSCOPE, StreamKind
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk

_IMU = StreamKind.IMU


def check_imu(mapping: ChannelMap, samples: Chunk, rate_hz: float, findings: Findings) -> None:
    rows = mapping.rows(samples.values, mapping.roles)
    finite = np.abs(rows) < 1e15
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
        size = np.linalg.norm(acceleration[(np.abs(acceleration) < 1e15).all(axis=1)].mean(axis=0))
        cause = f"IMU: gravity reads as {size:.3g} m/s^2, not 9.81."
        remedy = "Correct the accelerometer's streams.imu.units, and send it with gravity left in."
        findings.add(Finding(Code.UNIT, cause, remedy, _IMU))
    if set(GYROSCOPE) <= set(mapping.roles):
        both = mapping.rows(samples.values, GYROSCOPE + ACCELEROMETER).T
        if turning_unit([both], rate_hz) == "deg/s":
            cause = "IMU: the gyroscope turns faster than any limb can."
            remedy = "Set the gyroscope's streams.imu.units to deg/s."
            findings.add(Finding(Code.UNIT, cause, remedy, _IMU))
