"""A session against the virtual lab."""

import argparse
import sys
from typing import Any

from devices.virtual.faults import Fault
from devices.virtual.published import assisted_folder
from devices.virtual.rigs import open_virtual_rig
from devices.virtual.streams import virtual_streams
from devices.virtual.walkers import start_profile, true_excess_cost_pct, virtual_participant
from experiments.arguments import load_settings
from experiments.lab.conduct import Sitting
from experiments.lab.operator.virtual import VirtualOperator
from experiments.storage.assembly import mass_kg, needs_breaths
from experiments.storage.config import SessionConfig
from experiments.storage.models import choose_sensors
from experiments.storage.stored import StoredSession
from hilo.channels import SensorSet, StreamKind
from hilo.profile import PARAMETERS
from hilo.rig import Rig


def demo_config(args: argparse.Namespace) -> SessionConfig:
    """The user's settings, over those that read the virtual lab."""
    given = load_settings(SessionConfig, args)
    sensors = choose_sensors(given, list(StreamKind))
    kinds = set(sensors.kinds)
    if sensors is SensorSet.PLATES_EMG:
        kinds.add(StreamKind.INSOLES)  # the fallback, should the plates fail
    if given.demo.mask or given.calorimetry.export or needs_breaths(given):
        kinds.add(StreamKind.BREATHS)
    streams = virtual_streams(kinds)
    base: dict[str, Any] = {
        "sensors": sensors,
        "streams": streams.model_dump(),
        "participant": virtual_participant(given.walker, given.participant).model_dump(),
    }
    if start := start_profile(given.walker):
        base["search"] = {"start": dict(zip(PARAMETERS, start.values(), strict=True))}
    config = load_settings(SessionConfig, args, base)
    # A lab's own file may be rehearsed here, but its streams and its cart are not in this lab.
    if given.streams.named() or given.calorimetry.export or given.exoskeleton.port:
        print("The demo uses its own streams, cart and exoskeleton, not yours.", file=sys.stderr)
    changes: dict[str, Any] = {
        "sensors": sensors,
        "streams": streams if given.streams.named() else config.streams,
        "calorimetry": config.calorimetry.model_copy(update={"export": None}),
    }
    if data := config.walker.data:  # so that --resume works from any folder
        changes["walker"] = config.walker.model_copy(
            update={"data": assisted_folder(data).resolve()}
        )
    return config.model_copy(update=changes)


def open_demo_rig(sitting: Sitting) -> Rig:
    """Opens the lab, and seats the virtual operator at the operator's queue."""
    config = sitting.config
    sitting.sources.append(VirtualOperator(config.demo.script, sitting.start_s).poll)
    sitting.disk_fails_at_s = None if sitting.start_s else config.demo.disk_full_at_s
    faults = list(config.faults)
    history = sitting.stored.history
    if config.protocol.standing_s and not history.baseline_strides:  # the walker cannot be told
        standing_s = config.protocol.standing_s
        faults.append(Fault(kind="standing", at_s=sitting.start_s, duration_s=standing_s))
    return open_virtual_rig(
        config.transport,
        config.walker,
        faults,
        config.seed,
        mass_kg(config),
        config.streams,
        config.exoskeleton,
        sitting.start_s,
        config.demo.speed,
    )


def excess_cost_pct(stored: StoredSession, config: SessionConfig) -> float | None:
    """The truth, which is looked up only once the session is over."""
    if best := stored.history.best:
        return true_excess_cost_pct(config.walker, config.seed, mass_kg(config), best.assistance)
    return None
