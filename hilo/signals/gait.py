"""Judges whether a condition's cost may be the doing of something other than its profile.

Torque changes how a person walks, so most of the measures here are ones that it cannot change much:

    load      The mean vertical force is the walker's weight, less what a handrail takes.
    push      The mean fore-aft force is zero, less what a handrail or a slope gives.
    sweep     The ground force points along the leg, so fore-aft / vertical = x / L, with x the
              body's lead over the foot and L the leg's length. In stance it grows at (v - u) / L:
              belt speed, less the centre of pressure's along the sole. Cadence drops out.
    cadence   At a chosen gait it goes with v^0.5, but torque moves it by a few percent too.
    bounce    The total vertical force's SD over its mean. It grows with step length and cadence.
    emg       The median level of the muscles. Torque relieves some of them; a gain scales them all.
    belt      The belt's own speed, if the lab streams it.
"""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.channels import SIDES, VERTICAL_FORCES, is_emg
from hilo.strides import Gait, Stride

MIN_STRIDES = 6  # the limits are set for the median of this many
_MIN_MUSCLES = 4
_FORE_AFT = tuple(f"force_fore_aft_{side}" for side in SIDES)
_LEAST_SWEEP_PER_S = 0.05  # slow walking has 0.3

# Limits on the natural logarithm of a ratio to the baseline. 20 % of speed is about 0.3 in sweep,
# 0.1 in cadence and 0.35 in bounce.
_LOAD = (-0.02, 0.06)  # plates repeat to 0.005; only a fall can flatter a condition
# Insoles creep, and read heel and forefoot unequally. Plates too differ by up to 0.016 between real
# assisted conditions, so a small fall is reason to walk one again, but not to lose it.
_WIDE_LOAD = (-0.04, 0.06)
_BELT = (-0.03, 0.03)
_EMG = (-0.2, 0.3)
_SPEED = 0.2  # of sweep + cadence / 2
_SPEED_IN_BOTH = 0.06  # sweep and cadence, when they move the same way
_SPEED_WITHOUT_SHEAR = 0.07  # of cadence + bounce / 8
_FORE_AFT_GAIN = 0.3
_PUSH = 0.02  # in body weights
_AT_ZERO_TORQUE = 0.8  # of each limit
_IN_A_STRETCH = 1.25  # of each limit, since five stretches are five chances of a false alarm


def gait_measures(stride: Stride) -> Gait:
    """Those that the stride's sound channels allow."""
    sound = set(stride.channels).difference(stride.channel_problems)
    measures = {"cadence": 1 / stride.duration_s}
    if stride.belt_speed is not None:
        measures["belt"] = abs(stride.belt_speed)
    if not sound.issuperset(VERTICAL_FORCES):
        return measures
    verticals = stride.select(VERTICAL_FORCES)
    total = verticals[0] + verticals[1]
    if not (load := float(total.sum()) / len(total)) > 0:
        return measures
    ripple = total / load - 1
    measures |= {"load": load, "bounce": math.sqrt(ripple @ ripple / len(total))}
    if sound.issuperset(_FORE_AFT):
        fore_aft = stride.select(_FORE_AFT) / load
        measures["push"] = float(fore_aft.sum()) / len(total)
        measures["sweep"] = _sweep_per_stride(fore_aft, verticals / load) / stride.duration_s
    return measures


def compare_gait(stride: Stride, baseline: Stride, usual: Gait) -> Gait:
    """Each measure relative to its `usual` value, that of the baseline's mean stride."""
    gait = _relative(gait_measures(stride), usual)
    if abs(usual.get("sweep", 0.0)) < _LEAST_SWEEP_PER_S:
        gait.pop("sweep", None)
    muscles = [
        role for role in filter(is_emg, stride.channels) if role not in stride.channel_problems
    ]
    if tells_of_gain(muscles):
        levels = stride.select(muscles).sum(axis=1) / baseline.select(muscles).sum(axis=1)
        gait["emg"] = statistics.median(levels.tolist())
    return {name: round(value, 3) for name, value in gait.items() if math.isfinite(value)}


