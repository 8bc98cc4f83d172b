"""Reads a YAML file as plain data, however an editor saved it."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 1_000_000
UNKNOWN = "???"  # as in Hydra: a value that the user has yet to give
_PLAIN = re.compile(r"true|false|[-+]?(0|[1-9]\d*)?(\.\d*)?(e[-+]\d+)?", re.IGNORECASE)


class ConfigError(ValueError):
    """A setting or settings file is wrong. The message names the key, the cause and the remedy."""


class _StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, which would silently win, and aliases, which can expand hugely."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError(f"line {self.line + 1} uses an alias (*name); write the value out")
        return super().compose_node(parent, index)

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """YAML 1.1 reads 070 as 56, 1:30 as 90 and `no` as false. We leave those to the schema."""
        tag: str = super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]
        guessed = tag.rpartition(":")[2] in ("bool", "int", "float", "timestamp")
        return "tag:yaml.org,2002:str" if guessed and not _PLAIN.fullmatch(value) else tag

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key {key.value}")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path}: over {MAX_BYTES:,} bytes, so not a settings file.")
    try:
        values = yaml.load(_decode(data), _StrictLoader)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise ConfigError(f"{path}: not valid YAML ({cause}). Indent with spaces.") from None
    if values is not None and not isinstance(values, dict):
        raise ConfigError(f"{path}: expected `key: value` lines.")
    return values or {}


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    return data.decode("utf-8-sig")
