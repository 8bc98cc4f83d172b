"""A refusal names everything that is missing, and doing as it says opens the file."""

import re

import numpy as np
import pytest
from scipy.io import savemat

from hilo.streams import Chunk, StreamLayout
from tests.devices.recordings.files import write_table, write_xdf
from tests.hilo.signals import gait

pytestmark = pytest.mark.usefixtures("no_plots")
WALK = gait.forces(8, 100.0)
TIMES_S, RIGHT, LEFT = WALK.times_s, WALK.values[:, 2], WALK.values[:, 5]
NAMED, UNNAMED = ["Fz_R (N)", "Fz_L (N)"], ["Fz1", "Fz2"]
TICKS = 1e12 + 1e7 * TIMES_S[[*range(50), 52, 51, 50, *range(53, 800)]]  # of 100 ns
MASS = "participant.mass_kg=70"
PERSON = [MASS, "participant.height_m=1.75", "participant.age_y=25", "participant.sex=male"]


def follow(hilo, command, paths, advice, given=()):
    refusal = hilo(command, *paths, *given)
    assert refusal.code == 2, refusal.out
    for word in advice:
        assert word.partition("=")[0] in refusal.err
    result = hilo(command, *paths, *given, *advice, "--json")
    assert result.code == 0, result.err
    return result.json


@pytest.mark.parametrize(
    ("header", "times", "advice"),
    [
        (["time", *NAMED], 1000 * TIMES_S, ["recording.time_unit=ms"]),
        (["time (s)", *NAMED], 1000 * TIMES_S, ["recording.time_unit=ms"]),
        (["time", *NAMED], TICKS, ["recording.rate_hz=100"]),
        (["time", *NAMED], 0 * TIMES_S, ["recording.rate_hz=100"]),
        (["clock", *NAMED], TIMES_S, ["recording.time_column=clock"]),
        (["time", *UNNAMED], TIMES_S, ["recording.right_plate=1", "streams.plates.unit=N"]),
        (["time", *UNNAMED], TICKS, ["recording.rate_hz=100", "recording.right_plate=1", MASS]),
        (
            ["x", "Force 1", "Force 2"],
            RIGHT,
            ["recording.rate_hz=100", "recording.right_plate=1", MASS],
        ),
        (
            ["time", "a", "b"],
            TIMES_S,
            [
                "streams.plates.channels={force_vertical_right:1,force_vertical_left:2}",
                "streams.plates.unit=N",
            ],
        ),
    ],
)
def test_a_table_of_forces(hilo, tmp_path, header, times, advice):
    path = tmp_path / "a.csv"
    np.savetxt(path, np.c_[times, -RIGHT, -LEFT], "%.2f", ",", header=",".join(header), comments="")
    result = follow(hilo, "estimate", [path], advice)
    assert (result["strides"], result["rejected_strides"]) == (6, 0)


def test_dates_in_ticks_need_no_setting(hilo, tmp_path):
    path, header = tmp_path / "a.csv", ",".join(["time", *NAMED])
    np.savetxt(path, np.c_[6.38e17 + TICKS, RIGHT, LEFT], "%.0f", ",", header=header, comments="")
    found = hilo("inspect", path, "--json").json
    assert found["median_stride_s"] == pytest.approx(1.1, abs=0.005)
    assert "recording.rate_hz" in found["notes"][0]
    found = hilo("inspect", path, "recording.rate_hz=100", "--json").json
    assert (found["good_strides"], "replaces them" in found["notes"][0]) == (6, True)


