import numpy as np
import pytest

from hilo.controller import ANKLE
from hilo.search.prior import fit_prior
from tests.hilo.search.walking import bowl, prepared, proposals, search_with, walk

THEIRS = (0.9, 52.0, 32.0, 12.0)


@pytest.fixture(scope="module")
def prior():
    """Four people who walked only from 0.3 Nm/kg up, each block against a level of its own."""
    rng = np.random.default_rng(0)
    rows = np.tile(rng.uniform((0.3, 44, 18, 6), (1, 55, 40, 14), (320, 4)), 2)
    blocks = np.arange(320) // 8
    costs = np.log([bowl(ANKLE.assistance(row), THEIRS) for row in rows])
    costs += rng.normal(0, 0.3, 40)[blocks] + rng.normal(0, 0.02, 320)
    return fit_prior(ANKLE, rows, costs, blocks.tolist(), (blocks // 10).tolist())


def test_it_finds_other_peoples_optimum_and_is_certain_of_zero_torque(prior):
    search = search_with(given={"prior": prior})
    assert bowl(search.by_prior_alone(), THEIRS) < 0.765 < bowl(search.start, THEIRS)
    zero = ANKLE.rows([ANKLE.scaled(search.start, 0.0)])
    assert (prior.log_cost(ANKLE, zero), prior.doubt(ANKLE, zero).any()) == (0, False)


def test_its_doubt_is_greater_where_nobody_walked(prior):
    centre, walked, unwalked = np.tile([(0.6, 50, 29, 10), (0.6, 47, 29, 10), (0.6, 35, 29, 10)], 2)
    doubts = prior.doubt(ANKLE, np.array([walked, unwalked])) - prior.doubt(ANKLE, centre[None])
    near, far = np.linalg.norm(doubts, axis=1)
    assert far > 5 * near


def test_a_persons_own_readings_overrule_it(prior):
    search = search_with(given={"prior": prior})
    assert bowl(search.by_prior_alone()) > 0.8
    assert bowl(search.recommend(walk(search, 6)).assistance) < 0.76


def test_it_never_lifts_the_ceiling(prior):
    low = {"start": {"peak_torque_nm_per_kg": 0.2}, "step_size": 0.05}
    search, plain = search_with(given={"prior": prior}, **low), search_with(**low)
    assert search.allowed(prepared(search)).ceiling == plain.allowed(prepared(plain)).ceiling
    evidence = walk(search, 1, lambda each: bowl(each, THEIRS))
    most = max(each.peak_torque_nm_per_kg for each in proposals(evidence))
    assert search.recommend(evidence).assistance.peak_torque_nm_per_kg <= most + 1e-12 < 0.36
