"""Checks each EMG channel's raw samples, whether or not the person walks."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from devices.files.recordings.muscles import is_envelope
from devices.files.recordings.recording import Track
from experiments.lab.preflight.findings import Code, Finding, Findings
from experiments.storage.config import SessionConfig
from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.signals.emg import EmgBinner
from hilo.signals.mapping import ChannelMap
from hilo.signals.quality import MAINS_HZ, MISSING
from hilo.streams import Chunk, StreamLayout

_EMG = StreamKind.EMG
_WINDOW_S, _MARGIN_S = 1.1, 0.25  # a stride, as the session judges it
_PLAUSIBLE_MV = (0.001, 5.0)  # the standard deviation of the median muscle, at rest or at work
_RECONNECT = "Check that the sensor is on, charged and paired, and its channel in the map."
_FAULTS = {
    MISSING: (Code.CHANNEL_DEAD, _RECONNECT),
    "flat": (Code.CHANNEL_DEAD, _RECONNECT),
    "saturated": (Code.CHANNEL_CLIPPED, "Lower the gain, and fix the electrode to the skin again."),
    **{
        f"mains hum at {mains_hz} Hz": (
            Code.EMG_HUM,
            "Clean the skin, renew the electrode and its reference, and keep it from mains cables.",
        )
        for mains_hz in MAINS_HZ
    },
}


def check_electrodes(
    layout: StreamLayout,
    samples: Chunk,
    config: SessionConfig,
    findings: Findings,
    *,
    read: Collection[str],
    walking: bool,
) -> list[str]:
    """Returns the sound roles. Only a fault in one that the model will `read` is a problem."""
    mapping = ChannelMap(_EMG, config.streams.emg, layout)
    rows = mapping.rows(samples.values, mapping.roles)
    track = Track(layout, samples.times_s, samples.values)
    if not _is_as_declared(track, mapping, config.streams.emg.envelope, findings):
        return []
    groups: dict[tuple[str, bool, bool], list[str]] = {}
    faults = _faults(rows, mapping.roles, layout.rate_hz, config)
    for role, (fault, lasting) in faults.items():
        groups.setdefault((fault, lasting, role in read), []).append(role)
    for (fault, lasting, is_read), roles in groups.items():
        code, remedy = _FAULTS[fault]
        # Hum is judged against the muscle's own activity, and a resting muscle has next to none.
        grave = lasting and is_read and (walking or code is not Code.EMG_HUM)
        cause = f"{', '.join(roles)}{'' if is_read else ', which the model does not read'}: {fault}"
        cause += "." if lasting else ", now and then."
        findings.add(Finding(code, cause, remedy, _EMG), grave=grave)
    sound = [role for role in mapping.roles if role not in faults]
    if sound:
        findings.passed.append(f"emg: {len(sound)} channels are live, unclipped and free of hum")
    if sound and mapping.calibrated and not config.streams.emg.envelope:
        _check_unit(mapping.rows(samples.values, sound), findings)
    return sound


def _is_as_declared(track: Track, mapping: ChannelMap, declared: bool, findings: Findings) -> bool:
    columns = [column for role in mapping.roles for column in mapping.columns[role]]
    with np.errstate(invalid="ignore"):
        has_signal = (np.ptp(track.values[:, columns], axis=0) > 0).any()
    if not has_signal or is_envelope(track, columns) == declared:
        return True
    cause = "The EMG looks raw" if declared else "The EMG looks already rectified"
    finding = Finding(
        Code.EMG_ENVELOPE,
        f"{cause}, but streams.emg.envelope is {str(declared).lower()}.",
        f"Set streams.emg.envelope={str(not declared).lower()}, or change what its program sends.",
        _EMG,
    )
    # An envelope at rest is noise about a level, as raw EMG with an offset is.
    is_sure = not declared or bool(np.median((track.values[:, columns] < 0).mean(axis=0)) > 0.25)
    if is_sure:
        findings.add(finding)
    return not is_sure


def _faults(
    rows: Floats, roles: tuple[str, ...], rate_hz: float, config: SessionConfig
) -> dict[str, tuple[str, bool]]:
    """Each faulty role's commonest fault, and whether it had one most of the time."""
    binner = EmgBinner(roles, rate_hz, config.strides, envelope=config.streams.emg.envelope)
    size, margin = round(_WINDOW_S * rate_hz), round(_MARGIN_S * rate_hz)
    starts = range(0, rows.shape[1] - size - 2 * margin, size)
    seen: dict[str, Counter[str]] = {role: Counter() for role in roles}
    for start in starts:
        window = rows[:, start : start + size + 2 * margin].copy()
        for role, fault in binner(window, margin, margin + size, 1 / rate_hz)[1].items():
            seen[role][fault] += 1
    return {
        role: (counts.most_common(1)[0][0], 2 * counts.total() >= len(starts))
        for role, counts in seen.items()
        if counts
    }


def _check_unit(rows_mv: Floats, findings: Findings) -> None:
    with np.errstate(invalid="ignore"):
        size_mv = float(np.median(rows_mv.std(axis=1)))
    if size_mv < _PLAUSIBLE_MV[0] or size_mv > _PLAUSIBLE_MV[1]:
        cause = f"The EMG is about {size_mv:.2g} mV, where muscles give 0.01 to 1 mV."
        remedy = "Correct streams.emg.unit. Estimates do not depend on it: EMG is rescaled."
        findings.add(Finding(Code.UNIT, cause, remedy, _EMG), grave=False)
