"""Opens the driver that the settings name: one of ours, or one that a lab has installed.

A plug-in is found by name among installed entry points, and never by import path.
"""

import contextlib
import copy
import inspect
import time
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from devices.exo.link import SerialLink
from devices.exo.openexo.link import OpenExoLink
from devices.exo.openexo.wire import BAUD
from devices.exo.ports import open_port
from devices.exo.settings import ExoskeletonSettings
from hilo.controller import ANKLE, Controller
from hilo.errors import DeviceError, HiloError, InputError
from hilo.exoskeleton import Applied, ExoskeletonLink, LinkEvent, LinkFault
from hilo.profile import Assistance
from hilo.safety import Envelope, SafetySettings
from hilo.search.settings import SearchSettings

GROUP = "hilo.drivers"
_BUILT_IN = ("hilo", "openexo")
_METHODS = ("apply", "stop", "poll", "close")
_TICK_S = 0.01


def open_link(
    settings: ExoskeletonSettings,
    mass_kg: float,
    *,
    safety: SafetySettings | None = None,
    controller: Controller = ANKLE,
    bench: bool = False,
) -> ExoskeletonLink:
    """OpenExo rounds within `safety`. `bench` has our firmware cycle on a clock of its own."""
    if settings.driver == "hilo":
        port = open_port(settings.port, settings.baud)
        return SerialLink(port, settings, mass_kg, controller=controller, bench=bench)
    if settings.driver != "openexo":
        return _open_plugin(settings, mass_kg, controller)
    if not controller.is_ankle:
        raise InputError(
            "The openexo driver carries only the ankle profile. Remove controller.parameters, or "
            "use firmware that speaks protocol 2, or a plug-in driver (docs/exoskeletons.md)."
        )
    envelope = Envelope(safety or SafetySettings(), mass_kg, controller)
    return OpenExoLink(lambda: open_port(settings.port, BAUD), settings, envelope, mass_kg)


def as_searched(controller: Controller, search: SearchSettings) -> Controller:
    """With `per_leg` set wherever the search lets the legs differ, as the device must allow."""
    named = {*search.bounds, *search.fixed, *search.start}
    by_leg = {*search.per_leg, *(name.partition("_")[2] for name in named & {*controller.columns})}
    widened = copy.copy(controller)
    widened.parameters = {
        name: each.model_copy(update={"per_leg": each.per_leg or name in by_leg})
        for name, each in controller.parameters.items()
    }
    return widened


def open_matching_link(
    settings: ExoskeletonSettings,
    mass_kg: float,
    *,
    clock_s: Callable[[], float],
    safety: SafetySettings | None = None,
    controller: Controller = ANKLE,
) -> ExoskeletonLink:
    """Waits for the handshake, and raises if the device is unsafe or not the one in the settings.

    `clock_s` is the one that the link will be polled by. A silent device is left to the session,
    whose link refuses it just the same when it does answer.
    """
    link = open_link(settings, mass_kg, safety=safety, controller=controller)
    if isinstance(link, SerialLink):
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(link.close)
            while not link.greet(clock_s()):
                time.sleep(_TICK_S)
            if link.refusal:
                raise InputError(f"The exoskeleton was refused: {link.refusal}.")
            on_failure.pop_all()
    return link


def _open_plugin(
    settings: ExoskeletonSettings, mass_kg: float, controller: Controller
) -> ExoskeletonLink:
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
        driver = targets.popitem()[1].load()
        link: ExoskeletonLink = driver(settings, mass_kg, **_keywords(driver, name, controller))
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
    return _GuardedPlugin(link, name)


def _keywords(
    driver: Callable[..., Any], name: str, controller: Controller
) -> dict[str, Controller]:
    """A driver offers to serve a declared controller by taking an argument named `controller`."""
    with contextlib.suppress(ValueError):  # a compiled driver may have no signature
        if "controller" in inspect.signature(driver).parameters:
            return {"controller": controller}
    if not controller.is_ankle:
        raise InputError(
            f"The driver {name!r} knows only the ankle profile. Give its constructor a "
            "`controller` argument (docs/exoskeletons.md), or remove controller.parameters."
        )
    return {}


class _GuardedPlugin:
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
