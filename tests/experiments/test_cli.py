import contextlib
import importlib
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from experiments import cli, reference
from experiments.commands import benchmark_speed, replay
from experiments.outcome import Outcome
from experiments.storage.stored import open_session

RELEASED = json.loads((Path(__file__).parent / "released.json").read_text())


def flags(name):
    parser = cli.parser_for(name)
    importlib.import_module(f"experiments.commands.{name.replace(' ', '_')}").add_arguments(parser)
    return {flag for action in parser._actions for flag in action.option_strings}


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_every_released_command_and_flag_is_still_there(name):
    assert name in cli.COMMANDS
    assert set(RELEASED["commands"][name]) <= flags(name)


def test_every_released_setting_is_still_there():
    for schema, keys in RELEASED["settings"].items():
        assert set(keys) <= set(reference.keys()[schema])


def test_help_lists_the_commands_and_imports_nothing_heavy():
    script = (
        "import sys; from experiments.cli import main; main(['--help']);"
        "print(sorted({'numpy', 'pydantic', 'hydra', 'rich'} & sys.modules.keys()))"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert all(name in out for name in cli.COMMANDS)
    assert out.endswith("[]\n")


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("cp1252", "-5 % >= Müller \\u0141"),
        ("cp437", "-5 % ≥ Müller \\u0141"),
        ("ascii", "-5 % >= M\\xfcller \\u0141"),
        ("utf-8", "\N{MINUS SIGN}5 % ≥ Müller Ł"),
    ],
)
def test_a_code_page_neither_stops_a_command_nor_loses_a_sign(monkeypatch, encoding, shown):
    def run(args):
        text = "\N{MINUS SIGN}5 % ≥ Müller Ł"
        print(text, flush=True)
        print(text, file=sys.stderr, flush=True)
        return Outcome({}, text)

    monkeypatch.setattr(replay, "run", run)
    pipe = io.TextIOWrapper(io.BytesIO(), encoding)
    with contextlib.redirect_stdout(pipe), contextlib.redirect_stderr(pipe):
        assert cli.main(["replay", "s"]) == 0
    assert pipe.buffer.getvalue().decode(encoding).splitlines() == [shown] * 3


def test_an_unknown_command_is_bad_input(hilo):
    result = hilo("benchmark", "luck")
    assert (result.code, "'benchmark luck' is not a command" in result.err) == (2, True)


def test_a_failure_with_json_is_still_one_object(hilo):
    result = hilo("replay", "nowhere", "--json")
    assert (result.code, "nowhere" in result.json["error"]) == (2, True)


@pytest.mark.parametrize(
    ("words", "named"),
    [(["demo", "--bogus"], "--bogus"), (["replay"], "PATH"), (["benchmark", "luck"], "luck")],
)
def test_a_mistyped_command_line_with_json_is_still_one_object(hilo, words, named):
    result = hilo(*words, "--json")
    assert (result.code, named in result.json["error"]) == (2, True)


def test_resume_is_not_offered_for_a_folder_that_holds_no_session(hilo, tmp_path):
    (tmp_path / "notes.txt").touch()
    result = hilo("demo", "--out", tmp_path)
    assert (result.code, "--out" in result.err, "--resume" in result.err) == (2, True, False)


def test_the_speed_benchmark_measures_a_session(hilo, monkeypatch):
    seeds = []

    def open_and_note_seed(folder):
        stored = open_session(folder)
        seeds.append(stored.config.seed)
        return stored

    monkeypatch.setattr(benchmark_speed, "open_session", open_and_note_seed)
    result = hilo("benchmark", "speed", "minutes=0.1", "live_strides=0", "seed=3", "--json").json
    assert seeds == [3]
    assert result["recorded_s"] > 100
    assert result["ratio_to_scipy"] == pytest.approx(
        result["scipy_realtime_factor"] / result["realtime_factor"]
    )
    assert result["stride_p99_ms"] >= result["stride_p50_ms"] > 0
