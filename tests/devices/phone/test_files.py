import shutil
import zipfile

import numpy as np
import openpyxl
import pytest

from devices.files.phone.files import is_imu_recording, open_recordings
from devices.files.settings import Hints, PhoneSettings, RecordingSettings
from hilo.errors import InputError
from hilo.motion.cutting import THIGH_ROLES, sensors_for
from hilo.motion.resampling import merged_layout, unbroken_runs
from tests.devices.phone.exports import HEADINGS, write_phyphox, write_table
from tests.hilo.motion.thigh import walk

TIMES_S, VALUES = walk(6, 50)
IN_DEGREES_AND_G = VALUES * np.repeat([180 / np.pi, 1 / 9.80665], 3)


def read(*paths, phone=(), recording=()):
    """Runs of (samples, time and THIGH_ROLES), and the notes."""
    hints = Hints(PhoneSettings(**dict(phone)), RecordingSettings(**dict(recording)))
    with open_recordings(paths, hints) as (found,):
        sensors = sensors_for(found.name, found.sensors, THIGH_ROLES, "thigh")
        order = [merged_layout("", sensors).labels.index(role) for role in THIGH_ROLES]
        runs = [
            np.vstack([np.column_stack([each.times_s, each.values[:, order]]) for each in run])
            for run in unbroken_runs(sensors)
        ]
        return runs, " ".join(found.notes)


def assert_true_samples(*paths, **hints):
    (run,), notes = read(*paths, **hints)
    np.testing.assert_allclose(run[:, 0] - run[0, 0], TIMES_S, atol=1e-4)
    np.testing.assert_allclose(run[:, 1:], VALUES, atol=1e-3)
    return notes


@pytest.mark.parametrize("ios", [False, True])
@pytest.mark.parametrize("style", [{}, {"separator": ";", "decimal": ","}, {"separator": "\t"}])
def test_phyphox_reads_alike_as_a_folder_a_zip_and_two_files(tmp_path, ios, style):
    folder = write_phyphox(tmp_path / "walk", TIMES_S, VALUES, ios, **style)
    shutil.make_archive(tmp_path / "export", "zip", tmp_path, "walk")
    files = (folder / "Gyroscope.csv", folder / "Accelerometer.csv")
    for paths in ([folder], [tmp_path / "export.zip"], files):
        assert is_imu_recording(paths[0])
        assert assert_true_samples(*paths) == ""


def test_a_phyphox_pause_becomes_a_gap_on_the_local_clock(tmp_path):
    write_phyphox(tmp_path, TIMES_S, VALUES, events=[(0, 1.7e9), (4, 1.7e9 + 1000)])
    runs, _ = read(tmp_path)
    assert [run[0, 0] - 1.7e9 for run in runs] == pytest.approx([7200, 8200], abs=0.03)


