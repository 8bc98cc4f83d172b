"""Each planted mistake is named, and nothing else is."""

import re
from pathlib import Path

import numpy as np
import pytest

from devices.exo.protocol1 import Limits
from devices.exo.virtual import VirtualExoskeleton
from hilo import channels
from hilo.channels import MUSCLES
from hilo.preflight.findings import Code
from tests.experiments.preflight.lab import check, codes, fault, mapped, settings, signs

AXES = {"lateral": "x", "fore_aft": "y", "vertical": "z"}
BELTS_SWAPPED = mapped(
    "plates",
    **{
        f"force_{axis}_{side}": f"F{letter}{plate}"
        for axis, letter in AXES.items()
        for side, plate in (("right", 1), ("left", 2))
    },
)
EMG_SWAPPED = mapped(
    "emg",
    **{
        f"emg_{muscle}_{side}": f"{other} {muscle.upper()}"
        for muscle in MUSCLES
        for side, other in (("right", "L"), ("left", "R"))
    },
)
INSOLES_SWAPPED = mapped("insoles", force_vertical_right="[0,1]", force_vertical_left="[2,3]")
LATERALS_TURNED = signs(lateral_right=1, lateral_left=1)
MASK = "protocol.validation=true"
ANKLES, COST = "sensors=ankles", "protocol.cost=stream"
ANKLES_SWAPPED = mapped(
    "ankles",
    **{
        f"ankle_{what}_{side}": f"{other} ankle {what}"
        for what in ("angle", "velocity")
        for side, other in (("right", "L"), ("left", "R"))
    },
)
ANKLES_TURNED = [f"streams.ankles.signs.{role}=1" for role in channels.ANKLES]

