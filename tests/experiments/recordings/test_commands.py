import csv

import numpy as np
import pytest

from experiments.analysis.recordings.conditions import MarkedBout, bouts_from_table
from hilo.channels import EMG, FORCES
from hilo.errors import InputError
from hilo.streams import Chunk, StreamLayout
from tests.devices.recordings.files import write_table, write_xdf
from tests.hilo.signals import gait

MASS = "participant.mass_kg=70"


def forces_file(folder, seconds=12):
    walk = gait.forces(seconds, 100.0)
    header = ["time", *(f"{role} (N)" for role in FORCES)]
    return write_table(folder / "forces.csv", header, walk.times_s, walk.values)


def envelopes(seconds):
    times_s = np.arange(seconds * 50) / 50
    return times_s, np.column_stack([gait.envelope(times_s, muscle) for muscle in range(16)])


def emg_file(folder, seconds=12, start_s=0.0, dead=()):
    times_s, values = envelopes(seconds)
    values[:, list(dead)] = 0
    return write_table(folder / "emg.csv", ["time", *EMG], times_s + start_s, values)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_estimate_joins_files_and_never_overwrites(hilo, tmp_path):
    files = forces_file(tmp_path), emg_file(tmp_path)
    result = hilo("estimate", *files, MASS, "--out", "out", "--json").json
    assert result["strides"] == 10
    assert "emg_ta_left" in result["channels"]
    table = rows(tmp_path / "out/strides.csv")
    assert np.mean([float(row["watts"]) for row in table]) == pytest.approx(result["mean_w"], 1e-4)
    assert result["out_of_range"]  # these muscles are nothing like real ones
    assert (tmp_path / "out/estimate.png").stat().st_size > 10_000
    again = hilo("estimate", *files, "--out", "out")
    assert (again.code, "never overwritten" in again.err) == (2, True)


@pytest.mark.usefixtures("no_plots")
def test_a_dead_muscle_falls_back_to_forces_whose_strides_all_count(hilo, tmp_path):
    files = forces_file(tmp_path), emg_file(tmp_path, seconds=8, dead=[0])
    result = hilo("estimate", *files, "--json").json
    assert (result["channels"], result["strides"]) == (list(FORCES), 10)
    assert "emg_mgas_right (flat)" in result["notes"][-1]
    assert hilo("estimate", *files, "sensors=plates_emg").code == 2


@pytest.mark.usefixtures("no_plots")
def test_files_on_different_clocks_need_an_offset(hilo, tmp_path):
    files = forces_file(tmp_path), emg_file(tmp_path, start_s=500)
    assert "recording.emg_offset_s" in hilo("estimate", *files).err
    assert hilo("estimate", *files, "recording.emg_offset_s=-500", "--json").json["strides"] == 10


def test_estimate_names_what_is_missing(hilo, tmp_path):
    walk = gait.forces(6, 100.0)
    unnamed = ["time", "Fz1 (N)", "Fz2 (N)"], walk.times_s, walk.values[:, [2, 5]]
    untimed = ["Fz_R (N)", "Fz_L (N)"], walk.values[:, [2, 5]]
    unitless = ["time", "Fz_R", "Fz_L"], walk.times_s, walk.values[:, [2, 5]]
    one_foot = ["time", "Fz_R (N)"], walk.times_s, walk.values[:, 2]
    for table, remedy in [
        (unnamed, "recording.right_plate"),
        (untimed, "recording.rate_hz"),
        (unitless, "streams.plates.unit"),
        (one_foot, "force_vertical_left"),
    ]:
        result = hilo("estimate", write_table(tmp_path / "a.csv", *table))
        assert (result.code, remedy in result.err) == (2, True), result.err
    assert "no forces" in hilo("estimate", emg_file(tmp_path)).err
    assert "does not exist" in hilo("inspect", "nothing.csv").err


def test_inspect_describes_a_file_that_it_cannot_cut(hilo, tmp_path):
    walk = gait.forces(6, 100.0)
    path = write_table(tmp_path / "a.csv", ["time", "Fz_L (N)"], walk.times_s, walk.values[:, 5])
    found = hilo("inspect", path, "--json").json
    assert (list(found["channels"]), found["right_heel_strikes"]) == (["force_vertical_left"], None)
    assert "force_vertical_right" in found["missing"][0]


