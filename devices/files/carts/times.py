"""A block's time column in seconds, whichever way the cart or a spreadsheet wrote it."""

from dataclasses import replace

import numpy as np

from devices.files.carts.blocks import BreathTable, without_date
from devices.files.carts.columns import (
    ColumnValues,
    UnclearError,
    column_setting,
    given_unit,
    mapped_column,
    median,
    numbers,
    shown,
    stated_unit,
)
from devices.files.carts.vocabulary import FACTORS, Quantity
from devices.files.tables.cells import as_text, kind_of
from hilo.arrays import Floats, Samples
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.signals.units import DAY_S

_ROW_S = (0.004, 900.0)  # from an analyser's raw rate to the mean of a long stage
_BREATH_S = (0.6, 12.0)
_AVERAGING_S = (5, 10, 15, 20, 30, 60)
_LONGEST_TEST_S = 5 * 3600.0
_NUMERIC_UNITS = ("s", "min", "ms", "day")


def read_times(block: BreathTable, breaths: Samples, settings: CalorimetrySettings) -> ColumnValues:
    """`breaths` marks the rows that hold one; the rest may be events or summaries."""
    mapped = mapped_column(block, Quantity.TIME, settings)
    named = [
        index
        for index, heading in enumerate(block.headings)
        if heading and heading.quantity is Quantity.TIME and _rises(block, index, breaths)
    ]
    readings, doubts = [], []
    for index in [mapped] if mapped is not None else named or [_unnamed(block, breaths)]:
        try:
            readings.append(_in_seconds(block, index, breaths, settings))
        except UnclearError as doubt:
            doubts.append(doubt)
    if not readings:
        raise doubts[0]
    # The test's own clock is easier to line up with a session than the time of day.
    reading = min(readings, key=lambda each: median(each.values[breaths]) > _LONGEST_TEST_S)
    if mapped is None and not named:
        reading.notes.append(f"no heading says time; took {shown(block, reading.index)}, a clock")
    return reading


def oldest_first(block: BreathTable, settings: CalorimetrySettings) -> BreathTable:
    """The block itself, unless its times only ever fall."""
    mapped = mapped_column(block, Quantity.TIME, settings)
    named = [i for i, h in enumerate(block.headings) if h and h.quantity is Quantity.TIME]
    for index in named[:1] if mapped is None else [mapped]:
        times = numbers(block, index)
        steps = np.diff(times[np.isfinite(times)])
        if (steps < 0).sum() > 1 and not (steps > 0).any():
            return replace(block, rows=block.rows[::-1], lines=block.lines[::-1])
    return block


def _unnamed(block: BreathTable, breaths: Samples) -> int:
    rising = [i for i in range(len(block.titles)) if _rises(block, i, breaths, at_least=3)]
    clocks = [
        index
        for index in rising
        if _clock_parts(block, index, breaths)
        or stated_unit(block, index, Quantity.TIME) in ("s", "min")
    ]
    if len(clocks) == 1:
        return clocks[0]
    raise UnclearError(
        "no column is plainly the time",
        *(column_setting(block, Quantity.TIME, index) for index in (clocks or rising)[:4]),
        remedy="" if rising else "Export the breaths with their times, oldest first",
    )


def _rises(block: BreathTable, index: int, breaths: Samples, at_least: int = 1) -> bool:
    try:
        values = numbers(block, index)[breaths]
    except UnclearError:
        if block.headings[index]:
            raise
        return False
    values = values[np.isfinite(values)]
    if len(values) < max(at_least, breaths.sum() / 2):
        return False
    steps = np.diff(values)
    return len(values) == 1 or bool((steps > 0).any() and (steps < 0).sum() <= 1 + len(steps) / 10)


def _clock_parts(block: BreathTable, index: int, breaths: Samples) -> int:
    """2 for mm:ss, 3 for h:mm:ss, and 0 for plain numbers."""
    cells = [without_date(c) for c, kept in zip(block.column(index), breaths, strict=True) if kept]
    clocks = [as_text(cell) for cell in cells[:50] if kind_of(cell) == "time"]
    return min(3, max(clock.count(":") for clock in clocks) + 1) if clocks else 0


