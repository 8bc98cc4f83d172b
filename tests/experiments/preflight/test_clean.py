"""No false alarms: on the virtual lab, and on real people."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from devices.files.recordings.feeds import find_feeds
from devices.files.recordings.reader import read_recording
from devices.files.settings import RecordingSettings
from devices.virtual.gait import CHANNELS
from devices.virtual.published import load_subject
from experiments.lab.preflight.checklist import Checklist
from hilo.channels import EMG, SensorSet
from hilo.preflight.forces import read_shear
from hilo.preflight.muscles import MAX_SHIFT, read_bursts
from hilo.signals.recorded import cut_strides
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamsSettings
from hilo.strides import Stride
from tests.experiments.preflight.lab import check, codes, fault, open_rig, settings

SUBJECTS = [f"S0{number}" for number in range(1, 9)]


@pytest.mark.parametrize("sensors", SensorSet)
def test_the_clean_virtual_lab_passes(sensors):
    for seed, mass_kg in enumerate([48, 75, 110]):
        person = f"participant.mass_kg={mass_kg}"
        findings = check(f"sensors={sensors}", f"seed={seed}", person, "demo.mask=true")
        assert findings.ok, findings.as_text()
        assert codes(findings.warnings) == ["wearable_estimator"] * (sensors == "imu")


@pytest.mark.parametrize(
    "blemish", [fault("bursts"), fault("crossover", at_s=3), fault("plate_drift")]
)
def test_what_every_lab_has_is_no_problem(blemish):
    findings = check(blemish, listen_s=12)
    assert (findings.problems, findings.warnings) == ([], [])


def test_the_check_commands_no_torque():
    config = settings("search.start.peak_torque_nm_per_kg=0.5", "sensors=insoles")
    with closing(open_rig(config)) as rig:
        assert Checklist(config, Path(), 7).run(rig).ok
    accepted = [entry for entry in rig.device.log if entry.kind == "accepted"]
    assert accepted
    assert not any(entry.legs.has_torque for entry in accepted)


@pytest.mark.parametrize("sensors", ["plates_emg", "insoles", "imu"])
@pytest.mark.parametrize("standing_s", [3, 5, 99])
def test_a_run_may_begin_before_the_walking_does(sensors, standing_s):
    standing = fault("standing", duration_s=standing_s)
    findings = check(f"sensors={sensors}", standing, needs_walking=False)
    assert findings.ok, findings.as_text()
    assert standing_s < 99 or any(text.startswith("strides") for text in findings.skipped)


def test_a_run_may_begin_with_nobody_on_the_treadmill():
    def empty(times_s, values):
        return times_s, np.random.default_rng(len(times_s)).normal(-4, 1, values.shape)

    findings = check(
        spoil={"plates": empty, "insoles": lambda t, v: (t, 0 * v)}, needs_walking=False
    )
    assert (findings.problems, findings.warnings) == ([], [])
    assert "no load" in findings.as_text()


@pytest.mark.parametrize("subject", SUBJECTS)
def test_the_recorded_walkers_pass(data, subject):
    findings = check("walker=recorded", f"walker.data={data}", f"walker.subject={subject}")
    assert findings.ok, findings.as_text()


def windows(strides, size=5):
    return [strides[at : at + size] for at in range(0, len(strides) - size + 1, size)]


def test_real_walking_reads_as_right_and_as_swapped_once_it_is(data):
    other_foot = [*range(3, 6), *range(3), *range(6, len(CHANNELS))]
    for subject in SUBJECTS:
        for bins in load_subject(data, subject).strides.values():
            for window in windows([Stride(0, 1.1, CHANNELS, each) for each in bins]):
                shear = read_shear(window)
                assert (len(shear.inwards), shear.backwards, shear.crossed) == (2, [], [])
                assert abs(read_bursts(window, EMG).shift) <= MAX_SHIFT
                swapped = [replace(s, bins=np.roll(s.bins[other_foot], 15, axis=1)) for s in window]
                assert len(read_shear(swapped).outwards) == 2
                assert read_bursts(swapped, EMG).is_other_leg


def test_another_labs_walk_reads_as_right(data):
    """The thresholds were not chosen on this recording."""
    paths = sorted((data / "lab-files/grf").glob("treadmill_walk36_*"))
    recordings = [read_recording(path, RecordingSettings()) for path in paths]
    feeds = find_feeds(recordings, StreamsSettings(), RecordingSettings())
    strides = [
        s
        for s in cut_strides([feed.stream for feed in feeds.present], StrideSettings(), 58)[0]
        if not s.rejected
    ]
    assert len(strides) > 40
    for window in windows(strides):
        shear, bursts = read_shear(window), read_bursts(window, window[0].channels)
        assert (len(shear.inwards), shear.backwards, shear.crossed) == (2, [], [])
        assert abs(bursts.shift) <= MAX_SHIFT
        assert (bursts.silent, bursts.misplaced) == ([], [])
