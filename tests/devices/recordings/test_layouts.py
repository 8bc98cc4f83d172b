"""The variety within each kind of file: plates, headings, MATLAB variables and insoles' frames."""

import struct

import numpy as np
import pytest
from scipy.io import savemat

from devices.files.labels import muscle_roles, muscle_within, parse_ankle
from devices.files.recordings.reader import read_recording
from devices.files.settings import RecordingSettings
from hilo.channels import FORCES, VERTICAL_FORCES
from hilo.errors import InputError
from tests.devices.recordings.files import write_c3d, write_table
from tests.devices.recordings.test_formats import (
    LX,
    LY,
    LZ,
    RX,
    RY,
    RZ,
    TIMES_S,
    TRUTH,
    assert_reads,
    feeds,
)

IDLE = np.random.default_rng(0).normal(40, 3, len(TIMES_S))
CLOCK = [f"23:59:{57 + t:06.3f}" if t < 3 else f"00:00:{t - 3:06.3f}" for t in TIMES_S]


@pytest.mark.parametrize(
    "plates",
    [
        [IDLE, IDLE, LZ, RZ],
        [LZ, IDLE, RZ, -LZ - RZ],
        [LZ + RZ, LZ, RZ],
        [IDLE, LZ, RZ, LZ + RZ + IDLE],
    ],
)
def test_idle_plates_and_sums_are_left_out(tmp_path, plates):
    header = ["time", *(f"Fz{n} (N)" for n in range(1, len(plates) + 1))]
    path = write_table(tmp_path / "a.csv", header, TIMES_S, *plates)
    assert_reads(feeds(path, right_plate=2).feet, VERTICAL_FORCES)


@pytest.mark.parametrize(
    ("offset", "sign"), [(2048, -1), (2048, 1), (-2048, 1), (500, -1), (0, -1)]
)
def test_the_sign_of_a_plate_that_was_not_zeroed(tmp_path, offset, sign):
    path = write_table(tmp_path / "a.csv", ["time", "Fz_R"], TIMES_S, offset + sign * RZ)
    assert feeds(path).feet.settings.signs.get("force_vertical_right", 1) == sign


def test_more_cells_than_a_stream_may_have(tmp_path):
    header = [f"{side} cell {n}" for side in "RL" for n in range(600)]
    cells = np.repeat(np.c_[RZ, LZ][:100] / 600, 600, axis=1)
    feet = feeds(write_table(tmp_path / "a.csv", ["time", *header], TIMES_S[:100], cells)).feet
    np.testing.assert_allclose(
        feet.stream.mapping.apply(feet.track.values)[:, 1], LZ[:100], atol=0.01
    )


def test_a_map_by_index_counts_a_c3ds_analog_channels(tmp_path):
    values = np.column_stack([TRUTH[:, :3], LZ, IDLE, IDLE] * 2)
    path = write_c3d(tmp_path / "a.c3d", list("abcdefghijkl"), ["N"] * 12, values, 200, 2)
    plates = {"channels": dict(zip(VERTICAL_FORCES, (2, 3), strict=True))}
    assert_reads(feeds(path, streams={"plates": plates}).feet, VERTICAL_FORCES)


