"""Checks plates or insoles: dead channels, signs and axes, body weight, and strides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import FORCES, SIDES, VERTICAL_FORCES, StreamKind
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.setup import Setup, working_mass_kg
from hilo.signals.footfalls import Footfalls
from hilo.signals.mapping import ChannelMap
from hilo.signals.quality import is_ordinary
from hilo.signals.recorded import lasting_problems, rejections
from hilo.signals.strikes import LIGHTEST_STEP_N, why_no_strides
from hilo.signals.units import GRAVITY_M_S2
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

MIN_STRIDES = 3
# Load over body weight: outside the first range a warning, outside the second a problem. A mass
# that is set too high means too much torque; the device and shoes add a little; insoles read low.
_LOAD_RANGES = {
    StreamKind.PLATES: ((0.93, 1.15), (0.85, 1.35)),
    StreamKind.INSOLES: ((0.75, 1.25), (0.6, 1.6)),
}
_LIKELY_SLIPS = {
    0.001: "the stream is in kN",
    1 / GRAVITY_M_S2: "the stream is in kgf",
    0.2248: "the stream is in lbf",
    0.4536: "the mass was given in pounds",
    1000: "the stream is in N",
}
_MAX_FOOT_RATIO = 1.5
# In body weights. Real walking gives several times these; less says nothing.
_CLEAR_PROPULSION = 0.02
_CLEAR_INWARD = 0.01


@dataclass(frozen=True)
class Walking:
    """Walking, read with the vertical's sign and scale put right."""

    kind: StreamKind
    stream: StreamSettings
    strides: list[Stride]  # the good ones, scaled to body weight
    times_s: Floats
    right_minus_left: Floats


def sign_overrides(kind: StreamKind, stream: StreamSettings, roles: list[str]) -> str:
    """The overrides that turn these channels round from how they are now."""
    return " ".join(f"streams.{kind}.signs.{role}={-stream.signs.get(role, 1)}" for role in roles)


