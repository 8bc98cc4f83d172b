"""What a session concludes, and what it does once the mask contradicts its estimator."""

from dataclasses import replace

import numpy as np
import pytest

from hilo.observations import Evidence
from hilo.search import pacing
from hilo.search.recommendation import Conclusion, EstimatorCheck
from tests.hilo.search.walking import bowl, breathe, prepared, search_with, walk, wear

ELSEWHERE = (0.45, 54.0, 36.0, 6.0)


def sound(assistance):
    return bowl(assistance) ** 0.6


def misled(assistance):
    return bowl(assistance, ELSEWHERE) ** 0.6


def test_a_sound_estimator_is_confirmed_and_its_slope_learned():
    search = search_with()
    answer = search.recommend(walk(search, 5, lambda each: bowl(each) ** 0.9, mask=bowl))
    assert (answer.estimator_check, answer.verdict) == ("agrees", "personal_gain")
    assert answer.trust.probability > 0.95
    assert answer.trust.slope == pytest.approx(0.9, abs=0.15)
    assert answer.over_zero.low < 100 * (1 - bowl(answer.assistance)) < answer.over_zero.high


def test_a_misled_estimator_is_found_out_and_the_mask_takes_over():
    search = search_with()
    evidence = walk(search, 5, misled, mask=bowl)
    answer = search.recommend(evidence)
    assert answer.estimator_check is EstimatorCheck.DISAGREES
    assert bowl(answer.assistance) < 0.765
    planned = search.plan(search.start, evidence)
    assert {each.length_s for each in planned if each.label == "candidate"} == {70}
    last = evidence.generations[-1]
    truth = [bowl(each.assistance) for each in last.observations]
    assert np.corrcoef(last.scores, truth)[0, 1] < -0.8


def test_without_a_mask_it_is_misled_and_says_that_it_has_not_checked():
    search = search_with()
    evidence = walk(search, 5, misled)
    answer = search.recommend(evidence)
    assert bowl(answer.assistance) > 0.85
    assert answer.estimator_check is EstimatorCheck.UNCHECKED
    assert answer.trust.probability == pytest.approx(0.88)
    assert {(each.length_s, each.label) for each in search.plan(search.start, evidence)} == {
        (20, "candidate")
    }


def test_while_in_doubt_it_repeats_two_walked_conditions_for_the_mask():
    search = search_with()
    evidence = breathe(walk(search, 1, sound), noise=0.18)
    checks = [each for each in search.plan(search.start, evidence) if each.label == "check"]
    walked = np.array([each.assistance.row() for each in evidence.observations])
    assert [each.length_s for each in checks] == [50, 50]
    assert all(np.isclose(walked, each.assistance.row()).all(axis=1).any() for each in checks)
    apart = np.subtract(*(each.assistance.row() for each in checks))[:4] / (1, 20, 30, 15)
    assert np.linalg.norm(apart) > 0.6  # near neighbours would cost the same in any landscape


@pytest.mark.parametrize(("tau_s", "noise"), [(16, 0.05), (35, 0.1), (68, 0.05)])
def test_it_learns_the_breaths_lag_and_noise(tau_s, noise):
    search = search_with(given={"condition_s": 60.0})
    trust = search.recommend(breathe(walk(search, 4, sound), bowl, tau_s, noise)).trust
    assert trust.breath_tau_s == pytest.approx(tau_s, rel=0.5)
    assert trust.breath_noise_pct == pytest.approx(100 * noise, rel=0.35)


@pytest.mark.parametrize("seed", range(5))
def test_noise_alone_shows_nothing_and_the_answer_stays_at_the_start(seed):
    rng, search = np.random.default_rng(seed), search_with(seed)
    answer = search.recommend(walk(search, 6, lambda _: 1 + 0.015 * rng.normal()))
    assert answer.verdict is Conclusion.NO_EFFECT
    assert answer.over_zero.low < 0 < answer.over_zero.high
    assert answer.assistance.row() == pytest.approx(search.start.row(), rel=0.1)


def test_a_start_that_is_already_best_is_no_personal_gain():
    search = search_with()
    answer = search.recommend(walk(search, 6, lambda each: bowl(each, search.start.left.values())))
    assert answer.verdict is Conclusion.ASSISTANCE_HELPS
    assert answer.over_start.low <= 0 < answer.over_zero.low


