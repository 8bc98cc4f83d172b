"""What a session needs from a lab, real or virtual."""

from collections.abc import Mapping
from typing import Protocol

from hilo.channels import StreamKind
from hilo.exoskeleton import ExoskeletonLink
from hilo.streams import Chunk, StreamLayout


class Rig(Protocol):
    """A clock, the streams and the exoskeleton."""

    @property
    def layouts(self) -> Mapping[StreamKind, StreamLayout]:
        """Fixed for the rig's life: a source that restarts with another layout stays silent."""

    @property
    def link(self) -> ExoskeletonLink: ...

    def now_s(self) -> float:
        """A monotonic clock, the one that chunks are stamped on."""

    def wait(self) -> None:
        """Let one tick pass: sleep in a real lab, advance a virtual one."""

    def pull(self) -> dict[StreamKind, Chunk]:
        """Whatever has arrived, without blocking. A dead stream gives nothing."""

    def close(self) -> None:
        """Close the link, which leaves the torque at zero, and then the streams."""
