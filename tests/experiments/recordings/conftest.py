import pytest

from experiments.analysis.recordings import estimation, ranking
from experiments.analysis.wearables import estimate


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a command's time; the tests without this fixture cover it."""
    monkeypatch.setattr(estimation, "plot_walk", lambda *_: None)
    monkeypatch.setattr(ranking, "plot_conditions", lambda *_: None)
    monkeypatch.setattr(estimate, "plot_energy", lambda *_: None)
