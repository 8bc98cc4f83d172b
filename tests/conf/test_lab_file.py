"""A lab.yaml as people save it reads as a clean one does, or is refused with its line."""

import pytest

from conf.loader import load
from conf.yaml_file import ConfigError
from experiments.storage.config import SessionConfig

CLEAN = "# Gänge\nparticipant:\n  mass_kg: 61.5  # früh\nstreams:\n  emg:\n    name: Trigno Base\n"


def read(tmp_path, content, *overrides):
    path = tmp_path / "lab.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(SessionConfig, overrides, path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n  ", "\n\xa0\xa0").replace(": ", ":\xa0"),
        CLEAN.replace("\n", "\r"),
    ],
    ids=["comments in a code page", "pasted from a web page", "old Mac"],
)
def test_a_blemish_outside_the_values_changes_nothing(tmp_path, content):
    config = read(tmp_path, content)
    assert (config.participant.mass_kg, config.streams.emg.name) == (61.5, "Trigno Base")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("Base", "Bäse").encode("cp1252"), "line 6 is not UTF-8"),
        (CLEAN.replace("Trigno Base", '"A #ä"').encode("cp1252"), "is not UTF-8"),
        (CLEAN.replace("    name", "\tname"), "line 6 has a tab"),
        (f"```yaml\n{CLEAN}```\n", "line 1 is a code fence"),
        (CLEAN.replace("Trigno Base", "Trigno: Base"), "line 6: .* quotes"),
        (CLEAN + '    signs: {emg_ta_left: "-1"}\n', "1 or -1, without quotes"),
    ],
    ids=range(6),
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ConfigError, match=message):
        read(tmp_path, content)


def test_every_mark_is_named_until_it_is_filled_in(tmp_path):
    content = "exoskeleton:\n  port: ???\nstreams:\n  emg:\n    channels:\n      emg_ta_left: ???\n"
    with pytest.raises(ConfigError) as refusal:
        read(tmp_path, content)
    assert "exoskeleton.port" in str(refusal.value)
    assert "streams.emg.channels.emg_ta_left" in str(refusal.value)
    config = read(tmp_path, content, "exoskeleton.port=COM3", "streams.emg.channels.emg_ta_left=2")
    assert config.exoskeleton.port == "COM3"