def why_suspect(
    strides: Sequence[Gait], *, zero_torque: bool = False, repeated: bool = False
) -> str | None:
    """How a condition's strides differ from the baseline walk beyond what torque explains.

    With `zero_torque`, an answer means that a lasting change has come. A condition is `repeated` if
    it was suspect and zero torque then looked as usual: what comes back with the profile is its own
    doing, unless no torque could do it.
    """
    if zero_torque:
        return _difference(_medians(strides), _AT_ZERO_TORQUE, repeated)
    if reason := _difference(_medians(strides), 1.0, repeated):
        return reason
    # A median misses what lasts under half of the strides, but their mean cost does not.
    length = max(MIN_STRIDES, len(strides) // 2)
    if (spare := len(strides) - length) > 0:
        for first in sorted({spare * quarter // 4 for quarter in range(5)}):
            ratio = _medians(strides[first : first + length])
            if reason := _difference(ratio, _IN_A_STRETCH, repeated):
                return f"for a time, {reason}"
    return None


def early_warning(
    strides: Sequence[Gait], *, zero_torque: bool = False, repeated: bool = False
) -> str | None:
    """What the latest strides of an unfinished condition point to. Few get wider limits."""
    if len(latest := strides[-2 * MIN_STRIDES :]) < 2:
        return None
    width = (_AT_ZERO_TORQUE if zero_torque else 1.0) * max(1, MIN_STRIDES / len(latest)) ** 0.5
    return _difference(_medians(latest), width, repeated)


def why_unsteady(strides: Sequence[Gait]) -> str | None:
    """How the halves of a baseline walk differ. Against their mean, both would pass as usual."""
    first, last = _medians(strides[: len(strides) // 2]), _medians(strides[len(strides) // 2 :])
    for half, other, name in ((first, last, "first"), (last, first, "second")):
        ratio = _relative(half, other)
        if reason := _difference(ratio, _IN_A_STRETCH, repeated=False, of="the other half"):
            return f"in its {name} half, {reason}"
    return None


def _relative(now: Gait, usual: Gait) -> Gait:
    """Each measure over its usual value; push, which is usually zero, less it."""
    gait = {name: now[name] / usual[name] for name in now if name != "push" and usual.get(name)}
    if "push" in now and "push" in usual:
        gait["push"] = now["push"] - usual["push"]
    return gait


def _medians(strides: Sequence[Gait]) -> Gait:
    """Of the measures that most of them have."""
    medians: Gait = {}
    for name in {name for gait in strides for name in gait}:
        if len(values := [gait[name] for gait in strides if name in gait]) > len(strides) / 2:
            medians[name] = statistics.median(values)
    return medians


def _difference(ratio: Gait, width: float, repeated: bool, of: str = "the baseline") -> str | None:
    """The first measure that is outside `width` times its limits. `of` names the reference."""
    change = {name: math.log(max(value, 1e-3)) / width for name, value in ratio.items()}

    def outside(name: str, limits: tuple[float, float]) -> bool:
        return not limits[0] <= change.get(name, 0.0) <= limits[1]

    def compared(name: str) -> str:
        return f"{abs(ratio[name] - 1):.0%} {'below' if ratio[name] < 1 else 'above'} {of}'s"

    if outside("belt", _BELT):
        return f"the belt's speed is {compared('belt')}"
    if outside("load", _LOAD if "push" in ratio and not repeated else _WIDE_LOAD):
        cause = "a handrail" if ratio["load"] < 1 else "something carried"
        return f"the load on the feet is {compared('load')}: {cause}, or a gain"
    if abs(push := ratio.get("push", 0.0)) > _PUSH * width:
        return f"the mean fore-aft force moved by {push:+.1%} of body weight: a handrail or a slope"
    if outside("emg", _EMG) and not repeated:
        return f"most muscles read {compared('emg')}: has a gain changed?"
    if not (_is_surely_slower if repeated else _speed_changed)(change):
        return None
    signs = f"cadence is {compared('cadence')}"
    if "sweep" not in ratio:
        return f"{signs}: has the speed changed?"
    signs = f"the fore-aft force builds at a rate {compared('sweep')}, and {signs}"
    return f"{signs}: has {'' if 'belt' in ratio else 'the speed or '}a plate's gain changed?"


def _speed_changed(change: Gait) -> bool:
    if "cadence" not in change:
        return False
    cadence, sweep = change["cadence"], change.get("sweep")
    if "belt" in change:  # it has not, but a gain may have
        return abs(sweep or 0.0) > _FORE_AFT_GAIN
    if sweep is None:
        return abs(cadence + change.get("bounce", 0.0) / 8) > _SPEED_WITHOUT_SHEAR
    in_both = min(cadence, sweep) > _SPEED_IN_BOTH or max(cadence, sweep) < -_SPEED_IN_BOTH
    return in_both or abs(sweep + cadence / 2) > _SPEED


def _is_surely_slower(change: Gait) -> bool:
    """A belt that is slowed whenever one profile is on would otherwise pass for its doing.

    A real new gait can raise cadence and sweep together, but none was seen to lower both.
    """
    cadence, sweep = change.get("cadence", 0.0), change.get("sweep", 0.0)
    in_both = max(cadence, sweep) < -_SPEED_IN_BOTH
    return "belt" not in change and in_both and sweep + cadence / 2 < -_SPEED


def tells_of_gain(muscles: Sequence[str]) -> bool:
    """Whether what these all do together says more about the amplifier than about the torque."""
    in_calf = (any(name in role for name in ("sol", "gas", "calf")) for role in muscles)
    return len(muscles) >= _MIN_MUSCLES and not all(in_calf)


def mid_stance(verticals: Floats) -> Floats:
    """Where each foot's load is centred, as a fraction of the stride."""
    turn = np.exp(2j * np.pi * np.arange(verticals.shape[-1]) / verticals.shape[-1])
    return np.asarray(np.angle(verticals @ turn) / (2 * np.pi))


def _sweep_per_stride(fore_aft: Floats, verticals: Floats) -> float:
    """The least-squares slope of fore-aft / vertical while a foot bears most of the weight."""
    bins = verticals.shape[1]
    phase = (np.arange(bins) / bins - mid_stance(verticals)[:, None] + 0.5) % 1 - 0.5
    weights = np.minimum(np.maximum((verticals - 0.5) / 0.3, 0), 1) + 1e-12
    phase -= ((weights * phase).sum(axis=1) / weights.sum(axis=1))[:, None]
    weighted = weights * phase
    return float(
        (weighted * fore_aft / np.maximum(verticals, 0.3)).sum() / (weighted * phase).sum()
    )
