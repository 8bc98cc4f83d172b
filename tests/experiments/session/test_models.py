import pytest

from experiments.storage.config import UserSettings
from experiments.storage.models import choose_models
from hilo.channels import ANKLES, EMG, FORCES, VERTICAL_FORCES, StreamKind
from hilo.errors import InputError
from hilo.streams import StreamLayout

STREAMS = {
    "plates": (StreamKind.PLATES, FORCES, "N"),
    "vertical_plates": (StreamKind.PLATES, VERTICAL_FORCES, "N"),
    "insoles": (StreamKind.INSOLES, VERTICAL_FORCES, "N"),
    "emg": (StreamKind.EMG, EMG, "mV"),
    "own_muscles": (StreamKind.EMG, ("emg_soleus_left", "emg_glute_left"), "mV"),
    "ankle": (StreamKind.ANKLES, ANKLES[:1], "deg"),
}


def models(streams, *overrides):
    layouts = {
        kind: StreamLayout(kind, 1000.0, roles, (unit,) * len(roles))
        for kind, roles, unit in map(STREAMS.get, streams.split())
    }
    return choose_models(UserSettings(["participant.mass_kg=70", *overrides]).over(), layouts)


@pytest.mark.parametrize(
    ("streams", "overrides", "sets"),
    [
        ("plates ankle", [], "ankles plates"),
        ("insoles ankle", ["sensors=ankles"], "insoles_ankles insoles"),
        ("plates emg ankle", [], "plates_emg ankles plates"),
        ("plates emg ankle", ["estimator=ankle"], "ankles plates_emg plates"),
        ("plates insoles emg", ["protocol.cost=emg"], "plates_emg insoles_emg"),
    ],
)
def test_the_first_set_and_its_fallbacks(streams, overrides, sets):
    assert list(models(streams, *overrides)) == sets.split()


@pytest.mark.parametrize(
    ("feet", "read"), [("plates", FORCES), ("vertical_plates", VERTICAL_FORCES)]
)
def test_effort_takes_any_muscles_with_a_model_of_the_forces_beside_it(feet, read):
    (model,) = models(f"{feet} own_muscles", "protocol.cost=emg").values()
    assert model.channels == read
    with pytest.raises(InputError, match="reads"):
        models(f"{feet} own_muscles")


@pytest.mark.parametrize(("streams", "more"), [("plates", []), ("plates emg", ["sensors=plates"])])
def test_effort_without_emg_is_refused(streams, more):
    with pytest.raises(InputError, match="needs EMG"):
        models(streams, "protocol.cost=emg", *more)
