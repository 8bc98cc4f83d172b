"""Each format, in its own axes and units, must give back the same canonical forces."""

import numpy as np
import pytest

from devices.files.recordings.feeds import find_feeds
from devices.files.recordings.reader import read_recording
from devices.files.settings import RecordingSettings
from hilo.channels import FORCES, VERTICAL_FORCES
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk, StreamLayout, StreamsSettings
from tests.devices.recordings.files import write_c3d, write_table, write_xdf
from tests.hilo.signals import gait

WALK = gait.forces(6, 200.0)
TIMES_S = WALK.times_s
TRUTH = WALK.values * [-1, 1, 1, 1, 1, 1]  # each foot is pushed towards the midline
RX, RY, RZ, LX, LY, LZ = TRUTH.T


def feeds(*paths, streams=None, **settings):
    settings = RecordingSettings(**settings)
    recordings = [read_recording(path, settings) for path in paths]
    return find_feeds(recordings, StreamsSettings(**streams or {}), settings)


def assert_reads(feed, roles=FORCES, rate_hz=200):
    mapping = ChannelMap(feed.kind, feed.settings, feed.track.layout)
    assert (mapping.roles, feed.track.layout.rate_hz, feed.doubts) == (roles, rate_hz, [])
    expected = TRUTH[:, [FORCES.index(role) for role in roles]]
    np.testing.assert_allclose(mapping.apply(feed.track.values), expected, atol=0.01)
    return mapping


@pytest.mark.parametrize("prefixes", [("", "1_"), ("", "l_"), ("R_", "L_"), ("2_", "1_")])
@pytest.mark.parametrize("heading", [1, -1])
def test_opensim_walking_either_way(tmp_path, prefixes, heading):
    names = [f"{prefix}ground_force_v{axis}" for prefix in prefixes for axis in "xyz"]
    columns = [heading * RY, RZ, heading * RX, heading * LY, LZ, heading * LX]
    above = "walk\nnRows=1200\nendheader\n"
    path = write_table(
        tmp_path / "a.mot", ["time", *names], TIMES_S, *columns, separator="\t", above=above
    )
    assert assert_reads(feeds(path).feet).calibrated


