"""The one look of every figure. Figures are made without pyplot, so they need no display."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
INK, GREY = "#1B2430", "#7A8594"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, AMBER, INK, GREY]),
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "#E6E9EE",
    "legend.frameon": False,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "hilo",
    "text.color": INK,
    "text.parse_math": False,  # labels may hold a user's dollar signs
}


@contextmanager
def styled_figure(width_in: float = 7.0, height_in: float = 3.6) -> Iterator[Figure]:
    """A figure to draw on inside the `with` block."""
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width_in, height_in))


def save_figure(figure: Figure, stem: Path, formats: tuple[str, ...] = ("svg", "png")) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(_STYLE):
        for suffix in formats:
            undated = {"Date": None} if suffix == "svg" else None
            figure.savefig(f"{stem}.{suffix}", metadata=undated)
