"""Real processes, real signals and a real terminal."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from experiments.storage.stored import open_session
from hilo.session.records import Phase, Status, StopTorque
from tests.experiments.session.conftest import SHORT

KILLS = int(os.environ.get("HILO_KILLS", "2"))
# Real time on a machine that other tests keep busy: a stall must not pass for a fault.
PATIENT = ["exoskeleton.watchdog_s=2", "exoskeleton.reply_timeout_s=2", "protocol.stale_s=3"]
KEYBOARD = {"stdin": subprocess.PIPE, "bufsize": 0}
EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "cost_stream.py"


@contextmanager
def running(*words, **options):
    options = {"stdin": subprocess.DEVNULL} | options
    command = [sys.executable, "-m", "experiments", *map(str, words)]
    with subprocess.Popen(
        command, stdout=options.pop("stdout", subprocess.PIPE), **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)


def resume_any_hold(process):
    if process.poll() is None:
        process.stdin.write(b"r")
        time.sleep(0.5)


def journal_text(folder):
    path = folder / "journal.jsonl"
    return path.read_text() if path.exists() else ""


@pytest.mark.parametrize("seed", range(KILLS))
def test_a_killed_demo_resumes_to_completion(hilo, tmp_path, seed):
    folder, lines = tmp_path / "s", random.Random(seed).randrange(0, 130)
    settings = [*SHORT, "transport=lsl", "protocol.generations=2", f"seed={seed}"]
    with running("demo", "--out", folder, *settings) as demo:
        wait_for(lambda: (folder / "session.json").exists(), demo)
        wait_for(lambda: journal_text(folder).count("\n") >= lines, demo)
    assert demo.returncode != 0
    result = hilo("demo", "--resume", folder, "--json").json
    assert (result["status"], result["conditions"]) == ("completed", 8)
    replayed = hilo("replay", folder, "--json").json
    assert (replayed["identical"], replayed["strides_without_signals"]) == (True, 0)


@pytest.mark.needs("signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_the_session_in_order(tmp_path, name):
    settings = [*SHORT, "sensors=insoles", "demo.speed=20", "protocol.generations=50"]
    with running("demo", "--out", tmp_path / "s", "--json", *settings) as demo:
        wait_for(lambda: '"applied"' in journal_text(tmp_path / "s"), demo)
        demo.send_signal(getattr(signal, name))
        result = json.loads(demo.communicate(timeout=60)[0])
    assert (demo.returncode, result["status"], result["reason"]) == (
        0,
        "stopped",
        f"stopped by {name}",
    )
    stopping = next(
        step for step in open_session(tmp_path / "s").steps() if name in str(step.inputs)
    )
    assert StopTorque() in stopping.records


@pytest.mark.needs("pty")
def test_the_keys_work_at_a_real_terminal(tmp_path):
    folder, (keyboard, terminal) = tmp_path / "s", os.openpty()
    settings = [*SHORT, "sensors=insoles", "demo.speed=20", "protocol.generations=50"]
    with running("demo", "--out", folder, *settings, stdin=terminal) as demo:
        for keys, after in [(b" ", '"applied"'), (b"nsore heel\n", '"held"'), (b"R", "sore heel")]:
            wait_for(lambda after=after: after in journal_text(folder), demo)
            os.write(keyboard, keys)
        wait_for(lambda: '"released"' in journal_text(folder), demo)
        os.write(keyboard, b"s")
        demo.wait(60)
    os.close(keyboard)
    os.close(terminal)
    log = open_session(folder).history.log
    assert [each.kind for each in log] == ["pause", "note", "resumed", "ended"]


@pytest.mark.real_time
def test_simulate_and_run_in_real_time_with_a_kill_between(tmp_path):
    lab, folder, output = tmp_path / "lab.yaml", tmp_path / "s", tmp_path / "simulate.txt"
    settings = [
        *SHORT[1:],
        *("protocol.baseline_s=5", "protocol.familiarisation_s=0", "protocol.condition_s=2"),
        *("protocol.settle_strides=0", "protocol.min_strides=2", *PATIENT),
    ]

    with output.open("w") as file, running("simulate", "--out", lab, stdout=file) as simulate:
        wait_for(lambda: "hilo run" in output.read_text(), simulate)
        with running("run", "--config", lab, "--out", folder, *settings, **KEYBOARD) as run:
            wait_for(lambda: resume_any_hold(run) or '"applied"' in journal_text(folder), run)
            fired = output.read_text().count("watchdog")
        wait_for(lambda: output.read_text().count("watchdog") > fired, simulate)
        with running("run", "--resume", folder, "--skip-check", **KEYBOARD) as run:
            wait_for(lambda: '"ended"' in journal_text(folder) or resume_any_hold(run), run)
            assert run.wait(60) == 0
    history = open_session(folder).history
    assert (history.status, history.parts, len(history.results)) == (Status.COMPLETED, 2, 4)
    assert [phase.phase for _, phase in history.phases].count(Phase.BASELINE) == 1
    with running("replay", folder) as replay:
        assert replay.communicate(timeout=120)[0].startswith(b"identical")


WATCH_IMPORTS = """
import sys
from experiments.cli import main
from hilo.session.engine import Engine

