"""`hilo inspect FILE`"""

import argparse
from contextlib import suppress
from pathlib import Path

from devices.files.carts.blocks import is_by_position
from devices.files.carts.reader import is_cart_export, read_cart
from devices.files.phone.files import is_imu_recording
from devices.files.recordings.reader import is_gait_format, read_recording
from devices.files.settings import Hints
from experiments.analysis.recordings.config import RecordingConfig
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from hilo.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a gait recording, or a metabolic cart's export")


def run(args: argparse.Namespace) -> Outcome:
    """What a file says of itself comes first: a lab's mappings also describe its other files."""
    config, path = load_settings(RecordingConfig, args), args.file
    if path.is_file() and is_gait_format(path):
        return _gait(path, config)
    if is_imu_recording(path):
        return _imu(path, config)
    if is_cart_export(path, config.calorimetry):
        try:
            return _cart(path, config)
        except InputError:  # EMG systems have columns for a gas analyser, used or not
            with suppress(InputError):
                if _is_plainly_gait(outcome := _gait(path, config)):
                    return outcome
            raise
    if not (config.phone.columns or is_by_position(config.calorimetry.columns)):
        return _gait(path, config)
    with suppress(InputError):
        if (outcome := _gait(path, config)).data["channels"]:
            return outcome
    return _imu(path, config) if config.phone.columns else _cart(path, config)


def _is_plainly_gait(outcome: Outcome) -> bool:
    """A cart's RF is no rectus femoris, and its other headings may be a person's details."""
    named = " ".join(f"{role[:5]} {label}" for role, label in outcome.data["channels"].items())
    is_timed = all(stream["rate_hz"] for stream in outcome.data["streams"])
    return is_timed and ("force" in named or "EMG" in named)


def _imu(path: Path, config: RecordingConfig) -> Outcome:
    from experiments.analysis.wearables.inspection import inspect_imu

    return inspect_imu(path, Hints(config.phone, config.recording))


def _cart(path: Path, config: RecordingConfig) -> Outcome:
    cart = read_cart(path, config.calorimetry)
    return Outcome(cart.summary(), cart.describe())


def _gait(path: Path, config: RecordingConfig) -> Outcome:
    from experiments.analysis.recordings.inspection import inspect_recording

    return inspect_recording(read_recording(path, config.recording), config)
