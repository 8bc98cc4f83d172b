"""What the wearer has just felt, which is what a complaint is about."""

import math
from dataclasses import dataclass, replace

from hilo.controller import Controller
from hilo.profile import Assistance
from hilo.session.history import History

# A wearer takes a moment to speak and an operator to reach the key, so a complaint this soon after
# a change may be about either profile. Refusing one too many is the safe mistake.
REACTION_S = 5.0


@dataclass(slots=True)
class Worn:
    """A profile that the device applied: a condition's own, or one step of a ramp."""

    assistance: Assistance
    condition: int | None  # None in the familiarisation, or if the device never confirmed it
    start_s: float
    end_s: float = math.inf


class RecentProfiles:
    def __init__(self, controller: Controller, history: History) -> None:
        """A stop is the quickest answer to pain, so a complaint may come only in the next part."""
        self._controller = controller
        self._worn: list[Worn] = []
        self._unechoed: Worn | None = None
        self._before_stop: list[Worn] = []
        self._before_stop_counts_until_s = -math.inf
        for change in history.torque_changes:
            if change.assistance is None:
                self.stop(change.time_s)
            elif change.is_echo:
                self.add(change.time_s, change.assistance, change.condition)
            else:
                if self._before_stop_counts_until_s == math.inf:
                    self.resume(change.time_s)
                self.send(change.time_s, change.assistance)
        self.stop(history.time_s)  # the part may have been killed

    def send(self, now_s: float, assistance: Assistance) -> None:
        """Until its echo comes, the wearer may be feeling either it or the profile before."""
        self._unechoed = Worn(assistance, None, now_s)

    def add(self, now_s: float, assistance: Assistance, condition: int | None) -> None:
        self._unechoed = None
        self._end_last(now_s)
        self._worn = [each for each in self._worn if each.end_s >= now_s - REACTION_S]
        self._worn.append(Worn(assistance, condition, now_s))

    def stop(self, now_s: float) -> None:
        """For as long as torque stays away, a complaint is about what came just before."""
        self._end_last(now_s)
        self._before_stop, self._before_stop_counts_until_s = self._felt(now_s), math.inf
        if self._unechoed and self._controller.effort(self._unechoed.assistance) > 0:
            self._before_stop = [*self._before_stop, replace(self._unechoed, end_s=now_s)]
        self._worn, self._unechoed = [], None

    def resume(self, now_s: float) -> None:
        self._before_stop_counts_until_s = now_s + REACTION_S

    def take(self, history: History) -> list[Worn]:
        """What a complaint made since the last stop is about, oldest first. It is forgotten.

        Each planned condition takes the blame once, in its last attempt. A zero-torque walk takes
        none for the ramp down to it.
        """
        felt, self._before_stop, blamed = self._before_stop, [], set()
        for worn in reversed(felt):
            if entry := history.entry(worn.condition):
                place = (entry.start.generation, entry.start.position)
                if place in blamed or not self._controller.effort(entry.start.assistance):
                    worn.condition = None
                else:
                    blamed.add(place)
        return felt

    def _end_last(self, now_s: float) -> None:
        if self._worn:
            self._worn[-1].end_s = now_s

    def _felt(self, now_s: float) -> list[Worn]:
        """Each recent condition's last profile with any effort."""
        felt = {
            each.condition: each
            for each in self._worn
            if each.end_s >= now_s - REACTION_S and self._controller.effort(each.assistance) > 0
        }
        if not felt and now_s <= self._before_stop_counts_until_s:
            return self._before_stop
        return list(felt.values())
