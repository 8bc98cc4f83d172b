"""With -s, the tests on real data print the shares that docs/signals.md gives."""

import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from hilo.channels import BINS, EMG, FORCES, VERTICAL_FORCES, SensorSet, StreamKind
from hilo.session.events import BaselineMeasured
from hilo.session.scorer import Scorer
from hilo.settings import Participant
from hilo.signals.gait import MIN_STRIDES, early_warning, why_suspect
from hilo.signals.source import WithBeltSpeed
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride
from tests.hilo.signals import gait
from tests.hilo.signals.gait import PLATES

BASELINE, CONDITION = 25, 12  # strides
FORE_AFT, VERTICAL, MUSCLES = [1, 4], [2, 5], slice(6, None)


def scorer_after(strides, sensors=SensorSet.PLATES):
    """A new scorer at each call, all with these strides as their baseline."""
    model, person = find_model(EstimatorSettings(), sensors), Participant(mass_kg=70)
    first = Scorer(model, person)
    for stride in strides:
        first.score(stride)
    known = first.measure_baseline(lambda _: True)
    assert isinstance(known, BaselineMeasured)
    return lambda: Scorer(model, person, known)


def verdict(scorer, strides, **how):
    scored = [scorer.score(stride)[0] for stride in strides]
    good = [each.gait for each in scored if not each.rejected]
    return why_suspect(good, **how) if len(good) >= MIN_STRIDES else "rejected"


def changed(strides, rows=(), gain=1.0, cadence=1.0):
    gains = np.ones((len(strides[0].channels), 1))
    gains[rows] = gain
    return [
        replace(each, bins=each.bins * gains, end_s=each.start_s + each.duration_s / cadence)
        for each in strides
    ]


def at_speed(strides, ratio):
    """As people change speed: cadence with its square root, and fore-aft force in proportion."""
    return changed(strides, FORE_AFT, ratio, ratio**0.5)


def only_vertical(strides):
    return [replace(s, channels=VERTICAL_FORCES, bins=s.select(VERTICAL_FORCES)) for s in strides]


DISTURBANCES = {
    "undisturbed": lambda strides: strides,
    "6 % lean": lambda strides: changed(strides, VERTICAL, 0.94),
    "20 % slower": lambda strides: at_speed(strides, 0.8),
    "20 % faster": lambda strides: at_speed(strides, 1.2),
    "played 20 % slower": lambda strides: changed(strides, [], cadence=0.8),
    "played 20 % faster": lambda strides: changed(strides, [], cadence=1.2),
    "fore-aft x 1.5": lambda strides: changed(strides, FORE_AFT, 1.5),
}


def brief_lean(strides):
    return strides[:4] + changed(strides[4:8], VERTICAL, 0.94) + strides[8:]


@pytest.fixture(scope="module")
def walks(data):
    forces = np.load(data / "treadmill-forces/forces.npz")
    with (data / "treadmill-forces/trials.csv").open() as file:
        trials = list(csv.DictReader(file))
    strides = {}
    for trial in trials:
        values = forces[trial["key"]][:, [5, 3, 4, 2, 0, 1]] / 10
        source = gait.source(SensorSet.PLATES, mass_kg=float(trial["mass_kg"]), force_hz=100.0)
        strides[trial["key"]] = source.push({PLATES: Chunk(np.arange(len(values)) / 100, values)})
    return strides


def check_shares(title, verdicts, least_caught=0.9):
    shares = {name: np.mean([bool(each) for each in found]) for name, found in verdicts.items()}
    print(f"\n{title}, {len(verdicts['undisturbed'])} conditions, suspect:")
    print("\n".join(f"  {name:20}{share:4.0%}" for name, share in shares.items()))
    assert shares.pop("undisturbed") <= 0.05
    assert min(shares.values()) >= least_caught


