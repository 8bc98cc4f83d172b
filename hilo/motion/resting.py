"""What a body spends at rest, and the metabolic equivalent of task (MET)."""

from dataclasses import dataclass
from typing import Self

from hilo.errors import InputError
from hilo.settings import Participant

BODY = ("mass_kg", "height_m", "age_y", "sex")
MET_W_PER_KG = 4184 / 3600  # 1 kcal per kg and hour
STANDING_OVER_BASAL = 1.41
_W_PER_KCAL_DAY = 4184 / 86400


@dataclass(frozen=True, slots=True)
class Body:
    mass_kg: float
    height_m: float
    age_y: float
    is_male: bool

    @classmethod
    def of(cls, person: Participant) -> Self:
        if person.mass_kg and person.height_m and person.age_y and person.sex:
            return cls(person.mass_kg, person.height_m, person.age_y, person.sex == "male")
        keys = ", ".join(f"participant.{key}" for key in BODY if getattr(person, key) is None)
        raise InputError(f"the resting rate needs the person's details. Set {keys}.")

    @property
    def mifflin_w(self) -> float:
        kcal = 10 * self.mass_kg + 625 * self.height_m - 5 * self.age_y
        return (kcal + (5 if self.is_male else -161)) * _W_PER_KCAL_DAY

    @property
    def standing_w(self) -> float:
        return STANDING_OVER_BASAL * self.mifflin_w

    @property
    def harris_benedict_w(self) -> float:
        if self.is_male:
            kcal = 66.473 + 13.7516 * self.mass_kg + 500.33 * self.height_m - 6.755 * self.age_y
        else:
            kcal = 655.0955 + 9.5634 * self.mass_kg + 184.96 * self.height_m - 4.6756 * self.age_y
        return kcal * _W_PER_KCAL_DAY
