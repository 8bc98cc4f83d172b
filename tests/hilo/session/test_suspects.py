"""What is not the profile's doing never wins."""

import pytest

from hilo.session import records as rec
from hilo.session.events import Action
from hilo.session.records import HoldKind, Phase, Verdict
from tests.hilo.session.treadmill import Treadmill

NORMAL = {"gait": {"load": 1.0, "cadence": 1.0}}
LEANING = {"gait": {"load": 0.92, "cadence": 1.0}, "watts": 150.0}
SLOW_STEPS = {"gait": {"load": 1.0, "cadence": 0.8, "bounce": 0.8}}


def at_its_first_candidate(**protocol):
    lab = Treadmill(**{"condition_s": 20, "generations": 1} | protocol)
    lab.sensed = lambda worn: NORMAL
    return lab.into("candidate")


def walk(lab, conditions, fields):
    count = len(lab.history.conditions) + conditions
    lab.sensed = lambda worn: fields
    lab.until(lambda: len(lab.history.conditions) == count)
    lab.sensed = lambda worn: NORMAL
    return lab


def story(lab, count):
    return [(each.start.label, each.end.verdict) for each in lab.history.conditions[:count]]


def test_a_lean_is_told_at_once_checked_walked_again_and_never_ranked():
    lab = at_its_first_candidate()
    lab.sensed = lambda worn: LEANING
    lab.until(lambda: lab.history.warning)
    assert not lab.history.conditions
    walk(lab, 1, LEANING).finish()
    leant, reference, again = lab.history.conditions[:3]
    assert story(lab, 3) == [
        ("candidate", Verdict.SUSPECT),
        ("reference", Verdict.MEASURED),
        ("candidate", Verdict.MEASURED),
    ]
    assert "handrail" in leant.end.observation.suspect
    assert (leant.rank, leant.end.observation.is_measured) == (None, False)
    assert reference.end.observation.assistance.peak_torque_nm_per_kg == 0
    assert again.start.assistance == leant.start.assistance
    assert lab.history.rankings[0].conditions[0] == 3
    assert [each.kind for each in lab.history.log].count("suspect") == 1
    assert lab.history.warning is None


@pytest.mark.parametrize(
    ("later", "limit", "verdict", "strides"),
    [(0.77, None, "suspect", 6), (1.0, None, "measured", 6), (0.77, 3, "suspect", 3)],
)
def test_a_short_condition_in_doubt_goes_on_until_it_can_be_judged(later, limit, verdict, strides):
    lab = at_its_first_candidate(condition_s=2, min_strides=3, max_strides=limit)
    lab.sensed = lambda worn: {"gait": {"emg": 0.77}}
    lab.until(lambda: lab.history.conditions or len(lab.session.attempt.average.counted) == 3)
    lab.sensed = lambda worn: {"gait": {"emg": later}}
    first = lab.until(lambda: lab.history.conditions).history.conditions[0].end
    assert (first.verdict, first.observation.strides) == (verdict, strides)


def test_a_belt_that_is_slowed_whenever_one_profile_is_on_never_wins():
    slower = {"gait": {"load": 1.0, "cadence": 0.9, "sweep": 0.8}, "watts": 200.0}
    lab = at_its_first_candidate()
    walk(walk(walk(lab, 1, slower), 1, NORMAL), 1, slower).finish()
    assert (lab.history.results[0].end.verdict, lab.history.results[0].rank) == ("unmeasured", None)


def test_a_change_of_cadence_that_repeats_while_the_reference_is_normal_counts():
    lab = at_its_first_candidate()
    walk(walk(walk(lab, 1, SLOW_STEPS), 1, NORMAL), 1, SLOW_STEPS)
    assert [verdict for _, verdict in story(lab, 3)] == ["suspect", "measured", "measured"]
    assert lab.history.results[0].end.observation.is_measured


def test_a_lean_that_repeats_is_still_not_the_profiles_doing():
    lab = at_its_first_candidate()
    walk(walk(walk(lab, 1, LEANING), 1, NORMAL), 1, LEANING).finish()
    first = lab.history.results[0]
    assert (first.end.verdict, first.rank) == (Verdict.UNMEASURED, None)
    assert first.end.observation.suspect


@pytest.mark.parametrize("restarted", [False, True])
def test_a_lasting_change_asks_for_a_new_baseline(restarted):
    lab = walk(at_its_first_candidate(), 2, LEANING)
    assert (lab.session.hold.kind, lab.torque) == (HoldKind.GAIT_CHANGE, 0)
    lab.restart() if restarted else lab.press(Action.RESUME)
    assert (lab.session.phase, lab.history.epoch) == (Phase.BASELINE, 1)
    assert [each.end.observation.epoch for each in lab.finish().history.results] == [1] * 4


def test_conditions_on_either_side_of_a_lasting_change_are_never_ranked_together():
    lab = at_its_first_candidate(generations=2)
    walk(walk(lab, 5, NORMAL), 2, LEANING).press(Action.RESUME)
    results = lab.finish().history.results
    assert [each.end.observation.epoch for each in results] == [0] * 4 + [1] * 4
    assert [each.start.condition for each in lab.history.conditions if each.superseded] == [5]


def test_no_gait_can_keep_a_generation_from_being_ranked():
    lab = at_its_first_candidate()
    lab.sensed = lambda worn: LEANING
    for _ in range(5000):
        lab.press(Action.RESUME) if lab.session.hold else lab.stride()
        if lab.session.ended:
            break
    assert (len(lab.history.rankings), lab.history.status) == (1, "completed")


def test_a_gait_that_no_baseline_fits_cannot_keep_a_session_on_one_condition():
    lab = at_its_first_candidate()
    lab.sensed = lambda worn: LEANING
    while not lab.history.results:
        lab.press(Action.RESUME) if lab.session.hold else lab.stride()
    assert (lab.history.epoch, lab.verdicts[-1]) == (2, Verdict.UNMEASURED)


def test_a_suspect_bout_is_no_part_of_the_saving():
    lab = at_its_first_candidate(breathes=True, validation=True, validation_s=200)
    usual = lab.into("best").power
    lab.power = lambda worn: usual(worn) / 2
    walk(lab, 1, LEANING).power = usual
    best = lab.finish().history.best.assistance.peak_torque_nm_per_kg
    assert lab.history.savings[0].saving_pct == pytest.approx(30 * best, abs=2)


def test_bouts_on_either_side_of_a_lasting_change_are_never_compared():
    lab = at_its_first_candidate(breathes=True, validation=True, validation_s=300)
    usual = lab.into("generic").power
    lab.power = lambda worn: 0.8 * usual(worn)
    walk(lab, 2, LEANING).press(Action.RESUME)
    best = lab.finish().history.best.assistance.peak_torque_nm_per_kg
    assert [each.start.label for each in lab.history.conditions if each.superseded] == ["best"]
    assert lab.history.savings[0].saving_pct == pytest.approx(30 * best, abs=1)


def test_the_check_can_be_turned_off():
    lab = walk(at_its_first_candidate(check_gait=False), 1, LEANING)
    assert (lab.verdicts, lab.of(rec.Suspected)) == ([Verdict.MEASURED], [])
