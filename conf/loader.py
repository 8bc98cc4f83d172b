"""Layers settings: schema defaults, then Hydra groups, a lab's file, and `key=value` overrides."""

import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from conf.yaml_file import UNKNOWN, ConfigError, read_yaml

Schema = TypeVar("Schema", bound=BaseModel)
_FOLDER = Path(__file__).parent
# Hydra's grammar reads a backslash as an escape, and refuses accents, `(`, `<` and more. Whatever
# does not shape a list, a mapping or a quotation passes through it as ?CODE?, and arrives as typed.
_FOREIGN = re.compile(r"""[^\w\s\[\]{},:'"/+.$%*@|-]|[^\x00-\x7f]|(?<=\w)'(?=\w)""")
_MASKED = re.compile(r"\?(\d+)\?")
_ESCAPED = re.compile(r"[\x00-\x1f\x85\u2028\u2029]")  # what YAML makes of \t, \n, \P and others
_FILE_ENDING = re.compile(r"\.[A-Za-z]\w*\Z")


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
    for key, value in _leaves(lab):
        if _is_mangled_path(value, _type_at(schema, key.split("."))):
            raise ConfigError(
                f"{lab_file}: {key} has a backslash in double quotes, which YAML takes for an "
                "escape. Use single quotes."
            )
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
        problems = dict.fromkeys(_describe(detail, schema) for detail in error.errors()[:20])
        raise ConfigError("\n".join([*problems][:5])) from None


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (_FOLDER / group).glob("*.yaml"))


def _defaults(schema: type[BaseModel]) -> dict[str, Any]:
    return schema.model_construct().model_dump(mode="json")


def _compose(chosen: Mapping[str, str]) -> dict[str, Any]:
    if not chosen:
        return {}
    from hydra import compose, initialize_config_module  # 0.2 s, which many commands can save
    from omegaconf import OmegaConf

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
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    key, equals, text = override.lstrip("+").partition("=")
    if not equals:
        raise ConfigError(f"{override!r} is not a setting. Write it as key=value.")
    masked = _FOREIGN.sub(lambda found: f"?{ord(found[0])}?", text)
    try:
        parsed = OverridesParser.create().parse_override(f"key={masked}")
    except HydraException:
        return key, text  # such as a path with brackets in it
    if parsed.is_sweep_override():
        return key, text
    value = _unmasked(parsed.value())
    takes_only_text = _type_at(schema, key.split(".")) in (str, str | None, Path, Path | None)
    return key, text if takes_only_text and not isinstance(value, str | None) else value


def _unmasked(value: Any) -> Any:
    if isinstance(value, dict):
        return {_unmasked(key): _unmasked(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unmasked(item) for item in value]
    if isinstance(value, str):
        return _MASKED.sub(lambda found: chr(int(found[1])), value)
    # Hydra reads the words nan and inf as numbers, which no setting takes.
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _type_at(schema: Any, path: Sequence[str | int]) -> Any:
    """The type of the setting at `path`, which may pass through keys of the lab's own."""
    for name in path:
        if get_origin(schema) is dict:
            schema = get_args(schema)[1]
        else:
            field = _fields(schema).get(str(name))
            schema = field.annotation if field else None
    return schema


def _fields(section: Any) -> dict[str, Any]:
    return dict(getattr(section, "model_fields", {}))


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


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def marked_keys(values: Mapping[str, Any]) -> list[str]:
    return [
        key
        for key, value in _leaves(values)
        if UNKNOWN in (value if isinstance(value, list) else [value])
    ]


def _is_mangled_path(value: Any, setting_type: Any) -> bool:
    """A relative path cannot be told from other text by its start, as an absolute one can."""
    if not (isinstance(value, str) and _ESCAPED.search(value)):
        return False
    return setting_type in (Path, Path | None) or bool(_FILE_ENDING.search(value))


def _describe(detail: Mapping[str, Any], schema: type[BaseModel]) -> str:
    path, given = detail["loc"], detail["input"]
    key = ".".join(map(str, path))
    if detail["type"] in ("extra_forbidden", "invalid_key"):
        return _describe_unknown(path, given, schema)
    if detail["type"] == "missing" and (fields := _fields(_type_at(schema, path[:-1]))):
        lacking = [name for name in fields if fields[name].is_required() and name not in given]
        section = key.rpartition(".")[0] or key
        return f"{section}: it lacks {', '.join(lacking)}. Add each, or correct its name."
    if path and path[-1] == "[key]":
        return f"{'.'.join(map(str, path[:-2]))}: {given!r} cannot be a name. Choose another."
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if detail["type"] in ("model_type", "dict_type"):
        names = ", ".join(_fields(_type_at(schema, path)))
        message = f"it should hold `key: value` pairs{f', from {names}' if names else ''}"
    if isinstance(given, str) and re.search(f"(be|or) {re.escape(given)}( |$)", message):
        message += ", without quotes"
    if isinstance(given, Mapping):
        return f"{key}: {message}" if key else message
    return f"{key}: {repr(given)[:60]} is refused; {message}."


def _describe_unknown(path: Sequence[str | int], given: Any, schema: type[BaseModel]) -> str:
    key, name = ".".join(map(str, path)), str(path[-1])
    section = key.removesuffix(name).removesuffix(".")
    known = _dotted_keys(_defaults(schema))
    if name.isdigit() and given in (None, path[-1]):  # YAML reads {a: 0,5} as a: 0 and a key 5
        return f"{section}: a comma splits a number before {name}. Write decimals with a point."
    if given is None and ":" in name:
        return f"{section}: {name!r} is read as one word. Leave a space after the colon."
    names = _fields(_type_at(schema, path[:-1]))
    if names and section and section not in known:  # under a key of the lab's own
        return f"{key}: there is no such setting. Choose from {', '.join(names)}."
    if isinstance(given, Mapping) and given:
        key = _dotted_keys(given, f"{key}.")[-1]
    close = difflib.get_close_matches(key.lower(), known, n=1)
    remedy = f"Did you mean {close[0]}?" if close else "Check its spelling, or remove it."
    return f"{key}: this command has no such setting. {remedy}"
