"""Tables whose channels each have their own times or rate, as Delsys and loadsol exports do."""

from collections.abc import Mapping

import numpy as np

from devices.files.tables.cells import fold
from devices.files.tables.table import Table
from hilo.arrays import Floats, Samples


def sibling_clocks(table: Table, time_column: int) -> list[int]:
    """`time_column` and the columns headed like it. Each times the channels that follow it."""
    headings = [
        (
            "time series" if "time series" in fold(column.label) else column.label,
            column.unit,
            column.kind,
        )
        for column in table.columns
    ]
    if not headings[time_column][0]:
        return [time_column]
    return [index for index, heading in enumerate(headings) if heading == headings[time_column]]


def times_by_channel(clocks: Mapping[int, Floats], width: int) -> dict[int, Floats]:
    return {
        column: clocks[max((clock for clock in clocks if clock < column), default=min(clocks))]
        for column in range(width)
        if column not in clocks
    }


def times_from_rates(table: Table, rows: int) -> dict[int, Floats]:
    rates_hz = {i: column.rate_hz for i, column in enumerate(table.columns) if column.rate_hz}
    times_s = {rate_hz: np.arange(rows) / rate_hz for rate_hz in set(rates_hz.values())}
    return {column: times_s[rate_hz] for column, rate_hz in rates_hz.items()}


def resample(values: Samples, own_s: Mapping[int, Floats], common_s: Floats) -> bool:
    """Moves, in place, each channel from its own times to the common ones. False if none moved."""
    moved = False
    for column, times_s in own_s.items():
        known = np.isfinite(times_s)
        if known.any() and not np.array_equal(times_s[known], common_s[known]):
            samples = values[known, column]
            values[:, column] = np.interp(common_s, times_s[known], samples, np.nan, np.nan)
            moved = True
    return moved
