"""What a channel's label says it measures, in the spellings that labs and vendors use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_JOINED = re.compile(
    r"(r|l|right|left)(f[xyz]|grf)|(f[xyz]|grf)(r|l|right|left)|(v)(grf)|(grf)([xyz])"
)
_SIDES = {
    **dict.fromkeys(["r", "rt", "right", "rechts", "droit", "droite"], "right"),
    **dict.fromkeys(["derecha", "derecho", "destra", "destro"], "right"),
    **dict.fromkeys(["l", "lt", "left", "links", "gauche"], "left"),
    **dict.fromkeys(["izquierda", "izquierdo", "sinistra", "sinistro"], "left"),
}
_AXES = {
    **{word: axis for axis in "xyz" for word in (axis, f"f{axis}", f"v{axis}")},
    **dict.fromkeys(["vertical", "vert", "v", "fv"], "vertical"),
    **dict.fromkeys(["ap", "fore", "aft", "anterior", "posterior", "anteroposterior"], "fore_aft"),
    **dict.fromkeys(["ml", "lateral", "medial", "mediolateral"], "lateral"),
}
_FORCE_WORDS = {"f", "fx", "fy", "fz", "fv", "for", "force", "forces", "grf", "treadmill", "kraft"}
_NOT_FORCE = {
    *("cop", "center", "centre", "moment", "mom", "torque", "point", "px", "py", "pz"),
    *("ankle", "knee", "hip", "joint", "handrail", "rail", "cable", "tendon"),  # not the ground's
}
_TOTAL_WORDS = {
    *("total", "foot", "insole", "normal", "sum", "belt", "plate", "ground", "fp"),
    *("load", "pressure", "fuerza", "forza", "n", "k", "kn", "lbf"),
}
_CELL_WORDS = {"pressure", "cell", "sensor", "fsr", "p"}
_NOT_CELL = {
    *("peak", "max", "min", "mean", "average", "area", "emg"),
    *("temp", "temperature", "battery", "status", "id", "time", "timestamp"),
}

# Each pattern is matched against the label's words joined up, less its side. GM and GL are left
# out of the model's roles on purpose: they are also how labs write the gluteal muscles.
_MUSCLES = {
    "mgas": r"mg|mgas|med\w*gas\w*|gas\w*med\w*|gasm",
    "lgas": r"lg|lgas|lat\w*gas\w*|gas\w*lat\w*|gasl",
    "msol": r"msol|med\w*sol\w*|sol\w*med\w*",
    "lsol": r"lsol|lat\w*sol\w*|sol\w*lat\w*",
    "ta": r"ta|tib\w*ant\w*",
    "vasm": r"vm|vmo|vasm|vas\w*med\w*",
    "rf": r"rf|rec\w*fem\w*",
    "bf": r"bf|bflh|bifemlh|bic\w*fem\w*",
    "sol": r"so|sol|soleus",
    "vasl": r"vl|vlo|vasl|vas\w*lat\w*",
    "st": r"st|semit\w*",
    "sm": r"sm|semim\w*",
    "gm": r"gm",
    "gl": r"gl",
    "gmax": r"gmax|glut\w*max\w*",
    "gmed": r"gmed|glut\w*med\w*",
    "pl": r"pl|per\w*long\w*",
    "gas": r"gas|gastr?|gastro|gastroc|gastrocnemius",
}
_ANKLE_WORDS = {
    **dict.fromkeys(["ankle", "angle", "angles", "joint", "sagittal", "position", "pos"], ""),
    **dict.fromkeys(["flexion", "dorsiflexion", "plantarflexion", "dorsi", "plantar"], ""),
    **dict.fromkeys(["deg", "rad", "x"], ""),  # x is the sagittal one of Plug-in Gait's three
    **dict.fromkeys(["velocity", "vel", "speed", "angular"], "velocity"),
}
_EMG_FILLER = {"emg", "voltage", "raw", "sensor", "envelope", "env", "m", "u", "mv", "uv", "v"}


@dataclass(frozen=True, slots=True)
class ForceLabel:
    sensor: str  # "right", "left", or whatever else tells one plate from another
    axis: str  # x, y, z, vertical, fore_aft, lateral; total or cell for an insole


def words(label: str) -> list[str]:
    found: list[str] = []
    for word in map(str.lower, _WORD.findall(label[:200])):
        joined = _JOINED.fullmatch(word)
        found += filter(None, joined.groups()) if joined else [word]
    return found


def parse_force(label: str) -> ForceLabel | None:
    parts = words(label)
    if _NOT_FORCE.intersection(parts):
        return None
    side = _side(parts)
    axes = {_AXES[part] for part in parts if part in _AXES}
    if len(axes) > 1:
        axes.discard("vertical")  # OpenSim's v stands for vector
    rest = [p for p in parts if p not in _AXES and p not in _SIDES and p not in _FORCE_WORDS]
    if _FORCE_WORDS.intersection(parts):
        if len(axes) == 1:
            return ForceLabel(side or " ".join(rest), axes.pop())
        return ForceLabel(side, "total") if side and set(rest) <= _TOTAL_WORDS else None
    is_cell = _CELL_WORDS.intersection(parts) and not _NOT_CELL.intersection(parts)
    return ForceLabel(side, "cell") if side and is_cell and not axes else None


def parse_muscle(label: str, *, side_first: bool = False) -> str | None:
    """The role of a muscle that is known by name. With `side_first`, LGAS is left, not lateral."""
    side, name = _muscle_name(label)
    readings = [(name, side)]
    if not side and name[:1] in _SIDES:
        readings.insert(0 if side_first else 1, (name[1:], _SIDES[name[0]]))  # RTA, LMG
    for spelling, stated_side in readings:
        for muscle, pattern in _MUSCLES.items():
            if re.fullmatch(pattern, spelling):
                return f"emg_{muscle}_{stated_side}".removesuffix("_")
    return None


def muscle_roles(labels: Sequence[str]) -> list[str | None]:
    """Each label's role, read beside the others: LGAS is left beside RGAS or LTA, and lateral
    beside MGAS.
    """
    names = [name if not side else "" for side, name in map(_muscle_name, labels)]
    side_first = any((parse_muscle(name) or "").endswith(("_right", "_left")) for name in names)
    return [
        parse_muscle(label, side_first=side_first and f"m{name[1:]}" not in names)
        for label, name in zip(labels, names, strict=True)
    ]


def muscle_within(text: str) -> str:
    """The run of words that names a muscle and, if it can, its side, as in a file's name."""
    parts = words(text)[-12:]
    runs = [" ".join(parts[a:b]) for a in range(len(parts)) for b in range(a + 1, len(parts) + 1)]
    # Two letters alone, such as ST, are too often something else.
    roles = {
        run: role
        for run in runs
        if (role := parse_muscle(run)) and len(run.strip("0123456789 ")) > 2
    }
    best = max(roles, key=lambda run: (bool(side_in(run)), len(run)), default="")
    return min((run for run in roles if roles[run] == roles[best]), key=len, default="")


