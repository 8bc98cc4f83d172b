"""Draws one trial from its seed: controller, limits, protocol, faults and operator actions."""

import random
from typing import Any

from devices.virtual.faults import FAULT_KINDS, Fault
from experiments.benchmarks.faults.costs import DISTURBANCES
from experiments.lab.demo import demo_config
from experiments.storage.config import ScriptedAction, SessionConfig, UserSettings
from hilo.channels import EMG, SensorSet, StreamKind
from hilo.controller import ANKLE, MAX_PARAMETERS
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
# Weights. EMG doubles a trial's time, so it is drawn seldom, unless the first fault strikes it.
_SENSORS = {
    SensorSet.PLATES_EMG: 1,
    SensorSet.INSOLES_EMG: 1,
    SensorSet.PLATES: 4,
    SensorSet.INSOLES: 8,
    SensorSet.ANKLES: 2,
}
_FIRST_S = 5.0  # in the baseline walk
_PREPARATION_S, _GENERATION_S, _VALIDATION_S = 15.0, 28.0, 6 * 30.0
_FRAME_FAULTS = ("serial_drop", "serial_corrupt", "serial_duplicate", "serial_late")


def draw_trial(seed: int) -> SessionConfig:
    rng = random.Random(seed)
    # The first fault steps through every kind, so that a slice of seeds covers them all.
    first = Fault(kind=FAULT_KINDS[seed % len(FAULT_KINDS)])
    suited = [s for s in _SENSORS if not first.streams or set(first.streams) & set(s.kinds)]
    sensors = rng.choices(suited, [_SENSORS[each] for each in suited])[0]
    has_emg = StreamKind.EMG in sensors.kinds
    validation, generations = rng.random() < 0.1 and not has_emg, 1 + (rng.random() < 0.15)
    settings = {
        "seed": seed,
        "sensors": sensors,
        "participant.mass_kg": rng.randint(50, 110),
        "protocol.condition_s": 2,  # so each is its ramp and 3 strides, and the closing walk short
        "protocol.generations": generations,
        "protocol.validation": validation,
        "protocol.validation_s": 30,
        "protocol.cost": rng.choices(("estimator", "stream", "emg"), (8, 1, 2 * has_emg))[0],
        "demo.mask": rng.random() < 0.15,
        "demo.streams": [kind for kind in ("belt", "ankles") if rng.random() < 0.1],
        **_draw_controller(rng),
    }
    overrides = [*SHORT_PROTOCOL, *(f"{key}={_as_text(value)}" for key, value in settings.items())]
    config = demo_config(UserSettings(overrides))

    last_s = _PREPARATION_S + generations * _GENERATION_S + validation * _VALIDATION_S
    kinds = [first.kind, *rng.choices(FAULT_KINDS, k=rng.choice((0, 0, 1, 2)))]
    kinds += rng.choices(DISTURBANCES, k=rng.random() < 0.1)
    drawn = (_draw_fault(rng, Fault(kind=kind), config, last_s) for kind in kinds)
    disk_full_at_s = _draw_time_s(rng, last_s) if rng.random() < 0.1 else None
    demo = {"script": _draw_script(rng, last_s), "disk_full_at_s": disk_full_at_s}
    changes = {"faults": list(filter(None, drawn)), "demo": config.demo.model_copy(update=demo)}
    return config.model_copy(update=changes)


