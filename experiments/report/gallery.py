"""Renders each figure once, for the page and for a file of its own."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from estimators.atomic import replace_file
from experiments.report.page import Chart
from hilo.errors import InputError

FIGURES_FOLDER = "figures"
WIDTH_IN = 9.0


def to_svg(figure: Figure) -> str:
    """Call inside `styled_figure`. The same figure always gives the same text."""
    text = io.StringIO()
    unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=unsigned)
    return text.getvalue()


class Gallery:
    def __init__(self) -> None:
        self._svgs: dict[str, str] = {}

    def add(self, name: str, svg: str, caption: str) -> Chart:
        self._svgs[name] = svg
        return Chart(svg, f"{caption} ({FIGURES_FOLDER}/{name}.svg)")

    def save(self, beside: Path) -> None:
        folder = beside / FIGURES_FOLDER
        if folder.is_symlink():  # a session may come from anyone
            raise InputError(f"{folder} is a link, and is not followed. Remove it.")
        for name, svg in self._svgs.items():
            folder.mkdir(exist_ok=True)
            replace_file(folder / f"{name}.svg", svg.encode())
