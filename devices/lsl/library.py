"""Loads pylsl, with a remedy where its native library is missing, and evens out its quirks."""

import math

from devices.lsl.matching import MIN_RATE_HZ
from hilo.errors import DeviceError

try:
    import pylsl
    from pylsl.util import LostError
    from pylsl.util import TimeoutError as LslTimeoutError
except (RuntimeError, OSError) as error:
    raise DeviceError(
        "liblsl, the LabStreamingLayer library, could not be loaded. Install it for this "
        "platform and set PYLSL_LIB to its path."
    ) from error

__all__ = ["LostError", "LslTimeoutError", "buffer_s", "clock_s", "pylsl"]

# On Windows pylsl raises at the first use of an int64 stream, though its own liblsl carries them.
for _table, _function in (
    (pylsl.lib.fmt2pull_chunk, "lsl_pull_chunk_l"),
    (pylsl.lib.fmt2push_sample, "lsl_push_sample_ltp"),
    (pylsl.lib.fmt2push_chunk, "lsl_push_chunk_ltp"),
    (pylsl.lib.fmt2push_chunk_n, "lsl_push_chunk_ltnp"),
):
    _table[pylsl.cf_int64] = getattr(pylsl.lib.lib, _function)


def buffer_s(rate_hz: float) -> int:
    """How much liblsl keeps for a reader that has stalled: 30 s, and at least 300 samples.

    It sizes the buffer by the nominal rate. A cost declared once a minute would get one place, and
    a pull from a buffer of one never returns.
    """
    return max(30, math.ceil(300 / max(rate_hz, MIN_RATE_HZ))) if rate_hz else 30


def clock_s() -> float:
    """LSL's monotonic clock on this machine."""
    return float(pylsl.local_clock())
