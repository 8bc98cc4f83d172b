"""Keeps watch on the link, the streams, the strides and the breaths."""

from collections.abc import Sequence

from hilo.channels import SensorSet, StreamKind, is_emg
from hilo.session.events import ScoredStride
from hilo.session.settings import ProtocolSettings

FIRST_STRIDE_S = 120.0  # time to start the treadmill; torque is zero until strides come
NO_BREATH_S = 45.0  # carts that average over 30 s must not trip it
_CONNECTING = "the exoskeleton has not answered yet"


class FaultMonitor:
    def __init__(self, protocol: ProtocolSettings, sensor_sets: Sequence[SensorSet]) -> None:
        self._protocol = protocol
        self._sensor_sets = tuple(sensor_sets)
        self.sensors = self._sensor_sets[0]
        self.last_stride_s = 0.0
        self._patience_s = protocol.no_stride_s
        self.reconnect(0.0)

    def reconnect(self, now_s: float) -> None:
        self.link_problem: str | None = _CONNECTING
        self.stream_problems: dict[StreamKind, str] = {}
        self.rearm(now_s)

    def rearm(self, now_s: float) -> None:
        """Start expecting strides and breaths afresh; strides from before now are history."""
        self.armed_s = self.last_breath_s = now_s
        self.suspect: StreamKind | None = None
        self._stride_deadline_s = now_s + FIRST_STRIDE_S
        self._rejected: list[ScoredStride] = []

    def see(self, now_s: float, stride: ScoredStride) -> None:
        self.last_stride_s = now_s
        if stride.rejected is None:  # an estimator's fixed windows may be longer than the limit
            self._patience_s = max(self._protocol.no_stride_s, stride.end_s - stride.start_s + 1)
        self._stride_deadline_s = now_s + self._patience_s
        self._rejected = [*self._rejected, stride] if stride.rejected else []

    def blocker(self) -> str | None:
        """What rules out torque for as long as it lasts."""
        for kind in self.sensors.kinds:
            if kind in self.stream_problems:
                return f"{kind} stream: {self.stream_problems[kind]}"
        return self.link_problem

    def gait_fault(self, now_s: float) -> str | None:
        if len(self._rejected) >= self._protocol.max_rejected_strides:
            last = self._rejected[-1]
            only_emg = last.channel_problems and all(map(is_emg, last.channel_problems))
            self.suspect = StreamKind.EMG if only_emg else self.sensors.kinds[0]
            return f"{len(self._rejected)} strides in a row were rejected ({last.rejected})"
        if now_s > self._stride_deadline_s:
            self.suspect = self.sensors.kinds[0]
            return "no strides: is the participant walking?"
        return None

    def breath_fault(self, now_s: float) -> str | None:
        if now_s - self.last_breath_s > NO_BREATH_S:
            return f"no breath for {NO_BREATH_S:.0f} s: check the mask and the cart"
        return None

    def fallback(self) -> SensorSet | None:
        """The best sensor set without the streams that are failing, if ours has any."""
        failing = {*self.stream_problems, self.suspect}
        if failing.isdisjoint(self.sensors.kinds):
            return None
        return next((other for other in self._sensor_sets if failing.isdisjoint(other.kinds)), None)
