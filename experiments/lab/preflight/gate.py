"""The check at the start of `hilo run`, on the rig that the session then uses."""

import sys
from collections.abc import Sequence

from experiments.lab.launch import Launch
from experiments.lab.preflight.checklist import Checklist, Resumed
from experiments.lab.preflight.equipment import open_lab
from experiments.outcome import printable
from hilo.exoskeleton import LinkReady
from hilo.preflight.findings import Findings
from hilo.rig import Rig
from hilo.session.events import Action, Input, Operator
from hilo.session.machine import Session

LISTEN_S = 7.0


class CheckFailedError(Exception):
    def __init__(self, findings: Findings) -> None:
        self.findings = findings


def open_checked_rig(launch: Launch) -> Rig:
    """Raises `CheckFailedError`, or `KeyboardInterrupt` on a stop, and then leaves nothing open."""
    held_back: list[Operator] = []

    def heed() -> None:
        held_back.extend(launch.operator.take())
        if any(command.action is Action.STOP for command in held_back):
            raise KeyboardInterrupt

    print("Checking the lab, at zero torque. Ctrl-C stops it.", file=sys.stderr, flush=True)
    checklist = Checklist(
        launch.config,
        launch.stored.folder.path,
        LISTEN_S,
        needs_walking=False,
        resumed=_resumed(launch),
        heed=heed,
    )
    rig = open_lab(launch.config, checklist.findings, heed)
    try:
        findings = checklist.run(rig)
        heed()
        if not findings.ok:
            raise CheckFailedError(findings)
        print(printable(findings.as_text()), file=sys.stderr, flush=True)
    except BaseException:
        rig.close()
        raise
    for command in held_back:
        launch.operator.submit(command.action, command.text, command.by)
    _announce_link(launch)
    return rig


def _resumed(launch: Launch) -> Resumed | None:
    stored = launch.stored
    if not stored.history.parts:
        return None
    phases = stored.history.phases
    sensors = phases[-1][1].sensors if phases else next(iter(stored.models))
    return Resumed(sensors, stored.models, stored.history.walking_s)


def _announce_link(launch: Launch) -> None:
    """The check took the link's own `LinkReady`. Any fault since then comes after this one."""
    waiting: list[Input] = [LinkReady()]

    def once(now_s: float, session: Session) -> Sequence[Input]:
        return [waiting.pop()] if waiting else []

    launch.sources.append(once)
