"""What a body spends at rest, and estimates added up by the minute, which takes 0.3 MB a day."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from hilo.calorimetry.gas import JOULES_PER_KCAL
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.signals.units import DAY_S, HOUR_S, MINUTE_S

BODY = ("mass_kg", "height_m", "age_y", "sex")
MET_W_PER_KG = JOULES_PER_KCAL / HOUR_S  # the metabolic equivalent of task: 1 kcal/kg an hour
STANDING_OVER_BASAL = 1.41
_W_PER_KCAL_DAY = JOULES_PER_KCAL / DAY_S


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
    def met_w(self) -> float:
        return MET_W_PER_KG * self.mass_kg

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


@dataclass(slots=True)
class Energy:
    covered_s: float = 0.0  # estimated or resting: gaps and rejected strides count for nothing
    estimated_s: float = 0.0
    estimated_j: float = 0.0
    resting_j: float = 0.0
    strides: int = 0

    @property
    def energy_j(self) -> float:
        return self.estimated_j + self.resting_j

    @property
    def mean_w(self) -> float:
        return self.energy_j / self.covered_s if self.covered_s else math.nan

    @property
    def estimated_mean_w(self) -> float:
        return self.estimated_j / self.estimated_s if self.estimated_s else math.nan

    def add(self, other: "Energy") -> None:
        self.covered_s += other.covered_s
        self.estimated_s += other.estimated_s
        self.estimated_j += other.estimated_j
        self.resting_j += other.resting_j
        self.strides += other.strides


class EnergyLedger:
    """Counts each instant once, in time order. With `resting_w` None, only estimates count."""

    def __init__(self, resting_w: float | None) -> None:
        self._resting_w = resting_w
        self._minutes: defaultdict[int, Energy] = defaultdict(Energy)
        self._now_s = 0.0
        self.energy_j = 0.0

    def resume(self, time_s: float) -> None:
        """Samples begin, or begin again after a gap."""
        self._now_s = time_s

    def rest_until(self, time_s: float) -> None:
        for minute, seconds in self._advance(time_s):
            if self._resting_w is not None:
                self._minutes[minute].covered_s += seconds
                self._minutes[minute].resting_j += self._resting_w * seconds
                self.energy_j += self._resting_w * seconds

    def enter(self, start_s: float, end_s: float, watts: float | None) -> None:
        """A stride or window; `watts` is None if it was rejected."""
        self.rest_until(start_s)
        for minute, seconds in self._advance(end_s):
            if watts is not None:
                self._minutes[minute].add(Energy(seconds, seconds, watts * seconds))
                self.energy_j += watts * seconds
        if watts is not None:
            self._minutes[int(start_s // MINUTE_S)].strides += 1

    def by_period(self, period_s: int) -> dict[int, Energy]:
        """Keyed by each period's first second; `period_s` is a whole number of minutes."""
        periods: defaultdict[int, Energy] = defaultdict(Energy)
        for minute, energy in sorted(self._minutes.items()):
            periods[minute * MINUTE_S // period_s * period_s].add(energy)
        return dict(periods)

    def total(self) -> Energy:
        total = Energy()
        for energy in self._minutes.values():
            total.add(energy)
        return total

    def _advance(self, until_s: float) -> Iterator[tuple[int, float]]:
        while self._now_s < until_s:
            minute = int(self._now_s // MINUTE_S)
            stop_s = min(until_s, (minute + 1) * MINUTE_S)
            yield minute, stop_s - self._now_s
            self._now_s = stop_s