def test_the_only_loaded_plate_is_read(tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", "Fz1", "Fz2", "Fz3"], TIMES_S, IDLE, IDLE, RZ)
    assert_reads(feeds(path).feet, VERTICAL_FORCES[:1])


@pytest.mark.parametrize("name", ["F{plate}{axis}", "F{axis}"])
def test_kistlers_eight_channels_are_one_plate(tmp_path, name):
    axes = ["x12", "x34", "y14", "y23", "z1", "z2", "z3", "z4"]
    header = [name.format(plate=plate, axis=axis) for plate in (1, 2) for axis in axes]
    columns = np.repeat(TRUTH / [2, 2, 4, 2, 2, 4], [2, 2, 4, 2, 2, 4], axis=1)
    path = write_table(tmp_path / "a.csv", ["time", *header], TIMES_S, columns)
    assert_reads(feeds(path, right_plate=1).feet)


def test_type_6_platforms_listed_corner_by_corner(tmp_path):
    values = np.column_stack([np.tile(TRUTH[:, :3], 4), np.tile(TRUTH[:, 3:], 4)]) / 4
    labels = [f"Channel {n}" for n in range(24)]
    assert_reads(feeds(write_c3d(tmp_path / "a.c3d", labels, ["N"] * 24, values, 200, 2, 6)).feet)


def test_a_platform_that_is_not_read_is_named(tmp_path):
    path = write_c3d(tmp_path / "a.c3d", list("abcdef"), ["V"] * 6, TRUTH, 200, 1, 21)
    assert "type 21" in read_recording(path, RecordingSettings()).notes[0]


def test_a_c3d_with_no_point_rate_under_a_name_that_is_not_ascii(tmp_path):
    whole = write_c3d(tmp_path / "a.c3d", list(FORCES), ["N"] * 6, TRUTH, 200).read_bytes()
    path = tmp_path / "Gänge" / "Müller.c3d"
    path.parent.mkdir()
    path.write_bytes(whole[:1536].replace(struct.pack("<f", 100), bytes(4)) + whole[1536:])
    assert_reads(feeds(path).feet)


@pytest.mark.parametrize(
    "above",
    [
        "Name,Fz_R,Fz_L\nUnit,N,N\nRate,200,200\n",
        "Channel,Fz_R,Fz_L\nType,analog,analog\nUnits,N,N\n",
        "time,Fz_R (N),Fz_L (N)\ngain,4000,4000\n",
        "time,Right force,Left force\n,Z,Z\n,N,N\n",
        "FREQUENCY,200\nCHANNEL_NAMES,Fz_R,Fz_L\nCHANNEL_GAIN,1,1\nFP_GAIN,5,5\n",
    ],
)
def test_several_heading_rows(tmp_path, above):
    columns = [RZ, LZ] if "FREQ" in above else [TIMES_S, RZ, LZ]
    path = write_table(tmp_path / "a.csv", None, *columns, above=above)
    assert_reads(feeds(path).feet, VERTICAL_FORCES)


def test_a_number_among_the_names_of_an_anc_file(tmp_path):
    above = "Name\tRFz\tLFz\t9\t\nRate\t200\t200\t200\t\nRange\t5000\t5000\t5000\t\n"
    path = write_table(tmp_path / "a.anc", None, TIMES_S, RZ, LZ, IDLE, separator="\t", above=above)
    assert_reads(feeds(path).feet, VERTICAL_FORCES)


def test_qualisys_plates_that_are_named_and_timed_but_not_headed(tmp_path):
    paths = []
    for number, (name, force) in enumerate([("Left", [LX, LY, LZ]), ("Right", [RX, RY, RZ])]):
        above = f"FREQUENCY\t200\nFORCE_PLATE_TYPE\tBertec\nFORCE_PLATE_NAME\t{name} belt\n"
        columns = [np.arange(len(RZ)) + 1, TIMES_S, *force, *[IDLE] * 6]
        path = tmp_path / f"a_f_{number}.tsv"
        paths.append(write_table(path, None, *columns, separator="\t", above=above))
    assert assert_reads(feeds(*paths).feet).calibrated


def test_a_file_for_each_muscle(tmp_path):
    above = "type,name,time_units,begin_time,frequency,count,units\nsignal,,s,0,200,1200,uV\n\n"
    paths = [
        write_table(
            tmp_path / f"Curves-Walk_2-{name}.csv", ["time", "value"], TIMES_S, RZ, above=above
        )
        for name in ("MED._GASTRO_LT", "BICEPS_FEM._RT")
    ]
    assert feeds(*paths).emg.settings.channels == {"emg_mgas_left": 1, "emg_bf_right": 3}


@pytest.mark.parametrize(
    ("labels", "roles"),
    [
        ("LTA LGAS LSOL", "ta_left gas_left sol_left"),
        ("MGAS LGAS LSOL", "mgas lgas lsol"),
        ("RTA RMGAS RLGAS LLGAS", "ta_right mgas_right lgas_right lgas_left"),
        ("TA_R LGAS_R RF", "ta_right lgas_right rf"),
        ("RTA MGAS LGAS RF", "ta_right mgas lgas rf"),
    ],
)
def test_l_is_left_or_lateral_by_its_company(labels, roles):
    assert muscle_roles(labels.split()) == [f"emg_{role}" for role in roles.split()]


def test_names_within_names():
    assert [muscle_within(x) for x in ("P01_RT_SOLEUS_walk", "so_far", "st_1")] == [
        "rt soleus",
        "",
        "",
    ]
    labels = ["ankle_angle_r", "Left ankle (deg)", "P:LAnkleAngles X", "R ankle vel"]
    roles = ["angle_right", "angle_left", "angle_left", "velocity_right"]
    assert list(map(parse_ankle, labels)) == [f"ankle_{role}" for role in roles]
    assert not any(map(parse_ankle, ["ankle_angle_r_moment", "R ankle x", "LAnkleAngles Y"]))


@pytest.mark.parametrize(
    "variables",
    [
        {"fs": 200, "walk_r1": {"grf": {"right": TRUTH[:, :3], "left": TRUTH[:, 3:]}}},
        {"data": np.c_[TIMES_S, TRUTH], "colheaders": np.array(["t", *FORCES], object)},
        {
            "fs_emg": 2000,
            "fs_grf": 200,
            "emg": np.ones(99),
            "GRF_R": TRUTH.T[:3],
            "GRF_L": TRUTH.T[3:],
        },
        {
            "trial": {
                "Force": [
                    {"Frequency": 200, "Force": TRUTH.T[rows], "Moment": 9 * TRUTH.T[rows]}
                    for rows in (slice(3), slice(3, 6))
                ]
            }
        },
    ],
)
def test_matlab_variables(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    assert_reads(feeds(tmp_path / "a.mat", right_plate=1).feet)


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
        (b"MATLAB 5.0 MAT-file".ljust(600, b"\1"), "damaged"),
    ],
)
def test_matlab_files_that_are_not_read(tmp_path, content, remedy):
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(InputError, match=remedy):
        feeds(tmp_path / "a.mat")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_tekscan_movies_of_one_foot_each(tmp_path, separator, mark):
    head = "DATA_TYPE MOVIE\nROWS 2\nCOLS 3\nSECONDS_PER_FRAME 0.005\nUNITS KPa\nASCII_DATA @@\n"
    paths = [tmp_path / "R_Lee01L.asf", tmp_path / "R_Lee01R.asf"]
    for path, force in zip(paths, (LZ, RZ), strict=True):
        frames = (f"\nFrame {n}\nB,{x / 2},0\n0,{x / 2},B\n" for n, x in enumerate(force, start=1))
        text = head + "".join(frames) + "@@\n"
        path.write_text(text.replace(",", separator).replace(".", mark))
    assert_reads(feeds(paths[0]).feet, VERTICAL_FORCES[1:])
    assert not assert_reads(feeds(*paths).feet, VERTICAL_FORCES).calibrated


