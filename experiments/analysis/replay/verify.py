"""Recomputes a session from its raw signals, and compares every step with the journal."""

from collections.abc import Callable
from dataclasses import dataclass

from experiments.analysis.replay.compare import first_difference
from experiments.analysis.replay.raw import steps_with_samples
from experiments.storage.assembly import build_engine
from experiments.storage.stored import StoredSession
from hilo.session.engine import Engine
from hilo.session.events import ScoredStride
from hilo.session.step import Step


@dataclass
class Verification:
    difference: str | None = None
    strides: int = 0  # recomputed from raw signals
    strides_without_signals: int = 0  # taken from the journal, as their samples are missing
    recorded_s: float = 0.0


def verify(
    stored: StoredSession, watch: Callable[[Engine, Step], None] = lambda engine, step: None
) -> Verification:
    """`watch` sees each recomputed step."""
    result, engine, last_s = Verification(), None, 0.0
    for step, chunks in steps_with_samples(stored):
        engine = engine or build_engine(stored.config, stored.models, stored.prior)
        strides = sum(isinstance(event, ScoredStride) for event in step.sensed)
        if chunks is None:
            recomputed = engine.restore(step)
            result.strides_without_signals += strides
        else:
            recomputed = engine.step(step.time_s, chunks, step.inputs)
            result.strides += strides
            result.recorded_s += step.time_s - last_s if any(step.seen.values()) else 0.0
        last_s = step.time_s
        result.difference = first_difference(step, recomputed)
        if result.difference:
            break
        watch(engine, recomputed)
    return result
