"""The one look of every page. All text is escaped; only a `Chart`, which we drew, is markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from jinja2 import Environment, PackageLoader, StrictUndefined

from estimators.atomic import replace_file
from hilo import __version__

REPORT_FILE = "report.html"
_LONGEST_FIGURE = 20  # characters


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Chart:
    svg: str
    caption: str = ""

    @property
    def element(self) -> str:
        return self.svg[self.svg.index("<svg") :]


@dataclass(frozen=True)
class PageTable:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded_as: str = ""  # a long table opens under this title

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so line up on the right."""
        return [
            all(len(cell) < _LONGEST_FIGURE for cell in cells) and any(map(_is_figure, cells))
            for cells in zip(*self.rows, strict=True)
        ] or [False] * len(self.columns)


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Verbatim:
    text: str
    folded_as: str = ""


Block: TypeAlias = str | Caution | Chart | PageTable | Facts | Verbatim


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    evidence: str  # where the numbers come from, such as "Simulation" or "Real data"
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    cautions: Sequence[str] = ()
    verdict: Sequence[str] = ()  # the answer in one sentence, then what must be read with it

    def write(self, path: Path) -> None:
        environment = Environment(
            loader=PackageLoader("experiments.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        html = environment.get_template("page.html").render(page=self, version=__version__)
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, html.encode("utf-8", "replace"))


def _is_figure(cell: str) -> bool:
    return cell.lstrip("+\N{MINUS SIGN}")[:1].isdigit()
