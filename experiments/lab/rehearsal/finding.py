"""Lets a bare `hilo check` or `hilo run` find the `hilo simulate` that runs in the same folder."""

import argparse
import sys
from pathlib import Path

from experiments.arguments import load_settings
from experiments.lab.rehearsal.lab_file import served_lab_file
from experiments.storage.config import SessionConfig


def load_lab_settings(args: argparse.Namespace) -> SessionConfig:
    config = load_settings(SessionConfig, args)
    if args.config or _has_equipment(config) or not (path := served_lab_file()):
        return config
    print(f"No lab is set up, so this uses the VIRTUAL lab of {path}.", file=sys.stderr)
    return load_settings(SessionConfig, argparse.Namespace(config=path, overrides=args.overrides))


def _has_equipment(config: SessionConfig) -> bool:
    """Virtual strides must never drive a real motor, nor pass a check meant for a real lab."""
    bare = SessionConfig()
    device = config.exoskeleton
    return (
        bool(config.streams.named())
        or (device.driver, device.port) != (bare.exoskeleton.driver, bare.exoskeleton.port)
        or config.transport != bare.transport
        or Path("lab.yaml").exists()
    )
