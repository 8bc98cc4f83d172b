"""Features of strides of thigh angular velocity, each (3 axes, 30 bins) in rad/s."""

import numpy as np

from hilo.arrays import Floats
from hilo.channels import BINS

SUMMARIES = 15  # the first columns of `motion_features`
MOTION_FEATURES = SUMMARIES + BINS + 10
PUBLISHED_FEATURES = 108


def statistics(bins: Floats) -> Floats:
    """Mean, standard deviation, median, skewness and 2-norm over the last axis."""
    mean = bins.mean(axis=-1)
    centred = bins - mean[..., None]
    sd = np.sqrt((centred**2).mean(axis=-1))
    skewness = (centred**2 * centred).mean(axis=-1) / np.maximum(sd, 1e-9) ** 3
    norm = np.sqrt((bins**2).sum(axis=-1))
    return np.stack([mean, sd, np.median(bins, axis=-1), skewness, norm], axis=-1)


def published_features(
    bins: Floats, durations_s: Floats, mass_kg: float, height_m: float
) -> Floats:
    """Mass, height, stride time, the 90 bins, and five statistics of each axis."""
    count = len(bins)
    body = np.tile([mass_kg, height_m], (count, 1))
    return np.column_stack(
        [body, durations_s, bins.reshape(count, -1), statistics(bins).reshape(count, -1)]
    )


def motion_features(bins: Floats, durations_s: Floats) -> Floats:
    """Features that are the same for either leg, and for any turn of the sensor about the thigh."""
    bins = _squared_up(bins)
    swing, others = bins[:, 2], bins[:, :2]
    bin_s = durations_s[:, None] / BINS
    angle = np.cumsum(swing - swing.mean(axis=1, keepdims=True), axis=1) * bin_s
    acceleration = (np.roll(swing, -1, axis=1) - swing) / bin_s
    amplitudes = np.abs(np.fft.rfft(bins)) * (2 / BINS)
    return np.column_stack(
        [
            np.log(durations_s),
            statistics(swing),
            amplitudes[:, 2, 1:7],
            np.ptp(angle, axis=1),
            acceleration.std(axis=1),
            np.sqrt((others**2).sum(axis=1).mean(axis=1)),
            swing,
            amplitudes[:, :2, :4].reshape(len(bins), -1),
            others.std(axis=2),
        ]
    )


def turned_round(bins: Floats) -> Floats:
    """The strides as they are cut if alignment takes backwards for forwards."""
    turned = bins * np.array([-1.0, 1.0, -1.0])[:, None]
    order = (np.arange(BINS) + turned[:, 2].argmax(axis=1)[:, None]) % BINS
    return np.take_along_axis(turned, order[:, None, :], axis=2)


def _squared_up(bins: Floats) -> Floats:
    """Turn about y until z is the main axis, as alignment does and a strap only roughly does."""
    x, y, z = bins.transpose(1, 0, 2)
    angle = 0.5 * np.arctan2(2 * (x * z).sum(axis=1), (z * z - x * x).sum(axis=1))[:, None]
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([cosine * x - sine * z, y, sine * x + cosine * z], axis=1)
