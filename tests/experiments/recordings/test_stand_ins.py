"""Made-up files in layouts that real ones were misread or refused in.

Unless a test says otherwise, the walker weighs 70 kg, and the right heel strikes at 0.5 s and then
every 1.1 s.
"""

import re
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("no_plots")
FILES = Path(__file__).parents[2] / "fixtures" / "recordings"
MASS, PLATE_2 = "participant.mass_kg=70", "recording.right_plate=2"
NEXUS_MAP = (
    "streams.plates.channels={force_lateral_left:2,force_fore_aft_left:3,force_vertical_left:4,"
    "force_lateral_right:5,force_fore_aft_right:6,force_vertical_right:7}"
)


@pytest.fixture
def inspect(hilo):
    return lambda name, *words: hilo("inspect", FILES / name, *words, "--json").json


@pytest.mark.parametrize(
    ("name", "words", "strikes", "first_s"),
    [
        ("nexus_combined.csv", [PLATE_2], 7, 0.5),
        ("nexus_two_belts.csv", [NEXUS_MAP], 7, 0.5),
        ("qtm_bare_f_2.tsv", [], 7, 0.5),
        ("cortex_analog.anc", [], 7, 0.5),
        ("cortex_analog.anc", ["streams.plates.channels.force_vertical_right=F1Z"], 7, 0.5),
        ("type6_plates.c3d", [PLATE_2], 5, 0.5),
        ("type6_plates.c3d", [], 5, 0.5),
        ("forces.mat", [], 7, 0.5),
        ("stream_restarted.xdf", [], 17, 1000.5),
    ],
)
def test_heel_strikes(inspect, name, words, strikes, first_s):
    found = inspect(name, *words)
    assert found["right_heel_strikes"] == strikes
    assert found["median_stride_s"] == pytest.approx(1.1, abs=0.005)
    assert found["heel_strikes_s"][0] == pytest.approx(first_s, abs=0.02)


@pytest.mark.parametrize(
    ("names", "word"),
    [
        (["nexus_combined.csv"], PLATE_2),
        (["nexus_two_belts.csv"], NEXUS_MAP),
        (["qtm_bare_f_1.tsv", "qtm_bare_f_2.tsv"], PLATE_2),
    ],
)
def test_watts(hilo, names, word):
    result = hilo("estimate", *(FILES / name for name in names), MASS, word, "--json").json
    assert (result["strides"], result["rejected_strides"]) == (6, 0)
    assert result["mean_w"] == pytest.approx(284, abs=1)


def test_a_brisk_walks_dips_are_no_strikes(inspect):
    found = inspect("brisk_walk.csv")
    assert (found["right_heel_strikes"], found["good_strides"]) == (10, 9)
    assert found["median_stride_s"] == pytest.approx(1.0, abs=0.005)


def test_the_names_among_several_heading_rows(inspect):
    (stream,) = inspect("cortex_analog.anc")["streams"]
    assert stream["labels"][1:] == ["F1X", "F1Y", "F1Z", "F2X", "F2Y", "F2Z"]
    assert set(stream["units"][1:]) == {"counts"}


def test_overground_steps_get_a_true_message_whose_advice_works(hilo, inspect):
    problem = inspect("walkway.forces")["problem"]
    assert "overground plates are not joined" in problem
    steps = np.array(re.findall(r"FY(\d) (\d+) N from ([\d.]+) s", problem), float).T
    assert steps[0].tolist() == [3, 4, 5]
    assert steps[1] == pytest.approx(700, abs=30)
    assert steps[2] == pytest.approx([0.5, 1.05, 1.6], abs=0.021)
    assert problem in hilo("estimate", FILES / "walkway.forces", MASS).err
    found = inspect("walkway.forces", problem.split("'")[-2])
    assert found["heel_strikes_s"] == pytest.approx([0.5, 1.6], abs=0.02)


@pytest.mark.parametrize(
    ("name", "roles", "samples", "rate_hz", "unit"),
    [
        ("Channel_Curves-TIB.ANT._RT.csv", ["ta_right"], 3000, 1000, "uV"),
        ("trigno_discover_link.csv", ["mgas_right", "ta_right"], 2578, 2148.148, "mV"),
    ],
)
def test_emg_exports(inspect, name, roles, samples, rate_hz, unit):
    found = inspect(name)
    (stream,) = found["streams"]
    assert list(found["channels"]) == [f"emg_{role}" for role in roles]
    assert (stream["samples"], stream["units"][1]) == (samples, unit)
    assert stream["rate_hz"] == pytest.approx(rate_hz, abs=0.001)


def test_lgas_beside_rgas_is_the_left(inspect):
    assert inspect("side_prefix_emg.csv")["channels"] == {
        "emg_ta_right": "RTA",
        "emg_ta_left": "LTA",
        "emg_gas_right": "RGAS",
        "emg_gas_left": "LGAS",
    }


def test_a_stream_that_restarted_is_one_walk_with_a_gap(inspect):
    found = inspect("stream_restarted.xdf")
    assert [(each["name"], each["samples"]) for each in found["streams"]] == [("Treadmill", 1900)]
    assert found["strides"] - found["good_strides"] == 1


def test_a_rate_in_an_xsens_title(inspect):
    found = inspect("xsens_mt_manager.txt")
    assert [(each["samples"], each["rate_hz"]) for each in found["streams"]] == [(700, 60)] * 2
    assert (found["strides"], found["median_stride_s"]) == (9, pytest.approx(1.1, abs=0.005))


@pytest.mark.parametrize("names", [[""], ["Accelerometer.csv", "Gravity.csv", "Gyroscope.csv"]])
def test_sensor_logger_on_an_iphone(hilo, names):
    person = [MASS, "participant.height_m=1.75", "participant.age_y=25", "participant.sex=male"]
    paths = [FILES / "sensor_logger_ios" / name for name in names]
    result = hilo("estimate", *paths, *person, "--json").json
    assert (result["strides"], result["active_mean_w"]) == (7, pytest.approx(480, abs=2))