@pytest.mark.parametrize(
    ("time", "gyro", "accel"),
    [
        ("time (s)", "gyro_{} (deg/s)", "acc_{} (g)"),
        ("Timestamp [s]", "Gyr{} [\N{DEGREE SIGN}/s]", "ACC {} [G]"),
        ("seconds_elapsed", "Thigh Gyroscope {} (dps)", "THIGH_Acc{} (g)"),
        ("Zeit (s)", "Drehrate {} (deg/s)", "Beschleunigung {} (g)"),
        ("t", "g{}", "a{}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_headings_as_devices_spell_them(tmp_path, time, gyro, accel, encoding):
    headings = [time, *(name.format(axis) for name in (gyro, accel) for axis in "XYZ")]
    path = write_table(tmp_path / "a.csv", TIMES_S, IN_DEGREES_AND_G, headings, encoding=encoding)
    assert is_imu_recording(path)
    assert bool(assert_true_samples(path)) == (time == "t")


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [3, 4, 5, 0, 1, 2]])
@pytest.mark.parametrize(
    ("values", "units"), [(VALUES, ["rad/s", "m/s^2"]), (IN_DEGREES_AND_G, ["deg/s", "in g"])]
)
def test_a_headerless_file_says_what_was_inferred(tmp_path, order, values, units):
    path = write_table(tmp_path / "a.csv", TIMES_S, values[:, order], None)
    assert is_imu_recording(path)
    notes = assert_true_samples(path)
    assert all(word in notes for word in [*units, "seconds", "accelerometer"])


def test_units_that_nothing_proves_are_asked_for(tmp_path):
    still = write_table(tmp_path / "still.csv", *walk(6, 50, size=0), None)
    with pytest.raises(InputError, match=r"Set phone\.gyro_unit"):
        read(still)
    assert read(still, phone={"gyro_unit": "rad/s"})[0]
    in_ms = write_table(tmp_path / "ms.csv", TIMES_S * 1000, VALUES, None)
    with pytest.raises(InputError, match=r"recording\.time_unit"):
        read(in_ms)
    assert_true_samples(in_ms, recording={"time_unit": "ms"})
    assert_true_samples(in_ms, recording={"rate_hz": 50})


def test_a_magnetometer_is_not_taken_for_a_gyroscope(tmp_path):
    values = np.hstack([VALUES[:, :3] + (20, -40, 5), VALUES[:, 3:]])
    with pytest.raises(InputError, match="nothing shows the unit of gyro_x"):
        read(write_table(tmp_path / "a.csv", TIMES_S, values, None))


def test_columns_can_be_named(tmp_path):
    path = write_table(tmp_path / "a.csv", TIMES_S, VALUES, ["clock", *"ABCDEF"])
    with pytest.raises(InputError, match=r"phone\.columns"):
        read(path)
    columns = dict(zip(THIGH_ROLES, ["A", "b", 3, 4, 5, "F"], strict=True))
    assert_true_samples(path, phone={"columns": columns}, recording={"time_column": "clock"})
    with pytest.raises(InputError, match=r"phone\.columns\.gyro_x: .* no column 9"):
        read(path, phone={"columns": {"gyro_x": 9}})


def test_sensors_may_fill_different_rows(tmp_path):
    values = np.repeat(VALUES, 2, axis=0)
    values[0::2, :3] = values[1::2, 3:] = np.nan
    assert_true_samples(write_table(tmp_path / "a.csv", np.repeat(TIMES_S, 2), values))


def test_a_clock_that_passes_midnight_keeps_counting(tmp_path):
    path = write_table(tmp_path / "a.csv", TIMES_S, VALUES)
    heading, *lines = path.read_text().splitlines()
    clocks = [f"23:59:{57 + t:05.2f}" if t < 3 else f"00:00:{t - 3:05.2f}" for t in TIMES_S]
    lines = [f"{clock},{line.partition(',')[2]}" for clock, line in zip(clocks, lines, strict=True)]
    path.write_text("\n".join([heading, *lines]))
    assert_true_samples(path)


def test_a_repeated_row_is_left_out_with_a_note(tmp_path):
    rows = np.insert(np.arange(len(TIMES_S)), 100, 98)
    path = write_table(tmp_path / "a.csv", TIMES_S[rows], VALUES[rows])
    assert "repeat" in assert_true_samples(path)


@pytest.mark.parametrize(
    ("times_s", "headings", "message"),
    [
        (TIMES_S % 3, HEADINGS, "time goes back"),
        (TIMES_S.round(), HEADINGS, "most rows repeat"),
        (TIMES_S / 1000, HEADINGS, "5e.04 Hz"),
        (TIMES_S, ["count", *HEADINGS[1:]], "no time column"),
        (TIMES_S, [*HEADINGS[:6], "accel_z (V)"], "'V' is not a unit"),
        (TIMES_S, [*HEADINGS[:6], "Acc Y (g)"], "could be accel_y"),
        (TIMES_S, [name.replace("accel", "linear acc") for name in HEADINGS], "include gravity"),
    ],
)
def test_bad_tables_name_their_fault(tmp_path, times_s, headings, message):
    with pytest.raises(InputError, match=message):
        read(write_table(tmp_path / "a.csv", times_s, VALUES, headings))


def test_a_zip_cannot_write_outside_its_folder_or_fill_the_disk(tmp_path):
    table = write_table(tmp_path / "in" / "a.csv", TIMES_S, VALUES).read_text()
    with zipfile.ZipFile(tmp_path / "climb.zip", "w") as archive:
        archive.writestr(f"../../../../..{tmp_path.as_posix()}/escaped.csv", table)
    assert_true_samples(tmp_path / "climb.zip")
    assert not (tmp_path / "escaped.csv").exists()
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Gyroscope.csv", "0" * 5_000_000)
    with pytest.raises(InputError, match="too much"):
        read(tmp_path / "bomb.zip")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "climb.zip").read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be unzipped"):
        read(tmp_path / "cut.zip")


