"""Writes docs/configuration.md from the schemas: `python -m experiments.reference`."""

import json
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from conf.loader import group_options
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.training.config import EvaluateConfig, TrainConfig
from experiments.benchmarks.optimization.settings import OptimizationSettings
from experiments.benchmarks.walkers.benchmark import WalkersBenchmark
from experiments.commands.benchmark_convergence import ConvergenceConfig
from experiments.commands.benchmark_faults import CampaignConfig
from experiments.commands.benchmark_speed import SpeedConfig
from experiments.commands.benchmark_wearables import WearablesConfig
from experiments.lab.preflight.survey import InitConfig
from experiments.storage.config import SessionConfig
from hilo.streams import StreamSettings, StreamsSettings

PAGE = Path(__file__).parent.parent / "docs" / "configuration.md"
_COMMANDS: dict[str, type[BaseModel]] = {
    "`init`": InitConfig,
    "`inspect`, `estimate`, and `replay` of recordings": RecordingConfig,
    "`train`": TrainConfig,
    "`evaluate`": EvaluateConfig,
    "`benchmark convergence`": ConvergenceConfig,
    "`benchmark optimization`": OptimizationSettings,
    "`benchmark speed`": SpeedConfig,
    "`benchmark faults`": CampaignConfig,
    "`benchmark walkers`": WalkersBenchmark,
    "`benchmark wearables`": WearablesConfig,
}
_OPENING = """\
# Configuration

<!-- Written by `python -m experiments.reference`. Edit the schemas, not this page. -->

Settings are layered; a later layer wins:

1. the defaults below;
2. a lab's own file, given with `--config lab.yaml`, which nests the same keys;
3. `key=value` arguments, in Hydra's override syntax.

```sh
hilo run --config lab.yaml participant.mass_kg=68 'search.bounds.peak_time_pct=[45,55]'
```

`<kind>` stands for `plates`, `emg`, `insoles`, `imu` or `breaths`.
An unknown key or a value out of range is refused by name. Nothing is interpolated. A relative path
starts from the current folder. A session stores every resolved value in its `config.yaml`.

A group sets several keys at once, as in `walker=recorded`:
"""
_HEADER = "| Key | Default | Allowed | Meaning |\n|---|---|---|---|"


def render() -> str:
    lines = [_OPENING, "| Group | Options |", "|---|---|"]
    for group in SessionConfig.model_fields:
        if options := group_options(group):
            lines.append(f"| `{group}` | {', '.join(f'`{each}`' for each in options)} |")
    session = dict(_rows(SessionConfig, ""))
    lines += ["", "## Sessions", "", "For `run`, `demo`, `simulate`, `check` and `bench`."]
    for section in dict.fromkeys(["", *map(_section, session)]):
        rows = [row for key, row in session.items() if _section(key) == section]
        lines += ["", f"### {section or 'General'}", "", _HEADER, *rows]
    for title, schema in _COMMANDS.items():
        own = [row for key, row in _rows(schema, "") if session.get(key) != row]
        shared = [f"`{name}`" for name in schema.model_fields if name in map(_section, session)]
        also = "the session's settings" if issubclass(schema, SessionConfig) else ", ".join(shared)
        lines += ["", f"## {title}", *(["", f"Besides {also}:"] if also else []), "", _HEADER, *own]
    return "\n".join(lines) + "\n"


def keys() -> dict[str, list[str]]:
    """Every setting, by schema; those that a schema has from the session's are not repeated."""
    session = [key for key, _ in _rows(SessionConfig, "")]
    listed = {"SessionConfig": session}
    for schema in _COMMANDS.values():
        inherited = session if issubclass(schema, SessionConfig) else []
        listed[schema.__name__] = [key for key, _ in _rows(schema, "") if key not in inherited]
    return listed


def _section(key: str) -> str:
    return key.partition(".")[0].removesuffix("[]") if "." in key else ""


def _rows(schema: type[BaseModel], prefix: str) -> Iterator[tuple[str, str]]:
    if schema is StreamsSettings:
        yield from _rows(StreamSettings, f"{prefix}<kind>.")
        return
    defaults = schema.model_construct().model_dump(mode="json")
    for name, field in schema.model_fields.items():
        key = f"{prefix}{name}"
        if _is_schema(field.annotation) and isinstance(field.annotation, type):
            yield from _rows(field.annotation, f"{key}.")
            continue
        default = f"`{json.dumps(defaults[name])}`" if name in defaults else ""
        meaning = (field.description or "").replace("|", "\\|")
        yield key, f"| `{key}` | {default} | {_allowed(field)} | {meaning} |"
        for item in filter(_is_schema, get_args(field.annotation)):
            yield from _rows(item, f"{key}[].")


def _is_schema(annotation: Any) -> bool:
    is_class = get_origin(annotation) is None and isinstance(annotation, type)
    return is_class and issubclass(annotation, BaseModel)


def _allowed(field: FieldInfo) -> str:
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    bounds = [
        f"{sign} {getattr(limit, name):,.12g}"
        for limit in field.metadata
        for name, sign in signs.items()
        if hasattr(limit, name)
    ]
    return ", ".join([*bounds, *(f"`{each}`" for each in _choices(field.annotation))])


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if (
        get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, Enum)
    ):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE}", file=sys.stderr)
