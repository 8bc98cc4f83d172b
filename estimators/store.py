"""Model files: safetensors arrays under a JSON card. Every file is read as untrusted."""

import json
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from estimators.atomic import replace_file
from estimators.card import PLUGIN, Card
from estimators.families.base import Weights
from estimators.families.table import FAMILIES
from estimators.model import FittedModel, Model
from estimators.plugins import PluginModel
from hilo.errors import InputError

FORMAT_VERSION = 1
MAX_FILE_BYTES = 256 * 2**20
_MAX_CARD_CHARACTERS = 2**20
_KEY = "hilo"  # a single key: safetensors writes several in an order that varies between runs
_DTYPES = ("F64", "F32", "I64", "I32", "I16", "I8", "U32", "U16", "U8", "BOOL")


def save_model(model: Model, path: Path) -> None:
    """Write `path` in one step. The same model always gives the same bytes."""
    header = {"format_version": FORMAT_VERSION, "card": model.card.model_dump(mode="json")}
    arrays = {name: np.asarray(array, order="C") for name, array in model.weights.items()}
    replace_file(path, save(arrays, {_KEY: json.dumps(header)}))


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give a model file written by `hilo train`.")
    try:
        card, weights = _read(path)
        if card.family == PLUGIN:
            return PluginModel(card.name, card.options).amended(calibration_w=card.calibration_w)
        if card.family not in FAMILIES:
            raise ValueError(f"this version of hilo has no model family {card.family!r}")
        if card.bins is None:
            raise ValueError("its card does not say how many bins it reads")
        return FittedModel(card, weights)
    except ValidationError as error:
        detail = error.errors()[0]
        cause = f"card.{'.'.join(map(str, detail['loc']))[:60]}: {detail['msg'].lower()}"
    except SafetensorError:
        cause = "it is not a whole safetensors file"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"{path} is not a usable model: {cause}. Fit it again with `hilo train`.")


def _read(path: Path) -> tuple[Card, Weights]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"it is larger than {MAX_FILE_BYTES >> 20} MiB")
    weights = {}
    with safe_open(path, framework="numpy") as file:
        card = _card(path, (file.metadata() or {}).get(_KEY, ""))
        for name in file.keys():  # noqa: SIM118 (not a dict)
            if file.get_slice(name).get_dtype() not in _DTYPES:
                raise ValueError(f"tensor {name[:60]} has an unsupported type")
            weights[name] = np.array(file.get_tensor(name))
            if not np.isfinite(weights[name]).all():
                raise ValueError(f"tensor {name[:60]} is not finite")
    return card, weights


def _card(path: Path, text: str) -> Card:
    header = json.loads(text) if 0 < len(text) <= _MAX_CARD_CHARACTERS else None
    if not isinstance(header, dict):
        raise ValueError("it has no hilo model card")
    version = header.get("format_version")
    if type(version) is not int or version != FORMAT_VERSION:
        raise InputError(
            f"{path} has model format {str(version)[:20]}, and this hilo reads format "
            f"{FORMAT_VERSION}. Upgrade hilo, or fit the model again with `hilo train`."
        )
    return Card.model_validate(header.get("card"))
