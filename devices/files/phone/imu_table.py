"""One table of IMU samples: which columns are what, and in which units."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from devices.files.phone.headings import TIME, find_columns, named_column
from devices.files.phone.timing import (
    XSENS_TICKS,
    Order,
    Timing,
    counter_column,
    find_timing,
    measured_rate_hz,
    stated_seconds,
)
from devices.files.recordings.clock import NO_COLUMN
from devices.files.settings import Hints
from devices.files.tables.table import Table
from hilo.arrays import Floats
from hilo.channels import ACCELEROMETER, GYROSCOPE
from hilo.errors import InputError
from hilo.motion.physics import gravity_unit, turning_unit
from hilo.motion.resampling import Sensor
from hilo.signals.units import find_unit, known_units
from hilo.streams import Chunk

_USUAL_RATE_HZ = 100
_MAPPING = "phone.columns='{gyro_x:1,gyro_y:2,gyro_z:3,accel_x:4,accel_y:5,accel_z:6}'"


class ImuTable:
    """What was inferred, rather than read, is added to the table's notes."""

    def __init__(
        self,
        table: Table,
        name: str,
        hints: Hints,
        to_clock: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._table, self._name, self._hints = table, name, hints
        self._columns = self._map_columns()
        named = [*self._columns.values(), *counter_column(table)]
        self._wanted = named if table.has_header else list(range(len(table.columns)))
        self._head = next(self._blocks(), np.empty((0, len(table.columns))))
        time = self._columns.pop(TIME, None)
        self.missing: list[str] = []  # settings without which it cannot be read
        try:
            timing = find_timing(table, name, time, self._head, hints.recording)
        except InputError as error:  # any rate serves to find what else is missing
            self.missing, timing = [str(error)], Timing(None, 1 / _USUAL_RATE_HZ)
        self._timing = replace(timing, to_clock=to_clock)
        if not self._columns:
            self._columns = self._headerless_columns(first=0 if time is None else 1)

    def timed_blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Times in seconds, and the table's columns as they stand."""
        if self.missing:
            raise InputError(" Also, ".join(self.missing))
        return self._timing(self._blocks())

    def _blocks(self) -> Iterator[Floats]:
        """Only the columns with a role are read, so that a fault in another does no harm."""
        for block in self._table.chunks(self._wanted):
            whole = np.full((len(block), len(self._table.columns)), np.nan)
            whole[:, self._wanted] = block
            yield whole

    def sensors(self) -> list[Sensor]:
        sensors, missing = [], list(self.missing)
        for roles in self.groups():
            columns = self.columns(roles)
            try:
                chunks = partial(self._chunks, columns, self.gains(roles))
                sensors.append(Sensor(roles, *self._opening(roles[0], columns), chunks))
            except InputError as error:
                missing.append(str(error))
        if missing:
            raise InputError(" Also, ".join(dict.fromkeys(missing)))
        return sensors

    def groups(self) -> list[tuple[str, ...]]:
        """The roles of each sensor. Sensors may fill different rows."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for role in sorted(self._columns):
            quantity, _, *site = role.split("_")
            groups.setdefault((quantity, *site), []).append(role)
        return [tuple(roles) for roles in groups.values()]

    def columns(self, roles: tuple[str, ...]) -> list[int]:
        return [self._columns[role] for role in roles]

    def gains(self, roles: tuple[str, ...]) -> Floats:
        quantity = roles[0].partition("_")[0]
        given = {"gyro": self._hints.phone.gyro_unit, "accel": self._hints.phone.accel_unit}
        stated = [given.get(quantity) or self._table.columns[i].unit for i in self.columns(roles)]
        if quantity == "heart":
            return np.ones(1)
        spellings = stated if all(stated) else [self._infer_unit(quantity, roles)] * len(roles)
        units = [find_unit(quantity, spelling or "") for spelling in spellings]
        if None in units:
            spelling = spellings[units.index(None)]
            cause = f"{spelling!r} is not a unit" if spelling else "nothing shows the unit"
            choices = "rad/s or deg/s" if quantity == "gyro" else "m/s^2, g or mg"
            raise InputError(
                f"{self._name}: {cause} of {roles[0]}. Set phone.{quantity}_unit to {choices}."
            )
        return np.array([known_units(quantity)[str(unit)] for unit in units])

    def _map_columns(self) -> dict[str, int]:
        table, name = self._table, self._name
        references = dict(self._hints.phone.columns)
        if (time := self._hints.recording.time_column) is not None and time != NO_COLUMN:
            references[TIME] = time
        given = {
            role: named_column(table, name, role, reference)
            for role, reference in references.items()
        }
        if len(set(given.values())) < len(given):
            raise InputError("phone.columns names one column twice. Give each column one role.")
        if not table.has_header:
            starts_with_time = len(table.columns) % 3 == 1 and 0 not in given.values()
            return ({TIME: 0} if starts_with_time else {}) | given
        columns = {}
        for role, found in find_columns(table, table.name).items():
            if role in given or not (found := [i for i in found if i not in given.values()]):
                continue
            if role == TIME:  # such as a clock time beside the seconds elapsed
                fine = [i for i in found if table.columns[i].label == XSENS_TICKS]
                found = (fine or [i for i in found if stated_seconds(table.columns[i])] or found)[
                    :1
                ]
            if len(found) > 1:
                headings = " and ".join(repr(table.columns[i].name) for i in found[:2])
                raise InputError(
                    f"{name}: both {headings} could be {role}. Choose with phone.columns.{role}."
                )
            columns[role] = found[0]
        if (columns | given).keys() <= {TIME}:
            raise InputError(
                f"{name} has no column of a gyroscope, a heart rate, or acceleration that includes "
                f"gravity. Head them gyro_x, accel_x and so on, or set {_MAPPING}."
            )
        return columns | given

    def _headerless_columns(self, first: int) -> dict[str, int]:
        width = len(self._table.columns)
        triples = [list(range(start, start + 3)) for start in range(first, width - 2, 3)]
        weighty = [triple for triple in triples[:3] if self._gravity_unit(triple)]
        if width - first not in (3, 6) or len(weighty) != 1:
            raise InputError(
                f"{self._name} has no headings, and its numbers do not show which columns are "
                f"the accelerometer. Name them, as in {_MAPPING}."
            )
        others = [index for triple in triples if triple not in weighty for index in triple]
        self._table.notes.append(
            f"with no headings, columns {weighty[0][0] + 1} to {weighty[0][2] + 1} are the "
            "accelerometer, as they show gravity"
            + (f", and {others[0] + 1} to {others[2] + 1} the gyroscope" if others else "")
            + "; each is taken in the order x, y, z"
        )
        return dict(zip(ACCELEROMETER + GYROSCOPE, weighty[0] + others, strict=False))

    def _infer_unit(self, quantity: str, roles: tuple[str, ...]) -> str | None:
        partners = tuple(role.replace("gyro", "accel", 1) for role in roles)
        if len(roles) != 3 or not set(partners) <= self._columns.keys():
            return None
        if quantity == "accel":
            unit, reason = self._gravity_unit(self.columns(roles)), "the size of gravity"
        else:
            columns = self.columns(roles + partners)
            blocks = (block[:, columns] for block in self._from_the_head())
            unit = turning_unit(blocks, self._opening(roles[0], columns[:3])[0])
            reason = "how fast a body can turn"
        if unit:
            self._table.notes.append(f"{', '.join(roles)} are in {unit}, judging by {reason}")
        return unit

    def _gravity_unit(self, columns: list[int]) -> str | None:
        return gravity_unit(self._head[:, columns], self._opening("acceleration", columns)[0])

    def _from_the_head(self) -> Iterator[Floats]:
        """All blocks, but with no reading unless more than the first is asked for."""
        yield self._head
        yield from islice(self._blocks(), 1, None)

    def _opening(self, role: str, columns: list[int]) -> tuple[float, float]:
        """The rate of these columns, and the time of their first sample."""
        times_s, order = np.empty(0), Order(self._name)
        for block_s, block in self._timing(self._from_the_head()):
            # Only to the first step back: a labelled table's clock restarts with each trial.
            restarts = np.flatnonzero(np.diff(block_s) < -1)
            end = restarts[0] + 1 if restarts.size else len(block_s)
            times_s = np.concatenate([times_s, order(block_s[:end], block[:end, columns])[0]])
            if len(times_s) > 1 or restarts.size:
                break
        return measured_rate_hz(self._name, role, times_s, order.repeated), float(times_s[0])

    def _chunks(self, columns: list[int], gains: Floats) -> Iterator[Chunk]:
        order = Order(self._name)
        for block_s, block in self.timed_blocks():
            times_s, values = order(block_s, block[:, columns])
            yield Chunk(times_s, values * gains)
        if order.repeated:
            self._table.notes.append("rows that repeat an earlier time were left out")
