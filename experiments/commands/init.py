"""`hilo init`: writes a lab.yaml from the streams and serial ports present. It opens no port."""

import argparse
import os
import sys
from pathlib import Path

from conf.loader import marked_keys
from conf.yaml_file import UNKNOWN, read_yaml
from experiments.arguments import load_settings
from experiments.lab.preflight.lab_file import describe, lab_file_text
from experiments.lab.preflight.survey import InitConfig, survey_lab
from experiments.outcome import Outcome, printable
from hilo.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("lab.yaml"), metavar="FILE", help="default: lab.yaml"
    )


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(InitConfig, args)
    path = args.out / "lab.yaml" if args.out.is_dir() else args.out
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never overwritten. Give --out another name.")
    print("Looking for streams.", file=sys.stderr)
    survey = survey_lab(config)
    text = lab_file_text(survey, config.controller)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    unknown = marked_keys(read_yaml(path))
    kinds = {stream: kind for kind, streams in survey.choices.items() for stream in streams}
    lines = [f"{kinds.get(each, 'unused'):<8} {describe(each)}" for each in survey.present] or [
        "No LSL stream was found. Start the instruments' programs and check the firewall; "
        "for `hilo simulate`, add lsl.loopback=true."
    ]
    lines += [
        f"Serial ports: {', '.join(survey.ports) or 'none'}.",
        f"Wrote {path}. Fill in the {len(unknown)} settings marked {UNKNOWN}, then test it with "
        "`hilo check --config`.",
    ]
    data = {
        "config": path,
        "streams": [
            {
                "name": each.layout.name,
                "kind": kinds.get(each),
                "channels": len(each.layout.labels),
                "rate_hz": each.layout.rate_hz,
            }
            for each in survey.present
        ],
        "ports": list(survey.ports),
        "unknown": unknown,
    }
    return Outcome(data, printable("\n".join(lines)))
