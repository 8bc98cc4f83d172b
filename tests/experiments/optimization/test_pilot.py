import numpy as np
import pytest

from devices.virtual.cohort import draw_person, from_unit
from experiments.benchmarks.optimization.pilot import fit_pilot
from experiments.benchmarks.optimization.pilot_table import read_pilot
from hilo.errors import InputError
from hilo.profile import Assistance
from hilo.safety import Envelope, SafetySettings

ENVELOPE = Envelope(SafetySettings(), 75)
PERSON = draw_person(2)
HEADER = "day,peak_torque_nm,peak_time_pct,rise_time_pct,fall_time_pct,cost"


@pytest.fixture(scope="module")
def lines():
    rng, rows = np.random.default_rng(0), []
    for index in range(90):
        profile, day = from_unit(rng.uniform(size=4)), index // 30
        cost = PERSON.cost(Assistance.symmetric(profile)) * 0.8**day * rng.normal(1, 0.005)
        values = (day, 75 * profile.peak_torque_nm_per_kg, *profile.values()[1:], cost)
        rows.append(",".join(f"{value:.4f}" for value in values))
    return rows


def saved(tmp_path, *lines, encoding="utf-8"):
    path = tmp_path / "pilot.csv"
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


def test_the_fit_finds_the_optimum_though_cost_falls_by_the_day(tmp_path, lines):
    fit = fit_pilot(saved(tmp_path, HEADER, *lines), 75, 0.0, ENVELOPE)
    assert fit.left_out_r > 0.9
    assert PERSON.excess_pct(Assistance.symmetric(from_unit(fit.landscape.optimum))) < 1.5


def test_a_table_as_a_spreadsheet_saves_it_reads_the_same(tmp_path, lines):
    clean = read_pilot(saved(tmp_path, HEADER, *lines), 75, 0.0)
    header = "Day;Peak torque (Nm);Peak time (%);RISE TIME [%];Fall time (%);Cost"
    rows = [line.replace(",", ";").replace(".", ",") for line in lines]
    path = saved(tmp_path, "Pilot", "", header, *rows, "2;30;50;20;10;", encoding="utf-16")
    table = read_pilot(path, 75, 0.0)
    np.testing.assert_array_equal(table.parameters, clean.parameters)
    np.testing.assert_array_equal(table.costs, clean.costs)
    np.testing.assert_array_equal(table.days, clean.days)
    assert "1 rows with a blank were left out" in table.notes


def test_what_is_assumed_is_said(tmp_path, lines):
    path = saved(tmp_path, HEADER, *lines)
    assumed, told = read_pilot(path, None, 0.0), read_pilot(path, 75, 0.3)
    assert assumed.parameters[:, 0].max() == 1
    assert len(assumed.notes) == 2
    assert not told.notes
    np.testing.assert_allclose(told.costs, 0.3 + 0.7 * assumed.costs)


@pytest.mark.parametrize(
    ("header", "count", "extra", "message"),
    [
        (HEADER.replace("_nm", ""), 90, [], "no column peak_torque_nm_per_kg"),
        (HEADER.replace("_nm", "_nm_per_kg"), 90, [], "head it peak_torque_nm"),
        (HEADER, 5, [], "5 complete rows"),
        (HEADER, 90, ["1,30,50,20,10,-0.1"], "not above zero"),
        (HEADER, 90, ["1,30,550,20,10,1"], "percent of the stride"),
        (HEADER, 0, [f"1,{torque},50,20,10,1" for torque in range(20)], "never varies"),
    ],
)
def test_an_unusable_table_is_refused(tmp_path, lines, header, count, extra, message):
    with pytest.raises(InputError, match=message):
        fit_pilot(saved(tmp_path, header, *lines[:count], *extra), 75, 0.0, ENVELOPE)


def test_the_default_method_works_on_a_real_pilot_landscape(hilo, data):
    words = ("people=4", "minutes=16", "methods=default", "jobs=1", "standing_share=0.3")
    pilot = data / "pilot" / "ankle_pilot.csv"
    results = hilo("benchmark", "optimization", "--json", *words, f"landscape={pilot}").json
    excess = results["methods"]["default"]["excess_pct"]
    assert results["landscape"]["conditions"] == 180
    assert excess[-1] < excess[0] / 3
