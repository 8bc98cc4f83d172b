"""Checks the calorimetry, which comes as a stream or as a file that the cart is writing."""

import time
from pathlib import Path

import numpy as np

from devices.files.carts.reader import read_cart
from experiments.lab.preflight.findings import Code, Finding, Findings
from experiments.lab.preflight.listening import Heard
from hilo.arrays import Floats
from hilo.calorimetry.gas import watts_from_gas
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.session.monitor import NO_BREATH_S
from hilo.signals.mapping import ChannelMap

_BREATHS = StreamKind.BREATHS
_PLAUSIBLE_W = (15.0, 3000.0)  # single breaths scatter widely; a wrong unit is off 60 or 1000 times
_MAX_AHEAD_S = 5.0


def check_breath_stream(
    mapping: ChannelMap, heard: Heard | None, settings: CalorimetrySettings, findings: Findings
) -> None:
    if "watts" not in mapping.roles and not {"vo2", "vco2"} <= set(mapping.roles):
        cause = f"The breaths stream gives only {', '.join(mapping.roles)}."
        remedy = "Map both vo2 and vco2, or watts, under streams.breaths.channels."
        findings.add(Finding(Code.CHANNEL_MAP, cause, remedy, _BREATHS))
        return
    if heard is None:  # carts that average over 30 s can be this quiet
        remedy = "Check the mask and that the cart is measuring, unless it averages over longer."
        quiet = Finding(Code.BREATHS, "No breath arrived during the check.", remedy, _BREATHS)
        findings.add(quiet, grave=False)
        return
    lag_s = float(np.median(heard.lags_s))
    if not -_MAX_AHEAD_S < lag_s < NO_BREATH_S:
        where = "behind" if lag_s > 0 else "ahead of"
        cause = f"Breaths are stamped {abs(lag_s):.0f} s {where} the clock."
        remedy = "Have their program stamp them with LSL's local_clock()."
        findings.add(Finding(Code.STREAM_CLOCK, cause, remedy, _BREATHS))
    gas = dict(zip(mapping.roles, mapping.apply(heard.samples.values).T, strict=True))
    if "watts" not in gas:
        gas["watts"] = np.asarray(watts_from_gas(gas["vo2"], gas["vco2"], settings.equation))
    _check_power(gas["watts"], "streams.breaths.unit", findings)


def check_export(settings: CalorimetrySettings, findings: Findings) -> None:
    path = Path(settings.export or "").expanduser()
    try:
        idle_s = time.time() - path.stat().st_mtime
        watts = read_cart(path, settings).watts
    except OSError as error:
        cause = f"calorimetry.export: {path}: {error.strerror}."
        remedy = "Start the cart's test, so that it writes this file, or correct the path."
        findings.add(Finding(Code.BREATHS, cause, remedy, _BREATHS))
    except InputError as error:
        findings.add(Finding.of(Code.BREATHS, error, _BREATHS))
    else:
        _check_power(watts, "calorimetry.units", findings)
        if idle_s > NO_BREATH_S:  # only a warning: a shared folder may keep another time
            cause = f"{path} was last written {idle_s / 60:.0f} minutes ago."
            remedy = "Check that it is today's file, and that the cart is adding to it."
            findings.add(Finding(Code.BREATHS, cause, remedy, _BREATHS), grave=False)


def _check_power(watts: Floats, unit_key: str, findings: Findings) -> None:
    known = watts[np.isfinite(watts)]
    typical_w = float(np.median(known)) if len(known) else 0.0
    if _PLAUSIBLE_W[0] <= typical_w <= _PLAUSIBLE_W[1]:
        findings.passed.append(f"breaths: {len(watts)}, at about {typical_w:.0f} W")
    else:
        cause = f"The breaths give {typical_w:.3g} W, which is no person's."
        findings.add(Finding(Code.UNIT, cause, f"Check the mask, and {unit_key}.", _BREATHS))