def test_no_other_real_lab_file_is_taken_for_an_imu(data):
    files = [path for path in (data / "lab-files").rglob("*") if path.is_file()]
    files = [path for path in files if path.parent.name != "metabolic"]
    assert len(files) > 8
    assert not [path.name for path in files if is_imu_recording(path)]


def test_a_phyphox_workbook_has_a_sheet_for_each_sensor(tmp_path):
    book = openpyxl.Workbook()
    for name, unit, values in (
        ("Linear Accelerometer", "m/s^2", VALUES[:, 3:] * 0),
        ("Accelerometer", "m/s^2", VALUES[:, 3:]),
        ("Gyroscope", "rad/s", VALUES[:, :3]),
    ):
        sheet = book.create_sheet(name)
        sheet.append(["Time (s)", *(f"{axis} ({unit})" for axis in "XYZ")])
        for row in np.column_stack([TIMES_S, values]).tolist():
            sheet.append(row)
    book.save(path := tmp_path / "walk.xlsx")
    assert is_imu_recording(path)
    assert_true_samples(path)


def test_sensor_logger_needs_its_total_acceleration(tmp_path):
    for name, values in (
        ("Accelerometer", VALUES[:, 3:] * 0),
        ("TotalAcceleration", VALUES[:, 3:]),
        ("Gyroscope", VALUES[:, :3]),
    ):
        columns = np.column_stack([TIMES_S, values[:, ::-1]])
        headings = ["time", "seconds_elapsed", *"zyx"]
        write_table(tmp_path / f"{name}.csv", 1.7e18 + 1e9 * TIMES_S, columns, headings)
    assert_true_samples(tmp_path)
    (tmp_path / "TotalAcceleration.csv").unlink()
    with pytest.raises(InputError, match="takes gravity out"):
        read(tmp_path, phone={"accel_unit": "m/s^2"})


@pytest.mark.parametrize(("standardised", "sign"), [("false", -1), ("true", 1)])
def test_sensor_logger_on_an_iphone_adds_gravity_back(tmp_path, monkeypatch, standardised, sign):
    monkeypatch.setattr("devices.files.tables.bodies._PIECE_CHARS", 3000)
    gravity = np.outer(1 + 0.01 * TIMES_S, [1.0, 9.7, 0.5])
    for name, values in (
        ("Accelerometer", sign * (VALUES[:, 3:] - gravity)),
        ("Gravity", sign * gravity),
        ("Gyroscope", VALUES[:, :3]),
    ):
        columns = np.column_stack([TIMES_S, values[:, ::-1]])
        headings = ["time", "seconds_elapsed", *"zyx"]
        write_table(tmp_path / f"{name}.csv", 1.7e18 + 1e9 * TIMES_S, columns, headings)
    (tmp_path / "Metadata.csv").write_text(f"platform,standardisation\nios,{standardised}\n")
    assert_true_samples(tmp_path)


@pytest.mark.parametrize("ticks_hz", [1e4, 1e6])
def test_xsens_ticks_across_their_overflow(tmp_path, ticks_hz):
    ticks = (2**32 - ticks_hz + ticks_hz * TIMES_S).round() % 2**32
    headings = ["SampleTimeFine", *(f"{name}_{axis}" for name in ("Gyr", "Acc") for axis in "XYZ")]
    assert_true_samples(write_table(tmp_path / "a.csv", ticks, VALUES, headings))


def test_physics_toolbox_headings(tmp_path):
    headings = ["time", "wx", "wy", "wz", "gFx", "gFy", "gFz"]
    assert_true_samples(write_table(tmp_path / "a.csv", TIMES_S, IN_DEGREES_AND_G, headings))
