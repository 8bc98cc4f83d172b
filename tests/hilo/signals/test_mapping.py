import numpy as np
import pytest

from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap
from hilo.streams import StreamLayout, StreamSettings

RIGHT, LEFT = "force_vertical_right", "force_vertical_left"


def mapped(kind="plates", labels=("Fz1", "Fz2", "Trig"), stated=None, **settings):
    layout = StreamLayout("belts", 100.0, labels, stated or ("",) * len(labels))
    return ChannelMap(StreamKind(kind), StreamSettings(**settings), layout)


def test_labels_indices_units_and_signs():
    mapping = mapped(
        channels={LEFT: " FZ1", RIGHT: 1}, unit="kN", units={LEFT: "lbf"}, signs={RIGHT: -1}
    )
    assert mapping.roles == (RIGHT, LEFT)
    assert mapping.apply(np.array([[10, -2, 7]], np.int16))[0] == pytest.approx([2000, 44.482216])


def test_cells_are_summed_without_overflow():
    mapping = mapped("insoles", channels={RIGHT: ["Fz1", 1]}, unit="N/cm²")
    assert mapping.apply(np.array([[30000, 30000, 1]], np.int16)).tolist() == [[60000]]
    assert not mapping.calibrated


@pytest.mark.parametrize(
    ("kind", "label", "unit", "factor"),
    [
        ("emg", "EMG_TA_Right", "microvolts", 1e-3),
        ("emg", "emg_my_muscle", "µV", 1e-3),
        ("imu", "gyro_z", "deg/s", np.pi / 180),
        ("imu", "accel_x", "g", 9.80665),
        ("imu", "accel_x_ankle", "m/s²", 1),
        ("imu", "heart_rate", "BPM", 1),
        ("breaths", "VO2", "l/min", 1000),
        ("breaths", "watts", "Watts", 1),
    ],
)
def test_a_stream_that_describes_itself_needs_no_settings(kind, label, unit, factor):
    mapping = mapped(kind, ("counter", label), ("", unit))
    assert mapping.roles == (label.lower(),)
    assert mapping.apply(np.array([[5.0, 2.0]]))[0, 0] == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "No channel .* is labelled with a role"),
        ({"channels": {RIGHT: 0}}, "has no unit"),
        ({"channels": {RIGHT: 0}, "unit": "mV"}, "'mV' is not a unit"),
        ({"channels": {RIGHT: 0}, "channel_count": 6}, "has 3 channels"),
        ({"channels": {"force_vertical_rigth": 0}}, f"Did you mean {RIGHT}"),
        ({"channels": {RIGHT: 3}}, "no channel 3"),
        ({"channels": {RIGHT: -1}}, "no channel -1"),
        ({"channels": {RIGHT: "Fz3"}}, "it has Fz1, Fz2, Trig"),
        ({"channels": {RIGHT: []}}, "empty list"),
        ({"channels": {RIGHT: 0, LEFT: "fz1"}}, "for both"),
        ({"channels": {RIGHT: "a"}, "labels": ("a", "A")}, "by index"),
        ({"channels": {RIGHT: 0}, "signs": {LEFT: -1}}, "not a mapped role"),
        ({"channels": {RIGHT: 0, LEFT: 1}, "stated": ("N", "kPa", "")}, "share no scale"),
    ],
)
def test_a_wrong_map_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        mapped(**settings)


def test_a_label_matches_however_its_accents_and_spaces_are_encoded():
    mapping = mapped(labels=("x", "F \u00e9"), channels={RIGHT: "F\u00a0e\u0301"}, unit="N")
    assert mapping.apply(np.array([[1.0, 2.0]])).tolist() == [[2.0]]
