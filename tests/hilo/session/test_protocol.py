import math
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from hilo.controller import ControllerSettings
from hilo.exoskeleton import Applied
from hilo.profile import Assistance
from hilo.session import records as rec
from hilo.session.average import mean_power
from hilo.session.events import Action, BaselineFailed, BreathTaken
from hilo.session.records import Phase, Status, StrideUse, Verdict
from tests.hilo.session.treadmill import Treadmill, falling_with_torque


def test_a_session_walks_its_phases_and_ends_at_zero_torque():
    lab = Treadmill().finish()
    phases = [each.phase for each in lab.of(rec.PhaseStarted)]
    assert phases == [Phase.BASELINE, Phase.FAMILIARISATION, Phase.SEARCH]
    assert lab.verdicts == [Verdict.MEASURED] * 8
    assert [each.generation for each in lab.of(rec.Ranked)] == [1, 2]
    assert lab.session.ended.status is Status.COMPLETED
    assert lab.torque == 0


def test_no_torque_is_sent_in_the_baseline_and_familiarisation_only_rises():
    lab = Treadmill(familiarisation_s=20)
    lab.stride(7)
    assert not lab.of(rec.Apply)
    lab.until(lambda: lab.session.phase_walked_s >= 19)
    torques = [each.assistance.peak_torque_nm_per_kg for each in lab.of(rec.Apply)]
    assert torques[-1] == pytest.approx(0.54)
    assert all(0 <= after - before < 0.04 for before, after in pairwise(torques))


def test_settling_strides_are_dropped_and_the_cost_is_over_the_baseline():
    lab = Treadmill().finish()
    first = lab.of(rec.ConditionEnded)[0]
    uses = [each.use for each in lab.of(rec.StrideUsed) if each.condition == 1]
    assert uses == [StrideUse.SETTLING] * 5 + [StrideUse.COUNTED] * 7
    expected = falling_with_torque(first.observation.assistance) / 300
    assert first.observation.cost == pytest.approx(expected)


def test_the_search_is_told_what_the_device_echoed():
    def rounded(assistance):
        torque = math.floor(assistance.peak_torque_nm_per_kg * 200) / 200
        return Applied(Assistance.symmetric(replace(assistance.left, peak_torque_nm_per_kg=torque)))

    lab = Treadmill()
    lab.echo = rounded
    lab.finish()
    planned = [each.assistance for each in lab.of(rec.ConditionStarted)]
    learned = [each.assistance for each in lab.history.evidence.observations[2:]]
    assert learned == [rounded(each).assistance for each in planned] != planned


def test_a_condition_is_extended_until_it_has_enough_good_strides():
    lab = Treadmill().into_search()
    lab.stride(8, rejected="crossover")
    assert not lab.verdicts
    lab.stride(3)
    (ended,) = lab.of(rec.ConditionEnded)
    assert (ended.verdict, ended.rejected_strides) == (Verdict.MEASURED, 8)
    assert ended.observation.strides == 4


def test_a_condition_that_stays_bad_is_redone_once_and_then_left_unranked():
    lab = Treadmill(min_strides=8, extension_s=5).into_search()
    while len(lab.verdicts) < 2:
        lab.stride(4, rejected="stumble")
        lab.stride()
    assert lab.verdicts == [Verdict.ABANDONED, Verdict.UNMEASURED]
    assert lab.finish().of(rec.Ranked)[0].ranking.ranks[0] is None


def test_conditions_shorter_than_their_strides_still_get_measured():
    lab = Treadmill(condition_s=2, settle_strides=30, extension_s=5, generations=1).finish()
    assert lab.verdicts == [Verdict.MEASURED] * 4


def test_max_strides_ends_a_condition_early():
    lab = Treadmill(condition_s=60, max_strides=3, generations=1).finish()
    assert [each.end.observation.strides for each in lab.history.results] == [3] * 4


def test_an_all_tied_session_completes():
    lab = Treadmill(power=lambda _: 300.0).finish()
    assert [set(each.ranking.scores) for each in lab.of(rec.Ranked)] == [{0}, {0}]


