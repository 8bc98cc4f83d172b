"""Optimizer plug-ins, and priors that a lab fits."""

import json
import threading
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path

import numpy as np
import pytest

from estimators.priors import SHIPPED, find_prior, load_prior
from experiments.storage import optimizers
from hilo.controller import ANKLE, ControllerSettings
from hilo.errors import InputError
from hilo.search.optimizer import Problem, Walked
from hilo.search.settings import SearchSettings
from tests.hilo.search.walking import bowl, prepared, proposals, search_with, walk

MANUAL = Path(__file__).parents[3] / "docs" / "search.md"
SHORT = ("transport=direct", "sensors=insoles", "report=false", "protocol.condition_s=12")
GATE = threading.Event()


def documented(*arguments, **options):
    names = {}
    exec(MANUAL.read_text(encoding="utf-8").split("```python")[1].split("```")[0], names)
    return names["HillClimber"](*arguments, **options)


class Fixed:
    def __init__(self, problem, value=0.5, width=4):
        self.point = np.full(width, float(value))

    def tell(self, generation):
        pass

    def ask(self):
        assert GATE.wait(30)
        return self.point


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    points = (EntryPoint(n, f"{__name__}:{n}", optimizers.GROUP) for n in ("documented", "Fixed"))
    found = EntryPoints(points)
    monkeypatch.setattr(optimizers, "entry_points", lambda group: found)
    GATE.set()


def searched_by(in_background=False, **settings):
    factory = optimizers.find_optimizer(SearchSettings(**settings), in_background)
    return search_with(given={"optimizer": factory}, **settings)


def test_the_documented_plug_in_finds_the_optimum():
    search = searched_by(method="documented")
    assert bowl(search.recommend(walk(search, 6)).assistance) < 0.757


def test_a_plug_in_drives_a_session_which_replays_without_it(hilo, monkeypatch):
    words = ("search.method=documented", "search.options.spread=0.1", "protocol.generations=2")
    assert hilo("demo", "--out", "s", "--json", *SHORT, *words).json["conditions"] == 16
    monkeypatch.setattr(optimizers, "entry_points", lambda group: EntryPoints())
    replayed = hilo("replay", "s", "--json").json
    assert replayed["identical"]
    assert "candidates" in replayed["parts"][0]["from_journal"]


def test_what_a_plug_in_asks_for_is_brought_inside_the_allowed_set():
    search = searched_by(method="Fixed", options={"value": 1e6})
    (walked,) = proposals(walk(search, 1))
    assert walked.peak_torque_nm_per_kg == pytest.approx(0.54 + 0.15)
    assert walked.left.end_pct == pytest.approx(65)


def test_a_slow_plug_in_holds_nothing_up():
    GATE.clear()
    search = searched_by(in_background=True, method="Fixed")
    evidence = prepared(search)
    assert search.plan(search.start, evidence) == ()
    GATE.set()
    while not (planned := search.plan(search.start, evidence)):
        pass
    assert planned[0].assistance.left.peak_time_pct == 45


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "absent"}, "no optimizer 'absent'. Choose one of cma, bayesian, Fixed"),
        ({"method": "Fixed", "options": {"value": "nan"}}, "4 finite numbers"),
        ({"method": "Fixed", "options": {"width": 3}}, "4 finite numbers"),
        ({"method": "Fixed", "options": {"speed": 1}}, "failed.*speed.*search.options"),
    ],
)
def test_a_broken_plug_in_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        walk(searched_by(**settings), 1)


@pytest.mark.needs("torch")
@pytest.mark.filterwarnings("ignore:`torch.jit.script` is deprecated")
def test_botorch_proposes_near_the_lowest_cost():
    from experiments.benchmarks.optimization.botorch_plugin import BoTorch

    optimizer = BoTorch(Problem(("a",), np.array([0.5]), 8, 0, np.empty((0, 1)), np.empty(0)))
    points = optimizer.ask()
    optimizer.tell(Walked(points, (points[:, 0] - 0.7) ** 2, np.zeros(8), np.zeros(8)))
    assert optimizer.ask() == pytest.approx(np.array([[0.7]]), abs=0.1)


def test_a_lab_fits_a_prior_to_its_sessions_and_the_next_session_keeps_a_copy(hilo):
    one = (*SHORT, "protocol.generations=1", "--json")
    for seed in (1, 2):
        hilo("demo", "--out", f"past/{seed}", f"seed={seed}", *one)
    fitted = hilo("prior", "past", "--out", "ours.json", "--json").json
    assert (fitted["people"], fitted["conditions"]) == (2, 20)
    assert "simulated" in fitted["notes"][-1]
    generic = ANKLE.rows([ANKLE.generic])
    assert -0.35 < load_prior(Path("ours.json"), ANKLE).log_cost(ANKLE, generic)[0] < -0.02
    assert hilo("prior", "past", "--out", "ours.json").code == 2
    plain = hilo("demo", "--out", "plain", *one).json
    assert (
        hilo("demo", "--out", "next", "search.prior=ours.json", *one).json["best"] != plain["best"]
    )
    Path("ours.json").unlink()
    assert hilo("replay", "next", "--json").json["identical"]


def test_the_shipped_prior_is_the_fit_to_the_real_ranks(hilo, data):
    assert hilo("prior", data / "slade2022", "--out", "new.json", "--json").json["people"] == 7
    weights = load_prior(Path("new.json"), ANKLE).weights
    assert weights == pytest.approx(find_prior("population", ANKLE).weights, abs=1e-6)


def test_a_prior_of_format_1_still_opens():
    prior = load_prior(Path(__file__).parents[2] / "fixtures" / "prior-format-1.json", ANKLE)
    assert prior.log_cost(ANKLE, ANKLE.rows([ANKLE.generic])) == pytest.approx(-0.1266, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.0]}, "weights do not fit"),
        ({"covariance": np.zeros((15, 15)).tolist()}, "not positive"),
        ({"version": 2}, "is no prior"),
    ],
)
def test_a_damaged_prior_is_refused(tmp_path, change, message):
    (path := tmp_path / "prior.json").write_text(
        json.dumps(json.loads(SHIPPED.read_text()) | change)
    )
    with pytest.raises(InputError, match=message):
        load_prior(path, ANKLE)


def test_the_population_prior_is_refused_for_another_controller():
    gain = {"low": 0, "high": 1, "start": 0.5, "max_step": 0.1, "effort": True}
    with pytest.raises(InputError, match=r"another controller.*hilo prior"):
        find_prior("population", ControllerSettings(parameters={"gain": gain}).build())
