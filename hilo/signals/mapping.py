"""Turns a stream's columns into roles, in the units and directions of `hilo.channels`."""

import difflib
import re
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from hilo.arrays import Floats, Samples
from hilo.channels import (
    ACCELEROMETER,
    ANKLES,
    BELT_SPEED,
    COST,
    EMG,
    FORCES,
    GYROSCOPE,
    VERTICAL_FORCES,
    StreamKind,
)
from hilo.errors import InputError
from hilo.signals.units import find_unit, known_units
from hilo.streams import MAX_CHANNELS, ChannelRef, StreamLayout, StreamSettings

ROLES = {
    StreamKind.PLATES: FORCES,
    StreamKind.EMG: EMG,
    StreamKind.INSOLES: VERTICAL_FORCES,
    StreamKind.IMU: GYROSCOPE + ACCELEROMETER,
    StreamKind.BREATHS: ("vo2", "vco2", "watts"),
    StreamKind.ANKLES: ANKLES,
    StreamKind.BELT: (BELT_SPEED,),
    StreamKind.COST: (COST,),
}
_ANY_UNIT = (BELT_SPEED, COST)  # only ever compared with themselves
_FURTHER_ROLES = {
    StreamKind.EMG: re.compile(r"emg_[a-z0-9_]{1,60}"),  # a lab's own muscles
    StreamKind.IMU: re.compile(r"(?:gyro|accel)_[xyz]_[a-z0-9]{1,30}|heart_rate"),  # by body site
}


def is_role(kind: StreamKind, name: str) -> bool:
    further = _FURTHER_ROLES.get(kind)
    return name in ROLES[kind] or bool(further and further.fullmatch(name))


