"""How the report, the terminal and the console write numbers and parameters."""

from hilo.profile import PARAMETERS, Assistance, Profile

_NAMES = {
    "peak_torque_nm_per_kg": "peak torque (Nm/kg)",
    "peak_time_pct": "peak time (%)",
    "rise_time_pct": "rise time (%)",
    "fall_time_pct": "fall time (%)",
}


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02d}"


def describe_assistance(assistance: Assistance) -> str:
    if assistance.left == assistance.right:
        return _describe_profile(assistance.left)
    return f"left {_describe_profile(assistance.left)}; right {_describe_profile(assistance.right)}"


def _describe_profile(profile: Profile) -> str:
    if profile.peak_torque_nm_per_kg == 0:
        return "zero torque"
    return (
        f"{profile.peak_torque_nm_per_kg:.2f} Nm/kg at {profile.peak_time_pct:.1f} %, "
        f"rise {profile.rise_time_pct:.1f} %, fall {profile.fall_time_pct:.1f} %"
    )


def number(value: float | None, form: str = ".1f", unit: str = "") -> str:
    return "" if value is None else f"{value:{form}}{unit}".replace("-", "\N{MINUS SIGN}")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def parameter_label(name: str) -> str:
    """`name` may start with left_ or right_."""
    base = _base(name)
    label = f"{name.removesuffix(base).replace('_', ' ')}{_NAMES[base]}"
    return label[0].upper() + label[1:]


def parameter_value(assistance: Assistance, name: str) -> float:
    leg = assistance.right if name.startswith("right_") else assistance.left
    return leg.values()[PARAMETERS.index(_base(name))]


def parameter_text(name: str, value: float) -> str:
    return number(value, ".2f" if name.endswith("per_kg") else ".1f")


def profile_cells(assistance: Assistance) -> list[str]:
    """One cell for each of `PARAMETERS`: left / right where the legs differ."""
    legs = zip(PARAMETERS, assistance.left.values(), assistance.right.values(), strict=True)
    return [
        " / ".join(dict.fromkeys(parameter_text(name, value) for value in values))
        for name, *values in legs
    ]


def _base(name: str) -> str:
    return name.removeprefix("left_").removeprefix("right_")
