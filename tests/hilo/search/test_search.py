import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from hilo.controller import ControllerSettings
from hilo.observations import CostSource, Evidence, Observation
from hilo.profile import GENERIC, PARAMETERS, Assistance, Profile
from hilo.safety import Envelope, SafetySettings
from hilo.search.evolution import orthogonal_steps
from hilo.search.pacing import walking_order
from tests.hilo.search.walking import (
    ENVELOPE,
    OPTIMUM,
    bowl,
    prepared,
    proposals,
    rank,
    search_with,
    walk,
    wear,
)

TIMING = dict(zip(PARAMETERS[1:], OPTIMUM[1:], strict=True))


def is_refused(search, assistance, evidence):
    return search.allowed(evidence).refuses(np.array([assistance.row()]))[0]


@pytest.mark.parametrize(
    ("settings", "generations"),
    [
        ({}, 6),
        ({"recommend": "mean", "threshold_pct": 0, "sampling": "independent"}, 12),
        ({"method": "bayesian"}, 35),
        ({"fixed": TIMING, "population": 5}, 4),
        ({"per_leg": PARAMETERS}, 12),
    ],
)
def test_it_finds_the_optimum_through_legal_profiles(settings, generations):
    search = search_with(**settings)
    evidence = walk(search, generations)
    assert not any(map(ENVELOPE.violation, proposals(evidence)))
    assert bowl(search.recommend(evidence).assistance) < 0.757 < bowl(search.start)


def test_a_seed_fixes_the_proposals_whatever_else_is_called():
    first = proposals(walk(search_with(0), 3))
    search = search_with(0)
    evidence = prepared(search)
    for _ in range(3):
        before = np.random.get_state()[1:3]  # noqa: NPY002
        walk(search, 1, evidence=evidence)
        assert search.recommend(evidence) == search.recommend(evidence)
        np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002
    assert proposals(evidence) == first != proposals(walk(search_with(1), 3))


@pytest.mark.parametrize("cost", [1.0, None, float("nan"), float("inf"), 0.0])
def test_generations_that_show_nothing_move_nothing(cost):
    search = search_with(recommend="mean")
    evidence = walk(search, 3, lambda _: cost)
    assert search.recommend(evidence).assistance.row() == pytest.approx(search.start.row())
    assert search.finished(evidence) is None


def test_equal_scores_are_not_ordered_by_their_place():
    torques = []
    for seed in range(60):
        search = search_with(seed, recommend="mean", fixed=TIMING)
        rising = [Assistance.symmetric(Profile(t, *OPTIMUM[1:])) for t in np.linspace(0.2, 0.8, 7)]
        generation = [Observation(each, 0, 20, 1.0, 0.01) for each in rising]
        generation.append(Observation(search.start, 0, 20, 2.0, 0.01))
        rank(search, generation, evidence := prepared(search))
        torques.append(search.recommend(evidence).assistance.peak_torque_nm_per_kg)
    assert np.mean(torques) == pytest.approx(0.5, abs=0.05)  # by place, it would be 0.27


def test_it_learns_from_what_was_applied_and_not_from_the_unmeasured():
    search = search_with(recommend="mean", threshold_pct=0)
    evidence = prepared(search)
    asked = search.plan(search.start, evidence)
    weakened = Assistance.symmetric(replace(GENERIC, peak_torque_nm_per_kg=0.3))
    strong = Assistance.symmetric(replace(GENERIC, peak_torque_nm_per_kg=1.0))
    generation = [Observation(weakened, 0, 20, 1 + i / 100, 0.01) for i in range(len(asked) - 1)]
    ranking = rank(search, [Observation(strong, 0, 20, None, 0.0), *generation], evidence)
    assert ranking.ranks[:2] == (None, 1)
    assert search.recommend(evidence).assistance.peak_torque_nm_per_kg < 0.35


@pytest.mark.parametrize("fixed", [{}, TIMING, dict(zip(PARAMETERS, OPTIMUM, strict=True))])
def test_a_long_session_stays_legal_when_pressed_into_a_corner(fixed):
    search = search_with(fixed=fixed, threshold_pct=0, population=4)
    evidence = walk(search, 120, lambda each: bowl(each, (2, 70, 60, 30)))
    assert not any(map(ENVELOPE.violation, proposals(evidence)))
    assert ENVELOPE.violation(search.recommend(evidence).assistance) is None


@pytest.mark.parametrize("settings", [{}, {"recommend": "mean"}, {"method": "bayesian"}])
def test_what_was_uncomfortable_is_neither_proposed_nor_recommended(settings):
    best = Assistance.symmetric(Profile(*OPTIMUM))
    search = search_with(**settings)
    evidence = walk(search, 4)
    evidence.observations.append(Observation(best, 0, 1, 0.1, 0.0, uncomfortable=True))
    later = proposals(walk(search, 4, evidence=evidence))[-4:]
    answer = search.recommend(evidence).assistance
    assert is_refused(search, best.with_torque_scaled(1.4), evidence)
    assert not any(is_refused(search, each, evidence) for each in [*later, answer])
    assert answer.peak_torque_nm_per_kg > 0.3


def test_when_everything_is_refused_the_answer_is_zero_torque():
    search = search_with(fixed=TIMING, bounds={"peak_torque_nm_per_kg": (0.4, 0.6)})
    evidence = walk(search, 8, refuses=lambda _: True)
    answer = search.recommend(evidence)
    assert "refused everything" in search.finished(evidence)
    assert (answer.found_by, answer.assistance.peak_torque_nm_per_kg) == ("zero_torque", 0)
    assert evidence.observations[-1].assistance.peak_torque_nm_per_kg == 0


