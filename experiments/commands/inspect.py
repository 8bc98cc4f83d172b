"""`hilo inspect FILE`"""

import argparse
from pathlib import Path

from devices.carts.reader import is_cart_export, read_cart
from devices.phone.files import is_imu_recording
from devices.phone.settings import Hints
from devices.recordings.reader import is_binary_recording, read_recording
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from experiments.recordings.config import RecordingConfig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a gait recording, or a metabolic cart's export")


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(RecordingConfig, args)
    if config.phone.columns or is_imu_recording(args.file):
        from experiments.wearables.inspection import inspect_imu

        return inspect_imu(args.file, Hints(config.phone, config.recording))
    if not is_binary_recording(args.file) and is_cart_export(args.file, config.calorimetry):
        cart = read_cart(args.file, config.calorimetry)
        return Outcome(cart.summary(), cart.describe())
    from experiments.recordings.inspection import inspect_recording

    return inspect_recording(read_recording(args.file, config.recording), config)
