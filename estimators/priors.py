"""Files of other people's landscapes, for `search.prior`."""

from pathlib import Path

from pydantic import ValidationError

from estimators.atomic import replace_file
from hilo.controller import Controller
from hilo.errors import InputError
from hilo.search.prior import Prior

SHIPPED = Path(__file__).parent / "shipped" / "population-prior.json"
_MOST_BYTES = 2_000_000  # twelve parameters take a tenth of this
_REMEDY = "Give population, none, or a file that `hilo prior` wrote."


def find_prior(name: str, controller: Controller) -> Prior | None:
    """What the setting `search.prior` names."""
    if name.lower() == "none":
        return None
    return load_prior(SHIPPED if name.lower() == "population" else Path(name), controller)


def load_prior(path: Path, controller: Controller) -> Prior:
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            raise InputError(f"search.prior: {path} is missing, or too large. {_REMEDY}")
        prior = Prior.model_validate_json(path.read_bytes())
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"search.prior: {path} is no prior ({cause:.100}). {_REMEDY}") from None
    if not prior.suits(controller):
        ranges = ", ".join(
            f"{name:.31} {low:g} to {high:g}" for name, (low, high) in prior.ranges.items()
        )
        raise InputError(
            f"search.prior: {'population' if path == SHIPPED else path} is for another controller "
            f"({ranges}). Fit one to this controller's sessions with `hilo prior`, or set none."
        )
    return prior


def save_prior(prior: Prior, path: Path) -> None:
    replace_file(path, prior.model_dump_json().encode() + b"\n")