def test_it_stops_once_the_answer_has_stopped_improving():
    search = search_with(patience=2)
    evidence = prepared(search)
    while not search.finished(evidence) and len(evidence.observations) < 160:
        walk(search, 1, evidence=evidence)
    assert 24 <= len(evidence.observations) < 160
    assert bowl(search.recommend(evidence).assistance) < 0.757


def test_a_warm_start_begins_at_the_earlier_answer_and_remembers_discomfort():
    earlier = walk(search_with(), 6).observations
    warm = search_with(earlier=earlier)
    assert bowl(warm.start) < 0.757
    assert search_with(earlier=earlier, start={"peak_time_pct": 40}).start.left.peak_time_pct == 40
    marked = Observation(warm.start, 0, 1, None, 0.0, uncomfortable=True)
    wary = search_with(earlier=[*earlier, marked])
    assert is_refused(wary, warm.start, Evidence())
    assert not is_refused(wary, wary.start, Evidence())


def test_a_warm_start_obeys_narrower_bounds():
    earlier = walk(search_with(), 3).observations
    warm = search_with(earlier=earlier, bounds={"peak_torque_nm_per_kg": (0.1, 0.3)})
    assert 0.1 <= warm.start.peak_torque_nm_per_kg <= 0.3


def test_a_new_search_takes_up_from_the_evidence_alone():
    search = search_with()
    evidence = walk(search, 3, mask=bowl)
    fresh = search_with()
    assert fresh.plan(fresh.start, evidence) == search.plan(search.start, evidence)
    assert fresh.recommend(evidence) == search.recommend(evidence)


def test_no_condition_is_far_above_the_most_yet_walked():
    search = search_with(step_size=0.5)
    torques = [each.peak_torque_nm_per_kg for each in proposals(walk(search, 3))]
    most = np.maximum.accumulate([GENERIC.peak_torque_nm_per_kg, *torques])
    assert np.diff(most).max() == pytest.approx(0.15)


def test_rounding_does_not_decide_the_walking_order():
    mirrored = 0.5 + np.array([0.2, -0.2, 0.1, -0.1, 0.1, -0.1, 0.0, 0.0])
    rng = np.random.default_rng(0)
    orders = {tuple(walking_order(mirrored + rng.normal(0, 1e-15, 8), 0.5)) for _ in range(50)}
    assert orders == {(1, 6, 7, 0, 4, 2, 5, 3)}


def declared(count, limits=()):
    """One effort, and timings that each run from 0 to 10."""
    timing = {"low": 0, "high": 10, "start": 5, "max_step": 2}
    parameters = {"gain": timing | {"high": 2, "start": 1, "effort": True}}
    parameters |= {f"t{number}": timing for number in range(1, count)}
    return Envelope(
        SafetySettings(), 70, ControllerSettings(parameters=parameters, limits=limits).build()
    )


def declared_cost(assistance):
    gain, *timings = assistance.left.values()
    return 1 - 0.25 * (2 * gain / 1.4 - (gain / 1.4) ** 2) * np.exp(
        -sum((t - 7) ** 2 for t in timings) / 80
    )


@pytest.mark.parametrize(
    ("count", "population", "generations"), [(1, 4, 4), (3, 8, 5), (12, 12, 18)]
)
def test_any_controller_is_searched_with_defaults_that_follow_its_size(
    count, population, generations
):
    search = search_with(envelope=declared(count))
    assert (search.population, search.generations) == (population, generations)
    answer = search.recommend(walk(search, generations, declared_cost))
    assert declared_cost(answer.assistance) < 0.762 < declared_cost(search.start)


def test_a_linear_limit_holds_for_every_condition_and_the_answer():
    search = search_with(envelope=declared(3, ["t1 + t2 <= 12"]))
    evidence = walk(search, 5, declared_cost)
    answer = search.recommend(evidence).assistance
    assert max(sum(each.left.values()[1:]) for each in [*proposals(evidence), answer]) <= 12 + 1e-9
    assert answer.left.values()[1:] == pytest.approx((6, 6), abs=0.7)


@pytest.mark.parametrize("unit", [1e-4, 1.0, 3e5])
def test_a_cost_in_any_unit_is_ranked_by_its_own_threshold_and_minimised(unit):
    search = search_with(given={"tie": 4 * unit})
    fields = {"source": CostSource.STREAM, "standard_error": 0.5 * unit}
    evidence = walk(search, 6, lambda each: 100 * unit * (bowl(each) - 1), **fields)
    answer = search.recommend(evidence)
    assert bowl(answer.assistance) < 0.757
    assert answer.over_zero.saving / unit == pytest.approx(25, abs=1.5)
    assert answer.trust is None
    costs = [wear(evidence, search.start, 20, each * unit, **fields) for each in (-3, 0, 3)]
    assert search.rank(costs, evidence).scores == (1, 0, -1)


def test_orthogonal_steps_have_the_moments_of_normal_draws():
    rng = np.random.default_rng(0)
    steps = orthogonal_steps(rng, 8, 4)
    np.testing.assert_allclose(steps.T @ steps / 8, np.eye(4), atol=1e-12)
    unpaired = np.array([orthogonal_steps(rng, 1, 4)[0] for _ in range(500)])
    np.testing.assert_allclose(unpaired.mean(axis=0), 0, atol=0.15)


def test_a_search_is_silent_and_leaves_matplotlib_unloaded_but_loadable(tmp_path, pytestconfig):
    script = (
        f"import sys; sys.path.append({str(pytestconfig.rootpath)!r});"
        "from tests.hilo.search.walking import *; walk(search_with(), 1);"
        "assert 'matplotlib' not in sys.modules; import matplotlib"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())
