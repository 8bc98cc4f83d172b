"""The fixed table from a family's name to its code. A model file can name nothing else."""

import importlib

from estimators.families.base import Family
from hilo.errors import InputError
from hilo.strides import Segmentation

FAMILIES = {
    "contrast": "estimators.families.contrast:Contrast",
    "ankle": "estimators.families.ankle:Ankle",
    "mlp": "estimators.families.mlp:Mlp",
    "lstm": "estimators.families.lstm:Lstm",
    "ols": "estimators.families.linear:LeastSquares",
    "ridge": "estimators.families.linear:Ridge",
    "pocket": "estimators.wearables.pocket:Pocket",
    "pocket_published": "estimators.wearables.pocket:PublishedPocket",
    "pedometer": "estimators.wearables.comparators:Pedometer",
    "thigh_acceleration": "estimators.wearables.comparators:ThighAcceleration",
    "heart_rate": "estimators.wearables.comparators:HeartRate",
    "altini": "estimators.wearables.altini:Combined",
    "altini_counts": "estimators.wearables.altini:Counts",
    "altini_mets": "estimators.wearables.altini:MetsLookup",
    "altini_features": "estimators.wearables.altini:FeatureRegression",
    "wei": "estimators.wearables.wei:Wei",
}
# What `estimator=default` stands for.
DEFAULTS = {
    Segmentation.HEEL_STRIKE: "contrast",
    Segmentation.THIGH_GYROSCOPE: "pocket",
    Segmentation.WINDOW: "altini",
}


def family_name(name: str, segmentation: Segmentation) -> str:
    return DEFAULTS[segmentation] if name == "default" else name


def family(name: str) -> type[Family]:
    if name not in FAMILIES:
        raise InputError(
            f"there is no model family {name!r}. Choose one of default, {', '.join(FAMILIES)}."
        )
    module, _, attribute = FAMILIES[name].partition(":")
    found: type[Family] = getattr(importlib.import_module(module), attribute)
    return found
