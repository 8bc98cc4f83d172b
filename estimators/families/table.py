"""The fixed table from a family's name to its code. A model file can name nothing else."""

import importlib

from estimators.families.base import Family
from hilo.errors import InputError
from hilo.strides import Segmentation

FAMILIES = {
    "ols": "estimators.families.linear:LeastSquares",
    "ridge": "estimators.families.linear:Ridge",
}
# What `estimator=default` stands for.
DEFAULTS = {
    Segmentation.HEEL_STRIKE: "ridge",
}


def family_name(name: str, segmentation: Segmentation) -> str:
    return DEFAULTS.get(segmentation, "ridge") if name == "default" else name


def family(name: str) -> type[Family]:
    if name not in FAMILIES:
        raise InputError(
            f"there is no model family {name!r}. Choose one of default, {', '.join(FAMILIES)}."
        )
    module, _, attribute = FAMILIES[name].partition(":")
    found: type[Family] = getattr(importlib.import_module(module), attribute)
    return found
