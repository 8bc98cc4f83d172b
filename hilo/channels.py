"""Channel roles: the names, units and directions that signals have once they are mapped.

Forces are ground reactions in N: vertical is up, fore-aft is forwards, lateral is to the walker's
right. Insoles fill the two vertical roles. EMG is in mV until it is scaled to the baseline walk.
Gyroscopes are in rad/s and accelerometers in m/s^2, in the sensor's own axes.
"""

from enum import StrEnum

BINS = 30
SIDES = ("right", "left")
MUSCLES = ("mgas", "lgas", "msol", "lsol", "ta", "vasm", "rf", "bf")

FORCES = tuple(
    f"force_{axis}_{side}" for side in SIDES for axis in ("lateral", "fore_aft", "vertical")
)
VERTICAL_FORCES = tuple(f"force_vertical_{side}" for side in SIDES)
EMG = tuple(f"emg_{muscle}_{side}" for side in SIDES for muscle in MUSCLES)
GYROSCOPE = ("gyro_x", "gyro_y", "gyro_z")
ACCELEROMETER = ("accel_x", "accel_y", "accel_z")


def is_emg(role: str) -> bool:
    """True for any `emg_` role, so that a lab may name muscles of its own."""
    return role.startswith("emg_")


class StreamKind(StrEnum):
    PLATES = "plates"
    EMG = "emg"
    INSOLES = "insoles"
    IMU = "imu"
    BREATHS = "breaths"


class SensorSet(StrEnum):
    """The streams whose strides drive a session."""

    PLATES_EMG = "plates_emg"
    PLATES = "plates"
    INSOLES_EMG = "insoles_emg"
    INSOLES = "insoles"
    IMU = "imu"

    @property
    def kinds(self) -> tuple[StreamKind, ...]:
        """The stream that times the strides comes first."""
        return tuple(StreamKind(kind) for kind in self.value.split("_"))
