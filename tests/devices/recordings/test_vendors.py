"""Text exports whose headers, sections or clocks are more than one plain table."""

import numpy as np
import pytest

from devices.files.tables import bodies
from hilo.channels import VERTICAL_FORCES
from hilo.streams import Chunk, StreamLayout
from tests.devices.recordings.files import write_table, write_xdf
from tests.devices.recordings.test_formats import (
    LX,
    LY,
    LZ,
    RX,
    RY,
    RZ,
    TIMES_S,
    assert_reads,
    feeds,
)

COUNT = np.arange(len(TIMES_S))
EVENTS = "Events\n100\nSubject,Context,Name,Time (s)\n" + "Surname,Left,Foot Off,1.5\n" * 1500
MARKERS = "Trajectories\n100\n,,Surname:LASI,,\nFrame,Sub Frame,X,Y,Z\n" + "1,0,1.5,2,3\n" * 300


@pytest.mark.parametrize(("before", "after"), [("", MARKERS), (EVENTS, ""), (MARKERS, MARKERS)])
def test_nexus_devices_are_read_among_other_sections(tmp_path, monkeypatch, before, after):
    monkeypatch.setattr(bodies, "_PIECE_CHARS", 1000)
    above = f"{before}\nDevices\n200\n,,Left - Force,,,Right - Force,,\n"
    above += "Frame,Sub Frame,Fx,Fy,Fz,Fx,Fy,Fz\n"
    columns = [COUNT // 2 + 1, COUNT % 2, -LX, -LY, -LZ, -RX, -RY, -RZ]
    path = write_table(tmp_path / "a.csv", ["", "", *"NNNNNN"], *columns, above=above)
    path.write_text(f"{path.read_text()}\n{after}")
    assert assert_reads(feeds(path).feet).calibrated


def test_a_side_is_taken_from_a_group_but_not_the_name_beside_it(tmp_path):
    header, above = ["Time[secs]", "Force[N]"] * 2, ",Surname-L,,Surname-R\n"
    path = write_table(tmp_path / "a.txt", header, TIMES_S, LZ, TIMES_S, RZ, above=above)
    feet = feeds(path).feet
    assert_reads(feet, VERTICAL_FORCES)
    assert "Surname" not in str(feet.track.layout)


@pytest.mark.parametrize(
    ("header", "newtons"),
    [
        (["Time, s", "Fz right, N", "Fz left, N"], 1),
        (["time_s", "right_force_kN", "left_force_kN"], 1000),
        (["t", "Right (N)", "Left (N)"], 1),
        (["Tiempo (s)", "Fuerza derecha (N)", "Fuerza izquierda (N)"], 1),
    ],
)
def test_units_and_sides_as_labs_write_them(tmp_path, header, newtons):
    columns = TIMES_S, RZ / newtons, LZ / newtons
    path = write_table(tmp_path / "a.csv", header, *columns, separator=";")
    assert assert_reads(feeds(path).feet, VERTICAL_FORCES).calibrated


@pytest.mark.parametrize(
    ("names", "above"),
    [
        ([f"FP{plate}.For{axis}" for plate in "123" for axis in "XYZ"], ""),
        ([f"f{plate}_{axis}" for plate in "123" for axis in "123"], "endheader\n"),
    ],
)
def test_the_belts_are_found_beside_an_idle_plate(tmp_path, names, above):
    idle = np.full((len(TIMES_S), 3), 90.0)
    columns = TIMES_S, LY, LZ, LX, idle, RY, RZ, RX
    path = write_table(tmp_path / "a.txt", ["time", *names], *columns, above=above)
    assert assert_reads(feeds(path).feet).calibrated


def test_other_forces_and_durations_are_passed_over(tmp_path):
    header = ["stance (s)", "time", "Right handrail Fz", "Right Fz", "Left Fz"]
    path = write_table(tmp_path / "a.csv", header, 0.6 + 0 * RZ, TIMES_S, LZ, RZ, LZ)
    assert_reads(feeds(path).feet, VERTICAL_FORCES)


def test_a_time_column_that_counts_rows_takes_the_given_rate(tmp_path):
    path = write_table(tmp_path / "a.csv", ["Time", "Fz_R", "Fz_L"], COUNT + 1, RZ, LZ)
    assert "recording.rate_hz" in feeds(path).feet.track.clock_problem
    assert_reads(feeds(path, rate_hz=200).feet, VERTICAL_FORCES)


@pytest.mark.parametrize("with_times", [True, False])
def test_each_emg_sensor_keeps_its_own_clock(tmp_path, with_times):
    slow_s, fast_s = np.where(COUNT < 600, COUNT / 1000, np.nan), COUNT / 2000
    rows = [
        ["R TA (1)", "", "L TA (2)", ""],
        ["sensor mode: 40", "", "sensor mode: 50", ""],
        ["EMG 1 Time Series (s)", "EMG 1 (mV)"] * 2,
        ["", "1000 Hz", "", "2000 Hz"],
        ["", "0.001 s", "", "0.0005 s"],
    ]
    columns = [slow_s, np.sin(20 * slow_s), fast_s, np.cos(20 * fast_s)]
    if not with_times:
        rows = [row[::2] for row in rows[:2]] + [row[1::2] for row in rows[2:]]
        columns = columns[1::2]
    above = "".join(",".join(row) + "\n" for row in rows)
    emg = feeds(write_table(tmp_path / "a.csv", None, *columns, above=above)).emg
    assert (list(emg.settings.channels), emg.track.layout.rate_hz) == (
        ["emg_ta_right", "emg_ta_left"],
        2000,
    )
    read = emg.track.values[:-1, list(emg.settings.channels.values())]
    np.testing.assert_allclose(read.T, [f(20 * fast_s[:-1]) for f in (np.sin, np.cos)], atol=1e-3)


def test_two_channels_of_one_name_are_neither_taken_for_the_muscle(tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", "RTA", "R TA"], TIMES_S, RZ, LZ)
    assert feeds(path).emg.settings.channels == {"emg_ta_right_1": 1, "emg_ta_right_2": 2}


def test_a_file_for_each_plate(tmp_path):
    header = ["TIME", "Force_X", "Force_Y", "Force_Z"]
    above = "FORCE_PLATE_TYPE,Bertec\n"
    paths = [
        write_table(tmp_path / "walk_f_1.tsv", header, TIMES_S, LX, LY, LZ, above=above),
        write_table(tmp_path / "walk_f_2.tsv", header, TIMES_S, RX, RY, RZ, above=above),
    ]
    assert "recording.right_plate" in feeds(*paths).feet.doubts[0]
    assert assert_reads(feeds(*paths, right_plate=2).feet).calibrated


def test_a_stream_for_each_foot_keeps_its_gaps(tmp_path):
    kept = (COUNT < 500) | (COUNT >= 600)
    streams = [
        (StreamLayout(name, 200.0, ("Fz",), ("N",)), Chunk(TIMES_S[rows], force[rows, None]), 0.0)
        for name, force, rows in (("LeftBelt", LZ, kept), ("RightBelt", RZ, COUNT))
    ]
    feet = feeds(write_xdf(tmp_path / "a.xdf", streams)).feet
    right, left = (
        feet.track.values[:, feet.settings.channels[role][0]] for role in VERTICAL_FORCES
    )
    np.testing.assert_allclose([right[:500], left[:500]], [RZ[:500], LZ[:500]], atol=0.01)
    assert np.isnan(left[500:600]).all()
