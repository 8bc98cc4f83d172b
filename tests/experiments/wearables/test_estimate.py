import csv
import shutil
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from devices.files.phone.files import ImuRecording
from devices.files.phone.timing import sensor_in_memory
from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from experiments.analysis.wearables.metering import WearableMeter
from hilo.channels import SensorSet
from hilo.motion.cutting import THIGH_ROLES
from hilo.settings import Participant
from tests.devices.phone.exports import write_phyphox, write_table
from tests.experiments.wearables.people import MAN
from tests.hilo.motion.thigh import turned, walk

STANDING_W = 117.27


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_real_pocket_recording(hilo, data):
    path = data / "openmetabolics" / "daily_sp_pocket_data.csv"
    result = hilo("estimate", path, "estimator=pocket", *MAN, "--out", "out", "--json").json
    assert 900 < result["strides"] < 1000
    assert result["recorded_s"] == pytest.approx(1173.6, abs=0.1)
    assert 4 < result["active_mean_w"] / 77 < 6.5  # brisk walking
    assert any("in g" in note for note in result["notes"])
    assert Path("out/estimate.png").is_file()
    assert "never overwritten" in hilo("estimate", path, *MAN, "--out", "out").err


@pytest.mark.parametrize("name", ["pocket", "pocket_published"])
def test_turning_the_phone_leaves_the_real_recording_as_it_was(data, name):
    samples = np.loadtxt(
        data / "openmetabolics" / "daily_sp_pocket_data.csv", delimiter=",", skiprows=35_000
    )[:9000]
    values = samples[:, 1:] * np.repeat([1, 9.80665], 3)
    person = Participant(mass_kg=77, height_m=1.78, age_y=34, sex="male")
    means_w = []
    for turn in ([0, 0, 0], [np.pi, 0, 0], [1.2, -2.0, 0.7]):
        rotated = turned(values, Rotation.from_rotvec(turn).as_matrix())
        sensor = sensor_in_memory("phone", THIGH_ROLES, samples[:, 0], rotated)
        meter = WearableMeter(find_model(EstimatorSettings(name=name), SensorSet.IMU), person, None)
        deque(meter.run([ImuRecording("phone", (sensor,))]))
        means_w.append(meter.ledger.total().mean_w)
    assert means_w[0] > 1.5 * STANDING_W
    assert means_w == pytest.approx([means_w[0]] * 3, rel=0.001)


def test_energy_is_strides_plus_rest_by_local_hour_and_day(hilo, tmp_path, no_plots):
    midnight_s = 1_772_316_000  # 2026-03-01 00:00 at UTC+2
    events = [(0, midnight_s - 30), (50, midnight_s + 7200)]
    write_phyphox(tmp_path / "day", *walk(70, 50, pauses=[(20, 40)]), events=events)
    shutil.make_archive("day", "zip", "day")
    result = hilo("estimate", "day.zip", *MAN, "--out", "out", "--json").json
    hours = {each["period"]: round(each["recorded_s"]) for each in result["hours"]}
    assert hours == {"2026-02-28 23:00": 30, "2026-03-01 00:00": 20, "2026-03-01 02:00": 20}
    assert [each["period"] for each in rows("out/days.csv")] == ["2026-02-28", "2026-03-01"]
    strides = rows("out/strides.csv")
    active_j = sum(float(row["watts"]) * float(row["duration_s"]) for row in strides)
    resting_j = (70 - result["active_s"]) * STANDING_W
    assert len(strides) == result["strides"] > 35
    assert result["energy_kj"] == pytest.approx((active_j + resting_j) / 1000, rel=0.001)
    assert result["mean_w"] == pytest.approx(1000 * result["energy_kj"] / 70, rel=0.001)
    assert 0 <= result["energy_kj"] - float(strides[-1]["cumulative_kj"]) < 0.2
    assert "7180 s of gaps" in " ".join(result["notes"])


def test_undated_recordings_follow_one_another_from_a_given_start(hilo, tmp_path, no_plots):
    for name in "ab":
        write_table(tmp_path / f"{name}.csv", *walk(20, 50))
    result = hilo("estimate", "a.csv", "b.csv", *MAN, "phone.start=2026-03-01T08:59:30", "--json")
    hours = {each["period"]: each["recorded_s"] for each in result.json["hours"]}
    assert hours == {"2026-03-01 08:00": 30, "2026-03-01 09:00": 10}


