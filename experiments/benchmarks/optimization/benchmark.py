"""Walks every run that the folder lacks, then writes the results."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import delayed

from devices.virtual.cohort import leg_at
from estimators.priors import find_prior
from experiments.benchmarks.optimization.curves import Curve, describe, summarise
from experiments.benchmarks.optimization.figures import draw_figures
from experiments.benchmarks.optimization.ledger import Ledger
from experiments.benchmarks.optimization.methods import SWEPT
from experiments.benchmarks.optimization.output import as_text, write_tables
from experiments.benchmarks.optimization.pilot import PilotFit, fit_pilot
from experiments.benchmarks.optimization.raw import raw_key, walk_raw
from experiments.benchmarks.optimization.real import RealPerson, real_people
from experiments.benchmarks.optimization.runs import (
    SESSION_MINUTES,
    Arm,
    Run,
    arms_of,
    envelope_of,
    person_of,
    runs_of,
    walk,
)
from experiments.benchmarks.optimization.settings import MOST_PEOPLE, OptimizationSettings
from experiments.benchmarks.optimization.workers import completed
from experiments.outcome import Outcome
from experiments.report.results import write_results_page
from experiments.storage.optimizers import find_optimizer
from hilo.search.search import Search
from hilo.search.space import Space

_PROGRESS_LINES = 20


def run_benchmark(settings: OptimizationSettings, out: Path | None) -> dict[str, Any]:
    envelope = envelope_of(settings)
    plan = {arm: runs_of(arm, settings) for arm in arms_of(settings)}
    for runs in plan.values():  # refuse what cannot be walked before making a folder
        Space(runs[0].method.search, envelope)
        find_prior(runs[0].method.search.prior, envelope.controller)
        find_optimizer(runs[0].method.search)
    pilot = _pilot(settings)
    real = real_people(settings.data, envelope) if "real" in settings.variants else []
    ledger = Ledger(settings, out)
    _walk_missing([run for runs in plan.values() for run in runs], settings, pilot, real, ledger)
    curves = {
        arm: Curve.of(
            runs[0].minutes,
            np.array([ledger.finished[run.key] for run in runs]),
            len(real) if arm.variant == "real" else None,
        )
        for arm, runs in plan.items()
    }
    start, variants = Search(settings.search, envelope, 0).start, {}
    for name in settings.variants:
        people = (
            person_of(run, envelope, pilot.landscape if pilot else None, _real(run, real))
            for run in plan[Arm("population", name)]
        )
        generic = np.array([person.excess_pct(start) for person in people])
        variants[name] = summarise(curves, name, settings.target_pct, generic)
    protocol = settings.protocol
    results = {
        "evidence": "simulation",
        "people": settings.people,
        "real_people": len(real) or None,
        "preparation_minutes": (protocol.baseline_s + protocol.familiarisation_s) / 60,
        **variants[settings.variants[0]],
        "variants": variants,
        "thresholds": {name: _sweep(curves, name) for name in SWEPT if settings.thresholds_pct},
        "landscape": pilot and _described(pilot, settings),
        "raw_signals": _raw_signals(settings, plan, ledger) if settings.raw_people else None,
        "folder": str(ledger.folder),
    }
    write_tables(curves, results, ledger.folder)
    (ledger.folder / "results.json").write_text(Outcome(results, "").to_json(), encoding="utf-8")
    figures = draw_figures(results, ledger.folder)
    write_results_page(ledger.folder, "Optimization", "Simulation", as_text(results), figures)
    return results


def _pilot(settings: OptimizationSettings) -> PilotFit | None:
    if settings.landscape is None:
        return None
    mass_kg, share = settings.participant.mass_kg, settings.standing_share
    return fit_pilot(
        settings.landscape, mass_kg, share, envelope_of(settings), settings.landscape_person
    )


def _real(run: Run, real: Sequence[RealPerson]) -> RealPerson | None:
    return real[run.seed % MOST_PEOPLE % len(real)] if run.variant == "real" else None


def _walk_missing(
    runs: Sequence[Run],
    settings: OptimizationSettings,
    pilot: PilotFit | None,
    real: Sequence[RealPerson],
    ledger: Ledger,
) -> None:
    distinct = {run.key: run for run in runs}.values()
    missing = [
        run for run in distinct if len(ledger.finished.get(run.key, ())) != run.result_length
    ]
    done = len(distinct) - len(missing)
    print(f"{len(distinct)} sessions, {done} already in {ledger.folder}", file=sys.stderr)
    envelope, landscape = envelope_of(settings), pilot and pilot.landscape
    calls = [delayed(walk)(run, envelope, landscape, _real(run, real)) for run in missing]
    for count, (key, excess_pct) in enumerate(completed(calls, settings), start=done + 1):
        ledger.add(key, excess_pct)
        if count % max(10, len(distinct) // _PROGRESS_LINES) == 0:
            print(f"{count} of {len(distinct)} walked", file=sys.stderr)


def _raw_signals(
    settings: OptimizationSettings, plan: Mapping[Arm, Sequence[Run]], ledger: Ledger
) -> dict[str, Any]:
    runs = plan[Arm("default", "standard")][: settings.raw_people]
    missing = [run.seed for run in runs if len(ledger.finished.get(raw_key(run.seed), ())) != 1]
    for key, excess_pct in completed([delayed(walk_raw)(s, settings) for s in missing], settings):
        ledger.add(key, excess_pct)
        print(f"{key} walked", file=sys.stderr)
    checkpoint = runs[0].minutes.index(min(settings.minutes, SESSION_MINUTES))
    raw_pct = [ledger.finished[raw_key(run.seed)][0] for run in runs]
    stride_pct = [ledger.finished[run.key][checkpoint] for run in runs]
    return {
        "raw_pct": raw_pct,
        "stride_pct": stride_pct,
        "raw_mean_pct": float(np.mean(raw_pct)),
        "stride_mean_pct": float(np.mean(stride_pct)),
    }


def _sweep(curves: Mapping[Arm, Curve], method: str) -> dict[str, Any]:
    swept = {
        arm.threshold_pct: describe(curve)
        for arm, curve in curves.items()
        if arm.method == method and arm.threshold_pct is not None
    }
    ends = {
        key: [curve[key][-1] for curve in swept.values()]
        for key in ("minutes", "excess_pct", "low_pct", "high_pct")
    }
    return {**ends, "threshold_pct": list(swept), "minutes": ends["minutes"][0]}


def _described(pilot: PilotFit, settings: OptimizationSettings) -> dict[str, Any]:
    return {
        "file": str(settings.landscape),
        "conditions": pilot.conditions,
        "left_out_r": pilot.left_out_r,
        "noise_pct": pilot.noise_pct,
        "optimum": leg_at(pilot.landscape.best(0.0), pilot.landscape.controller).by_name(),
        "too_weak": pilot.is_weak,
        "notes": list(pilot.notes),
    }
