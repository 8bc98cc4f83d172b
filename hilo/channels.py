"""Channel roles: the names, units and directions that signals have once they are mapped.

Forces are ground reactions in N: vertical is up, fore-aft is forwards, lateral is to the walker's
right. Insoles fill the two vertical roles. EMG is in mV until it is scaled to the baseline walk.
Gyroscopes are in rad/s and accelerometers in m/s^2, in the sensor's own axes.
Ankle angles are in rad and their velocities in rad/s, with plantarflexion positive.
"""

from collections.abc import Collection
from enum import StrEnum
from functools import cached_property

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
ANKLE_ANGLES = tuple(f"ankle_angle_{side}" for side in SIDES)
ANKLE_VELOCITIES = tuple(f"ankle_velocity_{side}" for side in SIDES)
ANKLES = ANKLE_ANGLES + ANKLE_VELOCITIES
BELT_SPEED = "belt_speed"
COST = "cost"


def is_emg(role: str) -> bool:
    """True for any `emg_` role, so that a lab may name muscles of its own."""
    return role.startswith("emg_")


class StreamKind(StrEnum):
    PLATES = "plates"
    EMG = "emg"
    INSOLES = "insoles"
    IMU = "imu"
    BREATHS = "breaths"
    ANKLES = "ankles"
    BELT = "belt"  # the treadmill's speed
    COST = "cost"  # one number of the lab's own, to be made small

    @property
    def is_regular(self) -> bool:
        """Whether it must keep a steady rate. The others may send a value at any time."""
        return self not in (StreamKind.BREATHS, StreamKind.BELT, StreamKind.COST)


FEET = (StreamKind.PLATES, StreamKind.INSOLES)  # the streams that can time strides


def kind_of_role(role: str, sensors: "SensorSet") -> StreamKind:
    """The stream that a stride's channel came from."""
    if role in ANKLES:
        return StreamKind.ANKLES
    return StreamKind.EMG if is_emg(role) else sensors.kinds[0]


class SensorSet(StrEnum):
    """The streams whose strides drive a session."""

    PLATES_EMG = "plates_emg"
    PLATES = "plates"
    INSOLES_EMG = "insoles_emg"
    INSOLES = "insoles"
    IMU = "imu"
    ANKLES = "ankles"  # timed by plates
    INSOLES_ANKLES = "insoles_ankles"

    @cached_property
    def kinds(self) -> tuple[StreamKind, ...]:
        """The stream that times the strides comes first."""
        if self is SensorSet.ANKLES:
            return StreamKind.PLATES, StreamKind.ANKLES
        return tuple(StreamKind(kind) for kind in self.value.split("_"))

    def among(self, present: Collection[StreamKind]) -> "SensorSet":
        """What the setting means in a lab with these streams: `ankles` makes do with insoles."""
        only_insoles = StreamKind.INSOLES in present and StreamKind.PLATES not in present
        return SensorSet.INSOLES_ANKLES if self is SensorSet.ANKLES and only_insoles else self
