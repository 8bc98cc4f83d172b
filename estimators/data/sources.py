"""Where the public data sets are published, each at the commit that our figures come from."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    repository: str
    commit: str
    licence: str
    parts: Mapping[str, str]  # a path under the data set's folder, to the end of its path upstream


def _unchanged(*paths: str) -> dict[str, str]:
    return {path: path for path in paths}


SOURCES = {
    "slade2019": Source(
        "https://github.com/pslade2/EnergyExpenditureEstimation",
        "2aefcdd",
        "none stated",
        _unchanged("assisted_conditions_30bins", "incline-load_conditions_30bins"),
    ),
    "slade2021": Source(
        "https://github.com/pslade2/EnergyExpenditure",
        "363f0a5",
        "none stated",
        _unchanged("results/full_results"),
    ),
    "slade2022": Source(
        "https://github.com/maisha-khanum/Exo-Parameter-Learning",
        "4f87265",
        "none stated",
        {name: f"data/{name}" for name in ("training_data.npy", "train_labels.npy")},
    ),
    "openmetabolics": Source(
        "https://github.com/Harvard-Slade-Lab/"
        "A-smartphone-activity-monitor-that-accurately-estimates-energy-expenditure",
        "7e853b3",
        "MIT",
        _unchanged("training_data", "validation_dataset", "daily_sp_pocket_data.csv"),
    ),
    "jsi": Source(
        "https://github.com/danemerson13/24789-Energy-Expenditure",
        "54e7a4f",
        "none stated",
        {".": "JSI Preprocessing/Aligned & Interpolated/1Hz"},
    ),
}
