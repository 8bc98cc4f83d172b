import numpy as np
import pytest

from estimators.data.readers import load_dataset
from estimators.evaluation.predictions import Prediction, predict_without_sensors
from estimators.evaluation.scores import pair_confusion, rank_confusion, score
from estimators.evaluation.validation import cross_validate, make_folds, shuffled_labels
from estimators.settings import EstimatorSettings
from hilo.errors import InputError
from tests.estimators import made_up


def keys(data):
    return [(trial.subject, trial.condition) for trial in data.trials]


def person(name, measured, estimated):
    return [
        Prediction(name, f"C{index}", "walk", index == 0, np.full(2, true), np.full(2, said))
        for index, (true, said) in enumerate(zip(measured, estimated, strict=True))
    ]


@pytest.mark.parametrize("split", ["novel_subject", "novel_condition"])
@pytest.mark.parametrize("count", [None, 3, 500])
def test_each_trial_is_tested_once_and_never_trained_on_then(split, count):
    data = made_up.dataset()
    folds = make_folds(data, split, count)
    assert sorted(key for fold in folds for key in keys(fold.test)) == keys(data)
    for fold in folds:
        assert sorted(keys(fold.train) + keys(fold.test)) == keys(data)
        assert split == "novel_condition" or not {*fold.train.subjects} & {*fold.test.subjects}


def test_both_novel_hides_the_person_and_the_conditions():
    for fold in make_folds(made_up.dataset(), "both_novel"):
        assert len(fold.test.trials) == 2
        assert not {*np.ravel(keys(fold.train))} & {*np.ravel(keys(fold.test))}


def test_one_person_cannot_be_a_novel_subject():
    with pytest.raises(InputError, match="split=novel_condition"):
        make_folds(made_up.dataset(people=1), "novel_subject")


def test_measures_match_a_worked_example():
    predictions = person("A", [100.0, 102.0, 120.0], [110.0, 100.0, 132.0])
    means = score(predictions).means
    assert means["mape_pct"] == pytest.approx((10 + 200 / 102 + 10) / 3)
    assert means["rmse_w"] == pytest.approx(np.sqrt((100 + 4 + 144) / 3))
    assert means["ordering_pct"] == pytest.approx(200 / 3)
    assert means["chance_ordering_pct"] == pytest.approx(100 / 3)
    assert means["regret_pct"] == pytest.approx(2)
    assert means["calibrated_mape_pct"] == pytest.approx(100 * (1 - 100 / 1.1 / 102) / 2)
    assert pair_confusion(predictions, 4.2).tolist() == [[2, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert rank_confusion(predictions).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def test_the_interval_is_over_people():
    predictions = [each for n in (9, 10, 11) for each in person(str(n), [100.0], [100.0 + n])]
    spread = score(predictions).spread("mape_pct")
    assert (spread["ci_low"], spread["ci_high"]) == pytest.approx((7.516, 12.484), abs=1e-3)


def test_the_guess_without_sensors_uses_only_other_people():
    data = made_up.dataset(people=2)
    guesses = predict_without_sensors(data, data.without("S02"))
    others = [trial.mean_w for trial in data.without("S01").trials]
    assert [each.estimated_w[0] for each in guesses] == pytest.approx(others)


def measured(data, name="default"):
    held_out = cross_validate(make_folds(data, "novel_subject"), EstimatorSettings(name=name))
    return score(held_out.predictions).means


@pytest.fixture(scope="module")
def assisted(data):
    return load_dataset(data / "slade2019" / "assisted_conditions_30bins")


@pytest.fixture(scope="module")
def inclined(data):
    return load_dataset(data / "slade2019" / "incline-load_conditions_30bins")


def test_both_sets_load_with_the_canonical_signs(assisted, inclined):
    for each in (assisted, inclined):
        lateral, fore_aft, vertical = np.mean([t.walk.baseline[:3] for t in each.trials], axis=0)
        assert lateral[3:15].max() < -15  # the ground pushes the right foot to the left
        assert fore_aft[3] < -50 < 50 < fore_aft[15]
        assert vertical[3:15].min() > 400


def test_least_squares_reproduces_the_paper(assisted, inclined):
    assert measured(assisted, "ols")["mape_pct"] == pytest.approx(8.4, abs=0.05)
    assert measured(inclined, "ols")["mape_pct"] == pytest.approx(11.8, abs=0.05)


def test_the_default_ranks_new_people(assisted):
    means = measured(assisted)
    assert means["ordering_pct"] >= 72
    assert means["mape_pct"] <= 8
    assert means["slope"] == pytest.approx(1, abs=0.1)


def test_shuffled_labels_fall_to_chance(assisted):
    means = measured(shuffled_labels(assisted.with_inputs("vertical"), seed=0))
    assert means["ordering_pct"] == pytest.approx(means["chance_ordering_pct"], abs=10)


def test_the_only_data_set_in_a_folder_is_taken_and_several_are_listed(tmp_path):
    made_up.write_published_layout(tmp_path / "one/assisted")
    assert len(load_dataset(tmp_path / "one").subjects) == 3
    made_up.write_published_layout(tmp_path / "two")
    with pytest.raises(InputError, match=r"Choose one of .*assisted, .*two"):
        load_dataset(tmp_path)
