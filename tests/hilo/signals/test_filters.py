import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hilo.signals.filters import MAX_EDGE_PER_RATE, ZeroPhaseFilter


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    rate_hz=st.sampled_from([400.0, 1000.0, 2148.148, 50_000.0]),
    edges_hz=st.tuples(st.none(), st.floats(2, 100))
    | st.tuples(st.floats(5, 100), st.floats(150, 2000)),
    samples=st.integers(1, 5000),
)
def test_it_filters_as_scipy_does(rate_hz, edges_hz, samples):
    low_hz, high_hz = edges_hz[0], min(edges_hz[1], MAX_EDGE_PER_RATE * rate_hz)
    band = (high_hz, "lowpass") if low_hz is None else ([low_hz, high_hz], "bandpass")
    rows = np.random.default_rng(samples).normal(3, 1, (3, samples))
    sections = signal.butter(4, *band, fs=rate_hz, output="sos")
    expected = signal.sosfiltfilt(sections, rows, padtype=None)
    assert abs(ZeroPhaseFilter(rate_hz, *edges_hz)(rows) - expected).max() < 1e-7


def test_a_slow_signal_passes_unchanged():
    rows = np.random.default_rng(0).normal(size=(2, 50))
    assert ZeroPhaseFilter(50.0, None, 30.0)(rows) == pytest.approx(rows)


def test_cutting_strides_needs_no_scipy():
    code = "import sys, hilo.signals.source; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
