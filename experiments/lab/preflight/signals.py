"""Runs every check of the signals. Each leaves out what an earlier one found unreadable, so that
one mistake gives one finding.
"""

from collections.abc import Collection, Mapping

from devices.files.recordings.recording import Feed, Track
from experiments.analysis.recordings.cutting import cut_at
from experiments.lab.preflight.agreement import check_bursts, check_sides
from experiments.lab.preflight.breaths import check_breath_stream
from experiments.lab.preflight.bursts import Bursts, read_bursts
from experiments.lab.preflight.electrodes import check_electrodes
from experiments.lab.preflight.findings import Code, Finding, Findings
from experiments.lab.preflight.forces import MIN_STRIDES, ForceCheck, Gait
from experiments.lab.preflight.listening import Heard
from experiments.lab.preflight.motion import check_imu
from experiments.lab.preflight.plan import working_mass_kg
from experiments.lab.preflight.timing import Timed, check_timing
from experiments.storage.config import SessionConfig
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.buffer import SampleBuffer
from hilo.signals.footfalls import Footfalls
from hilo.signals.mapping import ChannelMap
from hilo.signals.muscles import Muscles
from hilo.streams import StreamLayout

_FEET = (StreamKind.PLATES, StreamKind.INSOLES)


def read_maps(
    layouts: Mapping[StreamKind, StreamLayout], config: SessionConfig, findings: Findings
) -> dict[StreamKind, ChannelMap]:
    """The maps of the streams that a session could read."""
    maps = {}
    for kind, layout in layouts.items():
        stream = config.streams.of(kind)
        try:
            if kind is not StreamKind.BREATHS:
                SampleBuffer(layout)
        except InputError as error:
            findings.add(Finding.of(Code.STREAM_RATE, error, kind))
            continue
        try:
            if kind in _FEET:
                Footfalls(kind, stream, layout, config.strides, working_mass_kg(config))
            elif kind is StreamKind.EMG:
                Muscles(stream, layout, config.strides)
            maps[kind] = ChannelMap(kind, stream, layout)
        except InputError as error:
            findings.add(Finding.of(Code.CHANNEL_MAP, error, kind))
    return maps


class SignalCheck:
    def __init__(
        self, layouts: Mapping[StreamKind, StreamLayout], config: SessionConfig, findings: Findings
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
            if kind is StreamKind.BREATHS or not layout.rate_hz:
                continue
            if timed := check_timing(kind, layout, heard.get(kind), config, findings):
                self.timed[kind] = timed
        if mapping := maps.get(StreamKind.BREATHS):
            breaths = heard.get(StreamKind.BREATHS)
            check_breath_stream(mapping, breaths, config.calorimetry, findings)
        ready = {kind: timed for kind, timed in self.timed.items() if kind in maps}
        findings.skipped += [
            f"the signals of {kind}: see the problems"
            for kind in config.streams.named()
            if kind not in ready and kind is not StreamKind.BREATHS
        ]
        if imu := ready.get(StreamKind.IMU):
            check_imu(maps[StreamKind.IMU], imu.samples, imu.rate_hz, findings)
        gaits = {
            kind: gait
            for kind in _FEET
            if kind in ready
            and (
                gait := ForceCheck(kind, self._layouts[kind], config, findings).run(
                    ready[kind].samples
                )
            )
        }
        timer = gaits[feet] if feet in gaits else next(iter(gaits.values()), None)
        bursts = self._check_emg(timer, read) if StreamKind.EMG in ready else None
        check_sides(
            gaits, (timer.kind, bursts) if timer and bursts else None, config.streams, findings
        )
        if StreamKind.PLATES in ready and StreamKind.PLATES not in gaits:
            findings.skipped.append("the plates' axes and sides: they need strides")

    def _check_emg(self, gait: Gait | None, read: Collection[str]) -> Bursts | None:
        config, findings = self._config, self._findings
        layout, samples = self._layouts[StreamKind.EMG], self.timed[StreamKind.EMG].samples
        sound = check_electrodes(
            layout, samples, config, findings, read=read, walking=gait is not None
        )
        strides = []
        if gait and sound:
            track = Track(layout, samples.times_s, samples.values)
            feed = Feed(StreamKind.EMG, track, config.streams.emg, [])
            for stride in gait.strides:
                strides += cut_at((stride.start_s, stride.end_s), feed, config.strides)
        strides = [stride for stride in strides if not stride.rejected]
        if gait is None or len(strides) < MIN_STRIDES:
            findings.skipped.append("EMG timing against heel strike: it needs strides with EMG")
            return None
        bursts = read_bursts(strides, sound)
        check_bursts(bursts, gait, config.streams.emg.delay_s, read, findings)
        return bursts
