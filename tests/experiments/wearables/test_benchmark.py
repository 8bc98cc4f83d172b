import numpy as np
import pytest

from tests.devices.phone.exports import write_table
from tests.hilo.motion.thigh import walk


def test_the_comparators_on_the_28_real_outdoor_walks(hilo, data):
    folder = data / "openmetabolics" / "validation_dataset"
    methods = hilo("benchmark", "wearables", folder, "--json").json["outdoor"]["methods"]
    assert methods["heart_rate"]["walks"] == methods["smartwatch"]["walks"] == 28
    assert methods["heart_rate"]["error_pct"] == pytest.approx(33.0, abs=0.1)
    assert methods["smartwatch"]["error_pct"] == pytest.approx(37.0, abs=0.1)


def test_recovery_above_standing_counts_towards_the_walk(hilo, tmp_path):
    folder, times_s = tmp_path / "walks" / "S1", np.arange(1000, 1211, 2)
    breaths_w = np.select([times_s <= 1030, times_s <= 1060], [400, 200], 100)
    for name, values in (
        ("respirometry_met", breaths_w),
        ("hr_data", 0 * times_s + 120),
        ("smartwatch_est", 0 * times_s + 550),
    ):
        write_table(folder / f"{name}.csv", times_s, values, ["time (s)", "value"])
    (folder / "subject_spec_info.csv").write_text(
        "rest metabolics (W),age (y),gender,weight (kg),height (m)\n100,30,M,80,1.8\n"
    )
    imu_s, values = walk(40, 50, stride_s=1.0)
    write_table(folder / "imu_thigh.csv", imu_s + 995, values)
    result = hilo("benchmark", "wearables", "walks", "--json").json["outdoor"]
    assert result["walks_w"]["S1"]["measured"] == pytest.approx(500)
    assert result["methods"]["smartwatch"]["bias_pct"] == pytest.approx(10)
    assert result["walks_w"]["S1"]["pedometer"] == pytest.approx(5.535 * 1.1622 * 80, rel=0.005)
    assert len(result["methods"]) == 6


def test_a_recording_is_timed_turned_and_lengthened(hilo, tmp_path):
    write_table(tmp_path / "a.csv", *walk(10, 25))
    result = hilo("benchmark", "wearables", "a.csv", "--json").json["recording"]
    assert (result["strides"], result["rotations"]) == (8, 16)
    assert result["rotation_change_pct"] < 0.01
    assert result["peak_mb_ten_times_longer"] >= result["peak_mb"] > 0


def test_a_folder_with_nothing_to_read_is_refused(hilo, tmp_path):
    assert hilo("benchmark", "wearables", tmp_path).code == 2
