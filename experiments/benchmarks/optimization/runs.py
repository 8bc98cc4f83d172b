"""A run: one person walking one method, scored as the minutes pass and at the end."""

from dataclasses import astuple, dataclass, fields, replace

from devices.virtual.cohort import Landscape, Person, draw_person
from estimators.catalog import find_model
from estimators.priors import find_prior
from estimators.settings import EstimatorSettings
from experiments.benchmarks.optimization.methods import MAIN, SWEPT, Method, method_named
from experiments.benchmarks.optimization.real import RealPerson
from experiments.benchmarks.optimization.settings import (
    MOST_PEOPLE,
    MethodName,
    OptimizationSettings,
    VariantName,
)
from experiments.benchmarks.optimization.visit import LazySearch, Visit
from experiments.benchmarks.optimization.walker import StrideWalker
from experiments.storage.assembly import doubt_of
from experiments.storage.optimizers import find_optimizer
from hilo.channels import SensorSet
from hilo.observations import Observation
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.recommendation import Conclusion, EstimatorCheck, Interval, Recommendation
from hilo.search.trust import Doubt

MASS_KG = 75.0
SESSION_MINUTES = 16.0
_CHECKPOINTS_MIN = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 80, 96, 112, 128, 192, 256, 384)
_HARDER = ("weak", "no_response", "torque_bias", "misled", "real")
_ESTIMATOR_FAULTS = ("no_bias", "double_bias", "torque_bias", "misled")


@dataclass(frozen=True)
class Arm:
    """One curve of the benchmark."""

    method: MethodName
    variant: VariantName
    threshold_pct: float | None = None  # set only in the sweep


@dataclass(frozen=True)
class Run:
    key: str  # the same for arms whose sessions would be identical
    method: Method
    variant: VariantName
    seed: int
    minutes: tuple[float, ...]

    @property
    def result_length(self) -> int:
        return len(self.minutes) + len(fields(Ending))


@dataclass(frozen=True)
class Ending:
    """What the session said at its end, against the truth. All but `minutes` are 0 or 1."""

    minutes: float
    covered: float = 0.0  # the 90 % interval held the true saving over zero torque
    covered_over_start: float = 0.0
    false_claim: float = 0.0
    personal_gain: float = 0.0
    no_effect: float = 0.0
    disagrees: float = 0.0


def arms_of(settings: OptimizationSettings) -> list[Arm]:
    """`population` is beside every result, asked for or not."""
    methods: dict[MethodName, None] = dict.fromkeys((*settings.methods, "population"))
    return [
        *(
            Arm(method, variant)
            for variant in settings.variants
            for method in methods
            if method in MAIN or not (settings.brief and variant in _HARDER)
        ),
        *(
            Arm(method, settings.variants[0], threshold_pct)
            for method in SWEPT
            for threshold_pct in sorted(settings.thresholds_pct)
        ),
    ]


def runs_of(arm: Arm, settings: OptimizationSettings) -> list[Run]:
    """One for each person. Every arm has the same people, so arms can be compared in pairs."""
    method = method_named(arm.method, settings, arm.threshold_pct)
    last = method.minutes
    minutes = (*(float(each) for each in _CHECKPOINTS_MIN if each < last), float(last))
    if arm.threshold_pct is not None:
        minutes = (min(float(last), SESSION_MINUTES),)
    variant = arm.variant if _is_felt(arm.variant, method) else "standard"
    name = f"{arm.method}/{variant}/{arm.threshold_pct}"
    seeds = range(settings.seed * MOST_PEOPLE, settings.seed * MOST_PEOPLE + settings.people)
    return [Run(f"{name}/{seed}", method, variant, seed, minutes) for seed in seeds]


def _is_felt(variant: VariantName, method: Method) -> bool:
    if variant == "quiet_breaths":
        return method.mask
    return variant not in _ESTIMATOR_FAULTS or not (method.by_calorimetry or method.by_prior_alone)


def envelope_of(settings: OptimizationSettings) -> Envelope:
    mass_kg = settings.participant.mass_kg or MASS_KG
    return Envelope(settings.safety, mass_kg, settings.controller.build())


def person_of(
    run: Run, envelope: Envelope, landscape: Landscape | None, real: RealPerson | None
) -> Person:
    variant = "standard" if run.variant == "real" else run.variant
    person = draw_person(run.seed, variant, envelope.controller)
    person = replace(person, landscape=landscape or person.landscape)
    return real.breathing_as(person) if real else person


def walk(
    run: Run, envelope: Envelope, landscape: Landscape | None, real: RealPerson | None = None
) -> tuple[str, list[float]]:
    """The run's key; the answer's true excess cost at each of its minutes, then its `Ending`."""
    method, controller = run.method, envelope.controller
    person = person_of(run, envelope, landscape, real)
    prior, doubt = find_prior(method.search.prior, controller), Doubt()
    if real:
        doubt = doubt_of(find_model(EstimatorSettings(), SensorSet.ANKLES))
        prior = real.prior if method.search.prior == "population" else prior

    def search_for(visit: int, earlier: list[Observation]) -> LazySearch:
        return LazySearch(
            method.search,
            envelope,
            run.seed + visit * 2**32,
            earlier,
            condition_s=method.protocol.condition_s,
            doubts=(doubt, doubt),
            prior=prior,
            optimizer=find_optimizer(method.search),
        )

    def begin(visit: int, earlier: list[Observation], practised_s: float) -> Visit:
        walker = StrideWalker(person, run.seed, visit, practised_s)
        return Visit(walker, method.protocol, search_for(visit, earlier), envelope, method.mask)

    if method.by_prior_alone:
        excess_pct = person.excess_pct(search_for(0, []).by_prior_alone())
        return run.key, [*[excess_pct] * len(run.minutes), *astuple(Ending(0.0))]
    visit = begin(0, [], 0.0)
    if method.second_visit:
        visit.walk_until(60 * SESSION_MINUTES)
        visit = begin(1, visit.evidence.observations, visit.walker.practised_s)
    visit.search.ends_s = visit.preparation_s + 60 * run.minutes[-1]
    excesses_pct = [
        person.excess_pct(visit.walk_until(60 * minutes), visit.walker.practised_s)
        for minutes in run.minutes
    ]
    said = visit.finish()
    ending = _judged(said, visit.search.start, person, visit.walker.practised_s, visit.search_s)
    return run.key, [*excesses_pct, *map(float, astuple(ending))]


def _judged(
    said: Recommendation, start: Assistance, person: Person, time_s: float, walked_s: float
) -> Ending:
    cost, start_cost = person.cost(said.assistance, time_s), person.cost(start, time_s)
    beaten = {Conclusion.PERSONAL_GAIN: start_cost, Conclusion.ASSISTANCE_HELPS: 1.0}

    def holds(interval: Interval | None, against: float) -> bool:
        saving_pct = round(100 * (1 - cost / against), 6)
        return interval is not None and interval.low <= saving_pct <= interval.high

    return Ending(
        walked_s / 60,
        covered=holds(said.over_zero, 1.0),
        covered_over_start=holds(said.over_start, start_cost),
        false_claim=said.verdict in beaten and cost >= beaten[said.verdict],
        personal_gain=said.verdict is Conclusion.PERSONAL_GAIN,
        no_effect=said.verdict is Conclusion.NO_EFFECT,
        disagrees=said.estimator_check is EstimatorCheck.DISAGREES,
    )