def effortful_xdf(path, markers):
    """Muscles work 40 % harder from 15 to 30 s."""
    times_s, values = envelopes(45)
    values[(times_s > 15) & (times_s < 30)] *= 1.4
    streams = [
        (StreamLayout("belts", 100, FORCES, ("N",) * 6), gait.forces(45, 100.0), 0.0),
        (StreamLayout("muscles", 50, EMG, ("mV",) * 16), Chunk(times_s, values), 77.0),
    ]
    return write_xdf(path, streams, markers)


def test_markers_name_the_conditions_to_rank(hilo, tmp_path):
    markers = [(0, "baseline"), (15, "=hard start"), (22, "Right Foot Strike"), (30, "=hard end")]
    path = effortful_xdf(
        tmp_path / "a.xdf", [*markers, (30.1, "easy"), (44, "blip"), (44.5, "stop")]
    )
    result = hilo("replay", path, "--out", "out", "--json").json
    ranks = {row["condition"]: row["rank"] for row in result["conditions"]}
    assert ranks == {"baseline": 1, "easy": 1, "=hard": 3, "blip": None}
    assert rows(tmp_path / "out/conditions.csv")[2]["condition"] == "'=hard"


@pytest.mark.usefixtures("no_plots")
def test_a_table_names_the_conditions_to_rank(hilo, tmp_path):
    path, table = effortful_xdf(tmp_path / "a.xdf", []), tmp_path / "times.csv"
    assert "--conditions" in hilo("replay", path).err
    table.write_text("Condition;Start;End\nA;0;15\nB;15;30\nA;30;45\n")
    result = hilo("replay", path, "--conditions", table, "--json").json
    assert result["best"] == ["A"]
    assert [row["strides"] for row in result["conditions"]] == [16, 7]
    table.write_text("condition,start_s,end_s\nA,100,200\n")
    assert "on that clock" in hilo("replay", path, "--conditions", table).err


@pytest.mark.usefixtures("no_plots")
def test_a_lean_on_the_handrail_is_not_ranked(hilo, tmp_path):
    walk, table = gait.forces(45, 100.0), tmp_path / "times.csv"
    walk.values[walk.times_s > 30] *= 0.93
    header = ["time", *(f"{role} (N)" for role in FORCES)]
    path = write_table(tmp_path / "a.csv", header, walk.times_s, walk.values)
    table.write_text("condition,start_s\nbaseline,0\nsame,15\nlean,30\n")
    result = hilo("replay", path, "--conditions", table, "--json").json
    lean = result["conditions"][-1]
    assert (lean["condition"], lean["rank"], "handrail" in lean["suspect"]) == ("lean", None, True)
    assert lean["watts"] > 0
    assert "protocol.check_gait=false" in result["notes"][-1]
    unchecked = hilo("replay", path, "--conditions", table, "protocol.check_gait=false", "--json")
    assert all(row["rank"] for row in unchecked.json["conditions"])
    table.write_text("condition,start_s\nlean,30\n")
    refusal = hilo("replay", path, "--conditions", table, "recording.baseline_s=[0,30]")
    assert (refusal.code, "Every condition is suspect" in refusal.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,start (min)\n2,1.5\n1,0\n", [MarkedBout("1", 0, 90), MarkedBout("2", 90, np.inf)]),
        ("condition,start,end\nlow,0:10,1:10\n", [MarkedBout("low", 10, 70)]),
        ("condition,start,end\na,0,20\nb,10,30\n", "before 'a' has ended"),
        ("condition,start,end\na,20,10\n", "does not end after"),
        ("what,when\na,0\n", "needs the headings"),
    ],
)
def test_condition_tables(tmp_path, text, expected):
    path = tmp_path / "times.csv"
    path.write_text(text)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            bouts_from_table(path)
    else:
        assert bouts_from_table(path) == expected


def test_a_labs_cart_mapping_does_not_make_carts_of_its_other_files(hilo, tmp_path):
    mapping = [
        f"calorimetry.columns.{name}={at}" for at, name in enumerate(["time", "vo2", "vco2"])
    ]
    gait_file = hilo("inspect", forces_file(tmp_path), *mapping, "--json")
    assert gait_file.json["right_heel_strikes"] == 11
    cart = write_table(tmp_path / "cart.csv", None, [5, 10, 15], [1000] * 3, [850] * 3)
    assert hilo("inspect", cart, *mapping, "--json").json["mean_vo2_ml_min"] == 1000


def test_estimate_says_what_to_do_with_a_cart_export(hilo, tmp_path):
    cart = write_table(tmp_path / "a.csv", ["t", "VO2", "VCO2"], [5, 10], [900] * 2, [800] * 2)
    refusal = hilo("estimate", cart)
    assert (refusal.code, "hilo attach" in refusal.err) == (2, True)
