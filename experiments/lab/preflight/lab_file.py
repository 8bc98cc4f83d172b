"""Writes a survey out as a commented lab.yaml, with a mark for all that it could not know."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import yaml

from conf.yaml_file import UNKNOWN
from devices.lsl.discovery import PresentStream
from experiments.lab.preflight.survey import Survey, is_named_as_role, needs_source_id, stated_roles
from hilo.channels import ANKLE_ANGLES, StreamKind
from hilo.controller import ControllerSettings
from hilo.safety import SafetySettings
from hilo.signals.emg import MIN_RAW_RATE_HZ
from hilo.signals.mapping import ROLES
from hilo.signals.recorded import is_envelope
from hilo.signals.units import find_unit, known_units
from hilo.streams import Chunk, StreamLayout

_MAX_LISTED = 64
_BARE = re.compile(r"[A-Za-z][\w/^-]*( [\w-]+)*", re.ASCII)
_HEADING = f"""\
# This lab's settings, begun by `hilo init`. docs/first-session.md takes you through them.
# Replace every {UNKNOWN}, or delete its line; then test the file with `hilo check --config`.
# Give each person's details on the command line: participant.id=P01 participant.mass_kg=72.5
"""
_CHANNEL_HINTS = {
    StreamKind.PLATES: "; stand on one belt to see which it is",
    StreamKind.EMG: "; delete the muscles that you do not record",
    StreamKind.INSOLES: ", or a [list] of cells to add up",
    StreamKind.IMU: "; the sensor may sit any way round",
    StreamKind.ANKLES: "; delete a leg or a velocity that you do not record",
}
_DIRECTIONS = {
    StreamKind.PLATES: "the ground's push on the foot is positive to the walker's right, forwards "
    "and up",
    StreamKind.ANKLES: "plantarflexion (toes down) is positive",
}


def lab_file_text(survey: Survey, controller: ControllerSettings | None = None) -> str:
    lines = [_HEADING]
    if given := survey.lsl.model_dump(exclude_defaults=True):
        lines += [yaml.safe_dump({"lsl": given})]
    lines += [
        *_exoskeleton(survey.ports),
        "",
        *_controller(controller or ControllerSettings()),
        "",
        "streams:",
    ]
    for kind, streams in survey.choices.items():
        if len(streams) == 1:
            body = _stream(kind, streams[0], survey.glances.get(kind), survey.present)
        else:
            body = _undecided(kind, streams)
        lines += [f"  {kind}:", *(f"    {line}" for line in body), ""]
    if not survey.choices.keys() & {StreamKind.PLATES, StreamKind.INSOLES, StreamKind.IMU}:
        lines += ["  plates:", *(f"    {line}" for line in _undecided(StreamKind.PLATES, [])), ""]
    used = [stream for streams in survey.choices.values() for stream in streams]
    if others := [stream for stream in survey.present if stream not in used]:
        lines += ["# Also present, and not used. To use one: hilo init streams.<kind>.name=NAME"]
        lines += [_comment(f"  {describe(stream)}") for stream in others[:_MAX_LISTED]]
    return "\n".join(lines).rstrip() + "\n"


def describe(stream: PresentStream) -> str:
    layout = stream.layout
    rate = f"at {layout.rate_hz:g} Hz" if layout.rate_hz else "at no fixed rate"
    return f"{stream.source}: type {stream.content_type!r}, {len(layout.labels)} channels {rate}"


def _exoskeleton(ports: Mapping[str, str]) -> Iterator[str]:
    yield "exoskeleton:"
    yield "  driver: hilo  # our protocol; for OpenExo or your own, see docs/exoskeletons.md"
    yield f"  # No port was opened. {'Those present:' if ports else 'None is present.'}"
    for name, description in list(ports.items())[:_MAX_LISTED]:
        yield "  " + _comment(f"  {name}  {description.removeprefix('n/a')}")
    yield f"  port: {UNKNOWN}"


def _controller(controller: ControllerSettings) -> Iterator[str]:
    if declared := controller.model_dump(mode="json", exclude_defaults=True):
        yield yaml.safe_dump({"controller": declared}, sort_keys=False).rstrip()
    if controller.parameters:  # its own ranges are its limits; those below are the ankle profile's
        return
    yield "# hilo tunes the ankle profile, unless `controller` declares other parameters."
    defaults = SafetySettings()
    yield "safety:  # these are hilo's defaults: lower them to what your device and protocol allow"
    yield f"  max_torque_nm: {defaults.max_torque_nm:g}"
    yield f"  max_torque_nm_per_kg: {defaults.max_torque_nm_per_kg:g}"


def _undecided(kind: StreamKind, streams: Sequence[PresentStream]) -> Iterator[str]:
    yield "# Any of these could be it:" if streams else "# No stream looked like force plates."
    yield from (_comment(f"  {describe(stream)}") for stream in streams[:_MAX_LISTED])
    yield f"# To have its channels listed: hilo init --out other.yaml streams.{kind}.name=NAME"
    yield f"name: {UNKNOWN}"
    yield f"channels: {UNKNOWN}  # see docs/streams.md"


def _stream(
    kind: StreamKind, stream: PresentStream, glance: Chunk | None, present: Sequence[PresentStream]
) -> Iterator[str]:
    layout = stream.layout
    yield _comment(describe(stream))
    yield from _channel_table(layout, glance)
    yield f"name: {_scalar(layout.name)}"
    if needs_source_id(stream, present):
        yield f"source_id: {_scalar(stream.source.source_id)}"
    yield f"channel_count: {len(layout.labels)}"
    stated = stated_roles(kind, layout)
    roles = list(dict.fromkeys([*ROLES[kind], *stated]))
    if kind is StreamKind.BREATHS:
        roles = ["watts"] if stated.keys() == {"watts"} else ["vo2", "vco2"]
    if kind is StreamKind.ANKLES and stated.keys() & set(ANKLE_ANGLES):
        roles = [role for role in roles if role in stated]
    hint = f"a label or an index{_CHANNEL_HINTS.get(kind, '')}"
    yield "channels:" + (f"  # {hint}" if set(roles) - stated.keys() else "")
    yield from (f"  {role}: {_reference(layout, stated.get(role))}" for role in roles)
    if kind not in (StreamKind.BELT, StreamKind.COST):  # these are compared only with themselves
        yield from _units(layout, roles, stated)
    if kind in _DIRECTIONS:
        yield from _signs(kind, layout, roles, stated)
    if kind in (StreamKind.EMG, StreamKind.ANKLES):
        yield f"delay_s: {UNKNOWN}  # the vendor's latency in seconds; 0 if the bridge subtracts it"
    if kind is StreamKind.EMG:
        yield from _emg_form(layout, glance, stated)


def _channel_table(layout: StreamLayout, glance: Chunk | None) -> Iterator[str]:
    yield f"# index  {'label':<24}{'unit':<9}{'range just now' if glance else ''}".rstrip()
    for index, (label, unit) in enumerate(zip(layout.labels, layout.units, strict=True)):
        if index == _MAX_LISTED:
            yield f"#   ... and {len(layout.labels) - index} more"
            break
        values = glance.values[:, index] if glance else np.empty(0)
        values = values[np.isfinite(values)]
        seen = f"{values.min():.3g} to {values.max():.3g}" if len(values) else ""
        yield _comment(f"{index:>5}  {label[:60] or '-':<23} {unit[:20] or '-':<8} {seen}")


def _reference(layout: StreamLayout, columns: Sequence[int] | None) -> str:
    if columns is None:
        return UNKNOWN
    folded = [label.strip().casefold() for label in layout.labels]
    parts = [
        _scalar(layout.labels[column]) if folded.count(folded[column]) == 1 else str(column)
        for column in columns
    ]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def _units(
    layout: StreamLayout, roles: Sequence[str], stated: Mapping[str, Sequence[int]]
) -> Iterator[str]:
    """Nothing where the stream states its units, so that a later change there is followed."""

    def is_stated(role: str) -> bool:
        if role in stated:
            return all(find_unit(role, layout.units[column]) for column in stated[role])
        return all(layout.units) and any(find_unit(role, unit) for unit in layout.units)

    def choices(role: str) -> str:
        return textwrap.shorten(", ".join(known_units(role)), 60, placeholder=" ...")

    lacking = [role for role in roles if not is_stated(role)]
    if len(lacking) == len(roles) and len(set(map(choices, roles))) == 1:
        yield f"unit: {UNKNOWN}  # the stream states none that hilo knows: {choices(roles[0])}"
    elif lacking:
        yield "units:  # the stream states none that hilo knows"
        yield from (f"  {role}: {UNKNOWN}  # {choices(role)}" for role in lacking)


def _signs(
    kind: StreamKind,
    layout: StreamLayout,
    roles: Sequence[str],
    stated: Mapping[str, Sequence[int]],
) -> Iterator[str]:
    open_roles = [
        role
        for role in roles
        if not (role in stated and is_named_as_role(role, layout.labels[stated[role][0]]))
    ]
    if open_roles:
        yield f"# 1 or -1, so that {_DIRECTIONS[kind]}."
        yield "# If unsure put 1: `hilo check` names those that are wrong."
        yield "signs:"
        yield from (f"  {role}: {UNKNOWN}" for role in open_roles)


def _emg_form(
    layout: StreamLayout, glance: Chunk | None, stated: Mapping[str, Sequence[int]]
) -> Iterator[str]:
    envelope = UNKNOWN
    if glance or 0 < layout.rate_hz < MIN_RAW_RATE_HZ:
        values = glance.values if glance else np.empty((0, len(layout.labels)))
        columns = [each[0] for each in stated.values()] or list(range(len(layout.labels)))
        envelope = str(is_envelope(values, layout.rate_hz, columns)).lower()
    yield f"envelope: {envelope}  # true if it comes already rectified and smoothed"


def _scalar(text: str) -> str:
    """A stream's own text stays text, whatever it holds."""
    if _BARE.fullmatch(text) and yaml.safe_load(text) == text:
        return text
    quoted: str = yaml.safe_dump(text, default_style='"', allow_unicode=True, width=10**9)
    return quoted.strip()


def _comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text[:300]).rstrip()
