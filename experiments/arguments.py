"""Turns a command's `--config` and `key=value` arguments into validated settings."""

import argparse
from collections.abc import Mapping
from typing import Any

from conf.loader import Schema, load
from conf.yaml_file import ConfigError
from hilo.errors import InputError


def load_settings(
    schema: type[Schema], args: argparse.Namespace, base: Mapping[str, Any] | None = None
) -> Schema:
    try:
        return load(schema, args.overrides, args.config, base)
    except ConfigError as error:
        raise InputError(str(error)) from None
