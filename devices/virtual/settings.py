"""Who walks in the virtual lab, and how a session reaches it."""

from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field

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
