"""Who walks in the virtual lab, what is measured, and how a session reaches it."""

from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field

from devices.virtual.cohort import Variant
from devices.virtual.faults import Fault
from hilo.channels import StreamKind
from hilo.controller import ControllerSettings
from hilo.settings import Settings

Transport: TypeAlias = Literal["lsl", "direct"]


class WalkerSettings(Settings):
    kind: Literal["synthetic", "recorded", "looped"] = Field(
        "synthetic",
        description="Modelled, real strides, or real forces that ignore torque",
    )
    data: Path | None = Field(None, description="The folder of a recorded or looped walker")
    subject: str = Field(
        "S01", pattern=r"^\w{1,32}$", description="Who walks, or which trial loops"
    )
    variant: Variant = Field("standard", description="Synthetic walker: such as misled or weak")


class LabPlan(Settings):
    """All that fixes what a virtual lab does, but for what comes down its serial line."""

    walker: WalkerSettings
    faults: list[Fault]
    seed: int
    mass_kg: float
    kinds: list[StreamKind]
    controller: ControllerSettings = ControllerSettings()
    start_s: float = 0.0
    tag: str = ""  # ends the names of the streams
