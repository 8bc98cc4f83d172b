"""Runs every check of the signals. Each leaves out what an earlier one found unreadable, so that
one mistake gives one finding.
"""

from collections.abc import Collection, Mapping

from hilo.channels import FEET, StreamKind
from hilo.preflight.ankles import check_ankles
from hilo.preflight.findings import Findings
from hilo.preflight.forces import MIN_STRIDES, ForceCheck, Walking
from hilo.preflight.muscles import check_bursts, check_electrodes, read_bursts
from hilo.preflight.readings import check_breath_stream, check_imu, check_number_stream
from hilo.preflight.setup import Setup
from hilo.preflight.sides import check_sides
from hilo.preflight.timing import Heard, Timed, check_timing
from hilo.signals.mapping import ChannelMap
from hilo.signals.recorded import RecordedStream, cut_at
from hilo.streams import StreamLayout


class SignalCheck:
    def __init__(
        self, layouts: Mapping[StreamKind, StreamLayout], config: Setup, findings: Findings
    ) -> None:
        self._layouts, self._config, self._findings = layouts, config, findings
        self.timed: dict[StreamKind, Timed] = {}

    def run(
        self,
        heard: Mapping[StreamKind, Heard],
        maps: Mapping[StreamKind, ChannelMap],
        read: Collection[str],
        feet: StreamKind | None,
    ) -> None:
        """The model will `read` those roles, with strides timed by the stream `feet`."""
        config, findings = self._config, self._findings
        for kind, layout in self._layouts.items():
            if not (kind.is_regular and layout.rate_hz):
                continue
            if timed := check_timing(kind, layout, heard.get(kind), config, findings):
                self.timed[kind] = timed
        if mapping := maps.get(StreamKind.BREATHS):
            breaths = heard.get(StreamKind.BREATHS)
            check_breath_stream(mapping, breaths, config.calorimetry, findings)
        for kind in (kind for kind in (StreamKind.BELT, StreamKind.COST) if kind in maps):
            check_number_stream(kind, maps[kind], heard.get(kind), findings)
        ready = {kind: timed for kind, timed in self.timed.items() if kind in maps}
        findings.skipped += [
            f"the signals of {kind}: see the problems"
            for kind in config.streams.named()
            if kind not in ready and kind.is_regular
        ]
        if imu := ready.get(StreamKind.IMU):
            check_imu(maps[StreamKind.IMU], imu.samples, imu.rate_hz, findings)
        gaits = {
            kind: gait
            for kind in FEET
            if kind in ready
            and (
                gait := ForceCheck(kind, self._layouts[kind], config, findings).run(
                    ready[kind].samples
                )
            )
        }
        timer = gaits[feet] if feet in gaits else next(iter(gaits.values()), None)
        witnesses: dict[StreamKind, bool | None] = {}
        if StreamKind.EMG in ready:
            witnesses[StreamKind.EMG] = self._check_emg(timer, read)
        if ankles := ready.get(StreamKind.ANKLES):
            witnesses[StreamKind.ANKLES] = check_ankles(
                maps[StreamKind.ANKLES], ankles.samples, config.streams.ankles, timer, findings
            )
        if timer:
            sure = {kind: other for kind, other in witnesses.items() if other is not None}
            check_sides(gaits, timer.kind, sure, config.streams, findings)
        if StreamKind.PLATES in ready and StreamKind.PLATES not in gaits:
            findings.skipped.append("the plates' axes and sides: they need strides")

    def _check_emg(self, gait: Walking | None, read: Collection[str]) -> bool | None:
        """Returns whether the EMG's right is the left of `gait`, if that can be told."""
        config, findings = self._config, self._findings
        layout, samples = self._layouts[StreamKind.EMG], self.timed[StreamKind.EMG].samples
        emg = RecordedStream(StreamKind.EMG, config.streams.emg, layout, samples)
        sound = check_electrodes(emg, config, findings, read=read, walking=gait is not None)
        strides = []
        if gait and sound:
            for stride in gait.strides:
                strides += cut_at((stride.start_s, stride.end_s), emg, config.strides)
        strides = [stride for stride in strides if not stride.rejected]
        if gait is None or len(strides) < MIN_STRIDES:
            findings.skipped.append("EMG timing against heel strike: it needs strides with EMG")
            return None
        bursts = read_bursts(strides, sound)
        check_bursts(bursts, gait, config.streams.emg.delay_s, read, findings)
        return None if bursts.shift is None else bursts.is_other_leg