MISTAKES = {
    "stream off": ([fault("outlet_dies", stream="emg")], "stream_missing", "VirtualEMG"),
    "spare stream off": ([fault("outlet_dies", stream="insoles")], "stream_missing", "insoles"),
    "namesake": ([fault("duplicate_name", stream="plates")], "stream_ambiguous", "source_id"),
    "a sensor short": (
        [fault("wrong_channel_count", stream="emg")],
        "stream_layout",
        "15 channels",
    ),
    "not streaming": ([fault("gap", stream="emg", duration_s=99)], "stream_silent", "nothing"),
    "stream stops": ([fault("outlet_dies", stream="plates", at_s=3)], "stream_silent", "silent"),
    "wrong rate": ([fault("rate_error", stream="emg", size=7.4)], "stream_rate", "2148.0 Hz"),
    "half the rate": ([fault("rate_error", stream="plates", size=-50)], "stream_rate", "1000.0 Hz"),
    "lost samples": ([fault("gap", stream="plates", at_s=3)], "stream_gaps", "7 %"),
    "clock ahead": ([fault("offset_timestamps", stream="emg")], "stream_clock", "5.00 s ahead"),
    "clock behind": (
        [fault("offset_timestamps", stream="plates", size=-3600)],
        "stream_clock",
        "3600.00 s behind",
    ),
    "misspelt label": (mapped("emg", emg_ta_left="L_TA"), "channel_map", "L_TA"),
    "unknown unit": (["streams.plates.unit=V"], "channel_map", "streams.plates.unit"),
    "N read as kN": (["streams.plates.unit=kN"], "body_weight", "the stream is in N"),
    "vertical sign": (
        signs(vertical_right=1, vertical_left=1),
        "force_sign",
        "signs.force_vertical_right=-1 streams.plates.signs.force_vertical_left=-1",
    ),
    "fore-aft sign": (signs(fore_aft_left=-1), "force_sign", "force_fore_aft_left=1"),
    "one lateral sign": (signs(lateral_right=1), "force_sign", "force_lateral_right=-1"),
    "both lateral signs": (LATERALS_TURNED, "force_sign", "force_lateral_left=-1"),
    "axes crossed": (
        mapped("plates", force_lateral_left="Fy1", force_fore_aft_left="Fx1"),
        "force_axes",
        "force_fore_aft_left",
    ),
    "belts swapped": (BELTS_SWAPPED, "belts_swapped", "the emg and the lateral forces"),
    "belts and laterals": ([*BELTS_SWAPPED, *LATERALS_TURNED], "belts_swapped", "lateral signs"),
    "belts, no witness": ([*BELTS_SWAPPED, "sensors=plates"], "belts_swapped", "If the belts are"),
    "EMG sides": (EMG_SWAPPED, "sides_swapped", "The emg stream"),
    "insole sides": ([*INSOLES_SWAPPED, "sensors=insoles_emg"], "sides_swapped", "streams.insoles"),
    "dead plate": (
        [fault("nan", channel="force_vertical_left", stream="plates", duration_s=99)],
        "channel_dead",
        "force_vertical_left",
    ),
    "dead EMG": ([fault("emg_flat", channel="emg_ta_left")], "channel_dead", "emg_ta_left: flat"),
    "clipped EMG": ([fault("emg_saturated")], "channel_clipped", "emg_msol_right"),
    "humming EMG": ([fault("emg_hum", channel="emg_bf_left")], "emg_hum", "emg_bf_left.*50 Hz"),
    "raw as envelope": (["streams.emg.envelope=true"], "emg_envelope", "envelope=false"),
    "EMG late": (["streams.emg.delay_s=-0.1"], "emg_timing", "too late"),
    "EMG early": (["streams.emg.delay_s=0.3"], "emg_timing", "too early"),
    "dorsiflexion positive": ([ANKLES, *ANKLES_TURNED], "ankle_sign", "velocity_left=-1"),
    "one angle turned": ([ANKLES, ANKLES_TURNED[1]], "ankle_sign", r"on: ankle_angle_left\. "),
    "one velocity turned": ([ANKLES, ANKLES_TURNED[2]], "ankle_sign", r": ankle_velocity_right\. "),
    "degrees read as rad": (
        [ANKLES, "streams.ankles.units.ankle_angle_left=rad"],
        "unit",
        "in deg",
    ),
    "velocity in another unit": (
        [ANKLES, "streams.ankles.units.ankle_velocity_left=rad/s"],
        "unit",
        r"is [56]\d times",
    ),
    "ankle sides": ([ANKLES, *ANKLES_SWAPPED], "sides_swapped", "The ankles stream"),
    "ankle sides, on insoles": (
        ["sensors=insoles_ankles", *ANKLES_SWAPPED],
        "sides_swapped",
        "from the insoles",
    ),
    "belts, by the ankles": ([ANKLES, *BELTS_SWAPPED], "belts_swapped", "by the ankles and"),
    "ankles late": ([ANKLES, "streams.ankles.delay_s=-0.12"], "ankle_timing", "too late"),
    "ankles early": ([ANKLES, "streams.ankles.delay_s=0.2"], "ankle_timing", "too early"),
    "dead encoder": (
        [ANKLES, fault("nan", channel="ankle_angle_left", stream="ankles", duration_s=99)],
        "channel_dead",
        "ankle_angle_left",
    ),
    "ankles beside the forces": (["demo.streams=[ankles]", *ANKLES_TURNED], "ankle_sign", "=-1"),
    "weight for no muscle": (
        ["protocol.cost=emg", "protocol.muscle_weights.calf=2"],
        "channel_map",
        "muscle_weights.*calf",
    ),
    "cost off": (
        [COST, fault("outlet_dies", stream="cost")],
        "stream_missing",
        "VirtualCost",
    ),
    "cost is NaN": ([COST, fault("nan", stream="cost", duration_s=99)], "channel_dead", "cost"),
    "cost on another clock": (
        [COST, fault("offset_timestamps", stream="cost", size=1000)],
        "stream_clock",
        "cost stream",
    ),
    "standing": ([fault("standing", duration_s=99), "sensors=plates"], "no_strides", "standing"),
    "other filters": (["strides.envelope_lowpass_hz=10"], "model_mismatch", "envelope_lowpass_hz"),
    "no such model": (["estimator.model=absent.safetensors"], "model_mismatch", "absent"),
    "no room to search": (
        ["safety.latest_end_pct=40", "search.bounds.peak_time_pct=[50,55]"],
        "search_bounds",
        "peak_time",
    ),
    "breaths in litres": ([MASK, "streams.breaths.unit=L/min"], "unit", "streams.breaths.unit"),
    "exoskeleton off": ([fault("serial_drop", duration_s=99)], "exo_handshake", "power"),
    "wrong echo": ([fault("serial_wrong_echo", at_s=0.25)], "exo_round_trip", "echo"),
    "loose cable": ([fault("serial_unplug", at_s=4)], "exo_round_trip", "cable"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_alone(hilo, name):
    overrides, code, words = MISTAKES[name]
    result = hilo("check", "transport=direct", "--seconds", 7, "--json", *overrides)
    assert (result.code, result.json["ok"], result.json["warnings"]) == (1, False, [])
    (problem,) = result.json["problems"]
    assert problem["code"] == code
    assert re.search(words, f"{problem['cause']} {problem['remedy']}"), problem


def one_belt(times_s, values):
    values[:, 3:] += values[:, :3]
    values[:, :3] = np.random.default_rng(0).normal(size=(len(values), 3))
    return times_s, values


def electrode_off(times_s, values):
    values[:, 4] = np.random.default_rng(int(1e3 * times_s[0])).normal(0, 1e-5, len(values))
    return times_s, values


SPOILED = {
    "kN read as N": ({"plates": lambda t, v: (t, v / 1000)}, "body_weight", "in kN"),
    "pounds of force": ({"plates": lambda t, v: (t, v * 0.2248)}, "body_weight", "in lbf"),
    "both feet on one belt": ({"plates": one_belt}, "no_strides", "one belt"),
    "clipped plates": ({"plates": lambda t, v: (t, v.clip(-700))}, "channel_clipped", "vertical"),
    "electrode off the skin": ({"emg": electrode_off}, "channel_dead", "emg_ta_right: only noise"),
    "envelope as raw": ({"emg": lambda t, v: (t, abs(v))}, "emg_envelope", "envelope=true"),
    "stamped by counting": ({"emg": lambda t, v: (t * 0.97, v)}, "stream_rate", "by counting"),
    "stamps of no use": ({"emg": lambda t, v: (t * np.nan, v)}, "stream_gaps", "no steady rate"),
}


@pytest.mark.parametrize("name", SPOILED)
def test_a_spoiled_signal_is_named_alone(name):
    spoil, code, words = SPOILED[name]
    findings = check(spoil=spoil)
    assert (codes(findings.problems), findings.warnings) == ([code], [])
    assert words in findings.as_text()


@pytest.mark.parametrize("walk", [[], [fault("standing", duration_s=99)]], ids=["walks", "stands"])
def test_a_mass_in_pounds_is_caught_before_it_scales_the_torque(walk):
    findings = check(
        "participant.mass_kg=165", "sensors=plates", *walk, mass_kg=75, needs_walking=False
    )
    assert codes(findings.problems) == ["body_weight"]
    assert "pounds" in findings.problems[0].remedy


@pytest.mark.parametrize("role", ["accel", "gyro"])
def test_an_imu_in_other_units_is_named(role):
    scale = np.repeat([57.3, 1] if role == "gyro" else [1, 1 / 9.81], 3)
    findings = check("estimator=pocket", spoil={"imu": lambda t, v: (t, v * scale)})
    assert codes(findings.problems) == ["unit"]
    assert role in findings.problems[0].remedy


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        (np.radians, "unit", "may be in rad"),
        (lambda values: values[:, [0, 0, 2, 2]], "channel_map", "both push off at once"),
        (lambda values: values[:, [0, 1, 3, 2]], "channel_map", "does not follow"),
    ],
)
def test_spoiled_ankles_are_named(change, code, words):
    findings = check(ANKLES, spoil={"ankles": lambda t, v: (t, change(v))})
    assert (set(codes(findings.problems)), findings.warnings) == ({code}, [])
    assert words in findings.as_text()


