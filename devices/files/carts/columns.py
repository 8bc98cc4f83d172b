"""Chooses a block's columns and their units. What cannot be settled becomes an `UnclearError`."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from devices.files.carts.blocks import BreathTable, is_watts_table, without_date
from devices.files.carts.vocabulary import (
    FACTORS,
    Quantity,
    read_heading,
    read_unit,
    unit_in,
    unit_names,
)
from devices.files.tables.cells import (
    AmbiguousNumberError,
    Cell,
    DecimalMark,
    as_text,
    column_decimal_mark,
    is_value,
    value_of,
)
from hilo.arrays import Floats
from hilo.calorimetry.settings import CalorimetrySettings

# Medians that a person can have, from a child at rest to a champion at their peak.
_HUMAN = {Quantity.VO2: (60.0, 8000.0), Quantity.VCO2: (40.0, 9000.0), Quantity.WATTS: (20.0, 3e3)}
RER_RANGE = (0.5, 1.6)
_LOWEST_PER_KG = 2.5  # mL/min/kg: a bare number below this can only be L/min
_LIKE_A_DATE = re.compile(r"(?:\d\W{0,2}){4}")


class UnclearError(Exception):
    def __init__(self, cause: str, *choices: str, remedy: str = "") -> None:
        """Each choice is one or more settings, less their `calorimetry.` prefix."""
        spelled = [" ".join(f"calorimetry.{word}" for word in c.split()) for c in choices]
        super().__init__(f"{cause}. {remedy or 'Give ' + ' or '.join(spelled)}")


@dataclass
class ColumnValues:
    """One column in s, mL/min or W, with NaN where a row has no value."""

    index: int
    unit: str
    values: Floats
    notes: list[str] = field(default_factory=list)


def read_flow(
    block: BreathTable, quantity: Quantity, settings: CalorimetrySettings
) -> ColumnValues | None:
    """A gas or a power. None if the block has no such column."""
    mapped = mapped_column(block, quantity, settings)
    candidates = _candidates(block, quantity) if mapped is None else [mapped]
    readings, doubts = [], []
    for index in candidates:
        try:
            readings.append(_in_standard_unit(block, index, quantity, settings))
        except UnclearError as doubt:
            doubts.append(doubt)
    if not readings:
        if doubts:
            raise doubts[0]
        _ask_about_near_names(block, quantity)
        return None
    medians = [median(reading.values) for reading in readings]
    if max(medians) > 1.01 * min(medians) or not _vary_together(readings):
        raise UnclearError(
            f"{len(readings)} columns could be {quantity.name}: "
            + ", ".join(shown(block, reading.index) for reading in readings),
            *(column_setting(block, quantity, reading.index) for reading in readings),
        )
    return max(readings, key=lambda reading: len(np.unique(reading.values)))  # the least rounded


def read_rer(block: BreathTable) -> Floats | None:
    for index in _candidates(block, Quantity.RER):
        if RER_RANGE[0] < median(values := numbers(block, index)) < RER_RANGE[1]:
            return values
    return None


def mapped_column(
    block: BreathTable, quantity: Quantity, settings: CalorimetrySettings
) -> int | None:
    given: int | str | None = getattr(settings.columns, quantity)
    if given is None:
        return None
    matches = block.named(given) if isinstance(given, str) else [given]
    matches = [i for i in matches if 0 <= i < len(block.titles) and block.holds_values(i)]
    if len(matches) == 1:
        return matches[0]
    options = matches or _candidates(block, quantity)
    raise UnclearError(
        f"calorimetry.columns.{quantity}={given} matches {len(matches)} columns of numbers",
        *(column_setting(block, quantity, index) for index in options),
        remedy="" if options else "Give the heading as the file spells it, or a position from 0",
    )


def given_unit(quantity: Quantity, settings: CalorimetrySettings) -> str | None:
    text: str | None = getattr(settings.units, quantity)
    unit = None if text is None else read_unit(quantity, text)
    if text is not None and unit is None:
        raise UnclearError(
            f"calorimetry.units.{quantity}={text} is not a unit that we read",
            remedy=f"Choose from {', '.join(unit_names(quantity))}",
        )
    return unit


def stated_unit(block: BreathTable, index: int, quantity: Quantity) -> str | None:
    heading = block.headings[index]
    return (heading.unit if heading and heading.quantity is quantity else None) or unit_in(
        quantity, block.titles[index]
    )


def numbers(block: BreathTable, index: int) -> Floats:
    """NaN for a missing value, and infinity for text, which may be a remark or a fault."""
    cells: list[Cell] = [without_date(cell) for cell in block.column(index)]
    decimal = column_decimal_mark(cells, block.decimal) or _mark_from_unit(block, index)
    try:
        values = [value_of(cell, decimal) for cell in cells]
    except AmbiguousNumberError as error:
        raise UnclearError(
            f"{error} in {shown(block, index)} may hold a decimal mark or a thousands mark",
            remedy="Save the file with decimal points and no thousands marks",
        ) from None
    return np.array([math.inf if value is None else value for value in values], dtype=float)


def median(values: Floats) -> float:
    """Of the values above zero: carts write zero for a breath that they missed."""
    usable = values[np.isfinite(values) & (values > 0)]
    return float(np.median(usable)) if len(usable) else math.nan


def shown(block: BreathTable, index: int) -> str:
    """Only headings that we recognise are quoted: a person's details may share the header's row."""
    if (heading := block.headings[index]) is None:
        return f"column {index}"
    title = next(filter(_is_impersonal, (block.titles[index], block.names[index])), None)
    return f"column {index} ({title[:40] if title else f'{heading.quantity.name}...'})"


def column_setting(block: BreathTable, quantity: Quantity, index: int) -> str:
    name = block.names[index]
    plain = _is_impersonal(name) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)
    return f"columns.{quantity}={name if plain and block.named(name) == [index] else index}"


def _is_impersonal(text: str) -> bool:
    """Whether it holds only words that we know, and nothing like a date."""
    heading = read_heading(text)
    return heading is not None and heading.understood and not _LIKE_A_DATE.search(text)


def _mark_from_unit(block: BreathTable, index: int) -> DecimalMark | None:
    """1,234 is a little over one in L/min, and over a thousand in mL/min."""
    heading = block.headings[index]
    if heading is None or heading.unit not in ("L/min", "mL/min"):
        return None
    has_commas = any("," in as_text(cell) for cell in block.column(index) if is_value(cell))
    return "," if has_commas == (heading.unit == "L/min") else "."


def _candidates(block: BreathTable, quantity: Quantity, *, understood: bool = True) -> list[int]:
    if quantity is Quantity.WATTS and is_watts_table(block.titles):
        return [1]
    return [
        index
        for index, heading in enumerate(block.headings)
        if heading and (heading.quantity, heading.understood) == (quantity, understood)
        if block.holds_values(index) and not math.isnan(median(numbers(block, index)))
    ]


def _ask_about_near_names(block: BreathTable, quantity: Quantity) -> None:
    if near := _candidates(block, quantity, understood=False):
        raise UnclearError(
            f"no column is plainly {quantity.name}; the nearest is "
            + " or ".join(shown(block, index) for index in near),
            *(column_setting(block, quantity, index) for index in near),
        )


def _in_standard_unit(
    block: BreathTable, index: int, quantity: Quantity, settings: CalorimetrySettings
) -> ColumnValues:
    values = numbers(block, index)
    typical = median(values)
    lowest, highest = _HUMAN[quantity]
    usual = ["W", "kcal/min", "kcal/day"] if quantity is Quantity.WATTS else ["mL/min", "L/min"]
    possible = [unit for unit in usual if lowest <= typical * FACTORS[unit] <= highest]
    unit = given_unit(quantity, settings) or stated_unit(block, index, quantity)
    unit = unit or ("W" if is_watts_table(block.titles) else None)
    if unit and lowest <= typical * FACTORS[unit] <= highest:
        return ColumnValues(index, unit, _scaled(values, unit))
    name = shown(block, index)
    could_be_per_kg = possible == ["L/min"] and typical >= _LOWEST_PER_KG
    if not unit and quantity is not Quantity.WATTS and possible and not could_be_per_kg:
        note = f"{name} states no unit; only {possible[0]} fits its values"
        return ColumnValues(index, possible[0], _scaled(values, possible[0]), [note])
    fault = f"are not a person's {quantity.name} in {unit}" if unit else "come with no unit"
    raise UnclearError(
        f"the values of {name}, about {typical:.4g}, {fault}",
        *(f"units.{quantity}={unit}" for unit in possible),
        remedy=""
        if possible
        else f"If they are per kg, name the absolute column with calorimetry.columns.{quantity}",
    )


def _scaled(values: Floats, unit: str) -> Floats:
    with np.errstate(over="ignore"):
        return values * FACTORS[unit]


def _vary_together(readings: list[ColumnValues]) -> bool:
    """Whether the columns are one quantity in two units, rather than raw and smoothed."""
    table = np.array([reading.values for reading in readings])
    table = table[:, np.isfinite(table).all(axis=0)]
    return bool((np.ptp(table, axis=0) <= 0.01 * np.abs(table[0]) + 6).all())