step, imported = Engine.step, set()

def watched(*arguments):
    before = set(sys.modules)
    result = step(*arguments)
    imported.update(sys.modules.keys() - before)
    return result

Engine.step = watched
assert main(sys.argv[1:]) == 0
assert not imported, sorted(imported)
"""


@pytest.mark.parametrize("settings", [["demo.mask=true", "demo.streams=[ankles]"], ["sensors=imu"]])
def test_the_loop_imports_nothing_as_that_would_stall_it(tmp_path, settings):
    words = ["demo", "--out", tmp_path / "s", *SHORT, *settings]
    result = subprocess.run([sys.executable, "-c", WATCH_IMPORTS, *words], capture_output=True)
    assert result.returncode == 0, result.stderr[-1500:]


@pytest.mark.real_time
def test_the_example_script_drives_a_session_to_its_optimum_over_lsl(tmp_path):
    lab, folder, output = tmp_path / "lab.yaml", tmp_path / "s", tmp_path / "simulate.txt"
    settings = [
        *SHORT[1:],
        *("protocol.baseline_s=5", "protocol.familiarisation_s=5", "protocol.condition_s=2"),
        *("protocol.generations=2", "protocol.cost=stream", "streams.cost.name=LabCost"),
        *("protocol.stream.lag_s=0.6", "search.bounds.peak_torque_nm_per_kg=[0.1,0.7]"),
        *("search.fixed={peak_time_pct:47,rise_time_pct:25,fall_time_pct:10}", *PATIENT),
    ]
    with ExitStack() as stack:
        script = stack.enter_context(subprocess.Popen([sys.executable, EXAMPLE]))
        stack.callback(script.kill)
        file = stack.enter_context(output.open("w"))
        simulate = stack.enter_context(
            running("simulate", "--out", lab, "sensors=insoles", stdout=file)
        )
        wait_for(lambda: "hilo run" in output.read_text(), simulate)
        words = ("run", "--config", lab, "--out", folder, "--skip-check", *settings)
        run = stack.enter_context(running(*words, **KEYBOARD))
        wait_for(lambda: '"ended"' in journal_text(folder) or resume_any_hold(run), run)
        assert run.wait(60) == 0
    best = open_session(folder).history.best
    assert best.assistance.peak_torque_nm_per_kg == pytest.approx(0.35, abs=0.07)  # from 0.54
    with running("replay", folder) as replay:
        assert replay.communicate(timeout=120)[0].startswith(b"identical")
    assert EXAMPLE.read_text() in (EXAMPLE.parents[1] / "sessions.md").read_text(encoding="utf-8")
