import numpy as np

from hilo.observations import Breath


def breathe(levels_w, span_s, start_w, tau_s=42.0, noise=0.0, rng=None, every_s=3.0):
    """Breaths of someone who walks each level for `span_s`, from time zero."""
    times_s = np.arange(every_s, len(levels_w) * span_s + 1e-9, every_s)
    watts = np.full(len(times_s), float(start_w))
    for index, step_w in enumerate(np.diff([start_w, *levels_w])):
        watts += step_w * (1 - np.exp(-np.maximum(times_s - index * span_s, 0) / tau_s))
    if noise:
        watts *= 1 + noise * rng.normal(size=len(watts))
    return list(map(Breath, times_s.tolist(), watts.tolist()))
