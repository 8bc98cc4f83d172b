import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import load_file, save_file

from estimators import store
from estimators.store import load_model
from hilo.errors import InputError
from tests.estimators import made_up

FIXTURES = Path(__file__).parents[1] / "fixtures" / "estimators"


def rewritten(folder, name="ols", version=1, tensors=None, **card):
    source = FIXTURES / f"{name}.safetensors"
    fields = load_model(source).card.model_dump(mode="json") | card
    arrays = {k: v for k, v in (load_file(source) | (tensors or {})).items() if v is not None}
    header = json.dumps({"format_version": version, "card": fields})
    save_file(arrays, folder / "model", {"hilo": header})
    return folder / "model"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "format 2.*Upgrade"),
        ({"version": True}, "format True"),
        ({"family": "os.system"}, "no model family 'os.system'"),
        ({"family": "os:system"}, "card.family"),
        ({"family": "plugin", "name": "ols"}, "not installed"),
        ({"family": "mlp"}, "no tensor"),
        ({"channels": ["a", "a", "b", "c"]}, "listed twice"),
        ({"channels": ["a"]}, "has shape"),
        ({"bins": None}, "how many bins"),
        ({"surprise": 1}, "card.surprise"),
        ({"tensors": {"slopes": np.full((4, 30), np.nan)}}, "not finite"),
        ({"tensors": {"slopes": np.zeros((4, 30), np.float16)}}, "unsupported type"),
        ({"tensors": {"familiar_limits": None}}, "no tensor familiar_limits"),
        ({"name": "mlp", "options": {"units": 10**9}}, "units"),
        ({"name": "lstm", "tensors": {"input_sd": np.zeros((4, 1))}}, "not positive"),
    ],
)
def test_a_file_that_does_not_add_up_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_model(rewritten(tmp_path, **change))


@pytest.mark.parametrize("content", [b"", b"hello", pickle.dumps({"weights": [1]}), b"\xff" * 64])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "model").write_bytes(content)
    with pytest.raises(InputError, match="not a usable model"):
        load_model(tmp_path / "model")


@pytest.mark.parametrize("metadata", [None, {"hilo": "[1]"}, {"hilo": "{"}, {"hilo": "[" * 99_999}])
def test_safetensors_without_a_card_are_refused(tmp_path, metadata):
    save_file({"weight": np.zeros(3)}, tmp_path / "model", metadata)
    with pytest.raises(InputError, match="not a usable model"):
        load_model(tmp_path / "model")


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(store, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than"):
        load_model(FIXTURES / "ols.safetensors")


@given(st.integers(0, 1500), st.integers(0, 255), st.booleans())
def test_a_damaged_file_is_refused_or_still_gives_bounded_watts(tmp_path_factory, at, byte, cut):
    content = bytearray((FIXTURES / "contrast.safetensors").read_bytes())
    content[at] = byte
    path = tmp_path_factory.mktemp("damaged") / "model"
    path.write_bytes(content[:at] if cut else content)
    try:
        estimate = load_model(path).estimate(made_up.stride(), made_up.context())
    except InputError:
        return
    assert not cut
    assert 20 <= estimate.watts <= 5000
