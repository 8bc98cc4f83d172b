import numpy as np
import pytest

from experiments.storage.attached import breaths_of
from experiments.storage.stored import open_session
from hilo.calorimetry.gas import watts_from_gas

TRUE_W = {"best": 300.0, "generic": 330.0, "zero": 380.0, "candidate": 350.0}
STANDING_W = 100.0
HEAD_START_S = 90


@pytest.fixture
def export(session, tmp_path):
    """Noiseless breaths from a cart that was started early, under a person's details."""
    conditions = open_session(session).history.conditions
    times_s = np.arange(1 - HEAD_START_S, conditions[-1].end.observation.end_s + 60, 2.0)
    levels_w = [STANDING_W, *(TRUE_W[entry.start.label] for entry in conditions)]
    watts = np.full(len(times_s), STANDING_W)
    for entry, step_w in zip(conditions, np.diff(levels_w), strict=True):
        since_s = np.maximum(times_s - entry.end.observation.start_s, 0)
        watts += step_w * (1 - np.exp(-since_s / 42))
    vo2 = watts / watts_from_gas(1.0, 0.85)
    lines = [f"{t + HEAD_START_S},{o},{0.85 * o}\n" for t, o in zip(times_s, vo2, strict=True)]
    path = tmp_path / "Surname.csv"
    path.write_text("Surname,03.04.1981\nt (s),VO2 (mL/min),VCO2 (mL/min)\n" + "".join(lines))
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_attaching_recovers_each_cost_and_the_saving(hilo, session, export):
    result = hilo("attach", session, export, "--offset", -HEAD_START_S, "--json").json
    assert len(result["conditions"]) == 10
    for row in result["conditions"]:
        assert row["calorimetry_w"] == pytest.approx(TRUE_W[row["label"]], rel=0.02)
    assert result["standing"]["watts"] == pytest.approx(STANDING_W)
    zero = result["savings"][0]
    assert (zero["basis"], zero["saving_pct"]) == ("net", pytest.approx(8000 / 280, abs=1))
    assert len(breaths_of(open_session(session))) == result["breaths"]


def test_attaching_alters_nothing_and_stores_no_personal_detail(hilo, session, export):
    before = contents(session)
    assert hilo("attach", session, export, f"calorimetry.offset_s={-HEAD_START_S}").code == 0
    after = contents(session)
    added = {name: content for name, content in after.items() if before.get(name) != content}
    assert added.keys() - {".lock"} == {"breaths.csv", "calorimetry.csv"}
    assert not any(b"Surname" in each or b"04.1981" in each for each in added.values())


def test_attached_breaths_are_replaced_only_when_asked(hilo, session, export):
    hilo("attach", session, export, "--offset=0")
    first = contents(session)
    assert "--replace" in hilo("attach", session, export, "--offset=-90").err
    assert contents(session) == first
    assert hilo("attach", session, export, "--offset=-90", "--replace").code == 0
    assert contents(session) != first


@pytest.mark.parametrize(
    ("words", "cause"),
    [((), "must be lined up"), (("--offset=9000",), "no breath falls"), (("--offset=nan",), "nan")],
)
def test_a_missing_or_wrong_offset_writes_nothing(hilo, session, export, words, cause):
    result = hilo("attach", session, export, *words)
    assert result.code == 2
    assert cause in result.err
    assert not (session / "breaths.csv").exists()
