"""`hilo estimate FILE...`"""

import argparse
from pathlib import Path

from experiments.analysis.recordings.config import RecordingConfig
from experiments.arguments import load_settings
from experiments.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="files of one walk")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a folder under results/")


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(RecordingConfig, args)
    from experiments.analysis.recordings.estimation import estimate_recordings
    from experiments.analysis.wearables.estimate import estimate_wearable, is_wearable

    if is_wearable(args.files, config):
        return estimate_wearable(args.files, config, args.out)
    return estimate_recordings(args.files, config, args.out)
