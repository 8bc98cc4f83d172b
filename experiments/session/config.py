"""Every setting of a session, in one schema."""

from pathlib import Path

from pydantic import Field

from devices.exo.settings import ExoskeletonSettings
from devices.lsl.settings import LslSettings
from devices.virtual.faults import Fault
from devices.virtual.settings import Transport, WalkerSettings
from estimators.settings import EstimatorSettings
from experiments.console.settings import ConsoleSettings
from experiments.operator.settings import DemoSettings
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet
from hilo.safety import SafetySettings
from hilo.search.settings import SearchSettings
from hilo.session.settings import ProtocolSettings
from hilo.settings import Participant, Settings
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamsSettings


class SessionConfig(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Fixes the search, and the virtual walker")
    participant: Participant = Participant()
    sensors: SensorSet | None = Field(
        None, description="The streams that drive the session; unset, the fullest set that fits"
    )
    streams: StreamsSettings = StreamsSettings()
    lsl: LslSettings = LslSettings()
    strides: StrideSettings = StrideSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    calorimetry: CalorimetrySettings = CalorimetrySettings()
    protocol: ProtocolSettings = ProtocolSettings()
    search: SearchSettings = SearchSettings()
    warm_start: Path | None = Field(None, description="An earlier session of the same person")
    safety: SafetySettings = SafetySettings()
    exoskeleton: ExoskeletonSettings = ExoskeletonSettings()
    console: ConsoleSettings = ConsoleSettings()
    report: bool = Field(True, description="Write report.html when the session ends")
    transport: Transport = Field(
        "lsl", description="Demo only: real LSL and serial, or in-process and reproducible"
    )
    walker: WalkerSettings = WalkerSettings()
    faults: list[Fault] = Field([], description="What goes wrong in the virtual lab, and when")
    demo: DemoSettings = DemoSettings()