def _as_text(value: Any) -> str:
    """In Hydra's override syntax."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_as_text(each)}" for key, each in value.items()) + "}"
    return str(value)


def _draw_controller(rng: random.Random) -> dict[str, Any]:
    """The ankle profile or a declaration, and in half of the trials less than its whole range."""
    if rng.random() < 0.65:
        parameters = {name: each.model_dump() for name, each in ANKLE.parameters.items()}
        settings: dict[str, Any] = {"safety.max_torque_nm": rng.choice((30, 50, 80))}
    else:
        count = rng.choice((1, 2, 3, 3, 4, 6, MAX_PARAMETERS))
        parameters = {
            f"p{n}": _draw_parameter(rng, n == 0 or rng.random() < 0.25) for n in range(count)
        }
        limits = [_draw_limit(rng, parameters)] if count > 1 and rng.random() < 0.5 else []
        settings = {"controller.parameters": parameters, "controller.limits": limits}
    if rng.random() < 0.5:
        return settings
    # Lower values only, so that the drawn limit and the caps on torque can still be met.
    effort, other = next(iter(parameters)), rng.choice(list(parameters))
    bounds = {name: _draw_bounds(rng, parameters[name]) for name in (effort, other)}
    if rng.random() < 0.4:
        held = round(rng.choice((0.0, 0.1, 0.2)) * _strongest(parameters[effort]), 4)
        bounds[f"right_{effort}"] = bounds.pop(effort)
        settings["search.fixed"] = {f"left_{effort}": held}
    return settings | {"search.bounds": bounds}


def _draw_parameter(rng: random.Random, effort: bool) -> dict[str, Any]:
    span = rng.choice((0.3, 1.0, 75.0, 2000.0))
    low = span * rng.choice((0, 0, 0, 0, -1) if effort else (-0.5, 0, 2))
    return {
        "low": low,
        "high": low + span,
        "start": round(low + rng.uniform(0.3, 0.7) * span, 4),
        "max_step": round(rng.choice((0.15, 0.25, 0.5)) * span, 4),
        "effort": effort,
        "per_leg": rng.random() < 0.15,
    }


def _draw_limit(rng: random.Random, parameters: dict[str, dict[str, Any]]) -> str:
    """It passes just above the start, so that the search keeps meeting it."""
    terms, bound = [], 0.1
    for name in rng.sample(list(parameters), 2):
        each = parameters[name]
        span = each["high"] - each["low"]
        terms.append(f"{name} / {span:g}")
        bound += (max(each["start"], 0) if each["effort"] else each["start"]) / span
    return f"{' + '.join(terms)} <= {bound:.3f}"


def _draw_bounds(rng: random.Random, parameter: dict[str, Any]) -> list[float]:
    if parameter["effort"]:
        return sorted([0.0, round(rng.uniform(0.1, 0.6) * _strongest(parameter), 4)])
    low, start = parameter["low"], parameter["start"]
    return [round(low + rng.uniform(*shares) * (start - low), 4) for shares in ((0, 0.5), (0.7, 1))]


def _strongest(parameter: dict[str, Any]) -> float:
    return float(max(parameter["low"], parameter["high"], key=abs))


def _draw_script(rng: random.Random, last_s: float) -> list[ScriptedAction]:
    script = []
    for _ in range(rng.choice((0, 1, 1, 2, 3))):
        at_s = _draw_time_s(rng, last_s)
        limiting = rng.choice((Action.UNCOMFORTABLE, Action.UNCOMFORTABLE, Action.LOWER_CEILING))
        if rng.random() < 0.5:
            script.append((at_s, limiting))
        elif rng.random() < 0.3:  # in the hold, or in the ramp that follows it
            script += [(at_s, Action.REST), (at_s + 2, Action.RESUME)]
            script.append((round(at_s + rng.uniform(1, 8), 2), limiting))
        else:
            script.append((at_s, rng.choice(list(Action))))
    return [ScriptedAction(at_s=at_s, action=action, text="a note") for at_s, action in script]


def _draw_time_s(rng: random.Random, last_s: float) -> float:
    return round(rng.uniform(_FIRST_S, last_s), 2)


def _draw_fault(
    rng: random.Random, plain: Fault, config: SessionConfig, last_s: float
) -> Fault | None:
    fields: dict[str, object] = {"kind": plain.kind, "at_s": _draw_time_s(rng, last_s)}
    if plain.streams:
        present = [kind for kind in plain.streams if kind in config.streams.named()]
        if not present:
            return None
        fields["stream"] = rng.choice(present)
    if plain.kind in ("emg_flat", "emg_saturated", "emg_hum"):
        fields["channel"] = rng.choice(EMG)
    if plain.end_s > 0 and rng.random() < 0.7:  # otherwise as long as its kind has it, or for good
        typical_s = 14.0 if plain.kind in DISTURBANCES else rng.choice((0.3, 3.0, 12.0))
        fields["duration_s"] = round(typical_s * rng.uniform(0.5, 1.5), 2)
    if plain.kind in _FRAME_FAULTS:
        fields["direction"] = rng.choice(("both", "to_device", "to_host"))
        fields["every"] = rng.choice((1, 1, 2, 3))
    return Fault.model_validate(fields)
