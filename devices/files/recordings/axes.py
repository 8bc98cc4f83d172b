"""Which way a force plate's axes point, read from what walking must do to them."""

from collections.abc import Mapping

import numpy as np

from hilo.arrays import Floats

_MIN_STANCES = 3


def largest_load(force: Floats) -> float:
    """The level that a channel reaches under a foot, with its sign."""
    finite = force[np.isfinite(force)]
    return float(max(np.percentile(finite, [2, 98]), key=abs)) if len(finite) else 0.0


def horizontal_axes(
    upward: Floats, others: Mapping[str, Floats], side: str
) -> dict[str, tuple[str, int]]:
    """Role axis to the plate's axis and its sign. Empty if there are too few steps to tell.

    The ground brakes a foot and then pushes it forwards, and always pushes it towards the midline.
    """
    upward = np.nan_to_num(upward)
    floor, peak = np.percentile(upward, [5, 95])
    loaded = upward > (floor + peak) / 2
    edges = np.flatnonzero(np.diff(loaded)) + 1
    stances = edges[int(loaded[0]) :]
    stances = stances[: len(stances) // 2 * 2].reshape(-1, 2)
    if len(stances) < _MIN_STANCES:
        return {}
    half = np.zeros(len(upward))
    for start, end in stances:
        half[start:end] = np.sign(np.arange(start, end) - (start + end - 1) / 2)
    forces = {axis: np.nan_to_num(force) for axis, force in others.items()}
    push = {axis: float(force @ half) for axis, force in forces.items()}
    fore_aft = "fore_aft" if "fore_aft" in push else None
    if fore_aft is None and push.keys() - {"lateral"} and len(push) == 2:
        fore_aft = max(push.keys() - {"lateral"}, key=lambda axis: (abs(push[axis]), axis))
    found = {"fore_aft": (fore_aft, 1 if push[fore_aft] > 0 else -1)} if fore_aft else {}
    for axis, force in forces.items():
        if axis == "lateral" or (axis != fore_aft and len(push) == 2):
            positive = force[loaded].mean() > np.median(force[upward <= np.percentile(upward, 25)])
            found["lateral"] = (axis, 1 if positive == (side == "left") else -1)
    return found


def side_of(right_foot_axes: Mapping[str, tuple[str, int]]) -> str | None:
    """Whose foot it is in a right-handed frame, from the axes found on taking it as the right."""
    if len(right_foot_axes) != 3 or right_foot_axes["vertical"][1] < 0:
        return None
    units = dict(zip("xyz", np.eye(3), strict=True))
    if not all(axis in units for axis, _ in right_foot_axes.values()):
        return None
    towards = {name: sign * units[axis] for name, (axis, sign) in right_foot_axes.items()}
    agrees = np.cross(towards["fore_aft"], towards["vertical"]) @ towards["lateral"] > 0
    return "right" if agrees else "left"
