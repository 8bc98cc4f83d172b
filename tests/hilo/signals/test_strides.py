from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from hilo.channels import BINS, EMG, VERTICAL_FORCES, SensorSet, StreamKind
from hilo.errors import InputError
from hilo.signals.filters import bin_means
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_stride_source
from hilo.signals.strikes import why_no_strides
from hilo.streams import Chunk, StreamLayout, StreamSettings, StreamsSettings
from hilo.strides import Segmentation
from tests.hilo.signals import gait
from tests.hilo.signals.gait import MUSCLES, PLATES, during

RIGHT, LEFT = 2, 5


def plates_only(chunk, rate_hz=1000.0):
    return gait.source(SensorSet.PLATES, force_hz=rate_hz).push({PLATES: chunk})


def reasons(strides):
    return [stride.rejected for stride in strides if stride.rejected]


@pytest.mark.parametrize("rate_hz", [32.0, 100.0, 240.0, 1000.0, 2000.0])
def test_strikes_and_bins_are_right_at_any_rate(rate_hz):
    strides = plates_only(gait.forces(8, rate_hz), rate_hz)
    assert len(strides) == 6
    assert not reasons(strides)
    for number, stride in enumerate(strides):
        true_s = gait.FIRST_STRIKE_S + number * gait.STRIDE_S
        assert stride.start_s == pytest.approx(true_s, abs=max(0.006, 0.8 / rate_hz))
        dense_s = np.linspace(stride.start_s, stride.end_s, BINS * 100, endpoint=False)
        truth = gait.foot(dense_s, 0)[2].reshape(BINS, -1).mean(axis=1)
        assert stride.bins[RIGHT] == pytest.approx(truth, abs=30 if rate_hz < 100 else 5)


def test_emg_matches_filtering_the_whole_recording_with_zero_phase():
    chunks = {PLATES: gait.forces(8), MUSCLES: gait.emg(8, 2000.0)}
    band = signal.butter(4, [30, 500], "bandpass", fs=2000, output="sos")
    low = signal.butter(4, 6, fs=2000, output="sos")
    whole = signal.sosfiltfilt(low, np.abs(signal.sosfiltfilt(band, chunks[MUSCLES].values.T)))
    strides = gait.source(emg_hz=2000.0).push(chunks)
    assert len(strides) == 6
    for stride in strides:
        truth = bin_means(whole, stride.start_s * 2000, stride.end_s * 2000)
        assert stride.select(EMG[:4]) == pytest.approx(truth, abs=0.01 * truth.max())


def test_a_stream_delay_is_taken_off():
    chunks = gait.walk(6)
    late = {**chunks, MUSCLES: replace(chunks[MUSCLES], times_s=chunks[MUSCLES].times_s + 0.096)}
    streams = StreamsSettings(emg=StreamSettings(delay_s=0.096))
    expected = gait.source().push(chunks)
    assert gait.source(streams=streams).push(late)[1].bins == pytest.approx(expected[1].bins, 1e-3)


def test_an_envelope_is_only_binned():
    times_s = np.arange(600) / 100
    chunks = {PLATES: gait.forces(6), MUSCLES: Chunk(times_s, gait.envelope(times_s, 2)[:, None])}
    streams = StreamsSettings(emg=StreamSettings(envelope=True))
    stride = gait.source(streams=streams, emg_hz=100.0, muscles=1).push(chunks)[1]
    centres_s = stride.start_s + (np.arange(BINS) + 0.5) * stride.duration_s / BINS
    assert stride.bins[-1] == pytest.approx(gait.envelope(centres_s, 2), abs=0.002)
    with pytest.raises(InputError, match="envelope=true"):
        gait.source(emg_hz=100.0)


def test_a_stride_is_out_within_a_third_of_a_second():
    chunks, source, delays_s = gait.walk(5), gait.source(), []
    for first in range(0, 5000, 10):
        rows = slice(first, first + 10)
        for stride in source.push({kind: gait.part(each, rows) for kind, each in chunks.items()}):
            delays_s.append((first + 10) / 1000 - stride.end_s)
    assert len(delays_s) == 3
    assert max(delays_s) < 0.3


