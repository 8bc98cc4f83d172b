"""Sessions that hold both strides and breaths, recorded or attached."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.benchmarks.convergence.curves import Bout, BoutStudy
from experiments.storage.attached import breaths_of
from experiments.storage.stored import open_session
from hilo.calorimetry.fits import Power, breaths_between
from hilo.calorimetry.sequence import ALONE_S
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.errors import InputError
from hilo.observations import Breath
from hilo.session.history import History
from hilo.session.records import Verdict
from hilo.session.savings import measure

_ENOUGH_LONG_BOUTS = 4
_NOISY_PCT = 6.0


def session_study(paths: Sequence[Path], settings: CalorimetrySettings) -> BoutStudy:
    measured: list[tuple[Bout, Power]] = []
    virtual = False
    for path in paths:
        session = open_session(path)
        virtual |= session.manifest.virtual
        breaths = breaths_of(session)
        if not (own := _bouts(str(path), session.history, breaths, settings)):
            raise InputError(
                f"{path} has no condition with both strides and breaths. Add the cart's export "
                "with `hilo attach`, or check the offset that it was attached with."
            )
        measured += own
    long = [(bout, power) for bout, power in measured if bout.duration_s >= ALONE_S]
    measured = long if len(long) >= _ENOUGH_LONG_BOUTS else measured
    error_pct = 100 * float(np.median([p.standard_error_w / p.watts for _, p in measured]))
    notes = [
        "The reference is calorimetry of each whole condition, with a standard error of "
        f"{error_pct:.1f} %. It shares breaths with the calorimetry curve, and so favours it."
    ]
    if error_pct > _NOISY_PCT:
        notes.append(
            "That reference is too noisy to judge an estimator by. Walk conditions of two minutes "
            "or more, or the validation phase."
        )
    name = paths[0].resolve().name if len(paths) == 1 else f"{len(paths)} sessions"
    bouts = [bout for bout, _ in measured]
    if virtual:
        return BoutStudy(name, bouts, "as walked", "simulated", "simulated", tuple(notes))
    return BoutStudy(name, bouts, "as walked", "real", "real", tuple(notes))


def _bouts(
    person: str, history: History, breaths: list[Breath], settings: CalorimetrySettings
) -> list[tuple[Bout, Power]]:
    estimates: dict[int | None, list[tuple[float, float]]] = {}
    for entry in history.strides:
        if entry.stride.watts is not None and not entry.stride.rejected:
            estimates.setdefault(entry.condition, []).append(
                (entry.stride.end_s, entry.stride.watts)
            )
    bouts = []
    for condition, power in measure(history, breaths, settings).conditions:
        strides = estimates.get(condition.start.condition)
        if not (strides and power and power.watts > 0):
            continue
        if condition.end.verdict is not Verdict.MEASURED:
            continue
        start_s, end_s = condition.end.observation.start_s, condition.end.observation.end_s
        ends_s, watts = np.array(strides).T
        times_s, breaths_w = breaths_between(breaths, start_s, end_s)
        own = list(map(Breath, (times_s - start_s).tolist(), breaths_w.tolist()))
        bout = Bout(person, power.watts, end_s - start_s, ends_s - start_s, watts, [own])
        bouts.append((bout, power))
    return bouts
