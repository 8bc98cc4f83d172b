"""What the wearer has just felt, which is what a complaint is about."""

from dataclasses import dataclass

from hilo.observations import Observation
from hilo.session.records import ConditionEnded
from hilo.session.schedule import Slot

# A wearer takes a moment to speak and an operator to reach the key, so a complaint this soon after
# a change may be about either profile. Refusing one too many is the safe mistake.
REACTION_S = 5.0


@dataclass(frozen=True, slots=True)
class Spell:
    """One attempt at a condition, or the familiarisation, which has no slot."""

    observation: Observation
    slot: Slot | None = None
    result: ConditionEnded | None = None


class Felt:
    def __init__(self) -> None:
        self._spells: list[Spell] = []

    def add(self, spell: Spell) -> None:
        since_s = spell.observation.end_s - REACTION_S
        recent = (each for each in self._spells if each.observation.end_s >= since_s)
        self._spells = [*(each for each in recent if each.slot is not spell.slot), spell]

    def take(self) -> list[Spell]:
        """Those with torque in the last moments before it was taken away. They are forgotten."""
        spells, self._spells = self._spells, []
        return [each for each in spells if each.observation.assistance.peak_torque_nm_per_kg > 0]