def test_one_ankle_with_no_velocity_is_checked_too(monkeypatch):
    config = settings(ANKLES)
    ankles = config.streams.ankles
    for role in set(ankles.channels) - {"ankle_angle_left"}:
        del ankles.channels[role], ankles.signs[role]
    monkeypatch.setattr("tests.experiments.preflight.lab.settings", lambda: config)
    assert check().ok
    ankles.signs.clear()
    assert codes(check().problems) == ["ankle_sign"]


def test_many_mistakes_are_reported_in_one_go():
    findings = check(
        *signs(vertical_right=1, fore_aft_left=-1),
        "streams.plates.unit=kN",
        "streams.emg.delay_s=0.3",
        "faults=[{kind:emg_flat},{kind:emg_hum,channel:emg_ta_left},{kind:serial_drop,duration_s:99}]",
    )
    assert codes(findings.problems) == [
        *("body_weight", "channel_dead", "emg_hum", "emg_timing", "exo_handshake"),
        *("force_sign", "force_sign"),
    ]


@pytest.mark.parametrize(
    "mistake",
    [
        signs(vertical_right=1, vertical_left=1, lateral_right=1, fore_aft_left=-1),
        ["streams.emg.delay_s=-0.15"],
        ["streams.emg.delay_s=0.35"],
        ["streams.emg.envelope=true"],
        [ANKLES, *ANKLES_TURNED[:3], "streams.ankles.delay_s=-0.15"],
    ],
)
def test_a_remedy_can_be_pasted_and_works(mistake):
    remedies = " ".join(each.remedy for each in check(*mistake).problems)
    overrides = re.findall(r"streams[\w.]+=-?\w+(?:\.\d+)?", remedies)
    assert overrides
    assert check(*mistake, *overrides).ok


