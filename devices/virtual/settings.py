"""Who walks in the virtual lab, and how a session reaches it."""

from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field

from hilo.settings import Settings

Transport: TypeAlias = Literal["lsl", "direct"]


class WalkerSettings(Settings):
    kind: Literal["synthetic", "recorded"] = Field(
        "synthetic", description="A modelled person drawn from the seed, or a real one's strides"
    )
    data: Path | None = Field(
        None, description="Recorded walker: the folder slade2019/assisted_conditions_30bins"
    )
    subject: str = Field("S01", pattern=r"^\w{1,16}$", description="Recorded walker: who walks")