def test_a_failed_baseline_holds_the_session_and_is_walked_again():
    lab = Treadmill()
    lab.stride(5)
    lab.send(BaselineFailed("emg_ta_left is flat"))
    assert "emg_ta_left is flat" in lab.session.hold.reason
    assert lab.session.baseline_starts_s == []


def test_calorimetry_can_be_the_only_cost():
    lab = Treadmill(breathes=True, cost="calorimetry", condition_s=120, generations=1)
    while not lab.session.ended:
        lab.stride(watts=123.0)  # whatever the estimator says
    for ended in lab.of(rec.ConditionEnded):
        truth_w = falling_with_torque(ended.observation.assistance)
        assert ended.calorimetry.watts == pytest.approx(truth_w, rel=0.01)
        assert ended.observation.cost == pytest.approx(truth_w / 300, rel=0.03)


def test_validation_is_mirrored_measures_the_saving_and_leaves_the_answer_alone():
    lab = Treadmill(breathes=True, validation=True, validation_s=300, generations=1).finish()
    bouts = [each.label for each in lab.of(rec.ConditionStarted) if each.generation is None]
    assert bouts == ["best", "generic", "zero", "zero", "generic", "best"]
    assert lab.history.evidence.observations[6:] == list(lab.history.validated.bouts)
    best = next(each for each in lab.of(rec.ConditionStarted) if each.label == "best").assistance
    saving = next(each for each in lab.of(rec.Validated)[0].savings if each.against == "zero")
    assert saving.saving_pct == pytest.approx(30 * best.peak_torque_nm_per_kg, abs=0.5)
    assert lab.of(rec.Recommended)[-1].recommendation.assistance == best


def test_standing_comes_first_and_needs_no_strides():
    lab = Treadmill(breathes=True, power=lambda _: 100.0, standing_s=240)
    for _ in range(240):
        lab.wait(1)
    assert lab.of(rec.StandingMeasured)[0].power.watts == pytest.approx(100, abs=1)
    assert (lab.session.phase, lab.session.hold) == (Phase.BASELINE, None)


def test_a_breath_from_the_future_does_not_shut_out_the_rest():
    lab = Treadmill()
    for time_s in (1e6, 0.5, 0.2, 1.0):
        lab.send(BreathTaken(time_s, 300))
    assert [each.time_s for each in lab.session.schedule.evidence.breaths] == [0.5, 1.0]


def test_one_wild_stride_does_not_move_a_condition():
    power = mean_power([298, 302, 298, 302, 170])
    assert power.watts == 300
    assert power.standard_error_w == pytest.approx(math.sqrt(16 / 3 / 4))


def test_a_condition_waits_for_a_ramp_that_outlasts_its_extension():
    parameters = {
        "gain": {"low": 0, "high": 1, "start": 0.5, "max_step": 0.2, "effort": True},
        "delay": {"low": 0, "high": 100, "start": 50, "max_step": 0.5},
    }
    controller = ControllerSettings(parameters=parameters).build()
    lab = Treadmill(lambda _: 300.0, controller=controller, generations=1, attempts=1).finish()
    assert lab.verdicts == [Verdict.MEASURED] * 4
    walked = [each.end.observation for each in lab.history.results]
    assert max(each.end_s - each.start_s for each in walked) > 40


def test_a_slow_optimizer_is_waited_for_and_a_hung_one_is_a_fault():
    answers = []
    optimizer = SimpleNamespace(
        ask=lambda: answers.pop() if answers else np.empty((0, 4)), tell=lambda _: None
    )
    lab = Treadmill(search={"method": "slow"}, optimizer=lambda _: optimizer)
    lab.until(lambda: lab.session.waiting_since_s).stride(100)
    assert (lab.session.hold, lab.torque > 0) == (None, True)
    answers.append(np.full((2, 4), 0.4))
    lab.until(lambda: lab.history.rankings).stride(119)
    assert (lab.session.hold, lab.torque > 0) == (None, True)
    lab.stride(2)
    assert ("proposed nothing" in lab.session.hold.reason, lab.torque) == (True, 0)
    lab.press(Action.RESUME)
    lab.stride(100)
    answers.append(np.full((2, 4), 0.3))
    assert lab.finish().verdicts == [Verdict.MEASURED] * 4
