import pickle

import numpy as np
import pytest

from devices.virtual.cohort import VARIANTS, Breathing, draw_person, from_unit, to_unit
from hilo.controller import ANKLE, ControllerSettings
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance

PEOPLE = [draw_person(seed) for seed in range(300)]


def anywhere(rng):
    return Assistance.symmetric(from_unit(rng.uniform(size=4)))


def test_each_landscape_has_the_stated_shape():
    rng = np.random.default_rng(0)
    for person in PEOPLE:
        assert person.cost(ZERO_TORQUE) == 1
        assert 0.70 <= person.lowest_cost() <= 0.83
        assert person.lowest_cost() <= person.cost(anywhere(rng)) <= 1.3
        assert person.optimum().left.end_pct <= 65 + 1e-9
        assert np.linalg.eigvalsh(person.landscape.curvature) == pytest.approx([0.5, 1.5, 3])
        assert 20 <= person.tau_s <= 70


def test_the_generic_profile_is_about_eight_percent_off():
    excess = [person.excess_pct(Assistance.symmetric(GENERIC)) for person in PEOPLE]
    assert np.mean(excess) == pytest.approx(8.2, abs=0.8)


def test_a_person_is_as_at_release_in_any_process():
    controller = pickle.loads(pickle.dumps(ANKLE))
    assistance = Assistance.symmetric(GENERIC)
    assert draw_person(0, "standard", controller).excess_pct(assistance) == pytest.approx(5.4406012)


def test_each_harder_person_is_the_standard_one_with_one_change():
    usual, other = draw_person(3), Assistance.symmetric(from_unit(np.full(4, 0.5)))
    weak, none, tilted, misled = (
        draw_person(3, name) for name in ("weak", "no_response", "torque_bias", "misled")
    )
    assert (weak.lowest_cost(), weak.optimum()) == (pytest.approx(0.93), usual.optimum())
    assert (none.cost(other), none.bias(other)) == (1, usual.bias(other))
    assert tilted.bias(other) == pytest.approx(usual.bias(other) - 0.12 * 0.5)
    assert misled.cost(other) == tilted.cost(other) == usual.cost(other)
    reading = 0.6 * np.log(misled.cost(other)) + misled.bias(other)
    theirs = misled.misread.cost(to_unit(other.left), 0)
    assert reading == pytest.approx(0.6 * np.log(theirs) + usual.bias(other))
    assert np.abs(misled.misread.optimum - usual.landscape.optimum).max() > 0.05


def test_a_declared_controllers_person_is_lowest_at_a_legal_optimum():
    signed = {"low": -2, "high": 1, "start": -1, "max_step": 1, "effort": True}
    timing = {"low": 10, "high": 50, "start": 30, "max_step": 5}
    parameters = {"gain": signed, "peak": timing, "fall": timing}
    controller = ControllerSettings(parameters=parameters, limits="peak + fall <= 60").build()
    for person in (draw_person(seed, "standard", controller) for seed in range(20)):
        assert sum(person.optimum().left.values()[1:]) <= 60 + 1e-9
        assert person.cost(controller.scaled(controller.generic, 0.0)) == 1
        assert 0.70 <= person.lowest_cost() <= min(0.83, person.cost(controller.generic))


def test_legs_are_averaged():
    person = PEOPLE[0]
    one_leg = Assistance(person.optimum().left, ZERO_TORQUE.right)
    assert person.cost(one_leg) == pytest.approx((1 + person.lowest_cost()) / 2)


def test_the_bias_has_the_stated_size_and_length_scale():
    here, there = (
        Assistance.symmetric(from_unit(np.array([t, 0.5, 0.5, 0.5]))) for t in (0.2, 0.7)
    )
    biases = np.array([[person.bias(here), person.bias(there)] for person in PEOPLE])
    assert np.sqrt(np.mean(biases**2)) == pytest.approx(0.02, rel=0.1)
    assert np.corrcoef(biases.T)[0, 1] == pytest.approx(np.exp(-0.5), abs=0.1)


def test_variants_change_one_thing_about_the_same_person():
    people = {variant: draw_person(3, variant) for variant in VARIANTS}
    standard, novice = people["standard"], people["novice"]
    best = standard.optimum()
    assert {person.optimum() for person in people.values()} == {best}
    assert people["no_bias"].bias(best) == 0
    assert people["double_bias"].bias(best) == pytest.approx(2 * standard.bias(best))
    assert people["quiet_breaths"].breath_noise == 0.1
    assert 1 - novice.lowest_cost(7200) == pytest.approx(2 * (1 - standard.lowest_cost(7200)))
    moved = to_unit(novice.optimum(3600).left) - to_unit(best.left)
    assert np.linalg.norm(moved) == pytest.approx(0.2)


def test_breaths_lag_the_cost_however_time_is_cut():
    breathing = Breathing(42.0, 0.0, np.random.default_rng(0), 300.0)
    breaths = [each for until_s in (0.5, 7.0, 42.0) for each in breathing.advance(until_s, 400.0)]
    assert len(breaths) == 14
    assert breaths[-1] == pytest.approx((42.0, 400 - 100 / np.e))
