"""Zero-phase Butterworth filters, and the means of a signal over equal slices of time."""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import BINS

ORDER = 4
MAX_EDGE_PER_RATE = 0.45  # a little under Nyquist, where a Butterworth design degenerates
_BLOCK = 48
_FORGOTTEN = 1e-13
_Complex = NDArray[np.complex128]


class ZeroPhaseFilter:
    """What `scipy.signal.sosfiltfilt` gives without padding, to rounding, in half the time and
    without the second that scipy.signal takes to import.

    One pass has the impulse response h[n] = d [n = 0] + sum_k r_k p_k^n over the poles p_k. There
    and back it is g[n] = d h[0] [n = 0] + sum_k c_k p_k^|n|, with c_k = r_k H(1 / p_k).
    Within a block of samples that is one matrix. All that lies before the block reaches it through
    one state a pole, u_k = sum_j p_k^j x[first - j], and all after it through v_k likewise.
    """

    def __init__(self, rate_hz: float, low_hz: float | None, high_hz: float) -> None:
        top_hz = MAX_EDGE_PER_RATE * rate_hz
        self._is_lowpass = low_hz is None
        self._passes_all = self._is_lowpass and high_hz >= top_hz  # nothing lies above the edge
        p, r, d = _butterworth(rate_hz, low_hz, min(high_hz, top_hz))
        crossed = r / (1 - np.outer(p, p))
        c = r * (d + crossed.sum(axis=1))
        lags = np.arange(_BLOCK)
        g = (p ** lags[:, None] @ c).real
        g[0] += d * (d + r.sum().real)
        self._within = g[abs(lags - lags[:, None])]
        # Poles come in conjugate pairs: one of each is kept, as its real and imaginary parts.
        kept = len(p) // 2
        powers = p[:kept] ** lags[:, None]
        self._to_states = (np.hstack([powers[::-1], powers]) * np.tile(p[:kept], 2)).view(float)
        outputs = 2 * np.hstack([powers, powers[::-1]]) * np.tile(c[:kept], 2)
        self._from_states = np.ascontiguousarray(outputs.conj().view(float).T)
        self._decay = p[:kept] ** _BLOCK
        self._memory_blocks = np.log(_FORGOTTEN) / (_BLOCK * np.log(abs(p).max()))
        # The backward pass starts at rest on the forward pass's last output, d x + sum r u / p,
        # where g alone would let it ring on. That is the last block's v, linear in x and u.
        at_rest = r * p / c / (1 - p)
        self._end_from_x = (d * at_rest)[:kept]
        self._end_from_u = (np.outer(r / p, at_rest) - crossed.T * (r * p / c))[:, :kept]

    def __call__(self, rows: Floats, settle: int = 1) -> Floats:
        """Filter (channels, samples), starting at rest on the mean of `settle` samples."""
        if self._passes_all:
            return rows
        (channels, samples), kept = rows.shape, len(self._decay)
        blocks, lead = -(-samples // _BLOCK), -samples % _BLOCK
        level = rows[:, :settle].mean(axis=1, keepdims=True)
        x = np.empty((channels, blocks * _BLOCK))
        x[:, :lead] = 0
        np.subtract(rows, level, out=x[:, lead:])
        x = x.reshape(channels, blocks, _BLOCK)
        own = (x @ self._to_states).view(complex).swapaxes(0, 1)
        u = self._carried(np.zeros((channels, kept), complex), own[..., :kept])
        end = np.hstack([u[-1], u[-1].conj()]) @ self._end_from_u + x[:, -1, -1:] * self._end_from_x
        v = self._carried(end, own[:0:-1, :, kept:])
        states = np.concatenate([u[:-1], v[::-1]], axis=2).view(float).swapaxes(0, 1)
        y = x @ self._within
        y += np.matmul(states, self._from_states, out=x)
        filtered: Floats = y.reshape(channels, -1)[:, lead:]
        return filtered + level if self._is_lowpass else filtered

    def _carried(self, first: _Complex, added: _Complex) -> _Complex:
        """s[0] = first and s[b + 1] = decay s[b] + added[b], by doubling the reach of each sum."""
        states = np.empty((len(added) + 1, *first.shape), complex)
        states[0], states[1:] = first, added
        decay, reach = np.zeros_like(first) + self._decay, 1
        while reach < min(len(states), self._memory_blocks):
            states[reach:] += decay * states[:-reach]
            decay, reach = decay * decay, 2 * reach
        return states


def _butterworth(
    rate_hz: float, low_hz: float | None, high_hz: float
) -> tuple[_Complex, _Complex, float]:
    """p, r and d of a low-pass or band-pass filter, by the bilinear transform."""
    low, high = np.tan(np.pi * np.array([low_hz or 0.0, high_hz]) / rate_hz)
    s = (high - low) * np.exp(1j * np.pi * (np.arange(1, ORDER, 2) + ORDER) / (2 * ORDER))
    if low_hz is not None:
        root = np.sqrt(s * s / 4 - low * high)
        s = np.concatenate([s / 2 + root, s / 2 - root])
    s = np.concatenate([s, s.conj()])
    gain = high**ORDER if low_hz is None else ((high - low) * s) ** ORDER
    analogue_residues = gain / (s[:, None] - s + np.eye(len(s))).prod(axis=1)
    p, scaled = (1 + s) / (1 - s), analogue_residues / (1 - s)
    return p, scaled * (1 + 1 / p), float(-(scaled / p).sum().real)


def block_means(rows: Floats, size: int) -> Floats:
    """Means of `size` samples along the last axis; a remainder at the end is dropped."""
    if size == 1:
        return rows
    whole = rows.shape[-1] // size * size
    if rows.ndim == 1:  # summed in one order however many blocks there are, as BLAS does not
        return np.add.reduceat(rows[:whole], np.arange(0, whole, size)) / size
    return np.asarray(rows[:, :whole].reshape(len(rows), -1, size) @ np.full(size, 1 / size))


def block_position(position: float, size: int) -> float:
    """Where a sample position lies among `block_means`."""
    return (position - (size - 1) / 2) / size


def bin_means(rows: Floats, start: float, end: float, bins: int = BINS) -> Floats:
    """Exact means of the straight lines joining the samples, between two fractional positions.

    Averaging whole samples would make bins unequal, and leave some empty at low rates.
    """
    edges = start + np.arange(bins + 1) * ((end - start) / bins)
    left = np.minimum(np.maximum(edges, 0).astype(int), rows.shape[1] - 2)
    part = edges - left
    here, following = rows.take(left, axis=1), rows.take(left + 1, axis=1)
    area = rows.cumsum(axis=1).take(left, axis=1) - here / 2
    area += part * (here + (following - here) * part / 2)
    return np.asarray((area[:, 1:] - area[:, :-1]) * (bins / (end - start)))
