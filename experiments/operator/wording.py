"""Phrases that the terminal, the console and the closing summary share."""

from experiments.operator.view import SessionView
from hilo.profile import Assistance, Profile
from hilo.session.records import Phase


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


def describe_place(view: SessionView) -> str:
    """Where the session stands in its protocol."""
    if view.phase is Phase.SEARCH:
        generation = min(view.generations_ranked + 1, view.generations)
        place = f"Generation {generation} of {view.generations}"
    else:
        place = {
            Phase.STANDING: "Quiet standing",
            Phase.BASELINE: "Baseline walk at zero torque",
            Phase.FAMILIARISATION: "Familiarisation",
            Phase.VALIDATION: "Validation",
        }[view.phase]
    if condition := view.condition:
        place += f", condition {condition.position} of {view.conditions_planned}"
        place += f" ({condition.label})" if view.phase is Phase.VALIDATION else ""
    return place
