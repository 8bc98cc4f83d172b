"""Real files, against the answers of independent parsers."""

import pytest


@pytest.fixture
def inspect(hilo, data):
    return lambda name, *words: hilo("inspect", data / "lab-files" / name, *words, "--json").json


@pytest.mark.parametrize(
    ("name", "strikes", "stride_s"),
    [
        ("grf/treadmill_walk36_grf.mot", 53, 1.146),
        ("grf/csu_one_belt_raw.csv", 46, 1.201),
        ("insole/novel_pedar_walk.asc", 9, 1.30),
    ],
)
def test_strikes_and_stride_time(inspect, name, strikes, stride_s):
    found = inspect(name)
    assert found["right_heel_strikes"] == strikes
    assert found["median_stride_s"] == pytest.approx(stride_s, abs=0.012)


def test_only_strides_beside_a_crossover_are_rejected(inspect):
    rejected = inspect("grf/treadmill_walk36_grf.mot")["rejected"]
    assert all("crossover" in stride["reason"] for stride in rejected)
    assert [s["end_s"] for s in rejected[::2]] == pytest.approx([6.3, 33.9, 40.8, 55.7], abs=0.25)
    assert len(rejected) == 8


def test_moticon_strikes_match_the_vendors(inspect):
    strikes_s = inspect("insole/moticon_opengo_walk.txt")["heel_strikes_s"]
    vendor_s = [3.804, 5.185, 6.426, 7.728, 8.989, 10.24, 11.581]
    assert strikes_s[:-1] == pytest.approx(vendor_s, abs=0.025)


@pytest.mark.parametrize("words", [(), ("recording.rate_hz=300",)])
def test_running_contacts_are_counted_through_drift(inspect, words):
    # The file opens in the middle of the 79th.
    assert inspect("grf/running_added_drift.csv", *words)["right_heel_strikes"] == 78


def test_both_feet_on_one_belt(inspect):
    found = inspect("grf/both_feet_on_one_belt_raw.c3d")
    assert found["right_heel_strikes"] == 0
    assert "both feet are on one belt" in found["problem"]


def test_raw_emg_at_1000_hz(inspect):
    name = "emg/treadmill_13_muscles_raw.csv"
    assert inspect(name)["median_stride_s"] == pytest.approx(1.036, abs=0.01)
    found = inspect(name, "recording.heel_strikes_s=[1.414,2.448,3.488,4.515,5.549,6.596]")
    assert (len(found["channels"]), found["good_strides"], found["channel_problems"]) == (13, 5, {})


@pytest.mark.parametrize(
    ("name", "samples"),
    [("minimal", [9, 9]), ("empty_streams", [0, 10, 1, 0]), ("clock_resets", [175, 27815])],
)
def test_xdf_streams(inspect, name, samples):
    assert [stream["samples"] for stream in inspect(f"xdf/{name}.xdf")["streams"]] == samples


def test_a_cart_export(inspect):
    assert inspect("metabolic/vyaire_vyntus_nordic.txt")["breaths"] == 7


@pytest.mark.usefixtures("no_plots")
def test_the_treadmill_walk_has_a_plausible_rate(hilo, data):
    files = sorted((data / "lab-files/grf").glob("treadmill_walk36_*"))
    result = hilo("estimate", *files, "participant.mass_kg=58", "--json").json
    assert result["strides"] == 44
    assert 3 < result["mean_w_per_kg"] < 5.5