def test_firmware_limits_tighter_than_safety_come_with_settings_that_fit(monkeypatch):
    limits = Limits(max_torque=4000, latest_end=6000)
    monkeypatch.setattr(
        "devices.virtual.lab.VirtualExoskeleton", lambda _: VirtualExoskeleton(limits)
    )
    (problem,) = check("sensors=insoles").problems
    overrides = ["safety.max_torque_nm=40", "safety.latest_end_pct=60"]
    assert (problem.code, " ".join(overrides) in problem.remedy) == ("exo_limits", True)
    assert check("sensors=insoles", *overrides).ok


def test_a_model_that_reads_an_unmapped_muscle_is_refused(monkeypatch):
    config = settings()
    del config.streams.emg.channels["emg_vasm_left"]
    monkeypatch.setattr("tests.experiments.preflight.lab.settings", lambda: config)
    (problem,) = check().problems
    assert (problem.code, "emg_vasm_left" in problem.cause) == ("model_mismatch", True)


@pytest.mark.parametrize(
    ("overrides", "code"),
    [
        ([fault("emg_flat", channel="emg_rf_left")], "channel_dead"),
        ([fault("rate_error", stream="emg", size=0.5)], "stream_rate"),
        ([fault("gap", stream="insoles", duration_s=99)], "stream_silent"),
        (INSOLES_SWAPPED, "sides_swapped"),
        (["streams.emg.unit=mV"], "unit"),
        (["streams.emg.delay_s=0.245"], "emg_timing"),
        (mapped("emg", emg_ta_right="R MGAS", emg_mgas_right="R TA"), "emg_pattern"),
        ([ANKLES, "streams.ankles.delay_s=-0.07"], "ankle_timing"),
        (["demo.streams=[belt]", fault("gap", stream="belt", duration_s=99)], "stream_silent"),
        (["estimator=pocket"], "wearable_estimator"),
    ],
)
def test_what_a_session_can_live_with_is_only_a_warning(overrides, code):
    findings = check(*overrides)
    assert findings.ok, findings.as_text()
    assert set(codes(findings.warnings)) - {"model_unfamiliar"} == {code}


@pytest.mark.parametrize(
    "change",
    [
        lambda t, v: (t, v * np.nan),
        lambda t, v: (t, np.where(v > 0, np.inf, v)),
        lambda t, v: (t, 0 * v + 3e38),
        lambda t, v: (t, np.random.default_rng(0).integers(-32768, 32767, v.shape, np.int16)),
        lambda t, v: (0 * t, v),
        lambda t, v: (-t, v),
        lambda t, v: (t[:1], v[:1]),
    ],
    ids=["nan", "inf", "huge", "noise", "frozen clock", "backwards", "decimated"],
)
@pytest.mark.parametrize("stream", ["plates", "emg", "imu", "ankles"])
def test_a_senseless_stream_fails_the_check_and_is_the_one_named(stream, change):
    findings = check(
        f"sensors={stream}" if stream in ("imu", "ankles") else "seed=1", spoil={stream: change}
    )
    assert findings.failing_streams == {stream}


def test_every_code_is_documented():
    page = (Path(__file__).parents[3] / "docs/preflight.md").read_text("utf-8")
    table = page.partition("### Findings")[2].partition("###")[0]
    assert set(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == set(Code)
