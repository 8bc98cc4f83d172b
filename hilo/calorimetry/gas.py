"""Metabolic power from gas exchange. Gases are STPD, and protein oxidation is neglected."""

from typing import TypeVar

from hilo.arrays import Floats
from hilo.calorimetry.settings import Equation

JOULES_PER_KCAL = 4184.0
_JOULES_PER_ML: dict[Equation, tuple[float, float]] = {
    "brockway": (16.58, 4.51),
    "weir": (3.941e-3 * JOULES_PER_KCAL, 1.106e-3 * JOULES_PER_KCAL),
}

Flow = TypeVar("Flow", float, Floats)


def watts_from_gas(vo2_ml_min: Flow, vco2_ml_min: Flow, equation: Equation = "brockway") -> Flow:
    per_ml_o2, per_ml_co2 = _JOULES_PER_ML[equation]
    return (per_ml_o2 * vo2_ml_min + per_ml_co2 * vco2_ml_min) / 60