def parse_ankle(label: str) -> str | None:
    """The role of an ankle's angle or angular velocity."""
    parts = words(label.rpartition(":")[2])  # Nexus puts the person's name first
    side, rest = _side(parts), [part for part in parts if part not in _SIDES]
    if not side or "ankle" not in rest or not set(rest) <= _ANKLE_WORDS.keys():
        return None
    if "x" in rest and not {"angle", "angles"}.intersection(rest):
        return None  # a marker's position
    return f"ankle_{'velocity' if any(map(_ANKLE_WORDS.get, rest)) else 'angle'}_{side}"


def _muscle_name(label: str) -> tuple[str, str]:
    """Its side, and its other words joined up."""
    parts = [part for part in words(label) if part not in _EMG_FILLER and not part.isdecimal()]
    return _side(parts), "".join(part for part in parts if part not in _SIDES)


def own_muscle(label: str, index: int) -> str:
    """A role for a channel that is EMG of no known muscle."""
    name = "_".join(part for part in words(label) if part != "emg")[:50]
    return f"emg_{name or f'channel_{index}'}"


def side_in(label: str) -> str:
    return _side(words(label))


def _side(parts: list[str]) -> str:
    sides = {_SIDES[part] for part in parts if part in _SIDES}
    return sides.pop() if len(sides) == 1 else ""
