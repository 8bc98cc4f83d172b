"""The virtual instruments' streams, as awkward as vendors', and the settings that read them."""

from collections.abc import Iterable
from dataclasses import replace

from hilo.channels import (
    ACCELEROMETER,
    ANKLES,
    BELT_SPEED,
    COST,
    EMG,
    FORCES,
    GYROSCOPE,
    MUSCLES,
    StreamKind,
)
from hilo.streams import ChannelRef, StreamLayout, StreamSettings, StreamsSettings

DELAYS_S = {StreamKind.EMG: 0.048, StreamKind.ANKLES: 0.02}
# Plate 1 is under the left foot; x points to the walker's left and z points down.
PLATE_ROLES = FORCES[3:] + FORCES[:3]
PLATE_SIGNS = (-1, 1, -1) * 2

_PLATE_LABELS = tuple(f"F{axis}{plate}" for plate in (1, 2) for axis in "xyz")
_EMG_LABELS = tuple(f"{side} {muscle.upper()}" for side in "RL" for muscle in MUSCLES)
_IMU_LABELS = tuple(f"{sensor}_{axis}" for sensor in ("Gyr", "Acc") for axis in "XYZ")
_ANKLE_LABELS = tuple(f"{side} ankle {what}" for what in ("angle", "velocity") for side in "RL")
_TURNED = {
    StreamKind.PLATES: [r for r, sign in zip(PLATE_ROLES, PLATE_SIGNS, strict=True) if sign < 0],
    StreamKind.ANKLES: list(ANKLES),  # dorsiflexion is positive, as in the clinic
}

LAYOUTS = {
    StreamKind.PLATES: StreamLayout("VirtualPlates", 2000.0, _PLATE_LABELS, ("N",) * 6),
    StreamKind.EMG: StreamLayout("VirtualEMG", 2000.0, _EMG_LABELS, ("V",) * 16),
    StreamKind.INSOLES: StreamLayout(
        "VirtualInsoles", 100.0, ("L heel", "L forefoot", "R heel", "R forefoot"), ("N",) * 4
    ),
    StreamKind.IMU: StreamLayout("VirtualIMU", 100.0, _IMU_LABELS, ("rad/s",) * 3 + ("m/s^2",) * 3),
    StreamKind.BREATHS: StreamLayout("VirtualBreaths", 0.0, ("VO2", "VCO2"), ("mL/min",) * 2),
    StreamKind.ANKLES: StreamLayout(
        "VirtualAnkles", 200.0, _ANKLE_LABELS, ("deg", "deg", "deg/s", "deg/s")
    ),
    StreamKind.BELT: StreamLayout("VirtualBelt", 10.0, ("Speed",), ("km/h",)),
    StreamKind.COST: StreamLayout("VirtualCost", 0.0, ("Heart rate",), ("bpm",)),
}
CHANNEL_MAPS: dict[StreamKind, dict[str, ChannelRef]] = {
    StreamKind.PLATES: dict(zip(PLATE_ROLES, _PLATE_LABELS, strict=True)),
    StreamKind.EMG: dict(zip(EMG, _EMG_LABELS, strict=True)),
    StreamKind.INSOLES: {
        "force_vertical_left": ["L heel", "L forefoot"],
        "force_vertical_right": ["R heel", "R forefoot"],
    },
    StreamKind.IMU: dict(zip(GYROSCOPE + ACCELEROMETER, _IMU_LABELS, strict=True)),
    StreamKind.BREATHS: {"vo2": "VO2", "vco2": "VCO2"},
    StreamKind.ANKLES: dict(zip(ANKLES, _ANKLE_LABELS, strict=True)),
    StreamKind.BELT: {BELT_SPEED: "Speed"},
    StreamKind.COST: {COST: "Heart rate"},
}


def virtual_streams(kinds: Iterable[StreamKind], tag: str = "") -> StreamsSettings:
    """The settings that read these streams of the lab whose stream names end in `tag`."""
    return StreamsSettings(**{kind.value: _settings(kind, tag) for kind in kinds})


def tagged(layout: StreamLayout, tag: str) -> StreamLayout:
    return replace(layout, name=f"{layout.name}-{tag}") if tag else layout


def columns_of(kind: StreamKind, role: str) -> list[int]:
    reference = CHANNEL_MAPS[kind][role]
    labels = reference if isinstance(reference, list) else [reference]
    return [LAYOUTS[kind].labels.index(label) for label in labels]


def _settings(kind: StreamKind, tag: str) -> StreamSettings:
    layout = tagged(LAYOUTS[kind], tag)
    return StreamSettings(
        name=layout.name,
        channel_count=len(layout.labels),
        channels=CHANNEL_MAPS[kind],
        signs=dict.fromkeys(_TURNED.get(kind, ()), -1),
        delay_s=DELAYS_S.get(kind, 0.0),
    )