@pytest.mark.parametrize("sensors", [SensorSet.PLATES, SensorSet.INSOLES])
def test_real_walks_are_suspect_only_when_disturbed(walks, sensors):
    keep = only_vertical if sensors is SensorSet.INSOLES else list
    verdicts = defaultdict(list)
    for strides in walks.values():
        scorer = scorer_after(keep(strides[:BASELINE]), sensors)
        for first in range(BASELINE, len(strides) - CONDITION + 1, CONDITION):
            for name, disturb in DISTURBANCES.items():
                if keep is list or "fore-aft" not in name:
                    condition = keep(disturb(strides[first : first + CONDITION]))
                    verdicts[name].append(verdict(scorer(), condition))
            condition = strides[first : first + CONDITION]
            verdicts["lean for a third"].append(verdict(scorer(), keep(brief_lean(condition))))
            if keep is list:
                slower = at_speed(condition, 0.8)
                verdicts["slower again"].append(verdict(scorer(), slower, repeated=True))
    # Without fore-aft force only cadence shows speed, and it wanders by a third of the change.
    check_shares(f"treadmill-forces as {sensors}", verdicts, 0.9 if keep is list else 0.8)


def test_real_assisted_conditions_are_suspect_only_when_disturbed(data):
    def load(subject, condition):
        path = data / "slade2019/assisted_conditions_30bins" / f"S0{subject}C{condition}/x.csv"
        bins = np.loadtxt(path, delimiter=",").reshape(-1, 22, BINS)
        bins[:, :6] *= np.array([-1, 1, -1] * 2)[:, None]
        return [Stride(0, 1.1, FORCES + EMG, each) for each in bins]

    disturbances = DISTURBANCES | {"all EMG x 0.7": lambda each: changed(each, MUSCLES, 0.7)}
    verdicts = defaultdict(list)
    for subject in range(1, 9):
        scorer = scorer_after(load(subject, 1), SensorSet.PLATES_EMG)
        for condition in range(2, 10):
            strides = load(subject, condition)[-CONDITION:]
            for name, disturb in disturbances.items():
                verdicts[name].append(verdict(scorer(), disturb(strides)))
    check_shares("slade2019", verdicts)


@pytest.mark.parametrize("sensors", [SensorSet.PLATES, SensorSet.INSOLES])
def test_a_real_baseline_is_unsteady_only_if_a_half_of_it_is_disturbed(walks, sensors):
    keep = only_vertical if sensors is SensorSet.INSOLES else list
    model, verdicts = find_model(EstimatorSettings(), sensors), defaultdict(list)
    for strides in walks.values():
        first, second = strides[:16], strides[16:32]
        for name, baseline in {
            "undisturbed": first + second,
            "lean, then none": changed(first, VERTICAL, 0.94) + second,
            "none, then lean": first + changed(second, VERTICAL, 0.94),
        }.items():
            scorer = Scorer(model, Participant(mass_kg=70))
            for stride in keep(baseline):
                scorer.score(stride)
            result = scorer.measure_baseline(lambda _: True, must_be_steady=True)
            verdicts[name].append(getattr(result, "unsteady", False))
    check_shares(f"baselines of treadmill-forces as {sensors}", verdicts)


def test_a_real_stiff_knee_is_measured(walks):
    kept, suspect, lost = [], [], []
    for key in (key for key in walks if "normal" in key):
        scorer, stiff = scorer_after(walks[key]), walks[key.replace("normal", "stiff")]
        scoring = scorer()
        kept.append(np.mean([scoring.score(stride)[0].watts is not None for stride in stiff]))
        for first in range(0, len(stiff) - CONDITION + 1, CONDITION):
            condition = stiff[first : first + CONDITION]
            suspect.append(bool(verdict(scorer(), condition)))
            lost.append(bool(verdict(scorer(), condition, repeated=True)))
    print(f"\nstiff knee: {np.mean(kept):.0%} of strides kept, at least {min(kept):.0%} a walk;")
    print(f"  of {len(lost)} conditions, {sum(suspect)} suspect, and {sum(lost)} in a repeat too")
    assert min(kept) > 0.8
    assert np.mean(suspect) < 0.4
    assert np.mean(lost) <= 0.05


@pytest.fixture(scope="module")
def strides():
    return gait.source(SensorSet.PLATES).push({PLATES: gait.forces(14)})


@pytest.mark.parametrize(("rows", "gain"), [(1, 0.1), (4, 2.0), (4, -1.0), (5, 0.6)])
def test_a_steady_sensor_fault_is_no_new_gait(strides, rows, gain):
    scorer = scorer_after(strides)()
    assert all(scorer.score(stride)[0].rejected for stride in changed(strides, rows, gain))