def test_drift_on_every_axis_is_removed():
    clean = gait.forces(20)
    drifting = replace(clean, values=clean.values + 40 + 5 * clean.times_s[:, None])
    expected, strides = plates_only(clean), plates_only(drifting)
    assert not reasons(strides)
    assert strides[-1].bins == pytest.approx(expected[-1].bins, abs=8)


@pytest.mark.parametrize(("donor", "belt", "side"), [(LEFT, RIGHT, "right"), (RIGHT, LEFT, "left")])
def test_a_crossover_step_is_rejected(donor, belt, side):
    chunk = gait.forces(12)
    start_s = 5.45 if side == "right" else 4.9
    rows = during(chunk, start_s, start_s + 0.68)
    chunk.values[rows, belt] += 0.15 * chunk.values[rows, donor]
    chunk.values[rows, donor] *= 0.85
    strides = plates_only(chunk)
    assert len(strides) == 10
    assert f"crossover step: the {side} belt" in strides[4].rejected
    assert len(reasons(strides)) == (2 if side == "right" else 1)


def test_a_stumble_is_rejected():
    chunk = gait.forces(12)
    hurried = chunk.values[~during(chunk, 6.15, 6.45)]
    strides = plates_only(Chunk(chunk.times_s[: len(hurried)], hurried))
    assert [reason[:7] for reason in reasons(strides)] == ["stumble"]


def test_both_feet_on_one_belt_give_no_good_stride_and_a_diagnosis():
    chunk = gait.forces(12)
    chunk.values[:, RIGHT] += chunk.values[:, LEFT]
    chunk.values[:, LEFT] = 3.0
    assert all(stride.rejected for stride in plates_only(chunk))
    verticals = chunk.values[:, [RIGHT, LEFT]].T
    assert "both feet are on one belt" in why_no_strides(verticals, in_newtons=True)
    assert "negative" in why_no_strides(-verticals, in_newtons=True)


@pytest.mark.parametrize(("load_n", "diagnosis"), [(0, "no load"), (350, "standing")])
def test_noise_and_standing_give_no_strides(load_n, diagnosis):
    noise = np.random.default_rng(0).normal(load_n, 8, (3000, 6))
    assert plates_only(Chunk(np.arange(3000) / 100, noise), 100.0) == []
    assert diagnosis in why_no_strides(noise[:, [RIGHT, LEFT]].T, in_newtons=True)


def test_shifting_weight_before_the_first_step_is_no_heel_strike():
    chunk = gait.forces(8)
    chunk.values[:1700, RIGHT] = np.interp(chunk.times_s[:1700], [1.4, 1.7], [250, 650])
    assert plates_only(chunk)[0].start_s == pytest.approx(2.7, abs=0.01)


def test_forces_in_the_wrong_unit_are_rejected():
    streams = StreamsSettings(plates=StreamSettings(unit="lbf"))
    strides = gait.source(SensorSet.PLATES, streams).push({PLATES: gait.forces(5)})
    assert "far from body weight" in strides[0].rejected


def test_pressures_are_scaled_to_body_weight():
    def insoles(mass_kg):
        layouts = {StreamKind.INSOLES: StreamLayout("feet", 100.0, VERTICAL_FORCES, ("kPa", "kPa"))}
        settings = StreamsSettings(), layouts, StrideSettings(), mass_kg
        return make_stride_source(Segmentation.HEEL_STRIKE, SensorSet.INSOLES, *settings)

    chunk = gait.forces(6, 100.0)
    pressures = replace(chunk, values=chunk.values[:, [RIGHT, LEFT]] / 400)
    strides = insoles(60.0).push({StreamKind.INSOLES: pressures})
    assert [stride.bins.sum(axis=0).mean() for stride in strides] == pytest.approx(
        [588.4] * 4, 1e-3
    )
    with pytest.raises(InputError, match="mass_kg"):
        insoles(None)


def test_a_chunk_with_the_wrong_channel_count_is_refused():
    with pytest.raises(InputError, match="declares 6 channels"):
        plates_only(Chunk(np.zeros(3), np.zeros((3, 5))))