class ChannelMap:
    """`roles` are in a fixed order, whatever the order of the stream or the settings."""

    def __init__(self, kind: StreamKind, settings: StreamSettings, layout: StreamLayout) -> None:
        self._kind, self._settings, self._layout = kind, settings, layout
        self._key = f"streams.{kind}"
        self._check_count()
        references = settings.channels or self._labelled_roles()
        self._check_roles(list(references))
        order = {role: place for place, role in enumerate(ROLES[kind])}
        self.roles = tuple(sorted(references, key=lambda role: (order.get(role, len(order)), role)))
        self.columns = {role: self._resolve(role, references[role]) for role in self.roles}
        self._check_single_use()
        factors = {role: [self._factor(role, i) for i in self.columns[role]] for role in self.roles}
        self.calibrated = self._is_calibrated(factors)
        self._gains = {
            role: settings.signs.get(role, 1) * np.array([f or 1.0 for f in factors[role]])
            for role in self.roles
        }

    def apply(self, values: Samples) -> Floats:
        """(samples, columns) to (samples, roles)."""
        return self.rows(values, self.roles).T

    def rows(self, values: Samples, roles: Sequence[str]) -> Floats:
        """(samples, columns) to (roles, samples), the order that filters are fastest in."""
        if values.ndim != 2 or values.shape[1] != len(self._layout.labels):
            raise InputError(
                f"Stream {self._layout.name!r} declares {len(self._layout.labels)} channels but "
                f"sent samples of shape {values.shape}. Restart it with the declared channels."
            )
        rows = np.empty((len(roles), len(values)))
        with np.errstate(invalid="ignore", over="ignore"):
            for row, role in zip(rows, roles, strict=True):
                columns, gains = self.columns[role], self._gains[role]
                if len(columns) == 1:
                    np.multiply(values[:, columns[0]], gains[0], out=row)
                else:  # unlike sum, cumsum adds in one order whatever the number of samples
                    row[:] = np.cumsum(values[:, columns] * gains, axis=1)[:, -1]
        return rows

    def _check_count(self) -> None:
        count, expected = len(self._layout.labels), self._settings.channel_count
        if count > MAX_CHANNELS:
            raise InputError(
                f"Stream {self._layout.name!r} has {count} channels and the limit is "
                f"{MAX_CHANNELS}. Send the ones that are needed in a stream of their own."
            )
        if expected not in (None, count):
            raise InputError(
                f"Stream {self._layout.name!r} has {count} channels, but {self._key}.channel_count "
                f"is {expected}. Check the source's set-up, then the channel map."
            )

    def _labelled_roles(self) -> dict[str, ChannelRef]:
        labels = map(_fold, self._layout.labels)
        found: dict[str, ChannelRef] = {x: x for x in labels if is_role(self._kind, x)}
        if not found and len(ROLES[self._kind]) == len(self._layout.labels) == 1:
            return {ROLES[self._kind][0]: 0}
        if not found:
            raise InputError(
                f"No channel of {self._layout.name!r} is labelled with a role "
                f"({self._describe_labels()}). Set {self._key}.channels, which maps roles such as "
                f"{', '.join(ROLES[self._kind][:3])} to a label or to an index from 0."
            )
        return found

    def _check_roles(self, roles: list[str]) -> None:
        for role in roles:
            if not is_role(self._kind, role):
                close = difflib.get_close_matches(_fold(role), ROLES[self._kind], n=1)
                choices = ", ".join(ROLES[self._kind])
                remedy = f"Did you mean {close[0]}?" if close else f"Choose from {choices}."
                raise InputError(f"{self._key}.channels: {role!r} is not a role. {remedy}")
        for name, keyed in (("units", self._settings.units), ("signs", self._settings.signs)):
            for role in keyed:
                if role not in roles:
                    raise InputError(
                        f"{self._key}.{name}: {role!r} is not a mapped role. "
                        f"Choose from {', '.join(roles)}."
                    )

    def _resolve(self, role: str, reference: ChannelRef) -> list[int]:
        key = f"{self._key}.channels.{role}"
        parts = reference if isinstance(reference, list) else [reference]
        if not parts:
            raise InputError(f"{key} is an empty list. Name its channels, or remove it.")
        return [self._column(key, part) for part in parts]

    def _column(self, key: str, reference: int | str) -> int:
        labels, name = self._layout.labels, self._layout.name
        if isinstance(reference, int):
            if not 0 <= reference < len(labels):
                raise InputError(
                    f"{key}: {name!r} has no channel {reference}. "
                    f"Use an index from 0 to {len(labels) - 1}."
                )
            return reference
        matches = [
            i for i, label in enumerate(labels) if label and _fold(label) == _fold(reference)
        ]
        if not matches:
            raise InputError(
                f"{key}: {name!r} has no channel labelled {reference!r} "
                f"({self._describe_labels()}). Use one of its labels, or an index from 0."
            )
        if len(matches) > 1:
            raise InputError(
                f"{key}: channels {matches} of {name!r} are all labelled {reference!r}. "
                "Map the role by index."
            )
        return matches[0]

    def _check_single_use(self) -> None:
        owners: dict[int, str] = {}
        for role, columns in self.columns.items():
            for column in columns:
                if column in owners:
                    raise InputError(
                        f"{self._key}.channels uses channel {column} for both {owners[column]} "
                        f"and {role}. Give each channel one role."
                    )
                owners[column] = role

    def _factor(self, role: str, column: int) -> float | None:
        if role in _ANY_UNIT:
            return 1.0
        stated = self._layout.units[column].strip() if column < len(self._layout.units) else ""
        spelling = self._settings.units.get(role) or self._settings.unit or stated
        unit = find_unit(role, spelling)
        if unit is None:
            cause = f"{spelling!r} is not a unit of {role}" if spelling else f"{role} has no unit"
            raise InputError(
                f"Stream {self._layout.name!r}: {cause}. Set {self._key}.unit, or "
                f"{self._key}.units.{role}, to one of {', '.join(known_units(role))}."
            )
        return known_units(role)[unit]

    def _is_calibrated(self, factors: dict[str, list[float | None]]) -> bool:
        known = {factor is not None for each in factors.values() for factor in each}
        if len(known) > 1 and self._kind is not StreamKind.EMG:
            raise InputError(
                f"{self._key} mixes forces with pressures or arbitrary units, which share no "
                "scale. Map channels of one sort."
            )
        return all(known)

    def _describe_labels(self) -> str:
        labels = [label[:40] for label in self._layout.labels if label]
        if not labels:
            return f"its {len(self._layout.labels)} channels have no labels"
        return f"it has {', '.join(labels[:24])}{', ...' if len(labels) > 24 else ''}"


def _fold(label: str) -> str:
    return normalize("NFKC", label).strip().casefold()
