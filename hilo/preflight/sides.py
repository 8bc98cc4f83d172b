"""Checks that plates, insoles, EMG and ankles agree on which foot is which.

No one signal proves a side. Swapped belts look just like two lateral axes that are turned round, so
the other streams are asked too, and the stream that is outvoted is named.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hilo.channels import StreamKind
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.forces import Shear, Walking, read_shear, sign_overrides
from hilo.streams import StreamsSettings

_PLATES, _INSOLES = StreamKind.PLATES, StreamKind.INSOLES
_IN_STEP = 0.6  # the correlation of right less left load, between plates and insoles


def _exchange(kind: StreamKind) -> str:
    return f"exchange right and left under streams.{kind}"


def check_sides(
    gaits: Mapping[StreamKind, Walking],
    timer: StreamKind,
    witnesses: Mapping[StreamKind, bool],
    streams: StreamsSettings,
    findings: Findings,
) -> None:
    """`witnesses` says of EMG and ankles whether their right is the left of the stream `timer`."""
    opposed: dict[StreamKind, bool] = {}  # whether each witness has the other foot than the plates
    if len(gaits) == 2 and (agree := _agree(gaits[_PLATES], gaits[_INSOLES])) is not None:
        opposed[_INSOLES] = not agree
    opposed |= {kind: other != opposed.get(timer, False) for kind, other in witnesses.items()}
    if _PLATES in gaits and _check_plates(
        read_shear(gaits[_PLATES].strides), opposed, streams, findings
    ):
        opposed = {kind: not is_opposed for kind, is_opposed in opposed.items()}
    feet = _PLATES if _PLATES in gaits else _INSOLES
    for kind in (kind for kind, is_opposed in opposed.items() if is_opposed):
        cause = f"The {kind} stream is half a stride from the {feet}: its right is their left."
        remedy = (
            "Have the person lift the right foot to see which is wrong, "
            f"then {_exchange(kind)} or streams.{feet}."
        )
        findings.add(Finding(Code.SIDES_SWAPPED, cause, remedy, kind))
    if _INSOLES in gaits and not opposed:
        findings.skipped.append("left and right: insoles alone cannot tell them apart")


def _agree(plates: Walking, insoles: Walking) -> bool | None:
    other = np.interp(plates.times_s, insoles.times_s, insoles.right_minus_left)
    correlation = np.corrcoef(plates.right_minus_left, other)[0, 1]
    return bool(correlation > 0) if abs(correlation) > _IN_STEP else None


def _check_plates(
    shear: Shear, opposed: Mapping[StreamKind, bool], streams: StreamsSettings, findings: Findings
) -> bool:
    """Returns whether the belts are swapped."""

    def add(code: Code, cause: str, remedy: str) -> None:
        findings.add(Finding(code, f"Plates: {cause}.", remedy, _PLATES))

    def turn(roles: Sequence[str], cause: str) -> None:
        overrides = sign_overrides(_PLATES, streams.plates, list(roles))
        add(Code.FORCE_SIGN, f"{cause}: {', '.join(roles)}", f"Set {overrides}.")

    for side in shear.crossed:
        remedy = f"Exchange the channels of force_lateral_{side} and force_fore_aft_{side}."
        add(Code.FORCE_AXES, f"the {side} lateral force brakes and propels", remedy)
    if shear.backwards:
        turn(shear.backwards, "pointing backwards")
    votes = [*opposed.values()]
    if 2 in (len(shear.inwards), len(shear.outwards)):
        votes.append(bool(shear.outwards))
    swapped = 2 * sum(votes) > len(votes) and (len(votes) > 1 or not opposed)
    if swapped:
        signs = sign_overrides(_PLATES, streams.plates, shear.outwards)
        remedy = (
            f"Have the person stand on the right belt to confirm it, then {_exchange(_PLATES)}."
        )
        if shear.inwards:
            remedy += " Then check again, for the lateral signs."
        elif not opposed:
            remedy += f" If the belts are right, set {signs} instead."
        witnesses = [f"the {kind}" for kind, is_opposed in opposed.items() if is_opposed]
        witnesses += ["the lateral forces"] * (len(shear.outwards) == 2)
        add(Code.BELTS_SWAPPED, f"the belts seem swapped, by {' and '.join(witnesses)}", remedy)
    elif shear.outwards:
        turn(shear.outwards, "pointing left")
    elif len(shear.inwards) == 2 and not shear.backwards:
        findings.passed.append("plates: the horizontal axes point forwards and to the right")
    return swapped
