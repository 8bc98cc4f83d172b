import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from conf.loader import load, marked_keys
from devices.lsl.discovery import PresentStream
from devices.lsl.matching import Source
from devices.lsl.settings import LslSettings
from devices.virtual.streams import LAYOUTS
from experiments.lab.preflight.lab_file import lab_file_text
from experiments.lab.preflight.survey import StreamChoices, Survey, sort_streams
from experiments.storage.config import SessionConfig
from hilo.channels import EMG, FORCES, StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk, StreamLayout


def stream(name, content_type, labels, unit="", rate_hz=1000.0, source_id="a", dtype="float32"):
    layout = StreamLayout(name, rate_hz, tuple(labels), (unit,) * len(labels), dtype)
    return PresentStream(Source(name, source_id, "pc", source_id), content_type, layout)


def written(*present, chosen=None, glances=None):
    choices = sort_streams(present, StreamChoices(**chosen or {}))
    survey = Survey(LslSettings(), present, choices, glances or {}, {"COM3": "Teensy\nport: COM9"})
    return lab_file_text(survey)


def read(*present, **options):
    return yaml.safe_load(written(*present, **options))


def test_nothing_follows_from_a_position_and_no_unit_is_assumed():
    plates = stream("AMTI", "Force", ["Fx1", "Fy1", "Fz1", "Fx2", "Fy2", "Fz2"])
    lab = read(plates, stream("Delsys Trigno Base", "EMG", [""] * 16))
    assert set(marked_keys(lab)) == {
        "exoskeleton.port",
        *(f"streams.plates.{key}.{role}" for key in ("channels", "signs") for role in FORCES),
        *(f"streams.emg.channels.{role}" for role in EMG),
        *("streams.plates.unit", "streams.emg.unit", "streams.emg.delay_s", "streams.emg.envelope"),
    }


def test_a_bridge_that_uses_our_names_needs_only_the_port(tmp_path):
    plates = stream("Bridge", "", FORCES[::-1], "N")
    (path := tmp_path / "lab.yaml").write_text(written(plates), encoding="utf-8")
    config = load(SessionConfig, ["exoskeleton.port=COM3"], path)
    mapping = ChannelMap(StreamKind.PLATES, config.streams.plates, plates.layout)
    assert mapping.apply(np.arange(6.0)[None]).tolist() == [[5, 4, 3, 2, 1, 0]]


def test_labels_that_name_a_role_are_mapped_unless_two_name_the_same():
    labels = ["R Tib Ant", "Left_GastrocMed", "L TA", "L Tibialis Anterior", "Soleus"]
    channels = read(stream("Noraxon", "EMG", labels, "uV"))["streams"]["emg"]["channels"]
    known = {role: label for role, label in channels.items() if label != "???"}
    assert known == {"emg_ta_right": "R Tib Ant", "emg_mgas_left": "Left_GastrocMed"}


def test_insole_cells_are_added_up_unless_there_is_a_total():
    labels = ["left pressure 1", "left pressure 2", "right pressure 1", "right total force"]
    channels = read(stream("OpenGo", "Force", labels))["streams"]["insoles"]["channels"]
    assert channels == {"force_vertical_left": labels[:2], "force_vertical_right": labels[3]}


@pytest.mark.parametrize("envelope", [False, True])
def test_the_form_of_the_emg_is_read_from_its_samples(envelope):
    values = np.random.default_rng(0).normal(size=(2000, 2))
    glance = Chunk(np.arange(2000) / 1000, np.abs(values) if envelope else values)
    lab = read(stream("E", "EMG", EMG[:2], "mV"), glances={StreamKind.EMG: glance})
    assert lab["streams"]["emg"]["envelope"] is envelope


def test_of_two_candidates_none_is_chosen_until_the_user_does():
    twins = [stream("Belt", "Force", FORCES, "N", source_id=each) for each in "ab"]
    assert read(*twins)["streams"]["plates"] == {"name": "???", "channels": "???"}
    plates = read(*twins, chosen={"plates": {"name": "Belt", "source_id": "b"}})["streams"][
        "plates"
    ]
    assert (plates["name"], plates["source_id"]) == ("Belt", "b")
    with pytest.raises(InputError, match="source_id"):
        read(*twins, chosen={"plates": {"name": "Belt"}})


def test_other_streams_are_listed_and_left_alone():
    others = [
        stream("Qualisys", "Mocap", ["heel_X"], "m", rate_hz=0),
        stream("EMG notes", "Markers", ["marker"], rate_hz=0, dtype="string"),
        stream("hilo-watts", "Energy", ["watts"], "W", rate_hz=0),
    ]
    assert read(*others)["streams"] == {"plates": {"name": "???", "channels": "???"}}
    assert all(each.layout.name in written(*others) for each in others)


@pytest.mark.parametrize(
    "kind", [StreamKind.IMU, StreamKind.BREATHS, StreamKind.BELT, StreamKind.COST]
)
def test_self_describing_streams_need_no_answers(kind):
    layout = LAYOUTS[kind]
    lab = read(PresentStream(Source(layout.name, "", "", ""), "", layout))
    assert marked_keys(lab["streams"][kind]) == []


def test_an_ankle_is_mapped_by_its_label_and_its_direction_and_delay_are_asked_for():
    labels = ["LeftAnkleAngle", "left_ankle_torque", "L Knee Angle", "R Ankle X"]
    ankles = read(stream("Exo", "", labels, "deg"))["streams"]["ankles"]
    assert ankles["channels"] == {"ankle_angle_left": "LeftAnkleAngle"}
    assert marked_keys(ankles) == ["signs.ankle_angle_left", "delay_s"]


def test_a_treadmill_is_a_belt_only_if_it_sends_a_speed():
    lab = read(
        stream("Treadmill", "", FORCES, "N"), stream("Treadmill 2", "", ["speed"], rate_hz=0)
    )
    assert {kind: each["name"] for kind, each in lab["streams"].items()} == {
        "plates": "Treadmill",
        "belt": "Treadmill 2",
    }


@given(
    st.text(min_size=1) | st.sampled_from(["no", "1.0", "null", "a: b", "x\nsafety: {}", "a #b"])
)
def test_a_streams_own_text_stays_text(text):
    lab = read(stream(text, text, [text, "R TA"], text), chosen={"emg": {"name": text}})
    assert lab.keys() == {"exoskeleton", "safety", "streams"}
    assert lab["streams"]["emg"]["name"] == text


def test_a_file_is_never_overwritten(hilo, tmp_path):
    (tmp_path / "lab.yaml").write_text("seed: 1")
    result = hilo("init")
    assert (result.code, "never overwritten" in result.err) == (2, True)
    assert (tmp_path / "lab.yaml").read_text() == "seed: 1"
