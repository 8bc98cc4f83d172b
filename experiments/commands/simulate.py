"""`hilo simulate`: the virtual lab alone and in real time, to rehearse `check` and `run`."""

import argparse
import math
import os
import shlex
import subprocess
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from devices.exo.settings import ExoskeletonSettings
from devices.lsl.discovery import survey
from devices.lsl.library import clock_s
from devices.lsl.loopback import use_loopback
from devices.virtual.lab import VirtualLab
from devices.virtual.process.server import Broadcast
from devices.virtual.settings import LabPlan
from devices.virtual.streams import virtual_streams
from devices.virtual.walkers import offered_streams
from experiments.lab.demo import demo_config
from experiments.lab.rehearsal.lab_file import choose_path, tag_for, write_lab_file
from experiments.lab.rehearsal.real_time import DeviceEvent, run_in_real_time, stopped_by_signals
from experiments.outcome import Outcome
from experiments.storage.assembly import mass_kg
from experiments.storage.config import SessionConfig, UserSettings
from hilo.channels import StreamKind
from hilo.errors import InputError

_ONLY_IF_ASKED = {StreamKind.ANKLES, StreamKind.BELT, StreamKind.COST}
_PASSED_ON = {"participant", "sensors", "controller", "protocol", "search", "safety"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="default: results/simulate/lab.yaml"
    )
    parser.add_argument(
        "--duration", type=float, default=math.inf, metavar="S", help="default: until Ctrl-C"
    )
    parser.add_argument(
        "--port", help="a path for the pty, or socket://127.0.0.1:N; default: a fresh one"
    )


def run(args: argparse.Namespace) -> Outcome:
    config = demo_config(UserSettings(args.overrides, args.config))
    if not args.duration > 0:
        raise InputError(f"--duration {args.duration:g} is refused; give seconds above 0.")
    if any(fault.kind == "host_stall" for fault in config.faults):
        raise InputError("faults: only `hilo demo` can inject host_stall. Remove it, or use that.")
    port = _checked_port(args.port)
    path = choose_path(args.out)
    unwanted = _ONLY_IF_ASKED - config.streams.named().keys()
    plan = LabPlan(
        walker=config.walker,
        faults=config.faults,
        seed=config.seed,
        mass_kg=mass_kg(config),
        kinds=[kind for kind in offered_streams(config.walker) if kind not in unwanted],
        controller=config.controller,
        tag=tag_for(path),
    )
    lab = VirtualLab(plan)
    use_loopback()
    if any(source.name.endswith(f"-{plan.tag}") for source in survey()):
        raise InputError(f"Another `hilo simulate` is serving {path}. Stop it, or give --out.")
    events: list[DeviceEvent] = []

    def report(event: DeviceEvent) -> None:
        events.append(event)
        print(f"{event.time_s:9.2f} s  exoskeleton: {event.text}", flush=True)

    with stopped_by_signals() as stopping, closing(Broadcast(lab, clock_s(), port)) as broadcast:
        port = broadcast.endpoint.port
        write_lab_file(path, _lab_settings(config, plan, port))
        print(_instructions(path.resolve()), flush=True)
        run_in_real_time(lab, broadcast, args.duration, stopping, report)
    data = {
        "config": path.resolve(),
        "port": port,
        "seconds": lab.now_s,
        "events": list(map(asdict, events)),
    }
    return Outcome(data, f"The virtual lab ran for {lab.now_s:.0f} s.")


def _checked_port(port: str | None) -> str | None:
    try:
        return ExoskeletonSettings(port=port).port
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"--port {port!r} is refused; {reason}.") from None


def _lab_settings(config: SessionConfig, plan: LabPlan, port: str) -> dict[str, Any]:
    streams = virtual_streams(plan.kinds, plan.tag)
    return config.model_dump(mode="json", include=_PASSED_ON, exclude_defaults=True) | {
        "lsl": {"loopback": True},
        "exoskeleton": {"port": port},
        "streams": streams.model_dump(mode="json", exclude_defaults=True),
    }


def _instructions(path: Path) -> str:
    quoted = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
    return (
        "The virtual lab is running; Ctrl-C ends it. In another terminal:\n\n"
        f"  hilo check --config {quoted}\n"
        f"  hilo run --config {quoted}\n\n"
        "For a session of two minutes, add:\n"
        "  protocol.generations=1 protocol.condition_s=10 protocol.baseline_s=15 "
        "protocol.familiarisation_s=10\n"
    )
