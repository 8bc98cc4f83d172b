import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimators.catalog import shipped_path
from experiments.api import InputError, open_session, rank_costs
from hilo.channels import SensorSet
from tests.experiments.report.conftest import NOTE


def test_tables_match_the_exports(finished):
    session = open_session(str(finished))
    for table, name, column in (
        (session.strides, "strides.csv", "watts"),
        (session.conditions, "conditions.csv", "cost"),
    ):
        exported = pd.read_csv(finished / name)
        assert list(table.columns) == list(exported.columns)
        np.testing.assert_allclose(table[column], exported[column])
    assert session.events.query("kind == 'note'").text.tolist() == [NOTE]
    assert session.breaths.time_s.is_monotonic_increasing
    assert len(session.breaths) > 10
    assert session.summary["strides"] == len(session.strides)
    assert session.summary["simulated"]
    assert session.config["search"]["population"] == 4


def test_an_empty_session_has_the_same_columns_and_types(finished, cut):
    empty, whole = open_session(cut("hilo-journal")), open_session(finished)
    for name in ("strides", "conditions", "events", "breaths"):
        assert getattr(empty, name).empty
        assert getattr(empty, name).dtypes.equals(getattr(whole, name).dtypes)
    assert empty.score().empty
    assert empty.waveforms().empty


def test_scoring_again_gives_the_same_and_another_model_does_not(cut):
    session = open_session(cut("ranked"))
    pd.testing.assert_frame_equal(session.score(), session.strides)
    by_name = session.score("ols")
    by_file = session.score(model=shipped_path("ols", SensorSet.PLATES))
    pd.testing.assert_frame_equal(by_name, by_file)
    assert by_name.watts.count() > 20
    assert (by_name.watts - session.strides.watts).abs().mean() > 0.1


def test_waveforms_are_the_binned_forces(cut):
    session = open_session(cut("condition_ended"))
    waveforms = session.waveforms()
    assert waveforms.shape == (6 * len(session.strides), 30)
    mean_n = waveforms.xs("force_vertical_right", level="channel").to_numpy().mean()
    assert mean_n == pytest.approx(75 * 9.81 / 2, rel=0.1)


def test_scoring_explains_what_it_cannot_do(cut):
    path = cut("condition_ended")
    session = open_session(path)
    for arguments, cause in (
        ({"estimator": "nonesuch"}, "no estimator"),
        ({"sensors": "plates_emg"}, "emg"),
        ({"sensors": "ears"}, "sensors"),
        ({"estimator": "ols", "model": "m"}, "not both"),
    ):
        with pytest.raises(InputError, match=cause):
            session.score(**arguments)
    (path / "signals-001.xdf").unlink()
    with pytest.raises(InputError, match="raw signals"):
        session.score()


def test_costs_are_ranked_with_ties_and_keep_their_labels():
    ranked = rank_costs({"a": 330, "b": 300, "c": None, "d": 305})
    assert ranked["rank"].to_dict() == {"a": 3, "b": 1, "c": None, "d": 1}
    assert ranked.score.dropna().tolist() == [-2, 1, 1]
    assert rank_costs(np.array([330, 300, 305]), threshold_pct=0)["rank"].tolist() == [3, 1, 2]
    assert rank_costs([]).empty


@pytest.mark.parametrize("costs", [[1, -1], [1, np.inf], ["x"], np.ones((2, 2)), [1] * 5001])
def test_unrankable_costs_are_refused(costs):
    with pytest.raises(InputError):
        rank_costs(costs)


def test_the_manual_s_example_runs(cut, tmp_path, monkeypatch):
    manual = Path(__file__).parents[3] / "docs" / "python-api.md"
    example = re.search(r"```python\n(.*?)```", manual.read_text(encoding="utf-8"), re.DOTALL)[1]
    cut('"label":"best"', "sessions/P01")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example, names)
    assert names["ranking"]["rank"].min() == 1
