"""A compact model of how gait differs between people, conditions and strides.

Shapes are (CHANNELS, BINS) arrays that add: forces in body weights, and the logarithm of EMG.
"""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save

from devices.virtual.cohort import to_unit
from devices.virtual.gait import EMG_ROWS, FORCE_ROWS, GRAVITY_M_S2, VERTICAL_ROWS
from hilo.arrays import Floats
from hilo.controller import Controller
from hilo.profile import Assistance

SHIPPED = Path(__file__).with_name("gait_model.safetensors")
EMG_OFFSET = 0.02  # keeps the quiet part of a stride from ruling the logarithm
_HABIT_SD = 0.64  # of real people's; the cohort's bias already stands for the rest
_HABIT_LENGTH = 0.5  # over the parameters scaled to 0-1, like the cohort's bias


@dataclass(frozen=True, eq=False)
class GaitModel:
    """Each mode is one standard deviation long."""

    mean: Floats
    person_modes: Floats
    condition_modes: Floats  # change with the condition but not with its cost
    stride_modes: Floats
    reading: Floats  # the change that goes with cost, as much as raises a ridge's log reading by 1


class Habits:
    """One person's way of walking with each assistance: a smooth weight for each of some modes."""

    def __init__(self, rng: np.random.Generator, modes: int, controller: Controller) -> None:
        self._controller = controller
        self._waves = rng.normal(0, 1 / _HABIT_LENGTH, (modes, len(controller.names)))
        self._phases = rng.uniform(0, 2 * np.pi, modes)

    def at(self, assistance: Assistance) -> Floats:
        left, right = (to_unit(leg, self._controller) for leg in assistance.legs)
        waves = np.cos(self._waves @ ((left + right) / 2) + self._phases)
        return np.asarray(_HABIT_SD * math.sqrt(2) * waves)


@cache
def shipped_model() -> GaitModel:
    return GaitModel(**load_arrays(SHIPPED))


def load_arrays(path: Path) -> dict[str, Floats]:
    return {name: tensor.astype(np.float64) for name, tensor in load_file(path).items()}


def save_arrays(path: Path, model: object, description: str) -> None:
    tensors = {name: array.astype(np.float16, order="C") for name, array in vars(model).items()}
    path.write_bytes(save(tensors, {"format": description}))


def to_shapes(bins: Floats, mass_kg: float) -> Floats:
    shapes = bins / (mass_kg * GRAVITY_M_S2)
    shapes[..., EMG_ROWS, :] = np.log(np.maximum(bins[..., EMG_ROWS, :], 0) + EMG_OFFSET)
    return shapes


def to_bins(shape: Floats, mass_kg: float) -> Floats:
    bins = np.empty_like(shape)
    bins[FORCE_ROWS] = shape[FORCE_ROWS] * mass_kg * GRAVITY_M_S2
    bins[VERTICAL_ROWS] = np.maximum(bins[VERTICAL_ROWS], 0)
    bins[EMG_ROWS] = np.maximum(np.exp(shape[EMG_ROWS]) - EMG_OFFSET, 0)
    return bins


def principal_modes(rows: Floats, count: int) -> Floats:
    """Of (rows, channels, bins), with each channel given equal weight."""
    scale = np.sqrt((rows**2).mean(axis=(0, 2)))[:, None]
    _, lengths, axes = np.linalg.svd((rows / scale).reshape(len(rows), -1), full_matrices=False)
    axes *= np.sign(axes.sum(axis=1, keepdims=True))  # the same on every machine
    modes = (lengths[:, None] * axes)[:count] / np.sqrt(len(rows))
    return np.asarray(modes.reshape(-1, *rows.shape[1:]) * scale)
