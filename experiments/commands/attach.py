"""`hilo attach`: add a metabolic cart's export to a finished session."""

import argparse
from dataclasses import asdict
from pathlib import Path

from devices.files.carts.reader import read_cart
from devices.files.carts.recording import CartRecording
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from experiments.storage.attached import BREATHS_FILE, write_breaths
from experiments.storage.config import SessionConfig
from experiments.storage.stored import StoredSession, open_session
from experiments.tables import write_csv
from hilo.errors import InputError
from hilo.observations import Breath
from hilo.session.savings import COLUMNS, Measured, measure

_CONDITIONS_FILE = "calorimetry.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="DIR", help="a session's folder")
    parser.add_argument("export", type=Path, metavar="FILE", help="the cart's export")
    parser.add_argument(
        "--offset",
        type=float,
        metavar="SECONDS",
        help="session time at which the cart's clock read zero: -90 if it was started 90 s earlier",
    )
    parser.add_argument("--replace", action="store_true", help="replace breaths attached earlier")


def run(args: argparse.Namespace) -> Outcome:
    session = open_session(args.session)
    if args.offset is not None:
        args.overrides.append(f"calorimetry.offset_s={args.offset!r}")
    base = {"calorimetry": session.config.calorimetry.model_dump(exclude={"export", "offset_s"})}
    settings = load_settings(SessionConfig, args, base).calorimetry
    recording = read_cart(args.export, settings)
    with session.folder.locked():
        paths = [session.folder.file(name) for name in (BREATHS_FILE, _CONDITIONS_FILE)]
        if not args.replace and (taken := [path for path in paths if path.exists()]):
            raise InputError(f"{taken[0]} already exists. Give --replace to attach afresh.")
        breaths = _during_session(args.export, recording, session, settings.offset_s)
        measured = measure(session.history, breaths, settings)
        write_breaths(session, breaths)
        write_csv(session.folder.file(_CONDITIONS_FILE), COLUMNS, measured.rows())
    notes = [*recording.notes, *_cautions(session, measured)]
    data = {
        "breaths": len(breaths),
        "offset_s": settings.offset_s,
        "standing": measured.standing and asdict(measured.standing),
        "conditions": measured.rows(),
        "savings": [asdict(saving) for saving in measured.savings],
        "notes": notes,
    }
    lines = [
        f"Attached {len(breaths)} of the export's {len(recording.times_s)} breaths.",
        *_findings(measured),
        *(f"Note: {note}." for note in notes),
        f"Wrote {paths[0]} and {paths[1]}",
    ]
    return Outcome(data, "\n".join(lines))


def _during_session(
    path: Path, recording: CartRecording, session: StoredSession, offset_s: float | None
) -> list[Breath]:
    first_s, last_s, end_s = recording.times_s[0], recording.times_s[-1], session.history.time_s
    clocks = (
        f"The export runs from {first_s:.0f} s to {last_s:.0f} s on the cart's clock, and the "
        f"session from 0 s to {end_s:.0f} s. Give --offset, the session time at which the cart's "
        "clock read zero: --offset=0 if both started together, --offset=-90 if the cart started "
        "90 s earlier."
    )
    if offset_s is None:
        raise InputError(f"{path}: the two clocks must be lined up. {clocks}")
    breaths = [breath for breath in recording.breaths(offset_s) if 0 <= breath.time_s <= end_s]
    if not breaths:
        raise InputError(f"{path}: no breath falls within the session at that offset. {clocks}")
    return breaths


def _findings(measured: Measured) -> list[str]:
    lines = [
        f"{'condition':>9}  {'label':<10}{'seconds':>8}{'estimate W':>12}{'calorimetry W':>17}"
    ]
    for entry, power in measured.conditions:
        seen, estimate = entry.end.observation, entry.end.estimate
        estimated = f"{estimate.watts:.0f}" if estimate else "-"
        breathed = f"{power.watts:.0f} +/- {power.standard_error_w:<3.0f}" if power else "-"
        lines.append(
            f"{entry.start.condition:>9}  {entry.start.label:<10}{seen.end_s - seen.start_s:>8.0f}"
            f"{estimated:>12}{breathed:>17}".rstrip()
        )
    if standing := measured.standing:
        lines.append(f"Standing: {standing.watts:.0f} +/- {standing.standard_error_w:.0f} W.")
    return lines + [
        f"Measured {saving.basis} saving against {saving.against} torque: "
        f"{saving.saving_pct:.1f} % (95 % interval {saving.low_pct:.1f} to {saving.high_pct:.1f})."
        for saving in measured.savings
    ]


def _cautions(session: StoredSession, measured: Measured) -> list[str]:
    cautions = []
    if missed := sum(power is None for _, power in measured.conditions):
        cautions.append(f"{missed} of {len(measured.conditions)} conditions have too few breaths")
    if session.history.evidence.breaths:
        cautions.append("the session recorded breaths of its own; its journal keeps them")
    return cautions
