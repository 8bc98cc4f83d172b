"""A table's labels and units, completed by what its format lays down or its other rows say."""

import re
from dataclasses import replace
from itertools import pairwise

from devices.files.labels import (
    muscle_within,
    parse_ankle,
    parse_force,
    parse_muscle,
    side_in,
    words,
)
from devices.files.recordings.frames import insole_side
from devices.files.tables.cells import as_text, fold, is_value
from devices.files.tables.delimited import Row
from devices.files.tables.layout import is_comment
from devices.files.tables.table import Table
from hilo.streams import StreamLayout

RIGHT_HANDED = _OPENSIM, _D_FLOW = "OpenSim", "Motek D-Flow"
_QUALISYS_FORCES = tuple(f"{name}_{axis}" for name in ("Force", "Moment", "COP") for axis in "XYZ")
_NAMELESS = {"", "value", "values", "signal", "data", "emg", "voltage", "amplitude"}
_SENSEL = re.compile(r"s_\d+_\d+")
_NUMBERED_AXIS = re.compile(r"(f\d+_)([123])")  # as OpenSim's C3D adapter writes them
_D_FLOW_FORCE = re.compile(r"FP\d\.For[XYZ]")
_TRAILING_UNIT = re.compile(r"[,_/ ](k?N|lbf)$", re.IGNORECASE)
_NOVEL_UNIT = re.compile(r"pressure values in\s+(\S+)")
_NOVEL_MASK = re.compile(r"^(left|right) insole:([\d,; ]+)", re.MULTILINE)
_NOVEL_CELLS = 99


def describe(table: Table) -> tuple[str, StreamLayout]:
    """The format's name, and the layout less its rate."""
    preamble = "\n".join(table.preamble).casefold()
    labels = _listed_names(table) or tuple(column.label for column in table.columns)
    units = tuple(column.unit or _trailing_unit(column.label) for column in table.columns)
    layout = StreamLayout(table.path.name, 0.0, labels, units)
    if "endheader" in preamble or any("ground_force" in label.casefold() for label in labels):
        return _OPENSIM, _opensim_layout(layout, preamble)
    if any(map(_D_FLOW_FORCE.fullmatch, labels)):
        return _D_FLOW, _in_newtons(layout)
    if "sensor type" in preamble and "time per frame" in preamble:
        return "Novel Pedar", _pedar_layout(layout, preamble)
    if "force_plate_type" in preamble:
        return "Qualisys", _qualisys_layout(layout, preamble)
    if "[force data]" in preamble:
        return "Motion Analysis", _in_newtons(layout)
    if "analog r/c ascii" in preamble:
        return "Motion Analysis", replace(layout, units=("", *["counts"] * (len(units) - 1)))
    if any(fold(label) == "est. load" or _SENSEL.fullmatch(fold(label)) for label in labels):
        return "XSensor", _xsensor_layout(layout, table)
    titles = [row for row in table.title_rows if not is_comment(row)]
    grouped = (_under_groups(labels, row) for row in reversed(titles[-2:]))
    layout = replace(layout, labels=next((each for each in grouped if each != labels), labels))
    return "Moticon" if "sensor insoles" in preamble else "table", _named_by_file(layout, table)


def _listed_names(table: Table) -> tuple[str, ...]:
    """Qualisys lists its analog channels in a title row, out of line with their columns."""
    for row in table.title_rows:
        names = [as_text(cell) for cell in row[1:] if cell != ""]
        extra = len(table.columns) - len(names)
        if row[0] == "CHANNEL_NAMES" and 0 <= extra <= 2 and not table.has_header:
            return ("SAMPLE", "TIME")[:extra] + tuple(names)
    return ()


def _named_by_file(layout: StreamLayout, table: Table) -> StreamLayout:
    """A file of one channel, such as Noraxon's, may name it and its unit only outside the table."""
    found = [
        i
        for i, column in enumerate(table.columns)
        if column.kind == "number" and fold(layout.labels[i]) in _NAMELESS
    ]
    numbers = sum(column.kind == "number" for column in table.columns)
    if not found or numbers > (3 if len(found) == 1 and layout.labels[found[0]] else 2):
        return layout
    index, labels, units = found[-1], list(layout.labels), list(layout.units)
    facts = {
        fold(as_text(key)): as_text(value)
        for keys, values in pairwise(table.title_rows)
        for key, value in zip(keys, values, strict=False)
    }
    units[index] = units[index] or facts.get("units", facts.get("unit", ""))
    names = [facts.get("name", ""), table.path.stem]
    in_microvolts = fold(units[index]) in ("uv", "\N{GREEK SMALL LETTER MU}v")
    named = [*map(muscle_within, names), *filter(parse_force, names), "EMG" * in_microvolts]
    labels[index] = next(filter(None, named), labels[index])
    return replace(layout, labels=tuple(labels), units=tuple(units))


