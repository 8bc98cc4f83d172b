import numpy as np
import pytest

from hilo.signals.sampling import sample_rate_hz
from hilo.signals.units import seconds_in

EVEN_S = np.arange(4000) / 200
SWAPPED_S = EVEN_S[[*range(50), 51, 50, *range(52, 4000)]]


@pytest.mark.parametrize(
    ("times_s", "rate_hz", "tolerance"),
    [
        (EVEN_S, 200, 0),
        (EVEN_S + 1.7e9, 200, 1e-5),
        (EVEN_S.round(1), 200, 0),
        (np.floor(EVEN_S), 200, 0),
        (SWAPPED_S, 200, 0),
        (np.delete(EVEN_S, [7, *range(900, 1300)]), 200, 0),
        (np.where(np.arange(4000) == 200, np.nan, EVEN_S), 200, 0),
        (np.tile([0.001] * 9 + [0.191], 30).cumsum(), 50, 0.04),  # sent in bursts of ten
        (np.random.default_rng(0).uniform(0.01, 0.03, 500).cumsum(), 50, 0.03),
        (EVEN_S[::-1], 0, 0),
        (EVEN_S[:1], 0, 0),
    ],
)
def test_the_rate_survives_what_clocks_do(times_s, rate_hz, tolerance):
    assert sample_rate_hz(times_s) == pytest.approx(rate_hz, rel=tolerance)


def test_units_of_time():
    spellings = ["Sekunden", "[ms]", "\N{MICRO SIGN}s", "min", "m", None]
    assert list(map(seconds_in, spellings)) == [1, 1e-3, 1e-6, 60, None, None]