def test_a_phone_at_rest_gives_the_standing_rate(hilo, tmp_path, no_plots):
    write_table(tmp_path / "a.csv", *walk(20, 50, size=0))
    assert "117 W gross" in hilo("estimate", "a.csv", *MAN).out


def test_the_comparators_need_no_model_file(hilo, tmp_path, no_plots):
    write_table(tmp_path / "a.csv", *walk(30, 50, stride_s=1.0))
    write_table(tmp_path / "hr.csv", np.arange(0, 61, 5), np.full(13, 120), ["time (s)", "HR"])
    steps, shaking, pulse = (
        hilo("estimate", file, f"estimator={name}", *MAN, "--json").json
        for name, file in (
            ("pedometer", "a.csv"),
            ("thigh_acceleration", "a.csv"),
            ("heart_rate", "hr.csv"),
        )
    )
    assert steps["active_mean_w"] == pytest.approx(5.535 * 1.1622 * 77, rel=0.005)
    assert (shaking["strides"], pulse["strides"]) == (6, 12)
    assert 150 < shaking["mean_w"] < 350
    assert pulse["mean_w"] == pytest.approx(42.7765 * 1000 / 60, rel=1e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (MAN[:2], "participant.age_y, participant.sex"),
        ((*MAN, "phone.accel_unit=g"), "does not show gravity"),
        ((*MAN, "recording.rate_hz=10"), "needs 15 Hz"),
        ((*MAN, "estimator=altini"), "hilo train"),
        ((*MAN, "estimator=heart_rate"), "has no heart_rate"),
        ((*MAN, "estimator.calibration_w=300"), "Unset it"),
    ],
)
def test_refusals(hilo, tmp_path, words, message):
    write_table(tmp_path / "a.csv", *walk(10, 50))
    result = hilo("estimate", "a.csv", *words)
    assert result.code == 2
    assert message in result.err


def write_pair(folder, seed, offset_s=0.0):
    times_s, thigh = walk(40, 50, stride_s=1 + seed / 10, size=1.1 - seed / 10, seed=seed)
    pocket = thigh.copy()
    pocket[:, 2] *= 1.3
    pocket[:, 1] += 0.5 * np.roll(thigh[:, 2], 8)
    write_table(folder / "thigh.csv", times_s, thigh)
    matrix = Rotation.from_rotvec([seed, 1, 2]).as_matrix()
    write_table(folder / "pocket.csv", times_s + offset_s, turned(pocket, matrix))


def test_a_pocket_correction_is_trained_from_pairs_of_recordings(hilo, tmp_path, no_plots):
    for seed in range(3):
        write_pair(tmp_path / "pairs" / f"walk{seed}", seed)
    result = hilo("train", "pairs", "--out", "m", "--json").json
    assert result["corrected"]["rmse_rad_s"] < result["uncorrected"]["rmse_rad_s"] / 3
    true_w, loose_w, corrected_w = (
        hilo("estimate", f"pairs/walk1/{place}.csv", *MAN, *words, "--json").json["mean_w"]
        for place, words in (("thigh", ()), ("pocket", ()), ("pocket", ["model=m"]))
    )
    assert loose_w > 1.1 * true_w
    assert corrected_w == pytest.approx(true_w, rel=0.02)


def test_pairs_on_different_clocks_are_refused(hilo, tmp_path):
    write_pair(tmp_path / "pairs", 0, offset_s=500)
    assert "their clocks" in hilo("train", "pairs", "--out", "m").err


def test_inspect_lists_the_sensors_and_counts_strides(hilo, tmp_path):
    write_phyphox(tmp_path / "walk", *walk(20, 50))
    whole, part = (hilo("inspect", name, "--json").json for name in ("walk", "walk/Gyroscope.csv"))
    assert [each["samples"] for each in whole["streams"]] == [1000, 1000]
    assert (whole["strides"], round(whole["median_stride_s"], 2)) == (17, 1.1)
    assert "has no accel_x" in part["missing"][0]