def _in_seconds(
    block: BreathTable, index: int, breaths: Samples, settings: CalorimetrySettings
) -> ColumnValues:
    values = numbers(block, index)
    times = values[breaths & np.isfinite(values)]
    given = given_unit(Quantity.TIME, settings)
    stated = stated_unit(block, index, Quantity.TIME)
    name = shown(block, index)
    if parts := _clock_parts(block, index, breaths):
        if _mend_spreadsheet_minutes(block, index, values, breaths):
            parts = 2
        factor = _clock_factor(name, times, parts, given, stated)
        notes = [f"{name} holds minutes and seconds, shown as hours"] if factor < 1 else []
        return ColumnValues(index, "clock", _unwrapped(values * factor, breaths), notes)
    if (given == "mm:ss" or (not given and stated in ("min", "mm:ss"))) and _is_minutes_dot_seconds(
        times
    ):
        with np.errstate(invalid="ignore"):
            values = np.where(np.isfinite(values), 100 * values - 40 * np.trunc(values), values)
        return ColumnValues(index, "mm.ss", values.round(), [f"{name} holds minutes.seconds"])
    unit, notes = _numeric_unit(name, times, given, stated)
    with np.errstate(over="ignore"):
        return ColumnValues(index, unit, values * FACTORS[unit], notes)


def _mend_spreadsheet_minutes(
    block: BreathTable, index: int, times_s: Floats, breaths: Samples
) -> bool:
    """A spreadsheet that opens mm:ss and saves it again writes 23:59, and then 24:01:00."""
    colons = np.array([as_text(without_date(cell)).count(":") for cell in block.column(index)])
    timed = breaths & np.isfinite(times_s)
    long = timed & (colons == 2)
    if not long.any() or not (timed & (colons == 1)).any():
        return False
    if (times_s[long] % 60).any() or times_s[long].min() < DAY_S:
        return False
    times_s[long] /= 60
    return True


def _clock_factor(
    name: str, times_s: Floats, parts: int, given: str | None, stated: str | None
) -> float:
    if parts == 2:  # mm:ss, also under the unit `min`
        return 60.0 if (given or stated) == "hh:mm" else 1.0
    # A spreadsheet takes 01:30 for half past one, and shows 01:30:00.
    whole_minutes = len(times_s) > 2 and not (times_s % 60).any()
    if whole_minutes and given is None and np.mean(np.diff(times_s) > 60) > 0.25:
        steps_s = np.diff(times_s)
        like_breaths = (
            median(steps_s) / 60 <= _BREATH_S[1] and np.mean(steps_s != median(steps_s)) > 0.25
        )
        if like_breaths and np.ptp(times_s) > DAY_S / 2:
            return 1 / 60
        raise UnclearError(
            f"every time in {name} is a whole minute, so a spreadsheet may have taken minutes and "
            "seconds for hours and minutes",
            "units.time=mm:ss",
            "units.time=hh:mm:ss",
        )
    return 1 / 60 if whole_minutes and given == "mm:ss" else 1.0


def _is_minutes_dot_seconds(times: Floats) -> bool:
    """Whether 1.59 is followed by 2.00. Decimal minutes would fill the gap, or step evenly."""
    if len(times) < 15 or not 2 < np.ptp(times) < 1e4:
        return False
    hundredths = 100 * (times % 1)
    whole = np.allclose(hundredths, hundredths.round(), atol=1e-3)
    return bool(whole and hundredths.max() < 59.5 and np.ptp(np.diff(times)) > 0.3)


def _numeric_unit(
    name: str, times: Floats, given: str | None, stated: str | None
) -> tuple[str, list[str]]:
    steps = np.diff(times)
    step = median(steps)
    possible = [unit for unit in _NUMERIC_UNITS if _ROW_S[0] <= step * FACTORS[unit] <= _ROW_S[1]]
    unit = given or stated
    if unit in FACTORS and (np.isnan(step) or _ROW_S[0] <= step * FACTORS[unit] <= _ROW_S[1]):
        return unit, []
    if given is None and step < 1e-3 and "day" in possible:
        return "day", [f"{name} holds a spreadsheet's fractions of a day"]
    # Rows come either with each breath, or at one of a few round intervals.
    if len(steps) >= 10 and np.quantile(np.abs(steps - step), 0.75) > 0.05 * step:
        likely = [u for u in possible if _BREATH_S[0] <= step * FACTORS[u] <= _BREATH_S[1]]
    else:
        likely = ["s"] if step in _AVERAGING_S else []
    if unit is None and len(likely) == 1:
        return likely[0], [f"{name} states no unit; only {likely[0]} fits the pace of breathing"]
    fault = f"cannot be in {unit}" if unit else "come with no unit"
    raise UnclearError(
        f"the times in {name}, about {step:.3g} apart, {fault}",
        *(f"units.time={unit}" for unit in likely or possible or _NUMERIC_UNITS[:2]),
    )


def _unwrapped(times_s: Floats, breaths: Samples) -> Floats:
    """A time of day starts again at midnight or one o'clock, and mm:ss may do so on the hour."""
    rows = np.flatnonzero(breaths & np.isfinite(times_s))
    steps_s = np.diff(times_s[rows])
    for period_s in (3600.0, DAY_S / 2, DAY_S):
        wraps = (steps_s + period_s > 0) & (steps_s + period_s <= 120)
        times_s[rows[1:]] += period_s * np.cumsum(wraps)
    return times_s
