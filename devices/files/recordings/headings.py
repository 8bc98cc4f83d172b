"""A table's labels and units, completed by what its format lays down or its other rows say."""

import re
from dataclasses import replace

from devices.files.recordings.labels import parse_force, parse_muscle, side_in, words
from devices.files.tables.cells import as_text, is_value
from devices.files.tables.delimited import Row
from devices.files.tables.layout import is_comment
from devices.files.tables.table import Table
from hilo.streams import StreamLayout

OPENSIM, D_FLOW = "OpenSim", "Motek D-Flow"
_NUMBERED_AXIS = re.compile(r"(f\d+_)([123])")  # as OpenSim's C3D adapter writes them
_D_FLOW_FORCE = re.compile(r"FP\d\.For[XYZ]")
_TRAILING_UNIT = re.compile(r"[,_/ ](k?N|lbf)$", re.IGNORECASE)
_NOVEL_UNIT = re.compile(r"pressure values in\s+(\S+)")
_NOVEL_MASK = re.compile(r"^(left|right) insole:([\d,; ]+)", re.MULTILINE)
_NOVEL_CELLS = 99


def describe(table: Table, preamble: str) -> tuple[str, StreamLayout]:
    """The format's name, and the layout less its rate."""
    labels = tuple(column.label for column in table.columns)
    units = tuple(column.unit or _trailing_unit(column.label) for column in table.columns)
    layout = StreamLayout(table.path.name, 0.0, labels, units)
    if "endheader" in preamble or any("ground_force" in label.casefold() for label in labels):
        return OPENSIM, _in_newtons(replace(layout, labels=tuple(map(_with_axis_letter, labels))))
    if any(map(_D_FLOW_FORCE.fullmatch, labels)):
        return D_FLOW, _in_newtons(layout)
    if "sensor type" in preamble and "time per frame" in preamble:
        return "Novel Pedar", _pedar_layout(layout, preamble)
    if "force_plate_type" in preamble:
        return "Qualisys", _in_newtons(layout)
    titles = [row for row in table.title_rows if not is_comment(row)]
    grouped = (_under_groups(labels, row) for row in reversed(titles[-2:]))
    layout = replace(layout, labels=next((each for each in grouped if each != labels), labels))
    return "Moticon" if "sensor insoles" in preamble else "table", layout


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
    """Only a muscle or a side is taken over: the rest of a group's name may be a person's."""
    if "emg" in words(label) and parse_muscle(group) and parse_muscle(f"{group} {label}"):
        return f"{group} {label}"
    side = side_in(group)
    if is_repeated and side and "raw" not in words(group) and parse_force(f"{side} {label}"):
        return f"{side} {label}"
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
