"""Where the public data sets are published, each at the commit that our figures come from."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    repository: str
    commit: str
    licence: str
    # Where it goes under the data set's folder, to the end of its path in the repository.
    parts: Mapping[str, str]


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


SOURCES = {
    "slade2019": Source(
        "https://github.com/pslade2/EnergyExpenditureEstimation",
        "2aefcdd",
        "none stated",
        _same("assisted_conditions_30bins", "incline-load_conditions_30bins"),
    ),
}
