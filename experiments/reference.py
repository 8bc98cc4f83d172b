"""Writes docs/configuration.md from the schemas: `python -m experiments.reference`."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any, Literal, TypeGuard, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from conf.loader import group_options
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.training.config import EvaluateConfig, TrainConfig
from experiments.benchmarks.optimization.settings import OptimizationSettings
from experiments.benchmarks.surrogate import SurrogateBenchmark
from experiments.benchmarks.walkers.benchmark import WalkersBenchmark
from experiments.commands.benchmark_convergence import ConvergenceConfig
from experiments.commands.benchmark_faults import CampaignConfig
from experiments.commands.benchmark_speed import SpeedConfig
from experiments.commands.benchmark_wearables import WearablesConfig
from experiments.lab.preflight.survey import InitConfig
from experiments.storage.config import SessionConfig
from hilo.channels import StreamKind

PAGE = Path(__file__).parent.parent / "docs" / "configuration.md"
_COMMANDS: dict[str, type[BaseModel]] = {
    "`init`": InitConfig,
    "`inspect`, `estimate`, and `replay` of recordings": RecordingConfig,
    "`train`": TrainConfig,
    "`evaluate`": EvaluateConfig,
    "`benchmark convergence`": ConvergenceConfig,
    "`benchmark optimization`": OptimizationSettings,
    "`benchmark surrogate`": SurrogateBenchmark,
    "`benchmark speed`": SpeedConfig,
    "`benchmark faults`": CampaignConfig,
    "`benchmark walkers`": WalkersBenchmark,
    "`benchmark wearables`": WearablesConfig,
}
_MEMBERS: dict[Any, str] = {dict: ".<name>.", list: "[].", tuple: "[]."}
_KINDS = [kind.value for kind in StreamKind]
_ONE_STREAM = re.compile(rf"^streams\.({'|'.join(_KINDS)})\.")
_OPENING = f"""\
# Configuration

<!-- Written by `python -m experiments.reference`. Edit the schemas, not this page. -->

A lab's file nests the keys below and overrides their defaults. Arguments, in Hydra's syntax,
override both:

```sh
hilo run --config lab.yaml participant.mass_kg=68 'search.bounds.peak_time_pct=[45,55]'
```

Unknown keys and values out of range are refused. Nothing is interpolated. Relative paths start
from the current folder. A session stores every value in its `config.yaml`.

A key is shown with its default, unless that is unset or empty. `<kind>` is one of
{", ".join(_KINDS)}. A group sets several keys at once:
"""


@dataclass(frozen=True)
class Setting:
    key: str
    default: str
    meaning: str

    @property
    def section(self) -> str:
        return self.key.partition(".")[0].removesuffix("[]")

    @property
    def row(self) -> str:
        return f"| `{self.key}{self.default and '='}{self.default}` | {self.meaning} |"


def render() -> str:
    """Each setting is described once, under the first command that has it."""
    lines = [_OPENING]
    for group in SessionConfig.model_fields:
        if options := group_options(group):
            lines.append(f"- `{group}=`: {', '.join(options)}")
    lines += ["", "## Sessions", "", "For `run`, `demo`, `simulate`, `check` and `bench`."]
    session = _for_any_stream(SessionConfig)
    nested = dict.fromkeys(each.section for each in session if "." in each.key)
    lines += _table([each for each in session if each.section not in nested])
    for section in nested:
        lines += ["", f"### {section}", *_table([s for s in session if s.section == section])]
    described = set(session)
    for title, schema in _COMMANDS.items():
        settings = _for_any_stream(schema)
        shared = dict.fromkeys(f"`{each.section}`" for each in settings if each in described)
        also = "a session's settings" if issubclass(schema, SessionConfig) else ", ".join(shared)
        lines += ["", f"## {title}", *(["", f"Also {also}."] if also else [])]
        lines += _table([each for each in settings if each not in described])
        described.update(settings)
    return "\n".join(lines) + "\n"


def keys() -> dict[str, list[str]]:
    """Every setting, by schema. A stream's are listed under its own kind and under `<kind>`."""
    schemas: list[type[BaseModel]] = [SessionConfig, *_COMMANDS.values()]
    return {
        schema.__name__: [each.key for each in {*_settings(schema), *_for_any_stream(schema)}]
        for schema in schemas
    }


def _table(settings: list[Setting]) -> list[str]:
    return ["", "| Key | Meaning |", "|---|---|", *(s.row for s in settings)] if settings else []


def _for_any_stream(schema: type[BaseModel]) -> list[Setting]:
    """Its settings, with those that several streams have alike joined under `<kind>`."""
    settings = list(_settings(schema))
    general = [replace(s, key=_ONE_STREAM.sub("streams.<kind>.", s.key)) for s in settings]
    pairs = zip(settings, general, strict=True)
    return list(dict.fromkeys(each if general.count(each) > 1 else own for own, each in pairs))


def _settings(schema: type[BaseModel], prefix: str = "") -> Iterator[Setting]:
    defaults = schema.model_construct().model_dump(mode="json")
    for name, field in schema.model_fields.items():
        key, kind = f"{prefix}{name}", field.annotation
        if _is_schema(kind):
            yield from _settings(kind, f"{key}.")
            continue
        allowed = ", ".join([*filter(None, [_range(field)]), *map(str, _choices(kind))])
        notes = [allowed, "required" if field.is_required() else ""]
        meaning = (field.description or "").replace("|", "\\|")
        meaning += f" ({'; '.join(filter(None, notes))})" if any(notes) else ""
        yield Setting(key, _as_override(defaults.get(name)), meaning)
        member = _MEMBERS.get(get_origin(kind), ".")
        for item in filter(_is_schema, get_args(kind)):
            yield from _settings(item, key + member)


def _is_schema(annotation: Any) -> TypeGuard[type[BaseModel]]:
    is_class = get_origin(annotation) is None and isinstance(annotation, type)
    return is_class and issubclass(annotation, BaseModel)


def _as_override(value: Any) -> str:
    match value:
        case None | [] | "":
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.12g}"
        case list():
            return f"[{','.join(map(_as_override, value))}]"
        case dict():
            entries = ",".join(f"{key}:{_as_override(each)}" for key, each in value.items())
            return entries and f"{{{entries}}}"
    return str(value)


def _range(field: FieldInfo) -> str:
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    ends = {
        name: f"{getattr(limit, name):.10g}"
        for name in signs
        for limit in field.metadata
        if hasattr(limit, name)
    }
    if ends.keys() == {"ge", "le"}:
        return f"{ends['ge']}…{ends['le']}"
    return ", ".join(signs[name] + end for name, end in ends.items())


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
