"""Refits the virtual ankles: `python -m experiments.benchmarks.walkers.ankle_fit DATA`."""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from devices.virtual.cohort import STRIDE_S
from devices.virtual.people.ankles import LEFT_PHASE, SHIPPED, AnkleModel
from devices.virtual.people.gait_model import principal_modes, save_arrays
from estimators.catalog import find_model
from estimators.data import slade2022
from estimators.data.ranked import RankedConditions, centred
from estimators.families.ankle import Ankle
from estimators.model import FittedModel
from estimators.settings import EstimatorSettings
from hilo.arrays import Floats
from hilo.channels import BINS, SensorSet
from hilo.errors import InputError
from hilo.profile import Profile

_RIDGE_ALPHA = 1.0  # from 0.1 to 10, the variance that torque explains falls only from 35 to 32 %
_MODES = 6
_SMOOTHING_BINS = 2.0


def fit_ankle_model(data: RankedConditions) -> AnkleModel:
    """Ridge regression of the angle on the torque curve, both less their block's mean."""
    known = data.where(data.known)
    curves = [Profile(*row).torque_nm_per_kg(100 * LEFT_PHASE) for row in known.parameters]
    torques, angles = (
        centred(np.array(curves), known.block),
        centred(known.ankle[:, 0], known.block),
    )
    gram = torques.T @ torques + _RIDGE_ALPHA * np.eye(BINS)
    per_torque = np.linalg.solve(gram, torques.T @ angles)
    residuals = angles - torques @ per_torque

    # The cohort fixes what the estimator reads. A small, smooth change of the curve that sets it
    # leaves the most of the real response.
    slopes = _estimator_slopes()
    reading = gaussian_filter1d(slopes, _SMOOTHING_BINS, mode="wrap")
    reading /= reading @ slopes
    unread = np.eye(BINS) - np.outer(slopes, reading)
    modes = principal_modes((residuals @ unread)[:, None], _MODES)[:, 0]
    return AnkleModel(per_torque @ unread, modes, reading)


def _estimator_slopes() -> Floats:
    """Of the shipped estimator's log reading on each bin of the angle, and so of its velocity."""
    model = find_model(EstimatorSettings(name="ankle"), SensorSet.ANKLES)
    assert isinstance(model, FittedModel)
    assert isinstance(model.family, Ankle)
    angles = np.eye(BINS)
    radians_s = 2 * np.pi * np.fft.rfftfreq(BINS, STRIDE_S / BINS)
    velocities = np.fft.irfft(1j * radians_s * np.fft.rfft(angles))
    return model.family.log_cost(np.stack([angles, velocities], axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="data/slade2022")
    parser.add_argument("--out", type=Path, default=SHIPPED, help="default: the shipped model")
    args = parser.parse_args()
    try:
        data = slade2022.load(args.data)
    except InputError as error:
        parser.error(str(error))
    save_arrays(args.out, fit_ankle_model(data), f"hilo ankle model 1, fitted to {data.source}")


if __name__ == "__main__":
    main()
