"""Opens the driver that the settings name: ours, or one that a lab has installed."""

from devices.exo.link import SerialLink
from devices.exo.plugins import open_plugin
from devices.exo.ports import open_port
from devices.exo.settings import ExoskeletonSettings
from hilo.exoskeleton import ExoskeletonLink


def open_link(
    settings: ExoskeletonSettings, mass_kg: float, *, bench: bool = False
) -> ExoskeletonLink:
    """`bench` asks our firmware to cycle on its own clock, since nobody is walking."""
    if settings.driver == "hilo":
        return SerialLink(open_port(settings.port, settings.baud), settings, mass_kg, bench=bench)
    return open_plugin(settings, mass_kg)
