"""Which force plates are walked on, and which way their axes point, read from the steps."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from devices.files.labels import side_in
from devices.files.recordings.recording import Feed, Track
from hilo.arrays import Floats
from hilo.channels import SIDES, VERTICAL_FORCES
from hilo.signals.quality import is_ordinary

SensorColumns: TypeAlias = dict[str, list[int]]  # axis to the columns that are summed
_MIN_STANCES = 3
_BLOCK_S = 0.02
_STEP_S = (0.15, 2.0)  # how long a foot stays on a plate
_LONGEST_STRIDE_S = 2.5
# Shares of the largest load on any plate.
_IDLE = 0.3
_CONTACT = 0.05
_SUM_ERROR = 0.05
_LONGEST_STEP_S = 0.9  # from one foot's heel strike to the other's; few walking strides are shorter
_MIN_RHYTHM_S = 4.0

TANDEM = (
    "both plates take every step, as on a tandem treadmill with one plate behind the other, and "
    "hilo needs each foot's own force: export that from the treadmill's software, or use insoles"
)


def summed(track: Track, columns: list[int]) -> Floats:
    with np.errstate(invalid="ignore"):
        force = track.values[:, columns].sum(axis=1, dtype=float)
    return np.asarray(np.where(is_ordinary(force), force, np.nan))


def largest_load(force: Floats) -> float:
    """The level that a channel reaches under a foot, with its sign, however few the steps."""
    finite = force[np.isfinite(force)]
    return float(max(np.percentile(finite, [0.5, 99.5]), key=abs)) if len(finite) else 0.0


def upward(force: Floats, *, on_plate: bool = True) -> int:
    """The sign of a load. A plate that was not zeroed may rest further from 0 than a step takes
    it; its resting side is then the flat one, since a foot swings for over a quarter of the time.
    """
    finite = force[np.isfinite(force)]
    if on_plate and len(finite):
        low, lower, upper, high = np.percentile(finite, [1, 25, 75, 99])
        flatter, steeper = sorted([lower - low, high - upper])
        if min(abs(low), abs(high)) > 0.25 * (high - low) and 0 < flatter < 0.15 * steeper:
            return 1 if lower - low < high - upper else -1
    return -1 if largest_load(force) < 0 else 1


def walked_on(
    feed: Feed, plates: dict[str, SensorColumns], up: str, *, keep_two: bool
) -> dict[str, SensorColumns]:
    """Less the idle plates and any sum of the others. Steps overground become `feed.problem`."""
    if len(plates) < 2 or set(SIDES) == plates.keys() or any(up not in p for p in plates.values()):
        return plates
    block = max(1, round(_BLOCK_S * feed.track.layout.rate_hz))
    loads = {name: _load(summed(feed.track, plate[up]), block) for name, plate in plates.items()}
    largest = max(load.max(initial=0.0) for load in loads.values())
    loaded = {name for name in plates if loads[name].max(initial=0.0) > _IDLE * largest}
    # A dead belt stays, to be reported. An idle pair is another instrument, such as the handrails.
    idle_pair = set(SIDES) <= plates.keys() - loaded and len(loaded) > 1
    used = [name for name in plates if name in loaded or (name in SIDES and not idle_pair)]
    if not used:
        return plates
    if len(used) < len(plates) and not (keep_two and len(plates) == 2):
        feed.notes.append(f"{len(plates) - len(used)} of the {len(plates)} plates are idle")
    elif len(used) < len(plates):
        used = list(plates)
    for name in reversed([name for name in used if name not in SIDES and len(used) > 1]):
        error = np.std(loads[name] - sum(loads[other] for other in used if other != name))
        if error < _SUM_ERROR * largest * (1 if len(used) > 2 else 0.1):
            title = feed.title_of(plates[name][up][0])
            feed.notes.append(f"{title} is the sum of the other plates, and is left out")
            used.remove(name)
            break
    kept: dict[str, SensorColumns] = {}
    for name in used:  # a second `right+` becomes `right` once the first has gone
        side = name.rstrip("+")
        kept[side if side in SIDES and side not in kept else name] = plates[name]
    if feed.track.layout.rate_hz and not set(SIDES) <= kept.keys():
        columns = {plates[name][up][0]: loads[name] for name in used}
        feed.problem = _overground(feed, columns, block)
    return kept


def _load(force: Floats, block: int) -> Floats:
    """Upwards from its resting level, as medians of blocks, which no spike survives."""
    force = np.nan_to_num(upward(force) * force)
    medians = np.median(force[: len(force) // block * block].reshape(-1, block), axis=1)
    return np.asarray(medians - np.percentile(medians, 10) if len(medians) else medians)


def _overground(feed: Feed, loads: Mapping[int, Floats], block: int) -> str:
    """What to say if each plate, given by its column, takes single steps rather than strides."""
    block_s, steps = block / feed.track.layout.rate_hz, []
    for column, load in loads.items():
        edges = np.flatnonzero(np.diff(load > _CONTACT * load.max(), prepend=False, append=False))
        contacts = [
            (start, end)
            for start, end in edges.reshape(-1, 2)
            if (end - start) * block_s > _STEP_S[0] and load[start:end].max() > _IDLE * load.max()
        ]
        starts, ends = np.array(contacts).reshape(-1, 2).T * block_s
        brief = (ends - starts < _STEP_S[1]).all() and (ends - starts).sum() < len(
            load
        ) * block_s / 2
        if not (contacts and brief and (np.diff(starts) > _LONGEST_STRIDE_S).all()):
            return ""
        steps.append(
            (float(feed.track.times_s[max(0, contacts[0][0] - 1) * block]), column, load.max())
        )
    steps.sort()
    unit = feed.track.layout.units[steps[0][1]]
    listed = ", ".join(
        f"{feed.title_of(column)} {peak:.0f} {unit}".rstrip() + f" from {start_s:.2f} s"
        for start_s, column, peak in steps
    )
    remedy = "record a treadmill walk, or use insoles"
    if len(steps) > 2:
        alternate = ",".join(str(column) for _, column, _ in steps[::2])
        remedy = (
            "if the first step is the right foot's, sum its plates with "
            f"'streams.plates.channels.force_vertical_right=[{alternate}]'; energy needs a "
            "treadmill walk or insoles"
        )
    return (
        f"the plates take single steps ({listed}), and overground plates are not joined into "
        f"strides: {remedy}"
    )


def are_tandem(feed: Feed) -> bool:
    """Whether the two plates are front and rear, so that each is loaded once a step, not a stride.

    Split belts alternate as quickly in a run or a very brisk walk. But their summed load then peaks
    twice in each cycle of a plate, once for each foot, and that of tandem plates only once.
    """
    track, rate_hz = feed.track, feed.track.layout.rate_hz
    if feed.problem or not rate_hz or len(track.times_s) < _MIN_RHYTHM_S * rate_hz:
        return False
    if not set(VERTICAL_FORCES) <= (columns := feed.columns).keys():
        return False
    if all(side_in(track.layout.labels[columns[role][0]]) for role in VERTICAL_FORCES):
        return False  # labels that name the feet are believed
    block = max(1, round(_BLOCK_S * rate_hz))
    loads = np.array([_load(summed(track, columns[role]), block) for role in VERTICAL_FORCES])
    spectra = np.fft.rfft((loads - loads.mean(axis=1, keepdims=True)) * np.hanning(loads.shape[1]))
    hertz = np.fft.rfftfreq(loads.shape[1], block / rate_hz)
    apart, together = (np.abs(spectra) ** 2).sum(axis=0), np.abs(spectra.sum(axis=0)) ** 2
    cycle_hz = hertz[(apart * (hertz > 1 / _LONGEST_STRIDE_S)).argmax()]
    once, twice = (np.abs(hertz - n * cycle_hz) < 0.1 * n * cycle_hz for n in (1, 2))
    alternate = together[once].sum() < 0.3 * apart[once].sum()
    peaks_once = together[once].sum() > 0.5 * together[twice].sum()
    return bool(cycle_hz > 1 / _LONGEST_STEP_S and alternate and peaks_once)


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
