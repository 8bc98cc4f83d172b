"""A made-up thigh, whose strides and axes are known."""

import numpy as np

from hilo.channels import ACCELEROMETER, GYROSCOPE, StreamKind
from hilo.streams import Chunk, StreamLayout

# Amplitude and phase of the first harmonics of real walking: x forwards, y up, z to the right.
HARMONICS = (
    ((0.10, 1.14), (0.10, 1.6), (0.19, 1.5)),
    ((0.60, 1.75), (0.31, 0.79), (0.25, 0.18)),
    ((2.08, -0.43), (0.91, 0.0), (0.54, -0.71)),
)


def angular_velocity(phase):
    """(3, samples) at `phase`, in strides."""
    return np.array(
        [
            sum(a * np.cos(2 * np.pi * k * phase + p) for k, (a, p) in enumerate(axis, start=1))
            for axis in HARMONICS
        ]
    )


def walk(seconds, rate_hz=100, stride_s=1.1, pauses=(), size=1.0, seed=0):
    """Times, and (samples, 6) of gyroscope then accelerometer in SI units."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = times_s / stride_s + 0.5
    moving = np.ones(len(times_s))
    for start_s, end_s in pauses:
        moving[(times_s >= start_s) & (times_s < end_s)] = 0
    tilt = 0.35 * np.sin(2 * np.pi * phase - 0.43) * moving * size
    bounce = 1 + 0.3 * np.sin(4 * np.pi * phase) * moving * size
    accel = 9.81 * np.array([np.sin(tilt), np.cos(tilt) * bounce, 0 * tilt])
    values = np.vstack([angular_velocity(phase) * moving * size, accel]).T
    return times_s, values + np.random.default_rng(seed).normal(0, 0.01, values.shape)


def turned(values, matrix):
    return np.hstack([values[:, :3] @ matrix.T, values[:, 3:] @ matrix.T])


def layout(rate_hz=100):
    return StreamLayout("imu", rate_hz, GYROSCOPE + ACCELEROMETER, ("rad/s",) * 3 + ("m/s^2",) * 3)


def feed(source, times_s, values, cuts=()):
    pieces = zip(np.split(times_s, cuts), np.split(values, cuts), strict=True)
    return [stride for piece in pieces for stride in source.push({StreamKind.IMU: Chunk(*piece)})]


def exactly(strides):
    return [(s.start_s, s.end_s, s.rejected, s.bins.tobytes()) for s in strides]
