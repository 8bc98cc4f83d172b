import pytest

_DRAWING = (
    "recordings.estimation.plot_walk",
    "recordings.ranking.plot_conditions",
    "training.output._write_page",
    "wearables.estimate.plot_energy",
)


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a command's time; the tests without this fixture cover it."""
    for name in _DRAWING:
        monkeypatch.setattr(f"experiments.analysis.{name}", lambda *_: None)
