import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilo.search.pacing import walking_order
from hilo.search.ranking import ordering_pct, outcomes, rank, rank_generation, regret_pct

COSTS = st.lists(st.floats(100, 140), min_size=1, max_size=12)


def test_the_threshold_is_a_share_of_the_mean_and_ties_at_equality():
    assert rank([97.9, 102.1]) == (0, 0)
    assert rank([97.89, 102.11]) == (1, -1)


def test_ties_are_not_transitive():
    assert rank([100, 103, 106]) == (1, 0, -1)
    assert outcomes([100, 103, 106])[1].tolist() == [0, 0, 0]


def test_no_threshold_is_a_plain_sort():
    assert rank([3.0, 1.0, 2.0, 2.0], 0) == (-3, 3, 0, 0)


@given(COSTS, st.floats(0, 20), st.randoms(use_true_random=False))
def test_scores_sum_to_zero_follow_cost_and_ignore_order(costs, threshold_pct, random):
    scores = rank(costs, threshold_pct)
    assert sum(scores) == 0
    by_cost = [score for _, score in sorted(zip(costs, scores, strict=True))]
    assert by_cost == sorted(by_cost, reverse=True)
    order = random.sample(range(len(costs)), len(costs))
    assert rank([costs[i] for i in order], threshold_pct) == tuple(scores[i] for i in order)


def test_a_cost_that_is_not_finite_is_never_compared():
    with pytest.raises(ValueError, match="finite"):
        rank([1.0, math.nan])


def test_uncomfortable_is_last_however_cheap_and_unmeasured_has_no_rank():
    ranking = rank_generation([0.1, 1.0, None, 1.01, 2.0], [True, False, False, False, False], 4.2)
    assert ranking.scores == (-3, 2, None, 2, -1)
    assert ranking.ranks == (4, 1, None, 1, 3)


def test_ordering_counts_a_missed_tie_as_wrong():
    assert ordering_pct([100, 110, 120], [100, 101, 120]) == pytest.approx(200 / 3)
    assert math.isnan(ordering_pct([1.0], [1.0]))


def test_regret_is_shared_between_equal_firsts():
    assert regret_pct([1, 2, 3], [110, 100, 120]) == pytest.approx(10)
    assert regret_pct([1, 1, 3], [110, 100, 120]) == pytest.approx(5)


_TORQUES = st.integers(0, 1000).map(lambda steps: steps / 1000)


@given(st.lists(_TORQUES, min_size=1, max_size=32, unique=True), _TORQUES)
def test_the_walking_order_starts_at_the_nearer_end_and_takes_small_steps(torques, current):
    order = walking_order(np.array(torques), current)
    assert sorted(order) == list(range(len(torques)))
    places = np.argsort(np.argsort(torques))[order]
    assert np.abs(np.diff(places)).max(initial=0) <= 3
    nearest = min(abs(min(torques) - current), abs(max(torques) - current))
    assert abs(torques[order[0]] - current) == pytest.approx(nearest)


def test_the_walking_order_leaves_torque_uncorrelated_with_time():
    torques = np.linspace(0.1, 0.8, 8)
    walked = torques[walking_order(torques, 0.0)]
    assert walked[:4].mean() == pytest.approx(walked[4:].mean())
    assert abs(np.corrcoef(walked, np.arange(8))[0, 1]) < 0.1