def test_falling_back_to_the_start_never_gives_up_a_shown_saving():
    search = search_with(start={"peak_torque_nm_per_kg": 0.05})
    evidence = prepared(search)
    for torque in (0.3, 0.5, 0.4, 0.6):
        worn = search.start.with_torque_scaled(torque / 0.05)
        wear(evidence, worn, 20, 1 - 0.2 * torque, standard_error=0.02)
    assert search.recommend(evidence).over_zero.low > 0


def test_assistance_that_only_harms_is_not_recommended():
    search = search_with(bounds={"peak_torque_nm_per_kg": (0.4, 0.7)})
    answer = search.recommend(walk(search, 4, lambda each: 1 + each.peak_torque_nm_per_kg / 2))
    assert (answer.found_by, answer.assistance.peak_torque_nm_per_kg) == ("zero_torque", 0)


@pytest.mark.parametrize(("gain", "landscape"), [(1.4, bowl), (0.85, lambda _: 1.0)])
def test_a_change_that_only_the_closing_walk_shows_is_no_effect_of_torque(gain, landscape):
    search = search_with()
    evidence = walk(search, 4, lambda each: gain * landscape(each) ** 0.6)
    wear(evidence, search.closing(evidence)[0].assistance, 30.0, gain, suspect="a gain")
    answer = search.recommend(evidence)
    assert answer.over_zero.low <= 100 * (1 - landscape(answer.assistance)) <= answer.over_zero.high
    assert landscape(answer.assistance) <= landscape(search.start)


def test_the_closing_walk_tells_a_drifting_baseline_from_a_saving():
    search = search_with()
    evidence = walk(search, 3, lambda each: 1 - 0.1 * each.peak_torque_nm_per_kg**0.5)
    before = search.recommend(evidence)
    (closing,) = search.closing(evidence)
    assert closing.assistance.peak_torque_nm_per_kg == 0
    wear(evidence, closing.assistance, closing.length_s, 0.92)
    assert search.recommend(evidence).over_zero.saving < 0.7 * before.over_zero.saving


@pytest.mark.parametrize(("second", "disagree"), [(sound, False), (misled, True)])
def test_two_estimators_warn_of_each_other_without_a_mask(second, disagree):
    search = search_with()
    walked = walk(search, 6, sound).observations
    both = [replace(each, second_cost=each.cost and second(each.assistance)) for each in walked]
    assert search.recommend(Evidence(both)).trust.estimators_disagree is disagree


def test_the_mask_says_which_of_two_estimators_to_believe():
    search = search_with(given={"condition_s": 40.0})
    walked = walk(search, 6, misled).observations
    both = [replace(each, second_cost=each.cost and sound(each.assistance)) for each in walked]
    answer = search.recommend(breathe(Evidence(both)))
    assert answer.trust.probability < 0.1 < 0.9 < answer.trust.second_probability
    assert answer.estimator_check is EstimatorCheck.DISAGREES


def adaptive_minutes(cost, **settings):
    search = search_with(adaptive=True, **settings)
    evidence = prepared(search)
    while not search.finished(evidence):
        walk(search, 1, cost, evidence)
        breathe(evidence, noise=0.18)
        assert 0 <= search.recommend(evidence).expected_left_s <= 64 * 60
    return (evidence.observations[-1].end_s - 70 + search.closing(evidence)[0].length_s) / 60


def test_an_adaptive_search_walks_longer_when_misled_but_never_past_its_limit():
    assert 8 <= adaptive_minutes(sound) < adaptive_minutes(misled) - 10
    assert 20 < adaptive_minutes(misled, gain_tolerance_pct=0.001, max_minutes=30) <= 30


def test_the_time_left_is_where_the_further_gain_meets_the_tolerance():
    left_s = pacing.expected_left_s(4.0, misled=1.0, walked_s=600, most_s=3600, tolerance_pct=0.5)
    assert 4.0 * 600 / (600 + left_s) - 4.0 * 600 / 3600 == pytest.approx(0.5)
    assert pacing.expected_left_s(0.5, 1.0, 600, 3600, 0.5) == 0
