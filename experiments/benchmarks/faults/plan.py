"""Draws one trial's sensors, limits, faults and operator actions from its seed."""

import random

from devices.virtual.faults import FAULT_KINDS, Fault
from experiments.lab.demo import demo_config
from experiments.storage.config import ScriptedAction, SessionConfig, UserSettings
from hilo.channels import EMG, SensorSet, StreamKind
from hilo.session.events import Action

SHORT_PROTOCOL = (
    "transport=direct",
    "protocol.baseline_s=10",
    "protocol.familiarisation_s=4",
    "protocol.generations=1",
    "protocol.condition_s=8",
    "protocol.settle_strides=2",
    "protocol.min_strides=3",
    "search.population=4",
)
_SENSORS = (SensorSet.PLATES_EMG, SensorSet.PLATES, SensorSet.INSOLES_EMG, SensorSet.INSOLES)
_FAULTS_S = (5.0, 50.0)  # from the baseline to the last condition


def draw_trial(seed: int) -> SessionConfig:
    rng = random.Random(seed)
    overrides = [
        *SHORT_PROTOCOL,
        f"seed={seed}",
        f"sensors={rng.choices(_SENSORS, weights=(3, 1, 1, 1))[0]}",
        f"participant.mass_kg={rng.randint(50, 110)}",
        f"safety.max_torque_nm={rng.choice((30, 50, 80))}",
    ]
    config = demo_config(UserSettings(overrides))
    kinds = list(config.streams.named())
    # The first fault steps through every kind, so that a slice of seeds covers them all.
    names = [FAULT_KINDS[seed % len(FAULT_KINDS)], *rng.choices(FAULT_KINDS, k=rng.randint(0, 2))]
    faults = [fault for name in names if (fault := _draw_fault(rng, Fault(kind=name), kinds))]
    script = [
        ScriptedAction(at_s=_draw_time_s(rng), action=rng.choice(list(Action)), text="a note")
        for _ in range(rng.choice((0, 0, 1, 2)))
    ]
    disk_full_at_s = _draw_time_s(rng) if rng.random() < 0.1 else None
    demo = config.demo.model_copy(update={"script": script, "disk_full_at_s": disk_full_at_s})
    return config.model_copy(update={"faults": faults, "demo": demo})


def _draw_time_s(rng: random.Random) -> float:
    return round(rng.uniform(*_FAULTS_S), 2)


def _draw_fault(rng: random.Random, plain: Fault, kinds: list[StreamKind]) -> Fault | None:
    fields: dict[str, object] = {"kind": plain.kind, "at_s": _draw_time_s(rng)}
    if plain.streams:
        present = [kind for kind in plain.streams if kind in kinds]
        if not present:
            return None
        fields["stream"] = rng.choice(present)
    if plain.kind.startswith("emg_"):
        fields["channel"] = rng.choice(EMG)
    if plain.end_s > 0 and rng.random() < 0.7:  # otherwise as long as its kind has it, or for good
        fields["duration_s"] = round(rng.choice((0.3, 3.0, 12.0)) * rng.uniform(0.5, 1.5), 2)
    if plain.kind in ("serial_drop", "serial_corrupt", "serial_duplicate", "serial_late"):
        fields["direction"] = rng.choice(("both", "to_device", "to_host"))
        fields["every"] = rng.choice((1, 1, 2, 3))
    return Fault.model_validate(fields)
