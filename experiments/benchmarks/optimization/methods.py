"""The methods compared. Each is a set of session settings that a lab could run as it stands."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from conf.loader import load
from experiments.benchmarks.optimization.settings import (
    UNTIL_STOPPED,
    MethodName,
    OptimizationSettings,
)
from hilo.observations import CostSource
from hilo.search.settings import SearchSettings
from hilo.session.settings import ProtocolSettings
from hilo.settings import Settings

LABELS: dict[MethodName, str] = {
    "default": "default: estimator, surrogate",
    "fused": "fused: default with breaths",
    "adaptive": "adaptive: fused, until little is left to gain",
    "population": "population: no walking",
    "warm_start": "default on a second visit",
    "estimator_threshold": "estimator, threshold ranking, mean",
    "estimator_plain": "estimator, plain ranking, mean",
    "published": "published: calorimetry, mean",
    "calorimetry_surrogate": "calorimetry, surrogate",
    "calorimetry_bayesian": "calorimetry, Bayesian optimization",
    "calorimetry_botorch": "calorimetry, BoTorch",
}
MAIN: tuple[MethodName, ...] = (
    "default",
    "fused",
    "adaptive",
    "population",
    "calorimetry_surrogate",
)
SWEPT: tuple[MethodName, ...] = ("default", "estimator_threshold")
_MEAN = {"method": "cma", "options": {}, "recommend": "mean"}
_CHANGES: dict[MethodName, dict[str, Any]] = {
    "fused": {"fuse_breaths": True},
    "estimator_threshold": _MEAN,
    "estimator_plain": _MEAN | {"threshold_pct": 0.0},
    "calorimetry_bayesian": {"method": "bayesian", "population": 4},
    "calorimetry_botorch": {"method": "botorch", "population": 4},
    "adaptive": {"fuse_breaths": True, "adaptive": True},
}
_PRESETS: dict[MethodName, str] = {
    "published": "published",
    "calorimetry_surrogate": "calorimetry",
    "calorimetry_bayesian": "calorimetry",
    "calorimetry_botorch": "calorimetry",
}
_SPACE = ("bounds", "fixed", "start", "per_leg")
_PREPARATION = ("baseline_s", "familiarisation_s")


@dataclass(frozen=True)
class Method:
    protocol: ProtocolSettings
    search: SearchSettings
    mask: bool
    minutes: float
    second_visit: bool = False
    by_prior_alone: bool = False

    @property
    def by_calorimetry(self) -> bool:
        return self.protocol.cost is CostSource.CALORIMETRY


class _Preset(Settings):
    protocol: ProtocolSettings = ProtocolSettings()
    search: SearchSettings = SearchSettings()


def method_named(
    name: MethodName, settings: OptimizationSettings, threshold_pct: float | None = None
) -> Method:
    """Overrides shape the estimator's methods. The rivals take only the space and preparation."""
    protocol, search = settings.protocol, settings.search
    if name in _PRESETS:
        preset = _preset(_PRESETS[name])
        kept = {key: getattr(protocol, key) for key in _PREPARATION}
        protocol = preset.protocol.model_copy(update=kept | {"generations": UNTIL_STOPPED})
        search = preset.search.model_copy(update={key: getattr(search, key) for key in _SPACE})
    search = search.model_copy(update=_CHANGES.get(name, {}))
    if threshold_pct is not None:
        search = search.model_copy(update={"threshold_pct": threshold_pct})
    if name == "population" and search.prior == "none" and not settings.controller.parameters:
        search = search.model_copy(update={"prior": "population"})
    by_calorimetry = protocol.cost is CostSource.CALORIMETRY
    minutes = search.max_minutes if search.adaptive else settings.minutes
    return Method(
        protocol,
        search,
        mask=by_calorimetry or name == "fused" or search.adaptive,
        minutes=settings.calorimetry_minutes if by_calorimetry else minutes,
        second_visit=name == "warm_start",
        by_prior_alone=name == "population",
    )


@cache
def _preset(option: str) -> _Preset:
    return load(_Preset, [f"protocol={option}"])
