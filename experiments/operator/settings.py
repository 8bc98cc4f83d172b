"""Settings of the virtual operator, who stands in for a person in `hilo demo`."""

from pydantic import Field

from hilo.session.events import MAX_NOTE_CHARACTERS, Action
from hilo.settings import Settings


class ScriptedAction(Settings):
    at_s: float = Field(ge=0, description="Session time")
    action: Action = Field(description="What the operator does")
    text: str = Field("", max_length=MAX_NOTE_CHARACTERS, description="A note's text")


class DemoSettings(Settings):
    speed: float | None = Field(
        None, ge=0.1, le=1000, description="At most this many times real time; unset, flat out"
    )
    mask: bool = Field(False, description="Record the virtual walker's breaths too")
    disk_full_at_s: float | None = Field(
        None, ge=0, description="Writes fail from this session time on, until --resume"
    )
    script: list[ScriptedAction] = Field(
        [], max_length=1000, description="What the virtual operator does: at_s, action and text"
    )
