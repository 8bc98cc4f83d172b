"""A session against the virtual lab."""

import sys
from typing import Any

from devices.virtual.faults import Fault
from devices.virtual.published import assisted_folder
from devices.virtual.rigs import open_virtual_rig
from devices.virtual.streams import virtual_streams
from devices.virtual.walkers import (
    offered_streams,
    start_profile,
    true_excess_cost_pct,
    virtual_participant,
)
from experiments.lab.launch import Launch
from experiments.lab.operator.virtual import VirtualOperator
from experiments.storage.assembly import mass_kg, needs_breaths
from experiments.storage.config import SessionConfig, UserSettings
from experiments.storage.models import choose_sensors
from hilo.channels import SensorSet, StreamKind
from hilo.observations import CostSource
from hilo.rig import Rig

_HEART_RATE = {"unit": "bpm", "tie": 2.0, "lag_s": 10.0}  # the virtual lab's cost stream


def demo_streams(config: SessionConfig) -> set[StreamKind]:
    """Those that the virtual lab must send for these settings."""
    offered = offered_streams(config.walker)
    sensors = choose_sensors(config, offered)
    kinds = {*sensors.kinds, *config.demo.streams}
    if sensors is SensorSet.PLATES_EMG and StreamKind.INSOLES in offered:
        kinds.add(StreamKind.INSOLES)  # the fallback, should the plates fail
    if config.demo.mask or config.calorimetry.export or needs_breaths(config):
        kinds.add(StreamKind.BREATHS)
    if CostSource.STREAM in config.protocol.terms:
        kinds.add(StreamKind.COST)
    return kinds


def demo_config(settings: UserSettings) -> SessionConfig:
    """The user's settings, over those that read the virtual lab."""
    given = settings.over()
    sensors = choose_sensors(given, offered_streams(given.walker))
    streams = virtual_streams(demo_streams(given))
    base: dict[str, Any] = {
        "sensors": sensors,
        "streams": streams.model_dump(),
        "participant": virtual_participant(given.walker, given.participant).model_dump(),
    }
    if not given.controller.parameters and (start := start_profile(given.walker)):
        base["search"] = {"start": start.by_name()}
    if CostSource.STREAM in given.protocol.terms:
        base["protocol"] = {"stream": _HEART_RATE}
    config = settings.over(base)
    # A lab's own file may be rehearsed here, but its streams and its cart are not in this lab.
    if given.streams.named() or given.calorimetry.export or given.exoskeleton.port:
        print("The demo uses its own streams, cart and exoskeleton, not yours.", file=sys.stderr)
    changes: dict[str, Any] = {
        "sensors": sensors,
        "streams": streams if given.streams.named() else config.streams,
        "calorimetry": config.calorimetry.model_copy(update={"export": None}),
    }
    if data := config.walker.data:  # so that --resume works from any folder
        folder = assisted_folder(data) if config.walker.kind == "recorded" else data
        changes["walker"] = config.walker.model_copy(update={"data": folder.resolve()})
    return config.model_copy(update=changes)


def open_demo_rig(launch: Launch) -> Rig:
    """Opens the lab, and seats the virtual operator at the operator's queue."""
    config = launch.config
    launch.sources.append(VirtualOperator(config.demo.script, launch.start_s).poll)
    history = launch.stored.history
    dropped = launch.stored.config.streams.named().keys() - config.streams.named().keys()
    kept = config.streams.named().keys()
    faults = [
        fault
        for fault in config.faults
        if dropped.isdisjoint(fault.streams) or not kept.isdisjoint(fault.streams)
    ]
    if config.protocol.standing_s and not history.baseline_strides:  # the walker cannot be told
        standing_s = config.protocol.standing_s
        faults.append(Fault(kind="standing", at_s=launch.start_s, duration_s=standing_s))
    return open_virtual_rig(
        config.transport,
        config.walker,
        faults,
        config.seed,
        mass_kg(config),
        config.streams,
        config.exoskeleton,
        launch.start_s,
        config.demo.speed,
        config.controller,
    )


def excess_cost_pct(launch: Launch) -> float | None:
    """The truth, which is looked up only once the session is over."""
    config, best = launch.config, launch.stored.history.best
    if best is None:
        return None
    return true_excess_cost_pct(
        config.walker,
        config.seed,
        mass_kg(config),
        best.assistance,
        launch.stored.history.walking_s,
        config.controller,
    )
