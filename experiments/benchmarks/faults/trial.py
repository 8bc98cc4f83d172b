"""Walks one faulty session, resumes it if it broke off, audits it and replays it."""

import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from devices.exo.virtual import DeviceLogEntry
from devices.virtual.direct import DirectRig
from devices.virtual.faults import Fault
from experiments.analysis.replay.verify import verify
from experiments.benchmarks.faults import costs, stops
from experiments.benchmarks.faults.plan import draw_trial
from experiments.benchmarks.faults.profiles import ProfileAudit
from experiments.lab.demo import open_demo_rig
from experiments.lab.launch import Launch, new_session, resumed_session
from experiments.lab.run import run_session
from experiments.report.summary import summarise
from experiments.storage.config import SessionConfig, UserSettings
from experiments.storage.stored import StoredSession, open_session
from hilo.session.records import HoldKind, Status
from hilo.session.step import Step

CHECKS = (
    *("illegal_profiles", "late_torque", "spoiled_strides", "unflagged_wins"),
    *("crashes", "replay_differences"),
)


@dataclass
class Trial:
    seed: int
    status: str = ""
    counts: Counter[str] = field(default_factory=Counter)  # of what it covered
    slowest_stop_s: float = 0.0  # from a hold to the start of the ramp
    cpu_s: float = 0.0
    illegal_profiles: list[str] = field(default_factory=list)
    late_torque: list[str] = field(default_factory=list)
    spoiled_strides: list[str] = field(default_factory=list)
    unflagged_wins: list[str] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)
    replay_differences: list[str] = field(default_factory=list)

    @property
    def findings(self) -> list[str]:
        return [finding for check in CHECKS for finding in getattr(self, check)]


def run_trial(seed: int) -> Trial:
    """An error in one session is a finding, and must not lose those of the others."""
    start_s = time.process_time()
    with tempfile.TemporaryDirectory(prefix="hilo-trial-") as scratch:
        try:
            trial = audited_session(draw_trial(seed), Path(scratch, "session"))
        except Exception as error:
            trial = Trial(seed, "crashed", crashes=[repr(error)])
    trial.cpu_s = time.process_time() - start_s
    return trial


def audited_session(config: SessionConfig, path: Path) -> Trial:
    trial = Trial(config.seed)
    launch = new_session(config, path, virtual=True)
    log, steps = _walk(launch, trial)
    ended_s = launch.stored.history.time_s
    if launch.stored.history.status is not Status.COMPLETED:  # the lab mends things, and goes on
        launch = resumed_session(
            path,
            UserSettings(["faults=[]"]),
            virtual=True,
            new_baseline=config.seed % 2 == 1,
            uncomfortable=config.seed % 3 == 1,
        )
        later_log, later_steps = _walk(launch, trial)
        log, steps = log + later_log, steps + later_steps
    stored = open_session(path)
    history, replayed = stored.history, verify(stored)
    trial.status = history.status.value

    audit = ProfileAudit(log, steps, config)
    trial.illegal_profiles += audit.findings()
    if history.best and (reason := audit.answer_offence(history.best.assistance.row())):
        trial.illegal_profiles.append(f"the answer has {reason}")
    faults = [_until(fault, ended_s) for fault in config.faults if fault.at_s < ended_s]
    trial.spoiled_strides += costs.spoiled_strides(history, faults)
    disturbed = costs.disturbed_conditions(history, faults)
    trial.unflagged_wins += costs.unflagged_wins(history, faults)
    errors = (part.error or "" for part in stored.manifest.parts.values())
    trial.crashes = [error for error in errors if error.startswith("internal")]
    if replayed.difference or replayed.strides_without_signals:
        trial.replay_differences.append(replayed.difference or "raw signals are missing")
    trial.counts.update(
        _covered(stored),
        faults=len(faults),
        profiles=sum(entry.kind == "accepted" for entry in log),
        disturbed_conditions=len(disturbed),
        flagged_conditions=sum(bool(entry.end.observation.suspect) for entry in disturbed),
    )
    return trial


def _until(fault: Fault, mended_s: float) -> Fault:
    lasts = fault.end_s > mended_s
    return fault.model_copy(update={"duration_s": mended_s - fault.at_s}) if lasts else fault


def _covered(stored: StoredSession) -> dict[str, int]:
    history, config = stored.history, stored.config
    logged = Counter(entry.kind for entry in history.log)
    return {
        "resumed_sessions": history.parts > 1,
        "validated_sessions": history.validating,
        "narrowed_sessions": bool(config.search.bounds or config.search.fixed),
        "declared_sessions": bool(config.controller.parameters),
        "fault_holds": logged[HoldKind.FAULT],
        "complaints": logged[HoldKind.UNCOMFORTABLE],
        "lowered_ceilings": logged["ceiling"],
    }


def _walk(launch: Launch, trial: Trial) -> tuple[list[DeviceLogEntry], list[Step]]:
    """One part. Its stops are audited here, since each part has a device and faults of its own."""
    steps: list[Step] = []
    launch.listeners.append(steps.append)
    with closing(open_demo_rig(launch)) as rig:
        assert isinstance(rig, DirectRig)
        run_session(launch, rig)
    summarise(launch.stored)  # however it ended, there must be something to say
    spans = stops.torque_spans(rig.device.log)
    # A failed write ends the loop up to a quiet step after the last one that was journalled.
    end_s = (steps[-1].time_s if steps else 0) + (0 if launch.stored.history.ended else 1.1)
    bans = stops.bans(steps, launch.config, end_s)
    trial.late_torque += stops.late_torque(spans, bans)
    stops_s = [
        off_s - ban.start_s
        for ban in bans
        for on_s, off_s in spans
        if ban.cause.startswith("held") and on_s <= ban.start_s <= off_s
    ]
    trial.slowest_stop_s = max([trial.slowest_stop_s, *stops_s])
    return rig.device.log, steps
