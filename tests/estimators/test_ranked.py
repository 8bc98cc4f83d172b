import shutil

import numpy as np
import pytest

from estimators.catalog import people_seen, shipped_path
from estimators.data import slade2022
from estimators.priors import SHIPPED, load_prior
from estimators.store import load_model
from experiments.analysis.training.config import RecipeConfig
from experiments.analysis.training.ranked import study_ranks
from experiments.analysis.training.ranked_table import is_ranked, load_ranked
from hilo.channels import SensorSet
from hilo.controller import ANKLE
from hilo.errors import InputError
from hilo.preflight.ankles import ordinary_angle_rad
from tests.estimators import made_up

ANKLE_MODEL = load_model(shipped_path("ankle", SensorSet.ANKLES))


@pytest.fixture
def clone(data, tmp_path):
    (tmp_path / "clone" / "data").mkdir(parents=True)
    for file in (data / "slade2022").glob("*.npy"):
        shutil.copyfile(file, tmp_path / "clone" / "data" / file.name)
    return tmp_path / "clone"


def test_the_published_pairs_give_the_conditions_of_an_independent_table(data):
    pairs = load_ranked(data / "slade2022")
    table = load_ranked(data / "slade2022" / "conditions.csv")
    for name in ("person", "block", "rank", "generic"):
        assert np.array_equal(getattr(pairs, name), getattr(table, name)), name
    assert pairs.parameters == pytest.approx(table.parameters, abs=2e-4, nan_ok=True)
    assert pairs.ankle == pytest.approx(table.ankle, abs=1e-4)
    assert not table.notes


def test_the_pilot_s_costs_go_to_one_person_and_agree_with_their_ranks(data):
    ranked = load_ranked(data / "slade2022")
    assert set(ranked.person[np.isfinite(ranked.log_cost)]) == {"3"}
    rises = np.diff(ranked.log_cost[ranked.pairs()])
    assert (rises > 0).sum() > 400
    assert not (rises < 0).any()


def test_a_clone_alone_knows_fewer_parameters_but_none_wrongly(data, clone):
    alone, whole = load_ranked(clone), load_ranked(data / "slade2022")
    assert np.array_equal(alone.person, whole.person)
    assert 780 < alone.known.sum() < whole.known.sum()
    assert alone.parameters[alone.known] == pytest.approx(whole.parameters[alone.known], abs=2e-4)
    assert np.isnan(alone.log_cost).all()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("training_data", lambda rows: rows[:-1], "28 rows of 64"),
        ("training_data", lambda rows: np.roll(rows, 3, axis=0), "not in blocks"),
        ("training_data", lambda rows: rows * np.nan, "finite"),
        ("training_data", lambda rows: rows.astype(object), "not a plain array"),
        ("train_labels", lambda labels: labels - 1, "labels are not"),
    ],
)
def test_damaged_pairs_are_refused(clone, name, damage, message):
    file = clone / "data" / f"{name}.npy"
    np.save(file, damage(np.load(file)))
    with pytest.raises(InputError, match=message):
        slade2022.load(clone)


def test_a_lab_s_table_may_hold_watts_names_and_degrees(tmp_path):
    truth = made_up.ranked()
    path = made_up.write_ranked(tmp_path / "ranks.csv", truth, unit="deg")
    assert is_ranked(path)
    read = load_ranked(path)
    assert read.people == truth.people
    assert np.array_equal(read.pairs(), truth.pairs())
    assert read.ankle == pytest.approx(truth.ankle, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" (deg)", "", r"angle_00 \(deg\)"),
        ("(deg/s)", "(rpm)", "rad or deg"),
        ("block", "day", "no column block"),
        ("cost_w", "vo2", "no column cost_rank"),
        ("\nP2,1,", "\n,1,", "person of condition 25 is empty"),
    ],
)
def test_a_table_s_faults_are_named(tmp_path, old, new, message):
    path = made_up.write_ranked(tmp_path / "ranks.csv", made_up.ranked(), unit="deg")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_ranked(path)


def test_a_given_model_is_scored_beside_the_shipped_prior():
    block = made_up.ranked(people=1)
    block = block.where(block.block == block.block[0])  # no prior could be fitted to the rest
    study = study_ranks(block, RecipeConfig(), ANKLE_MODEL)
    expected = load_prior(SHIPPED, ANKLE).log_cost(ANKLE, np.tile(block.parameters, 2))
    assert study.by_parameters == pytest.approx(expected)
    assert "shipped population prior" in study.describe()