def test_a_file_of_the_left_foot(hilo, tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", *NAMED], TIMES_S, np.nan * RIGHT, LEFT)
    found = hilo("inspect", path, "--json").json
    assert (found["right_heel_strikes"], found["left_heel_strikes"]) == (None, 7)
    assert found["heel_strikes_s"][0] == pytest.approx(1.05, abs=0.02)
    other = write_table(tmp_path / "insole_right.csv", ["time", "Force (N)"], TIMES_S, RIGHT)
    assert "the other foot's file" in hilo("estimate", path).err
    assert hilo("estimate", path, other, "--json").json["strides"] == 6


def test_two_streams_that_share_a_name_and_a_time(hilo, tmp_path):
    layout = StreamLayout("Belts", 100, ("Fz_R", "Fz_L"), ("N", "N"))
    streams = [(layout, Chunk(TIMES_S[:n], np.c_[RIGHT, LEFT][:n]), 0.0) for n in (400, 800)]
    path = write_xdf(tmp_path / "a.xdf", streams)
    assert "'Belts', 'Belts_2'" in hilo("inspect", path).err
    assert follow(hilo, "inspect", [path], ["streams.plates.name=Belts_2"])["strides"] == 6


def test_a_phones_file_and_its_wearer(hilo, tmp_path):
    values = np.column_stack([0 * RIGHT, 0 * RIGHT, 3 * np.sin(TIMES_S * 2 * np.pi / 1.1)])
    header = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
    path = write_table(tmp_path / "a.csv", header, values, 0 * values + [0, 9.8, 0])
    advice = ["recording.rate_hz=100", "phone.gyro_unit=rad/s", *PERSON]
    assert follow(hilo, "estimate", [path], advice)["strides"] >= 5


def test_a_cart_without_units(hilo, tmp_path):
    path = write_table(tmp_path / "a.csv", ["t", "VO2", "VCO2"], [1, 2, 3], [3.0] * 3, [2.8] * 3)
    advice = re.findall(r"calorimetry\.units\.\w+=(?:L/min|min)", hilo("inspect", path).err)
    assert len(advice) == 3
    assert follow(hilo, "inspect", [path], advice)["mean_vo2_ml_min"] == 3000


@pytest.mark.parametrize(
    "word",
    [
        "recording.right_plate=2",
        "recording.rate_hz=120",
        "recording.time_unit=ms",
        "recording.heel_strikes_s=[1,2]",
    ],
)
def test_a_setting_that_the_file_contradicts_is_refused(hilo, tmp_path, word):
    path = write_table(tmp_path / "a.csv", ["time (s)", *NAMED], TIMES_S, RIGHT, LEFT)
    for command in ("inspect", "estimate"):
        refusal = hilo(command, path, word)
        assert (refusal.code, word.partition("=")[0] in refusal.err) == (2, True)


def test_a_rate_can_overrule_plausible_times(hilo, tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", *NAMED], TIMES_S / 2, RIGHT, LEFT)
    found = follow(
        hilo, "inspect", [path], ["recording.time_column=none"], ["recording.rate_hz=100"]
    )
    assert found["median_stride_s"] == pytest.approx(1.1, abs=0.005)


def test_a_rate_is_for_the_file_that_lacks_one(hilo, tmp_path):
    emg = gait.emg(8, muscles=1)
    paths = [
        write_table(tmp_path / "a.csv", NAMED, RIGHT, LEFT),
        write_table(tmp_path / "b.csv", ["time", "RTA"], emg.times_s, emg.values),
    ]
    assert follow(hilo, "estimate", paths, ["recording.rate_hz=100"])["strides"] == 6


def test_a_setting_with_nothing_to_apply_to_is_mentioned(hilo, tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", *NAMED], TIMES_S, RIGHT, LEFT)
    notes = hilo("inspect", path, "recording.emg_offset_s=2", "--json").json["notes"]
    assert "recording.emg_offset_s is not used" in notes[-1]


@pytest.mark.parametrize(
    ("mass_kg", "remarked"), [(53, True), (64, False), (70, False), (80, True)]
)
def test_a_mass_that_the_plates_do_not_carry(hilo, tmp_path, mass_kg, remarked):
    path = write_table(tmp_path / "a.csv", ["time", *NAMED], TIMES_S, RIGHT, LEFT)  # 67 kg
    for command in ("inspect", "estimate"):
        notes = hilo(command, path, f"participant.mass_kg={mass_kg}", "--json").json["notes"]
        assert any("that the feet carry" in note for note in notes) == remarked


@pytest.mark.parametrize(("stride_s", "remarked"), [(2.06, True), (1.3, False), (0.7, True)])
def test_a_pace_that_the_model_cannot_see(hilo, tmp_path, stride_s, remarked):
    path = write_table(tmp_path / "a.csv", ["time", *NAMED], TIMES_S * stride_s / 1.1, RIGHT, LEFT)
    doubt = hilo("estimate", path, "--json").json["out_of_range"] or ""
    assert (f"strides take {stride_s:.2f} s" in doubt) == remarked


def test_one_matlab_rate_is_not_that_of_series_of_two_lengths(hilo, tmp_path):
    path, emg = tmp_path / "a.mat", gait.emg(8).values[:, 0]
    savemat(path, {"Fz_R": RIGHT, "Fz_L": LEFT, "RTA": emg, "fs": 100})
    refusal = hilo("estimate", path, MASS)
    assert refusal.code == 2
    assert all(word in refusal.err for word in ("8000 samples", "fs = 100", "fs_force and fs_emg"))
    notes = hilo("inspect", path, "recording.rate_hz=100", "--json").json["notes"]
    assert any("differ in length, but are all read at 100 Hz" in note for note in notes)
    savemat(path, {"Fz_R": RIGHT, "Fz_L": LEFT, "RTA": emg, "fs_force": 100, "fs_emg": 1000})
    found = hilo("inspect", path, "--json").json
    assert {each["name"]: each["rate_hz"] for each in found["streams"]} == {
        "RTA": 1000,
        "Fz_L": 100,
    }
    assert found["good_strides"] == 6


def tandem(*feet):
    """The front and rear plates' loads: each foot passes from one to the other in mid-stance."""
    front = np.zeros(len(feet[0]))
    for force in feet:
        for start, end in np.flatnonzero(np.diff(force > 60, prepend=0, append=0)).reshape(-1, 2):
            front[start:end] += force[start:end] * np.linspace(2.2, -1.2, end - start).clip(0, 1)
    return front, sum(feet) - front


@pytest.mark.parametrize(
    ("header", "given"),
    [
        (["Fz1 (N)", "Fz2 (N)"], []),
        (["Fz front (N)", "Fz rear (N)"], ["recording.right_plate=1"]),
        (["a", "b"], ["streams.plates.channels={force_vertical_right:1,force_vertical_left:2}"]),
    ],
)
def test_tandem_plates_are_not_read_as_two_feet(hilo, tmp_path, header, given):
    front, rear = tandem(RIGHT, LEFT)
    path = write_table(tmp_path / "a.csv", ["time", *header], TIMES_S, -front, -rear)
    found = hilo("inspect", path, *given, "--json").json
    assert (found["strides"], "tandem" in found["problem"]) == (0, True)
    refusal = hilo("estimate", path, MASS, *given)
    assert (refusal.code, "tandem" in refusal.err) == (2, True)


def test_quick_strides_on_split_belts_are_not_taken_for_tandem_plates(hilo, tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", *UNNAMED], 0.7 * TIMES_S, RIGHT, 0.9 * LEFT)
    assert hilo("inspect", path, "--json").json["median_stride_s"] == pytest.approx(0.77, abs=0.01)
