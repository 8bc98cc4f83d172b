"""A run: one person walking one method, scored as the minutes pass."""

from dataclasses import dataclass, replace

from devices.virtual.cohort import Landscape, Variant, draw_person
from experiments.benchmarks.optimization.methods import SWEPT, Method, method_named
from experiments.benchmarks.optimization.settings import (
    MOST_PEOPLE,
    MethodName,
    OptimizationSettings,
)
from experiments.benchmarks.optimization.visit import LazySearch, Visit
from experiments.benchmarks.optimization.walker import StrideWalker
from hilo.observations import Observation
from hilo.safety import Envelope

MASS_KG = 75.0
SESSION_MINUTES = 16.0
_CHECKPOINTS_MIN = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 80, 96, 112, 128, 192, 256, 384)


@dataclass(frozen=True)
class Arm:
    """One curve of the benchmark."""

    method: MethodName
    variant: Variant
    threshold_pct: float | None = None  # set only in the sweep


@dataclass(frozen=True)
class Run:
    key: str  # the same for arms whose sessions would be identical
    method: Method
    variant: Variant
    seed: int
    minutes: tuple[float, ...]


def arms_of(settings: OptimizationSettings) -> list[Arm]:
    return [
        *(Arm(method, variant) for variant in settings.variants for method in settings.methods),
        *(
            Arm(method, settings.variants[0], threshold_pct)
            for method in SWEPT
            for threshold_pct in sorted(settings.thresholds_pct)
        ),
    ]


def runs_of(arm: Arm, settings: OptimizationSettings) -> list[Run]:
    """One for each person. Every arm has the same people, so arms can be compared in pairs."""
    method = method_named(arm.method, settings, arm.threshold_pct)
    last = settings.calorimetry_minutes if method.by_calorimetry else settings.minutes
    minutes = (*(float(each) for each in _CHECKPOINTS_MIN if each < last), float(last))
    if arm.threshold_pct is not None:
        minutes = (min(float(last), SESSION_MINUTES),)
    variant = arm.variant if _is_felt(arm.variant, method) else "standard"
    name = f"{arm.method}/{variant}/{arm.threshold_pct}"
    seeds = range(settings.seed * MOST_PEOPLE, settings.seed * MOST_PEOPLE + settings.people)
    return [Run(f"{name}/{seed}", method, variant, seed, minutes) for seed in seeds]


def _is_felt(variant: Variant, method: Method) -> bool:
    if variant == "quiet_breaths":
        return method.mask
    return variant not in ("no_bias", "double_bias") or not method.by_calorimetry


def envelope_of(settings: OptimizationSettings) -> Envelope:
    return Envelope(settings.safety, settings.participant.mass_kg or MASS_KG)


def walk(run: Run, envelope: Envelope, landscape: Landscape | None) -> tuple[str, list[float]]:
    """The run's key, and the true excess cost of the answer at each of its minutes."""
    person, method = draw_person(run.seed, run.variant), run.method
    if landscape:
        person = replace(person, landscape=landscape)

    def begin(visit: int, prior: list[Observation], practised_s: float) -> Visit:
        walker = StrideWalker(person, run.seed, visit, practised_s)
        search = LazySearch(method.search, envelope, run.seed + visit * 2**32, prior)
        return Visit(walker, method.protocol, search, envelope, method.mask)

    visit = begin(0, [], 0.0)
    if method.second_visit:
        visit.walk_until(60 * SESSION_MINUTES)
        visit = begin(1, visit.evidence.observations, visit.walker.practised_s)
    return run.key, [
        person.excess_pct(visit.walk_until(60 * minutes).assistance, visit.walker.practised_s)
        for minutes in run.minutes
    ]
