"""The page that `hilo evaluate` and each benchmark leave beside their tables and figures."""

from collections.abc import Sequence
from pathlib import Path

from experiments.report.page import REPORT_FILE, Chart, Headline, Page, Section, Verbatim


def write_results_page(
    folder: Path,
    title: str,
    evidence: str,
    text: str,
    figures: Sequence[str] = (),
    headlines: Sequence[Headline] = (),
) -> None:
    """`text` is what the command prints. `figures` names the SVGs that it has just saved."""
    charts = [Chart((folder / f"{name}.svg").read_text(encoding="utf-8")) for name in figures]
    sections = [Section("Figures", charts), Section("Results", [Verbatim(text)])]
    Page(title, "", evidence, headlines, sections).write(folder / REPORT_FILE)
