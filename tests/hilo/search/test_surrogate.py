from dataclasses import replace

import numpy as np
import pytest

from hilo.observations import Breath, CostSource, Evidence, Observation
from hilo.profile import PARAMETERS, Assistance, Profile
from tests.hilo.search.walking import OPTIMUM, bowl, breathe, prepared, search_with, walk

TIMING = dict(zip(PARAMETERS[1:], OPTIMUM[1:], strict=True))


def biased(assistance):
    return bowl(assistance, (0.55, 47.0, 20.0, 11.0))


def torque_of(search, evidence):
    return search.recommend(evidence).assistance.peak_torque_nm_per_kg


def test_with_nothing_measured_the_answer_is_the_start():
    search = search_with()
    answer = search.recommend(Evidence())
    assert (answer.assistance, answer.cost, answer.found_by) == (search.start, None, "start")
    assert search.slices(Evidence(), search.start) == []


def test_the_answer_states_its_cost_and_where_the_optimum_may_be():
    search = search_with()
    evidence = walk(search, 6)
    answer = search.recommend(evidence)
    assert answer.cost == pytest.approx(0.75, abs=0.035)  # some may be the estimator's bias
    assert 0.005 < answer.cost_sd < 0.1
    for (low, high), best in zip(answer.plausible.values(), OPTIMUM, strict=True):
        assert low < best < high
    torque = search.slices(evidence, answer.assistance)[0]
    assert torque.values[np.argmin(torque.cost)] == pytest.approx(0.7, abs=0.08)
    assert (torque.cost[0], torque.cost_sd[0]) == pytest.approx((1, 0), abs=1e-6)  # the baseline


def test_it_never_recommends_more_torque_than_was_walked():
    search = search_with(step_size=0.05)
    evidence = walk(search, 1, lambda each: 1 - each.peak_torque_nm_per_kg / 2)
    walked = max(seen.assistance.peak_torque_nm_per_kg for seen in evidence.observations)
    assert search.start.peak_torque_nm_per_kg < torque_of(search, evidence) <= walked + 1e-12


def test_a_new_baseline_changes_neither_the_answer_nor_its_cost():
    search = search_with()
    evidence = walk(search, 3, evidence=walk(search, 3), epoch=1)
    rescaled = [replace(o, cost=o.cost and o.cost * 1.3**o.epoch) for o in evidence.observations]
    same, other = search.recommend(evidence), search.recommend(Evidence(rescaled))
    assert other.assistance.left.values() == pytest.approx(same.assistance.left.values(), rel=0.02)
    assert other.cost == pytest.approx(same.cost, rel=0.02)


def test_the_answer_is_in_a_valley_and_not_between_two():
    torques = np.random.default_rng(0).permutation(np.linspace(0, 1, 41))
    costs = 1 + 0.1 * np.cos(4 * np.pi * torques)
    observations = [
        Observation(Assistance.symmetric(Profile(t, *OPTIMUM[1:])), 20 * i, 20 * i + 20, c, 0.005)
        for i, (t, c) in enumerate(zip(torques, costs, strict=True))
    ]
    torque = torque_of(search_with(fixed=TIMING), Evidence(observations))
    assert abs(torque - 0.5) == pytest.approx(0.25, abs=0.06)


def test_the_answer_follows_an_optimum_that_moves_with_practice():
    search = search_with(fixed=TIMING, threshold_pct=50)
    evidence = prepared(search)
    for best in np.linspace(0.4, 0.7, 20):
        walk(search, 1, lambda each, best=best: bowl(each, (best, *OPTIMUM[1:])), evidence)
    assert torque_of(search, evidence) == pytest.approx(0.7, abs=0.06)


@pytest.fixture(scope="module")
def masked():
    return breathe(walk(search_with(threshold_pct=50), 10, biased))


def test_breaths_correct_the_estimators_bias(masked):
    assert search_with().recommend(masked).fused
    assert not search_with(fuse_breaths=False).recommend(masked).fused
    assert torque_of(search_with(fuse_breaths=False), masked) == pytest.approx(0.55, abs=0.03)
    assert torque_of(search_with(), masked) > 0.61


def test_breaths_after_the_last_condition_are_left_for_the_validation(masked):
    end_s = masked.observations[-1].end_s
    later = Evidence(
        masked.observations,
        breaths=masked.breaths + [Breath(end_s + 3 * i, 250.0) for i in range(1, 200)],
    )
    assert search_with().recommend(later) == search_with().recommend(masked)


@pytest.mark.parametrize("watts", [5.0, 0.0, float("nan"), 3000.0])
def test_a_mask_that_slips_does_not_move_the_answer(masked, watts):
    breaths = [replace(b, watts=watts) if 600 < b.time_s <= 720 else b for b in masked.breaths]
    slipped = torque_of(search_with(), replace(masked, breaths=breaths))
    assert slipped == pytest.approx(torque_of(search_with(), masked), abs=0.03)


def test_breaths_taken_during_a_pause_are_not_used(masked):
    walked = [each for each in masked.observations if not 580 < each.start_s < 800]
    paused = replace(masked, observations=walked)
    resting = [replace(b, watts=260.0) if 600 < b.time_s <= 800 else b for b in masked.breaths]
    search = search_with()
    assert search.recommend(replace(paused, breaths=resting)) == search.recommend(paused)


def test_a_cart_that_is_stuck_is_not_fused(masked):
    stuck = [replace(breath, watts=300.0) for breath in masked.breaths]
    assert not search_with().recommend(replace(masked, breaths=stuck)).fused


def test_calorimetry_alone_uses_the_breaths_in_place_of_their_fits(masked):
    fits = [replace(seen, source=CostSource.CALORIMETRY) for seen in masked.observations]
    evidence = replace(masked, observations=fits)
    assert not search_with().recommend(evidence).fused
    assert torque_of(search_with(), evidence) == pytest.approx(0.7, abs=0.1)  # the fits say 0.55
