"""Walks one faulty session, resumes it if it broke off, audits it and replays it."""

import tempfile
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from devices.virtual.direct import DirectRig
from experiments.analysis.replay.verify import verify
from experiments.benchmarks.faults import audit
from experiments.benchmarks.faults.plan import draw_trial
from experiments.lab.demo import open_demo_rig
from experiments.lab.launch import Launch, new_session, resumed_session
from experiments.lab.run import run_session
from experiments.storage.config import SessionConfig, UserSettings
from experiments.storage.stored import open_session
from hilo.session.records import Status
from hilo.session.step import Step


@dataclass
class Trial:
    seed: int
    faults: list[str]
    status: str = ""
    parts: int = 0
    holds: int = 0
    profiles: int = 0  # that the device accepted
    slowest_stop_s: float = 0.0  # from a hold to the start of the ramp
    illegal_profiles: list[str] = field(default_factory=list)
    late_torque: list[str] = field(default_factory=list)
    spoiled_strides: list[str] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)
    replay_differences: list[str] = field(default_factory=list)

    @property
    def findings(self) -> list[str]:
        return [
            *self.illegal_profiles,
            *self.late_torque,
            *self.spoiled_strides,
            *self.crashes,
            *self.replay_differences,
        ]


def run_trial(seed: int) -> Trial:
    with tempfile.TemporaryDirectory(prefix="hilo-trial-") as scratch:
        return audited_session(draw_trial(seed), Path(scratch, "session"))


def audited_session(config: SessionConfig, path: Path) -> Trial:
    trial = Trial(config.seed, [fault.kind for fault in config.faults])
    launch = new_session(config, path, virtual=True)
    _walk(launch, trial)
    if launch.stored.history.status is not Status.COMPLETED:  # the lab mends things, and goes on
        mended, new_baseline = UserSettings(["faults=[]"]), config.seed % 2 == 1
        _walk(resumed_session(path, mended, virtual=True, new_baseline=new_baseline), trial)
    stored = open_session(path)
    history, replayed = stored.history, verify(stored)
    trial.status, trial.parts = history.status.value, history.parts
    trial.holds = sum(entry.kind == "fault" for entry in history.log)
    errors = (part.error or "" for part in stored.manifest.parts.values())
    trial.crashes = [error for error in errors if error.startswith("internal")]
    if replayed.difference or replayed.strides_without_signals:
        trial.replay_differences.append(replayed.difference or "raw signals are missing")
    return trial


def _walk(launch: Launch, trial: Trial) -> None:
    steps: list[Step] = []
    launch.listeners.append(steps.append)
    with closing(open_demo_rig(launch)) as rig:
        assert isinstance(rig, DirectRig)
        run_session(launch, rig)
    log, config = rig.device.log, launch.config
    spans = audit.torque_spans(log)
    # A failed write ends the loop up to a quiet step after the last one that was journalled.
    ended = launch.stored.history.ended
    bans = audit.bans(steps, config, (steps[-1].time_s if steps else 0) + (0 if ended else 1.1))
    trial.profiles += sum(entry.kind == "accepted" for entry in log)
    trial.illegal_profiles += audit.illegal_profiles(log, config)
    trial.late_torque += audit.late_torque(spans, bans)
    trial.spoiled_strides += audit.spoiled_strides(launch.stored.history, config.faults)
    stops_s = [
        off_s - ban.start_s
        for ban in bans
        for on_s, off_s in spans
        if ban.cause.startswith("held") and on_s <= ban.start_s <= off_s
    ]
    trial.slowest_stop_s = max([trial.slowest_stop_s, *stops_s])
