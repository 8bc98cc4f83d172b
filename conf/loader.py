"""Layers settings: schema defaults, then Hydra groups, a lab's file, and `key=value` overrides."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from hydra import compose, initialize_config_module
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from pydantic import BaseModel, ValidationError

from conf.yaml_file import UNKNOWN, ConfigError, read_yaml

Schema = TypeVar("Schema", bound=BaseModel)
_FOLDER = Path(__file__).parent


def load(
    schema: type[Schema],
    overrides: Sequence[str] = (),
    lab_file: Path | None = None,
    base: Mapping[str, Any] | None = None,
) -> Schema:
    """Validated settings. `base` replaces some of the schema's defaults.

    Nothing is interpolated or instantiated, so a stored config is as inert as any other data.
    """
    groups = {name for name in schema.model_fields if group_options(name)}
    pairs = [_parse(override, schema) for override in overrides]
    lab = read_yaml(lab_file) if lab_file else {}
    values = _merge(_defaults(schema), base or {})
    for layer in ([*lab.items()], pairs):
        chosen = {key: value for key, value in layer if key in groups and isinstance(value, str)}
        values = _merge(values, _compose(chosen))
        for key, value in layer:
            if not (key in chosen and isinstance(value, str)):
                values = _merge(values, _nest(str(key), value))
    if marked := marked_keys(values):
        where = f"{lab_file}: " if lab_file else ""
        raise ConfigError(
            f"{where}these settings are still marked {UNKNOWN}. Fill each in, or delete its line:"
            + "".join(f"\n  {key}" for key in marked)
        )
    return validate(schema, values)


def validate(schema: type[Schema], values: Mapping[str, Any]) -> Schema:
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        known = _dotted_keys(_defaults(schema))
        problems = [_describe(detail, known) for detail in error.errors()[:5]]
        raise ConfigError("\n".join(dict.fromkeys(problems))) from None


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (_FOLDER / group).glob("*.yaml"))


def _defaults(schema: type[BaseModel]) -> dict[str, Any]:
    return schema.model_construct().model_dump(mode="json")


def _compose(chosen: Mapping[str, str]) -> dict[str, Any]:
    if not chosen:
        return {}
    for group, option in chosen.items():
        if option not in group_options(group):
            raise ConfigError(
                f"{group}: there is no option {option!r}. "
                f"Choose one of {', '.join(group_options(group))}."
            )
    with initialize_config_module("conf", version_base="1.3"):
        config = compose(overrides=[f"+{group}={option}" for group, option in chosen.items()])
    values: Any = OmegaConf.to_container(config, resolve=False)
    return dict(values)


def _parse(override: str, schema: type[BaseModel]) -> tuple[str, Any]:
    key, equals, text = override.lstrip("+").partition("=")
    if not equals:
        raise ConfigError(f"{override!r} is not a setting. Write it as key=value.")
    try:
        parsed = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return key, text  # paths with spaces, brackets or accents are outside Hydra's grammar
    if parsed.is_sweep_override():
        return key, text
    value = _finite(parsed.value())
    mistaken_text = isinstance(value, bool | int | float) and _takes_only_text(schema, key)
    return key, text if mistaken_text else value


def _finite(value: Any) -> Any:
    """Hydra reads the words nan and inf as numbers, which no setting takes."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _takes_only_text(schema: Any, dotted_key: str) -> bool:
    for name in dotted_key.split("."):
        field = getattr(schema, "model_fields", {}).get(name)
        schema = field.annotation if field else None
    return schema in (str, str | None, Path, Path | None)


def _nest(dotted_key: str, value: Any) -> dict[str, Any]:
    key, dot, rest = dotted_key.partition(".")
    return {key: _nest(rest, value) if dot else value}


def _merge(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(lower)
    for key, value in upper.items():
        below = merged.get(key)
        if isinstance(below, Mapping) and isinstance(value, Mapping):
            merged[key] = _merge(below, value)
        elif not (isinstance(below, Mapping) and value is None):  # a heading with nothing under it
            merged[key] = value
    return merged


def _dotted_keys(values: Mapping[str, Any], prefix: str = "") -> list[str]:
    keys = []
    for key, value in values.items():
        keys.append(f"{prefix}{key}")
        if isinstance(value, Mapping):
            keys += _dotted_keys(value, f"{prefix}{key}.")
    return keys


def marked_keys(values: Mapping[str, Any], prefix: str = "") -> list[str]:
    keys = []
    for key, value in values.items():
        if isinstance(value, Mapping):
            keys += marked_keys(value, f"{prefix}{key}.")
        elif UNKNOWN in (value if isinstance(value, list) else [value]):
            keys.append(f"{prefix}{key}")
    return keys


def _describe(detail: Mapping[str, Any], known: Sequence[str]) -> str:
    key = ".".join(str(part) for part in detail["loc"])
    given = detail["input"]
    if detail["type"] == "extra_forbidden":
        if isinstance(given, Mapping) and given:
            key = _dotted_keys(given, f"{key}.")[-1]
        close = difflib.get_close_matches(key.lower(), known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else "Check its spelling, or remove it."
        return f"{key}: this command has no such setting. {remedy}"
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(given, str) and re.search(f"(be|or) {re.escape(given)}( |$)", message):
        message += ", without quotes"
    if isinstance(given, Mapping):
        return f"{key}: {message}" if key else message
    return f"{key}: {repr(given)[:60]} is refused; {message}."