def _opensim_layout(layout: StreamLayout, preamble: str) -> StreamLayout:
    stated = re.search(r"indegrees ?= ?(yes|no)", preamble)
    angle_unit = {"yes": "deg", "no": "rad"}[stated[1]] if stated else ""
    units = tuple(
        unit or (angle_unit if "angle" in (parse_ankle(label) or "") else "")
        for label, unit in zip(layout.labels, layout.units, strict=True)
    )
    labels = tuple(map(_with_axis_letter, layout.labels))
    return _in_newtons(replace(layout, labels=labels, units=units))


def _qualisys_layout(layout: StreamLayout, preamble: str) -> StreamLayout:
    """Headings are optional, as are a sample number and a time before the nine columns."""
    labels = layout.labels
    if not any(map(parse_force, labels)) and 0 <= (extra := len(labels) - 9) <= 2:
        labels = ("SAMPLE", "TIME")[:extra] + _QUALISYS_FORCES
    name = re.search(r"^force_plate_name (.*)", preamble, re.MULTILINE)
    if side := name and side_in(name[1]):
        labels = tuple(f"{side} {label}" if parse_force(label) else label for label in labels)
    return _in_newtons(replace(layout, labels=labels))


def _xsensor_layout(layout: StreamLayout, table: Table) -> StreamLayout:
    """Each insole's columns follow a column of text that names it. Regions are left aside."""
    labels, units = list(layout.labels), list(layout.units)
    side: str | None = ""
    for index, label in enumerate(map(fold, layout.labels)):
        if label in ("sensor", "insole", "insole side", "side"):
            side = insole_side(table.first_text(index)) or ("" if label == "sensor" else side)
        elif label.startswith("group"):
            side = None
        elif side is not None and (label == "est. load" or _SENSEL.fullmatch(label)):
            what = "total force" if label == "est. load" else f"cell {label[2:]}"
            labels[index], units[index] = f"{side} {what}".strip(), "arbitrary"
    return replace(layout, labels=tuple(labels), units=tuple(units))


def _trailing_unit(label: str) -> str:
    match = _TRAILING_UNIT.search(label)
    return match[1] if match and parse_force(label) else ""


def _with_axis_letter(label: str) -> str:
    match = _NUMBERED_AXIS.fullmatch(label)
    return match[1] + "xyz"[int(match[2]) - 1] if match else label


def _in_newtons(layout: StreamLayout) -> StreamLayout:
    units = (
        unit or ("N" if (force := parse_force(label)) and force.axis in "xyz" else "")
        for label, unit in zip(layout.labels, layout.units, strict=True)
    )
    return replace(layout, units=tuple(units))


def _under_groups(labels: tuple[str, ...], above: Row) -> tuple[str, ...]:
    """A row above the header may name a sensor once, over the first of its columns."""
    if sum(cell != "" for cell in above) < 2 or any(map(is_value, above)):
        return labels
    groups = [""]
    for cell in (above + [""] * len(labels))[: len(labels)]:
        groups.append(as_text(cell) or groups[-1])
    return tuple(
        _qualified(label, group, is_repeated=labels.count(label) > 1)
        for label, group in zip(labels, groups[1:], strict=True)
    )


def _qualified(label: str, group: str, *, is_repeated: bool) -> str:
    """Only what is measured, and its side, is taken over: the rest may be a person's name."""
    is_emg = "emg" in words(label) or fold(label) in _NAMELESS - {""} | {"v", "mv", "uv"}
    if is_emg and parse_muscle(group) and parse_muscle(f"{group} {label}"):
        return f"{group} {label}"
    side = side_in(group)
    if is_repeated and side and "raw" not in words(group) and parse_force(f"{side} {label}"):
        return f"{side} {label}"
    if fold(label) in ("x", "y", "z") and (force := parse_force(f"{group} {label}")):
        return f"{side_in(force.sensor)} F{fold(label)}".strip()
    if fold(label) == "x" and (ankle := parse_ankle(f"{group} {label}")):
        return f"{side_in(ankle)} ankle {'angle' if 'angle' in ankle else 'velocity'}"
    return label


def _pedar_layout(layout: StreamLayout, preamble: str) -> StreamLayout:
    """Pedar numbers each insole's cells from 1, and always writes the left insole first."""
    labels, units = list(layout.labels), list(layout.units)
    forces = [i for i, label in enumerate(labels) if label.casefold() == "force"]
    if len(forces) == 2:
        labels[forces[0]], labels[forces[1]] = "left total force", "right total force"
    cells = [i for i, label in enumerate(labels) if label.isdecimal()]
    masks = _NOVEL_MASK.findall(preamble)
    sides = [side for side, mask in masks for _ in re.findall(r"\d+", mask)]
    if len(sides) != len(cells) and len(cells) == 2 * _NOVEL_CELLS:
        sides = ["left"] * _NOVEL_CELLS + ["right"] * _NOVEL_CELLS
    if len(sides) == len(cells):
        stated = _NOVEL_UNIT.search(preamble)
        for index, side in zip(cells, sides, strict=True):
            labels[index] = f"{side} pressure {labels[index]}"
            units[index] = stated[1] if stated else ""
    return replace(layout, labels=tuple(labels), units=tuple(units))
