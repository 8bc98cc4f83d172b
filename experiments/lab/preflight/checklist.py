"""The pre-flight check, on a rig that is already open. `hilo check` and `hilo run` share it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from estimators.model import Model
from experiments.lab.preflight.exoskeleton import LinkProbe
from experiments.lab.preflight.fit import check_fit, choose_model, cut_as_session
from experiments.lab.preflight.plan import (
    bytes_per_s,
    check_disk,
    check_export,
    check_settings,
    seconds_left,
)
from experiments.storage.assembly import needs_breaths
from experiments.storage.config import SessionConfig
from experiments.storage.models import choose_sensors
from hilo.channels import ANKLES, SensorSet, StreamKind
from hilo.effort import muscle_weights
from hilo.errors import InputError
from hilo.observations import CostSource
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.setup import read_maps
from hilo.preflight.signals import SignalCheck
from hilo.preflight.timing import Heard, StreamListener
from hilo.rig import Rig
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk

# A stream that is named must be there and be readable, even if it is only a fallback.
_SET_UP = (Code.STREAM_MISSING, Code.STREAM_AMBIGUOUS, Code.STREAM_LAYOUT, Code.CHANNEL_MAP)


@dataclass(frozen=True)
class Resumed:
    sensors: SensorSet  # those in use when it broke off
    models: Mapping[SensorSet, Model]
    walked_s: float


@dataclass
class Checklist:
    config: SessionConfig
    folder: Path  # where the session is, or would be, stored
    listen_s: float
    needs_walking: bool = True
    resumed: Resumed | None = None
    heed: Callable[[], None] = lambda: None  # raises if the operator wants to stop
    findings: Findings = field(default_factory=Findings)  # with any from opening the rig

    def run(self, rig: Rig) -> Findings:
        config, findings = self.config, self.findings
        search = check_settings(config, findings)
        probe = LinkProbe(rig.link, config, search.start if search else None)
        maps = read_maps(rig.layouts, config, findings)
        sensors = self._sensors()
        model = sensors and self._model(sensors, maps)
        heard = listen(rig, probe, self.listen_s, self.heed)
        probe.report(findings)
        signals = SignalCheck(rig.layouts, config, findings)
        feet = sensors.kinds[0] if sensors else None
        mapped = [role for mapping in maps.values() for role in mapping.roles]
        signals.run(heard, maps, model.channels if model else mapped, feet)
        if StreamKind.EMG in maps and CostSource.EMG in config.protocol.terms:
            self._check_effort(maps[StreamKind.EMG])
        if sensors and model:
            samples = {kind: timed.samples for kind, timed in signals.timed.items()}
            self._check_fit(model, sensors, rig, samples)
        if config.calorimetry.export:
            check_export(config.calorimetry, findings)
        rates_hz = {kind: timed.rate_hz for kind, timed in signals.timed.items()}
        walked_s = self.resumed.walked_s if self.resumed else 0.0
        left_s = seconds_left(config, search, walked_s) if search else 0.0
        check_disk(self.folder, bytes_per_s(rig.layouts, rates_hz), left_s, findings)
        self._excuse(sensors)
        return findings

    def _sensors(self) -> SensorSet | None:
        named = self.config.streams.named()
        try:
            sensors = self.resumed.sensors if self.resumed else choose_sensors(self.config, named)
        except InputError as error:
            self.findings.add(Finding.of(Code.STREAM_MISSING, error))
            return None
        for kind in (kind for kind in sensors.kinds if kind not in named):
            cause = f"sensors={sensors} needs the {kind} stream."
            remedy = f"Set streams.{kind}.name, or choose other sensors."
            self.findings.add(Finding(Code.STREAM_MISSING, cause, remedy, kind))
        return sensors

    def _model(self, sensors: SensorSet, maps: Mapping[StreamKind, ChannelMap]) -> Model | None:
        if self.resumed:
            return self.resumed.models[sensors]
        roles = None
        if set(sensors.kinds) <= maps.keys():
            roles = [role for kind in sensors.kinds for role in maps[kind].roles]
            if StreamKind.ANKLES in sensors.kinds:  # a missing leg or velocity is derived
                roles += ANKLES
        return choose_model(self.config, sensors, roles, self.findings)

    def _check_fit(
        self, model: Model, sensors: SensorSet, rig: Rig, samples: Mapping[StreamKind, Chunk]
    ) -> None:
        findings = self.findings
        if findings.failing_streams & set(sensors.kinds) or any(
            problem.code in (Code.MODEL_MISMATCH, Code.MASS_UNSET) for problem in findings.problems
        ):
            findings.skipped.append("the model's reading of this walking: it needs sound strides")
            return
        try:
            strides = cut_as_session(model, sensors, self.config, rig.layouts, samples)
            check_fit(model, sensors, strides, self.config, findings)
        except InputError as error:
            findings.add(Finding.of(Code.MODEL_MISMATCH, error))

    def _check_effort(self, emg: ChannelMap) -> None:
        try:
            weights = muscle_weights(emg.roles, self.config.protocol.muscle_weights)
        except InputError as error:
            named = InputError(f"protocol.muscle_weights: {error}")
            self.findings.add(Finding.of(Code.CHANNEL_MAP, named))
        else:
            self.findings.passed.append(f"effort: it weighs {len(weights)} muscles")

    def _excuse(self, sensors: SensorSet | None) -> None:
        findings = self.findings
        if not self.needs_walking:
            idle = [each for each in findings.problems if each.code is Code.NO_STRIDES]
            findings.skipped += [f"strides: {each.cause}" for each in idle]
            findings.problems = [each for each in findings.problems if each not in idle]
        costs = {StreamKind.BREATHS} if needs_breaths(self.config) else set()
        if CostSource.STREAM in self.config.protocol.terms:
            costs.add(StreamKind.COST)
        # Ankles that do not drive the session are still read, by its second estimator.
        needed = {None, StreamKind.ANKLES, *costs, *(sensors.kinds if sensors else StreamKind)}
        if self.resumed is None:
            findings.excuse(lambda each: each.stream not in needed and each.code not in _SET_UP)
            return
        working = self.config.streams.named().keys() - findings.failing_streams
        if any(set(other.kinds) <= working for other in self.resumed.models):
            needed = {None, *costs}
        findings.excuse(
            lambda each: each.stream not in needed and each.code is not Code.CHANNEL_MAP
        )


def listen(
    rig: Rig, probe: LinkProbe, duration_s: float, heed: Callable[[], None]
) -> dict[StreamKind, Heard]:
    """The last `duration_s` of each stream that sent anything. It waits for the probe too."""
    rig.pull()
    start_s = now_s = rig.now_s()
    listeners = {kind: StreamListener(start_s) for kind in rig.layouts}
    while not probe.is_done or (listeners and now_s - start_s < duration_s):
        heed()
        rig.wait()
        chunks, now_s = rig.pull(), rig.now_s()
        for kind, listener in listeners.items():
            listener.hear(now_s, chunks.get(kind), duration_s)
        probe.poll(now_s)
    return {kind: heard for kind, listener in listeners.items() if (heard := listener.heard())}
