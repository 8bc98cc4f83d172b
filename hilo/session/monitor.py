"""Keeps watch on the link, the streams, the strides and the breaths."""

from collections.abc import Sequence

from hilo.channels import SensorSet, StreamKind, kind_of_role
from hilo.exoskeleton import LinkFault, LinkReady
from hilo.session.events import CostRead, ScoredStride, StreamStatus
from hilo.session.settings import ProtocolSettings

FIRST_STRIDE_S = 120.0  # time to start the treadmill; torque is zero until strides come
NO_BREATH_S = 45.0  # carts that average over 30 s must not trip it
_CONNECTING = "the exoskeleton has not answered yet"


class FaultMonitor:
    def __init__(self, protocol: ProtocolSettings, sensor_sets: Sequence[SensorSet]) -> None:
        self._protocol = protocol
        self._sensor_sets = tuple(sensor_sets)
        self.sensors = self._sensor_sets[0]
        self._newest_breath_s = float("-inf")
        self._patience_s = protocol.no_stride_s
        self.reconnect(0.0)

    def reconnect(self, now_s: float) -> None:
        self.link_problem: str | None = _CONNECTING
        self.stream_problems: dict[StreamKind, str] = {}
        self.rearm(now_s)

    def rearm(self, now_s: float) -> None:
        """Start expecting strides and breaths afresh; strides from before now are history."""
        self.armed_s = self.last_breath_s = now_s
        self.doubted: StreamKind | None = None
        self._stride_deadline_s = now_s + FIRST_STRIDE_S
        self._rejected: list[ScoredStride] = []
        self._walked_without_cost_s = 0.0

    def see(self, now_s: float, stride: ScoredStride) -> None:
        if stride.rejected is None:  # an estimator's fixed windows may be longer than the limit
            self._patience_s = max(self._protocol.no_stride_s, stride.end_s - stride.start_s + 1)
        self._stride_deadline_s = now_s + self._patience_s
        self._rejected = [*self._rejected, stride] if stride.rejected else []
        self._walked_without_cost_s += min(stride.end_s - stride.start_s, self._patience_s)

    def see_breath(self, now_s: float, stamp_s: float) -> None:
        """`stamp_s` is that of the newest breath that was in order."""
        if stamp_s > self._newest_breath_s:
            self.last_breath_s, self._newest_breath_s = now_s, stamp_s

    def see_status(self, status: LinkReady | LinkFault | StreamStatus) -> str | None:
        """The fault that it amounts to, if any."""
        if isinstance(status, LinkReady):
            self.link_problem = None
        elif isinstance(status, LinkFault):
            source = "" if "exoskeleton" in status.reason else "exoskeleton: "
            self.link_problem = source + status.reason
            return self.link_problem
        elif status.problem is None:
            self.stream_problems.pop(status.kind, None)
        else:
            self.stream_problems[status.kind] = status.problem
            if status.kind in self.sensors.kinds:
                return f"{status.kind} stream: {status.problem}"
        return None

    def see_cost(self, now_s: float, cost: CostRead) -> None:
        if abs(now_s - cost.time_s) <= self._protocol.stream.silence_s:
            self._walked_without_cost_s = 0.0

    def blocker(self) -> str | None:
        """What rules out torque for as long as it lasts."""
        for kind in self.sensors.kinds:
            if kind in self.stream_problems:
                return f"{kind} stream: {self.stream_problems[kind]}"
        return self.link_problem

    def gait_fault(self, now_s: float) -> str | None:
        if len(self._rejected) >= self._protocol.max_rejected_strides:
            last = self._rejected[-1]
            kinds = self.sensors.kinds
            blamed = {kind_of_role(role, self.sensors) for role in last.channel_problems}
            self.doubted = next((kind for kind in kinds if kind in blamed), kinds[0])
            return f"{len(self._rejected)} strides in a row were rejected ({last.rejected})"
        if now_s > self._stride_deadline_s:
            self.doubted = self.sensors.kinds[0]
            return "no strides: is the participant walking?"
        return None

    def breath_fault(self, now_s: float) -> str | None:
        if now_s - self.last_breath_s > NO_BREATH_S:
            return f"no breath for {NO_BREATH_S:.0f} s: check the mask and the cart"
        return None

    def cost_fault(self) -> str | None:
        if self._walked_without_cost_s > (limit_s := self._protocol.stream.silence_s):
            return (
                f"cost stream: no fresh, finite value for {limit_s:.0f} s; check its program and "
                "clock, or raise protocol.stream.silence_s"
            )
        return None

    def fallback(self) -> SensorSet | None:
        """The best sensor set without the streams that are failing, if ours has any."""
        failing = {*self.stream_problems, self.doubted}
        if failing.isdisjoint(self.sensors.kinds):
            return None
        return next((other for other in self._sensor_sets if failing.isdisjoint(other.kinds)), None)