@pytest.mark.parametrize(
    "load", ["Est. Load (N),{x}\n\nSENSELS,,\n1,2\n", "SENSELS\n0,{x}\n,,\n0,0\n"]
)
def test_xsensor_frames_past_midnight(tmp_path, load):
    frames = [
        f"FRAME,{n},,\n,,\nDate, 2025 Jan 02\nTime, {time}\n"
        f"SENSOR,HX210-LF S01\nRows,2\n{load.format(x=left)}"
        f"SENSOR,HX210-RF S01\nRows,2\n{load.format(x=right)}"
        f"GROUP,1\nName,Left Heel\n{load.format(x=9)}"
        for n, (time, left, right) in enumerate(zip(CLOCK, LZ, RZ, strict=True))
    ]
    (tmp_path / "a.csv").write_text("File:,walk.XSN\nUnits:,mmHg\n" + "".join(frames))
    assert_reads(feeds(tmp_path / "a.csv").feet, VERTICAL_FORCES)


@pytest.mark.parametrize("dated", ["Date,Time|2025 Jan 02, ", "Time|02.01.2025 "])
def test_xsensor_rows_with_dates_and_text(tmp_path, dated):
    heading, date = dated.split("|")
    insole = "Sensor,Insole Side,Peak Pressure (psi),Est. Load (lbf),S_1_1"
    rows = [f"Frame,{heading},Units,{insole},{insole},Group,Est. Load (lbf)"] + [
        f"{n},{date}{time},psi,HX210 S01,Left,3,{left:f},1,S02,Right,3,{right:f},1,Left Heel,2"
        for n, (time, left, right) in enumerate(zip(CLOCK, LZ, RZ, strict=True))
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert_reads(feeds(tmp_path / "a.csv").feet, VERTICAL_FORCES)


@pytest.mark.parametrize(("feet", "settings"), [("12", {"right_plate": 2}), ("LR", {})])
def test_insoles_that_write_a_row_for_each_foot(tmp_path, feet, settings):
    rows = ["sole_id,timestamp,pressure_01,pressure_02,pressure_03"] + [
        f"{foot},{1.7e12 + 1000 * time_s:.0f},{x / 2:f},{x / 4:f},{x / 4:f}"
        for time_s, *forces in zip(TIMES_S, LZ, RZ, strict=True)
        for foot, x in zip(feet, forces, strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert_reads(feeds(tmp_path / "a.csv", **settings).feet, VERTICAL_FORCES)


def write_columns(path, columns, above=""):
    return write_table(path, ["time", *columns], TIMES_S, *columns.values(), above=above)


@pytest.mark.parametrize("belts", [("Left", "Right"), ("1", "2")])
def test_an_idle_pair_that_names_the_sides_is_not_the_belts(tmp_path, belts):
    names = ["Floor Left", "Floor Right", *(f"Belt {name}" for name in belts)]
    columns = dict(zip([f"{name} Fz (N)" for name in names], [IDLE, IDLE, LZ, RZ], strict=True))
    path = write_columns(tmp_path / "a.csv", columns)
    assert_reads(feeds(path, right_plate=2).feet, VERTICAL_FORCES)


def test_a_dead_belt_is_not_replaced_by_the_sum(tmp_path):
    columns = {"Left Fz (N)": LZ, "Right Fz (N)": IDLE, "Combined Fz (N)": LZ + IDLE}
    assert feeds(write_columns(tmp_path / "a.csv", columns)).feet.columns[FORCES[2]] == [2]


@pytest.mark.parametrize("pattern", ["{side}_{corner}", "{corner} {side}", "{corner}_{plate}"])
def test_corners_with_their_plate_named_before_or_after(tmp_path, pattern):
    corners = ["Fx12", "Fx34", "Fy14", "Fy23", "Fz1", "Fz2", "Fz3", "Fz4"]
    columns = {
        pattern.format(side=side, corner=corner, plate=plate) + " [N]": force
        for plate, side, (x, y, z) in [(1, "L", (LX, LY, LZ)), (2, "R", (RX, RY, RZ))]
        for corner, force in zip(corners, [x / 2] * 2 + [y / 2] * 2 + [z / 4] * 4, strict=True)
    }
    assert_reads(feeds(write_columns(tmp_path / "a.csv", columns), right_plate=2).feet)


@pytest.mark.parametrize(
    "part", ["fore force", "lateral force", "GRF AP", "foot force", "sensor temp"]
)
def test_an_insoles_total_is_read_wherever_it_stands(tmp_path, part):
    whole = "sensor 1" if "temp" in part else "total force"
    columns = {}
    for side, force in [("left", LZ), ("right", RZ)]:
        columns |= {f"{side} {part} (N)": 0.3 * force + IDLE / 10, f"{side} {whole} (N)": force}
    assert_reads(feeds(write_columns(tmp_path / "a.csv", columns)).feet, VERTICAL_FORCES)


def test_regions_without_their_total_raise_a_doubt(tmp_path):
    heel = TIMES_S % 0.55 < 0.2
    columns = [TIMES_S, LZ * heel, LZ * ~heel, RZ * heel, RZ * ~heel]
    above = ",P1-L::heel,P1-L::forefoot,P1-R::heel,P1-R::forefoot\n"
    path = write_table(tmp_path / "a.txt", ["Time[secs]", *["Force[N]"] * 4], *columns, above=above)
    assert "same foot" in feeds(path).feet.doubts[0]


def test_the_push_of_a_plate_outweighs_opensims_habit(tmp_path):
    names = [f"{prefix}ground_force_v{axis}" for prefix in ("", "1_") for axis in "xyz"]
    columns = dict(zip(names, [LY, LZ, LX, RY, RZ, RX], strict=True))
    assert_reads(feeds(write_columns(tmp_path / "a.mot", columns, "endheader\n")).feet)


def test_a_side_in_a_files_name_is_noted_and_can_be_overruled(tmp_path):
    paths = [
        write_columns(tmp_path / f"left_exo_f_{number}.csv", {"Fz (N)": force})
        for number, force in enumerate([LZ, RZ])
    ]
    assert "by the name of its file" in feeds(paths[1]).notes[0]
    with pytest.raises(InputError, match=r"recording\.right_plate"):
        feeds(*paths)
    assert_reads(feeds(*paths, right_plate=2).feet, VERTICAL_FORCES)


@pytest.mark.parametrize(
    ("above", "rate_hz"),
    [("Frame rate: 50\nAnalog rate: 200\n", 200), ("Sample rate: 50\nData rate: 200\n", 0)],
)
def test_two_rates_in_the_titles(tmp_path, above, rate_hz):
    path = write_table(tmp_path / "a.csv", ["Fz_L", "Fz_R"], LZ, RZ, above=above)
    assert feeds(path).feet.track.layout.rate_hz == rate_hz


@pytest.mark.parametrize(
    ("others", "rate_hz"),
    [
        ({"metabolic_rate": 300}, 0),
        ({"fs_emg": 2000}, 0),
        ({"FrameRate": 50, "heel": np.ones((300, 3))}, 0),
        ({"VideoFrameRate": 50, "AnalogFrameRate": 200, "heel": np.ones((300, 3))}, 200),
        ({"FrameRate": 200}, 200),
        ({"f_sample_rate": 200, "cutoff_freq": 30}, 200),
        ({"fs": 100, "forceplate_freq": 200}, 200),
        ({"fs": 2000, "RTA": np.ones(12000)}, 0),
        ({"fs": 200, "RTA": np.ones(12000)}, 0),
        ({"fs": 100, "heel": np.ones((600, 3))}, 0),
        ({"fs": 200, "fs_emg": 2000, "emg": np.ones(12000)}, 200),
        ({"fs": 200, "RTA": np.ones(1199)}, 200),
        ({"fs": 200, "mean_stride": np.ones(101)}, 200),
    ],
)
def test_only_the_forces_own_rate_is_taken_from_a_matlab_file(tmp_path, others, rate_hz):
    savemat(tmp_path / "a.mat", {"Fz_R": RZ, "Fz_L": LZ, **others})
    assert feeds(tmp_path / "a.mat").feet.track.layout.rate_hz == rate_hz


@pytest.mark.parametrize(
    "variables", [{"grf": np.c_[TIMES_S, LZ, RZ]}, {"Fz": np.c_[IDLE, LZ, RZ], "fs": 200}]
)
def test_three_matlab_columns_are_not_always_three_axes(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert_reads(feeds(tmp_path / "a.mat", right_plate=2).feet, VERTICAL_FORCES)


def test_matlab_trials_of_the_same_channels_share_a_rate(tmp_path):
    slow, fast = ({"Fz_R": RZ[:rows], "Fz_L": LZ[:rows]} for rows in (None, 600))
    savemat(tmp_path / "a.mat", {"fs": 200, "slow": slow, "fast": fast})
    tracks = read_recording(tmp_path / "a.mat", RecordingSettings()).tracks
    assert [track.layout.rate_hz for track in tracks] == [200, 200]
