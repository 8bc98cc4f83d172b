"""Loads pylsl, with a remedy where its native library is missing."""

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

__all__ = ["LostError", "LslTimeoutError", "clock_s", "pylsl"]


def clock_s() -> float:
    """LSL's monotonic clock on this machine."""
    return float(pylsl.local_clock())