def test_a_nexus_export_needs_only_its_right_plate(tmp_path):
    above = "Devices\n200\n,,A - Force,,,B - Force,,\nFrame,Sub Frame,Fx,Fy,Fz,Fx,Fy,Fz\n"
    count = np.arange(len(TIMES_S))
    columns = [count // 2 + 1, count % 2, -LX, -LY, -LZ, -RX, -RY, -RZ]
    path = write_table(tmp_path / "a.csv", ["", "", *"NNNNNN"], *columns, above=above)
    assert "recording.right_plate" in feeds(path).feet.doubts[0]
    assert_reads(feeds(path, right_plate=2).feet)


@pytest.mark.parametrize(
    ("heading", "per_second", "settings"),
    [("Time (ms)", 1e3, {}), ("timestamp_us", 1e6, {}), ("t", 1e3, {"time_unit": "ms"})],
)
def test_time_and_force_units(tmp_path, heading, per_second, settings):
    header = [heading, "Fz_L [kN]", "Fz_R [kN]"]
    path = write_table(tmp_path / "a.csv", header, TIMES_S * per_second, LZ / 1e3, RZ / 1e3)
    assert_reads(feeds(path, **settings).feet, VERTICAL_FORCES)


def test_milliseconds_are_not_guessed(tmp_path):
    path = write_table(tmp_path / "a.csv", ["time", "Fz_R"], TIMES_S * 1000, RZ)
    track = feeds(path).feet.track
    assert (track.layout.rate_hz, "time_unit=ms (200 Hz)" in track.clock_problem) == (0, True)


def test_a_table_without_headings_takes_a_map(tmp_path):
    path = write_table(tmp_path / "a.txt", None, LZ, -RZ, separator=" ")
    assert feeds(path).feet is None
    right, left = VERTICAL_FORCES
    plates = {"channels": {right: 1, left: 0}, "signs": {right: -1}, "unit": "N"}
    assert_reads(feeds(path, streams={"plates": plates}, rate_hz=200).feet, VERTICAL_FORCES)
    with pytest.raises(InputError, match="no channel 5"):
        feeds(path, streams={"plates": {"channels": {right: 5}}})


def test_a_lone_column_is_force_only_if_it_is_not_time(tmp_path):
    assert feeds(write_table(tmp_path / "a.csv", None, TIMES_S)).feet is None
    assert feeds(write_table(tmp_path / "b.csv", None, RZ), rate_hz=200).feet is not None


def test_a_map_by_index_goes_to_the_file_that_is_not_emg(tmp_path):
    emg = gait.emg(2, muscles=2)
    paths = [
        write_table(tmp_path / "emg.csv", ["time", "TA_R", "TA_L"], emg.times_s, emg.values),
        write_table(tmp_path / "belts.csv", ["time", "a", "b"], TIMES_S, RZ, LZ),
    ]
    plates = {"channels": dict(zip(VERTICAL_FORCES, (1, 2), strict=True)), "unit": "N"}
    found = feeds(*paths, streams={"plates": plates})
    assert_reads(found.feet, VERTICAL_FORCES)
    assert not found.emg.settings.envelope


def test_two_force_files_are_refused(tmp_path):
    paths = [write_table(tmp_path / n, ["time", "Fz_R"], TIMES_S, RZ) for n in ("a.csv", "b.csv")]
    with pytest.raises(InputError, match=r"streams\.plates\.name"):
        feeds(*paths)
    assert feeds(*paths, streams={"plates": {"name": "b"}}).feet.track.layout.name == "b.csv"


@pytest.mark.parametrize("space", [" ", "  ", "\u00a0"])
def test_pedar_cells_are_left_then_right(tmp_path, space):
    above = (
        "sensor type: x\ntime per frame [secs]: 0.005\npressure values in  kPa\n\n"
        "left insole: 1,2,3,\nright insole: 1,2,\n\n"
    ).replace(" ", space)
    cells = [LZ / 2, LZ / 4, LZ / 4, RZ / 2, RZ / 2]
    header = ["time[secs]", *"12312"]
    path = write_table(tmp_path / "a.asc", header, TIMES_S, *cells, separator="\t", above=above)
    assert not assert_reads(feeds(path).feet, VERTICAL_FORCES).calibrated


def test_short_holes_are_mended_and_long_ones_kept(tmp_path):
    left = LZ.copy()
    left[[100, 101, *range(300, 340)]] = np.nan
    rows = np.delete(np.arange(1200), [500, *range(700, 760)])
    header = ["# time", "left total force[N]", "right total force[N]"]
    columns = TIMES_S[rows], left[rows], RZ[rows]
    track = feeds(write_table(tmp_path / "a.txt", header, *columns, separator="\t")).feet.track
    assert np.isfinite(track.values[:290]).all()
    assert np.isnan(track.values[300:340, 1]).all()
    assert np.diff(track.times_s)[np.diff(track.times_s) > 0.0051] == pytest.approx([0.305])


@pytest.mark.parametrize(
    ("offset", "rectify", "envelope"), [(0, False, False), (2048, False, False), (0, True, True)]
)
def test_raw_emg_is_told_from_an_envelope(tmp_path, offset, rectify, envelope):
    emg = gait.emg(3, muscles=1)
    values = gait.envelope(emg.times_s, 0) if rectify else emg.values + offset
    path = write_table(tmp_path / "a.csv", ["time", "EMG 1"], emg.times_s, values)
    assert feeds(path).emg.settings.envelope is envelope


def test_c3d_platforms_in_another_unit_of_force(tmp_path):
    still = np.zeros((1200, 3))
    values = np.column_stack([TRUTH[:, :3], still, TRUTH[:, 3:], still]) / 4.4482216
    labels = [f"Channel {n}" for n in range(12)]
    assert_reads(feeds(write_c3d(tmp_path / "a.c3d", labels, ["lb"] * 12, values, 200, 2)).feet)


def test_c3d_platforms_and_emg(tmp_path):
    still = np.zeros((1200, 3))
    values = np.column_stack([TRUTH[:, :3], still, TRUTH[:, 3:], still, gait.envelope(TIMES_S, 0)])
    labels = [*(f"Channel {n}" for n in range(12)), "Voltage.R_TA"]
    units = [*(["N"] * 3 + ["Nmm"] * 3) * 2, "V"]
    path = write_c3d(tmp_path / "a.c3d", labels, units, values, 200, platforms=2)
    found = feeds(path)
    assert_reads(found.feet)
    assert list(found.emg.settings.channels) == ["emg_ta_right"]
    (events,) = read_recording(path, RecordingSettings()).markers
    assert (events.times_s, events.texts) == ((2.5,), ("fast",))
    whole = path.read_bytes()
    path.write_bytes(whole[:516] + b"\x7f" * 200 + whole[716:])
    with pytest.raises(InputError, match="cannot be read"):
        feeds(path)
    path.write_bytes(whole[:-5000])
    with pytest.raises(InputError, match="cut short"):
        feeds(path)


def test_xdf_clocks_are_synchronised_and_a_cut_file_keeps_whole_chunks(tmp_path):
    layout = StreamLayout("belts", 200, FORCES, ("newtons",) * 6)
    path = write_xdf(tmp_path / "a.xdf", [(layout, Chunk(TIMES_S, TRUTH), 1234.5)])
    assert_reads(feeds(path).feet)
    assert feeds(path).feet.track.times_s == pytest.approx(TIMES_S, abs=1e-6)
    path.write_bytes(path.read_bytes()[:-2])
    recording = read_recording(path, RecordingSettings())
    assert len(recording.tracks[0].times_s) == 900
    assert "left out" in recording.notes[0]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.c3d", b"text"),
        ("a.csv", b""),
        ("a.csv", b"time,Fz\n"),
        ("a.xdf", b"XDF:\x01\x08\x02\0\1\0\0\0<a"),
    ],
)
def test_broken_files_are_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        feeds(tmp_path / name)
