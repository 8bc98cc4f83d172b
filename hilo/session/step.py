"""One step of a session: the unit that is journalled, resumed from and replayed."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field, TypeAdapter, with_config

from hilo.channels import StreamKind
from hilo.session.events import Input, Sensed
from hilo.session.records import Record

_BY_TYPE = Field(discriminator="type")


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, slots=True)
class Step:
    time_s: float
    seen: dict[StreamKind, int]  # samples of each stream so far, in this part
    inputs: tuple[Annotated[Input, _BY_TYPE], ...] = ()
    sensed: tuple[Annotated[Sensed, _BY_TYPE], ...] = ()
    records: tuple[Annotated[Record, _BY_TYPE], ...] = ()

    @property
    def is_silent(self) -> bool:
        return not (self.inputs or self.sensed or self.records)


STEP_CODEC = TypeAdapter(Step)
