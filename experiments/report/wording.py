"""How the report, the terminal and the console write numbers, parameters and costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from experiments.outcome import printable
from experiments.storage.config import SessionConfig
from hilo.controller import ANKLE, Controller
from hilo.observations import CostSource
from hilo.profile import Assistance, Leg

_ANKLE_NAMES = {
    "peak_torque_nm_per_kg": "peak torque",
    "peak_time_pct": "peak time",
    "rise_time_pct": "rise time",
    "fall_time_pct": "fall time",
}


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02d}"


def number(value: float | None, form: str = ".1f", unit: str = "") -> str:
    return "" if value is None else f"{value:{form}}".replace("-", "\N{MINUS SIGN}") + unit


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


# Parameters. A `name` may start with left_ or right_.


def parameter_name(controller: Controller, name: str) -> str:
    if not controller.is_ankle:
        return name  # as the lab wrote it, and as its tables have it
    base = name.removeprefix("left_").removeprefix("right_")
    return name.removesuffix(base).replace("_", " ") + _ANKLE_NAMES[base]


def parameter_label(controller: Controller, name: str) -> str:
    """A heading for a column or an axis."""
    label, unit = parameter_name(controller, name), printable(controller.parameter(name).unit)
    label = label.capitalize() if controller.is_ankle else label
    return f"{label} ({unit})" if unit else label


def parameter_value(controller: Controller, assistance: Assistance, name: str) -> float:
    return assistance.row()[controller.columns_of(name)[0]]


def parameter_text(controller: Controller, name: str, *values: float) -> str:
    """Each value to a hundredth of the range or finer. Two that differ read "left / right"."""
    parameter = controller.parameter(name)
    decimals = max(0, 2 - math.floor(math.log10(parameter.high - parameter.low) + 1e-9))
    return " / ".join(dict.fromkeys(number(value, f"z.{decimals}f") for value in values))


def parameter_cells(controller: Controller, assistance: Assistance) -> list[str]:
    legs = zip(controller.names, assistance.left.values(), assistance.right.values(), strict=True)
    return [parameter_text(controller, *values) for values in legs]


def describe_values(controller: Controller, values: Mapping[str, float]) -> str:
    return ", ".join(
        f"{parameter_name(controller, name)} {parameter_text(controller, name, value)} "
        f"{printable(controller.parameter(name).unit)}".rstrip()
        for name, value in values.items()
    )


def describe_assistance(assistance: Assistance, controller: Controller = ANKLE) -> str:
    if controller.effort(assistance) == 0:
        return "zero torque"
    if not controller.is_ankle:
        return describe_values(controller, assistance.by_name())
    if assistance.left == assistance.right:
        return _describe_ankle(assistance.left)
    return f"left {_describe_ankle(assistance.left)}; right {_describe_ankle(assistance.right)}"


def _describe_ankle(leg: Leg) -> str:
    torque, peak, rise, fall = leg.values()
    if torque == 0:
        return "zero torque"
    return f"{torque:.2f} Nm/kg at {peak:.1f} %, rise {rise:.1f} %, fall {fall:.1f} %"


@dataclass(frozen=True)
class CostWording:
    """What a session's cost is called, and how it is written. Only energy is ever a "saving"."""

    source: CostSource
    name: str
    origin: str  # completes "costs came from"
    gain: str  # what less of it is called
    unit: str = "%"
    maximised: bool = False

    @classmethod
    def of(cls, config: SessionConfig) -> "CostWording":
        source, stream = config.protocol.cost, config.protocol.stream
        if source.is_energy:
            by_mask = source is CostSource.CALORIMETRY
            origin = "short bouts of calorimetry" if by_mask else "the per-stride estimator"
            return cls(source, "cost", origin, "saving")
        if source is CostSource.EMG:
            return cls(source, "muscle effort", "squared muscle activation", "fall in effort")
        if source is CostSource.SUM:
            return cls(source, "summed cost", "a weighted sum", "improvement", "points")
        unit = printable(stream.unit)
        return cls(source, "stream value", "the lab's stream", "improvement", unit, stream.maximise)

    @property
    def axis(self) -> str:
        return f"{self.name.capitalize()} against baseline{self.in_unit}"

    @property
    def in_unit(self) -> str:
        return f" ({self.unit})" if self.unit else ""

    def change(self, cost: float) -> float:
        """Against the baseline walk, in `unit`, with the sign that the lab's own reading has."""
        if self.source.is_ratio:
            return 100 * (cost - 1)
        return -cost if self.maximised else cost

    def spread(self, cost_sd: float) -> float:
        return 100 * cost_sd if self.source.is_ratio else cost_sd

    def figure(self, amount: float, sign: str = "") -> str:
        """A stream's scale is unknown, so it gets significant digits and not decimals."""
        if self.source is not CostSource.STREAM:
            return number(amount, f"{sign}z.1f")
        return number(amount, f"{sign}z.0f" if abs(amount) >= 100 else f"{sign}z.3g")

    def text(self, amount: float, sign: str = "") -> str:
        return f"{self.figure(amount, sign)} {self.unit}".rstrip()
