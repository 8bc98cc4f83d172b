"""Every feature against a value worked out from its definition."""

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from estimators.wearables import wei
from estimators.wearables.altini import NAMES, sensor_features
from estimators.wearables.base import CLUSTERS, POSTURES, activity_name
from estimators.wearables.pocket import (
    MOTION_FEATURES,
    motion_features,
    published_features,
    turned_round,
)
from estimators.wearables.wei import SEDENTARY
from hilo.motion.energy import Body
from hilo.motion.windows import filtered
from tests.hilo.motion.thigh import angular_velocity

PHASE = np.arange(30) / 30


def test_the_108_published_features():
    bins = np.zeros((1, 3, 30))
    bins[0, 0, :6] = 5  # a fifth of the values: mean 1, SD 2, skewness 1.5
    bins[0, 2] = -2
    (row,) = published_features(bins, np.array([1.2]), 70, 1.8)
    assert row[:93].tolist() == [70, 1.8, 1.2, *bins.ravel()]
    assert row[93:] == pytest.approx([1, 2, 0, 1.5, 150**0.5, *[0] * 5, -2, 0, -2, 0, 120**0.5])


def test_our_features_of_a_plain_swing():
    swing = 3 * np.cos(2 * np.pi * PHASE)
    bins = np.array([[0 * swing, 0 * swing + 0.5, swing]])
    (row,) = motion_features(bins, np.array([2.0]))
    sd = 3 / 2**0.5
    assert len(row) == MOTION_FEATURES
    assert row[:6] == pytest.approx([np.log(2), 0, sd, 0, 0, sd * 30**0.5], abs=1e-9)
    assert row[6:12] == pytest.approx([3, 0, 0, 0, 0, 0], abs=1e-9)
    assert row[12:15] == pytest.approx([2 * 3 / np.pi, sd * np.pi, 0.5], rel=0.01)
    assert row[15:] == pytest.approx([*swing, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0], abs=1e-9)


def test_our_features_are_alike_for_either_leg_and_a_skewed_strap():
    right = angular_velocity(PHASE)
    left = right * [[-1], [-1], [1]]
    skewed = Rotation.from_rotvec([0, 0.4, 0]).as_matrix() @ right
    rows = motion_features(np.array([right, left, skewed]), np.ones(3))
    np.testing.assert_allclose(rows[1:], rows[[0, 0]], atol=1e-9)


def test_a_stride_turned_round_starts_at_its_backward_peak():
    bins = angular_velocity(PHASE)
    (turned,) = turned_round(bins[None])
    np.testing.assert_allclose(turned[:, 0], bins[:, bins[2].argmin()] * [-1, 1, -1])


@pytest.mark.parametrize("hertz", [0.25, 1, 2, 4])
def test_window_filters_have_a_butterworth_gain_and_no_delay(hertz):
    wave = np.cos(2 * np.pi * hertz * (np.arange(256) + 0.5) / 64)
    for kind, edge in (("lowpass", {"high_hz": 1.0}), ("highpass", {"low_hz": 1.0})):
        gain = abs(signal.freqs(*signal.butter(4, 1, kind, analog=True), [hertz])[1][0])
        np.testing.assert_allclose(filtered(wave, 64, **edge), gain * wave, atol=1e-9)


def test_altini_features_of_known_waves():
    times_s = (np.arange(256) + 0.5) / 64
    x = 1 + 2 * np.cos(2 * np.pi * 2.25 * times_s)
    y = 9 + np.cos(2 * np.pi * 0.5 * times_s)
    (row,) = sensor_features(np.array([[x, y, 0 * x - 3]]), 64)
    expected = {
        "mean_absolute": (4 / np.pi, 2 / np.pi, 0),
        "interquartile_range": (2 * 2**0.5, 2**0.5, 0),
        "distance_to_next_axis": (-8, 12, -4),
        "median": (1, 9, -3),
        "variance": (2, 0.5, 0),
        "standard_deviation": (2**0.5, 0.5**0.5, 0),
        "zero_crossings_per_s": (4.5, 1, 0),
        "main_frequency_hz": (2.25, 0.5, 0),
        "low_band_power": (0, 0.5, 0),
        "high_band_power": (2, 0, 0),
    }
    named = {
        f"{name}_{axis}": value
        for name, values in expected.items()
        for axis, value in zip("xyz", values, strict=True)
    }
    found = dict(zip(NAMES, row, strict=True))
    assert found == pytest.approx({"intensity": 6 / np.pi, **named}, rel=0.02, abs=1e-6)


def test_wei_statistics():
    windows = np.array([[[1.0, 1, 2, 8]] * 6]) * np.arange(1, 7)[:, None]
    one_axis = [1.5, 3, 8, 1, 7, 8.5**0.5, 17.5**0.5]
    assert wei.statistics(windows)[0] == pytest.approx(np.outer(one_axis, range(1, 7)).ravel())


def test_wei_km_and_rmssd_follow_the_equations():
    accel = np.array([[3.0, 0, 0, 4], [4, 5, 0, 0], [0, 0, 5, 3]])  # every sample has size 5
    km, rmssd, _ = wei.intensities(np.vstack([accel * 0, accel])[None], 20)[0]
    assert km == pytest.approx(((100 - (7**2 + 9**2 + 8**2) / 4) / 3) ** 0.5 / 5)
    assert rmssd == pytest.approx(((10 + 50 + 20) / 3) ** 0.5 / 5)


def test_wei_dominant_frequency_ignores_drift_and_rattle():
    times_s = np.arange(1200) / 20
    windows = np.zeros((1, 6, 1200))
    for axis, size, hertz in ((3, 5, 0.1), (4, 1, 1.8), (5, 1.5, 9.5)):
        windows[0, axis] = 5 + size * np.sin(2 * np.pi * hertz * times_s)
    assert wei.intensities(windows, 20)[0, 2] == pytest.approx(1.8)


def test_wei_demographics():
    assert wei.demographics(Body(100, 2.0, 40, True)).tolist() == [
        *(40, 1, 100, 2, 25),
        *(40, 4000, 80, 1000, 100, 2, 25, 200, 2500, 50),
    ]


def test_mirroring_is_a_reflection_across_the_forearm():
    window = np.random.default_rng(0).normal(size=(6, 5))
    mirror = np.diag([-1.0, 1, 1])  # rotation is an axial vector, so it also changes sign
    expected = np.vstack([-mirror @ window[:3], mirror @ window[3:]])
    np.testing.assert_array_equal(wei.mirrored(window[None])[0], expected)


@pytest.mark.parametrize("label", ["sitting", "Sit"])
def test_sitting_is_a_posture_and_sedentary(label):
    assert activity_name(label) == "sitting"
    assert "sitting" in set(CLUSTERS) & set(POSTURES) & set(SEDENTARY)
