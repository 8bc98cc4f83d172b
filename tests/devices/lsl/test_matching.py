import pytest

from devices.lsl.matching import Source, check_layout, choose, successor
from hilo.channels import StreamKind
from hilo.errors import DeviceError, InputError
from hilo.streams import StreamLayout, StreamSettings

WANTED = StreamSettings(name="EMG")
LOST = Source("EMG", "a", "pc1", "0")
SAME_ID, NEW_ID, ANOTHER = (Source("EMG", source_id, "pc1", "1") for source_id in "abc")


@pytest.mark.parametrize(
    ("settings", "present", "expected"),
    [
        (WANTED, [NEW_ID], NEW_ID),
        (WANTED, [NEW_ID, SAME_ID], SAME_ID),
        (WANTED, [NEW_ID, ANOTHER], None),
        (WANTED, [Source("EMG", "a", "the next lab's pc", "1")], None),
        (StreamSettings(name="EMG", source_id="a"), [NEW_ID], None),
    ],
)
def test_a_successor_is_taken_only_beyond_doubt(settings, present, expected):
    assert successor(LOST, settings, present) == expected


def test_an_empty_network_points_to_the_firewall_and_loopback():
    with pytest.raises(DeviceError, match=r"nor any other.*firewall.*lsl\.loopback"):
        choose(StreamKind.EMG, WANTED, [])


@pytest.mark.parametrize(
    ("channels", "rate_hz", "dtype", "message"),
    [
        (1, 0, "string", "carries text"),
        (1025, 100, "float32", "1025 channels"),
        (1, 1e-9, "float32", "Declare a rate of 0"),
        (2, 50_001, "float32", "50001 Hz"),
        (2, float("nan"), "float32", "nan Hz"),
        (1000, 10_000, "float32", "values a second"),
    ],
)
def test_limits(channels, rate_hz, dtype, message):
    layout = StreamLayout("EMG", rate_hz, ("",) * channels, ("",) * channels, dtype)
    with pytest.raises(InputError, match=message):
        check_layout(StreamKind.EMG, WANTED, layout)


def test_a_name_matches_however_its_accents_and_spaces_are_encoded():
    source = Source("Kraft m\u00e9t", "a", "pc1", "0")
    assert choose(StreamKind.EMG, StreamSettings(name="Kraft\u00a0me\u0301t"), [source]) == source