def test_some_of_the_source_s_blocks_are_not_named_as_the_model_s_people(clone):
    assert people_seen(ANKLE_MODEL.card, slade2022.load(clone)) == list("1234567")
    for file in (clone / "data").glob("*.npy"):
        np.save(file, np.load(file)[-40 * 28 :])
    blocks = slade2022.load(clone)
    assert people_seen(ANKLE_MODEL.card, blocks) == []
    assert "blocks of this source" in study_ranks(blocks, RecipeConfig(), ANKLE_MODEL).describe()


@pytest.mark.parametrize(
    ("order", "left_out"),
    [
        (np.random.default_rng(0).permutation(145), 40),
        (np.roll(range(145), -9), 5),  # the first person is at both ends
        (np.r_[0:60, 100:145, 60:100], 3),
    ],
)
def test_blocks_out_of_order_never_make_two_people_of_one(clone, order, left_out):
    truth = slade2022.load(clone).person[::8][order]
    for file in (clone / "data").glob("*.npy"):
        rows = np.load(file)
        np.save(file, rows.reshape(145, 28, -1)[order].reshape(rows.shape))
    read = slade2022.load(clone)
    assert len(set(zip(truth[read.block], read.person, strict=True))) == len(set(truth))
    assert len(read.people) == 5  # two pairs share a torque
    assert len(read.rank) == 8 * (145 - left_out)
    assert f"{left_out} that do not show it are left out" in read.notes[0]


def test_further_people_in_the_source_s_order_stay_apart(clone):
    known = slade2022.load(clone).person
    for file in (clone / "data").glob("*.npy"):
        rows = np.load(file)
        np.save(file, np.concatenate([rows, rows[: 18 * 28], rows[53 * 28 : 75 * 28]]))
    assert slade2022.load(clone).person.tolist() == [*known, *"8" * 8 * 18, *"9" * 8 * 22]


def rewritten(tmp_path, truth, **columns):
    """`columns` gives a heading's start, and what is done to those columns together."""
    path = made_up.write_ranked(tmp_path / "ranks.csv", truth)
    heading, *rows = (line.split(",") for line in path.read_text().splitlines())
    cells = np.array(rows, dtype=object)
    for start, change in columns.items():
        own = [name.startswith(start) for name in heading]
        cells[:, own] = change(cells[:, own].astype(float))
    path.write_text("\n".join(",".join(map(str, row)) for row in [heading, *cells]))
    return path


@pytest.mark.parametrize(
    ("sign", "shift", "scale", "doubts"),
    [
        (1, 0, 1, []),
        (-1, 0, 1, ["dorsiflexion"]),
        (1, 15, 1, ["own heel strike"]),
        (1, 0, -1, ["sign and unit"]),
        (1, 0, 1 / 30, ["sign and unit"]),
    ],
)
def test_waveforms_in_another_convention_are_noted(tmp_path, sign, shift, scale, doubts):
    truth = made_up.ranked()
    usual = ordinary_angle_rad((np.arange(30) + 0.5) / 30 - 0.5)
    angles = sign * np.roll(usual * (1 + truth.parameters[:, :1] / 2), shift, axis=1)
    velocities = scale * np.gradient(angles, 1.1 / 30, axis=1)
    path = rewritten(tmp_path, truth, angle=lambda _: angles, velocity=lambda _: velocities)
    notes = load_ranked(path).notes
    assert len(notes) == len(doubts)
    assert all(doubt in note for doubt, note in zip(doubts, notes, strict=True))


def test_times_as_fractions_and_ranks_from_the_dearest_are_refused(tmp_path):
    truth = made_up.ranked()
    with pytest.raises(InputError, match="in percent"):
        load_ranked(rewritten(tmp_path, truth, peak_time=lambda pct: pct / 100))
    path = rewritten(tmp_path, truth, fall_time=lambda _: 9 - truth.rank[:, None])
    path.write_text(path.read_text().replace("fall_time_pct", "cost_rank"))
    with pytest.raises(InputError, match="Rank the cheapest 1"):
        load_ranked(path)
