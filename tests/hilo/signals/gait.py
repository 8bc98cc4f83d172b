"""A plain made-up walk whose true strikes and envelopes are known."""

import numpy as np

from hilo.channels import EMG, FORCES, SensorSet, StreamKind
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_heel_strike_source
from hilo.streams import Chunk, StreamLayout, StreamsSettings

STRIDE_S = 1.1
FIRST_STRIKE_S = 0.5
MASS_KG = 70.0
PLATES, MUSCLES = StreamKind.PLATES, StreamKind.EMG


def phase(times_s, offset=0.0):
    return ((times_s - FIRST_STRIKE_S) / STRIDE_S + offset) % 1


def foot(times_s, offset):
    stance = np.minimum(phase(times_s, offset) / 0.62, 1)
    vertical = 740 * (np.sin(np.pi * stance) + 0.4 * np.sin(3 * np.pi * stance))
    return [0.05 * vertical, -120 * np.sin(2 * np.pi * stance), vertical]


def envelope(times_s, muscle):
    return 0.02 + 0.2 * np.exp(3 * (np.cos(2 * np.pi * (phase(times_s) - muscle / 7)) - 1))


def forces(seconds, rate_hz=1000.0, seed=0):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    values = np.column_stack(foot(times_s, 0) + foot(times_s, 0.5))
    return Chunk(times_s, values + np.random.default_rng(seed).normal(0, 2, values.shape))


def emg(seconds, rate_hz=1000.0, muscles=4, seed=1):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    noise = np.random.default_rng(seed).normal(size=(len(times_s), muscles))
    return Chunk(times_s, noise * np.column_stack([envelope(times_s, m) for m in range(muscles)]))


def walk(seconds=14):
    return {PLATES: forces(seconds), MUSCLES: emg(seconds)}


def layouts(force_hz=1000.0, emg_hz=1000.0, muscles=4):
    return {
        PLATES: StreamLayout("plates", force_hz, FORCES, ("N",) * 6),
        MUSCLES: StreamLayout("emg", emg_hz, EMG[:muscles], ("mV",) * muscles),
    }


def source(sensors=SensorSet.PLATES_EMG, streams=None, mass_kg=MASS_KG, **rates):
    return make_heel_strike_source(
        sensors, streams or StreamsSettings(), layouts(**rates), StrideSettings(), mass_kg
    )


def during(chunk, start_s, end_s):
    return (chunk.times_s >= start_s) & (chunk.times_s < end_s)


def part(chunk, rows):
    return Chunk(chunk.times_s[rows], chunk.values[rows])