class ForceCheck:
    def __init__(
        self, kind: StreamKind, layout: StreamLayout, config: Setup, findings: Findings
    ) -> None:
        self._kind, self._layout, self._config, self._findings = kind, layout, config, findings
        self._stream = config.streams.of(kind)
        self._map = ChannelMap(kind, self._stream, layout)
        self._feet = [role for role in VERTICAL_FORCES if role in self._map.roles]

    def run(self, samples: Chunk) -> Walking | None:
        rows = self._map.rows(samples.values, self._map.roles)
        finite = is_ordinary(rows)
        rows[~finite] = 0.0
        verticals = rows[[self._map.roles.index(role) for role in self._feet]]
        lows, highs = np.percentile(verticals, [2, 98], axis=1)
        turned = [role for role, is_so in zip(self._feet, -lows > highs, strict=True) if is_so]
        verticals[-lows > highs] *= -1
        mended = self._mended(turned)
        strides = self._cut(mended, samples)
        good = [stride for stride in strides if not stride.rejected]
        walking = len(good) >= max(MIN_STRIDES, len(strides) / 4)
        # The noise of an empty sensor has no sign, and its program may send plain zeros.
        peaks = dict(zip(self._feet, np.maximum(-lows, highs), strict=True))
        loaded = [
            role
            for role in self._feet
            if walking or (self._map.calibrated and peaks[role] > LIGHTEST_STEP_N)
        ]
        self._check_sign([role for role in turned if role in loaded])
        if not self._check_channels(rows, finite, strides, in_use=bool(loaded)):
            return None
        self._check_strides(verticals, strides, is_empty=self._map.calibrated and not loaded)
        if not walking:
            self._check_standing_load(verticals)
            return None
        during = (samples.times_s >= good[0].start_s) & (samples.times_s < good[-1].end_s)
        self._check_walking_load(verticals[:, during])
        return Walking(
            self._kind, mended, good, samples.times_s, verticals[0] - verticals[1:].sum(0)
        )

    def _add(self, code: Code, cause: str, remedy: str, *, grave: bool = True) -> None:
        finding = Finding(code, f"{self._kind.capitalize()}: {cause}.", remedy, self._kind)
        self._findings.add(finding, grave=grave)

    def _mended(self, turned: list[str]) -> StreamSettings:
        """An arbitrary unit has each stride scaled to body weight."""
        signs = self._stream.signs | {role: -self._stream.signs.get(role, 1) for role in turned}
        return self._stream.model_copy(update={"signs": signs, "unit": "arbitrary", "units": {}})

    def _cut(self, stream: StreamSettings, samples: Chunk) -> list[Stride]:
        mass_kg = working_mass_kg(self._config)
        footfalls = Footfalls(self._kind, stream, self._layout, self._config.strides, mass_kg)
        return [stride for stride, _ in footfalls.push(samples) + footfalls.finish()]

    def _check_sign(self, turned: list[str]) -> None:
        if turned:
            overrides = sign_overrides(self._kind, self._stream, turned)
            remedy = f"Set {overrides}, or zero the sensor again with nobody on it."
            self._add(Code.FORCE_SIGN, f"negative under load: {', '.join(turned)}", remedy)

    def _check_channels(
        self, rows: Floats, finite: NDArray[np.bool_], strides: list[Stride], *, in_use: bool
    ) -> bool:
        """False if a vertical force is dead, which leaves nothing to judge the gait by."""
        is_dead = (finite.mean(axis=1) < 0.9) | (in_use & (np.ptp(rows, axis=1) == 0))
        if dead := [role for role, is_so in zip(self._map.roles, is_dead, strict=True) if is_so]:
            remedy = f"Check the cable and amplifier, and streams.{self._kind}.channels."
            self._add(Code.CHANNEL_DEAD, f"constant or missing values in {', '.join(dead)}", remedy)
        lasting = lasting_problems(strides)
        if clipped := [role for role, problem in lasting.items() if problem == "saturated"]:
            remedy = "Lower the amplifier's gain, or widen its range."
            self._add(Code.CHANNEL_CLIPPED, f"clipped at its peak: {', '.join(clipped)}", remedy)
        return not set(dead) & set(self._feet)

    def _check_walking_load(self, verticals: Floats) -> None:
        loads = verticals.mean(axis=1) - np.percentile(verticals, 15, axis=1)  # less the swing's
        if len(loads) == 2 and loads.max() > _MAX_FOOT_RATIO * loads.min():
            heavy = VERTICAL_FORCES[loads.argmax()]
            cause = f"{heavy} carries {loads.max() / loads.min():.1f} times the other foot's load"
            remedy = "Unless the person limps, check each sensor's calibration and channels."
            self._add(Code.BODY_WEIGHT, cause, remedy, grave=False)
        self._weigh(float(loads.sum()))

    def _check_standing_load(self, verticals: Floats) -> None:
        """Only a steady load is a whole person, not one who is stepping on."""
        parts = [part.mean() for part in np.array_split(verticals.sum(axis=0), 8)]
        if min(parts) > LIGHTEST_STEP_N and max(parts) < 1.15 * min(parts):
            self._weigh(float(np.mean(parts)))
        else:
            self._findings.skipped.append(f"{self._kind} against body weight: no steady load")

    def _weigh(self, load_n: float) -> None:
        mass_kg = self._config.participant.mass_kg
        if mass_kg is None or not self._map.calibrated or len(self._feet) < 2:
            needs = "participant.mass_kg, both feet and a unit of force"
            self._findings.skipped.append(f"{self._kind} against body weight: it needs {needs}")
            return
        ratio = load_n / (mass_kg * GRAVITY_M_S2)
        facts = f"the feet carry {ratio * mass_kg:.3g} kg, and participant.mass_kg is {mass_kg:g}"
        (low, high), (lowest, highest) = _LOAD_RANGES[self._kind]
        if low <= ratio <= high:
            self._findings.passed.append(f"{self._kind}: {facts}")
            return
        slips = [slip for factor, slip in _LIKELY_SLIPS.items() if 0.9 < ratio / factor < 1.15]
        remedy = "".join(f"That fits if {slip}. " for slip in slips) + (
            f"Check the mass, which scales the torque, and streams.{self._kind}.unit. "
            "Zero the sensors unloaded, and keep hands off the rails."
        )
        self._add(Code.BODY_WEIGHT, facts, remedy, grave=not lowest <= ratio <= highest)

    def _check_strides(self, verticals: Floats, strides: list[Stride], *, is_empty: bool) -> None:
        """Real people cross the belts for many steps on end, which is no fault of the set-up."""
        reasons = rejections(strides)
        rejected = sum(reasons.values())
        good = len(strides) - rejected
        commonest = next(iter(reasons), "")
        tally = f"{rejected} strides of {len(strides)} were rejected, mostly for {commonest}"
        belts = ", one foot on each belt" if self._kind is StreamKind.PLATES else ""
        remedy = f"Have the person walk steadily{belts}, and check again."
        if good >= max(MIN_STRIDES, 2 * rejected):
            stride_s = np.median([each.duration_s for each in strides if not each.rejected])
            self._findings.passed.append(
                f"{self._kind}: {good} good strides of {len(strides)}, {stride_s:.2f} s each"
            )
        elif is_empty or not strides:
            why = why_no_strides(verticals, in_newtons=self._map.calibrated, on_belts=bool(belts))
            self._add(Code.NO_STRIDES, f"no strides, as {why}", remedy)
        elif good and len(strides) > MIN_STRIDES:
            self._add(Code.STRIDES_REJECTED, tally, remedy, grave=False)
        else:
            self._add(Code.NO_STRIDES, tally if rejected else f"only {good} strides", remedy)


@dataclass(frozen=True)
class Shear:
    crossed: list[str]  # sides whose lateral and fore-aft channels are each other's
    backwards: list[str]  # fore-aft roles that propel and then brake
    inwards: list[str]  # lateral roles
    outwards: list[str]


def read_shear(strides: Sequence[Stride]) -> Shear:
    """Every foot brakes and then propels, and the ground pushes it towards the other foot."""
    shear = Shear([], [], [], [])
    if not set(FORCES) <= set(strides[0].channels):
        return shear
    usual = np.median([stride.select(FORCES) for stride in strides], axis=0).reshape(2, 3, -1)
    usual /= usual[:, 2].sum(axis=0).mean()
    for side, forces, inward in zip(SIDES, usual, (-1, 1), strict=True):
        lateral, fore_aft, _ = _stance(forces)
        if abs(_propulsion(lateral)) > max(abs(_propulsion(fore_aft)), _CLEAR_PROPULSION):
            shear.crossed.append(side)
            continue
        if _propulsion(fore_aft) < -_CLEAR_PROPULSION:
            shear.backwards.append(f"force_fore_aft_{side}")
        if abs(push := inward * lateral.mean()) > _CLEAR_INWARD:
            (shear.inwards if push > 0 else shear.outwards).append(f"force_lateral_{side}")
    return shear


def _stance(forces: Floats) -> Floats:
    """The bins in which the foot bears over half its peak, in order."""
    from_swing = np.roll(forces, -int(forces[2].argmin()), axis=1)
    return from_swing[:, from_swing[2] >= from_swing[2].max() / 2]


def _propulsion(force: Floats) -> float:
    half = max(1, len(force) // 2)
    return float(force[-half:].mean() - force[:half].mean())