def test_a_new_cadence_is_a_stumble_only_until_it_has_lasted(strides):
    scorer = scorer_after(strides)()
    reasons = [scorer.score(stride)[0].rejected for stride in changed(strides, [], cadence=1.5)]
    assert all(reason.startswith("stumble") for reason in reasons[:3])
    assert not any(reasons[3:])


@pytest.mark.parametrize(
    ("measures", "how", "reason"),
    [
        ({"load": 0.97}, {}, None),
        ({"load": 0.97, "push": 0.0}, {"repeated": True}, None),
        ({"load": 0.95, "push": 0.0}, {"repeated": True}, "a handrail"),
        ({"load": 0.97, "push": 0.0}, {}, "3% below the baseline's: a handrail"),
        ({"load": 1.04}, {}, None),
        ({"push": -0.03}, {"repeated": True}, "a handrail or a slope"),
        ({"belt": 0.95}, {"repeated": True}, "the belt's speed is 5% below"),
        ({"cadence": 1.12}, {}, "has the speed changed?"),
        ({"cadence": 1.12}, {"repeated": True}, None),
        ({"cadence": 1.12, "belt": 1.0}, {}, None),
        ({"cadence": 1.2, "sweep": 1.0}, {}, None),
        ({"cadence": 0.9, "sweep": 0.8}, {"repeated": True}, "the speed or a plate's gain"),
        ({"cadence": 0.9, "sweep": 0.8, "belt": 1.0}, {"repeated": True}, None),
        ({"cadence": 0.9, "sweep": 0.9}, {"repeated": True}, None),
        ({"cadence": 1.0, "sweep": 0.7}, {"repeated": True}, None),
        ({"cadence": 1.2, "sweep": 1.2}, {"repeated": True}, None),
        ({"emg": 0.77}, {}, "has a gain changed?"),
        ({"emg": 0.77}, {"repeated": True}, None),
        ({"sweep": 1.5, "belt": 1.0}, {}, "has a plate's gain changed?"),
        ({"sweep": 0.84}, {}, None),
        ({"sweep": 0.84}, {"zero_torque": True}, "the speed or a plate's gain"),
    ],
)
def test_reasons(measures, how, reason):
    strides = [{"cadence": 1.0} | measures] * MIN_STRIDES
    found = why_suspect(strides, **how)
    assert reason in found if reason else found is None


def test_a_warning_rests_on_the_latest_strides_and_few_get_wider_limits():
    usual, leaning, touching = ({"load": load, "push": 0.0} for load in (1.0, 0.94, 0.975))
    assert early_warning([leaning] * 2)
    assert early_warning([touching] * MIN_STRIDES)
    assert early_warning([usual] * 300 + [leaning] * 7)
    assert early_warning([touching] * 2) is None
    assert early_warning([leaning]) is None


@pytest.mark.parametrize("count", [7, 12, 13, 40, 300])
def test_a_lean_for_over_a_third_of_a_condition_is_seen_wherever_it_falls(count):
    usual, leaning, length = {"load": 1.0}, {"load": 0.94}, max(count // 3 + 1, 4)
    for first in range(count - length + 1):
        strides = [usual] * first + [leaning] * length + [usual] * (count - first - length)
        assert "a handrail" in why_suspect(strides)
        assert bool(why_suspect(strides, zero_torque=True)) == (length > count / 2)
    assert why_suspect([leaning] * 2 + [usual] * (count - 2)) is None


@pytest.mark.parametrize(("rate_hz", "last"), [(0.0, 1.0), (10.0, None)])
def test_a_belts_speed_stands_until_it_changes_or_a_regular_stream_dies(rate_hz, last):
    times_s = np.arange(0, 8, 0.1) if rate_hz else np.array([0.0, 4.0])
    belt = Chunk(times_s, np.where(times_s < 4, 1.25, 1.0)[:, None])
    layout = StreamLayout("belt", rate_hz, ("Speed",), ("",))
    source = WithBeltSpeed(gait.source(SensorSet.PLATES), StreamSettings(), layout)
    strides = source.push({PLATES: gait.forces(14), StreamKind.BELT: belt})
    assert [stride.belt_speed for stride in strides[2:4] + strides[-1:]] == [1.25, 1.0, last]
    assert "20% below" in verdict(scorer_after(strides[:3])(), strides[3:7] * 2)
