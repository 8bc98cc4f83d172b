"""A lab's own driver, found by name among installed entry points and never by import path."""

import contextlib
from collections.abc import Callable
from importlib.metadata import entry_points

from devices.exo.settings import ExoskeletonSettings
from hilo.errors import DeviceError, HiloError, InputError
from hilo.exoskeleton import Applied, ExoskeletonLink, LinkEvent, LinkFault
from hilo.profile import Assistance

GROUP = "hilo.drivers"
_BUILT_IN = ("hilo", "openexo")
_METHODS = ("apply", "stop", "poll", "close")


def open_plugin(settings: ExoskeletonSettings, mass_kg: float) -> ExoskeletonLink:
    name = settings.driver
    installed = entry_points(group=GROUP)
    targets = {entry.value: entry for entry in installed.select(name=name)}
    if not targets:
        raise InputError(
            f"exoskeleton.driver: there is no driver {name!r}. Choose one of "
            f"{', '.join([*_BUILT_IN, *sorted(installed.names)])}, or install its package."
        )
    if len(targets) > 1:
        raise InputError(
            f"exoskeleton.driver: {name!r} is offered by both {' and '.join(sorted(targets))}. "
            "Uninstall one."
        )
    try:
        link: ExoskeletonLink = targets.popitem()[1].load()(settings, mass_kg)
    except HiloError:
        raise
    except Exception as error:
        raise DeviceError(
            f"The driver {name!r} did not start ({error!r}). "
            "Check its installation, the device and exoskeleton.options."
        ) from error
    if missing := [method for method in _METHODS if not callable(getattr(link, method, None))]:
        raise InputError(
            f"The driver {name!r} lacks {', '.join(missing)}. See docs/exoskeletons.md."
        )
    return _Guarded(link, name)


class _Guarded:
    """Turns a plug-in's exception into a stop and a lasting fault, so the session is not lost."""

    def __init__(self, link: ExoskeletonLink, name: str) -> None:
        self._link = link
        self._name = name
        self._events: list[LinkEvent] = []
        self._fault: LinkFault | None = None
        self._stopped = True

    def apply(self, assistance: Assistance, now_s: float) -> None:
        if self._fault:
            self._events.append(self._fault)
        else:
            self._stopped = False
            self._call(lambda: self._link.apply(assistance, now_s), now_s)

    def stop(self, now_s: float) -> None:
        self._stopped = True
        self._call(lambda: self._link.stop(now_s), now_s)

    def poll(self, now_s: float) -> list[LinkEvent]:
        if not self._fault:  # a broken driver's heartbeat must not keep its torque alive
            self._call(lambda: self._events.extend(self._link.poll(now_s)), now_s)
        events, self._events = self._events, []
        return [event for event in events if not (self._stopped and isinstance(event, Applied))]

    def close(self) -> None:
        try:
            self._link.close()
        except Exception as error:
            raise DeviceError(
                f"The driver {self._name!r} failed while closing ({error!r}). "
                "Cut the exoskeleton's power."
            ) from error

    def _call(self, action: Callable[[], None], now_s: float) -> None:
        try:
            action()
        except Exception as error:
            with contextlib.suppress(Exception):
                self._link.stop(now_s)
            if not self._fault:
                self._fault = LinkFault(f"the driver {self._name!r} raised {error!r}")
                self._events.append(self._fault)
