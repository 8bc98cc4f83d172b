"""Opens the driver that the settings name: one of ours, or one that a lab has installed."""

from devices.exo.link import SerialLink
from devices.exo.openexo.link import OpenExoLink
from devices.exo.openexo.wire import BAUD
from devices.exo.plugins import open_plugin
from devices.exo.ports import open_port
from devices.exo.settings import ExoskeletonSettings
from hilo.exoskeleton import ExoskeletonLink
from hilo.safety import Envelope, SafetySettings


def open_link(
    settings: ExoskeletonSettings,
    mass_kg: float,
    *,
    safety: SafetySettings | None = None,
    bench: bool = False,
) -> ExoskeletonLink:
    """OpenExo rounds within `safety`. `bench` has our firmware cycle on a clock of its own."""
    if settings.driver == "hilo":
        return SerialLink(open_port(settings.port, settings.baud), settings, mass_kg, bench=bench)
    if settings.driver == "openexo":
        envelope = Envelope(safety or SafetySettings(), mass_kg)
        return OpenExoLink(lambda: open_port(settings.port, BAUD), settings, envelope, mass_kg)
    return open_plugin(settings, mass_kg)
