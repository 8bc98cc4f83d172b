import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from conf.loader import load
from devices.rigs import open_lab_rig
from experiments.lab.rehearsal.lab_file import choose_path, write_lab_file
from experiments.storage.config import SessionConfig
from hilo.errors import InputError
from hilo.exoskeleton import Applied, LinkReady
from hilo.profile import GENERIC, Assistance
from tests.devices.lsl.conftest import eventually


def test_a_host_reads_every_stream_and_the_watchdog_fires_when_it_falls_silent(tmp_path, hilo):
    command = [sys.executable, "-m", "experiments", "simulate", "--json", "--duration", "120"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as simulate:
        try:
            line = next(line for line in simulate.stderr if "hilo run --config" in line)
            path = tmp_path / "results/simulate/lab.yaml"
            assert str(path.resolve()) in line
            assert "Another `hilo simulate`" in hilo("simulate", "--duration", "1").err
            patient = ["exoskeleton.reply_timeout_s=10", "exoskeleton.watchdog_s=2"]
            config = load(SessionConfig, patient, path)
            assert config.lsl.loopback
            assert len(config.streams.named()) == 5
            mass_kg = config.participant.mass_kg
            with closing(
                open_lab_rig(config.streams, config.exoskeleton, mass_kg, config.lsl)
            ) as rig:
                heard, events = set(), []

                def tick():
                    heard.update(rig.pull())
                    events.extend(map(type, rig.link.poll(rig.now_s())))
                    return True

                eventually(
                    lambda: tick() and LinkReady in events and heard == set(config.streams.named())
                )
                rig.link.apply(Assistance.symmetric(GENERIC), rig.now_s())
                eventually(lambda: tick() and Applied in events)
                next(line for line in simulate.stderr if "torque is zero" in line)
        finally:
            simulate.terminate()
        out, _ = simulate.communicate()
    if os.name != "nt":  # where terminating is killing
        assert simulate.returncode == 0
        kinds = [event["event"] for event in json.loads(out)["events"]]
        assert kinds == ["accepted", "watchdog", "torque_zero"]
        assert not os.path.lexists(config.exoskeleton.port)


def test_only_our_own_unedited_file_is_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = choose_path(None)
    write_lab_file(first, {"seed": 1})
    assert choose_path(None) == choose_path(first) == first

    first.write_text(first.read_text() + "# a note of mine\n")
    assert choose_path(None) == Path("results/simulate/lab-2.yaml")
    with pytest.raises(InputError, match="is yours"):
        choose_path(first)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--duration", "0"], "above 0"),
        (["--duration", "nan"], "above 0"),
        (["--port", "loop://"], "--port"),
        (["faults=[{kind:host_stall}]"], "only `hilo demo`"),
        (["walker=recorded"], "walker.data"),
        (["walker.data=somewhere"], "walker=recorded"),
    ],
)
def test_bad_input_writes_nothing(words, message, hilo, tmp_path):
    result = hilo("simulate", *words)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err
